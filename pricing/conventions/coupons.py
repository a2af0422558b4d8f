"""Bonds' coupons, for any number of bonds at once: their dates and sizes, and the interest accrued.

Coupon dates are never adjusted. Business days count only to settlement and ex dividend.
"""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple, cast

import numpy as np

from pricing.common.arrays import Array
from pricing.common.errors import PricingError
from pricing.conventions.business_days import business_days
from pricing.conventions.dates import DAYS_A_YEAR
from pricing.conventions.day_counts import BOND_BASIS, ICMA, year_fractions
from pricing.conventions.rolls import (
    MONTH_END,
    NO_DAY,
    Faults,
    Rolls,
    are_month_ends,
    as_date,
    days_of_month,
    months_of,
    ordinal,
    periods_in_years,
    spans,
)
from pricing.conventions.schedules import PAYMENTS_A_YEAR, Frequency, Schedule

ROUNDING = 1e-9  # of the face
_START_AND_END = np.array([[-1], [0]])


class CouponTerms(NamedTuple):
    """Those in which bonds on one basis may differ, under the names of their fields."""

    maturity: float | date
    coupon_frequency: Frequency
    issue_date: date | None = None
    first_coupon_date: date | None = None
    last_coupon_date: date | None = None
    settlement_days: int = 0
    ex_dividend_days: int = 0
    end_of_month: bool | None = None
    redemptions: tuple[tuple[date, float], ...] = ()  # shares of today's face


class CouponBasis(NamedTuple):
    today: date | None = None  # None for bonds in years
    currency: str | None = None
    day_count: str = "act/act"


class Coupons(NamedTuple):
    """The periods that end after settlement, in order of bond and time."""

    # [periods]
    bonds: Array
    starts: Array  # years from today
    ends: Array
    fractions: Array  # of a year's coupon; 0 if it has gone ex dividend
    street_times: Array  # from settlement to the end, by the bond's own day count
    outstanding: Array  # the share of today's face
    repaid: Array  # of that, at the end
    days: Array | None  # [2, periods]: the starts and ends as days, if the bonds are dated
    # [bonds]
    firsts: Array  # the place of the first period
    per_year: Array  # coupons
    accrued: Array  # of a year's coupon, as of settlement; below 0 ex dividend
    settles_in: Array  # years
    gone_today: Array  # the share of a year that the first period has accrued by today
    first_fractions: Array  # all that it accrues, even ex dividend
    faults: Faults

    @property
    def is_ex_dividend(self) -> bool:
        """Of a single bond."""
        return bool(self.fractions[0] != self.first_fractions[0])

    def schedule(self) -> Schedule:
        """Of a single bond."""
        starts, ends = ([], []) if self.days is None else (list(map(as_date, row)) for row in self.days.tolist())
        dates = tuple(zip(starts, ends, ends, strict=True))
        return Schedule(self.starts, self.ends, self.ends, self.fractions, float(self.accrued[0]), dates)


def coupons_of(terms: Sequence[CouponTerms], basis: CouponBasis) -> Coupons:
    return _DatedBonds(terms, basis, basis.today.toordinal()).coupons() if basis.today else _in_years(terms)


def _in_years(terms: Sequence[CouponTerms]) -> Coupons:
    maturities, per_year = np.array([(one.maturity, PAYMENTS_A_YEAR[one.coupon_frequency]) for one in terms]).T
    bonds, starts, ends = periods_in_years(maturities, per_year)
    firsts = bonds.searchsorted(np.arange(len(terms)))
    starts[firsts] = np.minimum(starts[firsts], 0)
    accrued = np.abs(starts[firsts] / (ends - starts)[firsts]) / per_year
    repaid = 1.0 * (ends == maturities[bonds])
    by_period = bonds, starts, ends, 1 / per_year[bonds], ends, np.ones(len(ends)), repaid, None
    return Coupons(*by_period, firsts, per_year, accrued, 0 * accrued, accrued, 1 / per_year, Faults())


def _as_numbers(terms: CouponTerms) -> tuple[int, ...]:
    maturity, frequency, issue, first, last, settlement_days, ex_dividend_days, end_of_month, _ = terms
    days = cast(date, maturity).toordinal(), ordinal(issue), ordinal(first), ordinal(last)
    month_ends = 0 if end_of_month is None else 1 if end_of_month else -1
    return *days, 12 // PAYMENTS_A_YEAR[frequency], settlement_days, ex_dividend_days, month_ends


