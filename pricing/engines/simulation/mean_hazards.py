"""Values claims on one firm each through that firm's mean hazard, which has far less noise than its defaults.

Given that it is alive, a firm's hazard is its base intensity plus the mean of what rates and links add. Over
each cell of the grid that is the intensity integrated while it lives, over the time for which it lives, both
summed over paths with their discount factors as weights. On fixed random numbers it is continuous in the
parameters, which is what a fit needs.
"""

from collections.abc import Hashable

import numpy as np

from pricing.answers.accuracy import SAMPLED
from pricing.answers.jackknife import leaving_one_out
from pricing.common.arrays import Array
from pricing.common.costs import seconds
from pricing.common.monitor import checkpoint
from pricing.credit.network import Network
from pricing.engines.engine import Cost, Result
from pricing.engines.problem import Problem
from pricing.engines.quadrature.grid import TimeGrid
from pricing.engines.quadrature.readout import Readout
from pricing.engines.simulation.cost import simulation_cost
from pricing.engines.simulation.default_times import DefaultSampler
from pricing.engines.simulation.rate_paths import RatePaths
from pricing.engines.simulation.sampling import Run, plan
from pricing.engines.simulation.tally import chunks
from pricing.engines.simulation.thresholds import Thresholds

GROUPS = 32
NODES_A_CELL = 6


class _Valuation:
    def __init__(self, problem: Problem, paths: int, seed: int) -> None:
        self._problem = problem
        self._sampling = plan(problem, paths, seed)._replace(run=Run.FIT, most_groups=GROUPS)
        edges = self._sampling.grid
        self._grid = TimeGrid(edges, np.full(len(edges) - 1, NODES_A_CELL))
        self._readout = Readout(problem.rates, problem.holdings, self._grid)
        self._firms = [(event.trigger or event.alive[0][0]).firms[0] for event in self._readout.events]
        self._is_density = np.array([event.trigger is not None for event in self._readout.events])[:, None]

    def legs(self, parameters: Array) -> Result:
        return Result(np.array([self._legs(self._problem.network.with_parameters(row)) for row in parameters]))

    def _legs(self, network: Network) -> Array:
        lived, added, rate = np.moveaxis(leaving_one_out(np.moveaxis(self._sums(network), 1, -1)), -1, 1)
        base = np.array([firm.base.at(self._grid.middles) for firm in network.intensities])
        # The last row is a firm that cannot default. Once no path has a firm alive, nothing is known to be added.
        seen = lived > 0
        hazards = base + np.where(seen, added / lived, 0)[:, :-1]
        # Discounting is known in the mean. What is left is how the rate differs on the paths where the firm lives.
        mean_rates = rate / lived
        excess = np.where(seen, mean_rates - mean_rates[:, -1:], 0)[:, :-1]
        legs = []
        for hazard, own_excess in zip(hazards[:, self._firms], excess[:, self._firms], strict=True):
            curves = np.exp(-self._grid.integral(hazard + own_excess))
            curves *= np.where(self._is_density, hazard, 1).take(self._grid.panel, axis=-1)
            legs.append(self._readout.legs(curves[None])[0])
        return np.array(legs).T

    def _sums(self, network: Network) -> Array:
        """[3, groups, firms + 1, cells]: discounted time alive, and over that time the added intensity and the rate."""
        sampling = self._sampling
        grid = self._sampling.grid
        rates = self._problem.rates
        sampler = DefaultSampler(network, grid)
        rate_paths = RatePaths(rates, sampling)
        thresholds = Thresholds(network, sampling)
        count = sampler.members.count
        sums = np.zeros((3, GROUPS, count + 1, len(grid) - 1))

        def by_group(values: Array, weights: Array) -> Array:
            shaped = values.reshape(len(values), -1, GROUPS)
            result: Array = np.einsum("mpg,pg->gm", shaped, weights.reshape(-1, GROUPS))
            return result

        for pairs in chunks(sampling, rate_paths.numbers_a_path + sampler.numbers_a_path, count):
            integrals = rate_paths.draw(pairs)
            drawn = thresholds.draw(pairs)
            defaults = sampler.defaults(integrals, drawn)
            times = np.vstack((defaults.by_member, np.full(2 * pairs, np.inf)))
            before = start = np.zeros_like(drawn)
            for cell, width in enumerate(np.diff(grid)):
                checkpoint()
                weights = np.exp((integrals[cell] + integrals[cell + 1]) / -2)
                # A firm defaults when this reaches its threshold, so it is the intensity integrated while it lives.
                after = sampler.integrated(slice(cell + 1, cell + 2), integrals, defaults, start, slice(None))[:, 0]
                np.minimum(np.maximum(after, before, out=after), drawn, out=after)
                lived = (times - grid[cell]).clip(0, width)
                sums[0, :, :, cell] += by_group(lived, weights)
                sums[1, :, :-1, cell] += by_group(after - before, weights)
                if integrals.strides[1]:  # a fixed curve is one path, broadcast
                    sums[2, :, :, cell] += by_group(lived, weights * (integrals[cell + 1] - integrals[cell]) / width)
                before = after
        firsts = np.append(np.flatnonzero(np.diff(sampler.members.firm, prepend=-1)), count)
        by_firm: Array = np.add.reduceat(sums, firsts, axis=2)
        by_firm[1, :, :-1] -= by_firm[0, :, :-1] * [firm.base.at(self._grid.middles) for firm in network.intensities]
        return by_firm


class MeanHazards:
    accuracy = SAMPLED

    def __init__(self, paths: int, seed: int) -> None:
        self._paths = 2 * GROUPS * max(-(-paths // (2 * GROUPS)), 2)
        self._seed = seed

    def refusal(self, problem: Problem) -> str | None:
        alone = all(len(holding.roles) == 1 and not holding.counts_defaults for holding in problem.holdings)
        return None if alone else "a mean hazard values claims on one firm"

    def cost(self, problem: Problem) -> Cost:
        cost = simulation_cost(problem, self._paths)
        return Cost(cost.prepare, 0, 2 * (cost.row - cost.holdings) + seconds(calls=150 * len(problem.holdings)))

    def batch_key(self, problem: Problem) -> Hashable:
        return MeanHazards, self._paths, self._seed, problem.rates, problem.network.shape

    def prepare(self, problem: Problem, reused: bool = False) -> _Valuation:
        return _Valuation(problem, self._paths, self._seed)
