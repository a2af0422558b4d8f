"""Turns a market's named links into channels between numbered firms."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from pricing.common.monitor import checked_often
from pricing.credit.links import EVERY_FIRM, LASTING, Wire
from pricing.credit.roles import FirmParty, Role, named_firms
from pricing.credit.topology import (
    ALL,
    EVERY_DEFAULT,
    LARGEST_SHARED,
    MOST_SPARE_PARTS,
    Channel,
    Part,
    Topology,
    later_band,
    topology,
    widened,
)

Living = tuple[tuple[str, int], ...]  # name and count
Defaulted = tuple[tuple[str, int, float], ...]  # and the time of default
Groups = tuple[tuple[str, tuple[str, ...]], ...]  # name and firms


class NamedPart(NamedTuple):
    """A network without its numbers."""

    topology: Topology
    names: tuple[str, ...]
    origins: tuple[tuple[int, int], ...]  # for each channel, the position of its link and the number of its band
    links: tuple[int, ...]  # the same positions


class Outline(NamedTuple):
    key: Hashable  # equal for parties on which the same firms bear
    part: NamedPart
    roles: tuple[Role, ...]


class Wiring:
    """Firms are numbered in the order of their names, so the order in a request changes nothing."""

    def __init__(
        self, living: Living, defaulted: Defaulted, wires: tuple[Wire, ...], groups: Groups, idle: tuple[int, ...]
    ) -> None:
        """The links at the `idle` positions are left out."""
        counts = dict(sorted(living))
        self._given = living, defaulted, wires, groups
        self._groups = dict(groups)
        self.names = tuple(counts)
        self.numbers = {name: number for number, name in enumerate(counts)}
        self._past = {name: (count, -time) for name, count, time in defaulted}
        self._ages = {name: self._past_ages(firms) for name, firms in (*groups, (EVERY_FIRM, self._past))}
        self.unknown = {name for sources, target, *_ in wires for name in (target, *sources)}
        self.unknown -= {EVERY_FIRM, *counts, *self._past, *self._groups}
        if groups:
            wires = tuple(
                [wire._replace(sources=self._firms_in(wire.sources)) if wire.is_joint else wire for wire in wires]
            )
        self.fault = None if self.unknown else _fault(wires, counts | {name: count for name, count, _ in defaulted})
        self._origins: list[tuple[int, int]] = []
        channels = []
        left_out = set(idle)
        members = tuple(counts.values())
        for position, wire in enumerate(checked_often(() if self.unknown else wires)):
            for band, channel in () if position in left_out else self._channels(wire, members):
                self._origins.append((position, band))
                channels.append(widened(channel, members) if channel.is_narrowed else channel)
        self.topology = topology(members, tuple(channels))
        self._outlines: dict[tuple[FirmParty | None, ...], Outline] = {}
        self._parts: dict[Hashable, NamedPart] = {}

    def _past_ages(self, names: Iterable[str]) -> dict[float, int]:
        """How many of these firms' members defaulted at each time ago."""
        ages = Counter[float]()
        for count, age in [self._past[name] for name in names if name in self._past]:
            ages[age] += count
        return ages

    def _firms_in(self, names: Sequence[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(firm for name in names for firm in self._groups.get(name, (name,))))

    def _living_in(self, names: Iterable[str]) -> tuple[int, ...]:
        return tuple([self.numbers[name] for name in names if name in self.numbers])

    def without(self, links: tuple[int, ...]) -> "Wiring":
        """With the links at these positions left out. The others keep theirs."""
        return wiring(*self._given, links)

    def outline(self, parties: tuple[FirmParty | None, ...]) -> Outline:
        """None stands for prepayment, which comes last."""
        outline = self._outlines.get(parties)
        if outline is None:
            names = named_firms([party for party in parties if party is not None])
            firms = self.topology.bearing_on([self.numbers[name] for name in names if name in self.numbers])
            part = self._parts.get(key := (firms, None in parties)) or self._named(self.topology.part(*key))
            outline = Outline(key, part, self._roles(parties, part.names))
            if len(self._outlines) < MOST_SPARE_PARTS + 2 * len(self.names):
                self._outlines[parties] = outline
                self._parts[key] = part
        return outline

    def _named(self, part: Part) -> NamedPart:
        origins = tuple([self._origins[channel] for channel in part.channels])
        names = tuple([self.names[firm] for firm in part.firms])
        return NamedPart(part.topology, names, origins, tuple([position for position, _ in origins]))

    def _roles(self, parties: Sequence[FirmParty | None], names: Sequence[str]) -> tuple[Role, ...]:
        """The parties among some firms, whose `names` are in order."""
        roles = []
        for party in parties:
            if party is None or isinstance(party, str):
                roles.append(Role((len(names) if party is None else bisect_left(names, party),)))
                continue
            members = sorted(party.firms)
            counts = [self.topology.counts[self.numbers[name]] for name in members]
            roles.append(party.role(tuple([bisect_left(names, name) for name in members]), counts))
        return tuple(roles)

    def _channels(self, wire: Wire, counts: Sequence[int]) -> list[tuple[int, Channel]]:
        """With the number of each one's band."""
        onto = tuple(sorted(self._living_in(self._groups.get(wire.target, ()))))
        if wire.target in self._past or (wire.target in self._groups and not onto):
            return []
        living = self._living_in(wire.sources)
        target = self.numbers.get(wire.target, ALL)
        whole = Channel(living, target, wire.decay_kernel, proportional=wire.proportional, onto=onto)
        if len(wire.sources) > 1:
            return [(0, whole)]
        (source,) = wire.sources
        if source == EVERY_FIRM:
            whole = whole._replace(sources=(ALL,))
            living = tuple(range(len(counts)))
        elif source in self._groups:
            living = tuple(sorted(self._living_in(self._groups[source])))
            whole = whole._replace(sources=(ALL,), among=living)
        members = sum([counts[firm] for firm in living])
        ages = self._ages[source] if source in self._ages else self._past_ages(wire.sources)
        past = sum(ages.values())
        channels = []
        for number, band in enumerate(pairwise((0, *wire.band_ends, EVERY_DEFAULT[1]))):
            channel = whole._replace(band=band)
            # Only a link that fades needs to know when its sources defaulted.
            already = {0.0: channel.times_on(past)} if wire.decay_kernel == LASTING else ages
            channels += [(number, channel.switched_on(age, times)) for age, times in already.items() if times]
            channel = channel._replace(band=later_band(band, past))
            if channel.times_on(members):
                channels.append((number, channel))
        return channels


def _fault(wires: tuple[Wire, ...], counts: dict[str, int]) -> tuple[tuple[int, str], str] | None:
    """The position and field of the first link that its firms cannot have, and why."""
    for position, (sources, target, *_, is_joint) in enumerate(wires):
        if is_joint and (pools := [name for name in sources if counts[name] > 1]):
            return (
                position,
                "sources",
            ), f"{pools[0]!r} is a pool, which an interaction cannot wait for; use a banded link"
        if sources == (target,) and counts.get(target) == 1:
            return (position, "target"), "a firm cannot infect itself; name a firm other than the source, or a pool"
    return None


_shared = lru_cache(maxsize=128)(Wiring)


def wiring(
    living: Living, defaulted: Defaulted, wires: tuple[Wire, ...], groups: Groups, idle: tuple[int, ...] = ()
) -> Wiring:
    small = len(living) + len(defaulted) + len(wires) + len(groups) <= LARGEST_SHARED
    return (_shared if small else Wiring)(living, defaulted, wires, groups, idle)
