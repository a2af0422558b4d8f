"""Who can infect whom, among numbered firms. It holds no intensity or jump, so it lasts while prices tick."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar, cast

from pricing.common.monitor import checked_often, checkpoint
from pricing.credit.links import DecayKernel

ALL = -1  # in place of a firm's number
EVERY_DEFAULT = (0, 10**9)  # a band whose end no market reaches
# Topologies up to this many firms and channels are shared between requests, with all that is derived from them.
LARGEST_SHARED = 32
MOST_SPARE_PARTS = 16  # kept beyond two for each firm, which is what risk asks for
# Two nodes that stand in for "*" in a search: each firm leads to the first, and the second leads to each firm.
_ANY_SOURCE, _EVERY_TARGET = ALL, -2

Derived = TypeVar("Derived")


class Channel(NamedTuple):
    """A link between numbered firms, without its size. Sources that have already defaulted are left out."""

    sources: tuple[int, ...]  # one firm, or (ALL,): on once for each default. Several: on once all have defaulted
    target: int  # or ALL
    decay_kernel: DecayKernel
    age: float = 0.0  # years for which it has been on, if no source is left
    times: int = 1  # how many times over it is on, if no source is left
    band: tuple[int, int] = EVERY_DEFAULT  # only defaults after the first number and up to the second count
    proportional: bool = False  # whether its jump is a multiple of the target's base intensity
    among: tuple[int, ...] = ()  # the firms to which a source of ALL is narrowed, as by a group
    onto: tuple[int, ...] = ()  # the same for a target of ALL

    @property
    def is_narrowed(self) -> bool:
        return bool(self.among or self.onto)

    def switched_on(self, age: float = 0.0, times: int = 1) -> "Channel":
        """What defaults that have already happened leave of it."""
        return Channel((), self.target, self.decay_kernel, age, times, proportional=self.proportional, onto=self.onto)

    def times_on(self, defaults: int) -> int:
        """After so many more defaults among a single source."""
        return max(min(defaults, self.band[1]) - self.band[0], 0)


class Part(NamedTuple):
    """A smaller or changed topology, and the firm and channel of the original behind each of its own."""

    topology: "Topology"
    firms: tuple[int, ...]
    channels: tuple[int, ...]


class Topology:
    """`counts` has the members of each firm. If a loan `prepays`, that is the last entry, which ALL leaves out."""

    def __init__(self, counts: tuple[int, ...], channels: tuple[Channel, ...], prepays: bool) -> None:
        self.counts = counts
        self.channels = channels
        self.prepays = prepays
        self.firms = range(len(counts) - prepays)
        self.size = sum(counts) - prepays
        self.incoming: dict[int, list[int]] = {}
        for number, channel in enumerate(channels):
            for target in channel.onto or (channel.target,):
                self.incoming.setdefault(target, []).append(number)
        self.has_proportional = any(channel.proportional for channel in channels)
        self.has_narrowed = any(channel.is_narrowed for channel in channels)
        self.nbytes = 200 * (len(counts) + len(channels))
        self._hash = hash((counts, channels, prepays))
        self._upstream: dict[int, frozenset[int]] = {}
        self._parts: dict[tuple[frozenset[int], bool], Part] = {}
        self._derived: dict[object, object] = {}

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Topology):
            return NotImplemented
        return (self.counts, self.channels, self.prepays) == (other.counts, other.channels, other.prepays)

    def derived(self, work_out: Callable[["Topology"], Derived]) -> Derived:
        """`work_out(self)`, computed once."""
        if work_out not in self._derived:
            self._derived[work_out] = work_out(self)
        return cast(Derived, self._derived[work_out])

    def into(self, firm: int) -> list[int]:
        """The numbers of the channels that can reach a firm."""
        return [*self.incoming.get(firm, ()), *self.incoming.get(ALL, ())] if firm in self.firms else []

    def reach(self, channel: Channel) -> Sequence[int]:
        return channel.onto or (self.firms if channel.target == ALL else (channel.target,))

    def sources(self, channel: Channel) -> Sequence[int]:
        return channel.among or (self.firms if ALL in channel.sources else channel.sources)

    def members(self, channel: Channel) -> int:
        """How many defaults there can be among a channel's sources."""
        if ALL in channel.sources and not channel.among:
            return self.size
        return sum([self.counts[source] for source in self.sources(channel)])

    def upstream(self, firm: int) -> frozenset[int]:
        """The firm, and those from which a chain of links leads to it. Firms in a loop share one set."""
        if firm not in self._upstream:
            checkpoint()
            leads_to: dict[int, list[int]] = defaultdict(list)

            def causes(node: int) -> Sequence[int]:
                nodes = self._causes(node)
                for cause in nodes:
                    leads_to[cause].append(node)
                return nodes

            nodes = frozenset(node for node in _reached(firm, causes) if node >= 0)
            self._upstream.update({node: nodes for node in _reached(firm, leads_to.__getitem__) if node >= 0})
        return self._upstream[firm]

    def _causes(self, node: int) -> Sequence[int]:
        if node == _ANY_SOURCE:
            return self.firms
        numbers = self.incoming.get(ALL if node == _EVERY_TARGET else node, ())
        origins = {self.channels[number].among or self.channels[number].sources for number in numbers}
        sources = [source for origin in origins for source in origin]
        return [*sources, _EVERY_TARGET] if node in self.firms else sources

    def bearing_on(self, firms: Sequence[int]) -> frozenset[int]:
        """These firms and all that are upstream of them."""
        sets = [self.upstream(firm) for firm in firms]
        widest = max(sets, key=len, default=frozenset())
        return widest if widest.issuperset(firms) else widest.union(*set(sets))

    def part(self, firms: frozenset[int], prepays: bool = False) -> Part:
        """Some firms, which include all upstream of them, and the channels that can act among them."""
        part = self._parts.get((firms, prepays))
        if part is None:
            kept = sorted(firms)
            counts = [self.counts[firm] for firm in kept]
            size = sum(counts)
            numbers = sorted({number for target in (*kept, ALL) for number in self.incoming.get(target, ())})
            # A channel acts only if some member is left to be infected.
            numbers = [number for number in numbers if size > len(self.channels[number].sources)]
            part = renumbered(kept, counts, [(number, self.channels[number]) for number in numbers], prepays)
            if len(self._parts) < MOST_SPARE_PARTS + 2 * len(self.counts):
                self._parts[firms, prepays] = part
        return part

    def after_default(self, gone: int) -> Part:
        """What is left if one member of a firm defaults now."""
        checkpoint()
        counts = [count - (firm == gone) for firm, count in enumerate(self.counts[: len(self.firms)])]
        changed: list[tuple[int, Channel]] = []
        for number, channel in enumerate(checked_often(self.channels)):
            if (channel.onto or (channel.target,)) == (gone,) and not counts[gone]:
                continue
            if gone not in self.sources(channel):
                changed.append((number, channel))
            elif len(channel.sources) > 1:
                changed.append((number, channel._replace(sources=tuple(set(channel.sources) - {gone}))))
            else:
                if channel.times_on(1):
                    changed.append((number, channel.switched_on()))
                if self.members(channel) > 1 and channel.band[1] > 1:
                    changed.append((number, channel._replace(band=later_band(channel.band, 1))))
        kept = [firm for firm, count in enumerate(counts) if count]
        return renumbered(kept, [counts[firm] for firm in kept], changed if kept else [], self.prepays)


