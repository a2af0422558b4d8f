"""Estimates the seconds that a request will take. What its earlier parts have paid for is not counted again."""

from collections.abc import Callable, Hashable
from typing import NamedTuple, cast

from pricing.calibration.fit import RUNS_FOR_SLOPES, fit_work
from pricing.calibration.fitter import Stage
from pricing.calibration.group import FitGroup
from pricing.calibration.pooled import pooled
from pricing.common.costs import seconds
from pricing.common.monitor import checkpoint
from pricing.credit.network import Network
from pricing.engines.simulation.engine import Simulation, share_for_defaults
from pricing.market.market import Market
from pricing.rates.bounds import history_work
from pricing.valuation.valuer import MOST_FIRMS_WITHOUT_ERRORS, Position, Valuer

A_WEIGHT = 0.1  # of a run: the likelihood of its defaults under other intensities
NOISY_FIT = 1.5  # the runs that carry a simulated fit's noise into a price add half as much again
# As shares of building an engine's nodes afresh: for other rates or claims, and for the network that a default leaves.
REBUILT_FOR_CLAIMS, REBUILT_FOR_A_DEFAULT = 0.5, 0.15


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
        total = 0.0
        if rates.history and self._is_new("history"):
            total += history_work(rates) * (2 if variations.rate_bumps else 1)
        if network.quoted and self._is_new(network):
            for stage in self._valuer.fitter.stages(rates, network):
                group = stage.group(rates, network)
                if self._is_new((id(market), group.names, group.strip.horizon)):
                    total += self._of_stage(stage, group, variations)
                total += seconds(records=1.5 * variations.bumps)
        return total

    def _of_stage(self, stage: Stage, group: FitGroup, variations: Variations) -> float:
        bumps, rate_bumps, _ = variations
        total = 0.0
        if stage.lumps and (pools := pooled(group)):
            total += seconds(records=bumps * len(group.members))
            group = pools.group
        network = group.network
        first, jacobian, refit = fit_work(group, stage.engines, is_prepared=not self._is_new(network.shape))
        # A bump of a firm elsewhere leaves this group's fit as it is.
        reaching = min(bumps, 2 * network.first_steps[-1] + len(network.jumps) + 2)
        rebuilt = jacobian / RUNS_FOR_SLOPES if stage.accuracy.is_sampled else first * REBUILT_FOR_CLAIMS
        total += first + (reaching + rate_bumps) * refit + rate_bumps * rebuilt
        return total + jacobian if bumps else total

    def of(self, position: Position, variations: Variations = PLAIN) -> float:
        """To fit and value a position and its variations."""
        checkpoint()
        shared = self.of_fit(position.market, position.problem.network, variations)
        shared += seconds(records=2 * variations.runs)
        if position.accuracy.is_sampled:
            return shared + self._of_paths(position, variations)
        return shared + self._of_nodes(position, variations)

    def _of_paths(self, position: Position, variations: Variations) -> float:
        rates, network, _ = problem = position.problem
        cost = position.engine.cost(problem)
        # Later trades on the same network and horizon are only read on the first one's paths.
        run = network, type(position.engine), cast(Simulation, position.engine).horizon
        a_run = cost.of() if self._is_new(run) else seconds(tables=0.5) + cost.holdings
        has_noise = self._valuer.fitter.accuracy(rates, network).is_sampled
        runs = 1.0 + variations.further
        if not variations.bumps:
            return a_run * runs * (NOISY_FIT if has_noise else 1)
        runs += (1 + len(network.firms)) * share_for_defaults(len(network.firms))
        # The bumps of one rate model share a run, in which each set of weights takes a look at every member.
        pools = sum(
            len(firm.base.values) + 1
            for firm, count in zip(network.intensities, network.topology.counts, strict=True)
            if count > 1
        )
        ranks = max(len(firm.base.values) for firm in network.intensities)
        weights = ranks + pools + len(set(network.links)) + 2 * (2 + variations.rate_bumps)
        reweighted = (2 + variations.rate_bumps) * a_run + weights * A_WEIGHT * a_run
        return a_run * runs * (NOISY_FIT if has_noise else 1) + reweighted

    def _of_nodes(self, position: Position, variations: Variations) -> float:
        problem = position.problem
        network = problem.network
        needs_nodes = self._is_new((problem.key, network.shape))
        if not (needs_nodes or network.jumps or position.holding.counts_defaults):
            return 0.0  # one dimension, and another row in the batch costs next to nothing
        cost = position.engine.cost(problem)
        if not self._is_new((network, position.engine)) and network.topology.size > MOST_FIRMS_WITHOUT_ERRORS:
            # It joins the run of an earlier trade on this large network, and needs only weights of its own.
            weights = seconds(tables=4 * (1 + variations.calls)) if self._is_new(position.holding.claims.key) else 0
            return variations.runs * cost.holdings + weights
        defaults = len(network.firms) if variations.bumps else 0
        builds = 1 + REBUILT_FOR_CLAIMS * variations.calls + REBUILT_FOR_A_DEFAULT * defaults
        calls = 1 + variations.calls + defaults / 2
        return (builds * cost.prepare if needs_nodes else 0) + calls * cost.call + variations.runs * cost.row


def within_limit(valuer: Valuer, limit: float, estimate: Callable[[], float]) -> float:
    """The estimate. Risk gives up the curve's buckets, rather than be refused for their sake."""
    if (work := estimate()) <= limit:
        return work
    valuer.bumps_points = False
    return estimate()
