"""Standard errors. A simulated figure is an array: the estimate, then the estimates that each leave one group out."""

import numpy as np

from pricing.common.arrays import Array


def standard_error(replicates: Array) -> Array:
    """Along the last axis, which holds an estimate and then its jackknife replicates."""
    groups = replicates.shape[-1] - 1
    result: Array = np.sqrt(((replicates[..., 1:] - replicates[..., :1]) ** 2).sum(axis=-1) * (groups - 1) / groups)
    return result


def leaving_one_out(sums: Array) -> Array:
    """[..., groups] to [..., 1 + groups]: the total, and then the total without each group."""
    total = sums.sum(axis=-1, keepdims=True)
    return np.concatenate((total, total - sums), axis=-1)


def from_groups(sums: Array) -> Array:
    """[..., groups] of the parts of a mean to its replicates. One group is an exact figure, which has none."""
    if (groups := sums.shape[-1]) == 1:
        return sums.copy()
    return np.asarray(leaving_one_out(sums) * np.append(1, np.full(groups, groups / (groups - 1))))


def regrouped(replicates: Array, groups: int) -> Array:
    """The same estimate and standard error, spread over another number of groups."""
    if not (old_groups := replicates.shape[-1] - 1):
        return replicates
    estimate = replicates[..., :1]
    source = np.arange(groups) % old_groups
    scales = np.sqrt((old_groups - 1) / old_groups * groups / (groups - 1) / np.bincount(source)[source])
    return np.concatenate((estimate, estimate + (replicates[..., 1 + source] - estimate) * scales), axis=-1)


def squeezed(replicates: Array) -> Array:
    """Without the last axis, if that holds an estimate alone. Arithmetic on floats is far quicker."""
    return replicates[..., 0] if replicates.shape[-1] == 1 else replicates


def with_error(replicates: Array, errors: Array | float, source: Array | int = 0) -> Array:
    """With a further standard error, of a kind that all groups share and so cannot show. `errors` has no last axis.

    Errors from different sources, numbered from 0 to 4, are independent. Those from one source add up, or cancel.
    An exact figure has no replicates, and stays as it is.
    """
    if not (groups := replicates.shape[-1] - 1):
        return replicates
    signs = 1 - 2 * (np.arange(groups) >> np.expand_dims(source, -1) & 1)
    result: Array = replicates + np.expand_dims(errors, -1) * np.insert(signs, 0, 0, axis=-1) / np.sqrt(groups - 1)
    return result
