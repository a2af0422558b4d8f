"""What an engine is asked to value."""

from bisect import bisect_left
from collections.abc import Hashable
from operator import attrgetter
from typing import NamedTuple

from pricing.claims.claims import Claims
from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.credit.network import Network
from pricing.credit.roles import Role
from pricing.credit.topology import Part
from pricing.rates.models import DeterministicRates, RateModel

CORRELATED = "the firms' spreads move together"
_OUTSTANDING = attrgetter("outstanding")


class Holding(NamedTuple):
    """Some claims, and who plays each of their roles."""

    roles: tuple[Role, ...]
    claims: Claims

    @property
    def key(self) -> Hashable:
        return self.roles, self.claims.key

    @property
    def counts_defaults(self) -> bool:
        return any(map(_OUTSTANDING, self.roles))

    def within(self, firms: tuple[int, ...]) -> "Holding":
        """The same in a part of the network that keeps these firms."""
        roles = [role._replace(firms=tuple([bisect_left(firms, firm) for firm in role.firms])) for role in self.roles]
        return Holding(tuple(roles), self.claims)

    def after_default(self, gone: int, rest: Part) -> "Holding":
        """What is left, with what falls due, if a firm defaults now. In a pool, it is the member that plays a role."""
        checkpoint()
        roles = list(self.roles)
        claims = self.claims
        for number, role in reversed(list(enumerate(roles))):
            if gone not in role.firms:
                continue
            paid, later = role.after_default(gone, has_fellows=gone in rest.firms)
            claims = claims.after_default(number, paid, ends=later is None)
            roles[number : number + 1] = [later] if later else []
        prepayment = [role.firms[0] for role in roles[-1:] if rest.topology.prepays]
        return Holding(tuple(roles), claims).within((*rest.firms, *prepayment))


class Problem(NamedTuple):
    """Its legs are those of each holding in turn."""

    rates: RateModel
    network: Network
    holdings: tuple[Holding, ...]

    @property
    def horizon(self) -> float:
        holdings = self.holdings
        return holdings[0].claims.horizon if len(holdings) == 1 else max([claims.horizon for _, claims in holdings])

    @property
    def legs(self) -> int:
        return sum([holding.claims.legs for holding in self.holdings])

    @property
    def key(self) -> Hashable:
        """Stands for the holdings in a cache, without keeping them alive."""
        return tuple([(roles, claims.key) for roles, claims in self.holdings])

    @property
    def unsteadiness(self) -> str | None:
        """What keeps the intensities from being known between defaults, if anything does."""
        if self.network.is_correlated:
            return CORRELATED
        is_steady = isinstance(self.rates, DeterministicRates) or not self.network.follows_rates
        return None if is_steady else "a default depends on a random rate"


class Weighted(NamedTuple):
    """A holding as a trade has it. Its value is its legs times the weights."""

    holding: Holding
    weights: Array
