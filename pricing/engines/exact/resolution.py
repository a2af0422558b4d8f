"""How finely a problem must be integrated, in a few fixed levels so that a tick keeps its nodes."""

import math
from typing import NamedTuple

from pricing.engines.problem import Problem
from pricing.rates.outlook import outlook, pace

# Per unit notional and year. Without links there is one dimension, and ISDA's cent costs only a node more.
TOLERANCE = 1e-10
TOLERANCE_WITHOUT_LINKS = 1e-12


class Resolution(NamedTuple):
    pace: float  # no exponential in the integrand is faster than this, per year
    sharpness: float  # the fastest decay of a link, or of the rate towards its mean; 0 if none matters
    roughness: float  # the size of the fractional terms that are not smooth where two times meet
    power: float  # the lowest power of time in those terms
    tolerance: float
    reverts_fast: bool  # whether the rate settles within a year or so of a change in its law
    remembers: bool  # whether history bends the mean rate, which it does on every scale near today


def level(value: float, base: float = 2) -> float:
    """The first power of `base` that is at least `value`."""
    return float(base ** math.ceil(math.log(value, base))) if value > 0 else 0.0


def resolution(problem: Problem, rate_pace: float | None = None) -> Resolution:
    """`rate_pace` stands in for the rate's own, where looking that up would be work in itself."""
    rates, system, claims = problem
    credit, weight, sensitivity = sum(map(abs, system.jumps)), 1.0, 0.5
    for firm in system.firms:
        credit += max(map(abs, firm.steps.values))
        weight += abs(firm.rate_sensitivity)
        sensitivity = max(sensitivity, abs(firm.rate_sensitivity))
    if rate_pace is None:
        rate_pace = pace(rates, outlook(rates, claims.horizon), weight, claims.horizon)
    reversion = 2 * rates.reversion
    sharpness = max([reversion if reversion > 1 else 0, *[channel.fade.decay for channel in system.channels]])
    roughness = power = 0.0
    if rates.volatility and rates.hurst_index != 0.5:
        roughness = level(rates.volatility**2 * sensitivity * max(weight, 2), 4)
        power = math.floor(20 * rates.hurst_index) / 10
    return Resolution(
        level(max(credit + rate_pace, 1)),
        level(max(sharpness, 0.5)) if sharpness else 0.0,
        roughness,
        power,
        TOLERANCE if system.channels else TOLERANCE_WITHOUT_LINKS,
        reversion > 1,
        bool(rates.remembered),
    )
