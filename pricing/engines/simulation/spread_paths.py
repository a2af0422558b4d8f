"""Draws each member's spread factor x from its exact law on a grid, in antithetic pairs.

x(t + Δ) = exp(−aΔ)·x(t) + √Var x(Δ)·(√ρ·Z + √(1 − ρ)·Z_i)
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.network import Network
from pricing.credit.spread_grid import factor_variance
from pricing.credit.spreads import SpreadFactor
from pricing.engines.simulation.sampling import Purpose, Sampling
from pricing.engines.simulation.variates import Brownian

COMMON_MODES, OWN_MODES = 5, 3  # the first modes carry most of a path's variance, and follow Sobol's sequence
# Of log m. Single precision takes a third of the time, but a wider m could be too small for it and still matter.
MOST_VARIANCE_IN_SINGLE = 25


class Stretches(NamedTuple):
    """How much wider the common factor is drawn, and each member's own, as in `Brownian.draw`."""

    common: float = 1.0
    own: Array | float = 1.0


NO_STRETCHES = Stretches()


class SpreadShocks(NamedTuple):
    """Standard normals for each cell of a grid."""

    own: Array  # Z_i, [cells, members, paths]
    common: Array  # Z, [cells, 1, paths]


def spread_factors(spreads: SpreadFactor, grid: Array, shocks: SpreadShocks, mirrored: bool) -> Array:
    """x, [grid, members, paths]. With `mirrored`, the mirror images of the paths follow them."""
    volatilities, mean_reversion, correlation = spreads
    _, members, paths = shocks.own.shape
    widths = np.diff(grid)
    deviations = np.sqrt(factor_variance(mean_reversion, widths)).tolist()
    is_wide = max(volatilities) ** 2 * factor_variance(mean_reversion, grid[-1]) > MOST_VARIANCE_IN_SINGLE
    factors = np.empty((len(grid), members, (1 + mirrored) * paths), np.float64 if is_wide else np.float32)
    factors[0] = 0
    now = np.zeros((members, paths), factors.dtype)
    for cell, kept in enumerate(np.exp(-mean_reversion * widths).tolist()):
        now *= kept
        now += deviations[cell] * math.sqrt(1 - correlation) * shocks.own[cell]
        if correlation:
            now += deviations[cell] * math.sqrt(correlation) * shocks.common[cell]
        factors[cell + 1, :, :paths] = now
        if mirrored:
            np.negative(now, out=factors[cell + 1, :, paths:])
    return factors


class SpreadPaths:
    def __init__(self, network: Network, sampling: Sampling) -> None:
        assert network.spreads, "only spreads that are given can be drawn"
        self._spreads = network.spreads
        total = sum(count for _, count in sampling.streams)
        self._common = Brownian(sampling, Purpose.COMMON_SPREAD, COMMON_MODES)
        self._own = Brownian(sampling, Purpose.OWN_SPREADS, OWN_MODES, sampling.stream_numbers(network), total)

    def shocks(self, grid: Array, pairs: int, stretches: Stretches = NO_STRETCHES) -> tuple[SpreadShocks, Array]:
        """For the first path of each of the next pairs, and each pair's weight."""
        own, weights = self._own.draw(grid, pairs, stretches.own)
        common, common_weights = self._common.draw(grid, pairs, stretches.common)
        return SpreadShocks(own, common), weights * common_weights

    def draw(self, grid: Array, pairs: int, stretches: Stretches = NO_STRETCHES) -> tuple[Array, Array]:
        """x as [grid, members, paths] for the next `pairs` paths and their mirror images, and each path's weight."""
        shocks, weights = self.shocks(grid, pairs, stretches)
        return spread_factors(self._spreads, grid, shocks, mirrored=True), np.tile(weights, 2)
