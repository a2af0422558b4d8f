"""How many paths a netting set takes, and what they cost.

A path is looked at once in every cell and at every time of the profile, so it is worth many paths of a price. A set
therefore takes a share of `method.paths`, the smaller the more work a path is.
"""

import math
from typing import NamedTuple

from pricing.common.costs import seconds

MOST_SHARE, MOST_SHARE_ON_STILL_SPREADS, LEAST_SHARE = 0.5, 0.2, 0.04
MEMBERS_AT_MOST_SHARE = 28  # whose proxy is exact. One that is corrected, or waits a margin period, counts for more
CORRECTED_MEMBER, WAITING_MEMBER = 4, 4
SHARE_FOR_RATES_ALONE = 0.06  # a few modes then carry all the variance, and they are spread evenly
PHASES, PHASES_ON_MANY_NODES, MANY_NODES = 8, 4, 60
FEWEST_PATHS_A_PHASE = 1000
SHARE_FOR_MOVES, PHASES_FOR_MOVES = 0.25, 2
PILOT_SHARE, MOST_PILOT_PATHS = 0.15, 20_000
# In one batch: members × paths, so that a node stays in the processor's cache, and all the numbers that it holds.
MEMBER_PATHS_A_BATCH, NUMBERS_A_BATCH, MOST_PATHS_A_BATCH = 150_000, 16_000_000, 16_384


class ExposureSize(NamedTuple):
    members: int
    trades: int
    distinct_claims: int
    states: int  # of all the counts together
    worlds: int
    has_residual: bool
    has_spreads: bool
    has_margin_period: bool
    has_random_rate: bool
    has_jumps: bool
    expected_defaults: float
    cells: int
    horizon: float

    @property
    def share_of_paths(self) -> float:
        if not self.states and not self.has_spreads and not self.has_jumps and self.members <= 2:
            return SHARE_FOR_RATES_ALONE
        effort = (self.members + 2) * max(self.cells / 20, 1)
        effort *= (CORRECTED_MEMBER if self.has_residual else 1) * (WAITING_MEMBER if self.has_margin_period else 1)
        most = MOST_SHARE_ON_STILL_SPREADS if self.has_residual and not self.has_spreads else MOST_SHARE
        return min(max(MOST_SHARE * MEMBERS_AT_MOST_SHARE / effort, LEAST_SHARE), most)

    def phases(self, paths: float, times: int) -> int:
        """An even number. Few paths have errors that a fine rule would not lessen."""
        most = PHASES if self.cells + times <= MANY_NODES else PHASES_ON_MANY_NODES
        return min(most, 2 * math.ceil(paths / FEWEST_PATHS_A_PHASE / 2))

    def grid(self, times: int) -> float:
        """About how many times it has."""
        return max((self.cells + times) * (1 + self.has_margin_period), 4 * self.horizon if self.states else 0)

    def largest_batch(self, times: int) -> float:
        by_time = 4 * self.members * self.has_spreads + 8 * self.has_random_rate
        numbers = self.grid(times) * by_time + 10 * times + 60 * self.members + 4 * min(self.trades, self.states * 50)
        return min(MEMBER_PATHS_A_BATCH / self.members, NUMBERS_A_BATCH / numbers, MOST_PATHS_A_BATCH)

    def seconds(self, paths: float, phases: int, times: int) -> float:
        nodes = self.cells + times
        grid = self.grid(times)
        batches = phases * math.ceil(paths / phases / self.largest_batch(times))
        looks = nodes * self.worlds * (1 + 3 * self.has_residual + 2 * self.has_margin_period)
        a_look = (10 + 15 * self.has_spreads) * self.members + 40 + 100 * self.has_random_rate
        defaults = self.expected_defaults * (1 + self.worlds * self.has_residual)
        a_path = looks * a_look + 20 * grid * self.members * self.has_spreads + defaults * (800 + 20 * self.members)
        a_path += 8 * self.cells * min(self.trades, self.states * 50) * (1 + 2 * self.has_residual)
        if self.has_random_rate and self.has_spreads and self.states:  # each name's tables are read for the rate too
            a_path *= 2
            looks *= 2
        points = 60 if self.has_spreads else 1
        tables = grid * self.worlds * (self.states + 2 * self.trades * bool(self.states)) * points * 40
        a_phase = seconds(
            entries=tables,
            calls=grid * (40 * self.worlds + 60 * self.has_spreads) + 100 * self.distinct_claims,
            records=3 * self.trades,
        )
        return phases * a_phase + seconds(entries=paths * a_path, calls=batches * 60 * looks, records=10 * self.trades)
