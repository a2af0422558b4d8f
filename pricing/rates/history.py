"""Fractional noise, given the short rates seen so far.

Split the future into what today's rate carries forward and fresh noise, driven by the increments of Z
from today on. The fresh noise has the law of a process without history. The past shifts its mean and
takes a term of low rank from its covariance. Both are smooth in log time, so they are tabulated once
for each set of observation times, and no later request touches the large matrix.
"""

from dataclasses import dataclass

import numpy as np

from pricing.common.arrays import Array, decayed_span, freeze
from pricing.common.cache import RATE_MOMENTS
from pricing.common.errors import PricingError
from pricing.common.monitor import checkpoint
from pricing.rates.cholesky import factorise
from pricing.rates.fractional import FractionalNoise
from pricing.rates.gaussian import Covariances, GaussianNoise

TABLE_TIMES = np.geomspace(1e-9, 256, 300)
# Each observation must add this share of the driver's variance, or rounding would decide what it says.
SMALLEST_PIVOT = 1e-10
PAIRS_AT_ONCE = 50_000  # bounds memory, and the time between checkpoints


@dataclass(frozen=True)
class RememberingNoise(GaussianNoise):
    """`seen` holds the times of the observations, rising, and ends with today's 0."""

    mean_reversion: float
    hurst: float
    seen: tuple[float, ...]

    @property
    def fresh(self) -> FractionalNoise:
        return FractionalNoise(self.mean_reversion, self.hurst)

    def covariances(self, times: Array, early: Array, late: Array) -> Covariances:
        fresh = self.fresh.covariances(times, early, late)
        integral, rate = self._memory().explained(times)
        step = PAIRS_AT_ONCE // 10
        for block in (slice(start, start + step) for start in range(0, len(early), step)):
            before, after = (integral[early[block]], rate[early[block]]), (integral[late[block]], rate[late[block]])
            for total, (one, other) in zip(fresh, ((0, 0), (1, 0), (0, 1), (1, 1)), strict=True):
                total[block] -= np.einsum("ij,ij->i", before[one], after[other])
        return fresh

    def driver_covariance(self, grid: Array, spots: Array) -> Array:
        """The law before conditioning, which simulation does by its own method."""
        return self.fresh.driver_covariance(grid, spots)

    def expected(self, residuals: Array, times: Array) -> tuple[Array, Array]:
        """The mean of the fresh noise in R and in r, given the noise seen at each time but the first."""
        return self._memory().expected(residuals, times)

    def _memory(self) -> "_Memory":
        return RATE_MOMENTS.get(self, lambda: _Memory(self), 32 * len(self.seen))


class _Memory:
    """All that is kept of the factorised history. SciPy's linear algebra and splines are imported
    where they are used, because they add much to a worker's memory and only history needs them."""

    def __init__(self, noise: RememberingNoise) -> None:
        from scipy.linalg import solve_triangular

        self._hurst = noise.hurst
        ages = np.array(noise.seen[1:]) - noise.seen[0]
        factor = _factorise(noise, ages)
        cross = _with_fresh_noise(noise.fresh, ages) / self._scales(TABLE_TIMES).ravel()
        whitened = solve_triangular(factor, cross, lower=True, check_finite=False)
        self._weights = solve_triangular(factor, whitened, lower=True, trans="T", check_finite=False)
        strengths, directions = np.linalg.eigh(whitened.T @ whitened)
        rank = max(1, int(np.count_nonzero(strengths > 1e-12)))
        self._loadings = directions[:, -rank:] * np.sqrt(np.abs(strengths[-rank:]))
        self.nbytes = freeze(self._weights, self._loadings)

    def _scales(self, times: Array) -> Array:
        """About the size of the fresh noise in R and in r. Dividing by it keeps the table well scaled."""
        return np.array([(times + 0.01) ** (1 + self._hurst), (times + 0.01) ** self._hurst])

    def _look_up(self, table: Array, times: Array) -> Array:
        """Interpolate columns that hold the table for R above the table for r. Returns [2, times, columns]."""
        from scipy.interpolate import make_interp_spline

        spline = make_interp_spline(np.log(TABLE_TIMES), table.reshape(2, len(TABLE_TIMES), -1), 9, axis=1)
        scales = self._scales(times) * (times > 0)
        result: Array = spline(np.log(np.maximum(times, TABLE_TIMES[0]))) * scales[:, :, None]
        return result

    def explained(self, times: Array) -> Array:
        """Vectors, for R and for r, whose dot products are the covariances that the past accounts for."""
        return self._look_up(self._loadings, times)

    def expected(self, residuals: Array, times: Array) -> tuple[Array, Array]:
        integral, rate = self._look_up(residuals @ self._weights, times)[:, :, 0]
        return integral, rate


def _factorise(noise: RememberingNoise, ages: Array) -> Array:
    """The Cholesky factor of the observations' covariance."""
    matrix = np.zeros((len(ages), len(ages)), order="F")
    step = max(1, PAIRS_AT_ONCE // len(ages))
    for start in range(0, len(ages), step):
        checkpoint()
        late, early = np.nonzero(np.arange(start, min(start + step, len(ages)))[:, None] >= np.arange(len(ages)))
        matrix[start + late, early] = noise.fresh.covariances(ages, early, start + late).rates
    failed_at = factorise(matrix)
    weak = np.flatnonzero(matrix.diagonal() ** 2 < SMALLEST_PIVOT * ages ** (2 * noise.hurst))
    if failed_at or weak.size:
        position = failed_at - 1 if failed_at else weak[0]
        raise PricingError(
            ("rates", "history"),
            f"the points at {noise.seen[position]:.9g} and {noise.seen[position + 1]:.9g} years are too close "
            f"to tell apart at hurst {noise.hurst:g}; drop one of them or thin the history",
        )
    return matrix


def _with_fresh_noise(noise: FractionalNoise, ages: Array) -> Array:
    """Covariances of the observations (rows) with the fresh noise in R, then in r, at the table's times."""
    a = noise.mean_reversion
    size = len(TABLE_TIMES)
    times = np.concatenate((ages, ages[-1] + np.append(0, TABLE_TIMES)))
    span = decayed_span(a, TABLE_TIMES)
    fade = np.exp(-a * TABLE_TIMES)
    cross = np.empty((len(ages), 2 * size))
    for rows in np.array_split(np.arange(len(ages)), 1 + len(ages) * size // PAIRS_AT_ONCE):
        checkpoint()
        early, late = np.repeat(rows, size + 1), np.tile(np.arange(len(ages), len(times)), len(rows))
        covariances = noise.covariances(times, early, late)
        integral = covariances.early_rate.reshape(len(rows), -1)
        rate = covariances.rates.reshape(len(rows), -1)
        cross[rows, :size] = integral[:, 1:] - integral[:, :1] - span * rate[:, :1]
        cross[rows, size:] = rate[:, 1:] - fade * rate[:, :1]
    return cross
