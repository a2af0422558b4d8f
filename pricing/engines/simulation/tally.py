"""Adds up paths by group, in chunks of bounded size.

Pairs of paths are dealt into groups. Each result is the estimate, followed by the estimates that leave
one group out. Any figure worked out from those columns gets its standard error by the jackknife, be it
a ratio, a yield or a difference between two runs on the same random numbers.
"""

from collections.abc import Iterator

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint, report_progress
from pricing.engines.simulation.sampling import Sampling

NUMBERS_AT_ONCE = 6_000_000  # 48 MB an array
FIRM_PATHS_AT_ONCE = 130_000  # so that one cell's arrays stay in the processor's cache


def chunks(sampling: Sampling, numbers_a_path: float, firms: int = 1) -> Iterator[int]:
    """Counts of pairs. Streams run on from chunk to chunk, so the answer does not depend on these."""
    paths = min(NUMBERS_AT_ONCE / numbers_a_path, FIRM_PATHS_AT_ONCE / max(firms, 1))
    step = sampling.groups * max(1, int(paths / 2 / sampling.groups))
    for start in range(0, sampling.pairs, step):
        checkpoint()
        report_progress("Simulating", 2 * start, sampling.paths)
        yield min(step, sampling.pairs - start)


class Tally:
    def __init__(self, rows: int, sampling: Sampling) -> None:
        self._pairs = sampling.pairs
        self._groups = sampling.groups
        self._sums = np.zeros((rows, self._groups))

    def add(self, rows: Array | slice, values: Array) -> None:
        """`values` is [rows, paths], for the next chunk."""
        pairs = values.shape[1] // 2
        both = values[:, :pairs] + values[:, pairs:]
        if spare := -pairs % self._groups:
            both = np.pad(both, ((0, 0), (0, spare)))
        self._sums[rows] += both.reshape(len(both), -1, self._groups).sum(axis=1)

    def add_products(self, left: Array, right: Array) -> None:
        """As `add`, for each row of `left` times each row of `right`, which are never all formed."""
        products = self._by_group(left).transpose(2, 0, 1) @ self._by_group(right).transpose(2, 1, 0)
        self._sums += products.reshape(self._groups, -1).T

    def add_sums(self, rows: Array | slice, sums: Array) -> None:
        """As `add`, where the paths of each group have been summed already."""
        self._sums[rows] += sums

    def _by_group(self, values: Array) -> Array:
        """[rows, paths] to [rows, paths of a group, groups]."""
        halves = values.reshape(len(values), 2, -1)
        if spare := -halves.shape[2] % self._groups:
            halves = np.pad(halves, ((0, 0), (0, 0), (0, spare)))
        return halves.reshape(len(values), -1, self._groups)

    def replicates(self) -> Array:
        sizes = self._pairs // self._groups + (np.arange(self._groups) < self._pairs % self._groups)
        total = self._sums.sum(axis=1, keepdims=True)
        return np.hstack((total / self._pairs, (total - self._sums) / (self._pairs - sizes))) / 2


def weighted_by_group(values: Array, weights: Array, groups: int) -> Array:
    """[rows, paths] or [rows, 1] to weighted sums, [rows, groups]. Every group must have equally many paths."""
    by_group = weights.reshape(-1, groups)
    if values.shape[1] == 1:
        return np.asarray(values * by_group.sum(axis=0))
    result: Array = np.einsum("rpg,pg->rg", values.reshape(len(values), *by_group.shape), by_group)
    return result
