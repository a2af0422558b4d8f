"""The ways in which a path goes on from a node, and the value of the netting set in each.

Every path is valued at every node, by the proxy and the regression. At one random node of its own it also *branches*:
it runs on to the horizon, and its residual there corrects the rest. That is a two-level estimator (Giles 2008), whose
first level has the variance of the exposure, and whose second has only that of the regression's miss.
"""

from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.topology import ALL
from pricing.engines.later_values.decomposition import Decomposition
from pricing.engines.later_values.values import LaterValues, PathResiduals
from pricing.engines.simulation.defaults import Defaults, Members
from pricing.exposure.netting_set import NettingSet
from pricing.exposure.simulated.regression import UNEXPLAINED, Regression
from pricing.exposure.simulated.schedule import Node
from pricing.exposure.simulated.trunk import Moment, Trunk


class World(NamedTuple):
    failed: int | None  # the member that defaults at the node. None too if its default would change no value
    waits: bool  # whether the margin period passes


NOW = World(None, waits=False)


class Claim(NamedTuple):
    """A world's value at one node, with the likelihood ratio of its margin period. Arrays are [paths]."""

    values: Array
    weights: Array | float
    defaults: Defaults
    predicted: Array | float  # the regression's part in the values


class WorldValues:
    """One world, on one batch of paths."""

    def __init__(self, world: World, values: LaterValues, regression: Regression | None, trunk: Trunk) -> None:
        """There is no regression where the proxy is exact."""
        self.later_values = values
        self.has_residual = regression is not None
        self._world = world
        self._regression = regression
        self._trunk = trunk
        if regression:
            self._defaults = trunk.model.intensities.law.no_defaults(trunk.size)
            self.starts, self._ends = np.zeros((2, trunk.size), dtype=np.intp)
            self.features = np.zeros((regression.coefficients.shape[1], trunk.size))
            self.predicted = np.zeros(trunk.size)

    def at(self, node: Node, moment: Moment, branching: Array, uniforms: Array | None) -> Claim:
        """`branching` are the paths whose node this is."""
        trunk = self._trunk
        end = node.end if self._world.waits else node.start
        defaults, weights = trunk.close_out(moment, node.start, end, self._world.failed, uniforms)
        values, features = self.later_values.proxy(trunk.model, node.start, end, defaults)
        if self._regression is None:
            return Claim(values, weights, defaults, 0.0)
        predicted = self._regression.predicted(trunk.model.paths.grid[node.start], features)
        self._defaults.copy_from(defaults, branching)
        self.starts[branching] = node.start
        self._ends[branching] = end
        self.features[:, branching] = features[:, branching]
        self.predicted[branching] = predicted[branching]
        return Claim(values + predicted, weights, defaults, predicted)

    def doubt(self, claim: Claim) -> Array | float:
        """About how far a claim's values may be from the true ones."""
        return (
            self._regression.noise + UNEXPLAINED * np.abs(claim.predicted - np.mean(claim.predicted))
            if self._regression
            else 0.0
        )

    def residuals(self, thresholds: Array, shares: Array, by_trade: bool) -> PathResiduals:
        """Once every node has been passed. It can be asked only once."""
        ratios = self._trunk.branch(self._defaults, self._ends, thresholds)
        residuals = self.later_values.residuals(
            self._trunk.model, self.starts, self._ends, self._defaults, shares, by_trade
        )
        return PathResiduals(*[part * ratios for part in residuals])


def worlds_after_default(netting_set: NettingSet, trades: Decomposition, members: Members) -> list[World]:
    """For each party."""
    network = netting_set.problem.network
    sources = {source for channel in network.topology.channels for source in channel.sources}
    worlds = []
    for party in netting_set.parties:
        member = members.of(party)[0]
        matters = member in trades.watched or (trades.watched and not sources.isdisjoint((party, ALL)))
        worlds.append(World(member if matters else None, bool(netting_set.csa.margin_period)))
    return worlds
