"""Newton's method for the steps of one or more firms at once. Each Jacobian is one batch."""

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

Gaps = Callable[[Array], Array]


class Solution(NamedTuple):
    steps: Array
    gaps: Array
    acceptable: float = ACCEPTABLE

    @property
    def missed(self) -> Array:
        """The positions of the quotes that are not repriced."""
        return np.flatnonzero(~(np.abs(self.gaps) <= self.acceptable))


def linearise(gaps: Gaps, steps: Array) -> tuple[Array, Array]:
    """The gaps, and their Jacobian [quote, step]."""
    bumps = BUMP * (1 + np.abs(steps))
    found = gaps(steps + np.eye(len(steps) + 1, len(steps), -1) * bumps)
    return found[0], (found[1:] - found[0]).T / bumps


def solve(gaps: Gaps, start: Array, floor: Array, widths: Array) -> Solution:
    """Close every gap with steps at or above `floor`. `widths` are the steps' lengths in years.

    A quote that its step cannot reach is set aside and the others are still solved, so what is left
    over points at the quote at fault.
    """
    steps, last_error, renew = np.maximum(start, floor), math.inf, True
    moved = last_found = found = steps
    best_error, setbacks = math.inf, 0
    for _ in range(MOST_STEPS):
        if renew:
            found, jacobian = linearise(gaps, steps)
            slopes = jacobian.diagonal()
            free, flat = (steps > floor) | (found <= 0), slopes <= NO_RESPONSE
            if (nearly_certain := steps * widths > 10).any():  # what is left to gain there is below steps × slope
                free &= ~(nearly_certain & (found + 2 * steps * slopes < 0))
            if flat.any():  # a step that has overshot into certain default has no slope, but going down would help
                overshot = flat & (found > ACCEPTABLE / 10) & (steps > floor + 0.1)
                if overshot.any() and found[overshot].max() > 100 * abs(found[~flat]).max(initial=0):
                    steps, last_error = np.where(overshot, (steps + 3 * floor) / 4, steps), math.inf
                    continue
                free &= ~flat
            all_free, inverse = free.all(), inverse_among(jacobian, free)
        else:
            found = gaps(steps)
        error = max(map(abs, (found if all_free else found * free).tolist()))
        if not math.isfinite(error) or error < TOLERANCE or last_error / 2 < error < ACCEPTABLE / 100:
            break
        setbacks, best_error = setbacks + (error >= best_error), min(error, best_error)
        if setbacks > MOST_SETBACKS:
            break
        if not renew and error < last_error:  # Broyden's update, for a tenth of the price of a Jacobian
            predicted, weights = inverse.dot(found - last_found), moved.dot(inverse)
            if scale := moved.dot(predicted):
                inverse = inverse + (moved - predicted)[:, None] * (weights / scale)
        renew, last_error, last_found = error > last_error / 4 or not all_free, error, found
        target = steps - inverse.dot(found)
        # Far from the root a step may overshoot wildly, so it may shrink eightfold or grow fourfold at most.
        target = np.maximum(target, np.maximum(floor, np.minimum(steps / 8, steps - 1)))
        target = np.minimum(target, 4 * np.abs(steps) + 1)
        moved, steps = target - steps, target
    else:
        found = gaps(steps)
    return Solution(steps, found)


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
