"""Prices one contract."""

import math
from collections.abc import Collection

import numpy as np

from pricing.answer import Answer, Figures, Job, answer_from
from pricing.contracts.base import Contract
from pricing.errors import Notice
from pricing.guards import NO_EFFECT
from pricing.jobs.extras import Extra, Extras, check_include, position_work, trade_work
from pricing.jobs.valuer import Position, Valued, Valuer, amounts, impossible_figure
from pricing.market import Market
from pricing.method import AUTO, Method

NO_QUOTED_SPREAD = Notice(
    "no_quoted_spread", "No flat hazard gives this upfront at this recovery, so quoted_spread is left out."
)


class PriceJob(Job):
    """`price`, in two steps: `work()` says how long `run()` will take."""

    def __init__(
        self, market: Market, contract: Contract, *, method: Method = AUTO, include: Collection[Extra] = ()
    ) -> None:
        check_parties(market, contract)
        check_include(include)
        self._contract, self._valuer, self._include = contract, Valuer(method), include
        self._position = self._valuer.open(market, contract.parties(), contract.claims())
        self._work: float | None = None

    def work(self, limit: float = math.inf) -> float:
        if self._work is None:
            position, include = self._position, self._include
            if include or position.problem.network.quoted or position.market.rates.history:
                self._work = position_work(self._valuer, position, include) + trade_work(position, include)
            else:
                self._work = position.engine.cost(position.problem).of()
        return self._work

    def _answer(self) -> Answer:
        contract, valued = self._contract, self._valuer.value(self._position)
        figures = contract.figures([contract], amounts(valued.legs), self._position.market.rates)
        warnings = review(contract, valued)
        if self._include:
            figures |= Extras(self._valuer, self._include, [(contract, valued)]).figures(contract, valued)
        return finish(figures, self._position, warnings)


def price(market: Market, contract: Contract, *, method: Method = AUTO, include: Collection[Extra] = ()) -> Answer:
    """The figures of a CDS, bond, loan, loan CDS or basket. `include` takes schedule, counterparty and risk."""
    return PriceJob(market, contract, method=method, include=include).run()


def check_parties(market: Market, contract: Contract) -> None:
    for field, name in contract.named():
        market.check_alive(name, ("contract", *field))


def review(contract: Contract, valued: Valued) -> list[Notice]:
    """The warnings of a valued position, unless its legs are impossible."""
    if not valued.simulated and not contract.is_possible(valued.legs.tolist()):
        raise impossible_figure()
    if valued.position.market.contagion and not valued.position.feels_contagion:
        return [*valued.notices, NO_EFFECT]
    return valued.notices


def finish(figures: Figures, position: Position, warnings: list[Notice]) -> Answer:
    for part in (figures, figures.get("without_counterparty_risk", {})):
        spread = part["standard"].get("quoted_spread", 0.0) if "standard" in part else 0.0
        if spread != spread if type(spread) is float else np.isnan(spread).any():
            del part["standard"]["quoted_spread"]
            warnings = list(dict.fromkeys([*warnings, NO_QUOTED_SPREAD]))
    return answer_from(figures, position.engine.simulates, warnings, ("contract",), position.reports_errors)
