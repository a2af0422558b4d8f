"""Who can infect whom, apart from any intensity or jump, so that it is worked out once while prices tick."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from pricing.credit.firms import NthDefault
from pricing.credit.links import EVERY_FIRM, Fade
from pricing.credit.network import ALL, MOST_EXACT_FIRMS, Channel, Role

# Markets up to this many firms and links share their wiring between requests.
LARGEST_SHARED = 32
MOST_OUTLINES = 16

Wire = tuple[tuple[str, ...], str, Fade]  # sources, target and fade
Seat = str | NthDefault | None  # a party; None is prepayment


class Outline(NamedTuple):
    """A `System` without its numbers. `links` gives the position in the market of each channel's link."""

    names: tuple[str | None, ...]
    roles: tuple[Role, ...]
    channels: tuple[Channel, ...]
    links: tuple[int, ...]


class Wiring:
    def __init__(self, living: tuple[str, ...], defaulted: tuple[tuple[str, float], ...], wires: tuple[Wire, ...]):
        self.living, self.defaulted_at, self._wires = living, dict(defaulted), wires
        self.unknown = {name for sources, target, _ in wires for name in (target, *sources)}
        self.unknown -= {EVERY_FIRM, *living, *self.defaulted_at}
        self._incoming: dict[str, list[int]] = {}
        for position, (_, target, _) in enumerate(wires):
            self._incoming.setdefault(target, []).append(position)
        self._outlines: dict[tuple[Seat, ...], Outline] = {}

    def bearing_on(self, names: Iterable[str]) -> tuple[dict[str, int], list[int]]:
        """Number the named firms, then the living firms from which a chain of links leads to one of them.

        Also returns the positions of the links that reach those firms.
        """
        queue = list(dict.fromkeys(names))
        numbers = {name: number for number, name in enumerate(queue)}
        positions: list[int] = []
        everyone_found = False
        for target in chain((EVERY_FIRM,) if queue else (), queue):  # the queue grows meanwhile
            for position in self._incoming.get(target, ()):
                positions.append(position)
                sources: Sequence[str] = self._wires[position][0]
                if sources[0] == EVERY_FIRM:
                    sources, everyone_found = () if everyone_found else self.living, True
                for source in sources:
                    if source not in numbers and source not in self.defaulted_at:
                        numbers[source] = len(queue)
                        queue.append(source)
        return numbers, sorted(positions)

    def outline(self, seats: tuple[Seat, ...]) -> Outline:
        found = self._outlines.get(seats)
        if found is None:
            found = self._trace(seats)
            if len(self._outlines) < MOST_OUTLINES + len(self.living):
                self._outlines[seats] = found
        return found

    def _trace(self, seats: tuple[Seat, ...]) -> Outline:
        numbers, positions = self.bearing_on(named_firms(seats))
        names: list[str | None] = list(numbers)
        if None in seats:
            names.insert(seats.index(None), None)
            numbers = {name: number for number, name in enumerate(names) if name is not None}
        roles = [
            Role(tuple([numbers[name] for name in seat.firms]), seat.nth)
            if isinstance(seat, NthDefault)
            else Role((names.index(seat),))
            for seat in seats
        ]
        traced = [(channel, at) for at in positions for channel in self._channels(self._wires[at], numbers)]
        return Outline(tuple(names), tuple(roles), tuple([one for one, _ in traced]), tuple([at for _, at in traced]))

    def _channels(self, wire: Wire, numbers: dict[str, int]) -> list[Channel]:
        (named, target_name, fade), spell_out = wire, len(numbers) <= MOST_EXACT_FIRMS
        origins: list[tuple[tuple[int, ...], float]]
        if named[0] == EVERY_FIRM:
            origins = [((number,), 0.0) for number in (numbers.values() if spell_out else (ALL,))]
            origins += [((), -time) for time in self.defaulted_at.values()]
        elif living := tuple([numbers[name] for name in named if name in numbers]):
            origins = [(living, 0.0)]
        else:
            origins = [((), min(-self.defaulted_at[name] for name in named))]
        everyone = list(numbers.values()) if spell_out else [ALL]
        return [
            Channel(sources, target, fade, age)
            for sources, age in origins
            for target in (everyone if target_name == EVERY_FIRM else [numbers[target_name]])
            if target == ALL or target not in sources
        ]


_shared = lru_cache(maxsize=128)(Wiring)


def wiring(living: tuple[str, ...], defaulted: tuple[tuple[str, float], ...], wires: tuple[Wire, ...]) -> Wiring:
    small = len(living) + len(defaulted) + len(wires) <= LARGEST_SHARED
    return (_shared if small else Wiring)(living, defaulted, wires)


def named_firms(parties: Iterable[object]) -> list[str]:
    names: list[str] = []
    for party in parties:
        if isinstance(party, str):
            names.append(party)
        elif isinstance(party, NthDefault):
            names += party.firms
    return names
