"""A bond's coupons: their dates and sizes, and the interest accrued."""

from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.errors import PricingError
from pricing.conventions.dates import Dated, Maturity, add_weekdays, dates_back, years_between
from pricing.conventions.day_counts import DAY_COUNTS
from pricing.conventions.schedules import PAYMENTS_A_YEAR, Frequency, Schedule, period_ends


class CouponTerms(NamedTuple):
    maturity: Maturity
    frequency: Frequency
    day_count: str = "act/act"
    issue_date: date | None = None
    first_coupon_date: date | None = None
    settlement_days: int = 0


class Coupons(NamedTuple):
    """Those that are paid after settlement."""

    schedule: Schedule  # its `accrued` is as of settlement
    street_times: Array  # from settlement to each payment, by the bond's own day count
    settles_in: float = 0.0  # years


@lru_cache(maxsize=256)
def coupons_of(terms: CouponTerms) -> Coupons:
    if isinstance(terms.maturity, Dated):
        return _dated(terms, terms.maturity)
    count = PAYMENTS_A_YEAR[terms.frequency]
    ends = period_ends(terms.maturity, terms.frequency)
    edges = np.append(min(ends[0] - 1 / count, 0), ends)
    accrued = abs(float(edges[0] / (edges[1] - edges[0]))) / count
    return Coupons(Schedule(edges[:-1], ends, ends, np.full(len(ends), 1 / count), accrued), ends)


def _dated(terms: CouponTerms, term: Dated) -> Coupons:
    today = term.valuation_date
    maturity = term.maturity
    count = PAYMENTS_A_YEAR[terms.frequency]
    settlement = add_weekdays(today, terms.settlement_days)
    issue = terms.issue_date
    if settlement >= maturity:
        message = f"the trade would settle on {settlement}, when nothing is left to be paid; give fewer days"
        raise PricingError(("settlement_days",), message)
    regular = dates_back(maturity, 12 // count, min(filter(None, (settlement, issue, terms.first_coupon_date))))
    edges = _period_edges(terms, regular, settlement)
    periods = [(start, end) for start, end in pairwise(edges) if end > settlement]

    def fraction(start: date, end: date) -> float:
        if terms.day_count != "act/act":
            return DAY_COUNTS[terms.day_count](start, end)
        overlaps = [
            ((min(end, late) - max(start, early)).days, (late - early).days)
            for early, late in pairwise(regular)
            if early < end and late > start
        ]
        return sum(days / whole for days, whole in overlaps) / count

    is_even = terms.day_count == "act/act"
    fractions = np.array(
        [1 / count if is_even and number else fraction(*period) for number, period in enumerate(periods)]
    )
    start = periods[0][0]
    gone = (
        fraction(start, settlement)
        if start < settlement
        else -fraction(settlement, start)
        if start > settlement
        else 0.0
    )
    street_times = fractions.cumsum() - gone
    if street_times[-1] <= 0:  # by 30/360, no time passes from the 30th to the 31st
        street_times[-1] = years_between(settlement, maturity)
    starts, ends = np.array([[years_between(today, day) for day in period] for period in periods]).T
    dates = tuple([(first, last, last) for first, last in periods])
    return Coupons(
        Schedule(starts, ends, ends, fractions, max(gone, 0), dates), street_times, years_between(today, settlement)
    )


def _period_edges(terms: CouponTerms, regular: list[date], settlement: date) -> list[date]:
    """The issue date, if it is known, and then each coupon date."""
    issue = terms.issue_date
    first = terms.first_coupon_date
    if issue and issue >= (first or regular[-1]):
        raise PricingError(("issue_date",), f"give a day before the first coupon date, {first or regular[-1]}")
    if first and first not in regular:
        nearest = min([day for day in regular if not issue or day > issue], key=lambda day: abs(day - first))
        message = f"coupon dates step back from the maturity, and {first} is not one of them; the nearest is {nearest}"
        raise PricingError(("first_coupon_date",), message)
    if issue:
        return [issue, *[day for day in regular if day > issue and day >= (first or issue)]]
    if first and first > settlement:
        raise PricingError(("issue_date",), "the first coupon is still to come, and runs from issue; add issue_date")
    return regular
