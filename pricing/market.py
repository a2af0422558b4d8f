"""Rates, firms and links: everything a price depends on but the contract."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from itertools import chain
from types import MappingProxyType

from pricing.credit.firms import AnyFirm, DefaultedFirm, LivingFirm, NthDefault, Party, Prepayment
from pricing.credit.links import EVERY_FIRM, InteractionLink, Link
from pricing.credit.system import ALL, MOST_EXACT_FIRMS, Channel, Role, System
from pricing.errors import Location, PricingError
from pricing.rates.models import RateModel


@dataclass(frozen=True)
class Market:
    rates: RateModel
    firms: Mapping[str, AnyFirm] = field(default_factory=dict)
    contagion: Sequence[Link] = ()

    def __post_init__(self) -> None:
        firms = dict(self.firms)
        if EVERY_FIRM in firms:
            raise PricingError(("firms", EVERY_FIRM), "'*' stands for every firm in a link; choose another name")
        incoming: dict[str, list[int]] = {}
        for position, link in enumerate(self.contagion):
            incoming.setdefault(link.target, []).append(position)
            for name in (link.target, *link.sources):
                if name not in firms and name != EVERY_FIRM:
                    source = "sources" if isinstance(link, InteractionLink) else "source"
                    raise self._unknown(name, ("contagion", position, "target" if name == link.target else source))
        self.__dict__.update(firms=MappingProxyType(firms), contagion=tuple(self.contagion), _incoming=incoming)

    def __hash__(self) -> int:
        return hash((self.rates, frozenset(self.firms.items()), self.contagion))

    def _unknown(self, name: str, location: Location) -> PricingError:
        alike = get_close_matches(name, list(self.firms)[:200], 1)
        hint = f"did you mean {alike[0]!r}?" if alike else "add it there or correct the name"
        return PricingError(location, f"{name!r} is not in firms; {hint}")

    def check_alive(self, name: str, location: Location) -> None:
        firm = self.firms.get(name)
        if firm is None:
            raise self._unknown(name, location)
        if isinstance(firm, DefaultedFirm):
            raise PricingError(location, f"{name!r} has already defaulted; name a firm without defaulted_at")

    @cached_property
    def defaulted(self) -> dict[str, DefaultedFirm]:
        return {name: firm for name, firm in self.firms.items() if isinstance(firm, DefaultedFirm)}

    @cached_property
    def living(self) -> list[str]:
        return [name for name in self.firms if name not in self.defaulted]

    def bearing_on(self, names: Iterable[str]) -> tuple[dict[str, int], list[int]]:
        """Number the named firms, then the living firms from which a chain of links leads to one of them.

        Also returns the positions in `contagion` of the links that reach those firms.
        """
        incoming: dict[str, list[int]] = self.__dict__["_incoming"]
        queue = list(dict.fromkeys(names))
        numbers = {name: number for number, name in enumerate(queue)}
        positions: list[int] = []
        if not incoming or not queue:
            return numbers, positions
        everyone_found = False
        for target in chain((EVERY_FIRM,), queue):  # the queue grows meanwhile
            for position in incoming.get(target, ()):
                positions.append(position)
                sources: Sequence[str] = self.contagion[position].sources
                if sources[0] == EVERY_FIRM:
                    sources, everyone_found = () if everyone_found else self.living, True
                for source in sources:
                    if source not in numbers and not isinstance(self.firms[source], DefaultedFirm):
                        numbers[source] = len(queue)
                        queue.append(source)
        positions.sort()
        return numbers, positions

    def system(self, parties: Sequence[Party]) -> System:
        """The part of the market that bears on these parties, who must be alive."""
        numbers, positions = self.bearing_on(named_firms(parties))
        names: list[str | None] = list(numbers)
        firms: list[LivingFirm] = [self.firms[name] for name in numbers]  # type: ignore[misc]  # all are alive
        roles = []
        for role, party in enumerate(parties):
            if isinstance(party, Prepayment):
                names.insert(role, None)
                firms.insert(role, party.intensity)
                numbers = {name: number for number, name in enumerate(names) if name is not None}
                roles.append(Role((role,)))
            elif isinstance(party, NthDefault):
                roles.append(Role(tuple([numbers[name] for name in party.firms]), party.nth))
            else:
                roles.append(Role((numbers[party],)))
        channels, jumps = [], []
        for position in positions:
            link = self.contagion[position]
            for channel in self._channels(link, numbers):
                channels.append(channel)
                jumps.append(link.jump)
        return System(tuple(names), tuple(firms), tuple(roles), tuple(channels), tuple(jumps))

    def _channels(self, link: Link, numbers: dict[str, int]) -> list[Channel]:
        spell_out, fade = len(numbers) <= MOST_EXACT_FIRMS, link.fade
        origins: list[tuple[tuple[int, ...], float]]
        if link.sources[0] == EVERY_FIRM:
            origins = [((number,), 0.0) for number in (numbers.values() if spell_out else (ALL,))]
            origins += [((), -firm.defaulted_at) for firm in self.defaulted.values()]
        elif living := tuple([numbers[name] for name in link.sources if name in numbers]):
            origins = [(living, 0.0)]
        else:
            origins = [((), min(-self.defaulted[name].defaulted_at for name in link.sources))]
        if link.target != EVERY_FIRM:
            targets = [numbers[link.target]]
        else:
            targets = list(numbers.values()) if spell_out else [ALL]
        return [
            Channel(sources, target, fade, age)
            for sources, age in origins
            for target in targets
            if target == ALL or target not in sources
        ]


def named_firms(parties: Sequence[Party]) -> list[str]:
    names: list[str] = []
    for party in parties:
        if isinstance(party, str):
            names.append(party)
        elif isinstance(party, NthDefault):
            names += party.firms
    return names
