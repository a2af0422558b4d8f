"""An index CDS, or a tranche of it: a claim on the loss of a portfolio."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from pricing.answers.answer import Figures
from pricing.claims.claims import Claims
from pricing.common.errors import PricingError, require, within
from pricing.contracts.base import Amount, Expectation, Periods, Sizes, given_fields
from pricing.contracts.portfolio import OUTSTANDING, STILL_TO_LOSE, PortfolioSwap, moved_recoveries, portfolio_claims
from pricing.credit.firms import DefaultedFirm
from pricing.credit.roles import Layer, Party
from pricing.credit.tranche import Portfolio
from pricing.inputs.quantities import REFERENCE_WEIGHT, SHARE
from pricing.inputs.readers import Readers, read_fields, read_name, read_pairs
from pricing.market.market import Market
from pricing.rates.models import RateModel

NOTHING = 1e-12  # a share of the portfolio that is only rounding


def read_weights(value: object) -> tuple[tuple[str, float], ...]:
    """As pairs, which have a hash."""
    pairs = value if isinstance(value, tuple) else read_pairs(value)
    return tuple([(read_name(name), within((str(name),), REFERENCE_WEIGHT, weight)) for name, weight in pairs])


FIELDS: Readers = {"attachment": SHARE, "detachment": SHARE, "weights": read_weights}


@dataclass(frozen=True, kw_only=True)
class Index(PortfolioSwap):
    """`Index(references=["Pool"], maturity="5Y", recovery=0.4, attachment=0.03, detachment=0.07)` is a tranche.

    `weights` are relative, such as `{"Acme": 2}`, and 1 where left out. A pool stands for all its members, and some may
    have defaulted. `notional` is the tranche's at inception. Losses eat it from the bottom of the pool, and recoveries
    write it down from the top. `recovery` holds for the living, and for a defaulted firm without one. Left out, each
    reference has its own.
    """

    attachment: float = 0.0
    detachment: float = 1.0
    weights: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        read_fields(self, FIELDS)
        super().__post_init__()
        message = f"give a share above the attachment, {self.attachment:g}"
        require(self.detachment > self.attachment + NOTHING, "detachment", message)

    @property
    def portfolio(self) -> Portfolio:
        """The references as a market sees them. Before that, each counts as one living firm."""
        count = len(self.references)
        return Portfolio(tuple(self.references), (1 / count,) * count, (self.recovery or 0.0,) * count)

    @property
    def gone(self) -> float:
        """The share of the references that have defaulted, once a market has said."""
        return self.portfolio.lost + self.portfolio.recovered

    def _layer(self, counts_loss: bool) -> Layer:
        return Layer(self.portfolio, self.attachment, self.detachment, counts_loss)

    @property
    def outstanding(self) -> float:
        return float(self._layer(False).tranche.outstanding(0.0, 0.0))

    @property
    def factor(self) -> float:
        return self.outstanding

    @property
    def unlike_recoveries(self) -> Mapping[str, float]:
        firms, _, recoveries, *_ = self.portfolio
        return dict(zip(firms, recoveries, strict=True)) if len(set(recoveries)) > 1 else {}

    def unit_loss(self, sizes: Sizes) -> Amount:
        return 1.0

    @property
    def is_quoted_by_spread(self) -> bool:
        return (self.attachment, self.detachment) == (0, 1)

    def parties(self) -> tuple[Party, ...]:
        return (self._layer(True), self._layer(False), *self.counterparties())

    def in_market(self, market: Market) -> Self:
        if (expanded := self.without_groups(market)) is not self:
            return expanded.in_market(market)
        for location, name in self.named():
            (market.check_known if location[0] == "references" else market.check_alive)(name, location)
        portfolio = self._portfolio_in(market)
        terms = given_fields(self, Index)
        if self.recovery is None and portfolio.firms:  # the mean is what a quoted spread then assumes
            is_one = len(set(portfolio.recoveries)) == 1
            terms["recovery"] = (
                portfolio.recoveries[0] if is_one else np.average(portfolio.recoveries, weights=portfolio.shares)
            )
        index = _PlacedIndex(**terms, placed_portfolio=portfolio)
        if index.outstanding < NOTHING:
            is_lost = index._layer(True).tranche.loss_at(portfolio.lost) > 0.5
            message = f"with {index.gone:.1%} of the references defaulted, nothing of this tranche is outstanding"
            raise PricingError(("attachment" if is_lost else "detachment",), f"{message}; price another")
        return cast(Self, index)

    def _portfolio_in(self, market: Market) -> Portfolio:
        weights = market.by_firm(dict(self.weights or {}), ("weights",))
        for name in (dict(self.weights or {}).keys() & market.firms.keys()).difference(self.references):
            raise PricingError(("weights", name), f"{name!r} is not among the references; add it there, or remove it")
        sizes = {name: weights.get(name, 1) * market.firms[name].count for name in self.references}
        share = 1 / sum(sizes.values())
        living = sorted(name for name in self.references if not isinstance(market.firms[name], DefaultedFirm))
        lost = recovered = 0.0
        for name in sorted(set(self.references).difference(living)):
            firm = market.firms[name]
            recovery = self.recoveries_in(market, [name])[0] if firm.recovery is None else firm.recovery
            lost += share * sizes[name] * (1 - recovery)
            recovered += share * sizes[name] * recovery
        shares = tuple([share * sizes[name] for name in living])
        return Portfolio(tuple(living), shares, self.recoveries_in(market, living), lost, recovered)

    def claims(self) -> Claims:
        return portfolio_claims(self.terms(), self.outstanding)

    def figures(self, sizes: Sizes, legs: Sequence[Amount], rates: RateModel) -> Figures:
        return super().figures(sizes, legs, rates) | {"factor": self.outstanding}

    def periods(self, sizes: Sizes, rates: RateModel) -> Periods:
        schedule, amounts, payers, *_ = super().periods(sizes, rates)
        notional = sizes["notional"]
        loss = Expectation("expected_loss", STILL_TO_LOSE, notional * self._layer(True).tranche.largest_loss, -notional)
        return Periods(schedule, amounts, tuple([role + OUTSTANDING for role in payers]), expected=(loss,))


@dataclass(frozen=True, kw_only=True)
class _PlacedIndex(Index):
    placed_portfolio: Portfolio

    @property
    def portfolio(self) -> Portfolio:
        return self.placed_portfolio

    def in_market(self, market: Market) -> Self:
        return self

    def with_recovery_moved(self, change: float) -> Self:
        recoveries = moved_recoveries(self.portfolio.recoveries, change)
        return replace(self, placed_portfolio=self.portfolio._replace(recoveries=recoveries))
