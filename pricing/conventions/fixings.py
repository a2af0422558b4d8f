"""The overnight rate's past, compounded over any period. A fixing holds until the next business day."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.errors import PricingError
from pricing.conventions.business_days import business_days
from pricing.conventions.rolls import NO_DAY, as_date
from pricing.conventions.spellings import read_date
from pricing.inputs.quantities import RATE
from pricing.inputs.readers import read_pairs


class Compounded(NamedTuple):
    """Arrays are [periods]."""

    growth: Array  # of 1
    until: Array  # the day to which that is known: the period's end, or the first business day from today on
    gaps: Array  # the first day whose fixing is missing, or NO_DAY


class Fixings(Mapping[date, float]):
    def __init__(self, rates: dict[date, float]) -> None:
        self._rates = rates

    def __getitem__(self, day: date) -> float:
        return self._rates[day]

    def __iter__(self) -> Iterator[date]:
        return iter(self._rates)

    def __len__(self) -> int:
        return len(self._rates)

    def compounded(self, periods: Array, today: date, currency: str | None, index_days: int) -> Compounded:
        """`periods` is [2, periods]: their starts, which are before today, and their ends.

        One that starts or ends on a holiday takes its share of the fixing that holds then.
        """
        starts, ends = periods
        calendar = business_days(currency)
        ends = np.minimum(ends, calendar.following(today.toordinal()))
        days = calendar.around(int(starts.min()), int(ends.max()))
        rates = np.array([self._rates.get(day, np.nan) for day in map(date.fromordinal, days[:-1].tolist())])
        first = days.searchsorted(starts, side="right") - 1  # the first and last fixing of each period
        last = days.searchsorted(ends) - 1
        missing = np.append(np.flatnonzero(np.isnan(rates)), len(rates))
        first_missing = missing[missing.searchsorted(first)]

        daily = np.nan_to_num(rates) / index_days
        logs = np.append(0, np.log1p(daily * np.diff(days)).cumsum())
        head = 1 + daily[first] * (np.minimum(days[first + 1], ends) - starts)
        middle = np.exp(logs[np.maximum(last, first + 1)] - logs[first + 1])
        tail = 1 + daily[last] * (ends - days[last]) * (last > first)
        return Compounded(head * middle * tail, ends, np.where(first_missing <= last, days[first_missing], NO_DAY))


def gap_message(day: int, currency: str | None) -> str:
    message = f"the market's fixings have no rate for {as_date(day)}, which this trade needs; add it there"
    if business_days(currency).years is None:
        return f"{message}. If that is a holiday, give a currency with known holidays, or repeat the rate before it"
    return message


def read_fixings(value: object) -> Fixings:
    if isinstance(value, Fixings):
        return value
    rates: dict[date, float] = {}
    for given, rate in read_pairs(value):
        try:
            if (day := read_date(given)) in rates:
                raise PricingError((), "an earlier entry has the same date; keep one of the two")
            rates[day] = RATE(rate)
        except PricingError as error:
            raise error.under(str(given)[:40]) from None
    return Fixings(rates)
