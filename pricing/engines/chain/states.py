"""The states of the chain: how many members of each firm have defaulted."""

import math
from collections.abc import Hashable

import numpy as np

from pricing.common.arrays import Array, freeze
from pricing.common.cache import QUADRATURE
from pricing.credit.roles import Role
from pricing.credit.topology import Channel, Topology


def state_count(topology: Topology) -> int:
    return math.prod([count + 1 for count in topology.counts])


class States:
    """State 0 has no default. Arrays are [firms, states] unless they say otherwise."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        counts = np.array(topology.counts)[:, None]
        self.count = state_count(topology)
        strides = np.cumprod([1, *(counts[:-1, 0] + 1)])[:, None]
        numbers = np.arange(self.count)
        self.defaults = numbers // strides % (counts + 1)
        self.alive = (counts - self.defaults).astype(float)
        # The state before and after one default in each firm. Where there is none, a state whose flow is 0 stands in.
        self.before = np.where(self.defaults > 0, numbers - strides, self.count - 1)
        self.after = np.where(self.alive > 0, numbers + strides, numbers)
        origins: dict[Hashable, int] = {}
        on = list[Array]()
        places = []
        for number, channel in enumerate(topology.channels):
            if channel.sources:
                if (key := (channel.sources, channel.among, channel.band)) not in origins:
                    origins[key] = len(on)
                    on.append(self._times_on(channel))
                places += [(number, firm, origins[key]) for firm in topology.reach(channel)]
        self._on = np.array(on, dtype=float).reshape(len(on), self.count)
        self._channels, firms, columns = np.array(places, dtype=np.intp).reshape(-1, 3).T
        self._places = firms * len(on) + columns
        self.nbytes = freeze(self.defaults, self.alive, self.before, self.after, self._on) + topology.nbytes

    def _times_on(self, channel: Channel) -> Array:
        sources = self._topology.sources(channel)
        defaults: Array = self.defaults[list(sources)].sum(axis=0)
        if len(channel.sources) > 1:
            return np.asarray(defaults == len(sources))
        return defaults.clip(*channel.band) - channel.band[0]

    def contagion(self, jumps: Array, sensitivities: Array) -> Array:
        """[rows, firms, states]: what the defaults in each state add to a member's intensity."""
        sizes = np.zeros((len(jumps), len(self.defaults) * len(self._on)))
        np.add.at(sizes.T, self._places, jumps.T[self._channels])
        result: Array = (sizes.reshape(*sensitivities.shape, len(self._on)) * sensitivities[:, :, None]) @ self._on
        return result

    def outstanding(self, role: Role) -> Array:
        """[states]: what is left of a role. One member of a pool is as likely as any other to have survived."""
        defaults = self.defaults[list(role.firms)]
        if role.tranche:
            return role.tranche.outstanding(*(np.transpose(role.weights) @ defaults))
        table = (
            np.array(role.outstanding)
            if role.outstanding
            else np.linspace(1, 0, self._topology.counts[role.firms[0]] + 1)
        )
        result: Array = table[defaults.sum(axis=0)]
        return result

    def payouts(self, role: Role) -> Array:
        """[the role's firms, states]: what one more default in each firm pays for."""
        outstanding = self.outstanding(role)
        result: Array = (outstanding - outstanding[self.after[list(role.firms)]]) * np.array(role.severities)[:, None]
        return result


def states_of(topology: Topology) -> States:
    return QUADRATURE.get((States, topology), lambda: States(topology))
