"""Fixed-coupon bonds that can default."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, Self, get_args

import numpy as np

from pricing.answer import Figures
from pricing.arrays import Array
from pricing.claims import Claims, Payments, Profile, Stream, Terms
from pricing.contracts.base import (
    Amount,
    Contract,
    Periods,
    bump_recovery,
    check_choice,
    check_positive,
    check_recovery,
    column,
)
from pricing.conventions.dates import Maturity, check_maturity
from pricing.conventions.schedules import Frequency, Schedule, coupon_schedule
from pricing.credit.roles import Party
from pricing.errors import Location, require
from pricing.rates.models import RateModel

# The legs, per unit of face and of coupon. Only recovery of par has the last.
FACE, COUPONS, RISKLESS_FACE, RISKLESS_COUPONS, AT_DEFAULT = range(5)
FREQUENCIES = get_args(Frequency)


@dataclass(frozen=True, kw_only=True)
class Bond(Contract):
    """On default it recovers a share of each remaining payment when due (`treasury`), or of face at once (`par`)."""

    issuer: str
    maturity: Maturity
    recovery: float
    face: float = 1.0
    coupon: float = 0.0
    coupon_frequency: Frequency = "semiannual"
    recovery_of: Literal["treasury", "par"] = "treasury"

    def __post_init__(self) -> None:
        check_maturity(self.maturity)
        check_recovery(self.recovery)
        check_positive(self.face, "face")
        require(0 <= self.coupon < math.inf, "coupon", "give a yearly rate of 0 or more")
        check_choice(self.coupon_frequency, "coupon_frequency", FREQUENCIES)
        check_choice(self.recovery_of, "recovery_of", ("treasury", "par"))

    @property
    def schedule(self) -> Schedule:
        return coupon_schedule(self.maturity, self.coupon_frequency)

    def insured(self) -> tuple[str, ...]:
        return (self.issuer,)

    def parties(self) -> tuple[Party, ...]:
        return (self.issuer,)

    def named(self) -> Sequence[tuple[Location, str]]:
        return [(("issuer",), self.issuer)]

    def claims(self) -> Claims:
        return _claims(self.maturity, self.coupon_frequency, self.coupon > 0, self.recovery_of == "par")

    def alike(self) -> Hashable:
        return Bond, self.maturity, self.coupon_frequency

    def recovery_bumped(self) -> tuple[Self, float]:
        return bump_recovery(self)

    def is_possible(self, legs: Sequence[float]) -> bool:
        return legs[FACE] <= legs[RISKLESS_FACE] * (1 + 1e-9)

    def worth(self, legs: Sequence[Amount], strike: Amount) -> Amount:
        return self.face * _unit_prices(legs, self.coupon, self.recovery)[0]

    @classmethod
    def figures(cls, trades: Sequence[Self], legs: Sequence[Amount], rates: RateModel) -> Figures:
        face, coupon, schedule = column(trades, "face"), column(trades, "coupon"), trades[0].schedule
        price, riskless = _unit_prices(legs, coupon, column(trades, "recovery"))
        risky_yield, riskless_yield = _yields(schedule, coupon, np.array([price, riskless]))
        accrued = face * coupon * schedule.accrued
        return {
            "price": face * price,
            "default_free_price": face * riskless,
            "accrued": accrued,
            "clean_price": face * price - accrued,
            "yield": risky_yield,
            "credit_spread": risky_yield - riskless_yield,
        }

    def periods(self) -> Periods:
        amounts = self.face * self.coupon * self.schedule.fractions
        amounts[-1] += self.face
        return Periods(self.schedule, amounts, (0,))


@lru_cache(maxsize=512)
def _claims(maturity: Maturity, frequency: Frequency, has_coupons: bool, recovers_par: bool) -> Claims:
    schedule = coupon_schedule(maturity, frequency)
    count = len(schedule.paid) * has_coupons
    paid, amounts = np.append(schedule.paid[:count], schedule.maturity), np.append(schedule.fractions[:count], 1)
    legs = np.append(np.full(count, COUPONS), FACE)
    payments = [Payments(legs, amounts, paid, {0: paid}), Payments(legs + RISKLESS_FACE, amounts, paid, {})]
    streams = [Stream(AT_DEFAULT, Profile.flat(schedule.maturity), Terms(0, ()))] * recovers_par
    return Claims(AT_DEFAULT + recovers_par, payments, streams)


def _unit_prices(legs: Sequence[Amount], coupon: Amount, recovery: Amount) -> tuple[Amount, Amount]:
    """The price per unit of face, and the same without default."""
    promised, riskless = legs[FACE] + coupon * legs[COUPONS], legs[RISKLESS_FACE] + coupon * legs[RISKLESS_COUPONS]
    return promised + recovery * (legs[AT_DEFAULT] if len(legs) > AT_DEFAULT else riskless - promised), riskless


def _yields(schedule: Schedule, coupon: Amount, prices: Array) -> Array:
    """Continuously compounded yields. The log price is convex in the yield, so Newton's method cannot stray."""
    log_prices = np.log(prices)
    times = schedule.paid
    yields: Array = -log_prices / times[-1]
    if not np.any(coupon):
        return yields
    flows = np.multiply.outer(coupon, schedule.fractions)
    flows[..., -1] += 1
    log_flows = np.log(flows)
    for _ in range(60):
        exponents = log_flows - yields[..., None] * times
        largest = exponents.max(axis=-1)
        values = np.exp(exponents - largest[..., None])
        total = values.sum(axis=-1)
        step = (np.log(total) + largest - log_prices) * total / (values @ times)
        yields = yields + step
        if not (np.abs(step) > 1e-8).any():
            break
    return yields
