"""Least squares by the method of Levenberg (1944) and Marquardt (1963), within bounds and from several starts:

    step = −(JᵀJ + μ·I)⁻¹·Jᵀ·misses

While steps gain much, Broyden's (1965) update stands in for J.

Some trial points cannot be valued at all, as the quotes cannot carry their jumps. Those count as steps too long.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import is_time_short

# The relative miss of each target, or None if the quotes cannot carry these jumps.
Misses = Callable[[Array], Array | None]
STARTS = 0.2, 4.0, 16.0  # times the typical jumps, after a start at those themselves
SAME_PLACE = 0.01  # in units of a jump's size
# Each only ends a search that is getting nowhere; a usual one needs far fewer.
MOST_HALVINGS, MOST_STEPS, MOST_SETBACKS = 14, 60, 10
SHORTEST_STEP, LONGEST_STEP = 1e-12, 1.5  # in units of a jump's size
GOOD_GAIN = 0.6  # the share of the sum of squares that a step takes off
LARGEST_MISS = 1e-3  # of a target that counts as met
WEAKEST_DIRECTION = 3e-4  # the least slope that settles a direction, as a share of the greatest
NO_SLOPE = 1e-7  # the change in a relative miss, for a typical jump


class Precision(NamedTuple):
    bump: float  # of a jump, for slopes
    met: float  # a miss that needs no more steps
    progress: float  # the least share by which a step must lower the sum of squares


FINE, MEDIUM, COARSE = Precision(1e-5, 1e-9, 1e-5), Precision(1e-3, 1e-6, 1e-3), Precision(0.04, 3e-4, 0.02)


class Point(NamedTuple):
    jumps: Array
    misses: Array


class Minimum(NamedTuple):
    point: Point
    slopes: Array  # [targets, unknowns]
    was_held_back: bool  # by jumps that the quotes cannot carry


def _softened(misses: Array) -> Array:
    """About the log of model over given. A senior tranche's miss is nearly flat until the jumps are close."""
    result: Array = np.arcsinh(1e4 * (1 + misses)) - np.arcsinh(1e4)
    return result


