"""The draws of every factor but the defaults themselves."""

from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.network import Network
from pricing.engines.simulation.rate_paths import RatePaths
from pricing.engines.simulation.sampling import Sampling, interpolate, locate
from pricing.engines.simulation.spread_paths import SpreadPaths
from pricing.rates.models import RateModel


class Paths(NamedTuple):
    """The last axis of an array is the paths: the first of each pair, and then their mirror images."""

    grid: Array
    size: int
    rate_integrals: Array  # R, [grid, paths], or [grid, 1] if the rate is known. It is straight across a cell
    spread_factors: Array | None = None  # x, [grid, members, paths], if spreads are drawn

    @property
    def has_random_rate(self) -> bool:
        return bool(self.rate_integrals.shape[1] > 1)

    def discounts(self, times: Array) -> Array:
        """[times, paths], or [times, 1] if the rate is known."""
        return np.exp(-interpolate(self.grid, self.rate_integrals, times))

    def discounts_on(self, paths: Array, times: Array) -> Array:
        """For each of some paths, at a time of its own."""
        cell, share = locate(self.grid, times)
        columns = paths if self.has_random_rate else 0
        early = self.rate_integrals[cell, columns]
        late = self.rate_integrals[cell + 1, columns]
        result: Array = np.exp(-early * (1 - share) - late * share)
        return result


class PathSource:
    """Two sources on one `Sampling` use the same random numbers, whatever their models."""

    def __init__(self, rates: RateModel, network: Network, sampling: Sampling) -> None:
        self._grid = sampling.grid
        self._rates = RatePaths(rates, sampling)
        self._spreads = SpreadPaths(network, sampling) if sampling.spread_grid and network.firms else None
        self.numbers_a_path = self._rates.numbers_a_path
        if self._spreads:
            self.numbers_a_path += len(self._grid) * sum(network.topology.counts)

    def draw(self, pairs: int) -> Paths:
        spread_factors = self._spreads.draw(self._grid, pairs)[0] if self._spreads else None
        return Paths(self._grid, 2 * pairs, self._rates.draw(pairs), spread_factors)
