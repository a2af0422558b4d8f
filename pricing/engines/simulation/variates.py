"""Random numbers, spread more evenly than chance would: randomised quasi-Monte Carlo (Glasserman 2004, chapter 5).

Within a pair, one path takes U and the other 1 − U. Within a group, the first few coordinates follow a sequence of low
discrepancy, and each further one has one U in each of as many equal strata as the group has pairs. Each group shifts
and shuffles by its own random amounts, so every path keeps the exact law and the groups stay independent.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from pricing.common.arrays import Array
from pricing.credit.network import Network
from pricing.engines.simulation.sampling import Purpose, Sampling

# Thresholds follow a Kronecker sequence, on square roots with small terms in their continued fractions.
KRONECKER_STEPS = (5**0.5 - 1) / 2, 2**0.5 - 1, 3**0.5 - 1, 7**0.5 - 2
# Brownian modes act together, which Sobol's sequence suits better. No two purposes share a dimension of it.
SOBOL_DIMENSIONS = {
    Purpose.COMMON_SPREAD: (1, 4, 10, 14, 20),
    Purpose.RATE_MODES: (2, 6, 9, 13, 17, 19),
    Purpose.OWN_SPREADS: (3, 7, 12, 5, 8, 15, 11, 16, 18),
}
SOBOL_BITS = 30  # SciPy's default, and a billion points
SMALLEST = 1e-16  # keeps a normal quantile finite


class _Sobol:
    """Points with a random digital shift for each group."""

    def __init__(self, dimensions: Sequence[int], shifts: Array) -> None:
        """`shifts` are uniforms, [dimensions, groups]."""
        from scipy.stats import qmc  # it adds much to a worker's memory

        self._sequence = qmc.Sobol(max(dimensions) + 1, scramble=False, bits=SOBOL_BITS)
        self._dimensions = list(dimensions)
        self._shifts = (shifts * 2**SOBOL_BITS).astype(np.int64)

    def draw(self, pairs: int) -> Array:
        """[dimensions, pairs], dealt to the groups in turn."""
        places = -(-pairs // self._shifts.shape[1])
        # SciPy warns of a first draw that is no power of two. The later ones carry on from it all the same.
        points = np.vstack((self._sequence.random(1), self._sequence.random(places - 1)))[:, self._dimensions]
        digits = (points.T * 2**SOBOL_BITS).astype(np.int64)[:, :, None] ^ self._shifts[:, None]
        result: Array = (digits.reshape(len(digits), -1)[:, :pairs] + 0.5) / 2**SOBOL_BITS
        return result


class Uniforms:
    """Some of the `total` coordinates that serve one purpose. Each is drawn as it would be beside any others."""

    def __init__(self, sampling: Sampling, purpose: Purpose, coordinates: Sequence[int], total: int) -> None:
        """`coordinates` are in rising order."""
        self._generators = [sampling.generator(purpose, number) for number in coordinates]
        self._groups = sampling.groups
        self._strata = sampling.strata
        dimensions = SOBOL_DIMENSIONS.get(purpose, ())
        count = len(KRONECKER_STEPS if purpose == Purpose.THRESHOLDS else dimensions)
        self._leading = [number for number in coordinates if number < count]
        shuffle = sampling.generator(Purpose.SHIFTS, purpose - Purpose.THRESHOLDS)
        self._shifts = shuffle.random((count, self._groups))
        self._sobol = _Sobol(dimensions, self._shifts) if dimensions else None
        # A stride with no factor in common with the number of strata visits each stratum once.
        strides = np.flatnonzero(np.gcd(np.arange(min(self._strata, 100_000) + 1), self._strata) == 1)
        others = list(coordinates[len(self._leading) :])
        self._strides = shuffle.choice(strides, (total, self._groups))[others]
        self._starts = shuffle.integers(self._strata, size=(total, self._groups))[others]
        self._drawn = 0

    @staticmethod
    def by_member(sampling: Sampling, purpose: Purpose, network: Network) -> "Uniforms":
        total = sum(count for _, count in sampling.streams)
        return Uniforms(sampling, purpose, sampling.stream_numbers(network), total)

    def draw(self, pairs: int) -> Array:
        """[coordinates, pairs], for the first path of each of the next pairs."""
        uniforms = np.array([generator.random(pairs) for generator in self._generators]).reshape(-1, pairs)
        place, group = np.divmod(self._drawn + np.arange(pairs), self._groups)
        self._drawn += pairs
        if self._sobol:
            uniforms[: len(self._leading)] = self._sobol.draw(pairs)[self._leading]
        else:
            # A jitter of one point's share keeps a count from being nearly the same in every group by accident.
            for row, number in zip(uniforms, self._leading, strict=False):
                row[:] = (place * KRONECKER_STEPS[number] + self._shifts[number, group] + row / self._strata) % 1
        others = uniforms[len(self._leading) :]
        others += (self._starts.take(group, axis=1) + place * self._strides.take(group, axis=1)) % self._strata
        others /= self._strata
        return uniforms

    def exponentials(self, pairs: int) -> Array:
        """[coordinates, paths]: unit exponentials for the next `pairs` paths, then for their mirror images."""
        return exponentials_from(self.draw(pairs))


def exponentials_from(uniforms: Array) -> Array:
    result: Array = -np.log(np.hstack((uniforms, 1 - uniforms)) + 1e-300)
    return result


class Brownian:
    """Independent Brownian motions. The first modes of each one's Karhunen-Loève expansion come from `Uniforms`."""

    def __init__(
        self, sampling: Sampling, purpose: Purpose, modes: int, streams: Sequence[int] = (0,), total: int = 1
    ) -> None:
        self._modes = modes
        coordinates = [stream * modes + mode for stream in streams for mode in range(modes)]
        self._uniforms = Uniforms(sampling, purpose, coordinates, total * modes)
        self._generators = [sampling.generator(purpose, total * modes + stream) for stream in streams]

    def draw(self, grid: Array, pairs: int, stretches: Array | float = 1.0) -> tuple[Array, Array]:
        """Each cell's increment as a standard normal, [cells, streams, pairs], and each pair's likelihood ratio.

        A stream's first mode is drawn wider by its entry in `stretches`. That is importance sampling for what grows
        fast in it, such as a lognormal spread, and it leaves an integrand that even points suit far better.
        """
        middles = (grid[1:] + grid[:-1]) / (2 * grid[-1])
        shapes = np.cos(np.pi * np.outer(middles, np.arange(self._modes) + 0.5)) * np.sqrt(np.diff(grid))[:, None]
        directions, triangle = np.linalg.qr(shapes)
        directions *= np.where(triangle.diagonal() < 0, -1, 1)  # the same way round on every grid
        along = ndtri(self._uniforms.draw(pairs).clip(SMALLEST, 1 - SMALLEST)).reshape(len(self._generators), -1, pairs)
        widths = np.reshape(stretches, (-1, 1))
        log_ratios = (np.log(widths) - (widths**2 - 1) * along[:, 0] ** 2 / 2).sum(axis=0)
        along[:, 0] *= widths
        normals = np.empty((len(middles), len(along), pairs))
        for stream, generator in enumerate(self._generators):
            plain = generator.standard_normal((pairs, len(middles))).T
            shifts = directions @ (along[stream, : directions.shape[1]] - directions.T @ plain)
            np.add(plain, shifts, out=normals[:, stream])
        return normals, np.exp(log_ratios)
