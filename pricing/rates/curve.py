"""Today's discount curve."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from pricing.errors import require
from pricing.steps import Steps


@dataclass(frozen=True)
class Curve:
    """Continuously compounded forward rates, flat between points and past the last."""

    forwards: Steps

    @staticmethod
    def flat(rate: float) -> "Curve":
        return Curve(Steps((rate,)))

    @staticmethod
    def from_zero_rates(rates: Mapping[float, float]) -> "Curve":
        """From continuously compounded zero rates, keyed by years from today."""
        return Curve(forwards_through({time: rate * time for time, rate in rates.items()}))

    @staticmethod
    def from_discount_factors(factors: Mapping[float, float]) -> "Curve":
        """From discount factors, keyed by years from today."""
        require(all(factor > 0 for factor in factors.values()), "curve", "give positive discount factors")
        return Curve(forwards_through({time: -math.log(factor) for time, factor in factors.items()}))

    def shifted(self, change: float) -> "Curve":
        """The curve with every rate it was built from moved by `change`."""
        return Curve(self.forwards.shifted(change))


def forwards_through(integrals: Mapping[float, float]) -> Steps:
    """The flat forward rates whose integral passes through the given points."""
    require(min(integrals, default=0) >= 0, "curve", "remove the points that lie before today")
    require(abs(integrals.get(0, 0)) < 1e-12, "curve", "the discount factor at time 0 must be 1")
    points = sorted((time, value) for time, value in integrals.items() if time > 0)
    require(bool(points), "curve", "give at least one point after today")
    rates = [(late - early) / (end - start) for (start, early), (end, late) in pairwise([(0, 0), *points])]
    return Steps(tuple(rates), tuple(time for time, _ in points[:-1]))
