"""What rate swaps pay in each period, for any number of them at once.

With P today's discount factors, the floating coupon of a period that ends at e and is paid at p is worth

    (A·P(t)/P(e) − 1 + margin × the index's fraction)·P(p).

A is what 1 is known to have grown to by t. For a period that is still to begin, A is 1 and t is its start.
"""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import SAME_TIME
from pricing.common.arrays import Array
from pricing.common.errors import Notice
from pricing.contracts.floating import (
    DOUBTFUL_MARGIN,
    NOT_BEGUN,
    OR_FIXINGS,
    RATE_UNITS,
    UNDER_WAY,
    IndexGrowth,
)
from pricing.conventions.business_days import business_days
from pricing.conventions.currencies import SwapConvention
from pricing.conventions.dates import DAYS_A_YEAR
from pricing.conventions.doubts import holidays_unknown
from pricing.conventions.fixings import Fixings, gap_message
from pricing.conventions.rolls import Faults
from pricing.conventions.swap_periods import SwapPeriods, SwapTerms, swap_periods
from pricing.market.rate_checks import HIGHEST_LIKELY_RATE

COUPON_LEFT_OUT = Notice(
    "coupon_left_out",
    "A period has ended and is not yet paid. Its floating rate is not known, so both its legs are left out. "
    "Give the market its fixings, and the swap its start_date.",
)


class SwapBasis(NamedTuple):
    """What swaps that are worked out together have in common."""

    today: date | None  # None for swaps in years
    convention: SwapConvention
    currency: str | None  # whose business days have fixings


class SwapCoupons(NamedTuple):
    """Per unit of notional. Arrays are [periods]. A period that is left out pays nothing."""

    periods: SwapPeriods
    fixed: Array  # per unit of the fixed rate
    margins: Array
    growth: IndexGrowth  # A, t and e, with no time before today
    left_out: Array  # the swaps that have such a period
    faults: Faults

    def notices(self, basis: SwapBasis) -> dict[int, tuple[Notice, ...]]:
        """By swap, for those that have any."""
        notices: dict[int, tuple[Notice, ...]] = dict.fromkeys(self.left_out.tolist(), (COUPON_LEFT_OUT,))
        swaps, starts, ends, *_ = self.periods
        known_for = np.minimum(self.growth.times, ends) - starts
        is_doubtful = np.abs(self.growth.amounts - 1) > HIGHEST_LIKELY_RATE * known_for + SAME_TIME
        is_doubtful |= np.abs(self.margins) > DOUBTFUL_MARGIN * (ends - starts)
        for swap in set(swaps[is_doubtful].tolist()):
            notices[swap] = (*notices.get(swap, ()), RATE_UNITS)
        currency = basis.convention.holidays
        if (days := self.periods.days) is not None and days.size and (known := business_days(currency).years):
            first, last = date(known[0], 1, 1).toordinal(), date(known[-1], 12, 31).toordinal()
            if days[0].min() < first or days[2].max() > last:
                for swap in set(swaps[(days[0] < first) | (days[2] > last)].tolist()):
                    notices[swap] = (*notices.get(swap, ()), holidays_unknown(currency, known))
        return notices


def swap_coupons(terms: Sequence[SwapTerms], basis: SwapBasis, fixings: Fixings | None) -> SwapCoupons:
    today, convention, _ = basis
    periods = swap_periods(terms, today, convention)
    swaps, starts, ends, _, fractions, _, faults = periods
    margins, own_fixings, so_far = np.array([one[-3:] for one in terms], dtype=float).T  # NaN where none is given
    a_year = DAYS_A_YEAR / convention.index_days if today else 1.0
    growth = IndexGrowth(np.ones(len(swaps)), np.maximum(starts, 0), np.maximum(ends, 0))
    margins = margins[swaps] * (ends - starts) * a_year
    coupons = SwapCoupons(periods, fractions, margins, growth, swaps[:0], Faults(faults))
    begun = (starts <= SAME_TIME).nonzero()[0]
    has_own = np.isfinite(np.fmax(own_fixings, so_far))
    if not (len(begun) or has_own.any()):
        return coupons

    has_none_begun = np.bincount(swaps[begun], minlength=len(terms)) == 0
    for name, rates in ("fixing", own_fixings), ("compounded_so_far", so_far):
        coupons.faults.add(has_none_begun & np.isfinite(rates), (name,), lambda _: NOT_BEGUN)
    is_own = has_own[swaps[begun]] & (np.diff(swaps[begun], append=-1) != 0)  # a swap's own rate is its latest period's
    own = begun[is_own]
    is_fixed = np.isfinite(own_fixings[swaps[own]])
    growth.times[own] = np.where(is_fixed, growth.ends[own], 0)
    years = np.where(is_fixed, ends[own], np.minimum(ends[own], 0)) - starts[own]
    growth.amounts[own] += np.fmax(own_fixings, so_far)[swaps[own]] * years * a_year
    past = begun[~is_own & (starts[begun] < -SAME_TIME)]
    return _with_past(coupons, past, terms, basis, fixings) if len(past) else coupons


def _with_past(
    coupons: SwapCoupons, past: Array, terms: Sequence[SwapTerms], basis: SwapBasis, fixings: Fixings | None
) -> SwapCoupons:
    """`past` has the periods that began before today, and have no rate of their own."""
    swaps, _, ends, _, _, days, _ = coupons.periods
    today, convention, currency = basis
    # Without its start, a swap may never have had the period before the one under way.
    is_known = np.array([bool(fixings) and not terms[swap].has_unknown_start for swap in swaps[past].tolist()])
    if fixings and today and days is not None and is_known.any():
        known, past = past[is_known], past[~is_known]
        growth, until, gaps = fixings.compounded(days[:2, known], today, currency, convention.index_days)
        coupons.growth.amounts[known] = growth
        coupons.growth.times[known] = np.maximum(until - today.toordinal(), 0) / DAYS_A_YEAR
        first_gaps = dict(zip(swaps[known][gaps > 0][::-1].tolist(), gaps[gaps > 0][::-1].tolist(), strict=True))
        has_gap = np.bincount(swaps[known], gaps, len(terms)) > 0
        coupons.faults.add(has_gap, ("fixing",), lambda swap: gap_message(first_gaps[swap], currency))
    is_under_way = np.bincount(swaps[past], ends[past] > SAME_TIME, len(terms)) > 0
    coupons.faults.add(is_under_way, ("fixing",), lambda _: OR_FIXINGS if today else UNDER_WAY)
    is_paid = np.ones(len(swaps))
    is_paid[past] = 0
    return coupons._replace(fixed=coupons.fixed * is_paid, margins=coupons.margins * is_paid, left_out=swaps[past])
