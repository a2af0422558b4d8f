"""Conditions the fractional driver on history, from the covariance of fractional Brownian motion alone.

Each observation reveals ∫ exp(−a(t − u)) dZ(u) since the one before, which is written here as a sum
over short cells. The exact engine's closed forms are not used, so the two engines check each other.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pricing.common.arrays import Array, decayed_span, freeze
from pricing.common.cache import RATE_MOMENTS
from pricing.common.costs import seconds
from pricing.common.errors import PricingError
from pricing.common.monitor import checked_often, checkpoint
from pricing.rates.cholesky import factorise
from pricing.rates.history import RememberingNoise
from pricing.rates.models import RateModel
from pricing.rates.reversion import span_integral

COLUMNS_AT_ONCE = 256  # bounds memory, and the time between checkpoints
# The past's covariance is factorised, at a cost that grows with the cube of its cells.
MOST_CELLS, FEWEST_EXTRA_CELLS = 3600, 600
# The driver's mean is followed along straight lines between these times.
MEAN_TIMES = np.concatenate(([0], np.geomspace(1e-7, 1e-3, 60)[:-1], np.geomspace(1e-3, 256, 900)))


def _extra_cells(seen: int, reversion: float, age: float) -> int:
    return min(max(MOST_CELLS - seen, FEWEST_EXTRA_CELLS), math.ceil(reversion * age / 2e-4))


class _Observations:
    """The factorised covariance of what history reveals. It is large, so it is never cached."""

    def __init__(self, noise: RememberingNoise) -> None:
        a = noise.mean_reversion
        seen = np.array(noise.seen)
        self._power = 2 * noise.hurst
        age = -seen[0]
        # Cells are short against 1/a, and against their distance from today; the far past may be coarser.
        extra = _extra_cells(len(seen), a, age)
        even = -age * np.linspace(0, 1, extra + 1) ** 2
        edges = np.unique(np.concatenate((seen, even, -np.geomspace(age * 1e-5, age, 240)[:-1])))
        widths = np.diff(edges)
        self._back = -edges[:, None]
        self._first_cell = edges.searchsorted(seen[:-1])
        self._weights = np.exp(-a * (seen[seen.searchsorted(edges[1:])] - edges[1:])) * decayed_span(a, widths) / widths

        with_cells = self._covariances(
            lambda cells: np.diff(np.abs(self._back + edges[cells[0] : cells[-1] + 2]) ** self._power),
            np.arange(len(widths)),
        )
        with_cells *= self._weights
        covariance = np.add.reduceat(with_cells, self._first_cell, axis=1)
        del with_cells
        self._factor = np.asfortranarray(covariance)
        if factorise(self._factor):
            raise PricingError(("rates", "history"), "some points are too close to tell apart; thin the history")

    def _covariances(self, distances: Callable[[Array], Array], labels: Array) -> Array:
        """Of each observation with a variable V for each label, from E (Z(edge) − V)² up to a constant."""
        covariances = np.empty((len(self._first_cell), len(labels)), order="F")
        for start in range(0, len(labels), COLUMNS_AT_ONCE):
            checkpoint()
            block = slice(start, start + COLUMNS_AT_ONCE)
            by_cell = np.diff(distances(labels[block]), axis=0) * self._weights[:, None]
            covariances[:, block] = np.add.reduceat(by_cell, self._first_cell) / -2
        return covariances

    def with_levels(self, times: Array) -> Array:
        back = self._back
        p = self._power
        return self._covariances(lambda t: (back + t) ** p - back**p, times)

    def with_areas(self, times: Array) -> Array:
        back = self._back
        p = self._power
        return self._covariances(lambda t: ((back + t) ** (p + 1) - back ** (p + 1)) / (p + 1) - t * back**p, times)

    def whiten(self, columns: Array, transposed: bool = False) -> Array:
        from scipy.linalg import solve_triangular

        solve = partial(
            solve_triangular, self._factor, trans="T" if transposed else "N", lower=True, check_finite=False
        )
        starts = checked_often(range(0, columns.shape[1], COLUMNS_AT_ONCE), 1)
        return np.hstack([solve(columns[:, start : start + COLUMNS_AT_ONCE]) for start in starts])


def explained_covariance(noise: RememberingNoise, grid: Array, spots: Array) -> Array:
    """What the past takes from `driver_covariance`."""
    seen = _Observations(noise)
    whitened = seen.whiten(np.hstack((seen.with_areas(grid), seen.with_levels(spots))))
    result: Array = whitened.T @ whitened
    return result


class _DriverMean:
    """The map from the observed noise to the driver's mean at `MEAN_TIMES`."""

    def __init__(self, noise: RememberingNoise) -> None:
        seen = _Observations(noise)
        self.matrix = seen.whiten(seen.whiten(seen.with_levels(MEAN_TIMES)), transposed=True)
        # Observation k is the noise then, less what is left of the noise before.
        self.matrix[:-1] -= np.exp(-noise.mean_reversion * np.diff(noise.seen))[1:, None] * self.matrix[1:]
        self.nbytes = freeze(self.matrix)


def mean_without_jumps(rates: RateModel, times: Array) -> tuple[Array, Array]:
    """E R and E r: the drift, and what history adds to it."""
    integral, rate = rates.drift(times)
    if not (past := rates.past):
        return integral, rate
    noise, residuals = past
    levels = residuals @ RATE_MOMENTS.get((noise, "mean"), lambda: _DriverMean(noise), rates.key_bytes).matrix
    a = noise.mean_reversion
    widths = np.diff(MEAN_TIMES)
    slopes = np.diff(levels) / widths

    def carried(start: Array | float, cell: Array | slice, span: Array) -> Array:
        """∫ exp(−a(t − u))·Z(u) du, `span` years into a cell at whose start it was `start`."""
        added = levels[:-1][cell] * decayed_span(a, span) + slopes[cell] * span_integral(a, span)
        result: Array = start * np.exp(-a * span) + added
        return result

    at_edges = [0.0]
    for fade, added in zip(np.exp(-a * widths).tolist(), carried(0, slice(None), widths).tolist(), strict=True):
        at_edges.append(fade * at_edges[-1] + added)
    cell = MEAN_TIMES[1:-1].searchsorted(times)
    shift = carried(np.array(at_edges)[cell], cell, times - MEAN_TIMES[cell])
    return integral + shift, rate + np.interp(times, MEAN_TIMES, levels) - a * shift


def history_cost(rates: RateModel) -> float:
    """Seconds to condition on the history."""
    if not (seen := len(rates.remembered)):
        return 0.0
    cells = seen + 240 + _extra_cells(seen, rates.reversion, -rates.remembered[0][0])
    return seconds(entries=40 * cells * (cells + 1200), products=seen**3)
