"""Fits the sampled process, in units of one step, given its first point.

The likelihood is Whittle's (1953) for the shocks, with their expected periodogram in place of the spectrum, which
takes out its bias (Sykulski and others 2019). At H = ½ the shocks are independent, and it is the exact likelihood.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.estimation.shocks import expected_periodogram

FASTEST_REVERSION, MOST_EXPLOSIVE = 5.0, -0.5  # per step
SLOW_REVERSION, FAR_HIGHER = 0.25, 10.0  # per step, and in log likelihood
HURST_RANGE = 0.005, 0.995  # at 0 and 1 the noise has no density
FIRST_HURSTS = 0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95  # starts across the range, as the likelihood can have two peaks


class StepFit(NamedTuple):
    reversion: float
    hurst: float
    scale: float  # σ, for a step of 1
    covariance: Array  # of the reversion, the Hurst index and the log of the scale
    drift_error: float  # of the mean of x[k] − exp(−α)·x[k − 1]
    shocks: Array  # made independent, with a variance of 1


class Likelihood:
    """The mean of the shocks stands for the long-term mean, so frequency 0 is left out."""

    def __init__(self, values: Array) -> None:
        self.count = count = len(values) - 1
        self._changes, self._before = (np.fft.rfft(part - part.mean()) for part in (np.diff(values), values[:-1]))
        self._weights = np.full(len(self._before), 2 / count)  # each frequency stands for its mirror image too
        self._weights[0] = 0
        self._weights[-1] = (1 + count % 2) / count

    def _shocks(self, reversion: float) -> Array:
        result: Array = self._changes - math.expm1(-reversion) * self._before
        return result

    def _variance(self, reversion: float, spectrum: Array) -> float:
        return max(float(self._weights @ (np.abs(self._shocks(reversion)) ** 2 / spectrum)) / self.count, 1e-300)

    def cost(self, reversion: float, hurst: float) -> float:
        """Minus the log likelihood at the best scale."""
        checkpoint()
        spectrum = expected_periodogram(reversion, hurst, self.count)
        mean_log = float(self._weights @ np.log(spectrum) / self._weights.sum())
        return self.count / 2 * (math.log(self._variance(reversion, spectrum)) + mean_log)

    def log_scale(self, reversion: float, hurst: float) -> float:
        return math.log(self._variance(reversion, expected_periodogram(reversion, hurst, self.count))) / 2

    def regression(self, hurst: float) -> tuple[float, float]:
        """The reversion by generalised least squares, and about its standard error. Both are exact at H = ½."""
        spectrum = expected_periodogram(0, hurst, self.count)
        spread = max(float(self._weights @ (np.abs(self._before) ** 2 / spectrum)), 1e-300)
        kept = 1 + float(self._weights @ ((self._changes * self._before.conj()).real / spectrum)) / spread
        kept = min(max(kept, math.exp(-FASTEST_REVERSION)), math.exp(-MOST_EXPLOSIVE))
        return -math.log(kept), min(math.sqrt(self._variance(-math.log(kept), spectrum) / spread) / kept, 1)

    def at(self, reversion: float, hurst: float, covariance: Array) -> StepFit:
        """`covariance` is that of the two. The scale's follows from how its best value moves with them."""
        spectrum = expected_periodogram(reversion, hurst, self.count)
        steps = (1e-5, 1e-4)
        log_scale = self.log_scale(reversion, hurst)
        slopes = np.array([self.log_scale(reversion + steps[0], hurst), self.log_scale(reversion, hurst + steps[1])])
        whole = np.vstack((np.eye(2), (slopes - log_scale) / steps))
        full = whole @ covariance @ whole.T + np.diag([0, 0, 0.5 / self.count])
        scale = math.exp(log_scale)
        shocks = np.fft.irfft(self._shocks(reversion) / np.sqrt(spectrum), self.count) / scale
        return StepFit(reversion, hurst, scale, full, scale * math.sqrt(spectrum[0] / self.count), shocks)


