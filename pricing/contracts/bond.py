"""Bonds, with fixed or floating coupons."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import Literal, Self, cast, get_args

import numpy as np

from pricing.answers.answer import Figures
from pricing.claims.claims import Claims, Payments, Stream, Terms
from pricing.claims.profile import Profile
from pricing.common.arrays import Array
from pricing.common.errors import Location, Notice, PricingError, require, within
from pricing.contracts.base import (
    RECOVERY_BUMP,
    SIDE,
    Amount,
    Contract,
    LeftOut,
    Periods,
    Sizes,
    known_recovery,
    recovery_sign,
)
from pricing.contracts.bond_yields import BondFlows, yield_figures
from pricing.contracts.floating import FirstPeriod, Floating, IndexGrowth, Running, read_floating, under_way
from pricing.conventions.calendar import Calendar, GivenMaturity, read_maturity
from pricing.conventions.coupons import CouponBasis, Coupons, CouponTerms, coupons_of
from pricing.conventions.currencies import index_days
from pricing.conventions.dates import Dated
from pricing.conventions.day_counts import DayCount, read_day_count
from pricing.conventions.rolls import ordinal
from pricing.conventions.schedules import Frequency, Schedule
from pricing.conventions.spellings import Time, read_currency, read_time
from pricing.conventions.tenors import Tenor
from pricing.credit.firms import NetworkFirm, QuotedFirm
from pricing.credit.roles import Party
from pricing.inputs.quantities import BOND_PRICE, BUSINESS_DAYS, COUPON, MONEY, SHARE
from pricing.inputs.readers import (
    Choice,
    Readers,
    copy_with,
    each,
    read_fields,
    read_flag,
    read_name,
    read_pairs,
    set_fields,
)
from pricing.market.market import Market
from pricing.rates.models import RateModel

# The legs, per unit of face and of coupon or margin. Only a floating bond has the last four.
FACE, COUPONS, RISKLESS_FACE, RISKLESS_COUPONS, AT_DEFAULT = range(5)
INDEX_ADDED, INDEX_TAKEN, RISKLESS_INDEX_ADDED, RISKLESS_INDEX_TAKEN = range(5, 9)
DAYS = "issue_date", "first_coupon_date", "last_coupon_date"
ONLY_DATED = "day_count", *DAYS, "settlement_days", "ex_dividend_days", "end_of_month", "redemptions"
RecoveryOf = Literal["treasury", "par"]


def _read_redemptions(value: object) -> tuple[tuple[Time, float], ...]:
    pairs = read_pairs(value) if hasattr(value, "items") else each(each(lambda cell: cell))(value)
    if any(len(pair) != 2 for pair in pairs):
        raise PricingError((), "give pairs of a coupon date and the share of today's face that is repaid then")
    return tuple(
        [
            (within((row, "at"), read_time, day), within((row, "value"), SHARE, share))
            for row, (day, share) in enumerate(pairs)
        ]
    )


FIELDS: Readers = {
    "issuer": read_name,
    "maturity": read_maturity,
    "recovery": SHARE,
    "face": MONEY,
    "coupon": COUPON,
    "coupon_frequency": Choice(*get_args(Frequency)),
    "recovery_of": Choice(*get_args(RecoveryOf)),
    "side": SIDE,
    "day_count": read_day_count,
    "issue_date": read_time,
    "first_coupon_date": read_time,
    "settlement_days": BUSINESS_DAYS,
    "ex_dividend_days": BUSINESS_DAYS,
    "end_of_month": read_flag,
    "last_coupon_date": read_time,
    "redemptions": _read_redemptions,
    "market_price": BOND_PRICE,
    "floating": read_floating,
    "currency": read_currency,
    "counterparty": read_name,
}
_USUAL_DAY_COUNT = cast(DayCount, LeftOut("act/act"))
TREASURY_ON_QUOTES = Notice(
    "recovery_of_treasury",
    "recovery_of was left out, so a default recovers a share of each remaining payment when it is due. The issuer's "
    "CDS quotes assume a share of face at once. Give recovery_of as par to match them, or as treasury to keep this.",
)


@dataclass(frozen=True, kw_only=True)
class Bond(Contract):
    """A bond: `Bond(issuer="Acme", maturity="2031-06-30", coupon=0.05, recovery=0.4, recovery_of="par")`.

    On default it recovers a share of each remaining payment when due (`treasury`), or of face at once (`par`).
    `recovery` defaults to the issuer's. `floating` takes the place of `coupon`. A clean `market_price`, per 100,
    adds its yield, z-spread and basis.

    A dated bond also takes a `day_count`, which is act/act or if it floats its currency's; an `issue_date` and a
    `first_coupon_date`; business days to settlement, and ex dividend; whether a month-end maturity makes coupons at the
    `end_of_month`; a `last_coupon_date` before an odd last period; and `redemptions`, shares of today's face by date.
    """

    issuer: str
    maturity: GivenMaturity
    recovery: float | None = None
    face: float = 1.0
    coupon: float = 0.0
    coupon_frequency: Frequency = "semiannual"
    recovery_of: RecoveryOf = cast(RecoveryOf, LeftOut("treasury"))  # noqa: RUF009 - text cannot change
    side: Literal["buy", "sell"] = "buy"
    day_count: DayCount = _USUAL_DAY_COUNT
    issue_date: date | Tenor | str | None = None
    first_coupon_date: date | Tenor | str | None = None
    settlement_days: int = 0
    ex_dividend_days: int = 0
    end_of_month: bool | None = None
    last_coupon_date: date | Tenor | str | None = None
    redemptions: Mapping[date | str, float] | Sequence[tuple[Time | str, float]] = ()
    market_price: float | None = None
    floating: Floating | None = None
    currency: str | None = None
    counterparty: str | None = None

    per_trade = frozenset(("counterparty", "issuer", "recovery", "face", "coupon", "side", "market_price"))

    def __post_init__(self) -> None:
        read_fields(self, FIELDS)
        require(
            not (self.floating and self.coupon),
            "coupon",
            "a floating bond's is its index plus floating.margin; give one of the two",
        )
        if isinstance(self.maturity, float):
            for name in ONLY_DATED:
                message = "only a dated bond takes this; give maturity as a date or tenor"
                require(getattr(self, name) == getattr(Bond, name), name, message)
        for name in DAYS:
            if (day := getattr(self, name)) is not None:
                object.__setattr__(self, name, self._date(day, (name,)))
        if self.redemptions:
            pairs = enumerate(cast("Sequence[tuple[Time, float]]", self.redemptions))
            set_fields(
                self,
                redemptions=tuple(
                    [(self._date(day, ("redemptions", row, "at")), share) for row, (day, share) in pairs]
                ),
            )
        if isinstance(self.maturity, Dated) and (self.first_coupon_date or self.last_coupon_date or self.redemptions):
            self.check_dates()

    def _date(self, day: Time, location: Location) -> date | Tenor:
        """A tenor waits for a valuation date."""
        if isinstance(day, float | int):
            raise PricingError(location, "give a date or a tenor, not years")
        return Calendar(self.maturity.valuation_date).date(day, location) if isinstance(self.maturity, Dated) else day

    @property
    def terms(self) -> CouponTerms:
        term = self.term
        issue, first, last = cast("list[date | None]", [self.issue_date, self.first_coupon_date, self.last_coupon_date])
        redemptions = cast("tuple[tuple[date, float], ...]", self.redemptions)
        maturity = term.maturity if isinstance(term, Dated) else term
        days = self.settlement_days, self.ex_dividend_days
        return CouponTerms(maturity, self.coupon_frequency, issue, first, last, *days, self.end_of_month, redemptions)

    @property
    def basis(self) -> CouponBasis:
        if not isinstance(term := self.term, Dated):
            return CouponBasis()
        currency = self.currency or term.currency
        is_usual = self.floating and self.day_count is _USUAL_DAY_COUNT
        day_count = f"act/{index_days(currency, 'act/360')}" if is_usual else self.day_count
        return CouponBasis(term.valuation_date, currency, day_count)

    @property
    def coupons(self) -> Coupons:
        return _coupons(self.terms, self.basis)

    @property
    def schedule(self) -> Schedule:
        """The coupon periods still to be paid, in years from today."""
        self.check_dates()
        return self.coupons.schedule()

    def check_dates(self) -> None:
        self.coupons.faults.raise_any()

    def in_market(self, market: Market) -> Self:
        super().in_market(market)
        recovery = market.recovery(self.issuer) if self.recovery is None else self.recovery
        bond = copy_with(self, recovery=recovery, currency=self.currency or market.calendar.currency)
        return copy_with(bond, floating=bond._under_way(self.floating, market)) if self.floating else bond

    def _under_way(self, floating: Floating, market: Market) -> Floating:
        self.check_dates()
        coupons = self.coupons
        start = coupons.starts.item(0)
        days = None if coupons.days is None else coupons.days[:, :1]
        if days is not None and 0 < start <= coupons.settles_in[0] and days.item(0) != ordinal(self.terms.issue_date):
            return Floating(floating.margin)  # the period under way is paid before settlement, so its rate is not ours
        period = FirstPeriod(start, days)
        return within(("floating",), under_way, floating, period, market, self.basis)

    def notices(self, insured: Sequence[NetworkFirm]) -> list[Notice]:
        is_doubtful = isinstance(self.recovery_of, LeftOut) and isinstance(insured[0], QuotedFirm)
        return [TREASURY_ON_QUOTES] * is_doubtful + (self.floating.notices() if self.floating else [])

    def insured(self) -> tuple[str, ...]:
        return (self.issuer,)

    def parties(self) -> tuple[Party, ...]:
        return (self.issuer,)

    def named(self) -> Sequence[tuple[Location, str]]:
        return [(("issuer",), self.issuer)]

    def claims(self) -> Claims:
        running = self.floating.running if self.floating else None
        return _claims(self.terms, self.basis, self.coupon > 0, self.recovery_of == "par", running)

    def alike(self) -> Hashable:
        return super().alike(), self.coupon > 0, recovery_sign(known_recovery(self.recovery))

    def total(self, sizes: Sizes, figures: Figures) -> Amount:
        return sizes["sign"] * cast(Amount, figures["price"])

    def sizes(self) -> dict[str, float]:
        coupon = self.floating.margin if self.floating else self.coupon
        sizes = {"sign": self.sign, "face": self.face, "coupon": coupon, "recovery": known_recovery(self.recovery)}
        return sizes if self.market_price is None else sizes | {"market_price": self.market_price}

    def recovery_bumped(self) -> tuple[Self, float]:
        recovery = known_recovery(self.recovery)
        sign = recovery_sign(recovery)
        return replace(self, recovery=recovery + sign * RECOVERY_BUMP), sign

    def is_possible(self, legs: Sequence[Amount]) -> bool:
        return bool(np.less_equal(legs[FACE], legs[RISKLESS_FACE] * (1 + 1e-9)).all())

    def unit_prices(self, sizes: Sizes, legs: Sequence[Amount]) -> tuple[Amount, Amount]:
        """The price per unit of face, and the same without default."""
        promised = legs[FACE] + sizes["coupon"] * legs[COUPONS]
        riskless = legs[RISKLESS_FACE] + sizes["coupon"] * legs[RISKLESS_COUPONS]
        if self.floating:
            promised = promised + legs[INDEX_ADDED] - legs[INDEX_TAKEN]
            riskless = riskless + legs[RISKLESS_INDEX_ADDED] - legs[RISKLESS_INDEX_TAKEN]
        recovered = legs[AT_DEFAULT] if self.recovery_of == "par" else riskless - promised
        return promised + sizes["recovery"] * recovered, riskless

    def worth(self, sizes: Sizes, legs: Sequence[Amount], strike: Amount) -> Amount:
        return sizes["sign"] * sizes["face"] * self.unit_prices(sizes, legs)[0]

    def flows(self, sizes: Sizes, rates: RateModel) -> BondFlows:
        """Floating coupons are projected on today's forward curve."""
        coupons = self.coupons
        amounts = np.multiply.outer(sizes["coupon"], coupons.fractions * coupons.outstanding) + coupons.repaid
        accrued = sizes["coupon"] * coupons.accrued.item()
        if self.floating:
            interest, of_index = _index_interest(coupons, self.floating.running, rates)
            amounts += interest * _earning(coupons)
            accrued = accrued + of_index
        left = coupons.outstanding.item(0)
        of_bond = coupons.settles_in.item(), coupons.per_year.item(), len(coupons.ends) == 1
        return BondFlows(amounts, coupons.ends, coupons.street_times, left, left * accrued, *of_bond)

    def figures(self, sizes: Sizes, legs: Sequence[Amount], rates: RateModel) -> Figures:
        return yield_figures(self.flows(sizes, rates), *self.unit_prices(sizes, legs), sizes, rates)

    def periods(self, sizes: Sizes, rates: RateModel) -> Periods:
        return Periods(self.schedule, self.flows(sizes, rates).amounts.T * sizes["face"], (0,))


