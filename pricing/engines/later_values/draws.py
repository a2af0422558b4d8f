"""Batches of paths of the rate and the spreads, before any default."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.spread_grid import spread_grid
from pricing.engines.later_values.forecasts import RateDraws, RatesOnGrid, RateSource
from pricing.engines.problem import Problem
from pricing.engines.simulation.intensities import Intensities, PathIntensities
from pricing.engines.simulation.paths import Paths
from pricing.engines.simulation.sampling import Sampling
from pricing.engines.simulation.spread_paths import SpreadPaths, Stretches

GROUPS = 32  # paths are dealt into so many independent groups, in turn


class Laws(NamedTuple):
    """A market on one grid. The intensities' may end before the rate's."""

    rates: RatesOnGrid
    intensities: Intensities

    @staticmethod
    def of(markets: Sequence[Problem], grid: Array) -> list["Laws"]:
        """They differ by a bump at most, and share the grid of spreads of the last one that has any."""
        factor = next((one.network.spreads for one in reversed(markets) if one.network.volatile_members), None)
        spreads = spread_grid(factor.mean_reversion, float(grid[-1]), max(factor.volatilities)) if factor else None
        return [Laws(RatesOnGrid(rates, grid), Intensities(network, grid, spreads)) for rates, network, _ in markets]

    def coarsened(self, places: Array, times: Array) -> "Laws":
        """On some places of a grid that begins with its own, and their times."""
        within = places[places < len(self.intensities.grid)]
        return Laws(RatesOnGrid(self.rates.rates, times), self.intensities.coarsened(within))


class Draws(NamedTuple):
    intensities: PathIntensities
    rates: RateDraws
    weights: Array | float  # by path, if they were drawn with importance sampling


class Source:
    """Its random numbers run on from one grid to the next. Two sources on one `Sampling` share them."""

    def __init__(self, laws: Laws, sampling: Sampling, stretches: dict[str | None, float]) -> None:
        """`stretches` are by firm, and under None for the common factor."""
        network = laws.intensities.network
        own = [stretches.get(name, 1.0) if name else 1.0 for name in network.names]
        self._stretches = Stretches(stretches.get(None, 1.0), np.repeat(own, network.topology.counts))
        self._rates = RateSource(laws.rates.rates, sampling)
        self._spreads = SpreadPaths(network, sampling) if network.volatile_members else None

    def draw(self, laws: Laws, pairs: int) -> Draws:
        grid = laws.intensities.grid
        rates = self._rates.draw(laws.rates, pairs)
        factors, weights = self._spreads.draw(grid, pairs, self._stretches) if self._spreads else (None, 1.0)
        paths = Paths(grid, 2 * pairs, rates.integrals[: len(grid)], factors)
        return Draws(laws.intensities.on(paths, np.arange(2 * pairs) % GROUPS), rates, weights)
