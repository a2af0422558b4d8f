"""The legs of several holdings on the same paths."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.engines.problem import Holding
from pricing.engines.simulation.defaults import Defaults, Members
from pricing.engines.simulation.loss_paths import DefaultOrder, LossPath
from pricing.engines.simulation.paths import Paths
from pricing.engines.simulation.payoffs import Payoff, Payoffs


class HoldingPayoffs:
    def __init__(self, holdings: Sequence[Holding], members: Members) -> None:
        self._holdings = holdings
        self._members = members
        self._payoffs = [Payoffs(claims) for _, claims in holdings]
        self._first_legs = list(accumulate([claims.legs for _, claims in holdings], initial=0))
        self.numbers_a_path = 4 * max([payoffs.longest for payoffs in self._payoffs], default=0)

    def by_claim(
        self, paths: Paths, defaults: Defaults, after: Array | None = None
    ) -> Iterator[tuple[int, int, Payoff]]:
        """The number of each holding and claim, and what it pays. Legs are numbered across all the holdings."""
        in_order = dict[tuple[int, ...], DefaultOrder]()
        for holding, ((roles, _), payoffs) in enumerate(zip(self._holdings, self._payoffs, strict=True)):
            checkpoint()
            loss_paths = [LossPath.of(role, self._members, defaults.by_member, in_order) for role in roles]
            for claim, payoff in enumerate(payoffs.on(paths, loss_paths, after)):
                yield holding, claim, payoff._replace(legs=payoff.legs + self._first_legs[holding])

    def legs(self, paths: Paths, defaults: Defaults) -> Array:
        """[legs, paths]."""
        legs = np.zeros((self._first_legs[-1], paths.size))
        for _, _, payoff in self.by_claim(paths, defaults):
            legs[payoff.legs] += payoff.values
        return legs
