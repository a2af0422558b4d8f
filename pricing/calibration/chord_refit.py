"""Fits slightly bumped copies of a fitted group, as one batch, with the slopes found at the fit itself."""

from collections.abc import Sequence

import numpy as np

from pricing.calibration.fit import fit
from pricing.calibration.group import Fit, FitGroup, Residuals
from pricing.calibration.newton import ACCEPTABLE, NO_RESPONSE, TOLERANCE, inverse_among, linearise
from pricing.calibration.quotes import Converter
from pricing.calibration.strip import QuoteLegs, Targets
from pricing.common.arrays import Array
from pricing.common.monitor import checked_often
from pricing.engines.engine import Engine

MOST_CHORD_STEPS = 12
SIMULATED_TOLERANCE = 3e-8  # against a bump of 1e-4


class ChordRefit:
    """A bump may take a step just below zero. That is a sensitivity and not a market, so it is let through."""

    def __init__(self, base: FitGroup, fitted: Fit, engines: Sequence[Engine], converter: Converter) -> None:
        self._base = base
        self._fitted = fitted
        self._engines = engines
        self._converter = converter
        residuals = self._residuals = Residuals(base, engines[-1], converter, fitted.firms)
        _, jacobian = linearise(residuals, residuals.start)
        self._quote_legs = residuals.row()
        self._inverse = inverse_among(jacobian, jacobian.diagonal() > NO_RESPONSE).T
        # What the fit left open, if only by rounding, the bumped fits leave open too.
        self._left_open = residuals.targets.residuals(self._quote_legs)
        self._parameters = residuals.parameters

    def fit(self, groups: Sequence[FitGroup]) -> list[Fit]:
        """The groups share one rate model, and differ from the base only in their numbers."""
        residuals = self._residuals
        firms = self._fitted.firms
        simulated = self._engines[-1].simulates
        if groups[0].rates != self._base.rates:
            residuals = Residuals(groups[0], residuals.engine, self._converter, firms)
        residuals.targets = Targets(
            residuals.strip, *np.stack([group.targets(self._converter) for group in checked_often(groups, 5)], axis=1)
        )
        residuals.parameters = np.array([group.network.parameters() for group in groups])
        residuals.parameters[:, residuals.columns] = steps = np.tile(residuals.start, (len(groups), 1))
        left_open = self._left_open[..., None, :]
        tolerance = SIMULATED_TOLERANCE if simulated else TOLERANCE
        if residuals is self._residuals and (residuals.parameters == self._parameters).all():  # only quotes have moved
            residuals.last = QuoteLegs(*[part[..., None, :].repeat(len(groups), axis=-2) for part in self._quote_legs])
            misses = residuals.targets.residuals(residuals.last) - left_open
        else:
            misses = residuals.replicates(steps) - left_open
        for _ in range(MOST_CHORD_STEPS):
            estimates = misses[0] if simulated else misses
            if not np.abs(estimates).max() >= tolerance:
                break
            steps = steps - estimates.dot(self._inverse)
            misses = residuals.replicates(steps) - left_open
        solved = np.abs(misses[0] if simulated else misses).max(axis=1) < (
            10 * tolerance if simulated else ACCEPTABLE / 1000
        )
        return [
            Fit(group.with_steps(steps[row]), residuals.row(row), self._noise(misses[:, row]) if simulated else None)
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