class _DatedBonds:
    """Coupons are numbered as the dates of their `Rolls`, from 0 at the last regular one. Arrays are [bonds]."""

    def __init__(self, terms: Sequence[CouponTerms], basis: CouponBasis, today: int) -> None:
        self._terms = terms
        self._today = today
        self._day_count = ICMA if basis.day_count == "act/act" else basis.day_count
        self._calendar = business_days(basis.currency)
        columns = np.array(list(map(_as_numbers, terms))).T
        self._maturities, self._issues, self._first_coupons, last_coupons = columns[:4]
        months_apart, settlement_days, self._ex_dividend_days, month_ends = columns[4:]
        self._settlements = (
            self._calendar.after(today, settlement_days) if settlement_days.any() else today + settlement_days
        )
        self._finals = np.sign(last_coupons)  # the number of the last coupon: 1 if its period is odd
        anchors = np.where(self._finals, last_coupons, self._maturities)
        self._rolls, self._avoids_month_ends = self._rolled(anchors, months_apart, month_ends)
        self._faults = Faults()
        self._faults.add(
            self._settlements >= self._maturities,
            ("settlement_days",),
            lambda bond: (
                f"the trade would settle on {as_date(self._settlements[bond])}, when nothing is left to be paid; "
                "give fewer days"
            ),
        )
        self._faults.add(
            last_coupons >= self._maturities,
            ("last_coupon_date",),
            lambda bond: f"give the last regular coupon date, before the maturity {terms[bond].maturity}",
        )

    def _rolled(self, anchors: Array, months_apart: Array, month_ends: Array) -> tuple[Rolls, Array]:
        """With whether each shuns month ends. `month_ends` is 1 or −1 if the bond says yes or no, and otherwise 0."""
        known = np.array([anchors, np.where(self._first_coupons, self._first_coupons, anchors)])
        months = months_of(known)
        anchor_days, first_days = days_of_month(known, months)
        anchor_is_last, first_is_last = are_month_ends(known, months)
        on_month_ends = np.where(month_ends, month_ends > 0, first_is_last)
        if_last = np.where(on_month_ends, MONTH_END, np.maximum(anchor_days, first_days))
        roll_days = np.where(anchor_is_last, if_last, anchor_days)
        return Rolls(months[0], months_apart, roll_days), (month_ends < 0) | (anchor_is_last & (roll_days < MONTH_END))

    def _ends(self, bonds: Array, numbers: Array) -> Array:
        return np.where(numbers >= self._finals[bonds], self._maturities[bonds], self._rolls.of(bonds).at(numbers))

    def _first_numbers(self) -> Array:
        """Of the very first coupon, where the bond tells it. Elsewhere, of one that has passed."""
        issues, firsts, faults = self._issues, self._first_coupons, self._faults
        has_first = firsts != NO_DAY
        limits = np.where(has_first, firsts, self._maturities)
        faults.add(
            issues >= limits,
            ("issue_date",),
            lambda bond: f"give a day before the first coupon date, {as_date(limits[bond])}",
        )
        known = np.where(has_first, firsts - 1, np.where(issues, issues, self._today))
        numbers = np.minimum(self._rolls.latest(known) + 1, self._finals)
        before, after = self._ends(np.arange(len(numbers)), numbers + _START_AND_END)
        nearest = np.where((firsts - before <= after - firsts) & (before > issues), before, after)
        faults.add(
            has_first & (after != firsts),
            ("first_coupon_date",),
            lambda bond: (
                f"coupon dates step back from the maturity, and {as_date(firsts[bond])} is not one of them; the "
                f"nearest is {as_date(nearest[bond])}. For an odd last coupon, give last_coupon_date"
            ),
        )
        message = "the first coupon is still to come, and runs from issue; add issue_date"
        faults.add((firsts > self._settlements) & (issues == NO_DAY), ("issue_date",), lambda _: message)
        return np.asarray(numbers)

    def _fractions(self, bonds: Array, days: Array) -> Array:
        """`days` is [2, spans]: their starts and ends."""
        if self._day_count == ICMA:
            rolls = self._rolls.of(bonds)
            numbers = rolls.latest(days)
            early = rolls.at(numbers)
            shares = (days - early) / (rolls.at(numbers + 1) - early)
            return np.asarray((numbers[1] - numbers[0] + shares[1] - shares[0]) * rolls.months_apart / 12)
        fractions = year_fractions(self._day_count, days)
        if self._day_count == "30/360" and self._avoids_month_ends.any():  # February's last day then counts as it is
            return np.where(self._avoids_month_ends[bonds], year_fractions(BOND_BASIS, days), fractions)
        return fractions

    def _periods(self) -> tuple[Array, Array, Array]:
        """The bond of each, their days as [2, periods], and the place of each bond's first."""
        numbers = np.minimum(self._rolls.latest(self._settlements) + 1, self._finals)
        runs_from_issue = np.zeros(len(numbers), dtype=bool)
        if self._issues.any() or self._first_coupons.any():
            very_first = self._first_numbers()
            runs_from_issue = (self._issues != NO_DAY) & (very_first >= numbers)
            numbers = np.maximum(numbers, very_first)
        bonds, coupons = spans(numbers, self._finals)
        days = self._ends(bonds, coupons + _START_AND_END)
        firsts = bonds.searchsorted(np.arange(len(numbers)))
        days[0, firsts[runs_from_issue]] = self._issues[runs_from_issue]
        return bonds, days, firsts

    def coupons(self) -> Coupons:
        today, settlements = self._today, self._settlements
        bonds, days, firsts = self._periods()
        starts, ends = days.take(firsts, axis=1)
        earlier, later = np.minimum(starts, settlements), np.maximum(starts, settlements)
        # In one call: the periods, and the first one's spans to settlement, from there on, and to today.
        parts = np.array([[earlier, later, starts], [later, ends, np.maximum(starts, today)]]).reshape(2, -1)
        found = self._fractions(
            np.concatenate((bonds, *[np.arange(len(firsts))] * 3)), np.concatenate((days, parts), axis=1)
        )
        fractions, (to_settlement, to_come, gone_today) = found[: len(bonds)], found[len(bonds) :].reshape(3, -1)
        gone = np.where(starts <= settlements, to_settlement, -to_settlement)

        first_fractions = fractions[firsts]
        sums = fractions.cumsum()
        street_times = sums - (sums[firsts] - first_fractions + gone)[bonds]
        is_stuck = (street_times < ROUNDING) & (days[1] == self._maturities[bonds])  # by 30/360, from a 30th to a 31st
        street_times[is_stuck] = (self._maturities - settlements)[bonds[is_stuck]] / DAYS_A_YEAR
        accrued = np.maximum(gone, 0)
        if self._ex_dividend_days.any():
            is_ex = settlements >= self._calendar.before(ends, self._ex_dividend_days)
            accrued = np.where(is_ex, -to_come, accrued)
            fractions[firsts[is_ex]] = 0
        early, late = (days - today) / DAYS_A_YEAR
        by_period = bonds, early, late, fractions, street_times, *self._face(days[1], firsts), days
        settles_in = (settlements - today) / DAYS_A_YEAR
        per_year = 12 // self._rolls.months_apart
        return Coupons(*by_period, firsts, per_year, accrued, settles_in, gone_today, first_fractions, self._faults)

    def _face(self, ends: Array, firsts: Array) -> tuple[Array, Array]:
        """What is outstanding in each period, and what is repaid at its end."""
        outstanding = np.ones(len(ends))
        for bond in [bond for bond, terms in enumerate(self._terms) if terms.redemptions]:
            own = slice(*firsts[bond : bond + 2]) if bond + 1 < len(firsts) else slice(firsts[bond], None)
            try:
                outstanding[own] = self._sinking(bond, ends[own].tolist())
            except PricingError as error:
                self._faults.setdefault(bond, error.under())
        later = np.concatenate((outstanding[1:], [0]))
        later[firsts - 1] = 0
        return outstanding, outstanding - later

    def _sinking(self, bond: int, ends: list[int]) -> Array:
        """What has been repaid by today is no part of today's face. What is repaid by settlement goes to the seller."""
        repaid = np.zeros(len(ends) + 1)  # before the first period, and then at each end
        for position, (when, share) in enumerate(self._terms[bond].redemptions):
            if (day := when.toordinal()) in ends:
                repaid[ends.index(day) + 1] += share
            elif day > self._settlements[bond]:
                nearest = as_date(min(ends, key=lambda end: abs(end - day)))
                message = f"{when} is not a coupon date; the nearest that is still to come is {nearest}"
                raise PricingError(("redemptions", position, "at"), message)
            elif day > self._today:
                repaid[0] += share
        left = 1 - repaid.cumsum()
        if left[-2] < ROUNDING or left[-1] < -ROUNDING:
            message = "these repay all the face before the maturity, or more than all; give shares of today's face"
            raise PricingError(("redemptions",), f"{message}, and as maturity the day of the last")
        return left[:-1]
