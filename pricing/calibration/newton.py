"""Newton's method for the steps of one or more firms at once, kept at or above a floor:

    steps ← steps − J⁻¹·residuals(steps)

J comes from forward differences, as one batch. While the residuals fall fast, Broyden's (1965) update stands in for it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array

MOST_STEPS, MOST_SETBACKS = 40, 10
TOLERANCE = 1e-13
# Where a quote no longer responds to its step, as after near-certain default, this is close enough.
ACCEPTABLE = 1e-9
BUMP = 1e-5
NO_RESPONSE = 1e-10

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


def solve(residuals: Residuals, start: Array, floor: Array, widths: Array) -> Solution:
    """Close every residual with steps at or above `floor`. `widths` are the steps' lengths in years.

    A quote that its step cannot reach is set aside and the others are still solved, so what is left
    over points at the quote at fault.
    """
    steps = np.maximum(start, floor)
    last_error = math.inf
    renew = True
    moved = last_misses = misses = steps
    best_error = math.inf
    setbacks = 0
    for _ in range(MOST_STEPS):
        if renew:
            misses, jacobian = linearise(residuals, steps)
            slopes = jacobian.diagonal()
            free = (steps > floor) | (misses <= 0)
            flat = slopes <= NO_RESPONSE
            if (nearly_certain := steps * widths > 10).any():  # what is left to gain there is below steps × slope
                free &= ~(nearly_certain & (misses + 2 * steps * slopes < 0))
            if flat.any():  # a step that has overshot into certain default has no slope, but going down would help
                overshot = flat & (misses > ACCEPTABLE / 10) & (steps > floor + 0.1)
                if overshot.any() and misses[overshot].max() > 100 * abs(misses[~flat]).max(initial=0):
                    steps = np.where(overshot, (steps + 3 * floor) / 4, steps)
                    last_error = math.inf
                    continue
                free &= ~flat
            all_free = free.all()
            inverse = inverse_among(jacobian, free)
        else:
            misses = residuals(steps)
        error = max(map(abs, (misses if all_free else misses * free).tolist()))
        if not math.isfinite(error) or error < TOLERANCE or last_error / 2 < error < ACCEPTABLE / 100:
            break
        setbacks = setbacks + (error >= best_error)
        best_error = min(error, best_error)
        if setbacks > MOST_SETBACKS:
            break
        if not renew and error < last_error:  # Broyden's update, for a tenth of the price of a Jacobian
            predicted = inverse.dot(misses - last_misses)
            weights = moved.dot(inverse)
            if scale := moved.dot(predicted):
                inverse = inverse + (moved - predicted)[:, None] * (weights / scale)
        renew = error > last_error / 4 or not all_free
        last_error = error
        last_misses = misses
        target = steps - inverse.dot(misses)
        # Far from the root a step may overshoot wildly, so it may shrink eightfold or grow fourfold at most.
        target = np.maximum(target, np.maximum(floor, np.minimum(steps / 8, steps - 1)))
        target = np.minimum(target, 4 * np.abs(steps) + 1)
        moved = target - steps
        steps = target
    else:
        misses = residuals(steps)
    return Solution(steps, misses)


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