@lru_cache(maxsize=1024)
def _coupons(terms: CouponTerms, basis: CouponBasis) -> Coupons:
    return coupons_of([terms], basis)


def _index_growth(coupons: Coupons, running: Running) -> IndexGrowth:
    return IndexGrowth.of(coupons.starts, coupons.ends, running, coupons.first_fractions[0], coupons.gone_today[0])


def _index_interest(coupons: Coupons, running: Running, rates: RateModel) -> tuple[Array, float]:
    """In each period, and what has accrued of it by settlement. Ex dividend, that is less the whole coupon."""
    growth = _index_growth(coupons, running)
    interest = growth.projected(rates)
    if running.fixing is not None:
        return interest, running.fixing * coupons.accrued.item()
    withheld = float(interest[0]) if coupons.is_ex_dividend else 0.0
    return interest, growth.accrued(running, coupons.settles_in.item(), rates) - withheld


def _earning(coupons: Coupons) -> Array:
    """The face whose interest we get in each period: none of that which has gone ex dividend."""
    earning = coupons.outstanding.copy()
    earning[0] *= not coupons.is_ex_dividend
    return earning


@lru_cache(maxsize=512)
def _claims(
    terms: CouponTerms, basis: CouponBasis, has_coupons: bool, recovers_par: bool, running: Running | None
) -> Claims:
    coupons = _coupons(terms, basis)
    count = len(coupons.ends) if has_coupons or running else 0
    repaid = coupons.repaid
    repays = np.flatnonzero(repaid)
    paid = np.append(coupons.ends[:count], coupons.ends[repays])
    amounts = np.append((coupons.fractions * coupons.outstanding)[:count], repaid[repays])
    legs = np.repeat([COUPONS, FACE], [count, len(repays)])
    payments = [Payments(legs, amounts, paid, {0: paid}), Payments(legs + RISKLESS_FACE, amounts, paid, {})]
    if running:
        growth = _index_growth(coupons, running)
        payments += growth.payments((INDEX_ADDED, INDEX_TAKEN), _earning(coupons), [0])
        payments += growth.payments((RISKLESS_INDEX_ADDED, RISKLESS_INDEX_TAKEN), _earning(coupons), [])
    face = Profile(np.append(0, coupons.ends[repays]), coupons.outstanding[repays], np.zeros(len(repays)))
    streams = [Stream(AT_DEFAULT, face, Terms(0, ()))] if recovers_par else []
    return Claims(1 + (RISKLESS_INDEX_TAKEN if running else AT_DEFAULT), payments, streams)
