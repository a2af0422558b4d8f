"""A move of the market. Risk, scenarios, CVA and implied jumps all value claims after one."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

from pricing.credit.network import Network
from pricing.credit.topology import Part
from pricing.engines.engine import Engine
from pricing.engines.problem import Holding, Problem
from pricing.engines.variations import Request
from pricing.rates.models import RateModel


class Move(NamedTuple):
    """The rates and the fitted network afterwards, and each default on the way: the firm, and the part that it left."""

    rates: RateModel
    network: Network
    defaults: tuple[tuple[int, Part], ...] = ()

    def after_default(self, firm: int) -> "Move":
        """One member of a firm defaults now. No quote has moved, so the survivors keep their fitted intensities."""
        part = self.network.topology.after_default(firm)
        return Move(self.rates, self.network.part(part), (*self.defaults, (firm, part)))

    def holding(self, holding: Holding) -> Holding:
        """What is left of it, with what has fallen due. In a pool, the member that played a role has defaulted."""
        for firm, part in self.defaults:
            holding = holding.after_default(firm, part)
        return holding

    def spared(self, holding: Holding) -> Holding:
        """The same claims, where the defaults were those of other firms, or of other members of a pool."""
        for _, part in self.defaults:
            holding = holding.within(part.firms)
        return holding

    def problem(self, holdings: Sequence[Holding]) -> Problem:
        return Problem(self.rates, self.network, tuple(map(self.holding, holdings)))


def move_requests(engine: Engine, holding_on: Callable[[RateModel], Holding], moves: Sequence[Move]) -> list[Request]:
    """For a holding after each of some moves. Neighbours that differ only in their numbers share a request."""
    requests = []
    for _, run in groupby(
        moves, key=lambda move: (id(move.rates), move.network.is_correlated, [firm for firm, _ in move.defaults])
    ):
        alike = list(run)
        networks = tuple([move.network for move in alike])
        requests.append(Request(engine, alike[0].rates, networks, alike[0].holding(holding_on(alike[0].rates))))
    return requests
