"""The question an engine puts to a rate model, and the shape of the answer."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array, digest, freeze


class Pairs(NamedTuple):
    """Each distinct pair of times that share a point, as positions in `Nodes.times`."""

    early: Array
    late: Array
    # [rows, rows, points]: the pair's position, plus the number of pairs if the first row is the later time.
    place: Array


class Nodes:
    """N points, at each of which E[exp(−Σ_k m_k·R(t_k)) · Π_j r(s_j)] is wanted.

    `times` is [K, N] and gives t_k. `spot_rows` is [J, N] and names the row of `times` that each s_j is.
    """

    def __init__(self, times: Array, spot_rows: Array) -> None:
        self.times, index = np.unique(times, return_inverse=True)
        self.index = index.reshape(times.shape).astype(np.int32)
        self.spot_rows = spot_rows.astype(np.int8)
        self.spot_index = self.index[self.spot_rows, np.arange(times.shape[1])]
        self.key = digest((self.times, self.index, self.spot_rows))
        room_for_pairs = self.index.nbytes * (len(times) + 1)
        self.nbytes = freeze(self.times, self.index, self.spot_rows, self.spot_index) + room_for_pairs

    @staticmethod
    def single(times: Array) -> "Nodes":
        """Points that each ask about R(t) and r(t) at one time."""
        return Nodes(times[None], np.zeros((1, len(times)), dtype=int))

    @cached_property
    def pairs(self) -> Pairs:
        rows = len(self.index)
        count = len(self.times)
        above, below = np.triu_indices(rows, 1)
        first, second = self.index[above].astype(np.int64), self.index[below]
        early, late = np.minimum(first, second), np.maximum(first, second)
        # Coded by distance, so that a time paired with itself comes first and keeps its own position.
        codes = np.concatenate((np.arange(count), ((late - early) * count + early).ravel()))
        distinct, position = np.unique(codes, return_inverse=True)
        position = position[count:].reshape(first.shape)
        index = np.empty((rows, *self.index.shape), dtype=np.int32)
        index[range(rows), range(rows)] = self.index
        index[above, below] = position + len(distinct) * (first > second)
        index[below, above] = position + len(distinct) * (first < second)
        distance, start = np.divmod(distinct, count)
        pairs = Pairs(start.astype(np.int32), (start + distance).astype(np.int32), index)
        freeze(*pairs)
        return pairs


SPOT_PAIRS = {0: (), 1: (), 2: ((0, 1),), 3: ((1, 2), (0, 2), (0, 1))}


class Tilted(NamedTuple):
    """The law of the spot rates under the weight exp(−Σ m_k·R(t_k)). Independent parts of a rate add."""

    log_transform: Array  # [N]
    means: Array  # [J, N]
    covariances: Array  # [len(SPOT_PAIRS[J]), N]
    third_cumulant: Array  # [N] where J is 3, else empty

    @staticmethod
    def zeros(nodes: Nodes) -> "Tilted":
        spots, count = nodes.spot_rows.shape
        pairs = len(SPOT_PAIRS[spots])
        triples = count * (spots == 3)
        return Tilted(np.zeros(count), np.zeros((spots, count)), np.zeros((pairs, count)), np.zeros(triples))

    @property
    def nbytes(self) -> int:
        return freeze(*self)
