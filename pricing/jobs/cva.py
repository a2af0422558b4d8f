"""CVA and DVA: a netting set is closed out at its riskless value, and set against collateral."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pricing.answers.accuracy import SAMPLED, roughest
from pricing.answers.answer import Answer, Figures, Job, answer_from
from pricing.answers.jackknife import squeezed
from pricing.book.trade_groups import Trade, read_trades
from pricing.common.errors import PricingError, require, unwrapped, within
from pricing.common.monitor import checked_often, checkpoint
from pricing.contracts.base import mixed_currencies, placed
from pricing.contracts.cds import FixedNotionalSwap
from pricing.conventions.dates import years
from pricing.conventions.spellings import Time
from pricing.engines.method import AUTO, Method
from pricing.engines.problem import Problem
from pricing.exposure.netting_set import ExposureEngine, NettingSet
from pricing.exposure.on_chain import ON_CHAIN
from pricing.exposure.simulated.engine import SimulatedExposure
from pricing.inputs.quantities import SHARE, THRESHOLD
from pricing.inputs.readers import Choice, Instance, each, optional, read_fields, read_name
from pricing.jobs.cva_risk import Adjustments, cva_risk, leg_weights, netting_holdings
from pricing.jobs.survival import read_times
from pricing.market.link_checks import NO_EFFECT
from pricing.market.market import Market, read_market
from pricing.valuation.bumps import bump_counts
from pricing.valuation.valuer import Valuer, is_large, leg_amounts
from pricing.valuation.work import Variations, WorkEstimate


@dataclass(frozen=True)
class Counterparty:
    """A party to a master agreement, and the share of a claim on it that is recovered: `Counterparty("Bank", 0.4)`."""

    firm: str
    recovery: float

    def __post_init__(self) -> None:
        read_fields(self, {"firm": read_name, "recovery": SHARE})


class Agreement(NamedTuple):
    """The parties to a master agreement, and the value beyond which they post collateral, if they do."""

    counterparty: Counterparty
    own: Counterparty | None
    threshold: float | None


_read_party = Instance((Counterparty,), 'a Counterparty, such as Counterparty("Bank", 0.4)')


def _swap(market: Market, trade: Trade, parties: Collection[str]) -> FixedNotionalSwap:
    """The trade's contract, if a netting set can hold it. Errors are placed within the trade."""
    if isinstance(trade.contract, PricingError):
        raise trade.contract.under()
    swap = placed(market, trade.contract)
    if not isinstance(swap, FixedNotionalSwap):
        raise PricingError(("type",), "a netting set takes trades of type cds, basket or index")
    require(trade.contagion is None, "contagion", "a netting set shares one market; move these links to its contagion")
    for field in ("seller", "buyer"):
        require(getattr(swap, field) is None, field, "counterparty and own are the parties to every trade; remove it")
    require(swap.coupon is not None, "coupon", "a trade has no value without its coupon; add it")
    for location, name in swap.named():
        if name in parties:
            raise PricingError(location, f"{name!r} is a party to the netting set, so it cannot be a reference")
    return swap


