"""Least squares for many trades at once."""

from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array

RIDGE = 1e-7


class Regressed(NamedTuple):
    """Each is [trades, paths]."""

    fitted: Array  # by the features
    held_out: Array  # the same without the path's own outcome, so that it cannot foresee it
    luck: Array  # what the controls explain


def regress(columns: Array, features: int, targets: Array) -> Regressed:
    """`columns` is [trades, columns, paths]: so many features, and then controls whose mean is 0 whatever is known."""
    gram = columns @ columns.swapaxes(1, 2)
    sizes = np.sqrt(gram.diagonal(axis1=1, axis2=2)) + 1e-150
    scales = sizes[:, :, None] * sizes[:, None, :]
    inverse = np.linalg.inv(gram / scales + RIDGE * np.eye(len(gram[0]))) / scales
    influence = inverse @ columns
    coefficients = (influence @ targets[:, :, None]).swapaxes(1, 2)
    fitted = (coefficients[:, :, :features] @ columns[:, :features])[:, 0]
    luck = (coefficients[:, :, features:] @ columns[:, features:])[:, 0]
    influence *= columns
    on_features = influence[:, :features].sum(axis=1)
    on_controls = influence[:, features:].sum(axis=1)
    misses = (targets - fitted - luck) / np.maximum(1 - on_features - on_controls, 0.05)
    return Regressed(fitted, fitted - on_features * misses, luck - on_controls * misses)
