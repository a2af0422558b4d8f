"""Interest at the compounded overnight rate.

A period from s to e pays exp(∫r) − 1 at e. Discounted, that is 1 at s less 1 at e, on the same conditions. So it is two
payments, and is exact on every rate model and engine.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from pricing.claims.claims import SAME_TIME, Payments
from pricing.common.arrays import Array
from pricing.common.errors import Notice, PricingError, require
from pricing.conventions.coupons import CouponBasis
from pricing.conventions.currencies import index_days
from pricing.conventions.dates import DAYS_A_YEAR
from pricing.conventions.fixings import Fixings, gap_message
from pricing.inputs.quantities import RATE
from pricing.inputs.readers import Instance, Readers, read_fields
from pricing.market.market import Market
from pricing.market.rate_checks import HIGHEST_LIKELY_RATE
from pricing.rates.models import RateModel
from pricing.rates.moments import discount_factors

RUNNING_FIELDS: Readers = {"fixing": RATE, "compounded_so_far": RATE}
UNDER_WAY = "a period is under way; give its fixing, or the overnight rate compounded_so_far"
OR_FIXINGS = f"{UNDER_WAY}, or give the market its fixings"
NOT_BEGUN = "no period that is still to be paid has begun; check the dates, or leave this out"


DOUBTFUL_MARGIN = 0.1  # a year; more is likely a percentage or basis points, given as a decimal
RATE_UNITS = Notice(
    "check_units", "The rate of a period under way is past ±30% a year, or a margin is past ±10%. For 0.5%, give 0.005."
)


class Grown(NamedTuple):
    """What 1 has grown to on the market's fixings. Friday's holds until Monday, so that may be known past today."""

    amount: float
    until: float  # years from today
    by_today: float


class Running(NamedTuple):
    """What is known of the rate in a period that is under way."""

    fixing: float | None = None
    compounded_so_far: float | None = None
    grown: Grown | None = None

    @property
    def field(self) -> str:
        return "fixing" if self.compounded_so_far is None else "compounded_so_far"

    @property
    def rate(self) -> float | None:
        return self.fixing if self.compounded_so_far is None else self.compounded_so_far

    def check(self) -> None:
        is_one = self.fixing is None or self.compounded_so_far is None
        require(is_one, "compounded_so_far", "give fixing or compounded_so_far, not both")


@dataclass(frozen=True)
class Floating:
    """Interest at the compounded overnight rate plus a `margin`: `Bond(..., floating=Floating(0.014))`.

    For a period that is under way, give its `fixing`, the index for the whole of it; or else `compounded_so_far`, the
    overnight rate up to today as a simple rate. With neither, it is compounded from the market's `fixings`.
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

    def notices(self) -> list[Notice]:
        """A margin on debt may well be high."""
        return [RATE_UNITS] if abs(self.running.rate or 0) > HIGHEST_LIKELY_RATE else []


@dataclass(frozen=True)
class _OnFixings(Floating):
    grown: Grown | None = None
    mean_rate: float = 0.0  # so far

    @property
    def running(self) -> Running:
        return Running(None, self.mean_rate, self.grown)


class FirstPeriod(NamedTuple):
    """Of a bond or loan."""

    start: float  # years from today
    days: Array | None  # [2, 1]: its start and end, if it is dated


def under_way(floating: Floating, period: FirstPeriod, market: Market, basis: CouponBasis) -> Floating:
    """With the rate that its first period needs: its own, or else the market's."""
    running = floating.running
    if period.start > SAME_TIME and running.rate is not None:
        raise PricingError((running.field,), NOT_BEGUN)
    if period.start > -SAME_TIME or running.rate is not None:
        return floating
    today, currency, day_count = basis
    if not (today and market.fixings) or (days := period.days) is None:
        raise PricingError(("fixing",), OR_FIXINGS if today else UNDER_WAY)
    spans = np.array([days[0].repeat(2), [today.toordinal(), days.item(1)]])  # to today, and as far as is known
    growth, until, gaps = cast(Fixings, market.fixings).compounded(
        spans, today, currency, index_days(currency, day_count)
    )
    if gaps[1]:
        raise PricingError(("fixing",), gap_message(int(gaps[1]), currency))
    grown = Grown(growth.item(1), (until.item(1) - today.toordinal()) / DAYS_A_YEAR, growth.item(0))
    return _OnFixings(floating.margin, grown=grown, mean_rate=(grown.by_today - 1) / -period.start)


read_floating = Instance((Floating,), "a Floating, such as Floating(margin=0.014)")


class IndexGrowth(NamedTuple):
    """For each period: the index pays as `amounts` at `times` would, less 1 at the period's end."""

    amounts: Array
    times: Array
    ends: Array

    @staticmethod
    def of(starts: Array, ends: Array, running: Running, fraction: float, gone: float) -> "IndexGrowth":
        """`fraction` is all that the first period accrues, and `gone` how much of that has by today."""
        amounts = np.ones(len(ends))
        times = np.maximum(starts, 0)
        if running.grown:
            amounts[0], times[0] = running.grown.amount, min(running.grown.until, ends[0])
        elif running.fixing is not None:
            amounts[0] += running.fixing * fraction
            times[0] = ends[0]
        elif running.compounded_so_far is not None:
            amounts[0] += running.compounded_so_far * gone
        return IndexGrowth(amounts, times, ends)

    def payments(self, legs: tuple[int, int], balances: Array, roles: Sequence[int]) -> list[Payments]:
        """On one leg what is added, and on another what is to be taken off. The roles must outlive each period."""
        alive = dict.fromkeys(roles, self.ends)
        added = Payments(np.full(len(self.ends), legs[0]), balances * self.amounts, self.times, alive, due=self.ends)
        return [added, Payments.on_leg(legs[1], balances, self.ends, alive)]

    def accrued(self, running: Running, time: float, rates: RateModel) -> float:
        """The first period's interest up to a time within it: as it is known, and then on today's forward curve."""
        if time < self.times[0]:
            return running.grown.by_today - 1 if running.grown else 0.0
        early, late = discount_factors(rates, np.array([self.times[0], time]))
        return float(self.amounts[0] * early / late - 1)

    def projected(self, rates: RateModel) -> Array:
        """Each period's interest on today's forward curve."""
        early, late = np.split(discount_factors(rates, np.concatenate((self.times, self.ends))), 2)
        result: Array = self.amounts * early / late - 1
        return result
