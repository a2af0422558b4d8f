"""Premium and coupon schedules, in years from today."""

from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from pricing.claims.profile import Profile
from pricing.common.arrays import Array
from pricing.conventions.dates import DAY, DAYS_A_YEAR, Dated, Maturity, add_months, add_weekdays, following
from pricing.conventions.rolls import period_counts

Frequency = Literal["monthly", "quarterly", "semiannual", "annual"]
AnyFrequency = Literal["monthly", "quarterly", "semiannual", "annual", "continuous"]
PAYMENTS_A_YEAR: dict[str, int] = {"monthly": 12, "quarterly": 4, "semiannual": 2, "annual": 1}


class Schedule(NamedTuple):
    starts: Array  # the first may lie in the past
    ends: Array  # the payer must be alive then
    paid: Array
    fractions: Array  # of a year's coupon
    accrued: float = 0.0  # of a year's coupon, by today
    dates: tuple[tuple[date, date, date], ...] = ()  # each period's start, end and payment
    settlement: date | None = None  # a standard contract's

    @property
    def maturity(self) -> float:
        return float(self.ends[-1])

    def accrual(self) -> Profile:
        """The premium, per unit of coupon, that is due on a default at each time."""
        edges = np.append(max(self.starts[0], 0), self.ends)
        slope, head_start = (DAYS_A_YEAR / 360, 0.5 / 360) if self.settlement else (1.0, 0.0)
        return Profile.from_start(
            edges, slope * (edges[:-1] - self.starts) + head_start, np.full(len(self.ends), slope)
        )


def period_ends(maturity: float, frequency: str) -> Array:
    per_year = PAYMENTS_A_YEAR[frequency]
    return maturity - np.arange(int(period_counts(maturity, per_year)) - 1, -1, -1) / per_year


@lru_cache(maxsize=128)
def premium_schedule(maturity: Maturity, frequency: AnyFrequency, start: date | None = None) -> Schedule:
    """Periods step back from the maturity, and the first may be short. A continuous premium has one period."""
    if isinstance(maturity, Dated):
        return _standard_schedule(maturity, start)
    ends = np.array([maturity], dtype=float) if frequency == "continuous" else period_ends(maturity, frequency)
    starts = np.append(0, ends[:-1])
    return Schedule(starts, ends, ends, ends - starts)


def _standard_schedule(term: Dated, start: date | None) -> Schedule:
    """The standard CDS. A date means the end of that day, so a period runs from the eve of its first day."""
    today, maturity, currency = term
    step_in = today + DAY
    coupons = [following(add_months(maturity, -3), currency)]
    while coupons[-1] > step_in:
        coupons.append(following(add_months(maturity, -3 * (len(coupons) + 1)), currency))
    coupons.reverse()
    if start and start > coupons[0]:
        coupons = [start, *[day for day in coupons if day > start]]
    last_days = [*[day - DAY for day in coupons[1:]], maturity]
    dates = tuple(zip(coupons, last_days, [*coupons[1:], following(maturity, currency)], strict=True))
    first, last, paid = np.array([[(day - today).days for day in period] for period in dates]).T
    return Schedule(
        starts=(first - 1) / DAYS_A_YEAR,
        ends=last / DAYS_A_YEAR,
        paid=paid / DAYS_A_YEAR,
        fractions=(last - first + 1) / 360,
        accrued=max((step_in - coupons[0]).days, 0) / 360,
        dates=dates,
        settlement=add_weekdays(today, 3),
    )
