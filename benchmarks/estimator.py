"""The estimator's bias, the coverage of its intervals and its false alarms, on simulated series; and its speed.

python -m benchmarks.estimator [series for each row]
"""

import math
import sys
from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

import pricing
from benchmarks.bootstraps import row

TRUTH = {"mean_reversion": 2.0, "long_term_mean": 0.04, "volatility": 0.01}
A_YEAR, SUBSTEPS = 252, 16


def simulated(seed: int, hurst: float, points: int, **changes: float) -> list[tuple[float, float]]:
    """Euler's scheme on a finer grid, driven by fractional noise from a circulant (Davies and Harte 1987)."""
    reversion, mean, volatility = (TRUTH | changes).values()
    count, width, draw = (points - 1) * SUBSTEPS, 1 / A_YEAR / SUBSTEPS, np.random.default_rng(seed)
    covariances = np.diff(np.abs(np.arange(-1.0, count + 2)) ** (2 * hurst), 2) / 2
    strengths = np.fft.fft(np.concatenate((covariances, covariances[-2:0:-1]))).real.clip(0)
    normals = draw.standard_normal(2 * count) + 1j * draw.standard_normal(2 * count)
    noise = np.fft.fft(np.sqrt(strengths / (2 * count)) * normals).real[:count] * volatility * width**hurst
    path = mean + lfilter([1], [1, reversion * width - 1], np.append(-0.005, noise))
    return list(zip((np.arange(points) / A_YEAR).tolist(), path[::SUBSTEPS].tolist(), strict=True))


class Study(NamedTuple):
    bias: dict[str, float]
    coverage: dict[str, float]
    warnings: Counter[str]


def study(model: str, hurst: float, series: int, points: int = 2521, **changes: float) -> Study:
    answers = [pricing.estimate(simulated(seed, hurst, points, **changes), model) for seed in range(series)]
    truth = TRUTH | changes | ({"hurst": hurst} if model != "vasicek" else {})
    misses = {name: np.array([one["rates"][name] - value for one in answers]) for name, value in truth.items()}
    errors = {name: np.array([one.standard_errors["rates"][name] for one in answers]) for name in truth}
    return Study(
        {name: float(miss.mean()) for name, miss in misses.items()},
        {name: float(np.mean(np.abs(miss) < 1.96 * errors[name])) for name, miss in misses.items()},
        Counter(notice.code for one in answers for notice in one.warnings),
    )


def accuracy(series: int = 400) -> None:
    for reversion, points in ((2.0, 2521), (0.3, 2521), (2.0, 253)):
        for model, hurst in (("vasicek", 0.5), *[("fractional_vasicek", hurst) for hurst in (0.2, 0.5, 0.8)]):
            bias, coverage, warnings = study(model, hurst, series, points, mean_reversion=reversion)
            cells = [f"{name} {bias[name]:+.2g} ({coverage[name]:.0%})" for name in bias]
            shares = [f"{code} {count / series:.1%}" for code, count in warnings.items()]
            print(
                f"{model}, H {hurst}, reversion {reversion}, {points} points: {', '.join(cells)}; warnings: {shares}",
                flush=True,
            )


def main() -> None:
    for points, most in ((2500, 1000), (25_000, 10_000)):
        series = [{"at": at, "value": value} for at, value in simulated(1, 0.7, points)]
        answer = row(
            f"Estimate from {points:,} points", "/v1/estimate", {"model": "fractional_vasicek", "series": series}, most
        )
        assert math.isclose(answer["rates"]["hurst"], 0.7, abs_tol=0.05)


if __name__ == "__main__":
    accuracy(*map(int, sys.argv[1:]))
