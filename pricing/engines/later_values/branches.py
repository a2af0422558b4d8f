"""Branches: continuations of some paths from their own nodes, with nobody spared and with fresh random numbers.

The residual along a branch is an unbiased sample of what the proxy lacks at its node. Branches come in mirrored pairs,
and pairs are independent of one another. All outcomes of one path share them, so that their differences have little
noise.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.engines.later_values.draws import GROUPS, Draws, Laws
from pricing.engines.later_values.models import Step
from pricing.engines.later_values.proxy import Proxy
from pricing.engines.later_values.rare_defaults import RareDefaults
from pricing.engines.later_values.trunk import Trunk, log_ratios
from pricing.engines.simulation.default_times import run_on
from pricing.engines.simulation.defaults import NEVER, Defaults
from pricing.engines.simulation.intensities import JUST_AFTER, Intensities, PathIntensities
from pricing.engines.simulation.paths import Paths
from pricing.engines.simulation.rate_paths import JumpPaths
from pricing.engines.simulation.sampling import Purpose, Run, Sampling
from pricing.engines.simulation.spread_paths import SpreadShocks, spread_factors
from pricing.engines.simulation.variates import exponentials_from


class Fresh(NamedTuple):
    """The random numbers of some pairs of branches."""

    nodes: Array  # of the trunk's grid, which make up theirs: today, and then all from the earliest of them on
    rates: Array | None  # normals, [2·cells of the trunk, pairs]
    jumps: tuple[Array, Array] | None
    spreads: SpreadShocks | None
    thresholds: Array  # [members, branches]
    weights: Array | float  # [branches]: the likelihood ratio of those
    shares: Array  # [branches]: how far across each cell it is looked at


class FreshSource:
    def __init__(self, markets: Sequence[Laws], sampling: Sampling, rare: RareDefaults) -> None:
        """The markets differ by a bump at most."""
        self._rare = rare
        rates = markets[0].rates.rates
        self._generators = [sampling.generator(Purpose.BRANCHES, number) for number in range(3)]
        self._has_noise = bool(rates.noise)
        self._has_spreads = any(laws.intensities.volatilities.any() for laws in markets)
        self._jumps = JumpPaths(rates.jumps, sampling._replace(run=Run.BRANCHES)) if rates.jumps else None
        # A firm keeps its numbers when another has left the network.
        self._total = sum(count for _, count in sampling.streams)
        self._streams = sampling.stream_numbers(markets[0].intensities.network)

    def draw(self, grid: Array, first: int, last: int, pairs: int) -> Fresh:
        for_rates, for_spreads, for_defaults = self._generators
        nodes = np.union1d(0, np.arange(first, last + 1))
        spreads = None
        if self._has_spreads:
            normals = for_spreads.standard_normal((len(nodes) - 1, self._total + 1, pairs), np.float32)
            is_whole = len(self._streams) == self._total
            spreads = SpreadShocks(normals[:, :-1] if is_whole else normals[:, self._streams], normals[:, -1:])
        uniforms = for_defaults.random((self._total + 1, pairs))
        thresholds = exponentials_from(uniforms[self._streams])
        return Fresh(
            nodes,
            for_rates.standard_normal((2 * last, pairs)) if self._has_noise else None,
            self._jumps.draw(grid, pairs) if self._jumps else None,
            spreads,
            thresholds,
            self._rare.hasten(thresholds),
            np.append(uniforms[-1], 1 - uniforms[-1]),
        )


def _continued(draws: Draws, law: Intensities, fresh: Fresh, paths: Array, ends: Array) -> PathIntensities:
    """The factors of a pair of branches from each of some paths. Before a branch starts, its spreads mean nothing."""
    integrals = draws.rates.continued(paths, ends, fresh.nodes, fresh.rates, fresh.jumps)
    factors = None
    if (past := draws.intensities.paths.spread_factors) is not None and fresh.spreads and law.network.spreads:
        factors = spread_factors(law.network.spreads, law.grid, fresh.spreads, mirrored=True)
        places = np.tile(fresh.nodes.searchsorted(ends), 2)
        lacks = np.tile(past[ends, :, paths].T, 2) - factors[places, :, np.arange(len(places))].T
        ages = np.maximum(law.grid[:, None] - law.grid[places], 0)
        for row, kept in zip(factors, np.exp(-law.network.spreads.mean_reversion * ages), strict=True):
            row += lacks * kept
    return law.on(Paths(law.grid, 2 * len(paths), integrals, factors), np.tile(paths % GROUPS, 2))


class Branches:
    """A pair from each of some of a trunk's paths, which may repeat. `ends` has the node of each."""

    def __init__(self, trunk: Trunk, places: Array, fresh: Fresh, paths: Array, ends: Array) -> None:
        """`places` are those of the trunk's grid."""
        self._places = places[fresh.nodes]
        self._fresh = fresh
        self._paths = np.tile(paths, 2)
        self._trunk_grid = trunk.model.intensities.law.grid
        self._ends = np.tile(fresh.nodes.searchsorted(ends), 2)
        self._model = self._drawn = _continued(
            trunk.model, trunk.model.intensities.law.coarsened(fresh.nodes), fresh, paths, ends
        )
        if trunk.drawn is not trunk.model:
            self._drawn = _continued(
                trunk.drawn, trunk.drawn.intensities.law.coarsened(fresh.nodes), fresh, paths, ends
            )

    def residuals(self, proxy: Proxy, starts: Array, so_far: Defaults, by_trade: bool) -> Array:
        """[trades or 1, pairs]: the mean of each pair. `starts` and `so_far` are for all the trunk's paths."""
        grid = self._model.law.grid
        defaults = so_far.of_paths(self._paths)
        since = grid[self._ends] + JUST_AFTER
        until = np.full(len(since), grid[-1])
        # Exponential thresholds have no memory, so fresh ones keep the law.
        thresholds = self._drawn.integrated_at(since, defaults) + self._fresh.thresholds
        run_on(self._drawn, defaults, np.where(np.isinf(defaults.by_member), thresholds, NEVER), since, until)
        rows = proxy.trades.trade_count if by_trade else 1
        totals = proxy.remainder.paid(self._model.paths, defaults, self._trunk_grid[starts[self._paths]], rows)
        models = proxy.by_trade if by_trade else [(model, None) for model in proxy.netted]
        defects: list[Array | float] = [0.0] * len(models)
        for step in self._steps(proxy, defaults, since):
            defects = [so_far + model.defects(step) for so_far, (model, _) in zip(defects, models, strict=True)]
        for (_, trades), by_column in zip(models, defects, strict=True):
            if np.ndim(by_column):
                np.add.at(totals, np.zeros(np.shape(by_column)[0], int) if trades is None else trades, by_column)
        totals *= self._fresh.weights * np.exp(log_ratios(self._model, self._drawn, defaults, since, until).sum(axis=0))
        return np.asarray(totals.reshape(rows, 2, -1).mean(axis=1))

    def _steps(self, proxy: Proxy, defaults: Defaults, since: Array) -> Iterator[Step]:
        law, paths, _ = model = self._model
        fine = proxy.own.law.grid
        shares = self._fresh.shares
        is_late = shares > 0.5
        deflators = np.exp(-paths.rate_integrals) / proxy.own.rates.discounts[self._places, None]
        harmless = proxy.harmless if proxy.flaws.intensities else np.empty(0, dtype=np.intp)
        at_start = model.integrated_at(since, defaults)[harmless]
        at_start[defaults.by_member[harmless] <= since] = -NEVER
        for cell in range(int(self._ends.min()), len(law.grid) - 1):
            checkpoint()
            start, end = self._places[cell : cell + 2].tolist()
            width = law.grid[cell + 1] - law.grid[cell]
            times = law.grid[cell] + shares * width
            survival = is_alive = defaults.by_member > times
            intensities = gaps = None
            if proxy.flaws.intensities:
                intensities = law.contagion.at(times, defaults)
                intensities += model.without_links(cell)
                np.maximum(intensities, 0, out=intensities)
                gaps = intensities - (model.base(cell) + proxy.own.beyond_base(start, end))
            if harmless.size:
                survival = 1.0 * is_alive
                survival[harmless] = np.exp(np.minimum(at_start - model.integrated_at(times, defaults)[harmless], 0))
            factors = None if (both := paths.spread_factors) is None else np.where(is_late, both[cell + 1], both[cell])
            early, late = deflators[cell : cell + 2] * (self._ends <= cell)
            changes = late - early if paths.has_random_rate else None
            years = width * (early + late) / 2
            cells = (fine.searchsorted(times, side="right") - 1).clip(start, end - 1)
            places = cells + (2 * times > fine[cells] + fine[cells + 1])
            drawn_at = np.where(is_late, end, start)
            yield Step(
                start, end, cells, places, drawn_at, factors, is_alive, survival, intensities, gaps, years, changes
            )
