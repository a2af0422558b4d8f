"""Integrals over the time of one earlier default, at every node t of a grid:

    ∫₀ᵗ density(s)·kernel(t − s) ds

The density is the polynomial through its nodes, and the kernel is integrated against that. This is product integration
(Atkinson 1997, section 4.2), so each kernel becomes one lower-triangular matrix.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array, freeze, sparse_matrix
from pricing.common.monitor import checkpoint
from pricing.credit.links import KERNELS, DecayKernel
from pricing.engines.quadrature.grid import TimeGrid
from pricing.engines.quadrature.mesh import Axis, fill, panels
from pricing.engines.quadrature.resolution import Resolution

NUMBERS_AT_ONCE = 500_000  # 4 MB an array, to stay in the processor's cache
MOST_NUMBERS_HELD = 12_000_000  # about 100 MB; the rest are made again when needed


class Rule:
    """The kernel is wanted at `ages`. `spread` takes those values to the matrix [node t × node s] of the integral."""

    def __init__(self, grid: TimeGrid, fineness: Resolution) -> None:
        times = grid.times
        count = len(grid.times)
        # A panel at least its own width in the past is integrated on its own nodes; nearer ones on finer nodes.
        first_near = (times[:, None] < grid.edges[1:] + grid.widths).argmax(axis=1)
        late, early = np.nonzero(grid.panel < first_near[:, None])
        axis = Axis(fineness, float(grid.edges[-1]), grid.edges[1:-1], (), False, 0)
        owner, starts, widths, degrees = panels(axis, grid.edges[first_near], times, times[None])
        curve_nodes = grid.counts[grid.edges[1:-1].searchsorted(starts + widths / 2)]
        piece, fine_times, fine_weights = fill(starts, widths, np.maximum(degrees, curve_nodes) * 2 // 3 + 1)
        basis = grid.basis(fine_times).tocoo()
        self.ages = np.concatenate((times[late] - times[early], times[owner[piece]] - fine_times))
        self.spread = sparse_matrix(
            np.concatenate((grid.weights[early], basis.data * fine_weights[basis.row])),
            np.concatenate((late * count + early, owner[piece][basis.row] * count + basis.col)),
            np.concatenate((np.arange(len(late)), len(late) + basis.row)),
            (count * count, len(self.ages)),
        )
        self.nodes = count
        self.nbytes = freeze(self.ages, self.spread.data, self.spread.indices, self.spread.indptr)


class Kernel(NamedTuple):
    """exp(−K(u)), where K is the integral of the arms `on`; times the level of the arms `struck`, if there are any."""

    on: tuple[int, ...]
    struck: tuple[int, ...] = ()


class Convolutions:
    """Applies one kernel to each of many densities. It keeps its matrices for as long as the jumps stay the same."""

    def __init__(self, rule: Rule, kernels: Sequence[Kernel], decay_kernels: Sequence[DecayKernel]) -> None:
        self._rule = rule
        self._kernels = kernels
        self._decay_kernels = decay_kernels
        self._step = max(1, NUMBERS_AT_ONCE // rule.nodes**2)
        pairs = [(arm, number) for number, kernel in enumerate(kernels) for arm in kernel.on]
        self._arms, self._users = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
        self._held: dict[int, Array] = {}
        self._held_sizes = np.empty(0)

    def __call__(self, densities: Array, sizes: Array) -> Array:
        """`densities` and the result are [rows, kernels, nodes]. `sizes` is [rows, arms]."""
        if not self._held or (sizes != self._held_sizes).mean(axis=1).min() > 0.5:
            self._held = {}
            self._held_sizes = sizes[0].copy()
        integrals = np.empty_like(densities)
        for start in range(0, len(self._kernels), self._step):
            checkpoint()
            block = slice(start, start + self._step)
            matrices = self._held.get(start)
            if matrices is None:
                matrices = self._matrices(self._kernels[block], self._held_sizes)
                if start * self._rule.nodes**2 < MOST_NUMBERS_HELD:
                    self._held[start] = matrices
            integrals[:, block] = (densities[:, block].swapaxes(0, 1) @ matrices).swapaxes(0, 1)
        changed = (sizes != self._held_sizes)[:, self._arms]
        for row in np.flatnonzero(changed.any(axis=1)):
            users = np.unique(self._users[changed[row]])
            for chosen in np.array_split(users, 1 + len(users) // self._step):
                checkpoint()
                matrices = self._matrices([self._kernels[user] for user in chosen], sizes[row])
                integrals[row, chosen] = (densities[row, chosen, None] @ matrices)[:, 0]
        return integrals

    def _matrices(self, kernels: Sequence[Kernel], sizes: Array) -> Array:
        """[kernels, node s, node t]."""
        values = np.exp(-self._sums([kernel.on for kernel in kernels], sizes, integrated=True))
        if struck := [number for number, kernel in enumerate(kernels) if kernel.struck]:
            values[struck] *= self._sums([kernels[number].struck for number in struck], sizes, integrated=False)
        nodes = self._rule.nodes
        return np.ascontiguousarray((self._rule.spread @ values.T).reshape(nodes, nodes, len(kernels)).T)

    def _sums(self, sets: Sequence[tuple[int, ...]], sizes: Array, integrated: bool) -> Array:
        """[sets, ages]: the level of each set of arms, or its integral."""
        columns: dict[DecayKernel, int] = {}
        entries = [
            (row, columns.setdefault(self._decay_kernels[arm], len(columns)), arm)
            for row, arms in enumerate(sets)
            for arm in arms
        ]
        rows, places, arms = np.array(entries, dtype=np.intp).reshape(-1, 3).T
        shapes = [KERNELS[kind][integrated](decay, self._rule.ages) for kind, decay in columns]
        result: Array = sparse_matrix(sizes[arms], rows, places, (len(sets), len(columns))) @ np.reshape(
            shapes, (len(columns), len(self._rule.ages))
        )
        return result
