"""What all default swaps share: their terms, their two legs and their figures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple, Self, get_args

import numpy as np

from pricing.answers.answer import Figures
from pricing.claims.claims import AT_ONCE, Claims, Delay, Payments, Stream, Terms
from pricing.claims.profile import Profile
from pricing.common.arrays import Array
from pricing.common.errors import Location, PricingError
from pricing.contracts.base import SIDE, Amount, Contract, Periods, Sizes
from pricing.conventions.calendar import GivenMaturity, read_maturity
from pricing.conventions.dates import Dated, Maturity, years_between
from pricing.conventions.schedules import AnyFrequency, Schedule, premium_schedule
from pricing.conventions.spellings import read_currency
from pricing.inputs.quantities import COUPON, SETTLEMENT_LAG
from pricing.inputs.readers import Choice, Readers, each, read_fields, read_flag, read_name
from pricing.rates.models import RateModel

PartyName = Literal["reference", "seller", "buyer"]
FREQUENCIES = get_args(AnyFrequency)
SWAP_FIELDS: Readers = {
    "maturity": read_maturity,
    "seller": read_name,
    "buyer": read_name,
    "coupon": COUPON,
    "side": SIDE,
    "premium_frequency": Choice(*FREQUENCIES),
    "premium_ends_on": each(Choice(*get_args(PartyName))),
    "accrual_on_default": read_flag,
    "protection_paid": Choice("at_default", "at_maturity"),
    "settlement_lag": SETTLEMENT_LAG,
    "seller_survives_to": Choice("payment", "maturity"),
    "currency": read_currency,
    "counterparty": read_name,
}

# The legs. Only a standard contract has the last two.
PROTECTION, PREMIUM, REBATE, SETTLEMENT_FACTOR = range(4)
REFERENCE = 0  # the first role in its claims


class SwapTerms(NamedTuple):
    """The terms that shape a swap's claims. The defaults are a quote's."""

    maturity: Maturity
    frequency: AnyFrequency = "quarterly"
    has_seller: bool = False
    has_buyer: bool = False
    premium_ends_on: tuple[PartyName, ...] | None = None
    accrual_on_default: bool = True
    paid_at_maturity: bool = False
    settlement_lag: float = 0.0
    seller_outlives_maturity: bool = False
    start_date: date | None = None

    @property
    def schedule(self) -> Schedule:
        return premium_schedule(self.maturity, self.frequency, self.start_date)

    @property
    def roles(self) -> dict[str, int]:
        present = {"reference": True, "seller": self.has_seller, "buyer": self.has_buyer}
        return {name: role for role, name in enumerate(filter(present.get, present))}

    @property
    def payers(self) -> tuple[int, ...]:
        """The roles whose first default ends the premium."""
        ends_on = self.premium_ends_on
        return tuple(role for name, role in self.roles.items() if ends_on is None or name in ends_on)


def swap_claims(terms: SwapTerms, loss: Profile, notional: Profile, cancelled_by: tuple[int, ...] = ()) -> Claims:
    """`loss` is paid on the reference's default. The premium runs on `notional`, as it stands when a period starts."""
    schedule = terms.schedule
    roles = terms.roles
    lag = terms.settlement_lag
    paid = Delay(floor=schedule.maturity + lag) if terms.paid_at_maturity else Delay(lag)
    alive = [(role, AT_ONCE) for role in cancelled_by]
    if terms.has_seller:
        floor = max(paid.floor, schedule.maturity) if terms.seller_outlives_maturity else paid.floor
        alive.append((roles["seller"], paid._replace(floor=floor)))
    if terms.has_buyer:
        alive.append((roles["buyer"], AT_ONCE))
    streams = [Stream(PROTECTION, loss, Terms(REFERENCE, tuple(sorted(alive)), paid))]

    payers = (*terms.payers, *cancelled_by)
    while_alive = tuple((role, AT_ONCE) for role in payers)
    if terms.frequency == "continuous":
        return Claims(2, [], [*streams, Stream(PREMIUM, notional, Terms(None, while_alive))])
    amounts = period_notionals(schedule, notional)
    survive = dict.fromkeys(payers, schedule.ends)
    payments = [Payments.on_leg(PREMIUM, amounts * schedule.fractions, schedule.paid, survive)]
    if terms.accrual_on_default and REFERENCE in payers:
        accrual = schedule.accrual()
        notionals = np.append(np.zeros(len(accrual.levels) - len(amounts)), amounts)
        streams.append(Stream(PREMIUM, accrual.scaled(notionals), Terms(REFERENCE, while_alive[1:])))
    if not isinstance(terms.maturity, Dated) or schedule.settlement is None:
        return Claims(2, payments, streams)
    settled = np.array([years_between(terms.maturity.valuation_date, schedule.settlement)])
    # The accrued premium comes back whatever happens later, but not from a party that is gone today.
    today = {role: np.zeros(1) for role in payers if role != REFERENCE}
    payments.append(Payments.on_leg(REBATE, np.array([schedule.accrued]), settled, today))
    payments.append(Payments.on_leg(SETTLEMENT_FACTOR, np.ones(1), settled, {}))
    return Claims(4, payments, streams)


def period_notionals(schedule: Schedule, notional: Profile) -> Array:
    """Read a hair after each start, so that rounding cannot hide an instalment paid at that moment."""
    return notional.at(np.maximum(schedule.starts, 0) + 1e-12)


@lru_cache(maxsize=512)
def unit_claims(terms: SwapTerms) -> Claims:
    """A swap that pays 1 on default, against a premium on a notional of 1."""
    schedule = terms.schedule
    cover = Profile.from_start(np.array([max(schedule.starts[0], 0), schedule.maturity]), np.ones(1), np.zeros(1))
    return swap_claims(terms, cover, Profile.flat(schedule.maturity))


