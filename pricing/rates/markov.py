"""Gaussian noise without memory: that of Vasicek (1977), and the `wick` form of the fractional papers.

With X the noise in r, Y its integral and B(u) = (1 − exp(−au))/a, for s ≤ t,

    E_s X(t) = exp(−a(t − s))·X(s),   E_s Y(t) = Y(s) + B(t − s)·X(s).

So every covariance between two times follows from three variances at the earlier one.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import gamma, hyp1f1

from pricing.common.arrays import Array, decayed_span, freeze, power_series
from pricing.rates.gaussian import Covariances, GaussianNoise

# The closed forms cancel as a·t goes to 0; below this a power series stands in.
SERIES_BELOW = 1.5
SERIES_TERMS = 28  # reach rounding there


@dataclass(frozen=True)
class MarkovNoise(GaussianNoise):
    """Driven by a Brownian motion whose variance rate is 2H·(age + t)^(2H − 1)."""

    mean_reversion: float
    hurst: float = 0.5
    age: float = 0.0

    def covariances(self, times: Array, early: Array, late: Array) -> Covariances:
        rate, mixed, integral = self._variances(times)[:, early]
        gap = times[late] - times[early]
        span = decayed_span(self.mean_reversion, gap)
        fade = np.exp(-self.mean_reversion * gap)
        return Covariances(integral + span * mixed, mixed + span * rate, fade * mixed, fade * rate)

    def _variances(self, times: Array) -> Array:
        """Rows Var X(t), Cov(X(t), Y(t)) and Var Y(t), less what the past has already settled."""
        if not self.age:
            return self._variances_since_birth(times)
        since_birth = self._variances_since_birth(np.append(self.age + times, self.age))
        rate, mixed, integral = since_birth[:, -1]
        span = decayed_span(self.mean_reversion, times)
        fade = np.exp(-self.mean_reversion * times)
        settled = fade**2 * rate, fade * (mixed + span * rate), integral + span * (2 * mixed + span * rate)
        result: Array = np.maximum(since_birth[:, :-1] - settled, 0)
        return result

    def _variances_since_birth(self, times: Array) -> Array:
        power = 2 * self.hurst
        reach = self.mean_reversion * times
        result = power_series(_series(power), -np.minimum(reach, SERIES_BELOW))
        if (far := reach > SERIES_BELOW).any():
            reach = reach[far]
            once = hyp1f1(1, power + 1, -reach)
            twice = hyp1f1(1, power + 1, -2 * reach)
            result[:, far] = twice, (once - twice) / reach, (1 - 2 * once + twice) / reach**2
        result *= times**power
        result[1:] *= times
        result[2] *= times
        return result

    def driver_covariance(self, grid: Array, spots: Array) -> Array:
        power = 2 * self.hurst
        age = self.age

        def clock(times: Array) -> tuple[Array, Array, Array]:
            """Var Z(t), and its first and second integrals."""
            later = age + times
            start = age**power
            rise = power + 1
            once = (later**rise - age**rise) / rise
            twice = ((later ** (rise + 1) - age ** (rise + 1)) / (rise + 1) - age**rise * times) / rise
            return later**power - start, once - start * times, twice - start * times**2 / 2

        _, once, twice = clock(np.minimum.outer(grid, grid))
        areas = 2 * twice + np.abs(np.subtract.outer(grid, grid)) * once
        level, once, _ = clock(np.minimum.outer(grid, spots))
        mixed = once + np.maximum(np.subtract.outer(grid, spots), 0) * level
        return np.block([[areas, mixed], [mixed.T, clock(np.minimum.outer(spots, spots))[0]]])


@lru_cache(maxsize=64)
def _series(power: float) -> Array:
    """Coefficients in −a·t of the three variances, each divided by its power of t."""
    term = np.arange(SERIES_TERMS)[:, None]
    order = np.arange(3)
    coefficients: Array = (2.0 ** (term + order) - order) * gamma(power + 1) / gamma(power + 1 + term + order)
    freeze(coefficients)
    return coefficients
