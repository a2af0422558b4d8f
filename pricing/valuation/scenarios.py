"""What-ifs on a book: rates shifted, spreads wider, named firms failing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pricing.calibration.fitter import Fitter
from pricing.common.errors import PricingError, require, within
from pricing.credit.firms import NetworkFirm
from pricing.credit.intensity import Intensity
from pricing.credit.network import Network
from pricing.inputs.quantities import RATE, SCALE, SPREAD_SHIFT
from pricing.inputs.readers import Instance, Range, Read, Readers, copy_with, each, read_fields, read_name, read_pairs
from pricing.market.market import Market
from pricing.valuation.bumps import wider
from pricing.valuation.moves import Move

ByFirm = float | Mapping[str, float]


def _by_firm(allowed: Range) -> Read[ByFirm]:
    def read(value: object) -> ByFirm:
        if not hasattr(value, "items"):
            return allowed(value)
        return {read_name(name): within((str(name),), allowed, size) for name, size in read_pairs(value)}

    return read


FIELDS: Readers = {
    "name": read_name,
    "rate_shift": RATE,
    "spread_scale": _by_firm(SCALE),
    "spread_shift": _by_firm(SPREAD_SHIFT),
    "defaults": each(read_name),
}


@dataclass(frozen=True)
class Scenario:
    """A move for `price_book`: `Scenario("Bank fails", spread_scale={"Acme": 1.5}, defaults=["Bank"])`.

    Rates shift, spreads are scaled and then shifted, and quotes are fitted again. Then the `defaults` happen, one
    member for a pool, and the survivors keep their fitted intensities. A group stands for its living firms.
    """

    name: str
    rate_shift: float = 0.0
    spread_scale: ByFirm = 1.0
    spread_shift: ByFirm = 0.0
    defaults: Sequence[str] = ()

    def __post_init__(self) -> None:
        read_fields(self, FIELDS)
        require(len(self.defaults) == len(set(self.defaults)), "defaults", "list each firm once")

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def moves_quotes(self) -> bool:
        return (self.rate_shift, self.spread_scale, self.spread_shift) != (0, 1, 0)


class Stress:
    """A scenario on one market."""

    def __init__(self, scenario: Scenario, market: Market) -> None:
        groups = market.groups or {}
        for field in ("spread_scale", "spread_shift"):
            if isinstance(given := getattr(scenario, field), Mapping):
                for name in [name for name in given if name not in groups]:
                    market.check_alive(name, (field, name))
                scenario = copy_with(scenario, **{field: market.by_firm(given, (field,))})
        for position, name in enumerate(scenario.defaults):
            if name not in groups:
                market.check_alive(name, ("defaults", position))
        living = [name for name in market.firms_in(scenario.defaults) if name in market.wiring.numbers]
        self.scenario = copy_with(scenario, defaults=tuple(dict.fromkeys(living)))
        self.rates = market.rates
        if scenario.rate_shift:
            try:
                self.rates = market.rates.shifted(scenario.rate_shift)
            except PricingError as error:
                raise PricingError(("rate_shift",), f"after this shift, {error}") from None

    def with_defaults(self, name: str, defaults: Sequence[str]) -> "Stress":
        """The same moves in rates and spreads, under another name."""
        return copy_with(self, scenario=copy_with(self.scenario, name=name, defaults=defaults))

    def _firm(self, name: str, firm: NetworkFirm) -> NetworkFirm:
        scale, shift = (
            given.get(name, unmoved) if isinstance(given, Mapping) else given
            for given, unmoved in ((self.scenario.spread_scale, 1.0), (self.scenario.spread_shift, 0.0))
        )
        if (scale, shift) == (1, 0):
            return firm
        if isinstance(firm, Intensity):
            return firm.with_base([value * scale + shift for value in firm.base.values])
        places = range(len(firm.quotes))
        return firm.with_quotes(tuple([wider(self.rates, name, firm, place, scale, shift) for place in places]))

    def moved(self, network: Network) -> Network:
        """With its spreads moved, and not yet fitted."""
        if not self.scenario.moves_quotes:
            return network
        firms: dict[int, NetworkFirm] = {}
        for number, (name, firm) in enumerate(zip(network.names, network.firms, strict=True)):
            try:
                firms[number] = firm if name is None else self._firm(name, firm)
            except PricingError as error:
                raise PricingError(("firms", str(name)), f"for {name!r}, {error.message}") from None
        return network.with_firms(firms)

    def applied(self, fitter: Fitter, moved: Network) -> Move:
        """Fits a `moved` network, and lets the scenario's firms default."""
        move = Move(self.rates, fitter.fit(self.rates, moved).network)
        for name in self.scenario.defaults:
            if name in move.network.names:
                move = move.after_default(move.network.names.index(name))
        return move


def read_scenarios(scenarios: object, market: Market) -> list[Stress]:
    given = within(("scenarios",), each(Instance((Scenario,), 'a Scenario("wider", spread_scale=1.5)')), scenarios)
    names = [scenario.name for scenario in given]
    for position, name in enumerate(names):
        if name in names[:position]:
            raise PricingError(("scenarios", position, "name"), "an earlier scenario has this name; give it another")
    return [within(("scenarios", position), Stress, scenario, market) for position, scenario in enumerate(given)]
