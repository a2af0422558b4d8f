"""Dates, tenors and business days. Time is days after the valuation date over 365."""

import math
from collections.abc import Container
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from dateutil.relativedelta import relativedelta

from pricing.errors import PricingError

DAYS_A_YEAR = 365
DAY = timedelta(days=1)
HOLIDAY_COUNTRIES = {"USD": "US", "JPY": "JP"}
SEMIANNUAL_ROLLS_FROM = date(2015, 12, 20)


class Dated(NamedTuple):
    """A maturity given as a date. On a CDS it makes the standard contract; `currency` picks its holidays."""

    valuation_date: date
    maturity: date
    currency: str | None = None

    @staticmethod
    def standard(valuation_date: date, months: int, currency: str | None = None) -> "Dated":
        """The maturity of the standard CDS with a tenor of so many months."""
        roll = add_months(valuation_date.replace(day=20), -(valuation_date.month % 3))
        if roll > valuation_date:
            roll = add_months(roll, -3)
        if valuation_date >= SEMIANNUAL_ROLLS_FROM and roll.month in (6, 12):
            roll = add_months(roll, -3)
        return Dated(valuation_date, add_months(roll, months + 3), currency)


Maturity = float | Dated


def years_between(start: date, end: date) -> float:
    return (end - start).days / DAYS_A_YEAR


def years(maturity: Maturity) -> float:
    return years_between(maturity.valuation_date, maturity.maturity) if isinstance(maturity, Dated) else maturity


def check_maturity(maturity: Maturity) -> None:
    if isinstance(maturity, Dated):
        if maturity.maturity <= maturity.valuation_date:
            message = f"{maturity.maturity} is not after the valuation_date; give a later maturity"
            raise PricingError(("maturity",), message)
    elif not 1e-6 <= maturity < math.inf:
        raise PricingError(("maturity",), "give a maturity after today: at least 0.000001 years")


@lru_cache(maxsize=8192)
def add_months(day: date, months: int) -> date:
    return day + relativedelta(months=months)


def add_weekdays(day: date, count: int) -> date:
    for _ in range(count):
        day = following(day + DAY)
    return day


def following(day: date, currency: str | None = None) -> date:
    """The first business day on or after `day`."""
    country = HOLIDAY_COUNTRIES.get(currency or "")
    while day.weekday() > 4 or (country and day in _holidays(country, day.year)):
        day += DAY
    return day


def modified_following(day: date) -> date:
    """The next weekday, or the one before if that falls in another month."""
    moved = following(day)
    return moved if moved.month == day.month else day - (day.weekday() - 4) * DAY


@lru_cache(maxsize=1024)
def _holidays(country: str, year: int) -> Container[date]:
    import holidays  # slow to import, and only two currencies need it

    return frozenset(holidays.country_holidays(country, years=year))