def clean_annuity(legs: Sequence[Amount]) -> Amount:
    return legs[PREMIUM] - legs[REBATE] if len(legs) > REBATE else legs[PREMIUM]


def settlement_factor(legs: Sequence[Amount]) -> Amount:
    """A contract in years settles today."""
    return legs[SETTLEMENT_FACTOR] if len(legs) > SETTLEMENT_FACTOR else 1.0


def clean_upfront(legs: Sequence[Amount], loss: Amount, coupon: Amount) -> Amount:
    """Per unit of notional, signed for the buyer."""
    return (loss * legs[PROTECTION] - coupon * clean_annuity(legs)) / settlement_factor(legs)


@dataclass(frozen=True, kw_only=True)
class Swap(Contract):
    """A party left out cannot default. `side` is whose value and risk are reported."""

    maturity: GivenMaturity
    seller: str | None = None
    buyer: str | None = None
    coupon: float | None = None
    side: Literal["buy", "sell"] = "buy"
    premium_frequency: AnyFrequency = "quarterly"
    premium_ends_on: tuple[PartyName, ...] | None = None
    accrual_on_default: bool = True
    protection_paid: Literal["at_default", "at_maturity"] = "at_default"
    settlement_lag: float = 0.0
    seller_survives_to: Literal["payment", "maturity"] = "payment"
    currency: str | None = None
    counterparty: str | None = None
    rolls = True
    per_trade = frozenset(
        ("seller", "buyer", "coupon", "side", "reference", "notional", "recovery", "factor", "counterparty")
    )

    def __post_init__(self) -> None:
        read_fields(self, SWAP_FIELDS)
        if self.premium_frequency != "quarterly" and self.rolls and not isinstance(self.maturity, float):
            message = "a date or tenor makes a standard contract, which is quarterly; else give maturity in years"
            raise PricingError(("premium_frequency",), message)
        if self.seller is not None and self.seller in self.insured():
            raise PricingError(("seller",), "a firm cannot sell protection on itself; name another, or none")
        if self.buyer is not None and self.buyer in (self.seller, *self.insured()):
            raise PricingError(("buyer",), "the buyer must differ from the other parties; name another, or none")
        if self.premium_ends_on is not None:
            object.__setattr__(self, "premium_ends_on", tuple(sorted(set(self.premium_ends_on))))

    def sizes(self) -> dict[str, float]:
        """Each kind of swap adds a `notional`: what one unit of the premium claims is worth."""
        return {"sign": self.sign} if self.coupon is None else {"sign": self.sign, "coupon": self.coupon}

    def unit_loss(self, sizes: Sizes) -> Amount:
        """What one unit of the protection claims pays, per unit of notional."""
        return 1.0

    @property
    def factor(self) -> float:
        """The share of the notional that is outstanding today."""
        return 1.0

    @property
    def outstanding(self) -> float:
        """What is outstanding today of one unit of its claims. Past defaults have eaten into a tranche's."""
        return 1.0

    def amount(self, sizes: Sizes) -> Amount:
        """What one unit of its claims stands for, in currency units."""
        return sizes["notional"]

    def terms(self) -> SwapTerms:
        return SwapTerms(
            self.term,
            self.premium_frequency,
            self.seller is not None,
            self.buyer is not None,
            self.premium_ends_on,
            self.accrual_on_default,
            self.protection_paid == "at_maturity",
            self.settlement_lag,
            self.seller_survives_to == "maturity",
        )

    def counterparties(self) -> list[str]:
        return [name for name in (self.seller, self.buyer) if name is not None]

    def named_counterparties(self) -> list[tuple[Location, str]]:
        fields = (("seller",), self.seller), (("buyer",), self.buyer)
        return [(field, name) for field, name in fields if name is not None]

    def without_counterparties(self) -> Self:
        return replace(self, seller=None, buyer=None)

    def _legs(self, sizes: Sizes, legs: Sequence[Amount]) -> tuple[Amount, Amount]:
        """Protection and annuity, in currency units."""
        amount = self.amount(sizes)
        return legs[PROTECTION] * (amount * self.unit_loss(sizes)), clean_annuity(legs) * amount

    def figures(self, sizes: Sizes, legs: Sequence[Amount], rates: RateModel) -> Figures:
        protection, annuity = self._legs(sizes, legs)
        figures: Figures = {"protection_leg": protection, "annuity": annuity, "swap_rate": ratio(protection, annuity)}
        if self.coupon is not None:
            figures["value"] = sizes["sign"] * (protection - sizes["coupon"] * annuity)
        return figures

    def strike(self, sizes: Sizes, legs: Sequence[Amount]) -> Amount:
        return ratio(*self._legs(sizes, legs)) if self.coupon is None else sizes["coupon"]

    def worth(self, sizes: Sizes, legs: Sequence[Amount], strike: Amount) -> Amount:
        protection, annuity = self._legs(sizes, legs)
        return sizes["sign"] * (protection - strike * annuity)

    def periods(self, sizes: Sizes, rates: RateModel) -> Periods:
        terms = self.terms()
        rate = self.amount(sizes) * sizes.get("coupon", 1.0)
        return Periods(terms.schedule, np.multiply.outer(terms.schedule.fractions, rate), terms.payers)


def ratio(protection: Amount, annuity: Amount) -> Amount:
    """NaN where the annuity is not positive, as no coupon then pays for the protection."""
    if isinstance(annuity, float):
        return protection / annuity if annuity > 0 else math.nan
    return protection / np.where(annuity > 0, annuity, np.nan)
