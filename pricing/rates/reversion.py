"""Integrals of B(t) = (1 − exp(−at))/a, accurate down to zero mean reversion a."""

import numpy as np

from pricing.common.arrays import Array

SERIES_BELOW = 0.01  # of a·t; the closed form cancels below it


def span_integral(mean_reversion: float, times: Array) -> Array:
    """∫B from 0 to each time."""
    z = mean_reversion * times
    x = np.maximum(z, SERIES_BELOW)
    series = 1 / 2 - z * (1 / 6 - z * (1 / 24 - z * (1 / 120 - z / 720)))
    result: Array = np.where(z < SERIES_BELOW, series, (x + np.expm1(-x)) / x**2) * times**2
    return result


def squared_span_integral(mean_reversion: float, times: Array) -> Array:
    """∫B² from 0 to each time."""
    z = mean_reversion * times
    x = np.maximum(z, SERIES_BELOW)
    lost = np.expm1(-x)
    series = 1 / 3 - z * (1 / 4 - z * (7 / 60 - z * (1 / 24 - z * 31 / 2520)))
    result: Array = np.where(z < SERIES_BELOW, series, (x + lost - lost**2 / 2) / x**3) * times**3
    return result
