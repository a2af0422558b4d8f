"""When a simulation looks at the exposure, and on how many paths.

The time of a default is integrated out by the midpoint rule. The horizon is cut into cells, at the dates where the
exposure jumps if those are few. The paths are dealt into *phases*, and each phase looks at its own point of every cell,
so the rule is as fine as all phases together while a path is looked at only once a cell.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import SAME_TIME
from pricing.common.arrays import Array, subdivided
from pricing.engines.simulation.sampling import widest_spread_cell
from pricing.exposure.netting_set import NettingSet

FEWEST_CELLS, MOST_EVEN_CELLS, CELLS_A_YEAR = 12, 24, 3
MOST_DATES, MOST_KNOTS = 48, 16
SHORTEST_CELL = 0.02  # of a usual one
# Between two edges, the parties' integrated intensity grows by at most the first, until it has passed the second.
MOST_LOSS_A_CELL, LAST_LOSS = 0.5, 8.0
WIDEST_STEP_WITHOUT_CREDIT = 0.5  # years


class Node(NamedTuple):
    """A time at which the exposure is wanted."""

    start: int  # on the grid
    end: int  # of the margin period
    years: float  # of default times that it stands for; 0 in the profile
    places: list[int]  # among the times of the profile


class Phase(NamedTuple):
    grid: Array
    nodes: list[Node]  # in order of time


def _if_few(times: Array, most: int) -> Array:
    distinct = np.unique(times.round(9))
    return distinct if len(distinct) <= most else np.empty(0)


def _thinned(times: Array, shortest: float) -> Array:
    """Rising times without those that closely follow another. The first and the last stay."""
    inner = times[1:-1][(np.diff(times)[:-1] > shortest) & (times[-1] - times[1:-1] > shortest)]
    return np.concatenate((times[:1], inner, times[-1:]))


class Schedule:
    def __init__(self, netting_set: NettingSet) -> None:
        problem = netting_set.problem
        self._set = netting_set
        self.horizon = horizon = max(problem.horizon, 1e-6)
        distinct = list({claims.key: claims for _, claims in problem.holdings}.values())
        self._maturities = _if_few(np.array([claims.credit_horizon for claims in distinct]), MOST_DATES)
        dates = np.concatenate([np.empty(0), *[one.leaves_at for claims in distinct for one in claims.payments]])
        parties = [problem.network.intensities[party].base for party in sorted(netting_set.parties)]
        knots = np.array([knot for base in parties for knot in base.knots if knot < horizon])
        times = horizon * np.linspace(0, 1, 200) ** 3
        losses = np.maximum.accumulate(sum(base.integral(times) for base in parties))
        steep = np.interp(np.arange(0, min(losses[-1], LAST_LOSS), MOST_LOSS_A_CELL), losses, times)
        widest = horizon / min(max(CELLS_A_YEAR * horizon, FEWEST_CELLS), MOST_EVEN_CELLS)
        cuts = np.concatenate(([0, horizon], self._maturities, _if_few(dates, MOST_DATES), _if_few(knots, MOST_KNOTS)))
        edges = np.union1d(_thinned(np.unique(cuts), SHORTEST_CELL * widest), steep)
        self._edges = subdivided(edges, widest)
        has_credit = any(claims.credit_horizon for claims in distinct) or problem.network.volatile_members
        self._widest_step = widest_spread_cell(problem.network) if has_credit else WIDEST_STEP_WITHOUT_CREDIT

    @property
    def cells(self) -> int:
        return len(self._edges) - 1

    def phase(self, share: float | None, times: tuple[float, ...]) -> Phase:
        """With a node at this share of the way across each cell, if one is given, and at the times of a profile."""
        widths = np.empty(0) if share is None else np.diff(self._edges)
        at_cells = self._edges[: len(widths)] + (share or 0) * widths
        asked = [(place, time) for place, time in enumerate(times) if time < self.horizon - SAME_TIME]
        starts = np.append(at_cells, [time for _, time in asked])
        period = self._set.csa.margin_period
        marks = np.unique(np.concatenate(([0, self.horizon + period], starts, starts + period, self._maturities)))
        grid = subdivided(marks[np.diff(marks, prepend=-1) > SAME_TIME], self._widest_step)
        on_grid = grid.searchsorted(np.array([starts, starts + period]) - 2 * SAME_TIME).T.tolist()
        nodes = [Node(start, end, years, []) for (start, end), years in zip(on_grid, widths.tolist(), strict=False)]
        of_profile: dict[int, Node] = {}
        for (start, end), (place, _) in zip(on_grid[len(widths) :], asked, strict=True):
            of_profile.setdefault(start, Node(start, end, 0.0, [])).places.append(place)
        return Phase(grid, sorted([*nodes, *of_profile.values()]))


def whole_batches(paths: float, phases: int, largest: float, unit: int) -> tuple[int, int]:
    """How many batches each phase takes, and the pairs in each, which are a multiple of `unit`."""
    batches = math.ceil(paths / phases / max(largest, 2 * unit))
    return batches, unit * max(round(paths / phases / batches / 2 / unit), 1)
