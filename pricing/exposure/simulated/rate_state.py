"""Rate paths, with what each one says about its own future at some time."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pricing.common.arrays import Array, decayed_span
from pricing.engines.simulation.rate_paths import RatePaths
from pricing.engines.simulation.sampling import Purpose, Sampling, interpolate, stratified
from pricing.rates.models import RateModel

# Knowing a Brownian rate's mean over each cell tells as much as knowing its path up to this share of a cell earlier.
LAG = 1 / (2 * 3**0.5)
SPANS = np.array([0.3, 1.0])  # shares of the time that is left


class Rates(NamedTuple):
    integrals: Array  # [grid, paths]
    forecasts: Array  # [spans or none, paths]: how far the mean rate over each span ahead is from its usual
    # [spans or none, cells, paths]: the rest of that rate, as it comes to light cell by cell. Its mean is 0.
    surprises: Array
    edges: Array  # of those cells

    def surprises_until(self, times: Array) -> Array:
        """[spans or none, paths]: up to the end of the cell in which each path's time falls."""
        result: Array = self.surprises[:, self.edges[1:-1].searchsorted(times), np.arange(len(times))]
        return result


class RateStates:
    """The noise is drawn cell by cell from its own past, so that what is known at a time can be told from the rest."""

    def __init__(self, rates: RateModel, sampling: Sampling) -> None:
        self._sampling = sampling
        self._rates = rates
        self._paths = RatePaths(rates, sampling)
        self._random = sampling.generator(Purpose.NORMALS, 1)
        self.mean = self._paths.mean
        self._causal: Array | None = None
        if (root := self._paths.root) is not None:
            coarse = sampling.noise_grid
            triangle = np.linalg.qr(np.diff(interpolate(sampling.grid, root, coarse), axis=0).T).R.T
            triangle *= np.where(triangle.diagonal() < 0, -1, 1)
            self._causal = interpolate(
                coarse, np.vstack((np.zeros(len(triangle)), triangle.cumsum(axis=0))), sampling.grid
            )

    def draw(self, times: Array) -> Rates:
        """One path for each time, at which it is looked at. The second half mirror the first, at the same times."""
        grid = self._sampling.grid
        pairs = len(times) // 2
        groups = self._sampling.groups
        now = float(times.mean())
        spans = np.maximum(SPANS * (grid[-1] - now), 1e-6)
        integrals = np.broadcast_to(self.mean, (len(grid), len(times)))
        coarse = self._sampling.noise_grid
        dither = self._random.random(pairs)
        forecasts = np.zeros((0, len(times)))
        surprises = np.zeros((0, len(coarse), len(times)))
        # A whole number of cells is known: on average, as much as the true path would tell.
        place = np.interp(times[:pairs], coarse, np.arange(len(coarse)))
        known = np.tile(np.minimum(np.floor(place + LAG + dither), len(coarse) - 1) * (place > 0), 2).astype(np.intp)
        if self._causal is not None:
            ahead = interpolate(grid, self._causal, np.minimum(now + np.append(0, spans), grid[-1]))
            ahead, cells = (ahead[1:] - ahead[0]) / spans[:, None], np.arange(ahead.shape[1])[:, None]
            normals = self._normals(ahead[-1] * (cells[:, 0] < np.median(known)), pairs, groups)
            integrals = integrals + self._causal @ normals
            forecasts = ahead @ (normals * (cells < known))
            unknown = normals * (cells >= np.maximum(known, np.tile(np.ceil(place + 1e-9), 2)))
            surprises = (ahead[:, :, None] * unknown).cumsum(axis=1)
        if self._rates.jumps:
            added, levels = self._paths.jump_paths(pairs)
            level = levels[grid.searchsorted(coarse[known] - 1e-12), np.arange(len(times))]
            reach = (decayed_span(self._rates.reversion, spans) / spans)[:, None] * level
            integrals = integrals + added
            forecasts = forecasts + reach if len(forecasts) else reach
        return Rates(integrals, forecasts, surprises, coarse)

    def _normals(self, direction: Array, pairs: int, groups: int) -> Array:
        """Within each group they are stratified along the direction that moves the trades' value most."""
        normals = self._random.standard_normal((len(direction), pairs))
        along = ndtri(0.5 + stratified(self._random, pairs, groups) / (2 * pairs / groups) * (1 - 1e-15))
        if size := np.linalg.norm(direction):
            normals += direction[:, None] / size * (along - direction @ normals / size)
        return np.hstack((normals, -normals))
