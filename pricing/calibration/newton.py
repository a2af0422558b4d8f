"""Newton's method for the steps of one or more firms at once, kept at or above a floor:

    steps ← steps − J⁻¹·residuals(steps)

J comes from forward differences, as one batch. While the residuals fall fast, Broyden's (1965) update stands in for it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array

MOST_STEPS, MOST_SETBACKS = 40, 10  # a usual fit takes five steps, and none of them back
TOLERANCE = 1e-13  # as a spread; the legs' own rounding is not far below
# Where a quote no longer responds to its step, as after near-certain default, this is close enough.
ACCEPTABLE = 1e-9
BUMP = 1e-5  # of a step. The residuals are nearly linear, so it can be far above rounding
NO_RESPONSE = 1e-10  # a slope that is only rounding, at that bump
NEARLY_CERTAIN = 10  # an integrated hazard over one step, which one firm in 22,000 survives
FAST_FALL = 4  # of the error in one step, at which the slopes are still good

Residuals = Callable[[Array], Array]


class Solution(NamedTuple):
    steps: Array
    residuals: Array
    acceptable: float = ACCEPTABLE

    @property
    def missed(self) -> Array:
        """The positions of the quotes that are not repriced."""
        return np.flatnonzero(~(np.abs(self.residuals) <= self.acceptable))


def linearise(residuals: Residuals, steps: Array, bump: float = BUMP) -> tuple[Array, Array]:
    """The residuals, and their Jacobian [quote, step]."""
    bumps = bump * (1 + np.abs(steps))
    misses = residuals(steps + np.eye(len(steps) + 1, len(steps), -1) * bumps)
    return misses[0], (misses[1:] - misses[0]).T / bumps


class _Slopes(NamedTuple):
    free: Array  # whether each quote can be reached by its step
    inverse: Array  # of the Jacobian, among those

    def updated(self, moved: Array, change: Array) -> "_Slopes":
        """Broyden's update, after a move of the steps that changed the residuals so. It costs a tenth of a Jacobian."""
        predicted = self.inverse.dot(change)
        if not (scale := moved.dot(predicted)):
            return self
        return _Slopes(self.free, self.inverse + (moved - predicted)[:, None] * (moved.dot(self.inverse) / scale))


def _reachable(steps: Array, misses: Array, slopes: Array, floor: Array, widths: Array) -> Array:
    """Whether each quote can be met. `slopes` are those to its own step."""
    free: Array = ((steps > floor) | (misses <= 0)) & ~(slopes <= NO_RESPONSE)
    if (nearly_certain := steps * widths > NEARLY_CERTAIN).any():  # what is left to gain there is below steps × slope
        free &= ~(nearly_certain & (misses + 2 * steps * slopes < 0))
    return free


def _backed_off(steps: Array, misses: Array, slopes: Array, floor: Array) -> Array | None:
    """A step that has overshot into certain default has no slope, but going down would help. None if none has."""
    if not (flat := slopes <= NO_RESPONSE).any():
        return None
    overshot = flat & (misses > ACCEPTABLE / 10) & (steps > floor + 0.1)
    is_the_trouble = overshot.any() and misses[overshot].max() > 100 * abs(misses[~flat]).max(initial=0)
    return np.where(overshot, (steps + 3 * floor) / 4, steps) if is_the_trouble else None


def _within_trust(steps: Array, target: Array, floor: Array) -> Array:
    """Far from the root a step may overshoot wildly, so it may shrink eightfold or grow fourfold at most."""
    lowest = np.maximum(floor, np.minimum(steps / 8, steps - 1))
    trusted: Array = np.minimum(np.maximum(target, lowest), 4 * np.abs(steps) + 1)
    return trusted


class _Errors:
    """The largest residual at each step so far."""

    def __init__(self) -> None:
        self.last = self._least = math.inf
        self._setbacks = 0

    def ends_at(self, error: float) -> bool:
        """Whether it is small enough, has stalled at rounding, or keeps failing to fall."""
        self._setbacks += error >= self._least
        self._least = min(error, self._least)
        has_stalled = self.last / 2 < error < ACCEPTABLE / 100
        return not math.isfinite(error) or error < TOLERANCE or has_stalled or self._setbacks > MOST_SETBACKS


def solve(residuals: Residuals, start: Array, floor: Array, widths: Array) -> Solution:
    """Close every residual with steps at or above `floor`. `widths` are the steps' lengths in years.

    A quote that its step cannot reach is set aside and the others are still solved, so what is left
    over points at the quote at fault.
    """
    steps = np.maximum(start, floor)
    errors = _Errors()
    before: Solution | None = None  # the last point, while the slopes from there still serve
    for _ in range(MOST_STEPS):
        if before is None:
            misses, jacobian = linearise(residuals, steps)
            if (lower := _backed_off(steps, misses, jacobian.diagonal(), floor)) is not None:
                steps = lower
                errors.last = math.inf
                continue
            free = _reachable(steps, misses, jacobian.diagonal(), floor, widths)
            slopes = _Slopes(free, inverse_among(jacobian, free))
        else:
            misses = residuals(steps)
        error = max(map(abs, (misses * slopes.free).tolist()))
        if errors.ends_at(error):
            return Solution(steps, misses)
        if before is not None and error < errors.last:
            slopes = slopes.updated(steps - before.steps, misses - before.residuals)
        before = Solution(steps, misses) if error <= errors.last / FAST_FALL and slopes.free.all() else None
        errors.last = error
        steps = _within_trust(steps, steps - slopes.inverse.dot(misses), floor)
    return Solution(steps, residuals(steps))


def inverse_among(jacobian: Array, free: Array) -> Array:
    """The inverse among the free quotes, and zero elsewhere."""
    try:
        if free.all():
            return np.linalg.inv(jacobian)
        both = free[:, None] & free
        result: Array = np.linalg.inv(np.where(both, jacobian, np.eye(len(free)))) * both
    except np.linalg.LinAlgError:
        return np.zeros_like(jacobian)
    return result
