"""How high, low and wild a short rate gets by some horizon. Guards and the choice of nodes read this."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, ndtr, xlogy

from pricing.common.arrays import Array
from pricing.common.cache import RATE_MOMENTS
from pricing.common.costs import seconds
from pricing.rates.models import RateModel
from pricing.rates.moments import describe

ONE_PERCENT_QUANTILE = 2.3263478740408408  # of the standard normal law
SAMPLE_SHARES = np.concatenate(([0, 1e-4, 1e-3, 0.004, 0.012], np.linspace(0, 1, 33)[1:]))


class RateBounds(NamedTuple):
    """Over all times up to a horizon."""

    low: float  # r stays above this, and below `high`, with probability 99% at each time
    high: float
    largest_mean: float  # of |r|
    spread: float  # the largest standard deviation of r
    covariance: float  # the largest Cov(r, R) of the Gaussian part
    variance: float  # the largest Var R of the Gaussian part

    @property
    def nbytes(self) -> int:
        return 256


# Stands in for a rate's own bounds in estimates of work, as those are work to look up.
TYPICAL_RATES = RateBounds(0, 0.1, 0.08, 0.03, 0.003, 0.01)


def history_work(rates: RateModel) -> float:
    """Seconds to factorise the history, once."""
    seen = len(rates.remembered)
    return seconds(tables=25, entries=120 * seen * (seen + 600)) if seen else 0.0


def sample_times(horizon: float, knots: tuple[float, ...]) -> Array:
    """Times that cover the horizon and both sides of each knot."""
    if not knots:
        return horizon * SAMPLE_SHARES
    inside = np.array(knots)[np.array(knots) < horizon]
    return np.concatenate((horizon * SAMPLE_SHARES, inside, inside + 1e-9))


def rate_bounds(rates: RateModel, horizon: float) -> RateBounds:
    return RATE_MOMENTS.get((rates.key, horizon), lambda: _survey(rates, horizon), rates.key_bytes)


def _survey(rates: RateModel, horizon: float) -> RateBounds:
    times = sample_times(horizon, rates.knots)
    mean, variance, _, integral_variance, covariance = describe(rates, times)
    margin = ONE_PERCENT_QUANTILE * np.sqrt(variance)
    low, high = float((mean - margin).min()), float((mean + margin).max())
    if jumps := rates.jumps:
        low = -math.inf if min(jumps.size.values) < 0 else low
        high = math.inf if max(jumps.size.values) > 0 else high
        jump_mean, jump_variance, _, _ = jumps.moments(times)
        mean = mean + jump_mean
        variance = variance + jump_variance
    largest = np.abs([mean, variance, covariance, integral_variance]).max(axis=1).tolist()
    return RateBounds(low, high, largest[0], math.sqrt(largest[1]), largest[2], largest[3])


def convexity(rates: RateModel, bounds: RateBounds, weight: float, horizon: float) -> float:
    """A bound on log E exp(−weight·(R − E R)): how much of a price comes from the rate's tails."""
    total = weight**2 * bounds.variance / 2
    if (jumps := rates.jumps) and (reach := jumps.adverse_reach(weight, horizon)):
        total += jumps.intensity * horizon / 2 * (math.expm1(min(reach, 50)) - reach) if reach < 50 else math.inf
    return total


def pace(rates: RateModel, bounds: RateBounds, weight: float, horizon: float) -> float:
    """How fast, per year, E exp(−weight·R(t)) can change."""
    total = weight * (bounds.largest_mean + bounds.spread + weight * bounds.covariance)
    if jumps := rates.jumps:
        reach = max(jumps.adverse_reach(weight, horizon), jumps.adverse_reach(1 - weight, horizon))
        total += jumps.intensity * math.expm1(min(reach, 50)) + 2 * weight * max(map(abs, jumps.size.values))
    return total


class RateLaw:
    """The law of r at some times, as a mixture of normals over the number of recent jumps."""

    def __init__(self, rates: RateModel, times: Array) -> None:
        mean, variance = describe(rates, times)[:2, :, None]
        self.mean = mean[:, 0]
        self._chances = np.ones((len(times), 1))
        if jumps := rates.jumps:
            window = 3 / rates.reversion if rates.reversion > 1e-9 else math.inf
            every = jumps.moments(times)[:2, :, None]
            recent = jumps.moments(times, window)[:2, :, None]
            expected = np.maximum(jumps.intensity * np.minimum(times, window), 1e-12)[:, None]
            stride = np.ceil(np.sqrt(expected) / 3)
            counts = np.floor(np.maximum(expected - 16 * stride, 0)) + stride * np.arange(40)
            chances = np.exp(xlogy(counts, expected) - expected - gammaln(counts + 1))
            self._chances = chances / chances.sum(axis=1, keepdims=True)
            size, square = recent / expected
            self.mean = self.mean + every[0, :, 0]
            mean = mean + every[0] - recent[0] + counts * size
            variance = variance + every[1] - recent[1] + counts * (square - size**2)
        self._means = mean
        self._deviations = np.sqrt(np.maximum(variance, 1e-24))
        self.nbytes = 4 * self._chances.nbytes

    def chance_negative(self, offsets: Array, slope: float) -> Array:
        """P(offset + slope·r < 0) at each time."""
        distance = (offsets[:, None] + slope * self._means + 1e-10) / (abs(slope) * self._deviations + 1e-300)
        result: Array = (self._chances * ndtr(-distance)).sum(axis=1)
        return result
