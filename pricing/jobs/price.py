"""Prices one contract."""

import math
from collections.abc import Collection

import numpy as np

from pricing.answer import Answer, Figures, Job, answer_from
from pricing.contracts.base import Contract
from pricing.errors import Notice
from pricing.guards import NO_EFFECT
from pricing.jobs.extras import Extra, Extras
from pricing.jobs.valuer import Position, Valuer, impossible_figure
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
        self._contract, self._valuer = contract, Valuer(method)
        self._extras = Extras(self._valuer, include) if include else None
        self._position = self._valuer.open(market, contract.parties(), contract.claims())
        self._work: float | None = None

    def work(self, limit: float = math.inf) -> float:
        if self._work is None:
            position, extras = self._position, self._extras
            self._work = (
                extras.position_work(position) + extras.trade_work(position) if extras else self._valuer.work(position)
            )
        return self._work

    def _answer(self) -> Answer:
        contract, position = self._contract, self._position
        self._valuer.value([position])
        figures = contract.figures([contract], position.amounts(), position.market.rates)
        warnings = review(contract, position)
        if self._extras:
            self._extras.value([(contract, position)])
            figures |= self._extras.figures(contract, position)
        return finish(figures, position, warnings)


def price(market: Market, contract: Contract, *, method: Method = AUTO, include: Collection[Extra] = ()) -> Answer:
    """The figures of a CDS, bond, loan, loan CDS or basket. `include` takes schedule, counterparty and risk."""
    return PriceJob(market, contract, method=method, include=include).run()


def check_parties(market: Market, contract: Contract) -> None:
    for field, name in contract.named():
        market.check_alive(name, ("contract", *field))


def review(contract: Contract, position: Position) -> list[Notice]:
    """The warnings of a valued position, unless its legs are impossible."""
    if not position.simulated and not contract.is_possible(position.legs.tolist()):
        raise impossible_figure()
    if position.market.contagion and not position.feels_contagion:
        return [*position.notices, NO_EFFECT]
    return position.notices


def finish(figures: Figures, position: Position, warnings: list[Notice]) -> Answer:
    for part in (figures, figures.get("without_counterparty_risk", {})):
        spread = part["standard"].get("quoted_spread", 0.0) if "standard" in part else 0.0
        if spread != spread if type(spread) is float else np.isnan(spread).any():
            del part["standard"]["quoted_spread"]
            warnings = list(dict.fromkeys([*warnings, NO_QUOTED_SPREAD]))
    return answer_from(figures, position.simulated, warnings, ("contract",))
