"""Nth-to-default swaps."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self, cast

from pricing.claims.claims import Claims
from pricing.common.errors import LimitError, require
from pricing.contracts.base import Amount, Periods, Sizes, given_fields
from pricing.contracts.portfolio import OUTSTANDING, PortfolioSwap, moved_recoveries, portfolio_claims
from pricing.credit.roles import MOST_COUNTED, NthDefault, Party
from pricing.inputs.quantities import NTH
from pricing.inputs.readers import read_fields
from pricing.market.market import Market
from pricing.rates.models import RateModel


@dataclass(frozen=True, kw_only=True)
class Basket(PortfolioSwap):
    """`Basket(references=["A", "B", "C"], nth=2, maturity=5, recovery=0.4)` insures the second default among them.

    Without a `recovery` it pays the loss on whichever firm that is.
    """

    nth: int

    def __post_init__(self) -> None:
        read_fields(self, {"nth": NTH})
        super().__post_init__()

    def in_market(self, market: Market) -> Self:
        if (basket := self.without_groups(market)) is not self:
            return basket.in_market(market)
        super().in_market(market)
        count = sum(market.firms[name].count for name in self.references)
        require(self.nth <= count, "nth", f"give a whole number from 1 to {count}, the number of references")
        if count > MOST_COUNTED:
            raise LimitError(("references",), f"a basket takes at most {MOST_COUNTED:,} members; give smaller pools")
        if self.recovery is not None:
            return self
        recoveries = self.recoveries_in(market, self.references)
        if len(set(recoveries)) == 1:
            return replace(self, recovery=recoveries[0])
        terms = given_fields(self, Basket) | {"recovery": sum(recoveries) / len(recoveries)}
        return cast(Self, _UnlikeBasket(**terms, recoveries=recoveries))

    def parties(self) -> tuple[Party, ...]:
        return (NthDefault(tuple(self.references), self.nth), *self.counterparties())


@dataclass(frozen=True, kw_only=True)
class _UnlikeBasket(Basket):
    """A basket in a market where its references recover different shares."""

    recoveries: tuple[float, ...]

    @property
    def unlike_recoveries(self) -> Mapping[str, float]:
        return dict(zip(self.references, self.recoveries, strict=True))

    def unit_loss(self, sizes: Sizes) -> Amount:
        return 1.0

    def claims(self) -> Claims:
        return portfolio_claims(self.terms(), 1.0)

    def parties(self) -> tuple[Party, ...]:
        severities = tuple([1 - recovery for recovery in self.recoveries])
        return (NthDefault(tuple(self.references), self.nth, severities), *super().parties())

    def with_recovery_moved(self, change: float) -> Self:
        return replace(self, recoveries=moved_recoveries(self.recoveries, change))

    def periods(self, sizes: Sizes, rates: RateModel) -> Periods:
        periods = super().periods(sizes, rates)
        return periods._replace(payers=tuple([role + OUTSTANDING for role in periods.payers]))
