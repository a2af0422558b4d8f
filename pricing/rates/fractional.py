"""Noise driven by fractional Brownian motion, for every Hurst index and down to zero mean reversion.

With p = 2H and mean reversion a, everything follows from two functions of one variable:

    F(x) = ∫₀ˣ exp(−a(x − v))·v^p dv        S(x) = ∫₀ˣ sinh(a(x − v))/a · v^p dv

For s ≤ t, d = t − s and B(t) = (1 − exp(−at))/a,

    2·Cov(Y(s), Y(t)) = F(s)B(t) + F(t)B(s) − [exp(−at)S(s) + exp(−as)S(t) − S(d)].

Nothing here divides by a. For large a·x, S grows like K·exp(ax) with K = Γ(p + 1)/(2a^(p + 2)); those
terms cancel on paper, so they are taken out before they can overflow.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import gamma, gammaincc, hyp1f1

from pricing.common.arrays import Array, decayed_span, freeze, power_series
from pricing.rates.gaussian import Covariances, GaussianNoise

SERIES_BELOW = 4.0  # of a·t; past it the growing term is kept apart, or it would swamp the rest
SERIES_TERMS = 16  # reach rounding on either side of those bounds
ASYMPTOTIC_ABOVE = 50.0  # of a·t; the asymptotic series is exact to rounding from here


@dataclass(frozen=True)
class FractionalNoise(GaussianNoise):
    mean_reversion: float
    hurst: float

    def covariances(self, times: Array, early: Array, late: Array) -> Covariances:
        a = self.mean_reversion
        count = len(times)
        arguments = np.concatenate((times, times[late] - times[early]))
        table = self._profiles(arguments)
        power_s, f_s, sinh_s, fade_s, span_s, growth_s = table.take(early, axis=1)
        power_t, f_t, sinh_t, fade_t, span_t, _ = table.take(late, axis=1)
        power_d, f_d, sinh_d, fade_d, _, growth_d = table[:, count:]

        faded_s = fade_t * sinh_s
        if a * times.max(initial=0) > SERIES_BELOW:
            # Where S(t) comes without its growing term, put S(s) and S(d) on the same footing.
            constant = math.gamma(2 * self.hurst + 1) / (2 * a ** (2 * self.hurst + 2))
            far = (a * times[late] > SERIES_BELOW) * constant
            faded_s = faded_s + far * fade_d * (growth_s == 0)
            sinh_d = sinh_d - far * growth_d
        faded_t = fade_s * sinh_t - sinh_d

        integrals = (f_s * span_t + f_t * span_s - faded_s - faded_t) / 2
        driver_s = (power_s * span_t + f_t - fade_t * f_s - f_d) / 2 - a * faded_s  # Cov(Z(s), Y(t))
        driver_t = (power_t * span_s + f_s - fade_s * f_t + f_d) / 2 - a * faded_t  # Cov(Z(t), Y(s))
        early_rate = driver_s - a * integrals
        rates = (power_s + power_t - power_d) / 2 - a * (early_rate + driver_t)
        return Covariances(integrals, early_rate, driver_t - a * integrals, rates)

    def _profiles(self, x: Array) -> Array:
        """Rows x^p, F, S, exp(−ax), B and exp(ax). Past the series, S lacks its growing term and exp(ax) is 0."""
        a = self.mean_reversion
        p = 2 * self.hurst
        reach = a * x
        near = np.minimum(reach, SERIES_BELOW)
        cosh, sinh = power_series(_series(p), near * near)
        table = np.empty((6, len(x)))
        table[0] = power = x**p
        rising = power * x
        table[1] = rising * (cosh - near * sinh)
        table[2] = rising * x * sinh
        table[3] = np.exp(-reach)
        table[4] = decayed_span(a, x)
        table[5] = np.exp(near)
        if (far := np.flatnonzero(reach > SERIES_BELOW)).size:
            reach = reach[far]
            table[1, far] = lower = rising[far] / (p + 1) * hyp1f1(1, p + 2, -reach)
            table[2, far] = (_scaled_upper_gamma(p, reach) / a ** (p + 1) + lower) / (-2 * a)
            table[5, far] = 0
        return table

    def driver_covariance(self, grid: Array, spots: Array) -> Array:
        p = 2 * self.hurst
        area = grid ** (p + 1) / (p + 1)
        once = p + 1
        twice = (p + 1) * (p + 2)
        apart = np.add.outer(grid ** (p + 2), grid ** (p + 2)) - np.abs(np.subtract.outer(grid, grid)) ** (p + 2)
        areas = np.outer(area, grid) + np.outer(grid, area) - apart / twice
        gap = np.subtract.outer(grid, spots)
        mixed = area[:, None] + np.outer(grid, spots**p) - (spots**once + gap * np.abs(gap) ** p) / once
        levels = np.add.outer(spots**p, spots**p) - np.abs(np.subtract.outer(spots, spots)) ** p
        return np.block([[areas, mixed], [mixed.T, levels]]) / 2


@lru_cache(maxsize=64)
def _series(p: float) -> Array:
    """Coefficients in (ax)² of S′(x)/x^(p + 1) and S(x)/x^(p + 2)."""
    coefficients: Array = gamma(p + 1) / gamma(p + 2 + 2 * np.arange(SERIES_TERMS)[:, None] + np.arange(2))
    freeze(coefficients)
    return coefficients


def _scaled_upper_gamma(p: float, z: Array) -> Array:
    """exp(z)·Γ(p + 1, z)."""
    moderate = np.minimum(z, ASYMPTOTIC_ABOVE)
    result: Array = math.gamma(p + 1) * gammaincc(p + 1, moderate) * np.exp(moderate)
    if (large := z > ASYMPTOTIC_ABOVE).any():
        falling = np.cumprod(np.append(1, p - np.arange(SERIES_TERMS)))
        result[large] = z[large] ** p * power_series(falling[:, None], 1 / z[large])[0]
    return result
