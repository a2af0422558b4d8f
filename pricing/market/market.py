"""Rates, firms and links: everything a price depends on but the contract."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from types import MappingProxyType
from typing import TypeVar, cast

from pricing.common.display import as_html, as_text
from pricing.common.errors import Location, PricingError, require, within
from pricing.common.monitor import checked_often
from pricing.conventions.calendar import Calendar
from pricing.conventions.dates import Dated
from pricing.conventions.fixings import read_fixings
from pricing.conventions.ois import OisCurve
from pricing.conventions.spellings import read_currency, read_date
from pricing.credit.firms import AnyFirm, DefaultedFirm, Firm, LivingFirm, QuotedFirm, recovery_of
from pricing.credit.links import EVERY_FIRM, BandedLink, ConstantLink, InteractionLink, Link
from pricing.credit.network import Network
from pricing.credit.roles import Party, Prepayment
from pricing.credit.spreads import SpreadFactor, Spreads
from pricing.credit.wiring import Groups, Outline, Wiring, wiring
from pricing.inputs.readers import Instance, Readers, each, read_fields, read_name, read_pairs, set_fields, slip_of
from pricing.rates.models import RateModel

Value = TypeVar("Value")
MOST_FIRMS_FOR_A_HINT = 50  # the look for a near spelling grows with them
FEW_FIRMS = 3  # so many are exact whatever their links
_read_firm = Instance[AnyFirm]((Firm, QuotedFirm, DefaultedFirm), "a firm, such as Firm(0.02)")
read_rates = Instance[RateModel]((RateModel,), "a rate model, such as DeterministicRates(0.04)")
read_links = each(
    Instance[Link]((ConstantLink, InteractionLink, BandedLink), 'a link, such as ConstantLink("A", "B", 0.1)')
)


def _read_firms(value: object) -> dict[str, AnyFirm]:
    firms = {}
    for name, firm in read_pairs(value):
        if name == EVERY_FIRM:
            raise PricingError((EVERY_FIRM,), "'*' stands for every firm in a link; choose another name")
        firms[read_name(name)] = firm if isinstance(firm, Firm) else within((str(name),), _read_firm, firm)
    return firms


def _read_groups(value: object) -> dict[str, tuple[str, ...]]:
    groups = {}
    for name, firms in read_pairs(value):
        groups[read_name(name)] = members = within((str(name),), each(read_name), firms)
        require(0 < len(members) == len(set(members)), str(name), "list one or more firms, each once")
    return groups


FIELDS: Readers = {
    "rates": read_rates,
    "firms": _read_firms,
    "contagion": read_links,
    "valuation_date": read_date,
    "currency": read_currency,
    "spreads": Instance((Spreads,), "a Spreads, such as Spreads(0.6)"),
    "groups": _read_groups,
    "fixings": read_fixings,
}


@dataclass(frozen=True, repr=False)
class Market:
    """A rate model, firms by name, and the links between them: `Market(rates, {"Acme": Firm(0.02)})`.

    With a `valuation_date`, or one from a dated quote or an OIS curve, a time may be a date or a tenor like `"5Y"`.
    `spreads` lets the firms' spreads move. Each of the `groups`, such as `{"Index": ["Acme", "Beta"]}`, stands for its
    firms in `references`, at either end of a link, and in a scenario. `fixings` has the overnight rate by date, for
    swaps, floaters and loans that are under way.
    """

    rates: RateModel
    firms: Mapping[str, AnyFirm] = field(default_factory=dict)
    contagion: Sequence[Link] = ()
    valuation_date: date | str | None = None
    currency: str | None = None
    spreads: Spreads | None = None
    groups: Mapping[str, Sequence[str]] | None = None
    fixings: Mapping[date, float] | Mapping[str, float] | None = None
    calendar: Calendar = field(init=False, repr=False, compare=False)
    wiring: Wiring = field(init=False, repr=False, compare=False)
    # None unless the market or one of its firms gives a volatility, if only of 0.
    moving_spreads: Spreads | None = field(init=False, repr=False, compare=False)
    _unsolved: Location = field(default=(), init=False, repr=False, compare=False)  # the first jump that is unknown

    def __post_init__(self) -> None:
        read_fields(self, FIELDS)
        firms = cast("dict[str, AnyFirm]", self.firms)  # a copy of its own, since it has been read
        links = tuple(self.contagion)
        calendar = self._calendar()
        living = []
        spreads = self.spreads
        defaulted = []
        for name, firm in firms.items():
            if not isinstance(firm, Firm):
                try:
                    firms[name] = firm = firm.on_calendar(calendar)
                except PricingError as error:
                    raise error.under("firms", name) from None
            if isinstance(firm, DefaultedFirm):
                defaulted.append((name, firm.count, firm.years))
            else:
                living.append((name, firm.count))
                if spreads is None and firm.spread_volatility is not None:
                    spreads = Spreads(0.0)
        groups = cast("Groups", tuple(self.groups.items())) if self.groups else ()
        wired = wiring(tuple(living), tuple(defaulted), tuple([link.wire for link in links]), self._checked(groups))
        set_fields(
            self,
            firms=MappingProxyType(firms),
            contagion=links,
            groups=MappingProxyType(dict(groups)) if groups else None,
            calendar=calendar,
            wiring=wired,
            moving_spreads=spreads,
        )
        for position, link in enumerate(links):
            if link.unknown_at and not self._unsolved:
                object.__setattr__(self, "_unsolved", ("contagion", position, *link.unknown_at))
        if wired.fault:
            raise PricingError(("contagion", *wired.fault[0]), wired.fault[1])
        if wired.unknown:
            self._refuse_unknown(links, wired.unknown)

    def _checked(self, groups: Groups) -> Groups:
        for name, firms in groups:
            if name in self.firms or name == EVERY_FIRM:
                raise PricingError(("groups", name), f"{name!r} already names a firm, or all of them; choose another")
            for position, firm in enumerate(checked_often(firms)):
                if firm not in self.firms:
                    raise PricingError(("groups", name, position), f"{firm!r} is not in firms; add it, or correct it")
        return groups

    def firms_in(self, names: Iterable[str]) -> list[str]:
        """With each group's firms in its place."""
        return [firm for name in names for firm in (self.groups or {}).get(name, (name,))]

    def by_firm(self, values: Mapping[str, Value], location: Location) -> dict[str, Value]:
        """With each group's value on its firms. A firm's own counts for more."""
        by_firm: dict[str, Value] = {}
        for name in [name for name in values if name not in self.firms]:
            for firm in self.firms_in([name]):
                self.check_known(firm, (*location, name))
                if by_firm.setdefault(firm, values[name]) != values[name] and firm not in values:
                    message = f"{firm!r} is also in a group with another figure; give that firm its own"
                    raise PricingError((*location, name), message)
        return by_firm | {name: value for name, value in values.items() if name in self.firms}

    def _refuse_unknown(self, links: Sequence[Link], unknown: set[str]) -> None:
        for position, link in enumerate(links):
            source = "sources" if isinstance(link, InteractionLink) else "source"
            for name in (link.target, *link.sources):
                if name in unknown:
                    raise self._unknown(name, ("contagion", position, "target" if name == link.target else source))

    def _calendar(self) -> Calendar:
        """The valuation date is the one given, or else that of the curve or of the first dated quote.

        A curve on the market's conventions gives the currency too.
        """
        today = cast("date | None", self.valuation_date)
        currency = self.currency
        if (as_of := self.rates.as_of) and today not in (None, as_of):
            raise PricingError(
                ("rates", "curve"), f"it was built on {as_of}, and valuation_date is {today}; give one day"
            )
        if as_of and (own := cast(OisCurve, self.rates.given_curve).convention.holidays):
            if currency not in (None, own):
                raise PricingError(("rates", "curve"), f"it is in {own}, and currency is {currency}; give one of them")
            currency = own
        for firm in self.firms.values() if today is None else ():
            for quote in firm.quotes if isinstance(firm, QuotedFirm) else ():
                if isinstance(term := quote.maturity, Dated):
                    return Calendar(as_of or term.valuation_date, currency or term.currency)
        return Calendar(today or as_of, currency)

    def __hash__(self) -> int:
        return hash((self.rates, frozenset(self.firms.items()), self.contagion))

    def _shown(self) -> dict[str, object]:
        today, currency = self.calendar
        parts = {
            "rates": self.rates,
            "firms": list(self.firms),
            "contagion": list(self.contagion),
            "valuation_date": today and str(today),
            "currency": currency,
            "spreads": self.spreads,
            "groups": list(self.groups or ()),
            "fixings": self.fixings and f"{len(self.fixings):,}, to {max(self.fixings)}",
        }
        return {name: part for name, part in parts.items() if part}

    def __repr__(self) -> str:
        return as_text("Market", self._shown())

    def _repr_html_(self) -> str:
        return as_html(f"Market of {len(self.firms):,} firms and {len(self.contagion):,} links", self._shown())

    def __reduce__(self) -> tuple[object, ...]:
        """The read-only view of the firms cannot be pickled or copied, but the arguments can."""
        others = self.valuation_date, self.currency, self.spreads, self.groups and dict(self.groups), self.fixings
        return Market, (self.rates, dict(self.firms), self.contagion, *others)

    @property
    def living(self) -> list[str]:
        """The names of the firms that have not defaulted, in the order given."""
        return [name for name in self.firms if name in self.wiring.numbers]

    def _unknown(self, name: str, location: Location) -> PricingError:
        if name in (self.groups or {}):
            return PricingError(location, f"{name!r} is a group; name one firm here")
        # A large market's names differ by a digit, so one slip from a name there says nothing.
        alike = slip_of(name, self.living) if len(self.firms) <= MOST_FIRMS_FOR_A_HINT else None
        hint = f"did you mean {alike!r}?" if alike else "add it there or correct the name"
        return PricingError(location, f"{name!r} is not in firms; {hint}")

    def with_jumps(self, jumps: Mapping[str, float]) -> "Market":
        """The market with these values for the jumps that were `Unknown`."""
        return replace(self, contagion=[link.with_jumps(jumps) for link in checked_often(self.contagion)])

    def with_links(self, links: Sequence[Link], names: Iterable[str]) -> "Market":
        """With other links, and only the firms that can then bear on the named ones."""
        ends = {name for link in links for name in (link.target, *link.sources)}
        kept = {*names, *self.firms_in(ends)} - {EVERY_FIRM}
        if not kept <= self.firms.keys():
            self._refuse_unknown(links, kept - self.firms.keys())
        has_all = any(EVERY_FIRM in link.sources for link in links)
        firms = self.firms if has_all else {name: self.firms[name] for name in kept}
        groups = {name: members for name, members in (self.groups or {}).items() if name in ends}
        return Market(self.rates, firms, links, *self.calendar, self.moving_spreads, groups, self.fixings)

    def check_known(self, name: str, location: Location) -> None:
        if name not in self.firms:
            raise self._unknown(name, location)

    def check_alive(self, name: str, location: Location) -> None:
        if name not in self.wiring.numbers:
            self.check_known(name, location)
            raise PricingError(location, f"{name!r} has already defaulted; name a firm without defaulted_at")

    def recovery(self, name: str) -> float:
        """The firm's, for a contract that leaves its own out."""
        if (recovery := recovery_of(self.firms[name])) is None:
            message = f"{name!r} has no recovery of its own, and no quotes; give one here or on the firm, such as 0.4"
            raise PricingError(("recovery",), message)
        return recovery

    @cached_property
    def idle_links(self) -> tuple[int, ...]:
        """The positions of the links whose jumps are all 0."""
        return tuple([position for position, link in enumerate(self.contagion) if not any(link.jumps)])

    @cached_property
    def _active_wiring(self) -> Wiring:
        return self.wiring.without(self.idle_links) if self.idle_links else self.wiring

    def outline(self, parties: Sequence[Party], keeps_idle_links: bool = True) -> Outline:
        """The part of the market that bears on these parties, and their roles in it.

        A link of no size matters only to its own sensitivity. Among many firms it could rule out every exact engine.
        """
        wiring = self.wiring if keeps_idle_links or self.wiring.topology.size <= FEW_FIRMS else self._active_wiring
        return wiring.outline(tuple([None if isinstance(party, Prepayment) else party for party in parties]))

    def network(self, outline: Outline, prepayment: Prepayment | None = None) -> Network:
        living = cast("list[LivingFirm]", [self.firms[name] for name in outline.part.names])
        firms = [firm.intensity if isinstance(firm, Firm) else firm for firm in living]
        if self._unsolved:
            raise PricingError(self._unsolved, "only /v1/imply solves for a jump; give a number here")
        jumps = cast("tuple[float, ...]", tuple([self.contagion[at].jumps[band] for at, band in outline.part.origins]))
        topology, names, _, links = outline.part
        spreads = self._spread_factor(living, prepays=prepayment is not None)
        if prepayment is None:
            return Network(topology, names, tuple(firms), jumps, links, spreads=spreads)
        return Network(topology, (*names, None), (*firms, prepayment.intensity), jumps, links, spreads=spreads)

    def _spread_factor(self, firms: Sequence[LivingFirm], prepays: bool) -> SpreadFactor | None:
        if (spreads := self.moving_spreads) is None:
            return None
        volatilities = map(spreads.volatility_of, firms)
        return SpreadFactor((*volatilities, *[0.0] * prepays), spreads.mean_reversion, float(spreads.correlation))


read_market = Instance((Market,), "a Market")
