"""Conditions the fractional driver on history, from the covariance of fractional Brownian motion alone.

Each observation reveals ∫ exp(−a(t − u)) dZ(u) since the one before, which is written here as a sum
over short cells. The exact engine's closed forms are not used, so the two engines check each other.
"""

import math

import numpy as np

from pricing.arrays import Array, decayed_span
from pricing.rates.history import RememberingNoise

COLUMNS_AT_ONCE = 256
MOST_EXTRA_CELLS = 1000


def condition(noise: RememberingNoise, grid: Array, spots: Array) -> tuple[Array, Array]:
    """What the past says of the vector in `driver_covariance`.

    Returns the covariance that it explains, and the map from the observed noise to the vector's mean.
    """
    from scipy.linalg import cholesky, solve_triangular

    a, p, seen = noise.mean_reversion, 2 * noise.hurst, np.array(noise.seen)
    age = -seen[0]
    even = np.linspace(-age, 0, min(MOST_EXTRA_CELLS, math.ceil(a * age / 0.02)) + 1)
    edges = np.unique(np.concatenate((seen, even, -np.geomspace(age * 1e-5, age, 240)[:-1])))
    first_cell = edges.searchsorted(seen[:-1])
    widths = np.diff(edges)
    weights = np.exp(-a * (seen[seen.searchsorted(edges[1:])] - edges[1:])) * decayed_span(a, widths) / widths

    def with_observations(distances: Array) -> Array:
        """From E (Z(edge) − V)², up to a constant for each V, the covariance of each observation with V."""
        return np.add.reduceat(np.diff(distances, axis=0) * weights[:, None], first_cell) / -2

    with_cells = np.empty((len(first_cell), len(widths)))
    for start in range(0, len(widths), COLUMNS_AT_ONCE):
        distances = np.abs(edges[:, None] - edges[start : start + COLUMNS_AT_ONCE + 1]) ** p
        with_cells[:, start : start + COLUMNS_AT_ONCE] = with_observations(np.diff(distances, axis=1))
    with_cells *= weights
    covariance = np.add.reduceat(with_cells, first_cell, axis=1)
    del with_cells
    factor = cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)

    back = -edges[:, None]
    cross = np.empty((len(first_cell), len(grid) + len(spots)), order="F")
    for start in range(0, len(grid), COLUMNS_AT_ONCE):
        times = grid[start : start + COLUMNS_AT_ONCE]
        areas = ((back + times) ** (p + 1) - back ** (p + 1)) / (p + 1) - times * back**p
        cross[:, start : start + len(times)] = with_observations(areas)
    cross[:, len(grid) :] = with_observations((back + spots) ** p - back**p)
    whitened = solve_triangular(factor, cross, lower=True, overwrite_b=True, check_finite=False)
    explained = whitened.T @ whitened
    to_mean = solve_triangular(factor, whitened, lower=True, trans="T", overwrite_b=True, check_finite=False)
    # Observation k is the noise then, less what is left of the noise before.
    to_mean[:-1] -= np.exp(-a * np.diff(seen))[1:, None] * to_mean[1:]
    return explained, to_mean
