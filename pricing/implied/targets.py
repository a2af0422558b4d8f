"""The three kinds of target, and how each is read off a market."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, cast

import numpy as np

from pricing.claims.claims import Claims, Payments
from pricing.common.errors import PricingError, require, within
from pricing.contracts.base import Amount, placed
from pricing.contracts.cds import Cds
from pricing.contracts.swap import PROTECTION, Swap, clean_annuity, settlement_factor
from pricing.conventions.calendar import GivenMaturity, read_maturity
from pricing.conventions.spellings import Time, read_time
from pricing.credit.roles import Party, TwoMembers
from pricing.inputs.quantities import CORRELATION, QUOTED_RECOVERY, SPREAD, UPFRONT, WEIGHT
from pricing.inputs.readers import Instance, Range, Readers, each, read_fields, read_name
from pricing.market.market import Market

# Misses are relative to the given figure, or to these if it is smaller.
LEAST_SPREAD, LEAST_CORRELATION = 1e-6, 1e-3


class Question(NamedTuple):
    """Some claims to value, perhaps just after a firm has defaulted."""

    parties: tuple[Party, ...]
    claims: Claims
    defaulter: str | None = None


class Comparison(NamedTuple):
    given: float
    model: Amount
    miss: Amount  # relative


def _relative(model: Amount, given: Amount, least: float) -> Amount:
    result: Amount = (model - given) / np.maximum(np.abs(given), least)
    return result


@dataclass(frozen=True, kw_only=True)
class Target(ABC):
    weight: float = 1.0

    @abstractmethod
    def in_market(self, market: Market) -> Self:
        """Checked against the market, with its dates and tenors counted from its valuation date."""

    @abstractmethod
    def question(self) -> Question: ...

    @abstractmethod
    def compare(self, legs: Sequence[Amount]) -> Comparison: ...


def _check_two(market: Market, one: str, other: str, field: str) -> None:
    is_pair = one != other or market.firms[one].count > 1
    require(is_pair, field, f"{one!r} is a single firm; name two different ones, or a pool twice")


@dataclass(frozen=True, kw_only=True)
class PriceTarget(Target):
    """A swap's price: `PriceTarget(trade=tranche, upfront=0.23)`, or with `swap_rate`.

    An `upfront` is clean, per unit outstanding, at the trade's coupon, and positive when the buyer pays.
    """

    trade: Swap
    swap_rate: float | None = None
    upfront: float | None = None

    def __post_init__(self) -> None:
        swap = Instance[Swap]((Swap,), "a swap, such as a Cds or an Index")
        read_fields(self, {"trade": swap, "swap_rate": SPREAD, "upfront": UPFRONT, "weight": WEIGHT})
        require((self.swap_rate is None) != (self.upfront is None), "swap_rate", "give one of swap_rate and upfront")
        if self.upfront is not None and self.trade.coupon is None:
            raise PricingError(("trade", "coupon"), "an upfront needs the trade's coupon, such as 0.01")

    def in_market(self, market: Market) -> Self:
        return replace(self, trade=cast(Swap, within(("trade",), placed, market, self.trade)))

    def question(self) -> Question:
        return Question(self.trade.parties(), self.trade.claims())

    def compare(self, legs: Sequence[Amount]) -> Comparison:
        swap = self.trade
        annuity = np.maximum(clean_annuity(legs), 1e-12)
        spread = legs[PROTECTION] * swap.unit_loss(swap.sizes()) / annuity
        if self.upfront is None:
            return Comparison(self.swap_rate or 0.0, spread, _relative(spread, self.swap_rate or 0.0, LEAST_SPREAD))
        coupon = swap.coupon or 0.0
        running = swap.outstanding * settlement_factor(legs) / annuity
        return Comparison(
            self.upfront, (spread - coupon) / running, _relative(spread, coupon + self.upfront * running, LEAST_SPREAD)
        )


@dataclass(frozen=True, kw_only=True)
class CorrelationTarget(Target):
    """The correlation of two firms' having defaulted: `CorrelationTarget(firms=["A", "B"], at=5, value=0.2)`."""

    firms: Sequence[str]
    at: Time | str
    value: float

    def __post_init__(self) -> None:
        read_fields(self, {"firms": each(read_name), "at": read_time, "value": CORRELATION, "weight": WEIGHT})
        require(len(self.firms) == 2, "firms", "name two firms")

    def in_market(self, market: Market) -> Self:
        for position, name in enumerate(self.firms):
            market.check_alive(name, ("firms", position))
        _check_two(market, self.firms[0], self.firms[1], "firms")
        at = market.calendar.horizon(read_time(self.at), ("at",))
        require(at > 0, "at", "give a time after today")
        return replace(self, at=at)

    def question(self) -> Question:
        one, other = self.firms
        until = np.array([Range(0, 1000)(self.at)])
        unit = np.ones(1)
        parties: tuple[Party, ...] = (one, other) if one != other else (one, TwoMembers((one,)))
        watched = ([0], [1], [0, 1]) if one != other else ([0], [0], [1])
        chances = [
            Payments.on_leg(leg, unit, 0 * unit, dict.fromkeys(roles, until)) for leg, roles in enumerate(watched)
        ]
        return Question(parties, Claims(3, chances))

    def compare(self, legs: Sequence[Amount]) -> Comparison:
        one, other, both = legs
        model = (both - one * other) / np.sqrt(np.maximum(one * (1 - one) * other * (1 - other), 1e-24))
        return Comparison(self.value, model, _relative(model, self.value, LEAST_CORRELATION))


VIEW_FIELDS: Readers = {
    "firm": read_name,
    "defaulter": read_name,
    "maturity": read_maturity,
    "value": SPREAD,
    "recovery": QUOTED_RECOVERY,
    "weight": WEIGHT,
}


@dataclass(frozen=True, kw_only=True)
class SpreadAfterDefault(Target):
    """A view: `SpreadAfterDefault(firm="Acme", defaulter="Bank", maturity="5Y", value=0.06)`.

    It is the firm's par spread if the other defaulted now, with the fitted intensities kept.
    """

    firm: str
    defaulter: str
    maturity: GivenMaturity
    value: float
    recovery: float | None = None

    def __post_init__(self) -> None:
        read_fields(self, VIEW_FIELDS)

    def in_market(self, market: Market) -> Self:
        market.check_alive(self.firm, ("firm",))
        market.check_alive(self.defaulter, ("defaulter",))
        _check_two(market, self.firm, self.defaulter, "defaulter")
        recovery = market.firms[self.firm].recovery if self.recovery is None else self.recovery
        require(recovery is not None, "recovery", f"{self.firm!r} has no quotes to take it from; add it, such as 0.4")
        return replace(self, maturity=market.calendar.maturity(self.maturity, rolls=True), recovery=recovery)

    def _as_price(self) -> PriceTarget:
        swap = Cds(reference=self.firm, maturity=self.maturity, recovery=self.recovery or 0.0)
        return PriceTarget(trade=swap, swap_rate=self.value)

    def question(self) -> Question:
        return self._as_price().question()._replace(defaulter=self.defaulter)

    def compare(self, legs: Sequence[Amount]) -> Comparison:
        return self._as_price().compare(legs)
