"""Turns dates and tenors into years and maturities, once today is known."""

from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from pricing.common.errors import Location, PricingError
from pricing.conventions.dates import Dated, Maturity, add_months, check_maturity, years_between
from pricing.conventions.spellings import Time, read_time
from pricing.conventions.tenors import Tenor

# What a caller may give as a maturity. All but the first two need a valuation date.
GivenMaturity = float | Dated | date | Tenor | str


class Calendar(NamedTuple):
    valuation_date: date | None = None
    currency: str | None = None

    def today(self, location: Location) -> date:
        if self.valuation_date is None:
            raise PricingError(location, "a date or tenor needs valuation_date; add it, or give a number of years")
        return self.valuation_date

    def date(self, time: date | Tenor, location: Location) -> date:
        today = self.today(location)
        return add_months(today, time.months) + timedelta(time.days) if isinstance(time, Tenor) else time

    def years(self, time: Time, location: Location) -> float:
        if isinstance(time, float | int):
            return time
        return years_between(self.today(location), self.date(time, location))

    def horizon(self, time: Time, location: Location) -> float:
        if (span := self.years(time, location)) < 0:
            raise PricingError(location, "this lies in the past; give today or a later time")
        return span

    def maturity(self, given: GivenMaturity, rolls: bool = False) -> Maturity:
        """Years stay years, and a date or tenor becomes a date. On a CDS a tenor `rolls` to the market's date."""
        if isinstance(given, float | int):
            return given
        if not isinstance(given, Dated):
            return _dated(self, read_time(given), rolls)
        if self.valuation_date not in (None, given.valuation_date):
            message = f"its valuation date is {given.valuation_date}, and the market's is {self.valuation_date}"
            raise PricingError(("maturity",), f"{message}; give them the same one")
        return given


@lru_cache(maxsize=4096)
def _dated(calendar: Calendar, time: Time, rolls: bool) -> Maturity:
    here = ("maturity",)
    maturity: Maturity
    if isinstance(time, float | int):
        maturity = time
    elif not isinstance(time, Tenor):
        maturity = Dated(calendar.today(here), time, calendar.currency)
    elif not rolls:
        maturity = Dated(calendar.today(here), calendar.date(time, here), calendar.currency).made_from(time)
    elif time.days:
        raise PricingError(here, "a standard contract's tenor is in months or years, such as 6M; or give a date")
    else:
        maturity = Dated.standard(calendar.today(here), time.months, calendar.currency)
    check_maturity(maturity)
    return maturity


def read_maturity(value: object) -> GivenMaturity:
    """A date or tenor stays as it is until a market gives it a valuation date."""
    maturity = value if isinstance(value, Dated) else read_time(value)
    if isinstance(maturity, float | Dated):
        try:
            check_maturity(maturity)
        except PricingError as error:
            raise PricingError((), error.message) from None
    return maturity


def known(maturity: GivenMaturity) -> Maturity:
    """A maturity that needs no more from a market."""
    return maturity if isinstance(maturity, float | Dated) else Calendar().maturity(maturity)
