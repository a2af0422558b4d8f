"""Values claims on one firm each through that firm's mean hazard, which has far less noise than its defaults.

Given that it is alive, a firm's hazard is its base intensity plus the mean of what rates and links add. Over
each cell of the grid that is the intensity integrated while it lives, over the time for which it lives, both
summed over paths with their discount factors as weights. On fixed random numbers it is continuous in the
parameters, which is what a fit needs.
"""

import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from pricing.answers.accuracy import QUICKLY_SAMPLED, SAMPLED
from pricing.answers.jackknife import leaving_one_out
from pricing.claims.claims import Claims, Payments
from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.credit.network import Network
from pricing.engines.engine import Cost, Result
from pricing.engines.method import Method
from pricing.engines.problem import Holding, Problem
from pricing.engines.quadrature.grid import TimeGrid
from pricing.engines.quadrature.readout import Readout
from pricing.engines.simulation.cost import simulation_cost
from pricing.engines.simulation.default_times import default_times
from pricing.engines.simulation.defaults import Defaults, Members
from pricing.engines.simulation.intensities import Intensities, PathIntensities
from pricing.engines.simulation.paths import PathSource
from pricing.engines.simulation.sampling import Purpose, Run, Sampling, plan
from pricing.engines.simulation.tally import chunks, weighted_by_group
from pricing.engines.simulation.variates import Uniforms
from pricing.rates.models import DeterministicRates, RateModel

GROUPS = 32  # each gives a sample of the fit's error, and each sample costs a price some paths
NODES_A_CELL = 6  # Gauss nodes; a cell is short, so few are enough
# The mean of many firms' defaults has less noise than that of a few, so a large network takes fewer paths.
FIRMS_ON_ALL_PATHS, LEAST_SHARE_OF_PATHS = 16, 0.2
LEAST_SHARE_IF_FAST = 0.06  # the fit of an index is then still a small part of the error of its CVA


def paths_for_fit(method: Method, network: Network) -> int:
    if (share := FIRMS_ON_ALL_PATHS / network.topology.size) < LEAST_SHARE_OF_PATHS:
        share = LEAST_SHARE_IF_FAST if method.engine == "fast" else LEAST_SHARE_OF_PATHS
    return math.ceil(method.paths * min(share, 1))


def _drawn_rates(problem: Problem) -> RateModel:
    """Rates that no intensity follows leave the mean hazards as they are. Drawing them would only add work."""
    is_idle = not problem.network.follows_rates and not isinstance(problem.rates, DeterministicRates)
    return DeterministicRates(0.0) if is_idle else problem.rates


class _Cell(NamedTuple):
    """What happened in one cell of the grid. The last axis is the paths."""

    discounts: Array
    lived: Array  # [members + 1, paths]: years alive. The last row is a firm that cannot default
    spent: Array  # [members, paths]: the intensity, integrated over those years
    short_rates: Array


def cells_of(intensities: PathIntensities, thresholds: Array, defaults: Defaults) -> Iterator[_Cell]:
    grid, size, integrals, _ = intensities.paths
    integrals = np.broadcast_to(integrals, (len(grid), size))
    times = np.vstack((defaults.by_member, np.full(size, np.inf)))
    before, integrated = np.zeros((2, *thresholds.shape))
    for cell, width in enumerate(np.diff(grid)):
        checkpoint()
        integrated += width * intensities.without_links(cell)
        intensities.law.contagion.add_between(integrated, grid[cell], grid[cell + 1], defaults)
        # A firm defaults when Λ reaches its threshold, so the lesser of the two is its intensity summed while it lives.
        after = np.maximum(integrated, before)
        np.minimum(after, thresholds, out=after)
        early, late = integrals[cell : cell + 2]
        yield _Cell(
            np.exp((early + late) / -2), (times - grid[cell]).clip(0, width), after - before, (late - early) / width
        )
        before = after


class Means(NamedTuple):
    """Each is [replicates, firms, cells]."""

    lived: Array  # discounted years, summed over the paths and a pool's members
    added: Array  # to the base intensity, given that the firm is alive
    excess_rates: Array  # discounting is known in the mean; this is how the rate differs where the firm lives


