"""Rates, firms and links: everything a price depends on but the contract."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from types import MappingProxyType
from typing import cast

from pricing.credit.firms import AnyFirm, DefaultedFirm, LivingFirm
from pricing.credit.links import EVERY_FIRM, InteractionLink, Link
from pricing.credit.network import Network
from pricing.credit.roles import Party, Prepayment, Role, named_firms
from pricing.credit.topology import Part
from pricing.credit.wiring import Wiring, wiring
from pricing.errors import Location, PricingError
from pricing.rates.models import RateModel


@dataclass(frozen=True)
class Market:
    """A rate model, firms by name, and the links between them: `Market(rates, {"Acme": Firm(0.02)})`."""

    rates: RateModel
    firms: Mapping[str, AnyFirm] = field(default_factory=dict)
    contagion: Sequence[Link] = ()
    wiring: Wiring = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        firms, links = dict(self.firms), tuple(self.contagion)
        if EVERY_FIRM in firms:
            raise PricingError(("firms", EVERY_FIRM), "'*' stands for every firm in a link; choose another name")
        living, defaulted = [], []
        for name, firm in firms.items():
            if isinstance(firm, DefaultedFirm):
                defaulted.append((name, 1, firm.defaulted_at))
            else:
                living.append((name, 1))
        wired = wiring(tuple(living), tuple(defaulted), tuple([link.wire for link in links]))
        self.__dict__.update(firms=MappingProxyType(firms), contagion=links, wiring=wired)
        for position, link in enumerate(links if wired.unknown else ()):
            source = "sources" if isinstance(link, InteractionLink) else "source"
            for name in (link.target, *link.sources):
                if name in wired.unknown:
                    raise self._unknown(name, ("contagion", position, "target" if name == link.target else source))

    def __hash__(self) -> int:
        return hash((self.rates, frozenset(self.firms.items()), self.contagion))

    def __reduce__(self) -> tuple[object, ...]:
        """The read-only view of the firms cannot be pickled or copied, but the arguments can."""
        return Market, (self.rates, dict(self.firms), self.contagion)

    @property
    def living(self) -> list[str]:
        """The names of the firms that have not defaulted, in the order given."""
        return [name for name in self.firms if name in self.wiring.numbers]

    def _unknown(self, name: str, location: Location) -> PricingError:
        alike = get_close_matches(name, list(self.firms)[:20], 1)
        hint = f"did you mean {alike[0]!r}?" if alike else "add it there or correct the name"
        return PricingError(location, f"{name!r} is not in firms; {hint}")

    def check_alive(self, name: str, location: Location) -> None:
        firm = self.firms.get(name)
        if firm is None:
            raise self._unknown(name, location)
        if isinstance(firm, DefaultedFirm):
            raise PricingError(location, f"{name!r} has already defaulted; name a firm without defaulted_at")

    def bearing_on(self, parties: Sequence[Party]) -> Part:
        """The part of the market's topology that bears on these parties. Prepayment comes last among them."""
        whole, numbers = self.wiring.topology, self.wiring.numbers
        firms = whole.bearing_on([numbers[name] for name in named_firms(parties) if name in numbers])
        return whole.part(firms, bool(parties) and isinstance(parties[-1], Prepayment))

    def network(self, part: Part, prepayment: Prepayment | None = None) -> Network:
        wired = self.wiring
        names = tuple([wired.names[firm] for firm in part.firms])
        firms = cast("tuple[LivingFirm, ...]", tuple([self.firms[name] for name in names]))
        origins = [wired.origins[channel] for channel in part.channels]
        jumps = tuple([self.contagion[position].jumps[band] for position, band in origins])
        links = tuple([position for position, _ in origins])
        if prepayment is None:
            return Network(part.topology, names, firms, jumps, links)
        return Network(part.topology, (*names, None), (*firms, prepayment.intensity), jumps, links)

    def roles(self, parties: Sequence[Party], network: Network) -> tuple[Role, ...]:
        """The parties among the firms of a network that bears on them."""
        roles = []
        for party in parties:
            if isinstance(party, str):
                roles.append(Role((network.number_of(party),)))
            elif isinstance(party, Prepayment):
                roles.append(Role((len(network.firms) - 1,)))
            else:
                firms = tuple(sorted(network.number_of(name) for name in party.firms if name in self.wiring.numbers))
                living, members = sum(network.topology.counts[firm] for firm in firms), len(party.firms)
                left = [party.left(defaults, members) for defaults in range(members - living, members + 1)]
                roles.append(Role(firms, tuple(left)))
        return tuple(roles)
