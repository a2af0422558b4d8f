"""Prices one contract."""

import math
from collections.abc import Collection

import numpy as np

from pricing.answer import Answer, Figures, Job, answer_from
from pricing.contracts.base import Amount, Contract
from pricing.errors import Notice, PricingError
from pricing.guards import NO_EFFECT
from pricing.inputs import Instance, read_at
from pricing.jobs.extras import Extra, Extras, position_work, read_include, trade_work
from pricing.jobs.valuer import ROUNDING, Position, Valued, Valuer, amounts, impossible_figure
from pricing.market import Market, read_market
from pricing.method import AUTO, Method

NO_QUOTED_SPREAD = Notice(
    "no_quoted_spread", "No flat hazard gives this upfront at this recovery, so quoted_spread is left out."
)
NO_STREET_YIELD = Notice("no_street_yield", "The yield is too high to be compounded, so street_yield is left out.")
NO_CLOSE_OUT = Notice(
    "no_close_out",
    "A default of the seller or buyer shows here as a gain, because the payments simply stop. Under a master "
    "agreement the trade would be closed out, and what is owed would still be paid. /v1/cva prices that.",
)
_read_contract = Instance[Contract]((Contract,), "a contract, such as a Cds or a Bond")


class PriceJob(Job):
    """`price`, in two steps: `work()` says how long `run()` will take."""

    def __init__(
        self, market: Market, contract: Contract, *, method: Method = AUTO, include: Collection[Extra] = ()
    ) -> None:
        contract, include = checked(read_at(("market",), read_market, market), contract), read_include(include)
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
        return finish(contract, figures, self._position, warnings)


def price(market: Market, contract: Contract, *, method: Method = AUTO, include: Collection[Extra] = ()) -> Answer:
    """The figures of a CDS, bond, loan, loan CDS or basket. `include` takes schedule, counterparty and risk."""
    return PriceJob(market, contract, method=method, include=include).run()


def checked(market: Market, contract: object) -> Contract:
    """The contract as it stands in this market."""
    try:
        return _read_contract(contract).on_calendar(market.calendar).in_market(market)
    except PricingError as error:
        raise error.under("contract") from None


def review(contract: Contract, valued: Valued) -> list[Notice]:
    """The warnings of a valued position, unless its legs are impossible."""
    if not valued.simulated and not contract.is_possible(valued.legs.tolist()):
        raise impossible_figure()
    if valued.position.market.contagion and not valued.position.feels_contagion:
        return [*valued.notices, NO_EFFECT]
    return valued.notices


def _is_finite(figure: Amount) -> bool:
    return math.isfinite(figure) if isinstance(figure, float) else bool(np.isfinite(figure).all())


def _gains_by_default(contract: Contract, figures: Figures) -> bool:
    on_default = figures.get("risk", {}).get("jump_to_default", {})
    changes = [
        figures.get("counterparty_adjustment", 0.0),
        *[on_default.get(name, 0.0) for name in contract.counterparties()],
    ]
    rounding = ROUNDING * np.ravel(figures["annuity"])[0]
    return any(np.ravel(change)[0] > rounding for change in changes)


def finish(contract: Contract, figures: Figures, position: Position, warnings: list[Notice]) -> Answer:
    """Adds the warnings that depend on the trade itself, and leaves out the figures that it cannot have."""
    warnings = [*contract.notices(position.market), *warnings]
    for part in (figures, figures.get("without_counterparty_risk", {})):
        for holder, name, notice in (
            (part.get("standard", {}), "quoted_spread", NO_QUOTED_SPREAD),
            (part, "street_yield", NO_STREET_YIELD),
        ):
            if name in holder and not _is_finite(holder[name]):
                del holder[name]
                warnings.append(notice)
    if (
        ("risk" in figures or "counterparty_adjustment" in figures)
        and contract.counterparties()
        and _gains_by_default(contract, figures)
    ):
        warnings.append(NO_CLOSE_OUT)
    return answer_from(
        figures, position.engine.simulates, list(dict.fromkeys(warnings)), ("contract",), position.reports_errors
    )
