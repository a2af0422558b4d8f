"""Refits slightly bumped copies of a fitted group by the chord method (Kelley 1995, section 5.4):

    steps ← steps − J⁻¹·residuals(steps)

J is the Jacobian at the fit itself, so all bumps share it, and each pass is one batch.
"""

from collections.abc import Sequence
from operator import is_not

import numpy as np

from pricing.calibration.fit import fit
from pricing.calibration.group import Fit, FitGroup, Residuals
from pricing.calibration.newton import BUMP, NO_RESPONSE, TOLERANCE, inverse_among, linearise
from pricing.calibration.quotes import Converter
from pricing.calibration.strip import QuoteLegs, Targets
from pricing.common.monitor import checked_often
from pricing.engines.engine import Engine
from pricing.engines.simulation.linear_hazards import LinearHazards
from pricing.engines.simulation.mean_hazards import MeanHazards

MULTIPLIED_BUMP = 1e-7  # of a step, which proportional links may make a hundred times as telling
MOST_CHORD_STEPS = 12  # a bump of a basis point takes three
SHARE_OF_TOLERANCE = 0.03  # a bump moves a quote by only 1e-4, so it is solved more closely than a fit


class ChordRefit:
    """A bump may take a step just below zero. That is a sensitivity and not a market, so it is let through."""

    def __init__(self, base: FitGroup, fitted: Fit, engines: Sequence[Engine], converter: Converter) -> None:
        self._base = base
        self._fitted = fitted
        self._engines = engines
        self._converter = converter
        # What plain links add is a small part of a slope, so the few paths of the first stage will do for it.
        is_multiplied = base.network.topology.has_proportional
        engine = engines[-1 if is_multiplied else 0]
        engine = LinearHazards(engine) if isinstance(engine, MeanHazards) else engine
        residuals = self._residuals = Residuals(base, engine, converter, fitted.firms)
        _, jacobian = linearise(residuals, residuals.start, MULTIPLIED_BUMP if is_multiplied else BUMP)
        self._quote_legs = residuals.row()
        self._inverse = inverse_among(jacobian, jacobian.diagonal() > NO_RESPONSE).T
        # What the fit left open, if only by rounding, the bumped fits leave open too.
        self._left_open = residuals.targets.residuals(self._quote_legs)
        self._targets = base.targets(converter)

    def fit(self, groups: Sequence[FitGroup]) -> list[Fit]:
        """The groups share their factors, and otherwise differ from the base only in their numbers."""
        fits: dict[FitGroup, Fit] = {}
        if self._engines[-1].accuracy.share_of_bump < 1:
            fits = {
                group: self._by_one_step(group) for group in checked_often(groups, 5) if self._moves_one_firm(group)
            }
        if others := [group for group in groups if group not in fits]:
            fits.update(zip(others, self._solved(others), strict=True))
        return [fits[group] for group in groups]

    def _moves_one_firm(self, group: FitGroup) -> bool:
        base = self._base
        if group.factors != base.factors or group.network.jumps != base.network.jumps:
            return False
        return (
            sum(map(is_not, group.network.firms, base.network.firms)) == sum(map(is_not, group.firms, base.firms)) == 1
        )

    def _by_one_step(self, group: FitGroup) -> Fit:
        """To first order, with no call to the engine. Among many names, these bumps are nearly all of them."""
        member = list(map(is_not, group.firms, self._base.firms)).index(True)
        first = sum([len(firm.quotes) for firm in group.firms[:member]])
        own = slice(first, first + len(group.firms[member].quotes))
        targets = self._targets.copy()
        targets[:, own] = np.transpose(self._converter.terms(group.rates, group.names[member], group.firms[member]))
        misses = Targets(self._base.strip, *targets).residuals(self._quote_legs) - self._left_open
        steps = self._residuals.start - misses[0, own] @ self._inverse[own]
        return Fit(group.with_steps(steps), self._quote_legs)

    def _solved(self, groups: Sequence[FitGroup]) -> list[Fit]:
        residuals = self._residuals
        if groups[0].factors != self._base.factors:
            residuals = Residuals(groups[0], residuals.engine, self._converter, self._fitted.firms)
        residuals = residuals.of_rows(groups, self._converter)
        steps = np.tile(residuals.start, (len(groups), 1))
        tolerance = max(SHARE_OF_TOLERANCE * residuals.engine.accuracy.tolerance, TOLERANCE)
        if groups[0].factors == self._base.factors and (residuals.parameters == self._residuals.parameters).all():
            # Only quotes have moved, so the legs are those of the fit.
            quote_legs = QuoteLegs(*[part[:, None].repeat(len(groups), axis=1) for part in self._quote_legs])
        else:
            quote_legs = residuals.legs_at(steps)
        for taken in range(MOST_CHORD_STEPS + 1):
            misses = residuals.targets.residuals(quote_legs)[0] - self._left_open[0]  # [groups, quotes]
            if not np.abs(misses).max() >= tolerance or taken == MOST_CHORD_STEPS:
                break
            steps = steps - misses.dot(self._inverse)
            quote_legs = residuals.legs_at(steps)
        is_solved = np.abs(misses).max(axis=1) < 10 * tolerance
        return [
            Fit(group.with_steps(steps[row]), quote_legs.row(row))
            if is_solved[row]
            else fit(group, self._engines, self._converter, allow_negative=True)
            for row, group in enumerate(groups)
        ]
