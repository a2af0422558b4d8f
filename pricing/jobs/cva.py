"""CVA and DVA: a netting set is closed out at its riskless value, and set against collateral."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Literal

from pricing.answers.answer import Answer, Job, answer_from
from pricing.book.netting_sets import netted_contract
from pricing.book.trade_groups import Trade, read_trades
from pricing.common.errors import require, within
from pricing.common.monitor import checked_often
from pricing.contracts.base import mixed_currencies
from pricing.conventions.spellings import Time
from pricing.engines.method import AUTO, Method
from pricing.exposure.collateral import NO_CSA, Collateral
from pricing.inputs.readers import optional
from pricing.jobs.survival import read_times
from pricing.market.market import Market, read_market
from pricing.netting.agreement import Counterparty, MasterAgreement, read_collateral, read_party
from pricing.netting.netting import Asked, Netting
from pricing.valuation.extras import read_words
from pricing.valuation.valuer import Valuer
from pricing.valuation.work import WorkEstimate, within_limit


class CvaJob(Job):
    """`cva`, in two steps: `work()` says how long `run()` will take."""

    def __init__(
        self,
        market: Market,
        trades: Iterable[Trade],
        counterparty: Counterparty,
        *,
        own: Counterparty | None = None,
        collateral: Collateral | None = None,
        times: Sequence[Time | str] | None = None,
        include: Collection[Literal["risk"]] = (),
        method: Method = AUTO,
    ) -> None:
        calendar = within(("market",), read_market, market).calendar
        terms = within(("collateral",), optional(read_collateral), collateral)
        agreement = MasterAgreement(
            within(("counterparty",), read_party, counterparty),
            within(("own",), optional(read_party), own),
            within(("collateral",), terms.csa, calendar) if terms else NO_CSA,
        )
        agreement.check(market)
        wants_risk = bool(read_words("include", include, ["risk"]))
        rows = within(("trades",), read_trades, trades)
        require(bool(rows), "trades", "give one or more trades")
        netted = [
            (trade.id, within(("trades", row), netted_contract, market, trade, agreement))
            for row, trade in enumerate(checked_often(rows))
        ]
        if len(currencies := {contract.currency for _, contract in netted if contract.currency}) > 1:
            raise mixed_currencies(currencies)
        self._valuer = Valuer(method, bumps_links=wants_risk)
        asked = Asked(None if times is None else read_times(times, calendar), wants_risk)
        self._netting = Netting(self._valuer, market, netted, agreement, asked)
        self._work = 0.0

    def work(self, limit: float = math.inf) -> float:
        self._work = self._work or within_limit(
            self._valuer, limit, lambda: self._netting.work(WorkEstimate(self._valuer))
        )
        return self._work

    def _answer(self) -> Answer:
        figures, accuracy, warnings, has_errors = self._netting.figures()
        return answer_from(figures, accuracy, warnings, ("trades",), has_errors)


def cva(
    market: Market,
    trades: Iterable[Trade],
    counterparty: Counterparty,
    *,
    own: Counterparty | None = None,
    collateral: Collateral | None = None,
    threshold: float | None = None,
    times: Sequence[Time | str] | None = None,
    include: Collection[Literal["risk"]] = (),
    method: Method = AUTO,
) -> Answer:
    """What the counterparty's default costs on one netting set: `cva(market, trades, Counterparty("Bank", 0.4))`.

    Args:
        market: The rates, the firms and their links, and how their spreads move.
        trades: Swaps, each with its coupon and our side.
        counterparty: The other party to them all, and what a claim on it recovers.
        own: Ourselves. Left out, we cannot default.
        collateral: The terms of the CSA. Left out, there is none.
        threshold: Short for `collateral=Collateral(threshold)`.
        times: For the exposure profile. Default: quarterly to the last maturity.
        include: "risk" adds sensitivities, as changes in DVA less CVA.
        method: The engine, and the paths and seed of a simulation.
    """
    if threshold is not None:
        require(collateral is None, "threshold", "collateral has a threshold of its own; give one of the two")
        collateral = within(("collateral",), Collateral, threshold)
    job = CvaJob(
        market, trades, counterparty, own=own, collateral=collateral, times=times, include=include, method=method
    )
    return job.run()
