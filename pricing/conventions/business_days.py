"""Business days in each currency's financial centre, on whole arrays of days as in `rolls`.

The standard CDS has its own holidays, in `dates`.
"""

from datetime import date
from functools import cache
from typing import Any, Literal

import numpy as np

from pricing.common.arrays import Array
from pricing.conventions.rolls import NUMPY_EPOCH

# By currency: how the `holidays` package names its calendar.
CALENDARS: dict[str, dict[str, Any]] = {
    "USD": {"market": "USGS"},
    "EUR": {"market": "XECB"},
    "GBP": {"country": "GB", "subdiv": "ENG"},
    "JPY": {"country": "JP", "categories": ("public", "bank")},
    "CHF": {"country": "CH", "subdiv": "Stadt Zurich"},  # the canton's list lacks 2 January
    "AUD": {"country": "AU", "subdiv": "NSW", "categories": ("public", "bank")},
}
Roll = Literal["following", "preceding", "modifiedfollowing"]


class BusinessDays:
    def __init__(self, holidays: list[date], years: range | None) -> None:
        self._calendar = np.busdaycalendar(holidays=holidays)
        self.years = years  # for which its holidays are known, if it has any

    def _moved(self, days: Array | int, counts: Array | int, roll: Roll) -> Array:
        dates = np.asarray(days - NUMPY_EPOCH, np.int64).view("M8[D]")
        return np.asarray(np.busday_offset(dates, counts, roll, busdaycal=self._calendar).view(np.int64) + NUMPY_EPOCH)

    def adjusted(self, days: Array | int) -> Array:
        """Modified following."""
        return self._moved(days, 0, "modifiedfollowing")

    def following(self, days: Array | int) -> Array:
        return self._moved(days, 0, "following")

    def after(self, days: Array | int, counts: Array | int) -> Array:
        """With a count of 0, the day itself, even if it is a holiday."""
        return np.maximum(self._moved(days, counts, "preceding"), days)

    def before(self, days: Array | int, counts: Array | int) -> Array:
        return np.minimum(self._moved(days, -counts, "following"), days)

    def around(self, first: int, last: int) -> Array:
        """All from the one on or before the first day, to the one on or after the last."""
        days = np.arange(int(self._moved(first, 0, "preceding")), int(self.following(last)) + 1)
        return np.asarray(days[np.is_busday((days - NUMPY_EPOCH).view("M8[D]"), busdaycal=self._calendar)])


def _listed(currency: str) -> Any:
    import holidays  # slow to import, and most requests need none

    terms = CALENDARS[currency]
    listing = holidays.financial_holidays if "market" in terms else holidays.country_holidays
    known = listing(**terms)
    return listing(**terms, years=range(known.start_year, known.end_year + 1), language="en_US")


@cache
def _business_days(currency: str | None) -> BusinessDays:
    if currency is None:
        return BusinessDays([], None)
    listed = _listed(currency)
    # No SOFR is published on Good Friday, even in the years in which the bond market opens.
    further = _listed("EUR").get_named("Good Friday") if currency == "USD" else []
    return BusinessDays([*listed, *further], range(listed.start_year, listed.end_year + 1))


def business_days(currency: str | None) -> BusinessDays:
    """Any other currency has weekends alone."""
    return _business_days(currency if currency in CALENDARS else None)
