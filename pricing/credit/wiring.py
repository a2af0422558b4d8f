"""Turns a market's named links into channels between numbered firms."""

from collections import Counter
from functools import lru_cache
from itertools import pairwise

from pricing.credit.links import EVERY_FIRM, LASTING, Wire
from pricing.credit.topology import ALL, EVERY_DEFAULT, LARGEST_SHARED, Channel, later_band, topology

Living = tuple[tuple[str, int], ...]  # name and count
Defaulted = tuple[tuple[str, int, float], ...]  # and the time of default


class Wiring:
    """Firms are numbered in the order of their names, so the order in a request changes nothing."""

    def __init__(self, living: Living, defaulted: Defaulted, wires: tuple[Wire, ...]) -> None:
        counts = dict(sorted(living))
        self.names = tuple(counts)
        self.numbers = {name: number for number, name in enumerate(counts)}
        self._past = {name: (count, -time) for name, count, time in defaulted}
        self._ages = Counter[float]()
        for count, age in self._past.values():
            self._ages[age] += count
        self.unknown = {name for sources, target, _, _ in wires for name in (target, *sources)}
        self.unknown -= {EVERY_FIRM, *counts, *self._past}
        # For each channel, the position of its link and the number of its band.
        self.origins: list[tuple[int, int]] = []
        channels = []
        for position, wire in enumerate(() if self.unknown else wires):
            for band, channel in self._channels(wire, counts):
                self.origins.append((position, band))
                channels.append(channel)
        self.topology = topology(tuple(counts.values()), tuple(channels))

    def _channels(self, wire: Wire, counts: dict[str, int]) -> list[tuple[int, Channel]]:
        sources, target_name, fade, limits = wire
        if target_name in self._past:
            return []
        target, source = self.numbers.get(target_name, ALL), sources[0]
        living = tuple([self.numbers[name] for name in sources if name in self.numbers])
        if len(sources) > 1:
            return [(0, Channel(living, target, fade))]
        if source == EVERY_FIRM:
            living, members, ages = (ALL,), sum(counts.values()), dict(self._ages)
        elif living:
            members, ages = counts[source], {}
        else:
            members, ages = 0, {self._past[source][1]: self._past[source][0]}
        past, found = sum(ages.values()), []
        for number, band in enumerate(pairwise((0, *limits, EVERY_DEFAULT[1]))):
            channel = Channel(living, target, fade, band=band)
            # Only a link that fades needs to know when its sources defaulted.
            already = {0.0: channel.times_on(past)} if fade == LASTING else ages
            found += [(number, Channel((), target, fade, age, times)) for age, times in already.items() if times]
            channel = channel._replace(band=later_band(band, past))
            if channel.times_on(members):
                found.append((number, channel))
        return found


_shared = lru_cache(maxsize=128)(Wiring)


def wiring(living: Living, defaulted: Defaulted, wires: tuple[Wire, ...]) -> Wiring:
    small = len(living) + len(defaulted) + len(wires) <= LARGEST_SHARED
    return (_shared if small else Wiring)(living, defaulted, wires)
