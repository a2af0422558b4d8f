"""The periods of overnight index swaps, for any number of them at once."""

from collections.abc import Sequence
from datetime import date
from typing import Literal, NamedTuple, cast

import numpy as np

from pricing.claims.claims import SAME_TIME
from pricing.common.arrays import Array
from pricing.conventions.business_days import BusinessDays, business_days
from pricing.conventions.currencies import SwapConvention
from pricing.conventions.dates import DAYS_A_YEAR, add_months
from pricing.conventions.day_counts import ICMA, year_fractions
from pricing.conventions.rolls import (
    IMM,
    MONTH_END,
    NO_DAY,
    Faults,
    Rolls,
    as_date,
    days_in,
    days_of_month,
    months_of,
    ordinal,
    periods_in_years,
    spans,
)
from pricing.conventions.schedules import PAYMENTS_A_YEAR, Frequency
from pricing.conventions.spellings import Time
from pricing.conventions.tenors import Tenor

Roll = int | Literal["month_end", "imm"]
ROLL_DAYS: dict[Roll | None, int] = {None: 0, "month_end": MONTH_END, "imm": IMM} | {day: day for day in range(1, 32)}
LONGEST_IN_DAYS = 371  # a tenor of days or weeks up to this has one period
LONGEST_LAG = 62  # days, which hold the longest payment lag and an adjustment
_START_AND_END = np.array([[0], [1]])


class SwapTerms(NamedTuple):
    """Those in which swaps on one convention may differ, under the names of their fields."""

    maturity: Time
    start_date: Time | None = None
    frequency: Frequency = "annual"
    roll: Roll | None = None
    margin: float = 0.0
    fixing: float | None = None
    compounded_so_far: float | None = None

    @property
    def has_unknown_start(self) -> bool:
        """It is under way, and so its periods are taken to be whole."""
        has_rate = self.fixing is not None or self.compounded_so_far is not None
        return self.start_date is None and has_rate and not isinstance(self.maturity, Tenor)


class SwapPeriods(NamedTuple):
    """Those that are paid after today, in order of swap and time. Arrays are [periods]."""

    swaps: Array
    starts: Array  # years from today
    ends: Array
    paid: Array
    fractions: Array  # of a year, on the fixed leg
    days: Array | None  # [3, periods]: the same three times as days, if the swaps are dated
    faults: Faults


def _in_years(terms: Sequence[SwapTerms]) -> SwapPeriods:
    maturities, starts, per_year = np.array(
        [
            (one.maturity, -np.inf if one.has_unknown_start else one.start_date or 0, PAYMENTS_A_YEAR[one.frequency])
            for one in terms
        ]
    ).T
    faults = Faults()
    faults.add(starts >= maturities - SAME_TIME, ("start_date",), lambda _: "give a time before the maturity")
    swaps, early, ends = periods_in_years(maturities, per_year)
    kept = ends > starts[swaps] + SAME_TIME
    swaps, early, ends = swaps[kept], np.maximum(early, starts[swaps])[kept], ends[kept]
    return SwapPeriods(swaps, early, ends, ends, ends - early, None, faults)


def _moved(day: int, tenor: Tenor) -> int:
    return add_months(as_date(day), tenor.months).toordinal() + tenor.days


def _as_numbers(terms: SwapTerms, spot: int, calendar: BusinessDays) -> tuple[int, int, int, int, int]:
    """Its start, its maturity or else its tenor in months, the months between payments, and its roll day if given."""
    maturity, given_start, frequency, roll, *_ = terms
    months_apart = 12 // PAYMENTS_A_YEAR[frequency]
    if isinstance(given_start, Tenor):
        start = int(calendar.adjusted(_moved(spot, given_start)))
    else:
        start = ordinal(cast("date | None", given_start)) or (NO_DAY if terms.has_unknown_start else spot)
    if not isinstance(maturity, Tenor):
        return start, cast(date, maturity).toordinal(), 0, months_apart, ROLL_DAYS[roll]
    if not maturity.days:
        return start, start, maturity.months, months_apart, ROLL_DAYS[roll]
    is_one_period = not maturity.months and maturity.days <= LONGEST_IN_DAYS
    end = int(calendar.following(_moved(start, maturity)))
    return start, end, 0, 24 if is_one_period else months_apart, ROLL_DAYS[roll]


