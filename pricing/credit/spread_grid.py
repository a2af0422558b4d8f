"""The spread factor x on a grid, where it solves the Kolmogorov equations by fourth-order finite differences.

    backward:  ∂u/∂t + ½·∂²u/∂x² − a·x·∂u/∂x = 0

The forward equation is its transpose. A volatility σ turns x into the multiplier m = exp(σx − σ²·Var x/2), of mean 1.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array, decayed_span, freeze
from pricing.common.cache import QUADRATURE
from pricing.common.errors import LimitError
from pricing.common.monitor import checkpoint

DEVIATIONS = 5.0  # of x at the horizon, on either side
LOG_STEP = 0.15  # between two points, in σx. Reading by parabolas then errs by under 3e-4 of a protection leg
MOST_POINTS_A_SIDE = 200  # bounds the cost of the dense generator, which grows with the cube
LARGEST_LOG_VARIANCE = 200.0  # of σx; beyond it, m leaves the range of a float
# Newton's method needs a few steps to meet the survival curve to rounding.
MOST_NEWTON_STEPS, SURVIVAL_TOLERANCE = 60, 1e-12
MOST_CHANGE = 100.0  # of a level in one Newton step, as a factor
LARGEST_LOG_LOSS = 30.0  # a firm that is less likely than exp(−30) to be alive is fitted as if it were just so likely
_SLOPE = np.array([1, -8, 0, 8, -1]) / 12  # central differences of the fourth order
_CURVATURE = np.array([-1, 16, -30, 16, -1]) / 12  # the same, for the second derivative


def factor_variance(mean_reversion: float, times: float | Array) -> Array:
    """Var x(t)."""
    return decayed_span(2 * mean_reversion, times)


def multipliers(volatilities: Array, factors: Array, variance: float | Array) -> Array:
    """m, from σ, x and Var x, which broadcast against one another. It has the precision of x."""
    exponents = volatilities.astype(factors.dtype) * factors
    exponents -= np.asarray(volatilities**2 * variance / 2, factors.dtype)
    result: Array = np.exp(exponents, out=exponents)
    return result


class Stencil(NamedTuple):
    """Reads values on the grid at other places, by the parabola through the nearest three points."""

    middle: Array
    weights: tuple[Array, Array, Array]


class SpreadGrid:
    def __init__(self, mean_reversion: float, horizon: float, largest_volatility: float) -> None:
        deviation = math.sqrt(factor_variance(mean_reversion, max(horizon, 1e-3)))
        if (largest_volatility * deviation) ** 2 > LARGEST_LOG_VARIANCE:
            message = f"over {horizon:.3g} years, a volatility of {largest_volatility:g} leaves no spread near today's"
            raise LimitError(("spreads", "volatility"), f"{message}; lower it, or give a mean_reversion")
        wanted = DEVIATIONS * max(deviation * largest_volatility / LOG_STEP, 2)
        self.centre = min(math.ceil(wanted), MOST_POINTS_A_SIDE)
        self._spacing = DEVIATIONS * deviation / self.centre
        self.points = self._spacing * np.arange(-self.centre, self.centre + 1)
        self.mean_reversion = mean_reversion
        self.key = mean_reversion, self.centre, self._spacing
        self._rates, self._modes = np.linalg.eig(self._generator())
        self._to_modes = np.linalg.inv(self._modes)
        self._latest: tuple[float, Array] = 0.0, np.eye(len(self.points))
        self.nbytes = self._latest[1].nbytes + freeze(self.points, self._rates, self._modes, self._to_modes)

    def _generator(self) -> Array:
        """Past either end, values are those of the mirror image, so x is reflected there."""
        count = len(self.points)
        rows = np.arange(count)[:, None]
        columns = count - 1 - np.abs(count - 1 - np.abs(rows + np.arange(-2, 3)))
        drift = -self.mean_reversion * self.points[:, None]
        generator = np.zeros((count, count))
        np.add.at(generator, (rows, columns), _CURVATURE / (2 * self._spacing**2) + drift * _SLOPE / self._spacing)
        return generator

    def transition(self, years: float) -> Array:
        """[from, to]."""
        years = round(float(years), 13)
        latest_years, matrix = self._latest  # most cells are as wide as the one before, but for rounding
        if years != latest_years:
            matrix = np.ascontiguousarray(((self._modes * np.exp(self._rates * years)) @ self._to_modes).real)
            self._latest = years, matrix
        return matrix

    def stencil(self, factors: Array) -> Stencil:
        places = (factors / self._spacing).clip(-self.centre, self.centre)
        nearest = np.rint(places).clip(1 - self.centre, self.centre - 1)
        offset = places - nearest
        half = offset / 2
        curved = half * offset
        return Stencil(nearest.astype(np.intp) + self.centre, (curved - half, 1 - 2 * curved, curved + half))

    def levels(self, volatilities: Array, times: Array, hazards: Array) -> Array:
        """[cells, firms]: the ℓ for which ℓ·m, summed by the trapezoidal rule, keeps each firm's survival curve.

        `hazards` is the mean of h ≥ 0 over each cell between the `times`. ℓ is above h, as survivors have low spreads.
        """
        variances = factor_variance(self.mean_reversion, times)
        chances = np.zeros((len(volatilities), len(self.points)))  # of each x, given that the firm is alive
        chances[:, self.centre] = 1
        late = multipliers(volatilities[:, None], self.points, 0.0)
        levels = np.empty_like(hazards)
        ratios = np.ones(len(volatilities))  # of ℓ to h, which changes slowly
        for cell, width in enumerate(np.diff(times).tolist()):
            checkpoint()
            early = late
            late = multipliers(volatilities[:, None], self.points, variances[cell + 1])
            log_losses = np.minimum(hazards[cell] * width, LARGEST_LOG_LOSS)
            step = _Step(self.transition(width), early / 2, late / 2)
            fitted, chances = _fitted_step(chances, step, log_losses, ratios * log_losses)
            levels[cell] = fitted / width
            np.divide(fitted, log_losses, out=ratios, where=log_losses > 0)
        return levels

    def survival(self, volatilities: Array, times: Array, levels: Array, shifts: Array) -> Array:
        """[times, firms]: the chance of being alive on `levels`, with x higher by one of the `shifts` in each cell."""
        variances = factor_variance(self.mean_reversion, times)
        chances = np.zeros((len(volatilities), len(self.points)))
        chances[:, self.centre] = 1
        curves = np.ones((len(times), len(volatilities)))
        for cell, width in enumerate(np.diff(times).tolist()):
            early, late = (
                np.exp(
                    -width
                    / 2
                    * levels[cell, :, None]
                    * multipliers(volatilities[:, None], self.points + shifts[cell], variance)
                )
                for variance in variances[cell : cell + 2]
            )
            chances = (chances * early) @ self.transition(width) * late
            curves[cell + 1] = chances.sum(axis=1)
        return curves


class _Step(NamedTuple):
    """One cell: the law of x moves, and a size y kills at y·early before that and at y·late after it."""

    transition: Array
    early: Array
    late: Array


def _fitted_step(chances: Array, step: _Step, log_losses: Array, guesses: Array) -> tuple[Array, Array]:
    """Newton's method for the y at which exp(−y·(early + late)) has the mean exp(−log_losses), and the law then.

    The log of that mean is convex in y. y must stay above 0: there, a multiplier of 1e18 at the edge of the grid would
    turn the rounding in its chance into the whole slope.
    """
    transition, early, late = step
    sizes = guesses[:, None]
    for _ in range(MOST_NEWTON_STEPS):
        started = chances * np.exp(-sizes * early)
        ending = np.exp(-sizes * late)
        moved = started @ transition * ending
        alive = moved.sum(axis=1, keepdims=True)
        misses = (np.log(alive) + log_losses[:, None]) * (sizes > 0)
        if not np.abs(misses).max() > SURVIVAL_TOLERANCE:
            break
        slopes = ((started * early) @ transition * ending + moved * late).sum(axis=1, keepdims=True) / alive
        sizes = np.clip(sizes + misses / np.maximum(slopes, 1e-300), sizes / MOST_CHANGE, sizes * MOST_CHANGE)
    return sizes[:, 0], moved / alive


def spread_grid(mean_reversion: float, horizon: float, largest_volatility: float) -> SpreadGrid:
    key = mean_reversion, horizon, largest_volatility
    return QUADRATURE.get((SpreadGrid, key), lambda: SpreadGrid(*key))
