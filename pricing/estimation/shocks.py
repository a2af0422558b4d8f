"""What the driver adds to the short rate in one step, and how such shocks covary.

Sampled at unit steps, the model is x[k] − b = exp(−α)·(x[k − 1] − b) + σ·ξ[k], where ξ[k] = ∫ exp(−α(k − u)) dZ(u)
over the step. The ξ are stationary wherever the series starts, and for a small α they are fractional Gaussian noise.
"""

import numpy as np

from pricing.common.arrays import Array, decayed_span, gauss_rule

NEAR_LAGS = 64  # past them a series takes over from differences that would cancel


def autocovariance(reversion: float, hurst: float, count: int) -> Array:
    """At lags from 0, for a mean reversion α per step.

    It is ½∫ w(s)·(d²/ds²)|k + s|^2H ds over [−1, 1], where w(s) = exp(−α)·sinh(α(1 − |s|))/α is the overlap of two
    steps' weights. Near lags take that by parts, and far ones by Taylor's series, in which nothing cancels.
    """
    nodes, weights = gauss_rule(32)
    power = 2 * hurst
    overlap = weights * np.exp(-reversion * nodes) * decayed_span(2 * reversion, 1 - nodes)
    near = np.arange(min(count, NEAR_LAGS), dtype=float)
    far = np.arange(NEAR_LAGS, count, dtype=float)
    corners = (near + 1) ** power + np.abs(near - 1) ** power - 2 * np.cosh(reversion) * near**power
    between = ((near[:, None] + nodes) ** power + np.abs(near[:, None] - nodes) ** power) @ overlap
    bend = (power - 2) * (power - 3) / 2 * (overlap @ nodes**2)
    at_far = power * (power - 1) * far ** (power - 2) * (overlap.sum() + bend / far**2)
    return np.concatenate(((np.exp(-reversion) * corners + reversion**2 * between) / 2, at_far))


def expected_periodogram(reversion: float, hurst: float, count: int) -> Array:
    """Of so many shocks, at their Fourier frequencies from 0 up."""
    tapered = autocovariance(reversion, hurst, count) * (1 - np.arange(count) / count)
    result: Array = np.maximum(2 * np.fft.rfft(tapered).real - tapered[0], 1e-300)
    return result
