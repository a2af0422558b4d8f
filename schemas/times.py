"""Times as people give them (years, dates and tenors), and the context that turns them into years."""

import re
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

from pricing import Dated, PricingError
from pricing.conventions.dates import Maturity, add_months, years, years_between
from pricing.conventions.tenors import Tenor, parse_tenor
from pricing.errors import LimitError, Location
from schemas.base import Reader, invalid, shown
from schemas.quantities import as_number

DATE = re.compile(
    r"(\d{4})([-/])(\d\d?)\2(\d\d?)(?:[T ]0?0:00(?::00(?:\.0+)?)? ?(?:Z|[+-]\d\d:?\d\d)?)?", re.ASCII | re.I
)
FIRST_YEAR, LAST_YEAR = 1800, 2400
FARTHEST_YEARS = 1000
# "100Y" is a little over 100 years of 365 days, and a standard contract runs up to half a year past its tenor.
CALENDAR_SLACK = 0.6


def _as_date(text: str) -> date | None:
    if match := DATE.fullmatch(text.strip()):
        with suppress(ValueError):
            day = date(int(match[1]), int(match[3]), int(match[4]))
            return day if FIRST_YEAR <= day.year <= LAST_YEAR else None
    return None


@lru_cache(maxsize=4096)
def _from_text(text: str) -> float | date | Tenor | None:
    if (tenor := parse_tenor(text)) is not None and abs(tenor.months) <= 12 * FARTHEST_YEARS:
        return tenor
    return _as_date(text) or as_number(text)


def _read_time(value: Any) -> float | date | Tenor:
    found = _from_text(value) if type(value) is str and len(value) < 50 else as_number(value)
    if found is None:
        raise invalid(f"give a number of years, a date as YYYY-MM-DD, or a tenor such as 6M or 5Y, not {shown(value)}")
    if type(found) is float and abs(found) > FARTHEST_YEARS:
        message = f"{found:g} years is past the limit of {FARTHEST_YEARS} on any time; write a date as YYYY-MM-DD"
        raise invalid(message, "limit_exceeded")
    return found


def _read_date(value: Any) -> date:
    if type(value) is str and (day := _as_date(value)):
        return day
    raise invalid(
        f"give a date from {FIRST_YEAR} to {LAST_YEAR} as YYYY-MM-DD, with no time of day, not {shown(value)}"
    )


_DATE_SCHEMA = {"type": "string", "format": "date"}
_TIME_SCHEMA = {
    "anyOf": [
        {"type": "number", "title": "Years from today"},
        _DATE_SCHEMA | {"title": "Date"},
        {"type": "string", "title": "Tenor", "pattern": "^(ON|-?[0-9]{1,3}[DWMY])$"},
    ]
}
Time = Annotated[float | date | Tenor, Reader(_read_time, _TIME_SCHEMA)]
Date = Annotated[date, Reader(_read_date, _DATE_SCHEMA)]


class Context(NamedTuple):
    """What a request's parts need from the whole."""

    valuation_date: date | None
    currency: str | None
    max_maturity_years: float

    def today(self, location: Location) -> date:
        if self.valuation_date is None:
            raise PricingError(location, "a date or tenor needs valuation_date; add it, or give a number of years")
        return self.valuation_date

    def _date(self, time: date | Tenor, location: Location) -> date:
        today = self.today(location)
        return time if isinstance(time, date) else add_months(today, time.months) + timedelta(time.days)

    def years(self, time: Time, location: Location) -> float:
        return time if isinstance(time, float) else years_between(self.today(location), self._date(time, location))

    def horizon(self, time: Time, location: Location) -> float:
        """Years, from today up to the limit on maturities."""
        found = self.years(time, location)
        if found < 0:
            raise PricingError(location, "this lies in the past; give today or a later time")
        self.check_span(found, time, location)
        return found

    def maturity(self, time: Time) -> Maturity:
        """Years stay years; a date or tenor becomes a date."""
        here = ("maturity",)
        found = time if isinstance(time, float) else Dated(self.today(here), self._date(time, here), self.currency)
        self.check_span(years(found), time, here)
        return found

    @lru_cache(maxsize=1024)  # noqa: B019 - a context is a small value, and a book repeats its few maturities
    def cds_maturity(self, time: Time) -> Maturity:
        """As `maturity`, but a tenor runs to the market's roll date."""
        if not isinstance(time, Tenor):
            return self.maturity(time)
        here = ("maturity",)
        if time.days:
            raise PricingError(here, "a standard contract's tenor is in months or years, such as 6M; or give a date")
        self.check_span(time.months / 12, time, here)
        return Dated.standard(self.today(here), time.months, self.currency)

    def whole_months(self, time: Time) -> float:
        """A maturity in years, where so many calendar months count as so many twelfths."""
        found = self.maturity(time)
        if isinstance(found, Dated):
            start, end, _ = found
            months = 12 * (end.year - start.year) + end.month - start.month
            if add_months(start, months) == end:
                return months / 12
        return years(found)

    def check_span(self, span: float, given: Time, location: Location) -> None:
        most = self.max_maturity_years
        if span > most + (0 if isinstance(given, float) else CALENDAR_SLACK):
            message = f"{span:g} years is over the limit of {most:g} (max_maturity_years); give a nearer time"
            raise LimitError(location, message)
