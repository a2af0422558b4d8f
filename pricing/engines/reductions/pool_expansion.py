"""Expands a small topology: a firm for each member of a pool, and a channel for each pair that a link joins."""

from collections.abc import Sequence
from typing import NamedTuple

from pricing.common.monitor import checked_often
from pricing.credit.topology import Channel, Topology


class PoolExpansion(NamedTuple):
    """Channel c has `weights[c]` times the jump of the original channel `parents[c]`."""

    members: tuple[int, ...]  # the original firm behind each firm
    channels: tuple[Channel, ...]
    parents: tuple[int, ...]
    weights: tuple[int, ...]
    ends: tuple[tuple[tuple[int, ...], int], ...]  # each channel's sources and target


def expand_pools(topology: Topology) -> PoolExpansion:
    """For three members at most, so that a band is the same as links from two firms and from both together."""
    members = tuple([firm for firm, count in enumerate(topology.counts) for _ in range(count)])

    def numbers(firms: Sequence[int]) -> tuple[int, ...]:
        return tuple([number for firm in firms for number in range(topology.size) if members[number] == firm])

    expanded: list[tuple[Channel, int, int]] = []
    terms: list[tuple[tuple[int, ...], int]]
    for parent, channel in enumerate(checked_often(topology.channels)):
        for target in numbers(topology.reach(channel)):
            sources = numbers(topology.sources(channel))
            if len(channel.sources) == 1:
                others = tuple([number for number in sources if number != target])
                once = channel.times_on(1)
                terms = [((number,), once) for number in others]
                if len(others) == 2:
                    terms.append((others, channel.times_on(2) - 2 * once))
            else:
                terms = [] if target in sources else [(sources, channel.times)]
            expanded += [
                (Channel(on, target, channel.decay_kernel, channel.age), parent, weight)
                for on, weight in terms
                if weight
            ]
    channels, parents, weights = zip(*expanded, strict=True) if expanded else ((), (), ())
    return PoolExpansion(members, channels, parents, weights, tuple([channel[:2] for channel in channels]))
