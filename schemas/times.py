"""Times as fields, and the context that turns them into years within the limit on maturities."""

from datetime import date
from typing import Annotated, NamedTuple

from pricing.common.errors import LimitError, Location
from pricing.conventions import spellings
from pricing.conventions.calendar import Calendar
from pricing.conventions.dates import Maturity, years
from pricing.conventions.tenors import Tenor
from schemas.base import Reader
from schemas.limits import Limits

# "100Y" is a little over 100 years of 365 days, and a standard contract runs up to half a year past its tenor.
CALENDAR_SLACK = 0.6

_DATE_SCHEMA = {"type": "string", "format": "date"}
_DAY_SCHEMAS = [
    _DATE_SCHEMA | {"title": "Date"},
    {"type": "string", "title": "Tenor", "pattern": "^(ON|-?[0-9]{1,3}[DWMY])$"},
]
_YEARS_SCHEMA = {"type": "number", "title": "Years from today"}
Time = Annotated[spellings.Time, Reader(spellings.read_time, {"anyOf": [_YEARS_SCHEMA, *_DAY_SCHEMAS]})]
Day = Annotated[spellings.Time, Reader(spellings.read_time, {"anyOf": _DAY_SCHEMAS})]
Date = Annotated[date, Reader(spellings.read_date, _DATE_SCHEMA)]
Currency = Annotated[str, Reader(spellings.read_currency, {"type": "string", "pattern": "^[A-Za-z]{3}$"})]


class Context(NamedTuple):
    """What a request's parts need from the whole."""

    calendar: Calendar
    limits: Limits

    def horizon(self, time: Time, location: Location) -> float:
        """Years, from today up to the limit on maturities."""
        self.check_span(found := self.calendar.horizon(time, location), time, location)
        return found

    def maturity(self, time: Time, rolls: bool = False) -> Maturity:
        here = ("maturity",)
        if isinstance(time, Tenor):
            self.check_span(time.months / 12, time, here)
        found = self.calendar.maturity(time, rolls)
        if not (rolls and isinstance(time, Tenor)):
            self.check_span(years(found), time, here)
        return found

    def check_spans(self, holder: object, *fields: str) -> None:
        """Of times on either side of today."""
        for name in fields:
            if (time := getattr(holder, name)) is not None:
                self.check_span(abs(self.calendar.years(time, (name,))), time, (name,))

    def check_span(self, span: float, given: Time, location: Location) -> None:
        most = self.limits.max_maturity_years
        if span > most + (0 if isinstance(given, float) else CALENDAR_SLACK):
            message = f"{span:g} years is over the limit of {most:g} (max_maturity_years); give a nearer time"
            raise LimitError(location, message)
