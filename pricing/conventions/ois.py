"""A discount curve from OIS rates, by the conventions that reproduce ISDA's published grids."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from itertools import pairwise
from numbers import Integral
from typing import NamedTuple

from pricing.common.errors import PricingError, within
from pricing.conventions.dates import DAY, add_months, add_weekdays, following, modified_following, years_between
from pricing.conventions.day_counts import DAY_COUNTS
from pricing.conventions.spellings import read_currency, read_date
from pricing.conventions.tenors import Tenor, parse_tenor
from pricing.inputs.quantities import RATE, WEEKDAYS
from pricing.inputs.readers import Choice, optional, read_pairs
from pricing.rates.curve import Curve, forwards_through

LONGEST_IN_DAYS = 371
# Spot lag in weekdays, and day count.
CONVENTIONS = {
    "USD": (2, "act/360"),
    "EUR": (2, "act/360"),
    "CHF": (2, "act/360"),
    "JPY": (2, "act/act"),
    "AUD": (1, "act/act"),
    "GBP": (0, "act/act"),
}


class OisConvention(NamedTuple):
    spot_lag: int
    day_count: str


@dataclass(frozen=True)
class OisCurve(Curve):
    valuation_date: date
    convention: OisConvention
    rates: tuple[tuple[Tenor, float], ...]

    @property
    def as_of(self) -> date:
        return self.valuation_date

    def _with_changes(self, changes: Sequence[float]) -> Curve:
        rates = tuple([(tenor, rate + change) for (tenor, rate), change in zip(self.rates, changes, strict=True)])
        return replace(_bootstrap(self.valuation_date, self.convention, rates), points=self.points)

    def shifted(self, change: float) -> Curve:
        return self._with_changes([change] * len(self.rates))

    def with_point_shifted(self, time: float, change: float) -> Curve:
        """Two tenors that end on one day move together, as they must agree."""
        ends = _ends(self.valuation_date, self.convention, self.rates)
        return self._with_changes([change * (end == time) for end in ends])


def convention_of(curve: Curve | None, currency: str | None) -> OisConvention | None:
    """That of the curve's own quotes, or else the currency's."""
    if isinstance(curve, OisCurve):
        return curve.convention
    return OisConvention(*CONVENTIONS[currency]) if currency in CONVENTIONS else None


def _ends(today: date, convention: OisConvention, rates: tuple[tuple[Tenor, float], ...]) -> tuple[float, ...]:
    spot = add_weekdays(today, convention.spot_lag)
    return tuple([years_between(today, swap_dates(spot, tenor)[-1]) for tenor, _ in rates])


def ois_curve(
    valuation_date: date | str,
    currency: str | None,
    rates: Mapping[int, float] | Mapping[str, float] | Mapping[Tenor, float],
    *,
    spot_lag: int | None = None,
    day_count: str | None = None,
) -> Curve:
    """The curve that reprices swaps from spot: `ois_curve(today, "USD", {"ON": 0.043, "1W": 0.043, "5Y": 0.039})`.

    Args:
        valuation_date: Today.
        currency: Picks the conventions: USD, EUR, GBP, JPY, CHF or AUD.
        rates: Par rates by tenor. A whole number is a tenor in months.
        spot_lag: Weekdays to spot, in place of the currency's, or for any other currency.
        day_count: The same for the day count.
    """
    today = within(("valuation_date",), read_date, valuation_date)
    usual = CONVENTIONS.get(within(("currency",), optional(read_currency), currency) or "", (None, None))
    lag = within(("spot_lag",), optional(WEEKDAYS), usual[0] if spot_lag is None else spot_lag)
    count = within(("day_count",), optional(Choice(*DAY_COUNTS)), day_count or usual[1])
    if lag is None or count is None:
        known = ", ".join(CONVENTIONS)
        raise PricingError((), f"ois_rates need a currency out of {known}, or else both spot_lag and day_count")
    by_tenor = [(_as_tenor(tenor), within((str(tenor),), RATE, rate)) for tenor, rate in read_pairs(rates)]
    if not by_tenor:
        raise PricingError((), "give one or more rates")
    return _bootstrap(today, OisConvention(lag, count), tuple(by_tenor))


def _as_tenor(given: object) -> Tenor:
    tenor = Tenor(int(given), 0) if isinstance(given, Integral) else parse_tenor(str(given))
    if tenor is None or min(tenor) != 0 or not 0 < max(tenor) <= (LONGEST_IN_DAYS if tenor.days else 3000):
        message = "give tenors from ON up: days or weeks up to a year, or months or years, such as 1W, 6M or 5Y"
        raise PricingError((), f"{message}, not {str(given)[:40]!r}")
    return tenor


def swap_dates(start: date, tenor: Tenor, months_apart: int = 12) -> list[date]:
    """The start, and then each payment. A tenor of no whole periods makes the first one short."""
    if tenor.days:
        return [start, following(start + tenor.days * DAY)]
    months = range(tenor.months % months_apart or months_apart, tenor.months + 1, months_apart)
    return [start, *[modified_following(add_months(start, count)) for count in months]]


@lru_cache(maxsize=64)
def _bootstrap(valuation_date: date, convention: OisConvention, rates: tuple[tuple[Tenor, float], ...]) -> Curve:
    spot = add_weekdays(valuation_date, convention.spot_lag)
    day_count = DAY_COUNTS[convention.day_count]
    times = [0.0]
    integrals = [0.0]
    swaps = sorted([(swap_dates(spot, tenor), tenor, rate) for tenor, rate in rates], key=lambda swap: swap[0][-1])
    for (dates, tenor, rate), (later, other, other_rate) in pairwise(swaps):
        if dates[-1] == later[-1] and rate != other_rate:
            raise PricingError((), f"{tenor} and {other} both end on {dates[-1]}, at different rates; keep one")
    for dates, tenor, rate in {swap[0][-1]: swap for swap in swaps}.values():
        amounts = [-1.0, *[rate * fraction for fraction in map(day_count, dates, dates[1:])]]
        amounts[-1] += 1
        flows = [(years_between(valuation_date, day), amount) for day, amount in zip(dates, amounts, strict=True)]
        forward = _solve_forward(flows, times, integrals)
        if forward is None:
            message = f"no discount factor reprices the {tenor} rate of {rate:g}; check it against its neighbours"
            raise PricingError((), message)
        integrals.append(integrals[-1] + forward * (flows[-1][0] - times[-1]))
        times.append(flows[-1][0])
    forwards = forwards_through(dict(zip(times, integrals, strict=True)))
    return OisCurve(forwards, valuation_date, convention, rates, points=_ends(valuation_date, convention, rates))


def _solve_forward(flows: list[tuple[float, float]], times: list[float], integrals: list[float]) -> float | None:
    """The flat forward rate past the curve so far at which the flows are worth nothing, by Newton's method."""
    settled = 0.0
    pending = []
    for time, amount in flows:
        if time >= times[-1]:
            pending.append((time - times[-1], amount * math.exp(-integrals[-1])))
        else:
            k = max(bisect_left(times, time), 1)
            share = (time - times[k - 1]) / (times[k] - times[k - 1])
            settled += amount * math.exp(-integrals[k - 1] - share * (integrals[k] - integrals[k - 1]))
    forward = 0.0
    length = pending[-1][0]
    for _ in range(60):
        values = [(time, amount * math.exp(-forward * time)) for time, amount in pending]
        slope = sum(time * value for time, value in values)
        if not slope > 0 or abs(forward) > 5:
            return None
        step = (settled + sum(value for _, value in values)) / slope
        forward += max(-1, min(1, step * length)) / length
        if abs(step * length) < 1e-11:
            return forward
    return None
