"""Interest at the compounded overnight rate.

A period from s to e pays exp(∫r) − 1 at e. Discounted, that is 1 at s less 1 at e, on the same conditions. So it is two
payments, and is exact on every rate model and engine.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import SAME_TIME, Payments
from pricing.common.arrays import Array
from pricing.common.errors import PricingError, require
from pricing.conventions.schedules import Schedule
from pricing.inputs.quantities import RATE
from pricing.inputs.readers import Instance, Readers, read_fields
from pricing.rates.models import RateModel
from pricing.rates.moments import discount_factors

RUNNING_FIELDS: Readers = {"fixing": RATE, "compounded_so_far": RATE}


class Running(NamedTuple):
    """What is known of the rate in a period that is under way."""

    fixing: float | None = None
    compounded_so_far: float | None = None

    @property
    def field(self) -> str:
        return "fixing" if self.compounded_so_far is None else "compounded_so_far"

    @property
    def rate(self) -> float | None:
        return self.fixing if self.compounded_so_far is None else self.compounded_so_far

    def check(self, first_start: float | None = None) -> None:
        """`first_start` is in years from today, once it is known."""
        require(None in self, "compounded_so_far", "give fixing or compounded_so_far, not both")
        if first_start is not None and first_start < -SAME_TIME and self.rate is None:
            message = "a period is under way; give its fixing, or the overnight rate compounded_so_far"
            raise PricingError(("fixing",), message)
        if first_start is not None and first_start > SAME_TIME and self.rate is not None:
            raise PricingError(
                (self.field,), "no period that is still to be paid has begun; check the dates, or leave this out"
            )


@dataclass(frozen=True)
class Floating:
    """Interest at the compounded overnight rate plus a `margin`: `Bond(..., floating=Floating(0.014))`.

    For a period that is under way, give its `fixing`, the index for the whole of it; or else `compounded_so_far`, the
    overnight rate up to today as a simple rate.
    """

    margin: float
    fixing: float | None = None
    compounded_so_far: float | None = None

    def __post_init__(self) -> None:
        read_fields(self, {"margin": RATE, **RUNNING_FIELDS})
        self.running.check()

    @property
    def running(self) -> Running:
        return Running(self.fixing, self.compounded_so_far)


read_floating = Instance((Floating,), "a Floating, such as Floating(margin=0.014)")


class IndexGrowth(NamedTuple):
    """For each period: the index pays as `amounts` at `times` would, less 1 at the period's end."""

    amounts: Array
    times: Array
    ends: Array

    @staticmethod
    def of(schedule: Schedule, running: Running, fraction: float, gone: float) -> "IndexGrowth":
        """`fraction` is all that the first period accrues, and `gone` how much of that has by today."""
        amounts = np.ones(len(schedule.ends))
        times = np.maximum(schedule.starts, 0)
        if running.fixing is not None:
            amounts[0] += running.fixing * fraction
            times[0] = schedule.ends[0]
        elif running.compounded_so_far is not None:
            amounts[0] += running.compounded_so_far * gone
        return IndexGrowth(amounts, times, schedule.ends)

    def payments(self, legs: tuple[int, int], balances: Array, roles: Sequence[int]) -> list[Payments]:
        """On one leg what is added, and on another what is to be taken off. The roles must outlive each period."""
        alive = dict.fromkeys(roles, self.ends)
        added = Payments(np.full(len(self.ends), legs[0]), balances * self.amounts, self.times, alive, due=self.ends)
        return [added, Payments.on_leg(legs[1], balances, self.ends, alive)]

    def projected(self, rates: RateModel) -> Array:
        """Each period's interest on today's forward curve."""
        early, late = np.split(discount_factors(rates, np.concatenate((self.times, self.ends))), 2)
        result: Array = self.amounts * early / late - 1
        return result
