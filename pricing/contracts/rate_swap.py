"""An interest-rate swap: a fixed rate against the compounded overnight rate, on the one curve."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, lru_cache
from typing import Literal, Self, cast, get_args

import numpy as np

from pricing.answers.answer import Figures
from pricing.claims.claims import Claims, Payments
from pricing.common.arrays import Array
from pricing.common.cache import RATE_MOMENTS
from pricing.common.errors import Location, Notice, PricingError, require
from pricing.contracts.base import Amount, Contract, Periods, Sizes
from pricing.contracts.floating import RUNNING_FIELDS, Running
from pricing.contracts.swap import ratio
from pricing.contracts.swap_coupons import SwapBasis, SwapCoupons, swap_coupons
from pricing.conventions.calendar import Calendar, GivenMaturity, read_maturity
from pricing.conventions.currencies import MARKET_CONVENTIONS, USUAL_CONVENTION, index_days
from pricing.conventions.dates import Dated
from pricing.conventions.day_counts import DayCount, read_day_count
from pricing.conventions.fixings import Fixings
from pricing.conventions.ois import OisCurve, traded_convention
from pricing.conventions.rolls import as_date
from pricing.conventions.schedules import Frequency, Schedule
from pricing.conventions.spellings import Time, read_currency, read_time
from pricing.conventions.swap_periods import Roll, SwapTerms
from pricing.credit.firms import NetworkFirm
from pricing.credit.roles import Party
from pricing.inputs.quantities import BUSINESS_DAYS, MONEY, RATE
from pricing.inputs.readers import Choice, Readers, WholeNumber, copy_with, read_fields, read_name, shown
from pricing.market.market import Market
from pricing.rates.models import RateModel
from pricing.rates.moments import discount_factors

ANNUITY, INDEX_ADDED, INDEX_TAKEN = range(3)  # the legs, per unit of notional
ONLY_DATED = "day_count", "payment_lag", "roll"
ROLL_WORDS = {"month_end": "month_end", "end_of_month": "month_end", "eom": "month_end", "imm": "imm"}


def read_roll(value: object) -> Roll:
    if isinstance(value, str) and (word := ROLL_WORDS.get("_".join(value[:40].lower().replace("-", " ").split()))):
        return cast(Roll, word)
    try:
        return WholeNumber(1, 31)(value)
    except PricingError:
        raise PricingError((), f"give a day of the month, month_end or imm, not {shown(value)}") from None


def _read_maturity(value: object) -> GivenMaturity:
    """A date may have passed, as the last payment comes some days after it."""
    return value if isinstance(value, Dated) else read_maturity(value)


FIELDS: Readers = {
    "maturity": _read_maturity,
    "fixed_rate": RATE,
    "notional": MONEY,
    "side": Choice("pay", "receive"),
    "frequency": Choice(*get_args(Frequency)),
    "start_date": read_time,
    "day_count": read_day_count,
    "margin": RATE,
    "payment_lag": BUSINESS_DAYS,
    "roll": read_roll,
    **RUNNING_FIELDS,
    "currency": read_currency,
    "counterparty": read_name,
}
CONVENTIONS_ASSUMED = Notice(
    "conventions_assumed",
    "No currency with known OIS conventions was given, so a dated swap knows no holidays. Unless it or the curve says "
    "otherwise, it starts in two weekdays, accrues act/360 and has no payment lag. Give the currency, or the swap's "
    "start_date, day_count and payment_lag.",
)
TERM_FROM_TODAY = Notice(
    "term_from_today",
    'A maturity in years counts from today, and not from the start_date. For years from the start, give a tenor: "5Y".',
)


@lru_cache(maxsize=1024)
def _coupons(terms: SwapTerms, basis: SwapBasis) -> SwapCoupons:
    return swap_coupons([terms], basis, None)


@dataclass(frozen=True, eq=False)
class InMarket:
    """A swap with all that it takes from its market."""

    terms: SwapTerms
    basis: SwapBasis
    doubts: tuple[Notice, ...]  # on how its terms were read
    fixings: Fixings | None
    rates: RateModel

    @cached_property
    def coupons(self) -> SwapCoupons:
        return (
            swap_coupons([self.terms], self.basis, self.fixings) if self.fixings else _coupons(self.terms, self.basis)
        )

    @cached_property
    def claims(self) -> Claims:
        if self.fixings:  # they are too large for a key
            return self._claims()
        return RATE_MOMENTS.get((self.terms, self.basis, self.rates.key), self._claims, self.rates.key_bytes)

    def _claims(self) -> Claims:
        """A floating coupon is valued at its period's end. The delay from there is discounted on today's curve."""
        periods, fixed, margins, growth, *_ = self.coupons
        paid = periods.paid
        delays = np.ones(len(paid))
        if self.basis.convention.payment_lag:
            at_end, when_paid = discount_factors(self.rates, np.concatenate((growth.ends, paid))).reshape(2, -1)
            delays = when_paid / at_end
        payments = [
            Payments.on_leg(ANNUITY, fixed, paid, {}),
            Payments(np.full(len(paid), INDEX_ADDED), delays * growth.amounts, growth.times, {}, due=paid),
            Payments(np.full(len(paid), INDEX_TAKEN), delays, growth.ends, {}, due=paid),
        ]
        if margin := self.terms.margin:
            payments.append(Payments.on_leg(INDEX_ADDED if margin > 0 else INDEX_TAKEN, np.abs(margins), paid, {}))
        return Claims(3, payments)


@dataclass(frozen=True, kw_only=True)
class RateSwap(Contract):
    """`RateSwap(maturity="10Y", fixed_rate=0.04, notional=1e7)` pays the fixed rate; `side="receive"` receives it.

    Both legs pay at the `frequency`, and the floating one adds a `margin`. Dated, it follows its currency's market: it
    starts at spot unless it has a `start_date`, from which a tenor runs, and has the usual fixed `day_count` and
    `payment_lag`. Its `roll` is a day of the month, "month_end" or "imm", and if left out is told from its two dates.
    Once it has started it takes the market's `fixings`, or else the current period's `fixing` or the overnight rate
    `compounded_so_far`. Neither party can default: `cva` prices that.
    """

    maturity: GivenMaturity
    fixed_rate: float
    notional: float = 1.0
    side: Literal["pay", "receive"] = "pay"
    frequency: Frequency = "annual"
    start_date: Time | str | None = None
    day_count: DayCount | None = None
    margin: float = 0.0
    payment_lag: int | None = None
    roll: Roll | None = None
    fixing: float | None = None
    compounded_so_far: float | None = None
    currency: str | None = None
    counterparty: str | None = None
    _in_market: InMarket | None = field(default=None, init=False, repr=False, compare=False)

    per_trade = frozenset(("fixed_rate", "notional", "side", "counterparty"))

    def __post_init__(self) -> None:
        read_fields(self, FIELDS)
        Running(self.fixing, self.compounded_so_far).check()
        if isinstance(self.maturity, float):
            for name in ONLY_DATED:
                require(
                    getattr(self, name) is None, name, "only a dated swap takes this; give maturity as a date or tenor"
                )
        else:
            require(not isinstance(self.start_date, float), "start_date", "give a date or a tenor, as the maturity is")

    @property
    def sign(self) -> float:
        return 1.0 if self.side == "pay" else -1.0

    @property
    def placed(self) -> InMarket:
        assert self._in_market, "only a market can tell a swap's dates"
        return self._in_market

    @property
    def term(self) -> float:
        return float(self.placed.coupons.periods.paid[-1])

    def on_calendar(self, calendar: Calendar) -> Self:
        if isinstance(self.maturity, date):
            return copy_with(self, maturity=Dated(calendar.today(("maturity",)), self.maturity, calendar.currency))
        return super().on_calendar(calendar)

    def in_market(self, market: Market) -> Self:
        maturity = cast("float | Dated", self.maturity)
        start = cast("Time | None", self.start_date)
        others = self.frequency, self.roll, self.margin, self.fixing, self.compounded_so_far
        if isinstance(maturity, Dated):
            terms = SwapTerms(maturity.tenor or maturity.maturity, start, *others)
            basis, is_assumed = self._basis(market, maturity)
            doubts = (CONVENTIONS_ASSUMED,) if is_assumed else ()
        else:
            terms = SwapTerms(
                maturity, None if start is None else market.calendar.years(start, ("start_date",)), *others
            )
            basis = SwapBasis(None, USUAL_CONVENTION, None)
            doubts = (TERM_FROM_TODAY,) if isinstance(start, date) and terms.start_date else ()
        fixings = cast("Fixings | None", market.fixings)
        return copy_with(self, _in_market=InMarket(terms, basis, doubts, fixings, market.rates))

    def _basis(self, market: Market, maturity: Dated) -> tuple[SwapBasis, bool]:
        """With whether it rests on an assumption."""
        curve = market.rates.given_curve
        currency = self.currency_in(market)
        if isinstance(curve, OisCurve) and maturity.tenor and self.start_date is None:  # one of the curve's own quotes
            usual, is_assumed = curve.convention, False
        else:
            usual = traded_convention(curve, currency) or USUAL_CONVENTION
            is_told = isinstance(self.start_date, date) or self.fixing is not None or self.compounded_so_far is not None
            has_own_terms = is_told and self.day_count and self.payment_lag is not None
            has_quoted_terms = isinstance(curve, OisCurve) and curve.currency not in MARKET_CONVENTIONS
            is_assumed = not (currency in MARKET_CONVENTIONS or has_own_terms or has_quoted_terms)
        day_count = self.day_count or usual.day_count
        payment_lag = usual.payment_lag if self.payment_lag is None else self.payment_lag
        convention = usual._replace(
            day_count=day_count, index_days=index_days(currency, day_count), payment_lag=payment_lag
        )
        return SwapBasis(maturity.valuation_date, convention, currency), is_assumed

    def check_dates(self) -> None:
        self.placed.coupons.faults.raise_any()

    def on_rates(self, rates: RateModel) -> Self:
        placed = self.placed
        return copy_with(self, _in_market=replace(placed, rates=rates)) if placed.basis.convention.payment_lag else self

    def alike(self) -> Hashable:
        placed = self.placed
        return RateSwap, placed.terms, placed.basis, placed.doubts, self.currency

    def notices(self, insured: Sequence[NetworkFirm]) -> list[Notice]:
        placed = self.placed
        return [*placed.doubts, *placed.coupons.notices(placed.basis).get(0, ())]

    def parties(self) -> tuple[Party, ...]:
        return ()

    def named(self) -> Sequence[tuple[Location, str]]:
        return ()

    def insured(self) -> tuple[str, ...]:
        return ()

    def recovery_bumped(self) -> tuple[Self, float]:
        return self, 1

    def claims(self) -> Claims:
        return self.placed.claims

    def sizes(self) -> dict[str, float]:
        return {"sign": self.sign, "notional": self.notional, "fixed_rate": self.fixed_rate}

    def worth(self, sizes: Sizes, legs: Sequence[Amount], strike: Amount) -> Amount:
        floating = legs[INDEX_ADDED] - legs[INDEX_TAKEN]
        return sizes["sign"] * sizes["notional"] * (floating - sizes["fixed_rate"] * legs[ANNUITY])

    def close_out_weights(self) -> Array:
        return self.sign * self.notional * np.array([-self.fixed_rate, 1, -1])

    def figures(self, sizes: Sizes, legs: Sequence[Amount], rates: RateModel) -> Figures:
        # If all that is left of a swap has been left out, any rate is par. Its own is given.
        is_empty = (legs[ANNUITY] == 0) & (legs[INDEX_ADDED] == legs[INDEX_TAKEN])
        par_rate = ratio(
            legs[INDEX_ADDED] - legs[INDEX_TAKEN] + is_empty * sizes["fixed_rate"], legs[ANNUITY] + is_empty
        )
        return {
            "value": self.worth(sizes, legs, 0.0),
            "par_rate": par_rate,
            "annuity": sizes["notional"] * legs[ANNUITY],
        }

    def periods(self, sizes: Sizes, rates: RateModel) -> Periods:
        (_, starts, ends, paid, fractions, days, _), fixed, margins, growth, *_ = self.placed.coupons
        dates = [] if days is None else [(as_date(start), as_date(end), as_date(day)) for start, end, day in days.T]
        amounts = np.multiply.outer(fixed, sizes["notional"] * sizes["fixed_rate"])
        floating = np.multiply.outer(growth.projected(rates) + margins, sizes["notional"])
        return Periods(
            Schedule(starts, ends, paid, fractions, dates=tuple(dates)), amounts, (), {"floating_amount": floating}
        )