def later_band(band: tuple[int, int], past: int) -> tuple[int, int]:
    """The same band, counted from after so many defaults."""
    return max(band[0] - past, 0), band[1] if band[1] == EVERY_DEFAULT[1] else band[1] - past


def widened(channel: Channel, counts: Sequence[int]) -> Channel:
    """Without a narrowing that leaves out no firm, or only a single firm at the link's other end."""

    def covers(firms: tuple[int, ...], other_end: tuple[int, ...]) -> bool:
        is_single = len(other_end) == 1 and ALL not in other_end and counts[other_end[0]] == 1
        return len({*firms, *other_end} if is_single else firms) == len(counts)

    return channel._replace(
        among=() if covers(channel.among, (channel.target,)) else channel.among,
        onto=() if covers(channel.onto, channel.sources) else channel.onto,
    )


def _reached(start: int, neighbours: Callable[[int], Iterable[int]]) -> set[int]:
    reached = {start}
    pending = [start]
    while pending:
        fresh = set(neighbours(pending.pop())) - reached
        reached |= fresh
        pending += fresh
    return reached


def renumbered(firms: list[int], counts: list[int], channels: list[tuple[int, Channel]], prepays: bool) -> Part:
    """The part with these firms, which have so many members, and these channels, each after its old number."""
    new = {old: number for number, old in enumerate(firms)} | {ALL: ALL}

    def kept(old: Sequence[int]) -> tuple[int, ...]:
        return tuple([new[firm] for firm in old if firm in new])

    moved = []
    for _, channel in checked_often(channels):
        channel = Channel(tuple([new[source] for source in channel.sources]), new[channel.target], *channel[2:])
        if channel.is_narrowed:
            channel = widened(channel._replace(among=kept(channel.among), onto=kept(channel.onto)), counts)
        moved.append(channel)
    smaller = topology((*counts, 1) if prepays else tuple(counts), tuple(moved), prepays)
    return Part(smaller, tuple(firms), tuple([number for number, _ in channels]))


_shared = lru_cache(maxsize=256)(Topology)


def topology(counts: tuple[int, ...], channels: tuple[Channel, ...] = (), prepays: bool = False) -> Topology:
    return (_shared if len(counts) + len(channels) <= LARGEST_SHARED else Topology)(counts, channels, prepays)