def _rolls_of_tenors(starts: Array, calendar: BusinessDays) -> Array:
    """The start's day; or on the market's conventions month ends, if it is its month's last business day."""
    months = months_of(starts)
    is_last = calendar.adjusted(starts) == calendar.adjusted(days_in(months, np.array(MONTH_END)))
    return np.where(is_last & (calendar.years is not None), MONTH_END, days_of_month(starts, months))


def _rolls(ends: Array, months_apart: Array, given: Array, calendar: BusinessDays, faults: Faults) -> Rolls:
    """`ends` is [2, swaps]: the start and the maturity, either of which may have been adjusted already."""
    months = months_of(ends)
    start_days, maturity_days = days_of_month(ends, months)
    choices = np.array([given, 0 * given + MONTH_END, maturity_days, start_days, 0 * given + IMM])
    fits_start, fits_maturity = calendar.adjusted(days_in(months[:, None], choices)) == calendar.adjusted(ends)[:, None]
    is_chosen = fits_start & fits_maturity & ((months[1] - months[0]) % months_apart == 0)
    is_chosen[0] = is_given = given > 0
    roll_days = np.where(is_chosen.any(axis=0), is_chosen.argmax(axis=0).choose(choices), maturity_days)
    has_short_last = is_given & ~fits_maturity[0]
    message = "neither the start nor the maturity falls on this roll; correct it, or leave it out"
    faults.add(has_short_last & ~fits_start[0], ("roll",), lambda _: message)
    return Rolls(np.where(has_short_last, months[0], months[1]), months_apart, roll_days)


def _dated(terms: Sequence[SwapTerms], today: int, convention: SwapConvention) -> SwapPeriods:
    calendar = business_days(convention.holidays)
    spot = int(calendar.after(today, convention.spot_lag))
    if convention.holidays:  # ISDA's curve starts even on a weekend
        spot = int(calendar.following(spot))
    starts, maturities, tenors, months_apart, roll_days = np.array(
        [_as_numbers(one, spot, calendar) for one in terms]
    ).T
    has_start = starts != NO_DAY
    starts = np.where(has_start, starts, maturities)
    if (has_tenor := tenors != 0).any():
        roll_days = np.where(has_tenor & (roll_days == 0), _rolls_of_tenors(starts, calendar), roll_days)
        maturities = np.where(has_tenor, days_in(months_of(starts) + tenors, roll_days), maturities)
    faults = Faults()
    faults.add(
        has_start & (starts >= maturities),
        ("start_date",),
        lambda swap: f"give a day before the maturity, {as_date(maturities[swap])}",
    )
    ends = np.array([starts, maturities])
    rolls = _rolls(ends, months_apart, roll_days, calendar, faults)
    first_days, last_days = calendar.adjusted(ends)
    first_days[starts == spot] = spot

    ends[0] = np.maximum(starts * has_start, today - LONGEST_LAG)
    swaps, numbers = spans(*rolls.latest(ends))
    unadjusted = rolls.of(swaps).at(numbers + _START_AND_END)
    regular = calendar.adjusted(unadjusted)
    is_cut = unadjusted <= (starts * has_start)[swaps]
    edges = np.minimum(np.where(is_cut, first_days[swaps], regular), last_days[swaps])
    paid = calendar.after(edges[1], convention.payment_lag)
    kept = ((edges[1] > edges[0]) & (paid > today)).nonzero()[0]
    swaps, days = swaps[kept], np.vstack((edges, paid))[:, kept]
    faults.add(
        np.bincount(swaps, minlength=len(terms)) == 0,
        ("maturity",),
        lambda swap: f"the swap ends on {as_date(last_days[swap])}, with nothing left to pay; give a later one",
    )
    if convention.day_count == ICMA:
        fractions = (days[1] - days[0]) / (regular[1] - regular[0])[kept] * months_apart[swaps] / 12
    else:
        fractions = year_fractions(convention.day_count, days[:2])
    early, late, paid = (days - today) / DAYS_A_YEAR
    return SwapPeriods(swaps, early, late, paid, fractions, days, faults)


def swap_periods(terms: Sequence[SwapTerms], today: date | None, convention: SwapConvention) -> SwapPeriods:
    """Periods step back from the maturity, and the first may be short. Swaps in years have no `today`."""
    return _dated(terms, today.toordinal(), convention) if today else _in_years(terms)
