"""Rates, firms and links: everything a price depends on but the contract."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from types import MappingProxyType
from typing import Any

from pricing.credit.firms import AnyFirm, DefaultedFirm, Party, Prepayment
from pricing.credit.links import EVERY_FIRM, InteractionLink, Link
from pricing.credit.network import System
from pricing.credit.wiring import Wiring, wiring
from pricing.errors import Location, PricingError
from pricing.rates.models import RateModel


@dataclass(frozen=True)
class Market:
    rates: RateModel
    firms: Mapping[str, AnyFirm] = field(default_factory=dict)
    contagion: Sequence[Link] = ()
    wiring: Wiring = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        firms, links = dict(self.firms), tuple(self.contagion)
        if EVERY_FIRM in firms:
            raise PricingError(("firms", EVERY_FIRM), "'*' stands for every firm in a link; choose another name")
        defaulted = {name: firm.defaulted_at for name, firm in firms.items() if type(firm) is DefaultedFirm}
        wired = wiring(
            tuple([name for name in firms if name not in defaulted] if defaulted else firms),
            tuple(defaulted.items()),
            tuple([(link.sources, link.target, link.fade) for link in links]),
        )
        self.__dict__.update(firms=MappingProxyType(firms), contagion=links, wiring=wired)
        for position, link in enumerate(links if wired.unknown else ()):
            source = "sources" if isinstance(link, InteractionLink) else "source"
            for name in (link.target, *link.sources):
                if name in wired.unknown:
                    raise self._unknown(name, ("contagion", position, "target" if name == link.target else source))

    def __hash__(self) -> int:
        return hash((self.rates, frozenset(self.firms.items()), self.contagion))

    def __reduce__(self) -> tuple[Any, ...]:
        """The read-only view of the firms cannot be pickled or copied, but the arguments can."""
        return Market, (self.rates, dict(self.firms), self.contagion)

    def _unknown(self, name: str, location: Location) -> PricingError:
        alike = get_close_matches(name, list(self.firms)[:20], 1)
        hint = f"did you mean {alike[0]!r}?" if alike else "add it there or correct the name"
        return PricingError(location, f"{name!r} is not in firms; {hint}")

    def check_alive(self, name: str, location: Location) -> None:
        firm = self.firms.get(name)
        if firm is None:
            raise self._unknown(name, location)
        if type(firm) is DefaultedFirm:
            raise PricingError(location, f"{name!r} has already defaulted; name a firm without defaulted_at")

    def system(self, parties: tuple[Party, ...]) -> System:
        """The part of the market that bears on these parties, who must be alive. Prepayment comes last."""
        seats: Any = parties
        prepayment: Any = None
        if parties and type(last := parties[-1]) is Prepayment:
            seats, prepayment = (*parties[:-1], None), last.intensity
        names, roles, channels, links = self.wiring.outline(seats)
        firms, contagion = self.firms, self.contagion
        members: Any = tuple([prepayment if name is None else firms[name] for name in names])
        return System(names, members, roles, channels, tuple([contagion[position].jump for position in links]))
