"""Takes claims from a market to the values of their legs, in stages: opened, fitted and checked, valued."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.answers.accuracy import EXACT, Accuracy
from pricing.answers.jackknife import squeezed
from pricing.calibration.fitter import Fitted, Fitter, Guesses
from pricing.calibration.reach import Horizon, quotes_needed, shortened
from pricing.claims.claims import Claims
from pricing.common.arrays import Array
from pricing.common.errors import Notice, PricingError, unwrapped
from pricing.common.monitor import checked_often, tracked
from pricing.contracts.base import Amount, Contract
from pricing.credit.network import Network
from pricing.credit.roles import Party, Role, prepayment_of
from pricing.engines.batches import value_all, value_one
from pricing.engines.engine import Engine
from pricing.engines.method import Method, read_method
from pricing.engines.picker import pick, why_simulated
from pricing.engines.problem import Holding, Problem
from pricing.market.firm_checks import check_firms, check_intensities
from pricing.market.link_checks import links_matter
from pricing.market.market import Market
from pricing.market.rate_checks import check_rates, rate_slopes
from pricing.rates.bounds import RateBounds
from pricing.valuation.extrapolation import Extrapolation

ROUNDING = 1e-9  # a leg this little below 0 is the engine's error, and not a negative chance
# Programs written when all larger networks were simulated read `standard_errors`, so those answers keep them.
MOST_FIRMS_WITHOUT_ERRORS = 3


def is_large(market: Market, network: Network) -> bool:
    """Whether an answer keeps its standard errors. Firms that only a link of no size leads from count too."""
    if market.wiring.topology.size <= MOST_FIRMS_WITHOUT_ERRORS:
        return False
    return network.topology.size > MOST_FIRMS_WITHOUT_ERRORS or bool(market.idle_links)


@dataclass(eq=False, slots=True)
class Position:
    """Some claims on some parties in a market, with their engine. Alike trades share one."""

    market: Market
    parties: tuple[Party, ...]
    problem: Problem  # quoted firms stand with their first guess
    engine: Engine

    @property
    def holding(self) -> Holding:
        return self.problem.holdings[0]

    @property
    def accuracy(self) -> Accuracy:
        return self.engine.accuracy

    @property
    def reports_errors(self) -> bool:
        return is_large(self.market, self.problem.network) or self.holding.counts_defaults

    @property
    def feels_contagion(self) -> bool:
        return links_matter(self.problem.network, self.holding)


class Valued(NamedTuple):
    position: Position
    fitted: Fitted
    legs: Array  # [legs, replicates]
    notices: list[Notice]


def prepayment_field(parties: Sequence[Party]) -> tuple[str, ...]:
    return prepayment.field if (prepayment := prepayment_of(parties)) else ()


def amounts(legs: Array) -> Sequence[Amount]:
    """The rows of an array, as contracts take them."""
    return list(legs) if legs.ndim > 1 else legs.tolist()


def leg_amounts(legs: Array) -> Sequence[Amount]:
    """[legs, replicates] as contracts take them."""
    return amounts(squeezed(legs))


def impossible_figure() -> PricingError:
    return PricingError(
        ("rates", "volatility"),
        "intensities are negative so often that a probability falls outside 0 to 1; lower the volatility or the "
        "rate sensitivities, raise the base intensities, or set method.engine to simulation",
    )


def possible(legs: Array, accuracy: Accuracy) -> Array:
    """No exact leg is below zero, but by rounding."""
    if accuracy.is_sampled or (lowest := min(legs.ravel().tolist())) >= 0:
        return legs
    if lowest < -ROUNDING:
        raise impossible_figure()
    return np.maximum(legs, 0)


def check_possible(contract: Contract, legs: Sequence[Amount], accuracy: Accuracy) -> None:
    """A simulated default is a yes or a no, so its legs are always possible."""
    if not accuracy.is_sampled and not contract.is_possible(legs):
        raise impossible_figure()


class Valuer:
    """Serves one request and rate model. Markets are told apart by identity, so positions must keep them alive."""

    def __init__(
        self, method: Method, explains: bool = True, bumps_links: bool = False, guesses: Guesses | None = None
    ) -> None:
        """`bumps_links` says that jumps will move, so that even a link of no size must stay in its network."""
        self.method = read_method(method)
        self.bumps_links = bumps_links
        self.bumps_points = True  # of the curve, one by one. A job may give that up to stay within a limit
        self._explains = explains
        self._guesses = guesses
        self._fitter: Fitter | None = None
        self._networks: dict[Hashable, Network] = {}
        self._shortened: dict[Hashable, Network] = {}
        self._by_horizon: dict[tuple[Network, Horizon], Network] = {}
        self._checked: dict[Hashable, list[Notice]] = {}
        self._rates_checked: dict[Hashable, tuple[RateBounds, list[Notice]]] = {}
        self._extrapolation = Extrapolation()

    @property
    def fitter(self) -> Fitter:
        self._fitter = self._fitter or Fitter(self.method, self._explains, self._guesses)
        return self._fitter

    def forget(self) -> None:
        """Drop the fits and checks so far, so that a long book's memory stays bounded."""
        self._fitter = None
        self._checked = {}
        self._extrapolation = Extrapolation()

    def network(self, market: Market, parties: tuple[Party, ...]) -> tuple[Network, tuple[Role, ...]]:
        """With the parties' roles. Parties on which the same firms bear get the same network."""
        outline = market.outline(parties, self.bumps_links)
        prepayment = prepayment_of(parties)
        network = self._networks.get(key := (id(market), outline.key, prepayment))
        if network is None:
            network = self._networks[key] = market.network(outline, prepayment)
        return network, outline.roles

    def up_to(self, network: Network, horizon: Horizon) -> Network:
        """Without the quotes that no default until the horizon depends on."""
        if not network.quoted:
            return network
        if (network, horizon) not in self._by_horizon:
            key = network, quotes_needed(network, horizon)
            if key not in self._shortened:
                self._shortened[key] = shortened(*key)
            self._by_horizon[network, horizon] = self._shortened[key]
        return self._by_horizon[network, horizon]

    def open(self, market: Market, parties: tuple[Party, ...], claims: Claims, horizon: float = 0) -> Position:
        """Positions that are given one `horizon`, past all their own, share their fits."""
        network, roles = self.network(market, parties)
        network = self.up_to(network, max(claims.credit_horizon, horizon))
        return self.position(market, parties, network, Holding(roles, claims))

    def position(self, market: Market, parties: tuple[Party, ...], network: Network, holding: Holding) -> Position:
        problem = Problem(market.rates, network, (holding,))
        fit = self.fitter.accuracy(market.rates, network) if network.quoted else EXACT
        return Position(market, parties, problem, pick(problem, self.method, fit))

    def check_horizon(
        self, market: Market, network: Network, horizon: float, accuracy: Accuracy
    ) -> tuple[RateBounds, list[Notice]]:
        slopes = rate_slopes(network, accuracy)
        if (horizon, slopes) not in self._rates_checked:
            self._rates_checked[horizon, slopes] = check_rates(market.rates, horizon, slopes)
        return self._rates_checked[horizon, slopes]

    def check(
        self, market: Market, network: Network, horizon: float, accuracy: Accuracy, field: tuple[str, ...] = ()
    ) -> tuple[Fitted, list[Notice]]:
        """Fit a network, and refuse it or warn of it. `field` is where its prepayment was given."""
        fitted = self.fitter.fit(market.rates, network) if network.quoted else Fitted(network)
        if (key := (network, horizon, accuracy)) not in self._checked:
            bounds, notices = self.check_horizon(market, network, horizon, accuracy)
            negative = check_intensities(market.rates, fitted.network, horizon, bounds, ("contract", *field))
            self._checked[key] = [*notices, *network.derived(check_firms), *negative]
        return fitted, self._checked[key]

    def past_last_quote(self, market: Market, network: Network, holding: Holding, horizon: float) -> list[Notice]:
        """A warning if a contract outlasts its references' quotes, and links then run away with them."""
        if not (network.quoted and network.jumps and holding.roles):
            return []
        fitted = self.fitter.fit(market.rates, network)
        return self._extrapolation.notices(market.rates, network, fitted, holding.roles[0], horizon)

    def prepared(self, position: Position) -> tuple[Fitted, list[Notice], Problem]:
        rates, network, holdings = position.problem
        field = prepayment_field(position.parties)
        fitted, notices = self.check(position.market, network, holdings[0].claims.horizon, position.accuracy, field)
        notices = [*notices, *why_simulated(position.problem, self.method, position.accuracy)]
        return fitted, notices, Problem(rates, fitted.network, holdings)

    def value(self, position: Position) -> Valued:
        fitted, notices, problem = self.prepared(position)
        legs = value_one(position.engine, problem)
        return Valued(position, fitted, possible(legs.values, position.accuracy), [*notices, *legs.notices])

    def value_all(self, positions: Sequence[Position]) -> dict[Position, Valued | PricingError]:
        """As `value`, in batches. One position's fault does not stop the others."""
        valued: dict[Position, Valued | PricingError] = {}
        ready: dict[Position, tuple[Fitted, list[Notice], Problem]] = {}
        for position in tracked("Fitting", positions):
            try:
                ready[position] = self.prepared(position)
            except PricingError as error:
                valued[position] = error.under()
        outcomes = value_all([(position.engine, problem) for position, (_, _, problem) in ready.items()])
        for (position, (fitted, notices, _)), outcome in zip(ready.items(), checked_often(outcomes), strict=True):
            try:
                legs = unwrapped(outcome)
                valued[position] = Valued(
                    position, fitted, possible(legs.values, position.accuracy), [*notices, *legs.notices]
                )
            except PricingError as error:
                valued[position] = error.under()
        return valued
