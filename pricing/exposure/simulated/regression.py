"""Predicts the residual from the features, by least squares on a pilot run (Longstaff and Schwartz 2001).

The prediction only decides on which side of 0, and of a threshold, a path stands, and serves as a control variate. What
is counted is the residual itself. So an error in the regression biases a figure only by its square.
"""

from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array

KNOTS = np.array([0, 0.3, 0.65, 1])  # shares of the horizon; the coefficients are straight lines between them
# The features explain only part of what a value does from path to path. About this share of a prediction is missing.
UNEXPLAINED = 0.15
RIDGE = 0.05  # the weight of the prior, in paths of average size


def _hats(shares: Array | float) -> Array:
    """[knots, ...]."""
    return np.array([np.interp(shares, KNOTS, row) for row in np.eye(len(KNOTS))])


class Regression(NamedTuple):
    horizon: float
    coefficients: Array  # [knots, features]
    noise: float = 0.0  # about the standard error of a prediction

    @staticmethod
    def from_prior(horizon: float, prior: Array) -> "Regression":
        return Regression(horizon, np.tile(prior, (len(KNOTS), 1)))

    def predicted(self, times: Array | float, features: Array) -> Array:
        """[paths], from [features, paths] at one time or at each path's own."""
        coefficients = self.coefficients.T @ _hats(times / self.horizon)
        result: Array = coefficients @ features if coefficients.ndim == 1 else (coefficients * features).sum(axis=0)
        return result

    def refitted(self, times: Array, features: Array, residuals: Array) -> "Regression":
        """By ridge regression, towards the coefficients that it has."""
        columns = (_hats(times / self.horizon)[:, None] * features).reshape(-1, len(times))
        sizes = np.tile(np.sqrt((features**2).mean(axis=1)), len(KNOTS)) + 1e-150
        columns /= sizes[:, None]
        gram = columns @ columns.T + RIDGE * np.eye(len(columns))
        misses = residuals - self.predicted(times, features)
        changes = np.linalg.solve(gram, columns @ misses)
        noise = float(np.std(misses - changes @ columns) * np.sqrt(len(columns) / len(times)))
        return Regression(self.horizon, self.coefficients + (changes / sizes).reshape(self.coefficients.shape), noise)
