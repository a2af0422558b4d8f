"""Fits alike quoted firms as one pool."""

from typing import NamedTuple

import numpy as np

from pricing.calibration.group import Fit, FitGroup
from pricing.calibration.strip import QuoteLegs
from pricing.engines.reductions.lumping import lump


class Pooled(NamedTuple):
    group: FitGroup
    places: list[int]  # for each member of the original group, its place among this one's

    def expanded(self, pool_fit: Fit) -> Fit:
        """The exact fit of the pools, for each of their members."""
        firsts = np.cumsum([0, *[len(firm.quotes) for firm in self.group.firms]])
        quotes = [quote for place in self.places for quote in range(firsts[place], firsts[place + 1])]
        return Fit(
            tuple([pool_fit.firms[place] for place in self.places]),
            QuoteLegs(*[part[:, quotes] for part in pool_fit.quote_legs]),
        )


def pooled(group: FitGroup) -> Pooled | None:
    if (lumped := lump(group.network)) is None:
        return None
    pools = sorted({lumped.pool_of[member] for member in group.members})
    return Pooled(
        FitGroup(group.rates, lumped.network, tuple(pools)), [pools.index(lumped.pool_of[one]) for one in group.members]
    )
