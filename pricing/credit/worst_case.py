"""The least that links can add to an intensity, over all that may default and when."""

from collections import defaultdict
from itertools import combinations

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.network import Network
from pricing.credit.topology import ALL, EVERY_DEFAULT, Channel
from pricing.rates.bounds import SAMPLE_SHARES

MOST_SOURCES_TO_ENUMERATE = 10  # their subsets double with each


def least_contagion(network: Network, target: int, times: Array) -> Array:
    """At each time, and before the target's contagion sensitivity."""
    if not network.topology.has_proportional:
        return _least_sum(network, target, times)
    added, multiples = (_least_sum(network.with_only(kind), target, times) for kind in (False, True))
    result: Array = added + multiples * network.intensities[target].base.at(times)
    return result


def _least_sum(network: Network, target: int, times: Array) -> Array:
    topology = network.topology
    ages = times.max() * SAMPLE_SHARES
    already = np.zeros(len(times))
    by_source: dict[int, Array] = defaultdict(lambda: np.zeros(len(ages)))
    banded: dict[tuple[int, ...], list[tuple[Channel, float]]] = defaultdict(list)
    joint: list[tuple[Channel, float]] = []
    for number in topology.into(target):
        channel = topology.channels[number]
        jump = network.jumps[number]
        if not channel.sources:
            already += jump * channel.times * channel.decay_kernel.level(channel.age + times)
        elif len(channel.sources) > 1:
            if target not in channel.sources:
                joint.append((channel, jump))
        elif channel.band == EVERY_DEFAULT:
            for source in channel.among or channel.sources:
                by_source[source] += jump * channel.decay_kernel.level(ages)
        else:
            banded[channel.among or channel.sources].append((channel, jump))

    def others(source: int) -> int:
        return topology.size - 1 if source == ALL else topology.counts[source] - (source == target)

    from_anyone = by_source.pop(ALL, np.zeros(len(ages)))
    entangled = {source for channel, _ in joint for source in channel.sources}
    least = {one: others(one) * float((by_source[one] + from_anyone).min()) for one in {*by_source, *entangled}}
    worst = min(from_anyone.min(), 0) * (others(ALL) - sum(map(others, least)))
    for sources, bands in banded.items():  # a running sum of bands turns only at their edges
        edges = {0, *[min(edge, sum(map(others, sources))) for channel, _ in bands for edge in channel.band]}
        worst += min(sum(jump * channel.times_on(defaults) for channel, jump in bands) for defaults in edges)
    if len(entangled) > MOST_SOURCES_TO_ENUMERATE:
        worst = worst + sum(min(jump, 0) for _, jump in joint)
        entangled = set()
    worst += sum(min(jump, 0) for source, jump in least.items() if source not in entangled)
    worst += min(
        sum(least[source] for source in gone) + sum(jump for link, jump in joint if set(link.sources) <= set(gone))
        for count in range(len(entangled) + 1)
        for gone in combinations(entangled, count)
    )
    result: Array = already + worst
    return result
