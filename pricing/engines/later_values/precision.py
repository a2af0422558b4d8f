"""The errors that the grids of a simulation leave, which no group of paths can show.

The two constants are what `make coverage` needs to hold, on the most phases. Fewer phases have coarser grids.
"""

import math

import numpy as np

from pricing.common.arrays import Array
from pricing.engines.later import Precision
from pricing.engines.later_values.draws import GROUPS
from pricing.engines.later_values.schedule import Schedule, rate_step_error
from pricing.engines.later_values.sizing import MOST_PHASES, Size

GRID_ERROR = 1e-3  # of a figure
TABLE_ERROR = 1e-4  # of a trade's notional, times the chance of a default that bears on it
BASKET_YEARS = 5  # a longer basket's error grows with its life, as its horizons are further apart


class GridErrors:
    def __init__(self, size: Size, chances: Array) -> None:
        """`chances` has each member's of default."""
        trades = size.trades
        self._size = size
        self._coarseness = MOST_PHASES / size.phases if size.later.spans_time else 1
        self._notionals = np.array([np.abs(weights).max() for weights in size.later.weights])
        shares, self._ends = np.zeros((2, trades.trade_count))
        for cover in trades.covers:
            outstanding = max(by_count[0] for by_count in cover.outstanding.values())
            shares[cover.trade] += outstanding * min(chances[list(cover.members)].sum(), 1)
            self._ends[cover.trade] = cover.claims.credit_horizon
        baskets = [cover.trade for covers in trades.baskets.values() for cover in covers]
        shares[baskets] *= np.maximum(self._ends[baskets] / BASKET_YEARS, 1)
        self._by_trade = self._coarseness * TABLE_ERROR * self._notionals * shares

    def in_values(self, time: float) -> float:
        """Of all the trades together."""
        years_left = np.maximum(self._ends - time, 0)
        return float(np.linalg.norm(self._by_trade * years_left)) / max(self._size.trades.horizon, 1e-9)

    def precision(self, schedule: Schedule, paths: int, checks: int) -> Precision:
        size = self._size
        unseen = 1 / (2 * size.pairs_a_check * checks) if checks and size.flaws.is_noisy else 0.0
        today = self._by_trade + unseen * self._notionals
        of_rates = rate_step_error(size.later.problem.rates, schedule.rate_step) * bool(len(size.trades.riskless.paid))
        return Precision(
            GROUPS, paths, math.hypot(self._coarseness * GRID_ERROR, of_rates), today, schedule.timing_errors
        )
