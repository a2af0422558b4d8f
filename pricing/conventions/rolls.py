"""Dates as columns: the one generator of schedules, for any number of trades at once.

A day is its `date.toordinal()`, and a month is counted from January of the year 1. Arrays are whole numbers.
"""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.errors import Location, PricingError

NO_DAY = 0  # ordinals start at 1
NUMPY_EPOCH = date(1970, 1, 1).toordinal()
# Roll days beside 1 to 30. An IMM date is the third Wednesday.
MONTH_END, IMM = 31, 32
WEDNESDAY = 3  # as a day's remainder by 7
FIRST_DAYS = np.arange("0001-01", "10000-02", dtype="M8[M]").astype("M8[D]").astype(np.int64) + NUMPY_EPOCH
# Months are of 28 kinds, by their length and their first weekday. For each, the day of the month of every roll.
_KINDS = 7 * (np.diff(FIRST_DAYS) - 28) + FIRST_DAYS[:-1] % 7
_ROLLED = np.array(
    [
        [*np.minimum(np.arange(IMM), length), 15 + (WEDNESDAY - weekday) % 7]
        for length in range(28, 32)
        for weekday in range(7)
    ]
)
_EVES = FIRST_DAYS - 1  # the day before each month's first
_LAST_DAYS = _EVES[1:]


def ordinal(day: date | None) -> int:
    return day.toordinal() if day else NO_DAY


def as_date(day: int | Array) -> date:
    return date.fromordinal(int(day))


def months_of(days: Array) -> Array:
    return _LAST_DAYS.searchsorted(days)


def days_of_month(days: Array, months: Array) -> Array:
    """From 1 to 31."""
    return np.asarray(days - _EVES[months])


def are_month_ends(days: Array, months: Array) -> Array:
    return np.asarray(days == _LAST_DAYS[months])


def days_in(months: Array, roll_days: Array) -> Array:
    """The roll day of each month, or its last day if it is too short for that."""
    return np.asarray(_EVES[months] + _ROLLED[_KINDS[months], roll_days])


class Rolls(NamedTuple):
    """Regular dates before any adjustment, numbered from 0 in the anchor's month. Arrays are [trades]."""

    anchor_months: Array
    months_apart: Array
    roll_days: Array

    def of(self, trades: Array) -> "Rolls":
        return Rolls(self.anchor_months[trades], self.months_apart[trades], self.roll_days[trades])

    def at(self, numbers: Array) -> Array:
        return days_in(self.anchor_months + numbers * self.months_apart, self.roll_days)

    def latest(self, days: Array) -> Array:
        """The number of the last date on or before each day."""
        numbers = (months_of(days) - self.anchor_months) // self.months_apart
        return np.asarray(numbers - (self.at(numbers) > days))


def spans(firsts: Array, lasts: Array) -> tuple[Array, Array]:
    """For each trade in turn, all numbers from its first to its last: the trade of each, and the number."""
    counts = np.maximum(lasts - firsts + 1, 0)
    trades = np.arange(len(counts)).repeat(counts)
    return trades, np.arange(len(trades)) + (lasts + 1 - counts.cumsum())[trades]


def period_counts(maturities: Array | float, per_year: Array | int) -> Array:
    """Of periods that step back from maturities in years, to one that has begun."""
    return np.asarray(np.maximum(np.ceil(maturities * per_year - 1e-9), 1), np.intp)


def periods_in_years(maturities: Array, per_year: Array) -> tuple[Array, Array, Array]:
    """Whole periods that step back from each maturity, to one that has begun: the trade, start and end of each."""
    counts = period_counts(maturities, per_year)
    trades, numbers = spans(1 - counts, 0 * counts)
    starts, ends = maturities[trades] + (numbers + np.array([[-1], [0]])) / per_year[trades]
    return trades, starts, ends


class Faults(dict[int, PricingError]):
    """By trade, the first fault found. The periods of such a trade mean nothing."""

    def add(self, is_faulty: Array, location: Location, message: Callable[[int], str]) -> None:
        for trade in is_faulty.nonzero()[0].tolist():
            if trade not in self:
                self[trade] = PricingError(location, message(trade))

    def raise_any(self) -> None:
        for error in self.values():
            raise error.under()
