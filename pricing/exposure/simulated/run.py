"""One simulation of a netting set: its models on each phase's grid, its random numbers, and its batches."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.network import Network
from pricing.engines.later_values.decomposition import Decomposition
from pricing.engines.later_values.forecasts import RatesOnGrid, RateSource
from pricing.engines.later_values.values import Draws, LaterValues, TradesOnGrid, is_exact
from pricing.engines.problem import Problem
from pricing.engines.simulation.defaults import Members
from pricing.engines.simulation.intensities import Intensities
from pricing.engines.simulation.paths import Paths
from pricing.engines.simulation.sampling import Purpose, Sampling, grid_for_spreads
from pricing.engines.simulation.spread_paths import SpreadPaths, Stretches
from pricing.engines.simulation.tally import Tally, weighted_by_group
from pricing.engines.simulation.variates import Uniforms
from pricing.exposure.netting_set import NettingSet
from pricing.exposure.simulated.batch import PathBatch, Variates
from pricing.exposure.simulated.estimates import Percentile
from pricing.exposure.simulated.regression import Regression
from pricing.exposure.simulated.schedule import Phase
from pricing.exposure.simulated.trunk import GROUPS, Tilts, Trunk
from pricing.exposure.simulated.worlds import NOW, World, WorldValues, worlds_after_default
from pricing.rates.models import RateModel


class Plan(NamedTuple):
    """Runs on one plan share their random numbers."""

    phases: Sequence[Phase]
    batches: int  # of each phase
    pairs: int  # of each batch
    sampling: Sampling
    tilts: Tilts | None
    stretches: dict[str | None, float]  # by firm, and under None for the common factor


class _Model:
    """A rate model and a network on one grid."""

    def __init__(self, rates: RateModel, network: Network, grid: Array, spreads_like: Network | None) -> None:
        """Spreads are drawn if a network is given whose grid of spreads they are to use."""
        self.rates = RatesOnGrid(rates, grid)
        self.law = Intensities(network, grid, grid_for_spreads(spreads_like, grid) if spreads_like else None)


class _Source:
    def __init__(self, rates: RateModel, network: Network, plan: Plan) -> None:
        sampling = plan.sampling
        own = [plan.stretches.get(name, 1.0) if name else 1.0 for name in network.names]
        self._stretches = Stretches(plan.stretches.get(None, 1.0), np.repeat(own, network.topology.counts))
        self._rates = RateSource(rates, sampling)
        self._spreads = SpreadPaths(network, sampling) if network.volatile_members else None

    def draw(self, model: _Model, pairs: int) -> Draws:
        grid = model.law.grid
        rates = self._rates.draw(model.rates, pairs)
        factors, weights = self._spreads.draw(grid, pairs, self._stretches) if self._spreads else (None, 1.0)
        return Draws(model.law.on(Paths(grid, 2 * pairs, rates.integrals, factors), GROUPS), rates, weights)


class DrawnBatch(NamedTuple):
    phase: Phase
    trunk: Trunk
    worlds: dict[World, WorldValues]
    variates: Variates


Regressions = dict[World, Regression]


class Simulated:
    def __init__(self, netting_set: NettingSet, drawn: Problem | None = None) -> None:
        """If `drawn` is given, defaults are drawn on its rates and network, and weighted to be the set's own."""
        self.netting_set = netting_set
        self._drawn = drawn
        rates, network, _ = netting_set.problem
        members = Members(network)
        self._parties = [members.of(party)[0] for party in netting_set.parties]
        self.trades = Decomposition(netting_set.trades, members)
        self._after_default = worlds_after_default(netting_set, self.trades, members)
        worlds = list(self._after_default)
        if netting_set.csa.is_posted:
            worlds.append(NOW)
        if netting_set.times:
            worlds.append(World(None, bool(netting_set.csa.margin_period)))
        self.worlds = list(dict.fromkeys(worlds))
        self._is_exact = {world: is_exact(self.trades, network, rates, world.failed) for world in worlds}

    @property
    def has_residual(self) -> bool:
        return not all(self._is_exact.values())

    def _drawn_batches(self, plan: Plan, regressions: Regressions) -> Iterator[DrawnBatch]:
        """A world without a regression is given its prior."""
        problem = self.netting_set.problem
        sampling = plan.sampling
        markets = [problem, self._drawn] if self._drawn else [problem]
        sources = [_Source(market.rates, market.network, plan) for market in markets]
        spreads_like = next((one.network for one in reversed(markets) if one.network.volatile_members), None)
        thresholds, in_period, of_branches = (
            Uniforms.by_member(sampling, purpose, problem.network)
            for purpose in (Purpose.THRESHOLDS, Purpose.MARGIN_PERIOD, Purpose.BRANCHES)
        )
        branch_times = sampling.generator(Purpose.BRANCH_TIMES)
        for phase in plan.phases:
            models = [_Model(market.rates, market.network, phase.grid, spreads_like) for market in markets]
            values = self._later_values(models[0])
            for world, is_exact_there in self._is_exact.items():
                if not is_exact_there and world not in regressions:
                    regressions[world] = Regression.from_prior(float(phase.grid[-1]), values[world.failed].prior)
            for _ in range(plan.batches):
                draws = [source.draw(model, plan.pairs) for source, model in zip(sources, models, strict=True)]
                trunk = Trunk(draws[0], draws[-1], self._parties, thresholds.exponentials(plan.pairs), plan.tilts)
                nodes, shares = branch_times.random((2, plan.pairs))
                variates = Variates(
                    in_period.draw(plan.pairs) if self.netting_set.csa.margin_period else None,
                    of_branches.exponentials(plan.pairs) if self.has_residual else np.empty(0),
                    np.tile(nodes, 2),
                    np.append(shares, 1 - shares),
                )
                worlds = {
                    world: WorldValues(
                        world, values[world.failed], None if is_exact_there else regressions[world], trunk
                    )
                    for world, is_exact_there in self._is_exact.items()
                }
                yield DrawnBatch(phase, trunk, worlds, variates)

    def batches(
        self, plan: Plan, regressions: Regressions, percentiles: list[Percentile]
    ) -> Iterator[tuple[PathBatch, dict[World, WorldValues]]]:
        """Each after it has been run."""
        for phase, trunk, worlds, variates in self._drawn_batches(plan, regressions):
            batch = PathBatch(self.netting_set, trunk, worlds, self._after_default)
            batch.run(phase.nodes, variates, percentiles)
            yield batch, worlds

    def values_today(self, plan: Plan) -> Array:
        """[trades, replicates]. The plan's only node is today, and every path branches there."""
        tally = Tally(self.trades.trade_count, plan.sampling)
        for phase, trunk, worlds, variates in self._drawn_batches(plan, {}):
            moment = trunk.at(0)
            claim = worlds[NOW].at(phase.nodes[0], moment, np.arange(trunk.size), None)
            values = worlds[NOW].later_values
            sums = values.tables_by_trade(trunk.model, 0, claim.defaults, moment.weights, GROUPS)
            sums += values.riskless_by_trade(trunk.model, {0: moment.weights}, GROUPS)
            if worlds[NOW].has_residual:
                residuals = worlds[NOW].residuals(variates.thresholds, variates.shares, by_trade=True)
                sums += weighted_by_group(residuals.by_trade, moment.weights, GROUPS)
            tally.add_sums(slice(None), sums)
        return tally.replicates()

    def _later_values(self, model: _Model) -> dict[int | None, LaterValues]:
        """By the member that has failed."""
        shared = TradesOnGrid(self.trades, model.law, model.rates)
        is_exact_after = {world.failed: is_exact_there for world, is_exact_there in self._is_exact.items()}
        return {
            failed: LaterValues(shared, failed, not is_exact_there) for failed, is_exact_there in is_exact_after.items()
        }

    def pilot(self, plan: Plan) -> Regressions:
        """Fits the regressions on paths of their own, so that no path's prediction has seen its future."""
        regressions = Regressions()
        samples: dict[World, list[Array]] = {}
        unused = [Percentile(len(self.netting_set.times)) for _ in self.netting_set.times]
        (phase,) = plan.phases
        for batch, worlds in self.batches(plan, regressions, unused) if self.has_residual else ():
            for world, residuals in batch.residuals.items():
                rows = phase.grid[worlds[world].starts], residuals, worlds[world].features
                samples.setdefault(world, []).append(np.vstack(rows))
        for world, parts in samples.items():
            times, residuals, *features = np.hstack(parts)
            regressions[world] = regressions[world].refitted(times, np.array(features), residuals)
        return regressions
