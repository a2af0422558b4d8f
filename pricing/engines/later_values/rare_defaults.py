"""Importance sampling of single rare defaults, which tilting all intensities alike would hardly ever bring.

Now and then such a member's threshold is drawn far smaller, so that it probably defaults. The path is weighted against
the mixture of that and the true law, so no weight is far above 1 (Hesterberg 1995).
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.topology import Topology

RARE = 0.03  # a chance of default. Above that, enough paths see one unaided
LEAST_CHANCE = 1e-6  # so that every member is drawn at times, and no weight is endless
HASTENED = 0.15  # the share of paths on which some rare default is made likely


class RareDefaults(NamedTuple):
    members: Array
    chances: Array  # [members, 1]

    @staticmethod
    def among(firms: Iterable[int], topology: Topology, chances: Array) -> "RareDefaults":
        """`chances` has every member's of default."""
        members = np.flatnonzero(np.repeat(np.isin(topology.firms, list(firms)), topology.counts) & (chances < RARE))
        return RareDefaults(members, np.maximum(chances[members, None], LEAST_CHANCE))

    def hasten(self, thresholds: Array) -> Array | float:
        """Changes unit exponentials in place, [members, paths], and returns each path's weight."""
        if not len(self.members):
            return 1.0
        share = HASTENED / len(self.members)
        uniforms = np.exp(-thresholds[self.members])
        is_hastened = uniforms < share
        drawn = -np.log(np.where(is_hastened, uniforms / share, (uniforms - share) / (1 - share)) + 1e-300)
        thresholds[self.members] = drawn = np.where(is_hastened, drawn * self.chances, drawn)
        densities = 1 - share + share / self.chances * np.exp(drawn - drawn / self.chances)
        return np.asarray(1 / densities.prod(axis=0))


NO_RARE_DEFAULTS = RareDefaults(np.empty(0, dtype=np.intp), np.empty((0, 1)))
