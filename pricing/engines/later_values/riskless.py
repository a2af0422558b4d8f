"""The later value of riskless payments, discounted to today: Σ amount·P(0, T)·M_t(T), over those not yet due.

M is smooth in T. So each payment is shared between two times of the grid, and the later ones of those are read by
cubics through a few *pillars*. The work on paths is then the same for one swap as for a thousand.
"""

import numpy as np

from pricing.claims.claims import SAME_TIME
from pricing.common.arrays import Array, add_up, cubic_weights, sparse_matrix
from pricing.common.monitor import checkpoint
from pricing.engines.later_values.decomposition import Riskless
from pricing.engines.later_values.forecasts import RateDraws, RatesOnGrid
from pricing.engines.simulation.sampling import locate
from pricing.engines.simulation.tally import weighted_by_group
from pricing.rates.moments import discount_factors

PILLARS = 12  # times at which discount factors are worked out; the rest are interpolated
CROWDING = 2.2  # pillars are closest just ahead, where mean reversion bends M most
_PLACES = np.linspace(0, 1, PILLARS) ** CROWDING
# Past so many times 1/a, those are too few. More are then added, at these multiples of it.
FAST_REVERSION = 10
_IN_THE_BEND = np.array([0.2, 0.45, 0.75, 1.1, 1.5, 2, 2.6, 3.4, 4.5, 6])


class RisklessValues:
    def __init__(self, payments: Riskless, law: RatesOnGrid, trade_count: int) -> None:
        grid = self._grid = law.grid
        self._reversion = law.rates.reversion
        self._trades = payments.trades
        self._trade_count = trade_count
        self._cells, late_shares = locate(grid, payments.paid)
        self._worths = payments.amounts * discount_factors(law.rates, payments.paid) * [1 - late_shares, late_shares]
        self._gone_at = grid.searchsorted(payments.due - SAME_TIME)  # the first node at which each has been paid
        places = self._gone_at * len(grid) + [self._cells, self._cells + 1]
        by_departure = np.bincount(places.ravel(), self._worths.ravel(), (len(grid) + 1) * len(grid))
        # [node, grid]: the weight on M at each time, of all that is still to be paid at the node.
        self._weights = by_departure.reshape(-1, len(grid))[::-1].cumsum(axis=0)[::-1][1:]
        self._last = int(self._cells.max(initial=0)) + 1
        self._bases: dict[int, tuple[Array, Array]] = {}

    def _basis(self, node: int) -> tuple[Array, Array]:
        """The pillars from a node on, and [later nodes, pillars]: how to read M between them."""
        if node not in self._bases:
            times = self._grid[node : max(self._last, node) + 1]
            span = times[-1] - times[0]
            ahead = _PLACES * span
            if self._reversion * span > FAST_REVERSION:
                ahead = np.append(ahead, _IN_THE_BEND / self._reversion)
            pillars = np.unique(times.searchsorted(times[0] + ahead - SAME_TIME))
            pillars = pillars if len(times) > PILLARS else np.arange(len(times))
            self._bases[node] = node + pillars, cubic_weights(times[pillars], times)
        return self._bases[node]

    def value(self, draws: RateDraws, after: int, known: int) -> Array:
        """[paths]: of what is paid after one node, given what is known at another."""
        weights = self._weights[after]
        if not weights.any():
            return np.zeros(1)
        pillars, basis = self._basis(known)
        past = np.flatnonzero(weights[:known])
        ahead = weights[known : known + len(basis)] @ basis
        result: Array = weights[past] @ draws.deflators[past] + ahead @ draws.forecasts(known, pillars)
        return result

    def by_trade(self, draws: RateDraws, weights: dict[int, Array], groups: int) -> Array:
        """[trades, groups]: each trade's value times the weights of the paths, summed over some nodes."""
        if not (weights and len(self._trades)):
            return np.zeros((self._trade_count, groups))
        nodes = sorted(weights)
        sums = np.zeros((1 + len(nodes), len(self._grid), groups))
        for row, node in zip(sums[1:], nodes, strict=True):
            checkpoint()
            pillars, basis = self._basis(node)
            first = min(int(self._cells[self._gone_at > node].min(initial=node)), node)
            row[first:node] = weighted_by_group(draws.deflators[first:node], weights[node], groups)
            row[node : node + len(basis)] = basis @ weighted_by_group(
                draws.forecasts(node, pillars), weights[node], groups
            )
        sums = sums.cumsum(axis=0)
        reached = np.searchsorted(nodes, self._gone_at)
        by_payment = add_up(
            worths[:, None] * sums[reached, self._cells + side] for side, worths in enumerate(self._worths)
        )
        count = len(self._trades)
        result: Array = (
            sparse_matrix(np.ones(count), self._trades, np.arange(count), (self._trade_count, count)) @ by_payment
        )
        return result
