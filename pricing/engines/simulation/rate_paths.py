"""Draws paths of the integrated short rate R, in antithetic pairs.

The driver's integral over each cell is drawn from its exact joint law, so fractional noise keeps all
its memory. Jumps fall at their true times.
"""

import numpy as np

from pricing.common.arrays import Array, decayed_span, digest, freeze
from pricing.common.cache import RATE_MOMENTS
from pricing.engines.simulation.past import explained_covariance, mean_without_jumps
from pricing.engines.simulation.sampling import Purpose, Sampling, interpolate
from pricing.rates.gaussian import GaussianNoise
from pricing.rates.history import RememberingNoise
from pricing.rates.jumps import Jumps
from pricing.rates.models import RateModel

NO_SPOTS = np.empty(0)


class NoiseLaw:
    """The unit noise in R at each grid time, then in r at each spot, as `root` times independent normals."""

    def __init__(self, noise: GaussianNoise, grid: Array, spots: Array) -> None:
        a = noise.mean_reversion
        ends = grid[1:]
        widths = np.diff(grid)
        cells = len(grid) - 1
        # The noise in R is ∫ exp(−a(t − u))·Z(u) du, with Z taken at its mean over each cell.
        kernel = np.tril(np.exp(-a * np.abs(np.subtract.outer(grid, ends))), -1) * (decayed_span(a, widths) / widths)
        to_noise = np.zeros((len(grid) + len(spots), cells + len(spots)))
        to_noise[: len(grid), :cells] = -np.diff(kernel, axis=1, append=0)
        to_noise[len(grid) :] = -a * interpolate(grid, to_noise, spots)
        to_noise[len(grid) :, cells:] = np.eye(len(spots))
        del kernel

        covariance = noise.driver_covariance(ends, spots)
        if isinstance(noise, RememberingNoise):
            covariance -= explained_covariance(noise, ends, spots)
        strengths, directions = np.linalg.eigh(covariance)
        # The symmetric root moves little when the model is bumped, so common random numbers stay common.
        self.root = to_noise @ (directions * np.sqrt(np.maximum(strengths, 0))) @ directions.T
        self.nbytes = freeze(self.root)


class JumpPaths:
    def __init__(self, jumps: Jumps, sampling: Sampling) -> None:
        self._jumps = jumps
        self._counts = sampling.generator(Purpose.JUMP_COUNTS)
        self._times = sampling.generator(Purpose.JUMP_TIMES)

    def draw(self, grid: Array, pairs: int) -> tuple[Array, Array]:
        """The jumps' part in R and in r, each [grid, paths]."""
        jumps = self._jumps
        a = jumps.mean_reversion
        counts = self._counts.poisson(jumps.intensity * grid[-1], (pairs, 2))
        path = np.repeat(np.arange(2 * pairs).reshape(2, pairs).T.ravel(), counts.ravel())
        times = grid[-1] * self._times.random(len(path))
        edge = grid.searchsorted(times)
        sizes = jumps.size.at(times)
        place = edge * 2 * pairs + path
        shape = (len(grid), 2 * pairs)
        age = grid[edge] - times
        integral = np.bincount(place, sizes * decayed_span(a, age), shape[0] * shape[1]).reshape(shape).astype(float)
        rate = np.bincount(place, sizes * np.exp(-a * age), shape[0] * shape[1]).reshape(shape).astype(float)
        widths = np.diff(grid)
        for edge_number, (span, fade) in enumerate(zip(decayed_span(a, widths), np.exp(-a * widths), strict=True)):
            integral[edge_number + 1] += integral[edge_number] + span * rate[edge_number]
            rate[edge_number + 1] += fade * rate[edge_number]
        return integral, rate


class RatePaths:
    """Rows are R at each time of the sampling's grid, then r at each spot. Columns are paths."""

    def __init__(self, rates: RateModel, sampling: Sampling, spots: Array = NO_SPOTS) -> None:
        self._grid = sampling.grid
        self._spots = spots
        self._jumps = JumpPaths(rates.jumps, sampling) if rates.jumps else None
        self._normals = sampling.generator(Purpose.NORMALS)
        integral, rate = mean_without_jumps(rates, np.concatenate((sampling.grid, spots)))
        self.mean = np.concatenate((integral[: len(sampling.grid)], rate[len(sampling.grid) :]))[:, None]
        self.root: Array | None = None
        expected_jumps = rates.jumps.intensity * float(self._grid[-1]) if rates.jumps else 0
        self.numbers_a_path = 4 * len(self._grid) + 8 * expected_jumps
        if noise := rates.noise:
            coarse = sampling.noise_grid
            key = noise, digest((coarse, spots))
            root = RATE_MOMENTS.get(key, lambda: NoiseLaw(noise, coarse, spots), rates.key_bytes).root
            self.root = rates.volatility * np.vstack((interpolate(coarse, root, sampling.grid), root[len(coarse) :]))

    def draw(self, pairs: int) -> Array:
        """The next `pairs` paths, then their mirror images. A known rate has one column for them all."""
        if self.root is None and self._jumps is None:
            return self.mean
        paths = np.empty((len(self.mean), 2 * pairs))
        if self.root is None:
            paths[:] = self.mean
        else:
            noise = self.root @ self._normals.standard_normal((pairs, self.root.shape[1])).T
            np.add(self.mean, noise, out=paths[:, :pairs])
            np.subtract(self.mean, noise, out=paths[:, pairs:])
        if self._jumps:
            integral, rate = self._jumps.draw(self._grid, pairs)
            paths[: len(self._grid)] += integral
            paths[len(self._grid) :] += interpolate(self._grid, rate, self._spots)
        return paths
