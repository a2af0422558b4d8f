"""Takes a gradient through a fit, by the implicit function theorem (Henrard 2014).

The fitted steps h meet r(h, quotes) = 0. For a figure with the gradient g to them, and with J = ∂r/∂h,

    Jᵀ·μ = g,   and then   Δfigure = −μ·Δr,

where Δr is what a change in the quotes does to the residuals at the same steps. So one solve gives every quote's slope.
Groups are taken in the reverse of the order of their fits, as each passes a part of g on to the firms upstream.
"""

from typing import cast

import numpy as np

from pricing.calibration.fitter import Fitted, Stage
from pricing.calibration.group import Fit, FitGroup
from pricing.calibration.newton import BUMP
from pricing.calibration.preconditioner import Preconditioner
from pricing.calibration.quotes import Converter
from pricing.calibration.strip import QuoteLegs, Targets
from pricing.common.arrays import Array
from pricing.common.krylov import ConjugateResiduals
from pricing.engines.engine import Engine, Gradient, GradientEngine
from pricing.engines.problem import Problem

TOLERANCE = 1e-7  # of the solve; a bucket that is a thousandth of the largest then has four digits
MOST_PRODUCTS = 300  # a usual first solve takes fifteen, and later ones fewer


def _by_differences(engine: Engine, problem: Problem) -> Gradient:
    """For a group whose engine gives none. Those are small, as only an exact engine fits them."""
    parameters = np.array(problem.network.parameters())
    bumps = BUMP * np.eye(problem.network.first_steps[-1], len(parameters))
    up, down = np.split(engine.prepare(problem).legs(np.vstack((parameters + bumps, parameters - bumps))).legs, 2)
    slopes = (up - down)[:, :, 0] / (2 * BUMP)
    return lambda d_legs: slopes @ d_legs


class GroupAdjoint:
    """Of one group. `columns` are the places of its network's steps among those of the whole."""

    def __init__(self, whole: Fitted, stage: Stage, group: FitGroup, fit: Fit, converter: Converter) -> None:
        self.group = group
        self.members = stage.members
        self._converter = converter
        firms = range(len(whole.network.firms)) if stage.part is None else stage.part.firms
        self.columns = np.array(whole.network.step_columns(firms))
        problem = group.problem(fit.firms)
        engine = stage.engines[-1]
        self._legs = problem.legs
        is_given = isinstance(engine, GradientEngine)
        self._of_legs = cast(GradientEngine, engine).gradient(problem) if is_given else _by_differences(engine, problem)
        self._fitted = np.array(problem.network.step_columns(group.members))
        self._targets = Targets(group.strip, *group.targets(converter))
        self._quote_legs = QuoteLegs(*[part[0] for part in fit.quote_legs])
        steps = np.array(problem.network.parameters())[self._fitted]
        self._solver = ConjugateResiduals(
            lambda weights: self._gradient(weights)[self._fitted],
            Preconditioner(group, self._targets).transposed(steps, self._quote_legs),
            len(steps),
            MOST_PRODUCTS,
        )

    def _gradient(self, weights: Array) -> Array:
        """Of a weighted sum of the residuals, to all the steps of the group's network."""
        return self._of_legs(self._targets.residuals_back(weights, self._quote_legs, self._legs))

    def solve(self, d_steps: Array) -> Array | None:
        """μ, for [steps of the whole]. What reaches the firms upstream is added to those. None if it is not found."""
        weights = self._solver.solve(d_steps[self.columns[self._fitted]], TOLERANCE)
        if weights is not None and len(self.columns) > len(self._fitted):
            d_steps[self.columns] -= self._gradient(weights)
        return weights

    def residual_changes(self, moved: FitGroup) -> Array:
        """Δr, for the same firms with other quotes. Each quote moves only its own residual."""
        targets = Targets(self.group.strip, *moved.targets(self._converter))
        values, scale = targets.values(self._quote_legs), self._targets.scale(self._quote_legs)
        changes: Array = (values - self._targets.values(self._quote_legs)) / scale
        return changes
