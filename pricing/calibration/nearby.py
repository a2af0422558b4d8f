"""Fits slightly bumped copies of a fitted group, as one batch, with the slopes found at the fit itself."""

from collections.abc import Sequence

import numpy as np

from pricing.calibration.fit import fit
from pricing.calibration.group import Fit, Gaps, Group
from pricing.calibration.newton import ACCEPTABLE, NO_RESPONSE, TOLERANCE, inverse_among, linearise
from pricing.calibration.quotes import Converter
from pricing.calibration.strip import Reading, Targets
from pricing.common.arrays import Array
from pricing.common.monitor import checked_often
from pricing.engines.engine import Engine

MOST_CHORD_STEPS = 12
SIMULATED_TOLERANCE = 3e-8  # against a bump of 1e-4


class Neighbourhood:
    """A bump may take a step just below zero. That is a sensitivity and not a market, so it is let through."""

    def __init__(self, base: Group, fitted: Fit, engines: Sequence[Engine], converter: Converter) -> None:
        self._base, self._fitted, self._engines, self._converter = base, fitted, engines, converter
        gaps = self._gaps = Gaps(base, engines[-1], converter, fitted.firms)
        _, jacobian = linearise(gaps, gaps.start)
        self._reading, self._inverse = gaps.row(), inverse_among(jacobian, jacobian.diagonal() > NO_RESPONSE).T
        # What the fit left open, if only by rounding, the bumped fits leave open too.
        self._left_open, self._parameters = gaps.targets.gaps(self._reading), gaps.parameters

    def fit(self, groups: Sequence[Group]) -> list[Fit]:
        """The groups share one rate model, and differ from the base only in their numbers."""
        gaps, firms, simulated = self._gaps, self._fitted.firms, self._engines[-1].simulates
        if groups[0].rates != self._base.rates:
            gaps = Gaps(groups[0], gaps.engine, self._converter, firms)
        gaps.targets = Targets(
            gaps.strip, *np.stack([group.targets(self._converter) for group in checked_often(groups, 5)], axis=1)
        )
        gaps.parameters = np.array([group.network.parameters() for group in groups])
        gaps.parameters[:, gaps.columns] = steps = np.tile(gaps.start, (len(groups), 1))
        left_open = self._left_open[..., None, :]
        tolerance = SIMULATED_TOLERANCE if simulated else TOLERANCE
        if gaps is self._gaps and (gaps.parameters == self._parameters).all():  # only quotes have moved
            gaps.last = Reading(*[part[..., None, :].repeat(len(groups), axis=-2) for part in self._reading])
            found = gaps.targets.gaps(gaps.last) - left_open
        else:
            found = gaps.replicates(steps) - left_open
        for _ in range(MOST_CHORD_STEPS):
            estimates = found[0] if simulated else found
            if not np.abs(estimates).max() >= tolerance:
                break
            steps = steps - estimates.dot(self._inverse)
            found = gaps.replicates(steps) - left_open
        solved = np.abs(found[0] if simulated else found).max(axis=1) < (
            10 * tolerance if simulated else ACCEPTABLE / 1000
        )
        return [
            Fit(group.with_steps(steps[row]), gaps.row(row), self._noise(found[:, row]) if simulated else None)
            if solved[row]
            else fit(group, self._engines, self._converter, allow_negative=True)
            for row, group in enumerate(groups)
        ]

    def _noise(self, changes: Array) -> Array:
        """The base fit's noise, and what the bump changes in it."""
        groups = len(changes) - 1
        result: Array = self._fitted.noise - (changes[1:] - changes[0]).dot(self._inverse) * np.sqrt(
            groups * (groups - 1)
        )
        return result
