"""Draws each member's spread factor x from its exact law on a grid, in antithetic pairs.

x(t + Δ) = exp(−aΔ)·x(t) + √Var x(Δ)·(√ρ·Z + √(1 − ρ)·Z_i)
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.network import Network
from pricing.credit.spread_grid import factor_variance
from pricing.engines.simulation.sampling import Purpose, Sampling
from pricing.engines.simulation.variates import Brownian

COMMON_MODES, OWN_MODES = 5, 3


class Stretches(NamedTuple):
    """How much wider the common factor is drawn, and each member's own, as in `Brownian.draw`."""

    common: float = 1.0
    own: Array | float = 1.0


NO_STRETCHES = Stretches()


class SpreadPaths:
    def __init__(self, network: Network, sampling: Sampling) -> None:
        assert network.spreads, "only spreads that are given can be drawn"
        self._factor = network.spreads
        total = sum(count for _, count in sampling.streams)
        self._common = Brownian(sampling, Purpose.COMMON_SPREAD, COMMON_MODES)
        self._own = Brownian(sampling, Purpose.OWN_SPREADS, OWN_MODES, sampling.stream_numbers(network), total)

    def draw(self, grid: Array, pairs: int, stretches: Stretches = NO_STRETCHES) -> tuple[Array, Array]:
        """x as [grid, members, paths] for the next `pairs` paths and their mirror images, and each path's weight."""
        _, mean_reversion, correlation = self._factor
        normals, weights = self._own.draw(grid, pairs, stretches.own)
        common, common_weights = self._common.draw(grid, pairs, stretches.common)
        if correlation:
            normals *= math.sqrt(1 - correlation)
            normals += math.sqrt(correlation) * common
        widths = np.diff(grid)
        normals *= np.sqrt(factor_variance(mean_reversion, widths))
        factors = np.empty((len(grid), len(normals), 2 * pairs))
        first = factors[:, :, :pairs]
        first[0] = 0
        first[1:] = normals.transpose(2, 0, 1)
        for cell, kept in enumerate(np.exp(-mean_reversion * widths).tolist()):
            first[cell + 1] += kept * first[cell]
        np.negative(first, out=factors[:, :, pairs:])
        return factors, np.tile(weights * common_weights, 2)