class Search:
    def __init__(
        self, misses: Misses, weights: Array, typical: Array, bounds: tuple[Array, Array], precision: Precision
    ):
        self._misses = misses
        self._roots = np.sqrt(weights / weights.mean())
        self._typical = typical
        self._lowest, self._highest = bounds
        self._precision = precision
        self.was_held_back = False

    def cost(self, point: Point) -> float:
        return float(np.sum((self._roots * point.misses) ** 2))

    def start(self, scale: float) -> Point | None:
        """Typical jumps, halved until the quotes can carry them."""
        least = np.clip(0, self._lowest, self._highest)
        jumps = np.clip(least + scale * self._typical * np.where(self._highest > 0, 1, -1), self._lowest, self._highest)
        for halving in range(MOST_HALVINGS + 1):
            trial = least + (jumps - least) * (0.5**halving if halving < MOST_HALVINGS else 0)
            if (misses := self._misses(trial)) is not None:
                return Point(trial, misses)
        return None

    def _sizes(self, jumps: Array) -> Array:
        result: Array = np.abs(jumps) + self._typical / 10
        return result

    def slopes(self, point: Point) -> Array:
        """[targets, unknowns], from a bump up, or down if that cannot be valued."""
        slopes = np.zeros((len(point.misses), len(point.jumps)))
        for unknown, size in enumerate(self._precision.bump * self._sizes(point.jumps)):
            for bump in (size, -size) if point.jumps[unknown] + size <= self._highest[unknown] else (-size, size):
                if (misses := self._misses(point.jumps + bump * (np.arange(len(point.jumps)) == unknown))) is not None:
                    slopes[:, unknown] = (misses - point.misses) / bump
                    break
        return slopes

    def descend(
        self, point: Point, slopes: Array, softened: bool, known: Sequence[Minimum] = ()
    ) -> tuple[Point, Array]:
        """The best point nearby, and the slopes at it or close to it. It stops on reaching a `known` minimum."""
        shape = _softened if softened else np.asarray
        damping = 1e-3
        is_fresh = True  # whether the slopes were measured at this point
        for _ in range(MOST_STEPS):
            if np.abs(point.misses).max() < self._precision.met or self._is_known(point, known) or is_time_short():
                break
            residuals = self._roots * shape(point.misses)
            sizes = self._sizes(point.jumps)
            steepness = 1 / np.hypot(1 + point.misses, 1e-4) if softened else 1
            matrix = (self._roots * steepness)[:, None] * slopes * sizes
            downhill = -residuals @ matrix
            free = np.where(downhill < 0, point.jumps > self._lowest, point.jumps < self._highest)
            for _ in range(MOST_SETBACKS):
                step, damping = _damped_step(matrix * free, residuals, damping)
                trial = np.clip(point.jumps + sizes * step, self._lowest, self._highest)
                if np.abs((trial - point.jumps) / sizes).max() < SHORTEST_STEP:
                    return point, slopes
                misses = self._misses(trial)
                self.was_held_back = misses is None or (self.was_held_back and damping > 1e-6)
                gain = (
                    -1.0 if misses is None else 1 - np.sum((self._roots * shape(misses)) ** 2) / (residuals @ residuals)
                )
                if gain > 0 or not is_fresh:
                    break
                damping = max(10 * damping, 1e-5)
            if misses is None or gain <= 0:
                if is_fresh:
                    break
                slopes, is_fresh = self.slopes(point), True
                continue
            moved, change = trial - point.jumps, misses - point.misses
            point = Point(trial, misses)
            damping = damping / 30
            # Along the edge of what the quotes can carry, steps are short and most trials fail.
            slack = 1000 if softened else 100 if self.was_held_back else 1
            if is_fresh and gain < self._precision.progress * {FINE: slack, MEDIUM: slack / 10}.get(self._precision, 1):
                break
            if (
                is_fresh
                and gain < GOOD_GAIN
                and np.abs(misses).max() < LARGEST_MISS / 20
                and self.unsettled(point, slopes).any()
            ):
                break  # it would only creep along a line of jumps that all do as well
            is_fresh = gain < GOOD_GAIN or self._precision is COARSE
            if is_fresh:
                slopes = self.slopes(point)
            else:
                direction = moved / sizes**2
                slopes = slopes + np.outer(change - slopes @ moved, direction / (direction @ moved))
        return point, slopes

    def _is_known(self, point: Point, minima: Sequence[Minimum]) -> bool:
        """Whether it is at the same place as a minimum that has been found."""
        nearness = SAME_PLACE + 2 * self._precision.bump
        return any(
            (np.abs(point.jumps - known.jumps) < nearness * self._sizes(known.jumps)).all() for known, _, _ in minima
        )

    def starts(self, first: Point) -> Iterator[Point]:
        """Small and large jumps, and last the largest that the quotes can carry, which lie past any hump."""
        yield first
        for scale in STARTS if self._precision is FINE else ():
            if not is_time_short() and (start := self.start(scale)):
                yield start

    def minima(self, starts: Iterable[Point], is_near: bool = False) -> list[Minimum]:
        """The distinct ends of the descents from some starts, best first. Starts that are near need no softening."""
        minima: list[Minimum] = []
        tried: set[bytes] = set()
        for point in starts:
            if point.jumps.tobytes() in tried or (minima and is_time_short()):
                continue
            tried.add(point.jumps.tobytes())
            slopes = self.slopes(point)
            if not is_near:
                point, slopes = self.descend(point, slopes, softened=True, known=minima)
            point, slopes = self.descend(point, slopes, softened=False, known=minima)
            if not self._is_known(point, minima):
                slopes = slopes if self._precision is COARSE or is_time_short() else self.slopes(point)
                minima.append(Minimum(point, slopes, self.was_held_back))
                if np.abs(point.misses).max() < LARGEST_MISS and self.unsettled(point, slopes).any() and not is_near:
                    break  # a whole line of jumps does as well, so further starts would only find more of it
        return sorted(minima, key=lambda minimum: self.cost(minimum.point))

    def idle(self, slopes: Array) -> Array:
        """Whether no target moves with each unknown."""
        result: Array = np.abs(slopes * self._typical).max(axis=0) < NO_SLOPE
        return result

    def unsettled(self, point: Point, slopes: Array) -> Array:
        """Whether each unknown can move, alone or with others, and leave all targets as they are."""
        _, strengths, directions = np.linalg.svd(slopes * self._sizes(point.jumps))
        weak = strengths < max(WEAKEST_DIRECTION * strengths.max(), NO_SLOPE)
        result: Array = (np.abs(directions[weak]) > 0.05).any(axis=0)
        return result

    def response(self, slopes: Array, changes: Array) -> Array:
        """[unknowns, samples]: how the solution moves if the misses change by [targets, samples]."""
        result: Array = -np.linalg.pinv(self._roots[:, None] * slopes, rcond=1e-8) @ (self._roots[:, None] * changes)
        return result


def _damped_step(matrix: Array, residuals: Array, damping: float) -> tuple[Array, float]:
    """A step in units of each jump's size, and the damping that it took to keep it short.

    Damping holds back first the jumps that matter least. Left free, they would run off and make the chain very stiff.
    """
    left, strengths, directions = np.linalg.svd(matrix, full_matrices=False)
    while True:
        step = -(residuals @ left * strengths / (strengths**2 + damping * strengths.max() ** 2 + 1e-300)) @ directions
        if not np.abs(step).max() > LONGEST_STEP:
            return step, damping
        damping = max(3 * damping, 1e-12)
