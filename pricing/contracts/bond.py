"""Fixed-coupon bonds that can default."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import Literal, Self, cast, get_args

import numpy as np

from pricing.answers.answer import Figures
from pricing.claims.claims import Claims, Payments, Stream, Terms
from pricing.claims.profile import Profile
from pricing.common.arrays import Array
from pricing.common.errors import Location, Notice, require
from pricing.contracts.base import RECOVERY_BUMP, SIDE, Amount, Contract, Periods, Sizes, known_recovery, recovery_sign
from pricing.conventions.calendar import Calendar, GivenMaturity, read_maturity
from pricing.conventions.coupons import Coupons, CouponTerms, coupons_of
from pricing.conventions.dates import Dated
from pricing.conventions.day_counts import DAY_COUNTS
from pricing.conventions.schedules import PAYMENTS_A_YEAR, Frequency, Schedule
from pricing.conventions.spellings import read_currency, read_time
from pricing.conventions.tenors import Tenor
from pricing.credit.firms import NetworkFirm, QuotedFirm
from pricing.credit.roles import Party
from pricing.inputs.quantities import COUPON, MONEY, SHARE, WEEKDAYS
from pricing.inputs.readers import Choice, Readers, read_fields, read_name
from pricing.market.market import Market
from pricing.rates.models import RateModel
from pricing.rates.moments import discount_factors

# The legs, per unit of face and of coupon. Only recovery of par has the last.
FACE, COUPONS, RISKLESS_FACE, RISKLESS_COUPONS, AT_DEFAULT = range(5)
RecoveryOf = Literal["treasury", "par"]
BondDayCount = Literal["act/act", "30/360", "30e/360", "act/360", "act/365"]
FIELDS: Readers = {
    "issuer": read_name,
    "maturity": read_maturity,
    "recovery": SHARE,
    "face": MONEY,
    "coupon": COUPON,
    "coupon_frequency": Choice(*get_args(Frequency)),
    "recovery_of": Choice(*get_args(RecoveryOf)),
    "side": SIDE,
    "day_count": Choice(*DAY_COUNTS),
    "issue_date": read_time,
    "first_coupon_date": read_time,
    "settlement_days": WEEKDAYS,
    "currency": read_currency,
    "counterparty": read_name,
}
TREASURY_ON_QUOTES = Notice(
    "recovery_of_treasury",
    "recovery_of was left out, so a default recovers a share of each remaining payment when it is due. The issuer's "
    "CDS quotes assume a share of face at once. Give recovery_of as par to match them, or as treasury to keep this.",
)


class _LeftOut(str):
    """A default that can be told from the same word given on purpose."""


@dataclass(frozen=True, kw_only=True)
class Bond(Contract):
    """A fixed-coupon bond: `Bond(issuer="Acme", maturity="2031-06-30", coupon=0.05, recovery=0.4, recovery_of="par")`.

    On default it recovers a share of each remaining payment when due (`treasury`), or of face at once (`par`).
    `recovery` defaults to the issuer's. The fields from `day_count` to `settlement_days` need a dated maturity.
    """

    issuer: str
    maturity: GivenMaturity
    recovery: float | None = None
    face: float = 1.0
    coupon: float = 0.0
    coupon_frequency: Frequency = "semiannual"
    recovery_of: RecoveryOf = cast(RecoveryOf, _LeftOut("treasury"))  # noqa: RUF009 - text cannot change
    side: Literal["buy", "sell"] = "buy"
    day_count: BondDayCount = "act/act"
    issue_date: date | Tenor | str | None = None
    first_coupon_date: date | Tenor | str | None = None
    settlement_days: int = 0
    currency: str | None = None
    counterparty: str | None = None

    per_trade = frozenset(("counterparty", "issuer", "recovery", "face", "coupon", "side"))

    def __post_init__(self) -> None:
        read_fields(self, FIELDS)
        if isinstance(self.maturity, float):
            for name in ("day_count", "issue_date", "first_coupon_date", "settlement_days"):
                message = "only a dated bond takes this; give maturity as a date or tenor, or remove it"
                require(getattr(self, name) == getattr(Bond, name), name, message)
        for name in ("issue_date", "first_coupon_date"):
            require(not isinstance(day := getattr(self, name), float), name, "give a date or a tenor, not years")
            if isinstance(day, Tenor) and isinstance(self.maturity, Dated):
                object.__setattr__(self, name, Calendar(self.maturity.valuation_date).date(day, (name,)))
        if isinstance(self.maturity, Dated):
            coupons_of(self.terms())  # refuses dates that do not fit together

    def terms(self) -> CouponTerms:
        days = cast("tuple[date | None, date | None]", (self.issue_date, self.first_coupon_date))
        return CouponTerms(self.term, self.coupon_frequency, self.day_count, *days, self.settlement_days)

    @property
    def coupons(self) -> Coupons:
        return coupons_of(self.terms())

    @property
    def schedule(self) -> Schedule:
        """The coupon periods still to be paid, in years from today."""
        return self.coupons.schedule

    def in_market(self, market: Market) -> Self:
        super().in_market(market)
        return replace(self, recovery=market.recovery(self.issuer)) if self.recovery is None else self

    def notices(self, insured: Sequence[NetworkFirm]) -> list[Notice]:
        is_doubtful = isinstance(self.recovery_of, _LeftOut) and isinstance(insured[0], QuotedFirm)
        return [TREASURY_ON_QUOTES] if is_doubtful else []

    def insured(self) -> tuple[str, ...]:
        return (self.issuer,)

    def parties(self) -> tuple[Party, ...]:
        return (self.issuer,)

    def named(self) -> Sequence[tuple[Location, str]]:
        return [(("issuer",), self.issuer)]

    def claims(self) -> Claims:
        return _claims(self.terms(), self.coupon > 0, self.recovery_of == "par")

    def alike(self) -> Hashable:
        return super().alike(), self.coupon > 0, recovery_sign(known_recovery(self.recovery))

    def total(self, sizes: Sizes, figures: Figures) -> Amount:
        return sizes["sign"] * cast(Amount, figures["price"])

    def sizes(self) -> dict[str, float]:
        return {"sign": self.sign, "face": self.face, "coupon": self.coupon, "recovery": known_recovery(self.recovery)}

    def recovery_bumped(self) -> tuple[Self, float]:
        recovery = known_recovery(self.recovery)
        sign = recovery_sign(recovery)
        return replace(self, recovery=recovery + sign * RECOVERY_BUMP), sign

    def is_possible(self, legs: Sequence[Amount]) -> bool:
        return bool(np.less_equal(legs[FACE], legs[RISKLESS_FACE] * (1 + 1e-9)).all())

    def worth(self, sizes: Sizes, legs: Sequence[Amount], strike: Amount) -> Amount:
        return sizes["sign"] * sizes["face"] * _unit_prices(legs, sizes["coupon"], sizes["recovery"])[0]

    def figures(self, sizes: Sizes, legs: Sequence[Amount], rates: RateModel) -> Figures:
        face = sizes["face"]
        coupon = sizes["coupon"]
        schedule, street_times, settles_in = self.coupons
        count = PAYMENTS_A_YEAR[self.coupon_frequency]
        price, riskless = _unit_prices(legs, coupon, sizes["recovery"])
        risky_yield, riskless_yield = _yields(schedule.paid, schedule.fractions, coupon, np.array([price, riskless]))
        settled = price / float(discount_factors(rates, np.array([settles_in]))[0]) if settles_in else price
        street_force = risky_yield
        if street_times is not schedule.paid:
            (street_force,) = _yields(street_times, schedule.fractions, coupon, np.array([settled]))
        accrued = face * coupon * schedule.accrued
        return {
            "price": face * price,
            "default_free_price": face * riskless,
            "accrued": accrued,
            "clean_price": face * settled - accrued,
            "yield": risky_yield,
            "credit_spread": risky_yield - riskless_yield,
            "street_yield": count * np.expm1(street_force / count),
        }

    def periods(self, sizes: Sizes) -> Periods:
        schedule = self.coupons.schedule
        amounts = np.multiply.outer(schedule.fractions, sizes["face"] * sizes["coupon"])
        amounts[-1] += sizes["face"]
        return Periods(schedule, amounts, (0,))


@lru_cache(maxsize=512)
def _claims(terms: CouponTerms, has_coupons: bool, recovers_par: bool) -> Claims:
    schedule = coupons_of(terms).schedule
    count = len(schedule.paid) if has_coupons else 0
    paid = np.append(schedule.paid[:count], schedule.maturity)
    amounts = np.append(schedule.fractions[:count], 1)
    legs = np.append(np.full(count, COUPONS), FACE)
    payments = [Payments(legs, amounts, paid, {0: paid}), Payments(legs + RISKLESS_FACE, amounts, paid, {})]
    if not recovers_par:
        return Claims(AT_DEFAULT, payments)
    return Claims(AT_DEFAULT + 1, payments, [Stream(AT_DEFAULT, Profile.flat(schedule.maturity), Terms(0, ()))])


def _unit_prices(legs: Sequence[Amount], coupon: Amount, recovery: Amount) -> tuple[Amount, Amount]:
    """The price per unit of face, and the same without default."""
    promised = legs[FACE] + coupon * legs[COUPONS]
    riskless = legs[RISKLESS_FACE] + coupon * legs[RISKLESS_COUPONS]
    return promised + recovery * (legs[AT_DEFAULT] if len(legs) > AT_DEFAULT else riskless - promised), riskless


def _yields(times: Array, fractions: Array, coupon: Amount, prices: Array) -> Array:
    """Continuously compounded yields. The log price is convex in the yield, so Newton's method cannot stray."""
    log_prices = np.log(prices)
    yields: Array = -log_prices / times[-1]
    if not np.any(coupon):
        return yields
    flows = np.multiply.outer(coupon, fractions)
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
