"""Finds the hub of a topology, and lists the channels between it and each other firm, its spokes."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.links import DecayKernel
from pricing.credit.topology import ALL, EVERY_DEFAULT, Topology


class Star(NamedTuple):
    """An *arm* is one channel between the hub and one spoke. Arrays have an entry for each arm."""

    hub: int
    channels: Array
    targets: Array
    decay_kernels: tuple[DecayKernel, ...]
    inward: dict[int, tuple[int, ...]]  # by spoke, its arms into the hub
    outward: dict[int, tuple[int, ...]]

    def sizes(self, jumps: Array, sensitivities: Array) -> Array:
        """[..., arms]: each arm's jump as its target feels it."""
        result: Array = jumps[..., self.channels] * sensitivities[..., self.targets]
        return result


def star_of(topology: Topology) -> Star | None:
    """None unless every link that can still come on runs between one single firm and another firm."""
    if topology.has_proportional or topology.has_narrowed:
        return None
    hubs = {firm for firm in topology.firms if topology.counts[firm] == 1}
    live = [(number, channel) for number, channel in enumerate(topology.channels) if channel.sources]
    for _, channel in live:
        counts_all = channel.band == EVERY_DEFAULT or topology.members(channel) == 1
        if len(channel.sources) > 1 or not counts_all:
            return None
        hubs &= {*channel.sources, channel.target}
    if not hubs:
        return None
    hub = min(hubs)
    arms = list[tuple[int, int]]()
    inward: dict[int, list[int]] = defaultdict(list)
    outward: dict[int, list[int]] = defaultdict(list)
    for number, channel in live:
        is_inward = channel.target == hub
        other = channel.sources[0] if is_inward else channel.target
        for spoke in topology.firms if other == ALL else (other,):
            if spoke != hub:
                (inward if is_inward else outward)[spoke].append(len(arms))
                arms.append((number, hub if is_inward else spoke))
    channels, targets = np.array(arms, dtype=np.intp).reshape(-1, 2).T
    decay_kernels = tuple([topology.channels[number].decay_kernel for number, _ in arms])
    by_spoke = [{spoke: tuple(spoke_arms) for spoke, spoke_arms in side.items()} for side in (inward, outward)]
    return Star(hub, channels, targets, decay_kernels, *by_spoke)
