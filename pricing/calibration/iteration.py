"""Fits many firms in a few passes of one row each, where a Jacobian would cost a row for every quote."""

import numpy as np

from pricing.calibration.anderson import Anderson
from pricing.calibration.corrector import Corrector
from pricing.calibration.group import Gaps
from pricing.calibration.newton import ACCEPTABLE, Solution
from pricing.calibration.strip import Reading
from pricing.common.arrays import Array

MOST_PASSES = 60
TOLERANCE = 1e-12
# A hundredth of a basis point, which is a small part of a simulated fit's own noise.
SIMULATED_TOLERANCE = 1e-6
SHRINK_TOLERANCE = 2e-4


def estimate(gaps: Gaps) -> Reading:
    """The first row of the latest call, without its replicates."""
    return Reading(*[part.reshape(-1, part.shape[-1])[0] for part in gaps.last])


class Iteration:
    """What it learns on one engine's gaps it keeps for the next, such as the same on more paths."""

    def __init__(self, gaps: Gaps, floor: Array) -> None:
        self._corrector, self._floor = Corrector(gaps.group, gaps.targets), floor
        self._scales = np.abs(gaps.start) + 1e-3
        self._mixer = Anderson(self._scales)

    def solve(self, gaps: Gaps, start: Array, slack: float = 1) -> Solution:
        """`slack` widens the tolerance, for a first stage."""
        simulated, floor = gaps.engine.simulates, self._floor
        tolerance = slack * (SIMULATED_TOLERANCE if simulated else TOLERANCE)
        acceptable = 10 * tolerance if simulated else ACCEPTABLE
        steps, last_error = np.maximum(start, floor), np.inf
        self._mixer.new_problem()
        for passes in range(MOST_PASSES + 1):
            found = gaps(steps)
            error = np.abs(found).max()
            if not error >= tolerance or last_error / 2 < error < acceptable / 100 or passes == MOST_PASSES:
                break
            change = np.maximum(self._corrector(steps, estimate(gaps), found), floor - steps)
            if error > acceptable and np.abs(change).max() < max(error / 1000, tolerance / 10):  # held at the floor
                break
            highest = 4 * np.abs(steps) + 0.2
            steps, last_error = np.clip(self._mixer.next_point(steps, change), floor, highest), error
        return Solution(steps, found, acceptable)

    def noise(self, gaps: Gaps, steps: Array) -> Array:
        """[groups, steps]: the error that the fit would make on each group of paths alone."""
        reading, found = estimate(gaps), gaps.targets.gaps(gaps.row())
        at_fit = self._corrector(steps, reading, found[0])
        changes = np.array([self._corrector(steps, reading, replicate) - at_fit for replicate in found[1:]])
        result: Array = self._mixer.improved(changes) * np.sqrt(len(changes) * (len(changes) - 1))
        return result

    def shrink_factors(self, gaps: Gaps, start: Array, together: bool) -> Array | None:
        """For each firm, the largest share of the jumps into it that its quotes can carry; or one share for all.

        A share falls until the firm's tightest step is just at its floor. None if that does not settle.
        """
        network, corrector, count = gaps.group.network, self._corrector, len(start)
        columns = network.first_steps[-1] + len(network.jumps) + np.array(gaps.group.members)
        given = gaps.parameters[0, columns]
        point = np.concatenate((np.maximum(start, self._floor), np.ones(len(given))))
        mixer = Anderson(np.concatenate((self._scales, np.ones(len(given)))))
        try:
            for _ in range(MOST_PASSES):
                steps, shares = point[:count], point[count:]
                gaps.parameters[0, columns] = given * shares
                found = gaps(steps)
                fitted = steps + corrector(steps, estimate(gaps), found)
                links = np.maximum(corrector.from_links(steps, estimate(gaps)), 1e-9)
                room = np.minimum.reduceat((fitted - self._floor) / links, corrector.firsts)
                wanted = np.clip(
                    shares * (1 + (room.min() if together else room)), shares / 5, np.minimum(2 * shares, 1)
                )
                fitted += links * (1 - wanted / shares)[corrector.owner]
                change = np.concatenate((np.maximum(fitted, self._floor), wanted)) - point
                if not np.isfinite(change).all():
                    return None
                if np.abs(change / np.concatenate((self._scales, shares))).max() < SHRINK_TOLERANCE:
                    return np.asarray(wanted)
                point = mixer.next_point(point, change)
                point[count:] = point[count:].clip(wanted / 2, np.minimum(2 * wanted, 1))
                point[:count] = np.maximum(point[:count], self._floor)
        finally:
            gaps.parameters[0, columns] = given
        return None