class CvaJob(Job):
    """`cva`, in two steps: `work()` says how long `run()` will take."""

    def __init__(
        self,
        market: Market,
        trades: Iterable[Trade],
        agreement: Agreement,
        times: Sequence[Time | str] | None,
        include: Collection[Literal["risk"]],
        method: Method,
    ) -> None:
        counterparty, own, threshold = agreement
        self._market = within(("market",), read_market, market)
        parties = {"counterparty": within(("counterparty",), _read_party, counterparty)}
        if own is not None:
            parties["own"] = within(("own",), _read_party, own)
            if own.firm == counterparty.firm:
                raise PricingError(("own", "firm"), "this is the counterparty; name our own firm, or leave own out")
        for field, party in parties.items():
            market.check_alive(party.firm, (field, "firm"))
        names = [party.firm for party in parties.values()]
        self._losses = [1 - party.recovery for party in parties.values()]
        self._wants_risk = bool(
            within(("include",), each(Choice("risk")), [include] if isinstance(include, str) else include)
        )
        self._valuer = Valuer(method, bumps_links=self._wants_risk)
        self._trades = within(("trades",), read_trades, trades)
        require(bool(self._trades), "trades", "give one or more trades")
        self._swaps = [
            within(("trades", row), _swap, market, trade, names)
            for row, trade in enumerate(checked_often(self._trades))
        ]
        if len(currencies := {swap.currency for swap in self._swaps if swap.currency}) > 1:
            raise mixed_currencies(currencies)
        horizon = max(swap.claims().horizon for swap in checked_often(self._swaps))
        self._positions = [
            self._valuer.open(market, swap.parties(), swap.claims(), horizon) for swap in checked_often(self._swaps)
        ]

        network, holdings, firms = netting_holdings(self._valuer, market, self._swaps, names)
        last = max(years(swap.term) for swap in self._swaps)
        quarters = [*(np.arange(1, math.ceil(4 * last - 1e-9)) / 4).tolist(), last]
        threshold = within(("collateral", "threshold"), optional(THRESHOLD), threshold)
        self._set = NettingSet(
            Problem(market.rates, self._valuer.up_to(network, horizon), holdings),
            tuple(map(leg_weights, checked_often(self._swaps))),
            firms,
            threshold,
            tuple(quarters if times is None else read_times(times, market.calendar)),
            wants_shares=threshold is None,
        )
        self._engine = self._pick()
        self._work = 0.0

    def _pick(self) -> ExposureEngine:
        method = self._valuer.method
        problem = self._set.problem
        reason = (
            "the fit is simulated"
            if self._valuer.fitter.accuracy(problem.rates, problem.network).is_sampled
            else ON_CHAIN.refusal(self._set)
        )
        if reason and method.engine == "exact":
            raise PricingError(("method", "engine"), f"this CVA cannot be exact: {reason}. Give auto or simulation")
        return SimulatedExposure(method, self._set) if reason or method.engine == "simulation" else ON_CHAIN

    def work(self, limit: float = math.inf) -> float:
        if not self._work:
            rates, network, _ = self._set.problem
            bumps = bump_counts(rates, network) if self._wants_risk else (0, 0)
            estimate = WorkEstimate(self._valuer)
            self._work = estimate.of_fit(self._market, network, Variations(*bumps))
            self._work += sum(map(estimate.of, self._positions))
            self._work += self._engine.cost(self._set) + sum(bumps) * self._engine.cost(
                self._set._replace(times=(), wants_shares=False)
            )
        return self._work

    def _answer(self) -> Answer:
        market = self._market
        valuer = self._valuer
        rates, network, holdings = self._set.problem
        fitted, notices = valuer.check(market, network, self._set.problem.horizon, SAMPLED)
        outcomes = valuer.value_all(self._positions)
        valued = [unwrapped(outcomes[position]) for position in self._positions]
        values = [
            swap.worth(swap.sizes(), leg_amounts(one.legs), swap.coupon or 0.0)
            for swap, one in zip(checked_often(self._swaps), valued, strict=True)
        ]
        netting_set = self._set._replace(problem=Problem(rates, fitted.network, holdings))
        adjustments = Adjustments(self._engine, self._losses, valuer.method)
        found = adjustments.exposure(netting_set)
        riskless = sum(values)
        cva, dva = adjustments.of(found)
        rows: list[Figures] = [
            {"id": trade.id, "riskless_value": value} for trade, value in zip(self._trades, values, strict=True)
        ]
        for row, share in zip(rows, leg_amounts(found.shares), strict=False):
            row["cva"] = self._losses[0] * share
        profile = dict(zip(("expected", "potential", "at_default"), map(leg_amounts, found.profile), strict=True))
        figures: Figures = {
            "riskless_value": riskless,
            "cva": cva,
            "dva": dva,
            "value": riskless - cva + dva,
            "trades": rows,
        }
        figures["exposure"] = {"times": list(self._set.times), **profile}
        if self._wants_risk:
            dirty = sum(weights @ squeezed(one.legs) for weights, one in zip(self._set.weights, valued, strict=True))
            figures["risk"] = cva_risk(adjustments, valuer, market, self._set, fitted, self._swaps, dirty, dva - cva)
        warnings = [*[one for swap in self._swaps for one in swap.notices(())], *notices]
        warnings += [notice for one in valued for notice in one.notices]
        for swap, (roles, claims) in zip(self._swaps, holdings, strict=True):
            checkpoint()
            warnings += swap.recovery_notices(market)
            warnings += valuer.past_last_quote(market, network, roles[0], claims.horizon)
        if market.contagion and not any(network.jumps):
            warnings.append(NO_EFFECT)
        by_code = {notice.code: notice for notice in reversed(warnings)}
        accuracy = roughest([self._engine.accuracy, *[position.accuracy for position in self._positions]])
        has_errors = is_large(market, network) or any(one.counts_defaults for one in holdings)
        return answer_from(figures, accuracy, list(reversed(by_code.values())), ("trades",), has_errors)


def cva(
    market: Market,
    trades: Iterable[Trade],
    counterparty: Counterparty,
    *,
    own: Counterparty | None = None,
    threshold: float | None = None,
    times: Sequence[Time | str] | None = None,
    include: Collection[Literal["risk"]] = (),
    method: Method = AUTO,
) -> Answer:
    """What the counterparty's default costs on one netting set: `cva(market, trades, Counterparty("Bank", 0.4))`.

    With `own`, we can default too. With a `threshold`, both sides post collateral for all value beyond it.
    """
    return CvaJob(market, trades, Agreement(counterparty, own, threshold), times, include, method).run()