class HazardValuation:
    def __init__(self, problem: Problem, sampling: Sampling) -> None:
        self._problem = problem
        self._sampling = sampling
        edges = sampling.grid
        self._grid = TimeGrid(edges, np.full(len(edges) - 1, NODES_A_CELL))
        self.middles = self._grid.middles
        self._readout = Readout(problem.rates, problem.holdings, self._grid)
        self._firms = [(event.trigger or event.alive[0][0]).firms[0] for event in self._readout.events]
        self._is_density = np.array([event.trigger is not None for event in self._readout.events])[:, None]

    def legs(self, parameters: Array) -> Result:
        return Result(np.array([self._legs(self._problem.network.with_parameters(row)) for row in parameters]))

    def _legs(self, network: Network) -> Array:
        means = self.means(network)
        return self.read(self.bases(network) + means.added, means.excess_rates).T

    def bases(self, network: Network) -> Array:
        """[firms, cells]."""
        return np.array([firm.base.at(self._grid.middles) for firm in network.intensities])

    def means(self, network: Network) -> Means:
        lived, added, rate = np.moveaxis(leaving_one_out(np.moveaxis(self._sums(network), 1, -1)), -1, 1)
        # The last row is a firm that cannot default. Once no path has a firm alive, nothing is known to be added.
        is_seen = lived > 0
        mean_rates = rate / lived
        excess_rates = np.where(is_seen, mean_rates - mean_rates[:, -1:], 0)
        return Means(lived[:, :-1], np.where(is_seen, added / lived, 0)[:, :-1], excess_rates[:, :-1])

    def read(self, hazards: Array, excess_rates: Array) -> Array:
        """[rows, firms, cells] to [rows, legs]."""
        legs = []
        for hazard, excess in zip(hazards[:, self._firms], excess_rates[:, self._firms], strict=True):
            checkpoint()
            curves = np.exp(-self._grid.integral(hazard + excess))
            curves *= np.where(self._is_density, hazard, 1).take(self._grid.panel, axis=-1)
            legs.append(self._readout.legs(curves[None])[0])
        return np.array(legs)

    def chunks_on(self, network: Network) -> Iterator[tuple[PathIntensities, Array, Defaults]]:
        """The intensities, thresholds and defaults of each chunk of paths."""
        sampling = self._sampling
        law = Intensities(network, sampling.grid, sampling.spread_grid)
        source = PathSource(_drawn_rates(self._problem), network, sampling)
        thresholds = Uniforms.by_member(sampling, Purpose.THRESHOLDS, network)
        for pairs in chunks(sampling, source.numbers_a_path + law.numbers_a_path, law.members.count):
            intensities = law.on(source.draw(pairs))
            drawn = thresholds.exponentials(pairs)
            yield intensities, drawn, default_times(intensities, drawn)

    def _sums(self, network: Network) -> Array:
        """[3, groups, firms + 1, cells]: discounted time alive, and over that time the added intensity and the rate."""
        members = Members(network)
        sums = np.zeros((3, GROUPS, members.count + 1, len(self._sampling.grid) - 1))
        for intensities, thresholds, defaults in self.chunks_on(network):
            for cell, (discounts, lived, spent, short_rates) in enumerate(cells_of(intensities, thresholds, defaults)):
                sums[0, :, :, cell] += weighted_by_group(lived, discounts, GROUPS).T
                sums[1, :, :-1, cell] += weighted_by_group(spent, discounts, GROUPS).T
                if intensities.paths.has_random_rate:
                    sums[2, :, :, cell] += weighted_by_group(lived, discounts * short_rates, GROUPS).T
        firsts = np.append(np.flatnonzero(np.diff(members.firm, prepend=-1)), members.count)
        by_firm: Array = np.add.reduceat(sums, firsts, axis=2)
        by_firm[1, :, :-1] -= by_firm[0, :, :-1] * self.bases(network)
        return by_firm


class MeanHazards:
    def __init__(self, paths: int, method: Method, horizon: float = 0.0) -> None:
        """Paths run to the `horizon`, if that is past a problem's own."""
        self._horizon = horizon
        self._paths = 2 * GROUPS * max(-(-paths // (2 * GROUPS)), 2)
        self._seed = method.seed
        self.accuracy = QUICKLY_SAMPLED if method.engine == "fast" else SAMPLED

    def refusal(self, problem: Problem) -> str | None:
        alone = all(len(holding.roles) == 1 and not holding.counts_defaults for holding in problem.holdings)
        return None if alone else "a mean hazard values claims on one firm"

    def cost(self, problem: Problem) -> Cost:
        return simulation_cost(self._as_drawn(problem), self._paths)._replace(holdings=0)

    def batch_key(self, problem: Problem) -> Hashable:
        return MeanHazards, self._paths, self._seed, problem.rates, problem.network.shape

    def prepare(self, problem: Problem, reused: bool = False) -> HazardValuation:
        return HazardValuation(problem, self.sampling(problem))

    def sampling(self, problem: Problem) -> Sampling:
        return plan(self._as_drawn(problem), self._paths, self._seed)._replace(run=Run.FIT, most_groups=GROUPS)

    def _as_drawn(self, problem: Problem) -> Problem:
        holdings = problem.holdings
        if self._horizon > problem.horizon:
            nothing = Claims(1, [Payments.on_leg(0, np.zeros(1), np.array([self._horizon]), {})])
            holdings = *holdings, Holding((), nothing)
        return Problem(_drawn_rates(problem), problem.network, holdings)
