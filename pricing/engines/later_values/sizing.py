"""How many paths and branches a problem takes, and what they cost.

A path is valued at dozens of times, so it is worth many paths of a price. A problem therefore takes a share of
`method.paths`, the smaller the more work a path is.
"""

import math
from typing import NamedTuple

from pricing.common.costs import seconds
from pricing.engines.later import LaterProblem
from pricing.engines.later_values.crowds import COARSENESS, LAST_COUNT
from pricing.engines.later_values.decomposition import Decomposition
from pricing.engines.later_values.draws import GROUPS
from pricing.engines.later_values.flaws import Flaws
from pricing.engines.later_values.schedule import Schedule
from pricing.engines.later_values.trunk import TILTS
from pricing.engines.simulation.cost import A_DEFAULT

# Of `method.paths`. A path here costs many of a plain simulation's, and more where checks are noisy.
MOST_SHARE, MOST_SHARE_IF_NOISY, LEAST_SHARE = 0.5, 0.2, 0.04
# Past either, a path costs more, and the share falls in proportion.
MEMBERS_AT_MOST_SHARE, YEARS_AT_MOST_SHARE = 30, 7
WAITING, CHECKED = 4, 4  # a member counts for so many if a wait is drawn, and if the proxy has a residual
BASKET_WORK_A_MEMBER = 4  # members × counts of a basket, which cost as much as one member
SHARE_FOR_RATES_ALONE = 0.06  # a few modes then carry all the variance, and they are spread evenly
# Each phase has tables of its own, which enough paths must share.
MOST_PHASES, FEWEST_PATHS_A_PHASE = 8, 1000
MOST_FINE_COLUMNS = 2500  # phases × columns of the tables, each of which has a row for every phase's times
# In one batch: members × paths, so that a node stays in the processor's cache, and all the numbers that it holds.
MEMBER_PATHS_A_BATCH, NUMBERS_A_BATCH, MOST_PATHS_A_BATCH = 150_000, 20_000_000, 16_384
MOST_RESIDUALS_KEPT = 10_000_000  # trades × checks
UNIT = GROUPS * len(TILTS)  # paths come in multiples of this, so that each group has every tilt
CALLS_A_NODE = 100  # of NumPy, as measured, however few the paths
# Entries of arrays on a path, as measured: to draw a factor, to read a table, to pass a node, and for an outlook.
A_DRAW, A_TABLE, A_NODE, AN_OUTLOOK = 20, 6, 100, 300
LARGE_CROWD = 60  # members. Its count tells so much that the paths' noise is then above the residual's


class Branching(NamedTuple):
    checks_a_path: float
    pairs_a_check: int


IF_QUIET, IF_NOISY, IN_A_LARGE_CROWD = Branching(1 / 16, 2), Branching(1 / 2, 4), Branching(3 / 8, 2)


class Size(NamedTuple):
    later: LaterProblem
    trades: Decomposition
    flaws: Flaws  # of any of its outcomes
    expected_defaults: float
    asked_paths: float

    @property
    def members(self) -> int:
        return self.later.problem.network.topology.size

    @property
    def has_spreads(self) -> bool:
        return bool(self.later.problem.network.volatile_members)

    @property
    def basket_work(self) -> int:
        baskets = self.trades.baskets
        return sum(len(one.members) * max(cover.last_count for cover in baskets[one]) for one in baskets)

    @property
    def columns(self) -> float:
        """Of the tables, each with a row of spreads for every time."""
        trades = self.trades
        pooled = sum(cover.last_count for covers in trades.pools.values() for cover in covers)
        return (
            len(trades.names)
            + LAST_COUNT / COARSENESS * len(trades.in_crowd)
            + pooled
            + 10 * sum(len(portfolio.members) for portfolio in trades.baskets)
        )

    @property
    def paths(self) -> float:
        later = self.later
        if not (self.trades.watched or self.has_spreads or later.problem.rates.jumps) and self.members <= 2:
            return SHARE_FOR_RATES_ALONE * self.asked_paths
        effort = (self.members + 2 + self.basket_work / BASKET_WORK_A_MEMBER) * max(
            later.problem.horizon / YEARS_AT_MOST_SHARE, 1
        )
        effort *= (CHECKED if any(self.flaws) else 1) * (WAITING if later.wait else 1)
        most = MOST_SHARE_IF_NOISY if self.flaws.is_noisy else MOST_SHARE
        return min(max(MOST_SHARE * MEMBERS_AT_MOST_SHARE / float(effort), LEAST_SHARE), most) * self.asked_paths

    @property
    def phases(self) -> int:
        """Few paths have errors that a finer rule would not lessen."""
        if not self.later.spans_time:
            return 1
        for_memory = MOST_FINE_COLUMNS // max(self.columns if self.has_spreads else 0, 1)
        return int(max(min(math.ceil(self.paths / FEWEST_PATHS_A_PHASE), MOST_PHASES, for_memory), 2))

    @property
    def branching(self) -> Branching:
        if len(self.trades.crowd) >= LARGE_CROWD:
            return IN_A_LARGE_CROWD
        return IF_NOISY if self.flaws.is_noisy else IF_QUIET

    @property
    def pairs_a_check(self) -> int:
        return self.branching.pairs_a_check

    @property
    def checks(self) -> float:
        wanted = self.paths * self.branching.checks_a_path * any(self.flaws)
        return min(wanted, MOST_RESIDUALS_KEPT / self.trades.trade_count)

    def largest_batch(self, times: int) -> float:
        """In paths, on a grid of so many times."""
        rates = self.later.problem.rates
        by_time = 2 * self.members * self.has_spreads + 8 * bool(rates.noise or rates.jumps)
        numbers = times * by_time + 60 * self.members + 8 * len(self.trades.covers) + 40 * self.basket_work
        return min(MEMBER_PATHS_A_BATCH / self.members, NUMBERS_A_BATCH / numbers, MOST_PATHS_A_BATCH)

    def batches(self, paths: float, times: int) -> tuple[int, int]:
        """How many batches so many paths take, and the paths in each."""
        count = math.ceil(paths / max(self.largest_batch(times), UNIT))
        return count, UNIT * max(round(paths / count / UNIT), 1)

    def seconds(self, schedule: Schedule, times_drawn: int) -> float:
        """About the least. All members are drawn at so many times of a phase's grid."""
        rates, trades = self.later.problem.rates, self.trades
        places, nodes = schedule.phases[0]
        # Credit trades are looked at once for each outcome, for as long as a default still matters.
        early_times = int(schedule.grid[places].searchsorted(trades.horizon))
        early_nodes = sum(node.start < early_times for node in nodes)
        a_draw = A_DRAW * (self.members * self.has_spreads + bool(rates.noise or rates.jumps))
        a_look = A_TABLE * len(trades.watched) + A_DRAW * self.basket_work
        a_look += (AN_OUTLOOK + 2 * A_DRAW * self.members) * self.flaws.is_noisy
        outcomes = len(self.later.outcomes)
        a_path = times_drawn * a_draw + self.expected_defaults * A_DEFAULT + len(nodes) * A_NODE
        a_path += outcomes * early_nodes * a_look / 2  # many outcomes are alike
        a_branch = outcomes * early_times * (a_draw + a_look) / 3  # it starts part of the way along
        entries = self.paths * a_path + 2 * self.pairs_a_check * self.checks * a_branch
        return seconds(entries=entries, calls=CALLS_A_NODE * self.phases * len(nodes), records=trades.trade_count)
