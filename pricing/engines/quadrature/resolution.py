"""How finely a problem must be integrated, in a few fixed levels so that a tick keeps its nodes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pricing.credit.links import DecayKernel
from pricing.rates.bounds import RateBounds, pace, rate_bounds
from pricing.rates.models import RateModel

# Per unit notional and year. Without links there is one dimension, and ISDA's cent costs only a node more.
TOLERANCE = 1e-10
TOLERANCE_WITHOUT_LINKS = 1e-12  # the same, where there is no link


class Resolution(NamedTuple):
    pace: float  # no exponential in the integrand is faster than this, per year
    sharpness: float  # the fastest decay of a link, or of the rate towards its mean; 0 if none matters
    roughness: float  # the size of the fractional terms that are not smooth where two times meet
    power: float  # the lowest power of time in those terms
    tolerance: float
    reverts_fast: bool  # whether the rate settles within a year or so of a change in its law
    remembers: bool  # whether history bends the mean rate, which it does on every scale near today


def level(value: float) -> float:
    """The first power of two above `value`, or at it."""
    return math.ldexp(1, math.frexp(value * (1 - 1e-12))[1])


def resolution(
    rates: RateModel,
    horizon: float,
    credit: float = 0.0,
    slopes: Sequence[float] = (),
    decay_kernels: Sequence[DecayKernel] = (),
    bounds: RateBounds | None = None,
    slowest: float = 1.0,
) -> Resolution:
    """For firms with these rate sensitivities and links, whose intensities and jumps add up to `credit`.

    `bounds` stand in for those of the rates, where an estimate will do. `slowest` is the lowest level of pace.
    """
    weight = 1 + sum(map(abs, slopes))
    sensitivity = max([0.5, *map(abs, slopes)])
    credit += pace(rates, bounds or rate_bounds(rates, horizon), weight, horizon)
    reverts_fast = rates.reversion > 0.5
    sharpness = max(
        [2 * rates.reversion if reverts_fast else 0.0, *[decay_kernel.decay for decay_kernel in decay_kernels]]
    )
    roughness = power = 0.0
    if rates.volatility and (hurst := rates.hurst_index) != 0.5:
        roughness = level(rates.volatility * math.sqrt(sensitivity * max(weight, 2))) ** 2
        power = int(20 * hurst) / 10
    return Resolution(
        level(max(credit, slowest, min(2 * rates.reversion, 1))),
        level(max(sharpness, 0.5)) if sharpness else 0.0,
        roughness,
        power,
        TOLERANCE if decay_kernels else TOLERANCE_WITHOUT_LINKS,
        reverts_fast,
        bool(rates.remembered),
    )
