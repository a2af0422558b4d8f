"""Single dates, and the business days of the standard CDS. Time is days after the valuation date over 365."""

import math
from calendar import monthrange
from collections.abc import Container
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pricing.common.errors import PricingError, within
from pricing.conventions.rolls import Rolls, as_date, months_of
from pricing.conventions.spellings import read_currency, read_date
from pricing.conventions.tenors import Tenor, parse_tenor
from pricing.inputs.readers import WholeNumber, optional

DAYS_KEPT = 16_384  # a large book asks for the same dates again and again
DAYS_A_YEAR = 365  # ACT/365F, the ISDA standard model's measure of time
DAY = timedelta(days=1)
HOLIDAY_COUNTRIES = {"USD": "US", "JPY": "JP"}
TENOR_MONTHS = WholeNumber(-12_000, 12_000)
SEMIANNUAL_ROLLS_FROM = date(2015, 12, 20)


class _Dates(NamedTuple):
    valuation_date: date
    maturity: date
    currency: str | None = None


class Dated(_Dates):
    """A maturity given as a date: `Dated(date(2026, 11, 17), "2031-12-20", "USD")`.

    On a CDS it makes the standard contract, and `currency` picks its holidays.
    """

    tenor: Tenor | None = None  # that it was made from

    def __new__(cls, valuation_date: date | str, maturity: date | str, currency: str | None = None) -> "Dated":
        if isinstance(maturity, str) and parse_tenor(maturity):
            message = "a CDS and a bond read a tenor differently; call Dated.standard, or give the contract the tenor"
            raise PricingError(("maturity",), f"{message} and the Market its valuation_date")
        days = within(("valuation_date",), read_date, valuation_date), within(("maturity",), read_date, maturity)
        return super().__new__(cls, *days, within(("currency",), optional(read_currency), currency))

    def made_from(self, tenor: Tenor) -> "Dated":
        copy = Dated(*self)
        copy.tenor = tenor
        return copy

    @staticmethod
    def standard(valuation_date: date | str, months: int | str, currency: str | None = None) -> "Dated":
        """The maturity of the standard CDS with a tenor of so many months, or with one such as `"5Y"`."""
        today = within(("valuation_date",), read_date, valuation_date)
        tenor = parse_tenor(months) if isinstance(months, str) else None
        months = within(("months",), TENOR_MONTHS, tenor.months if tenor and not tenor.days else months)
        roll = add_months(today.replace(day=20), -(today.month % 3))
        if roll > today:
            roll = add_months(roll, -3)
        if today >= SEMIANNUAL_ROLLS_FROM and roll.month in (6, 12):
            roll = add_months(roll, -3)
        return Dated(today, add_months(roll, months + 3), currency).made_from(Tenor(months, 0))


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


def add_months(day: date, months: int, roll_day: int | None = None) -> date:
    """On the same day of the month, or on `roll_day`; or on the month's last, if it is too short for that."""
    return _day_in(12 * day.year + day.month - 1 + months, roll_day or day.day)


@lru_cache(maxsize=DAYS_KEPT)
def _day_in(months: int, wanted: int) -> date:
    """`months` counts from the year 0."""
    year, month = divmod(months, 12)
    return date(year, month + 1, wanted if wanted <= 28 else min(wanted, monthrange(year, month + 1)[1]))


def is_month_end(day: date) -> bool:
    return (day + DAY).day == 1


def periods_back(last: date, months: int, until: date) -> tuple[date, date, int]:
    """The first two of `dates_back`, and how many periods they all make, without finding the rest."""
    count = max((12 * (last.year - until.year) + last.month - until.month) // months, 1)
    count += _months_back(last, months * count) > until
    return _months_back(last, months * count), _months_back(last, months * (count - 1)), count


def roll_day_of(last: date) -> int:
    """A month end rolls to month ends."""
    return 31 if last.day >= 28 and is_month_end(last) else last.day


def _months_back(last: date, months: int) -> date:
    return add_months(last, -months, roll_day_of(last))


def dates_back(last: date, months: int, until: date) -> list[date]:
    """Rising dates so many months apart, from one on or before `until`. They are month ends if the last is."""
    rolls = Rolls(months_of(np.array(last.toordinal())), np.array(months), np.array(roll_day_of(last)))
    first = min(int(rolls.latest(np.array(until.toordinal()))), 0)
    return list(map(as_date, rolls.at(np.arange(first, 1))))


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


@lru_cache(maxsize=8)
def holiday_years(currency: str | None) -> range | None:
    """The years for which a currency's holidays are known, if it has any. Outside them the package lists none."""
    if not (country := HOLIDAY_COUNTRIES.get(currency or "")):
        return None
    import holidays

    known = holidays.country_holidays(country)
    return range(known.start_year, known.end_year + 1)


@lru_cache(maxsize=1024)
def _holidays(country: str, year: int) -> Container[date]:
    import holidays  # slow to import, and only two currencies need it

    return frozenset(holidays.country_holidays(country, years=year))
