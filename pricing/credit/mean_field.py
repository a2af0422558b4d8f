"""The mean-field approximation to contagion: each link acts in proportion to the defaults expected among its sources.

    c_i = Σ over the links into i of jump × the expected defaults of its sources other than i

A band is spread evenly over all the defaults that its source can have. It serves only to guess and to precondition.
"""

from collections.abc import Sequence

import numpy as np

from pricing.common.arrays import Array, matrix_of
from pricing.credit.topology import ALL, Topology


class MeanField:
    def __init__(self, topology: Topology, jumps: Sequence[float]) -> None:
        """`jumps` has one for each channel."""
        firms = len(topology.counts)
        # The firms come first. A row after them stands for every target, a column for every source, and a last
        # column for the links that are on already.
        everyone = firms
        already_on = firms + 1
        entries = []
        for channel, jump in zip(topology.channels, jumps, strict=True):
            members = topology.members(channel)
            share = channel.times_on(members) / members if members else channel.times
            target = everyone if channel.target == ALL else channel.target
            sources = [everyone if source == ALL else source for source in channel.sources] or [already_on]
            entries += [(jump * share / len(sources) ** 2, target, source) for source in sources]
        self._weights = matrix_of(entries, (firms + 1, firms + 2))
        self._counts = np.array(topology.counts)[:, None]
        self._on_itself = np.zeros((firms, 1))
        for weight, target, source in entries:
            if target == source == everyone:
                self._on_itself += weight
            elif target == source or (source != already_on and everyone in (target, source)):
                self._on_itself[min(target, source)] += weight

    def __call__(self, chances: Array) -> Array:
        """The contagion intensity on one member of each firm, from the chance that one has defaulted: [firms, n]."""
        defaults = chances * self._counts
        by_target = self._weights @ np.vstack((defaults, defaults.sum(axis=0), np.ones(chances.shape[1])))
        result: Array = by_target[:-1] + by_target[-1] - self._on_itself * chances
        return result