def _curvature(cost: Callable[[float, float], float], point: Array, steps: Array) -> Array:
    """The second derivatives, by central differences."""
    grid = np.array([[cost(*(point + steps * (one, other))) for other in (-1, 0, 1)] for one in (-1, 0, 1)])
    cross = (grid[2, 2] + grid[0, 0] - grid[0, 2] - grid[2, 0]) / 4
    differences = [[np.diff(grid[:, 1], 2)[0], cross], [cross, np.diff(grid[1], 2)[0]]]
    result: Array = np.array(differences) / np.outer(steps, steps)
    return result


def fit_brownian(values: Array, reverts: bool = True) -> StepFit:
    """Unless it `reverts`, the reversion is held at 0. It keeps the standard error that it had."""
    likelihood = Likelihood(values)
    reversion, error = likelihood.regression(0.5)
    return likelihood.at(reversion if reverts else 0.0, 0.5, np.diag([error**2, 0]))


def hurst_given(likelihood: Likelihood, reversion: float) -> tuple[float, float]:
    """The best Hurst index for a reversion that is known, and its standard error."""
    from scipy.optimize import minimize_scalar  # slow to import

    cost = partial(likelihood.cost, reversion)
    hurst = float(minimize_scalar(cost, bounds=HURST_RANGE, options={"xatol": 1e-6}).x)
    step = HURST_RANGE[0] / 2
    curvature = (cost(hurst - step) - 2 * cost(hurst) + cost(hurst + step)) / step**2
    return hurst, 1 / math.sqrt(max(curvature, likelihood.count / 4))


def _peak(likelihood: Likelihood, starts: list[tuple[float, float, float]], fastest: float) -> tuple[Array, Array]:
    """A reversion and a Hurst index, and their covariance. A start is a reversion, about its error, and an index."""
    from scipy.optimize import Bounds, minimize

    reversion, error, hurst = min(starts, key=lambda start: likelihood.cost(min(start[0], fastest), start[2]))
    units = np.array([error, 0.6 / math.sqrt(likelihood.count)])  # in which both have a standard error of about 1

    def cost(point: Array) -> float:
        return likelihood.cost(*(point * units))

    bounds = Bounds(*(np.array([(MOST_EXPLOSIVE, fastest), HURST_RANGE]).T / units))
    start = np.array([min(reversion, fastest), hurst]) / units
    point = minimize(cost, start, method="L-BFGS-B", bounds=bounds, options={"eps": 1e-4}, tol=1e-12).x * units
    curvature = _curvature(likelihood.cost, point, np.minimum(units / 10, [1, HURST_RANGE[0] / 2]))
    # At an end of its range the likelihood need not curve like a peak.
    is_peak = (np.linalg.eigvalsh(curvature * np.outer(units, units)) > 1e-4).all()
    return point, np.linalg.inv(curvature) if is_peak else np.diag((3 * units) ** 2)


def fit_fractional(values: Array, reverts: bool = True) -> StepFit:
    """A rough series that reverts slowly looks much like a smooth one that reverts within a step or two.

    Of two such peaks the slow one is taken, unless the other is far higher. Where a ridge joins them, the errors
    reach along it.
    """
    likelihood = Likelihood(values)
    starts = [(*likelihood.regression(hurst), hurst) for hurst in FIRST_HURSTS]
    point, covariance = _peak(likelihood, starts, FASTEST_REVERSION)
    if point[0] > SLOW_REVERSION:
        slow, slow_covariance = _peak(likelihood, starts, SLOW_REVERSION)
        if likelihood.cost(*slow) < likelihood.cost(*point) + FAR_HIGHER:
            reach = (point - slow) / 2 if slow[0] > SLOW_REVERSION - 1e-6 else np.zeros(2)
            point = slow
            covariance = slow_covariance + np.outer(reach, reach)
    reversion, hurst = point.tolist() if reverts else (0.0, hurst_given(likelihood, 0.0)[0])
    return likelihood.at(reversion, hurst, covariance)
