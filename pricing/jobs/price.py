"""Prices one contract."""

import math
from collections.abc import Collection
from functools import partial
from typing import get_args

from pricing.answers.answer import Answer, Job
from pricing.answers.jackknife import squeezed
from pricing.common.costs import seconds
from pricing.common.errors import unwrapped, within
from pricing.contracts.base import Contract, checked
from pricing.engines.method import AUTO, Method
from pricing.market.link_checks import NO_EFFECT
from pricing.market.market import Market, read_market
from pricing.valuation.extras import Batch, Extra, Extras, read_words
from pricing.valuation.finish import finish
from pricing.valuation.valuer import Valuer, check_possible, leg_amounts
from pricing.valuation.work import WorkEstimate, within_limit


class PriceJob(Job):
    """`price`, in two steps: `work()` says how long `run()` will take."""

    def __init__(
        self, market: Market, contract: Contract, *, method: Method = AUTO, include: Collection[Extra] = ()
    ) -> None:
        self._contract = contract = checked(within(("market",), read_market, market), contract)
        include = read_words("include", include, get_args(Extra)) if include else ()
        self._valuer = Valuer(method, bumps_links="risk" in include)
        self._extras = Extras(self._valuer, include) if include else None
        self._position = self._valuer.open(market, contract.parties(), contract.claims())
        self._work: float | None = None

    def work(self, limit: float = math.inf) -> float:
        if self._work is None:
            position = self._position
            extras = self._extras
            if extras:
                self._work = within_limit(self._valuer, limit, partial(self._work_with, extras))
            elif position.problem.network.quoted or position.market.rates.history:
                self._work = WorkEstimate(self._valuer).of(position)
            else:
                self._work = position.engine.cost(position.problem).of()
        return self._work

    def _work_with(self, extras: Extras) -> float:
        total = WorkEstimate(self._valuer).of(self._position, extras.variations(self._position))
        return total + seconds(figures=10 * extras.figure_count(self._position))

    def _answer(self) -> Answer:
        contract = self._contract
        position = self._position
        sizes = self._contract.sizes()
        valued = self._valuer.value(position)
        legs = leg_amounts(valued.legs)
        warnings = valued.notices
        check_possible(contract, legs, position.accuracy)
        if position.market.contagion and not position.feels_contagion:
            warnings.append(NO_EFFECT)
        network = position.problem.network
        if network.quoted:
            warnings += self._valuer.past_last_quote(
                position.market, network, position.holding, position.problem.horizon
            )
            warnings += contract.recovery_notices(position.market)
        figures = contract.figures(sizes, legs, position.market.rates)
        if extras := self._extras:
            batch = Batch(contract, position, (position.problem.network,))
            for fault in extras.prepare([batch]).values():
                raise fault
            figures |= extras.figures(batch, unwrapped(extras.value([batch])[0]), 0, sizes, squeezed(valued.legs))
            warnings += extras.notices(batch)
        return finish(contract, figures, position, warnings)


def price(market: Market, contract: Contract, *, method: Method = AUTO, include: Collection[Extra] = ()) -> Answer:
    """The figures of any contract: `price(market, Cds(reference="Acme", maturity=5, recovery=0.4))["swap_rate"]`.

    Args:
        market: The rates, the firms and their links.
        contract: A swap, a bond or a loan.
        method: The engine, and the paths and seed of a simulation.
        include: Any of "schedule", "counterparty" and "risk".
    """
    return PriceJob(market, contract, method=method, include=include).run()
