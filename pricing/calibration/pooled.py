"""Fits alike quoted firms as one pool."""

from typing import NamedTuple

import numpy as np

from pricing.calibration.group import Fit, Group
from pricing.calibration.strip import Reading
from pricing.engines.reductions.lumping import lump


class Pooled(NamedTuple):
    group: Group
    places: list[int]  # for each member of the original group, its place among this one's

    def spelt_out(self, found: Fit) -> Fit:
        """The exact fit of the pools, for each of their members."""
        firsts = np.cumsum([0, *[len(firm.quotes) for firm in self.group.firms]])
        quotes = [quote for place in self.places for quote in range(firsts[place], firsts[place + 1])]
        return Fit(
            tuple([found.firms[place] for place in self.places]), Reading(*[part[quotes] for part in found.reading])
        )


def pooled(group: Group) -> Pooled | None:
    if (found := lump(group.network)) is None:
        return None
    pools = sorted({found.pool_of[member] for member in group.members})
    return Pooled(
        Group(group.rates, found.network, tuple(pools)), [pools.index(found.pool_of[one]) for one in group.members]
    )
