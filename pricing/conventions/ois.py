"""A discount curve from OIS rates, by the conventions that reproduce ISDA's published grids."""

import calendar
import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import pairwise

from pricing.conventions.dates import DAY, add_months, add_weekdays, following, modified_following, years_between
from pricing.conventions.tenors import Tenor, parse_tenor
from pricing.errors import PricingError
from pricing.rates.curve import Curve, forwards_through


def _actual_360(start: date, end: date) -> float:
    return (end - start).days / 360


def _actual_actual(start: date, end: date) -> float:
    def into_year(day: date) -> float:
        return (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year))

    return end.year - start.year + into_year(end) - into_year(start)


LONGEST_IN_DAYS = 371
# Spot lag in weekdays, and day count.
CONVENTIONS: dict[str, tuple[int, Callable[[date, date], float]]] = {
    "USD": (2, _actual_360),
    "EUR": (2, _actual_360),
    "CHF": (2, _actual_360),
    "JPY": (2, _actual_actual),
    "AUD": (1, _actual_actual),
    "GBP": (0, _actual_actual),
}


@dataclass(frozen=True)
class _OisCurve(Curve):
    valuation_date: date
    currency: str
    rates: tuple[tuple[Tenor, float], ...]

    def shifted(self, change: float) -> Curve:
        return _bootstrap(self.valuation_date, self.currency, tuple([(at, rate + change) for at, rate in self.rates]))


def ois_curve(
    valuation_date: date, currency: str, rates: Mapping[int, float] | Mapping[str, float] | Mapping[Tenor, float]
) -> Curve:
    """The curve that reprices swaps from spot, from rates by tenor: `{"ON": 0.043, "1W": 0.043, "5Y": 0.039}`.

    A whole number is a tenor in months.
    """
    if currency not in CONVENTIONS:
        known = ", ".join(CONVENTIONS)
        raise PricingError((), f"ois_rates need a currency out of {known}; else give zero_rates")
    by_tenor = [(_as_tenor(tenor), rate) for tenor, rate in rates.items()]
    if not by_tenor:
        raise PricingError((), "give one or more rates")
    return _bootstrap(valuation_date, currency, tuple(by_tenor))


def _as_tenor(given: int | str | Tenor) -> Tenor:
    tenor = Tenor(given, 0) if isinstance(given, int) else parse_tenor(given) if isinstance(given, str) else given
    if tenor is None or min(tenor) != 0 or not max(tenor) or tenor.days > LONGEST_IN_DAYS:
        message = "give tenors from ON up: days or weeks up to a year, or months or years, such as 1W, 6M or 5Y"
        raise PricingError((), f"{message}, not {str(given)[:40]!r}")
    return tenor


def _swap_dates(spot: date, tenor: Tenor) -> list[date]:
    """Spot, and then one payment up to a year and annual ones beyond."""
    if tenor.days:
        return [spot, following(spot + tenor.days * DAY)]
    months = range(tenor.months % 12 or 12, tenor.months + 1, 12)
    return [spot, *[modified_following(add_months(spot, count)) for count in months]]


@lru_cache(maxsize=64)
def _bootstrap(valuation_date: date, currency: str, rates: tuple[tuple[Tenor, float], ...]) -> Curve:
    lag, day_count = CONVENTIONS[currency]
    spot = add_weekdays(valuation_date, lag)
    times, integrals = [0.0], [0.0]
    swaps = sorted([(_swap_dates(spot, tenor), tenor, rate) for tenor, rate in rates], key=lambda swap: swap[0][-1])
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
    return _OisCurve(forwards_through(dict(zip(times, integrals, strict=True))), valuation_date, currency, rates)


def _solve_forward(flows: list[tuple[float, float]], times: list[float], integrals: list[float]) -> float | None:
    """The flat forward rate past the curve so far at which the flows are worth nothing, by Newton's method."""
    settled, pending = 0.0, []
    for time, amount in flows:
        if time >= times[-1]:
            pending.append((time - times[-1], amount * math.exp(-integrals[-1])))
        else:
            k = max(bisect_left(times, time), 1)
            share = (time - times[k - 1]) / (times[k] - times[k - 1])
            settled += amount * math.exp(-integrals[k - 1] - share * (integrals[k] - integrals[k - 1]))
    forward, length = 0.0, pending[-1][0]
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
