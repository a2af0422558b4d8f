"""Fits many firms by a preconditioned fixed-point iteration, with Anderson (1965) mixing:

    steps ← steps + P(residuals(steps))

P is the `Preconditioner`. A pass costs the engine one row, where Newton's Jacobian would cost a row for every quote.
"""

import numpy as np

from pricing.answers.jackknife import standard_error
from pricing.calibration.anderson import Anderson
from pricing.calibration.group import Residuals
from pricing.calibration.newton import ACCEPTABLE, Solution
from pricing.calibration.preconditioner import Preconditioner
from pricing.calibration.strip import QuoteLegs
from pricing.common.arrays import Array

MOST_PASSES = 60  # several times a usual fit's; one that needs more is not settling
SHRINK_TOLERANCE = 2e-4  # relative; it sizes the links that an error suggests, which need three digits
WORST_MISS = 4  # over the usual one, as among a thousand normal errors


def estimate(residuals: Residuals) -> QuoteLegs:
    """The first row of the latest call, without its replicates."""
    return QuoteLegs(*[part[0, 0] for part in residuals.last])


def _is_lost_in_noise(residuals: Residuals, misses: Array, share: float) -> bool:
    """Whether the misses are within a share of their standard errors on the whole, and none is far past that."""
    errors = standard_error(residuals.targets.residuals(residuals.row()).T)
    sizes = np.abs(misses) / np.maximum(share * errors, residuals.engine.accuracy.tolerance)
    return bool(np.mean(sizes**2) < 1 and sizes.max() < WORST_MISS)


class FixedPointIteration:
    """What it learns on one engine's residuals it keeps for the next, such as the same on more paths."""

    def __init__(self, residuals: Residuals, floor: Array) -> None:
        self._preconditioner = Preconditioner(residuals.group, residuals.targets)
        self._floor = floor
        self._scales = np.abs(residuals.start) + 1e-3
        self._mixer = Anderson(self._scales)

    def solve(self, residuals: Residuals, start: Array, slack: float = 1) -> Solution:
        """`slack` widens the tolerance, for a first stage."""
        floor = self._floor
        accuracy = residuals.engine.accuracy
        tolerance = slack * accuracy.tolerance
        acceptable = max(10 * tolerance, ACCEPTABLE)
        steps = np.maximum(start, floor)
        last_error = np.inf
        self._mixer.new_problem()
        for passes in range(MOST_PASSES + 1):
            misses = residuals(steps)
            if accuracy.share_of_noise and _is_lost_in_noise(residuals, misses, slack * accuracy.share_of_noise):
                return Solution(steps, misses, np.inf)
            error = np.abs(misses).max()
            if not error >= tolerance or last_error / 2 < error < acceptable / 100 or passes == MOST_PASSES:
                break
            change = np.maximum(self._preconditioner(steps, estimate(residuals), misses), floor - steps)
            if error > acceptable and np.abs(change).max() < max(error / 1000, tolerance / 10):  # held at the floor
                break
            highest = 4 * np.abs(steps) + 0.2
            # A step of 0 would switch its proportional links off, and hide what they add.
            lowest = floor + (steps - floor) / 4 if residuals.group.network.topology.has_proportional else floor
            steps = np.clip(self._mixer.next_point(steps, change), lowest, highest)
            last_error = error
        return Solution(steps, misses, acceptable)

    def noise(self, residuals: Residuals, steps: Array) -> Array:
        """[groups, steps]: the error that the fit would make on each group of paths alone."""
        quote_legs = estimate(residuals)
        misses = residuals.targets.residuals(residuals.row())
        at_fit = self._preconditioner(steps, quote_legs, misses[0])
        changes = np.array([self._preconditioner(steps, quote_legs, replicate) - at_fit for replicate in misses[1:]])
        result: Array = self._mixer.improved(changes) * np.sqrt(len(changes) * (len(changes) - 1))
        return result

    def shrink_factors(self, residuals: Residuals, start: Array, together: bool) -> Array | None:
        """For each firm, the largest share of the jumps into it that its quotes can carry; or one share for all.

        A share falls until the firm's tightest step is just at its floor. None if that does not settle.
        """
        network = residuals.group.network
        preconditioner = self._preconditioner
        count = len(start)
        columns = network.first_steps[-1] + len(network.jumps) + np.array(residuals.group.members)
        given = residuals.parameters[0, columns]
        point = np.concatenate((np.maximum(start, self._floor), np.ones(len(given))))
        mixer = Anderson(np.concatenate((self._scales, np.ones(len(given)))))
        try:
            for _ in range(MOST_PASSES):
                steps = point[:count]
                shares = point[count:]
                residuals.parameters[0, columns] = given * shares
                misses = residuals(steps)
                fitted = steps + preconditioner(steps, estimate(residuals), misses)
                links = np.maximum(preconditioner.from_links(steps, estimate(residuals)), 1e-9)
                room = np.minimum.reduceat((fitted - self._floor) / links, preconditioner.firsts)
                wanted = np.clip(
                    shares * (1 + (room.min() if together else room)), shares / 5, np.minimum(2 * shares, 1)
                )
                fitted += links * (1 - wanted / shares)[preconditioner.owner]
                change = np.concatenate((np.maximum(fitted, self._floor), wanted)) - point
                if not np.isfinite(change).all():
                    return None
                if np.abs(change / np.concatenate((self._scales, shares))).max() < SHRINK_TOLERANCE:
                    return np.asarray(wanted)
                point = mixer.next_point(point, change)
                point[count:] = point[count:].clip(wanted / 2, np.minimum(2 * wanted, 1))
                point[:count] = np.maximum(point[:count], self._floor)
        finally:
            residuals.parameters[0, columns] = given
        return None
