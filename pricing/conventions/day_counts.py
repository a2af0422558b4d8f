"""Day counts: the share of a year between two dates."""

from calendar import isleap
from collections.abc import Callable
from datetime import date

from pricing.conventions.dates import is_month_end

DayCount = Callable[[date, date], float]


def _actual_actual_isda(start: date, end: date) -> float:
    def into_year(day: date) -> float:
        return ((day - date(day.year, 1, 1)).days) / (365 + isleap(day.year))

    return end.year - start.year + into_year(end) - into_year(start)


def _thirty(start: date, end: date, first: int, last: int) -> float:
    return (360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first) / 360


def thirty_bond_basis(start: date, end: date) -> float:
    """The US rule for a bond whose coupons do not fall on month ends: February's last day counts as it is."""
    first = min(start.day, 30)
    return _thirty(start, end, first, 30 if end.day == 31 and first == 30 else end.day)


def _thirty_us(start: date, end: date) -> float:
    if start.day < 28:
        return _thirty(start, end, start.day, end.day)
    ends_february = [day.month == 2 and is_month_end(day) for day in (start, end)]
    first = 30 if ends_february[0] else min(start.day, 30)
    last = 30 if all(ends_february) or (end.day == 31 and first == 30) else end.day
    return _thirty(start, end, first, last)


ACTUAL_DAYS_A_YEAR = {"act/360": 360, "act/365": 365}
# A bond's `act/act` is ICMA's, which needs its coupon dates and is not here.
DAY_COUNTS: dict[str, DayCount] = {
    "act/act": _actual_actual_isda,
    "30/360": _thirty_us,
    "30e/360": lambda start, end: _thirty(start, end, min(start.day, 30), min(end.day, 30)),
    "act/360": lambda start, end: (end - start).days / 360,
    "act/365": lambda start, end: (end - start).days / 365,
}
