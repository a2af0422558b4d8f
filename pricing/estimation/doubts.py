"""Warnings on a series that the model does not describe."""

import math

import numpy as np

from pricing.common.errors import Notice
from pricing.estimation.likelihood import FASTEST_REVERSION, Likelihood, StepFit, hurst_given
from pricing.estimation.series import Series

CLEARLY = 1.96  # standard errors
LONGER_STEPS, FEWEST_AT_A_LONGER_STEP, HURST_GAP = (5, 21), 50, 3.0  # the last in standard errors
LONGEST_GAP, HIGHEST_RATE = 15, 0.3  # usual steps; a year
FOR_PRICING = "for pricing, give the market's curve in place of r0 and long_term_mean"


def check_reversion(fit: StepFit) -> list[Notice]:
    if fit.reversion > CLEARLY * math.sqrt(fit.covariance[0, 0]):
        return []
    message = (
        "This series does not show clearly that the rate reverts, so mean_reversion and long_term_mean say little. "
        f"Use a longer span, with whole cycles of rises and cuts; or, {FOR_PRICING}."
    )
    return [Notice("no_mean_reversion", message)]


def check_tails(fit: StepFit) -> list[Notice]:
    kurtosis = float(np.mean(fit.shocks**4) / np.mean(fit.shocks**2) ** 2)
    if not kurtosis > 3.5 + 5 * math.sqrt(24 / len(fit.shocks)):
        return []
    message = (
        f"The rate's moves have a kurtosis of {kurtosis:.1f}, where the model's have 3: a few spikes or policy moves "
        "carry the variance, and the standard errors are too small. Use every to take weekly or monthly points."
    )
    return [Notice("heavy_tails", message)]


def check_hurst(series: Series, fit: StepFit) -> list[Notice]:
    """A fractional process has the same reversion and Hurst index at every step."""
    for times in LONGER_STEPS:
        values = series.every(times).values
        if len(values) >= FEWEST_AT_A_LONGER_STEP and np.ptp(np.diff(values)) > 1e-12:
            hurst, error = hurst_given(Likelihood(values), min(times * fit.reversion, FASTEST_REVERSION))
            if abs(hurst - fit.hurst) > HURST_GAP * math.sqrt(error**2 + fit.covariance[1, 1]):
                message = (
                    f"The Hurst index is {fit.hurst:.2f} at this step and {hurst:.2f} at {times} times the step, "
                    "so no one index describes this series. Use every to take a step nearer the horizons you price."
                )
                return [Notice("hurst_depends_on_step", message)]
    return []


def check_series(series: Series) -> list[Notice]:
    notices = []
    gaps = np.diff(series.years)
    if (longest := gaps.max() / np.median(gaps)) > LONGEST_GAP:
        message = (
            f"One gap between points is {longest:.0f} times the usual, and all count as equally long. "
            "Give a stretch without such gaps."
        )
        notices.append(Notice("uneven_steps", message))
    if (highest := np.abs(series.values).max()) > HIGHEST_RATE:
        message = f"The rate reaches {highest:.0%} a year. If the figures are in percent, say so or divide by 100."
        notices.append(Notice("check_units", message))
    return notices
