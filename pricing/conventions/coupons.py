"""A bond's coupons: their dates and sizes, and the interest accrued."""

from bisect import bisect_left, bisect_right
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.errors import PricingError
from pricing.conventions.dates import (
    DAYS_A_YEAR,
    Dated,
    Maturity,
    add_months,
    add_weekdays,
    dates_back,
    is_month_end,
    weekdays_before,
    years_between,
)
from pricing.conventions.day_counts import DAY_COUNTS, DayCount, thirty_bond_basis
from pricing.conventions.schedules import PAYMENTS_A_YEAR, Frequency, Schedule, period_ends


class CouponTerms(NamedTuple):
    maturity: Maturity
    frequency: Frequency
    day_count: str = "act/act"
    issue_date: date | None = None
    first_coupon_date: date | None = None
    settlement_days: int = 0
    ex_dividend_days: int = 0
    end_of_month: bool | None = None
    last_coupon_date: date | None = None
    redemptions: tuple[tuple[date, float], ...] = ()  # shares of today's face


class Coupons(NamedTuple):
    """The periods that end after settlement."""

    schedule: Schedule  # its `accrued` is as of settlement, and below 0 ex dividend. That coupon's fraction is then 0
    street_times: Array  # from settlement to each payment, by the bond's own day count
    outstanding: Array  # the share of the face in each period
    settles_in: float = 0.0  # years
    gone_today: float = 0.0  # the share of a year that the first period has accrued by today
    first_fraction: float = 0.0  # all that it accrues, even ex dividend

    @property
    def repaid(self) -> Array:
        """At the end of each period."""
        repaid = self.outstanding.copy()
        repaid[:-1] -= self.outstanding[1:]
        return repaid


@lru_cache(maxsize=1024)
def coupons_of(terms: CouponTerms) -> Coupons:
    if isinstance(terms.maturity, Dated):
        return _dated(terms, terms.maturity)
    count = PAYMENTS_A_YEAR[terms.frequency]
    ends = period_ends(terms.maturity, terms.frequency)
    edges = np.append(min(ends[0] - 1 / count, 0), ends)
    accrued = abs(float(edges[0] / (edges[1] - edges[0]))) / count
    schedule = Schedule(edges[:-1], ends, ends, np.full(len(ends), 1 / count), accrued)
    return Coupons(schedule, ends, np.ones(len(ends)), 0.0, accrued, 1 / count)


def _roll_day(terms: CouponTerms, anchor: date) -> int:
    """The day of the month on which coupons fall, where the month is long enough."""
    first = terms.first_coupon_date
    if not is_month_end(anchor):
        return anchor.day
    shows_otherwise = first is not None and not is_month_end(first)
    if terms.end_of_month or (terms.end_of_month is None and not shows_otherwise):
        return 31
    return max(anchor.day, first.day) if first else anchor.day


def _regular_dates(terms: CouponTerms, maturity: date, earliest: date) -> list[date]:
    """Evenly spaced, from on or before `earliest` to on or after the maturity."""
    months = 12 // PAYMENTS_A_YEAR[terms.frequency]
    anchor = terms.last_coupon_date or maturity
    if terms.last_coupon_date and anchor >= maturity:
        raise PricingError(("last_coupon_date",), f"give the last regular coupon date, before the maturity {maturity}")
    roll_day = _roll_day(terms, anchor)
    dates = dates_back(anchor, months, earliest, roll_day)
    while dates[-1] < maturity:
        dates.append(add_months(dates[-1], months, roll_day))
    return dates


def _day_count(terms: CouponTerms, regular: list[date]) -> DayCount:
    anchor = terms.last_coupon_date or regular[-1]
    avoids_month_ends = terms.end_of_month is False or (is_month_end(anchor) and _roll_day(terms, anchor) < 31)
    if terms.day_count == "30/360" and avoids_month_ends:
        return thirty_bond_basis
    if terms.day_count != "act/act":
        return DAY_COUNTS[terms.day_count]

    def icma(start: date, end: date) -> float:
        around = regular[max(bisect_right(regular, start) - 1, 0) : bisect_left(regular, end) + 1]
        shares = [(min(end, late) - max(start, early)) / (late - early) for early, late in pairwise(around)]
        return sum(shares) / PAYMENTS_A_YEAR[terms.frequency]

    return icma


def _outstanding(terms: CouponTerms, ends: list[date]) -> Array:
    outstanding = np.ones(len(ends))
    for position, (day, share) in enumerate(terms.redemptions):
        if day not in ends:
            nearest = min(ends, key=lambda end: abs(end - day))
            message = f"{day} is not a coupon date that is still to come; the nearest is {nearest}"
            raise PricingError(("redemptions", position, "at"), message)
        outstanding[ends.index(day) + 1 :] -= share
    if outstanding[-1] < 1e-9 or sum(share for _, share in terms.redemptions) > 1 + 1e-9:
        message = "these repay all the face before the maturity, or more than all; give shares of today's face"
        raise PricingError(("redemptions",), f"{message}, and as maturity the day of the last")
    return outstanding


def _dated(terms: CouponTerms, term: Dated) -> Coupons:
    today, maturity, _ = term
    settlement = add_weekdays(today, terms.settlement_days)
    if settlement >= maturity:
        message = f"the trade would settle on {settlement}, when nothing is left to be paid; give fewer days"
        raise PricingError(("settlement_days",), message)
    regular = _regular_dates(
        terms, maturity, min(filter(None, (settlement, terms.issue_date, terms.first_coupon_date)))
    )
    last = terms.last_coupon_date
    edges = _period_edges(terms, [*[day for day in regular if day <= last], maturity] if last else regular, settlement)
    edges = edges[max(bisect_right(edges, settlement) - 1, 0) :]
    start, *ends = edges
    fraction = _day_count(terms, regular)
    if terms.day_count == "act/act" and len(ends) > 2:  # only the first and the last can be odd
        inner = [1 / PAYMENTS_A_YEAR[terms.frequency]] * (len(ends) - 2)
        fractions = np.array([fraction(start, ends[0]), *inner, fraction(*edges[-2:])])
    else:
        fractions = np.array(list(map(fraction, edges, ends)))
    gone = fraction(start, settlement) if start <= settlement else -fraction(settlement, start)
    street_times = fractions.cumsum() - gone
    if street_times[-1] <= 0:  # by 30/360, no time passes from the 30th to the 31st
        street_times[-1] = years_between(settlement, maturity)
    accrued = max(gone, 0)
    first_fraction = float(fractions[0])
    if terms.ex_dividend_days and settlement >= weekdays_before(ends[0], terms.ex_dividend_days):
        accrued = -fraction(max(start, settlement), ends[0])
        fractions[0] = 0
    times = (np.fromiter(map(date.toordinal, edges), float) - today.toordinal()) / DAYS_A_YEAR
    schedule = Schedule(
        times[:-1], times[1:], times[1:], fractions, accrued, tuple(zip(edges, ends, ends, strict=False))
    )
    gone_today = gone if today == settlement else fraction(start, today) if start < today else 0.0
    outstanding = _outstanding(terms, ends)
    return Coupons(
        schedule, street_times, outstanding, years_between(today, settlement), max(gone_today, 0), first_fraction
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
        raise PricingError(("first_coupon_date",), f"{message}. For an odd last coupon, give last_coupon_date")
    if issue:
        return [issue, *[day for day in regular if day > issue and day >= (first or issue)]]
    if first and first > settlement:
        raise PricingError(("issue_date",), "the first coupon is still to come, and runs from issue; add issue_date")
    return regular
