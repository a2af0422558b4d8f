"""Rates, firms and links: everything a price depends on but the contract."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from types import MappingProxyType

from pricing.credit.firms import AnyFirm, DefaultedFirm, LivingFirm
from pricing.credit.links import EVERY_FIRM, InteractionLink, Link
from pricing.credit.network import Network
from pricing.credit.roles import Party, Prepayment
from pricing.credit.wiring import Outline, Wiring, wiring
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

    def outline(self, parties: Sequence[Party]) -> Outline:
        """The part of the market that bears on these parties, and their roles in it."""
        return self.wiring.outline(tuple([None if isinstance(party, Prepayment) else party for party in parties]))

    def network(self, outline: Outline, prepayment: Prepayment | None = None) -> Network:
        firms: list[LivingFirm] = [self.firms[name] for name in outline.part.names]  # type: ignore[misc]  # all alive
        jumps = tuple([self.contagion[position].jumps[band] for position, band in outline.part.origins])
        topology, names, _, links = outline.part
        if prepayment is None:
            return Network(topology, names, tuple(firms), jumps, links)
        return Network(topology, (*names, None), (*firms, prepayment.intensity), jumps, links)
