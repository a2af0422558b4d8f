"""Standard errors. A simulated figure is an array: the estimate, then the estimates that each leave one group out."""

import numpy as np

from pricing.arrays import Array


def standard_error(replicates: Array) -> Array:
    """Along the last axis, which holds an estimate and then its jackknife replicates."""
    groups = replicates.shape[-1] - 1
    result: Array = np.sqrt(((replicates[..., 1:] - replicates[..., :1]) ** 2).sum(axis=-1) * (groups - 1) / groups)
    return result
