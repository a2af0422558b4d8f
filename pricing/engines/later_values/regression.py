"""Predicts the residual from the features by least squares, as Longstaff and Schwartz (2001) predict a whole value.

Each feature's coefficient is a constant, plus a broken line in time, plus one in the defaults that lie ahead. A ridge
pulls the constant towards its prior and the lines towards 0. Its strength is chosen by cross-validation. The paths of
the fit are then predicted out of fold, so that they can also measure its error (Chernozhukov and others 2018).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.engines.later_values.models import Feature
from pricing.engines.later_values.proxy import Estimate

TIME_KNOTS = np.array([0, 0.15, 0.4, 0.7, 1])  # shares of the horizon
DEFAULT_KNOTS = np.log([0.03, 0.2, 0.6, 1.5, 4, 10, 30, 100])  # about evenly spaced in the log, up to an avalanche
CONSTANT_WEIGHT = 5.0  # its column is scaled up, so that the ridge holds it far less than the lines
RIDGES = 10.0 ** np.arange(-2, 5)  # in paths of average size
FOLDS = 8  # a path is read with the fit of the other folds, so that none sees its own noise
NEGLIGIBLE = 1e-7  # of the largest feature. A smaller one may be rounding, and keeps its prior
LEAST_SIZE = 0.3  # of a path's features, over the mean square. Paths count inversely to that, as their noise grows too
PATHS_AT_ONCE = 10_000  # bounds the memory of the basis


class Observed(NamedTuple):
    """Some paths at one time."""

    time: float
    estimate: Estimate
    residuals: Array  # [paths]
    folds: Array  # [paths]: paths that share random numbers have the same one


def _hats(knots: Array, points: Array) -> Array:
    """[knots, points]."""
    return np.array([np.interp(points, knots, row) for row in np.eye(len(knots))])


class Regression:
    def __init__(self, horizon: float, observed: Sequence[Observed]) -> None:
        self._horizon = horizon
        self._features: list[Feature] = sorted({feature for one in observed for feature in one.estimate.features})
        self._has_defaults = any(one.estimate.defaults_ahead is not None for one in observed)
        self._priors = np.array([feature.prior for feature in self._features])
        features = np.hstack([self._stacked(one.estimate) for one in observed])
        bases = np.hstack([self._basis(one.time, one.estimate) for one in observed])
        folds = np.concatenate([one.folds for one in observed]) % FOLDS
        unexplained = np.concatenate([one.residuals for one in observed]) - self._priors @ features
        sizes = np.sqrt((features**2).mean(axis=1, keepdims=True))
        self._scales = np.where(sizes > NEGLIGIBLE * sizes.max(initial=0), sizes, np.inf)
        features /= self._scales
        weights = 1 / np.sqrt(LEAST_SIZE + (features**2).sum(axis=0) / max(len(features), 1))
        self._coefficients, self._by_fold = _cross_fitted(features * weights, bases, unexplained * weights, folds)

    def _stacked(self, estimate: Estimate) -> Array:
        """[features, paths]."""
        absent = np.zeros(len(estimate.values))
        return np.reshape([estimate.features.get(one, absent) for one in self._features], (-1, len(absent)))

    def _basis(self, time: float, estimate: Estimate) -> Array:
        """[terms of a coefficient, paths]."""
        size = len(estimate.values)
        of_time = np.append(CONSTANT_WEIGHT, _hats(TIME_KNOTS, np.array(time / self._horizon)))
        basis = np.broadcast_to(of_time[:, None], (len(of_time), size))
        if not self._has_defaults:
            return basis
        ahead = np.zeros(size) if estimate.defaults_ahead is None else estimate.defaults_ahead
        return np.vstack((basis, _hats(DEFAULT_KNOTS, np.log(ahead + 1e-300))))

    def predicted(self, time: float, estimate: Estimate, folds: Array | None = None) -> Array | float:
        """[paths]. Those of the fit give their `folds`."""
        if not estimate.features:
            return 0.0
        features = self._stacked(estimate)
        basis = self._basis(time, estimate)
        if folds is None:
            coefficients = self._coefficients @ basis
        else:
            coefficients = np.einsum("pfb,bp->fp", self._by_fold[folds % FOLDS], basis)
        return np.asarray(((self._priors[:, None] + coefficients / self._scales) * features).sum(axis=0))


def _cross_fitted(features: Array, bases: Array, targets: Array, folds: Array) -> tuple[Array, Array]:
    """[features, terms] from all the paths, and [folds, features, terms] from all but each fold."""
    size = len(features) * len(bases)
    grams, moments = np.zeros((FOLDS, size, size)), np.zeros((FOLDS, size))
    for fold in range(FOLDS):
        chosen = np.flatnonzero(folds == fold)
        for paths in np.array_split(chosen, 1 + len(chosen) // PATHS_AT_ONCE):
            checkpoint()
            columns = (features[:, None, paths] * bases[:, paths]).reshape(size, len(paths))
            grams[fold] += columns @ columns.T
            moments[fold] += columns @ targets[paths]
    strengths, directions = np.linalg.eigh(grams.sum(axis=0) - grams)
    along = np.einsum("fij,fi->fj", directions, moments.sum(axis=0) - moments)
    by_ridge = np.einsum("fij,rfj->rfi", directions, along / (np.abs(strengths) + RIDGES[:, None, None]))
    losses = np.einsum("rfi,rfi->r", by_ridge, np.einsum("fij,rfj->rfi", grams, by_ridge) - 2 * moments)
    # A soft choice, so that a bump for risk cannot tip it from one ridge to the next.
    votes = np.exp((losses.min() - losses) / (np.mean(targets**2) + 1e-300) / 2)
    by_fold = np.tensordot(votes / votes.sum(), by_ridge, 1).reshape(FOLDS, len(features), len(bases))
    return by_fold.mean(axis=0), by_fold
