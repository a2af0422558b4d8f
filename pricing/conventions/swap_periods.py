"""The periods of an overnight index swap. Dated, they follow the conventions of the OIS quotes."""

from bisect import bisect_right
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import SAME_TIME
from pricing.common.errors import require
from pricing.conventions.dates import DAY, DAYS_A_YEAR, Dated, Maturity, dates_back, modified_following
from pricing.conventions.day_counts import ACTUAL_DAYS_A_YEAR, DAY_COUNTS
from pricing.conventions.ois import swap_dates
from pricing.conventions.schedules import PAYMENTS_A_YEAR, Frequency, Schedule, period_ends
from pricing.conventions.tenors import Tenor


class SwapPeriods(NamedTuple):
    """Those that end after today."""

    schedule: Schedule
    gone: float  # the share of a year that the first has accrued by today


def _in_years(maturity: float, frequency: Frequency, start: float | None) -> SwapPeriods:
    ends = period_ends(maturity, frequency)
    whole = float(ends[0]) - 1 / PAYMENTS_A_YEAR[frequency]
    first = whole if start is None else max(start, whole)
    ends = ends[ends > first + SAME_TIME]
    require(bool(len(ends)), "start_date", "give a time before the maturity")
    starts = np.append(first, ends[:-1])
    return SwapPeriods(Schedule(starts, ends, ends, ends - starts), max(-first, 0))


def _dated(term: Dated, tenor: Tenor | None, frequency: Frequency, start: date | None, day_count: str) -> SwapPeriods:
    today, maturity, _ = term
    months = 12 // PAYMENTS_A_YEAR[frequency]
    if tenor and start:
        dates = swap_dates(start, tenor, months)
    else:
        require(start is None or start < maturity, "start_date", f"give a day before the maturity, {maturity}")
        # A week more, as a date may move to either side of today.
        unadjusted = dates_back(maturity, months, max(start or date.min, today - 7 * DAY), maturity.day)
        dates = list(map(modified_following, unadjusted[bisect_right(unadjusted, start or date.min) :]))
        if start and unadjusted[0] <= start:
            dates = [modified_following(start) if start == unadjusted[0] else start, *dates]
        dates = sorted(set(dates))
    require(
        len(dates) > 1 and dates[-1] > today,
        "maturity",
        f"the swap ends on {dates[-1]}, with nothing left to pay; give a later one",
    )
    dates = dates[max(bisect_right(dates, today) - 1, 0) :]
    fraction = DAY_COUNTS[day_count]
    days = np.fromiter(map(date.toordinal, dates), float) - today.toordinal()
    times = days / DAYS_A_YEAR
    if day_count in ACTUAL_DAYS_A_YEAR:
        fractions = (days[1:] - days[:-1]) / ACTUAL_DAYS_A_YEAR[day_count]
    else:
        fractions = np.array(list(map(fraction, dates, dates[1:])))
    periods = tuple(zip(dates, dates[1:], dates[1:], strict=False))
    gone = fraction(dates[0], today) if dates[0] < today else 0.0
    return SwapPeriods(Schedule(times[:-1], times[1:], times[1:], fractions, dates=periods), gone)


@lru_cache(maxsize=1024)
def swap_periods(
    maturity: Maturity, tenor: Tenor | None, frequency: Frequency, start: date | float | None, day_count: str
) -> SwapPeriods:
    """A tenor runs from the start. Otherwise periods step back from the maturity; with no start, all are whole."""
    if isinstance(maturity, Dated):
        return _dated(maturity, tenor, frequency, start if isinstance(start, date) else None, day_count)
    return _in_years(maturity, frequency, None if isinstance(start, date) else start)
