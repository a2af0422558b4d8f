"""The mean-field approximation to contagion: each link acts in proportion to the defaults expected among its sources.

    c_i = Σ over the links into i of jump × the expected defaults of its sources other than i

A band is spread evenly over all the defaults that its source can have. It serves only to guess and to precondition.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pricing.common.arrays import Array, matrix_of
from pricing.credit.topology import Topology


class MeanField:
    def __init__(self, topology: Topology, jumps: Sequence[float]) -> None:
        """`jumps` has one for each channel."""
        firms = len(topology.counts)
        # Each distinct set of firms at either end of a link gets one number. The empty set is a link that is on
        # already.
        ends: dict[Sequence[int], int] = {(): 0}
        weights = defaultdict[tuple[int, int], float](float)
        for channel, jump in zip(topology.channels, jumps, strict=True):
            members = topology.members(channel)
            share = channel.times_on(members) / members / len(channel.sources) ** 2 if members else channel.times
            targets = ends.setdefault(topology.reach(channel), len(ends))
            weights[targets, ends.setdefault(topology.sources(channel), len(ends))] += jump * share
        self._holds = matrix_of([(1, end, firm) for held, end in ends.items() for firm in held], (len(ends), firms))
        self._weights = matrix_of([(weight, *pair) for pair, weight in weights.items()], (len(ends), len(ends)))
        self._counts = np.array(topology.counts)[:, None]
        self._on_itself = np.zeros((firms, 1))
        sets = list(map(set, ends))
        for (targets, sources), weight in weights.items():
            self._on_itself[list(sets[targets] & sets[sources])] += weight

    def __call__(self, chances: Array) -> Array:
        """The contagion intensity on one member of each firm, from the chance that one has defaulted: [firms, n]."""
        defaults = self._holds @ (chances * self._counts)
        defaults[0] = 1
        result: Array = self._holds.T @ (self._weights @ defaults) - self._on_itself * chances
        return result
