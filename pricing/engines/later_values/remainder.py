"""What trades pay beyond their covers. It is read on paths as a price is, so it can be any claims at all."""

from collections.abc import Sequence

import numpy as np

from pricing.claims.claims import AT_ONCE
from pricing.common.arrays import Array
from pricing.engines.later_values.forecasts import RatesOnGrid
from pricing.engines.problem import Weighted
from pricing.engines.simulation.defaults import Defaults, Members
from pricing.engines.simulation.holdings import HoldingPayoffs
from pricing.engines.simulation.loss_paths import DefaultOrder, LossPath
from pricing.engines.simulation.paths import Paths


class RemainderValues:
    def __init__(self, remainder: Sequence[tuple[int, Weighted]], members: Members) -> None:
        """Each part comes after the number of its trade."""
        self._trades = [trade for trade, _ in remainder]
        parts = [part for _, part in remainder]
        self._members = members
        self._payoffs = HoldingPayoffs([holding for holding, _ in parts], members)
        self._weights = np.concatenate([np.empty(0), *[weights for _, weights in parts]])
        self._paid_later = [
            (roles[stream.terms.trigger], stream, weights[stream.leg])
            for (roles, claims), weights in parts
            for stream in claims.streams
            if stream.terms.trigger is not None and stream.terms.paid != AT_ONCE
        ]

    def paid(self, paths: Paths, defaults: Defaults, after: Array, rows: int) -> Array:
        """After each path's own time: [trades, paths], or their sum if there is one row."""
        totals = np.zeros((rows, paths.size))
        for part, _, payoff in self._payoffs.by_claim(paths, defaults, after):
            totals[self._trades[part] if rows > 1 else 0] += self._weights[payoff.legs] @ payoff.values
        return totals

    def owed(self, rates: RatesOnGrid, node: int, defaults: Defaults) -> Array:
        """[paths]: what the defaults by a node have made due later, on today's curve."""
        now = rates.grid[node]
        total = np.zeros(defaults.by_member.shape[1])
        in_order = dict[tuple[int, ...], DefaultOrder]()
        for role, stream, weight in self._paid_later:
            loss_path = LossPath.of(role, self._members, defaults.by_member, in_order)
            hit, times, shares = loss_path.events(min(now, stream.amounts.end), as_paid=True)
            paid = stream.terms.paid.after(times)
            amounts = weight * shares * stream.amounts.at(times) * rates.discounts_at(paid)
            total += np.bincount(hit, amounts * (paid > now), len(total))
        return total
