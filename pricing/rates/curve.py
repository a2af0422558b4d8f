"""Today's discount curve."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise

import numpy as np

from pricing.common.errors import PricingError, require, within
from pricing.inputs.quantities import DISCOUNT_FACTOR, FORWARD_RATE, RATE
from pricing.inputs.readers import Range, as_number, read_pairs, shown
from pricing.inputs.steps import Steps, as_steps, stepped


@dataclass(frozen=True)
class Curve:
    """Continuously compounded forward rates, flat between points and past the last: `Curve.flat(0.04)`."""

    forwards: Steps
    # The time of each point that it was built from, in the order given.
    points: tuple[float, ...] = field(default=(), compare=False, repr=False, kw_only=True)
    # What those points were, and their values, so that it can be written out as it was given.
    given: tuple[str, tuple[float, ...]] | None = field(default=None, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        forwards = as_steps(within(("forwards",), stepped(FORWARD_RATE), self.forwards))
        object.__setattr__(self, "forwards", forwards)

    @property
    def as_of(self) -> date | None:
        """The valuation date, if the curve was built on one."""
        return None

    @staticmethod
    def flat(rate: float) -> "Curve":
        """One continuously compounded rate at all times."""
        return Curve(Steps((within(("curve",), RATE, rate),)))

    @staticmethod
    def from_zero_rates(rates: Mapping[float, float]) -> "Curve":
        """From continuously compounded zero rates, keyed by years from today."""
        points = dict(_points(rates, RATE))
        integrals = {time: rate * time for time, rate in points.items()}
        return Curve(forwards_through(integrals), points=tuple(points), given=("zero_rates", tuple(points.values())))

    @staticmethod
    def from_discount_factors(factors: Mapping[float, float]) -> "Curve":
        """From discount factors, keyed by years from today."""
        points = dict(_points(factors, DISCOUNT_FACTOR))
        forwards = forwards_through({time: -math.log(factor) for time, factor in points.items()})
        return Curve(forwards, points=tuple(points), given=("discount_factors", tuple(points.values())))

    def shifted(self, change: float) -> "Curve":
        """The curve with every rate it was built from moved by `change`."""
        return Curve(self.forwards.shifted(change), points=self.points)

    def with_point_shifted(self, time: float, change: float) -> "Curve":
        """With only the rate at one of its `points` moved."""
        times = np.array(self.points)
        integrals = self.forwards.integral(times) + change * time * (times == time)
        return Curve(forwards_through(dict(zip(self.points, integrals.tolist(), strict=True))), points=self.points)

    def points_reaching(self, horizon: float) -> list[float]:
        """Those whose rates move some discount factor before the horizon."""
        times = sorted({time for time in self.points if time > 0})
        return times[: bisect_left(times, horizon) + 1]


def read_curve(value: object) -> Curve:
    """A number is a flat curve."""
    if isinstance(value, Mapping):
        raise PricingError((), "give a number, or a curve from Curve.from_zero_rates or ois_curve")
    return value if isinstance(value, Curve) else Curve(Steps((RATE(value),)))


def _points(points: object, allowed: Range) -> list[tuple[float, float]]:
    pairs = []
    for time, value in within(("curve",), read_pairs, points):
        if (years := as_number(time)) is None:
            raise PricingError(("curve",), f"key each point by its years from today, not by {shown(time)}")
        pairs.append((years, within(("curve", str(time)), allowed, value)))
    return pairs


def forwards_through(integrals: Mapping[float, float]) -> Steps:
    """The flat forward rates whose integral passes through the given points."""
    require(min(integrals, default=0) >= 0, "curve", "remove the points that lie before today")
    require(abs(integrals.get(0, 0)) < 1e-12, "curve", "the discount factor at time 0 must be 1")
    points = sorted((time, value) for time, value in integrals.items() if time > 0)
    require(bool(points), "curve", "give at least one point after today")
    rates = [(late - early) / (end - start) for (start, early), (end, late) in pairwise([(0, 0), *points])]
    steepest = max(map(abs, rates))
    require(
        steepest <= FORWARD_RATE.high, "curve", f"two points imply a forward rate of {steepest:.3g} a year; check them"
    )
    return Steps(tuple(rates), tuple(time for time, _ in points[:-1]))
