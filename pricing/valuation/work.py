"""Estimates the seconds that a request will take, to pick its lane and to refuse what is far past the budget.

It counts only the engines' runs, and errs low. Work that outruns its lane moves on to the next, and the deadline ends
the rest. What a request's earlier parts have paid for is not counted again.
"""

from collections.abc import Callable, Hashable
from typing import NamedTuple

from pricing.calibration.fitter import Stage
from pricing.calibration.group import FitGroup
from pricing.calibration.pooled import pooled
from pricing.common.costs import seconds
from pricing.common.monitor import checkpoint
from pricing.credit.network import Network
from pricing.market.market import Market
from pricing.rates.bounds import history_work
from pricing.valuation.valuer import Position, Valuer

ROWS_A_FIT = 3  # the fewest that any takes on its last engine
ROWS_FOR_SHARED_BUMPS = 4  # in a simulation: two for the defaults, and two to reweight


class Variations(NamedTuple):
    """What is valued beside a position itself."""

    bumps: int = 0  # that keep the rate model. Each is a row of parameters
    rate_bumps: int = 0
    further: int = 0  # other claims, and scenarios

    @property
    def runs(self) -> int:
        return 1 + self.bumps + self.rate_bumps + self.further

    @property
    def calls(self) -> int:
        """The runs that cannot share an engine's call with the position."""
        return self.rate_bumps + self.further


PLAIN = Variations()


class WorkEstimate:
    """Serves one request."""

    def __init__(self, valuer: Valuer) -> None:
        self._valuer = valuer
        self._paid: set[Hashable] = set()

    def _is_new(self, key: Hashable) -> bool:
        """True once for each key."""
        known = key in self._paid
        self._paid.add(key)
        return not known

    def of_fit(self, market: Market, network: Network, variations: Variations = PLAIN) -> float:
        """To fit a network, and to fit it again after each bump."""
        rates = market.rates
        total = history_work(rates) if rates.history and self._is_new("history") else 0.0
        for stage in self._valuer.fitter.stages(rates, network) if network.quoted and self._is_new(network) else ():
            group = stage.group(rates, network)
            if self._is_new((id(market), group.names, group.strip.horizon)):
                total += self._of_stage(stage, group, variations)
        return total

    def _of_stage(self, stage: Stage, group: FitGroup, variations: Variations) -> float:
        if stage.lumps and (pools := pooled(group)):
            group = pools.group
        cost = stage.engines[-1].cost(group.problem())
        quotes = len(group.strip.years)
        refits = min(variations.bumps, quotes) + variations.rate_bumps  # a bump elsewhere leaves this group as it is
        prepare = cost.prepare if self._is_new(group.network.shape) else 0
        reading = seconds(calls=quotes) * (ROWS_A_FIT + refits)
        return prepare + ROWS_A_FIT * (cost.call + cost.row + refits * cost.bump) + reading

    def of(self, position: Position, variations: Variations = PLAIN) -> float:
        """To fit and value a position and its variations."""
        checkpoint()
        problem = position.problem
        network = problem.network
        total = self.of_fit(position.market, network, variations) + seconds(records=variations.runs)
        is_new = self._is_new((problem.key, network.shape, position.engine))
        if not (is_new or network.jumps or position.holding.counts_defaults):
            return total  # one dimension, and another row in the batch costs next to nothing
        cost = position.engine.cost(problem)
        calls = 1 + variations.calls
        if not self._is_new((network, type(position.engine))):  # it joins the run of an earlier trade
            return total + calls * cost.holdings + variations.bumps * min(cost.holdings, cost.bump)
        bumps = variations.bumps if cost.bumps_are_rows else min(variations.bumps, ROWS_FOR_SHARED_BUMPS)
        return total + is_new * cost.prepare + calls * cost.call + (calls + bumps) * cost.row


def within_limit(valuer: Valuer, limit: float, estimate: Callable[[], float]) -> float:
    """The estimate. Risk gives up the curve's buckets, rather than be refused for their sake."""
    if (work := estimate()) <= limit:
        return work
    valuer.bumps_points = False
    return estimate()
