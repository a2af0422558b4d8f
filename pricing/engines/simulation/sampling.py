"""What a simulation draws, and on which grid. Two runs on one `Sampling` share their random numbers."""

import math
from enum import IntEnum, auto
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.errors import LimitError, Notice
from pricing.credit.network import Network
from pricing.credit.spread_grid import SpreadGrid, spread_grid
from pricing.engines.problem import Problem
from pricing.engines.simulation.past import mean_without_jumps
from pricing.rates.models import RateModel

GROUPS = 256  # of the jackknife; its standard errors are then good to about 4%
WIDEST_CELL = 0.25  # years; a premium period
# What drawing R as a straight line across a cell may add to the log of a discounted survival probability.
CELL_ERROR = 4e-6
MOST_EVEN_CELLS = 1200  # the noise's covariance grows with their square
MOST_NOISE_CELLS = 1800  # the same, with the knots and times that are added
MOST_CELLS = 10_000  # bounds the time and memory of one path
MOST_MEMBERS = 5000  # each default looks at every member, so a path grows with their square
MOST_SPREADS_A_PATH = 40_000  # members × times; even the smallest chunk of paths holds them all
# Across one cell, σx may gain so much variance, and x may lose this share of itself.
CELL_LOG_VARIANCE, CELL_REVERSION = 0.125, 0.25

COARSE_GRID = Notice(
    "coarse_grid",
    "The rate is too wild over this horizon for the finest grid on offer, so the simulation's bias may pass 1e-5 "
    "per unit notional. The standard errors do not include it.",
)


class Purpose(IntEnum):
    """Each has random numbers of its own, so that a change in one draws the others as before."""

    NORMALS = auto()
    JUMP_COUNTS = auto()
    JUMP_TIMES = auto()
    THRESHOLDS = auto()
    SHIFTS = auto()
    COMMON_SPREAD = auto()
    OWN_SPREADS = auto()
    RATE_MODES = auto()
    WAITS = auto()
    BRANCHES = auto()
    BRANCH_TIMES = auto()


class Run(IntEnum):
    """Runs whose errors must be independent of one another."""

    PRICE = 0
    FIT = auto()
    FIT_NOISE = auto()
    EXPOSURE = auto()
    CHECKS = auto()
    BRANCHES = auto()


def group_count(paths: int, most: int = GROUPS) -> int:
    return min(most, (paths + 1) // 2)


class Sampling(NamedTuple):
    paths: int
    seed: int
    noise_grid: Array  # where the rate's noise is drawn; starts at 0
    grid: Array  # also has every knot, so that all rates and base intensities are flat within a cell
    streams: tuple[tuple[str | None, int], ...]  # each firm takes as many streams of thresholds as it has members
    notices: list[Notice]
    run: Run = Run.PRICE
    most_groups: int = GROUPS
    spread_grid: SpreadGrid | None = None  # if spreads are drawn

    @property
    def pairs(self) -> int:
        return (self.paths + 1) // 2

    @property
    def groups(self) -> int:
        """Pairs are dealt into this many independent groups, in turn."""
        return group_count(self.paths, self.most_groups)

    @property
    def strata(self) -> int:
        """How many pairs a group has."""
        return -(-self.pairs // self.groups)

    def stream_numbers(self, network: Network) -> list[int]:
        """For each member. A pool that has lost one since the sampling was planned has lost its first."""
        ends = dict(
            zip([name for name, _ in self.streams], accumulate(count for _, count in self.streams), strict=True)
        )
        members = zip(network.names, network.topology.counts, strict=True)
        return [number for name, count in members for number in range(ends[name] - count, ends[name])]

    def generator(self, purpose: Purpose, number: int = 0) -> np.random.Generator:
        entropy = [purpose + 16 * self.run, number, self.seed]
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(entropy)))


def _weight(problem: Problem) -> float:
    """The multiple of R that a payoff feels. Among many firms, the randomness of their defaults blurs it."""
    network = problem.network
    pools = [
        (count, abs(firm.rate_loading), min(firm.base.values))
        for firm, count in zip(network.intensities, network.topology.counts, strict=True)
    ]
    slopes = sorted((slope for count, slope, _ in pools for _ in range(min(count, 3))), reverse=True)
    expected = problem.horizon * sum(count * (least + 0.02 * slope) for count, slope, least in pools)
    every = sum(count * slope for count, slope, _ in pools)
    return max(1 + sum(slopes[:3]), (1 + every) / (2 * math.pow(max(expected, 1), 0.75)))


def _tolerance(horizon: float) -> float:
    """An annuity adds up the errors of a dozen years or so."""
    return CELL_ERROR * 3 / min(max(horizon, 3), 12)


def cell_counts(problem: Problem) -> tuple[int, int]:
    """How many equal cells the Gaussian noise needs, and how many the jumps.

    A cell of width Δ errs by about weight²·Δ²·(|Cov(r′, R)|/8 + Var(Z over Δ)/30).
    """
    rates = problem.rates
    horizon = problem.horizon
    memory = max(min(horizon, 1 / max(rates.reversion, 1e-9)), 1e-9)
    gaussian = jumping = 0.0
    if noise := rates.noise:
        levels = noise.driver_covariance(np.empty(0), np.array([memory, max(horizon - memory, 0), horizon]))
        first, last = levels[0, 0], levels[1, 1] + levels[2, 2] - 2 * levels[1, 2]
        # Where the rate reverts fast, R follows Z itself, and a cell's mean of Z lags behind it.
        gaussian = rates.volatility**2 * max(first, last, (levels[2, 2] - levels[1, 1]) / 2)
    if jumps := rates.jumps:
        jumping = jumps.intensity * memory * max(map(abs, jumps.size.values)) ** 2
    bending = min(1, abs(2 * rates.hurst_index - 1) + rates.reversion * horizon) / 8
    bridging = min(1, WIDEST_CELL / memory) ** (2 * rates.hurst_index) / 30
    scale = _weight(problem) ** 2 * (bending + bridging) / _tolerance(horizon)

    def cells(variance: float) -> int:
        return max(4, math.ceil(horizon * max(1 / WIDEST_CELL, math.sqrt(variance * scale))))

    return cells(gaussian), cells(jumping)


def streams_of(network: Network) -> tuple[tuple[str | None, int], ...]:
    if network.topology.size > MOST_MEMBERS:
        message = f"a simulation takes at most {MOST_MEMBERS:,} firms, counting each member of a pool"
        raise LimitError(("firms",), f"{message}; give smaller pools")
    return tuple(zip(network.names, network.topology.counts, strict=True))


def widest_spread_cell(network: Network) -> float:
    """In years."""
    if (spreads := network.spreads) is None or not network.volatile_members:
        return WIDEST_CELL
    pace = max(max(spreads.volatilities) ** 2 / CELL_LOG_VARIANCE, spreads.mean_reversion / CELL_REVERSION)
    return 1 / max(pace, 1 / WIDEST_CELL)


def grid_for_spreads(network: Network, times: Array) -> SpreadGrid | None:
    if (spreads := network.spreads) is None:
        return None
    if (members := network.topology.size) * len(times) > MOST_SPREADS_A_PATH:
        message = f"the spreads of {members:,} firms at {len(times):,} times are over the limit of memory"
        raise LimitError(
            ("spreads",), f"{message}; give at most {MOST_SPREADS_A_PATH // len(times):,} firms, or fewer times"
        )
    return spread_grid(spreads.mean_reversion, float(times[-1]), max(spreads.volatilities, default=0))


def plan(problem: Problem, paths: int, seed: int, spots: Array | None = None) -> Sampling:
    """`spots` are times at which the short rate itself is wanted."""
    rates, network, holdings = problem
    horizon = max(problem.horizon, 1e-9)
    for_noise, for_jumps = cell_counts(problem)
    for_spreads = math.ceil(horizon / widest_spread_cell(network)) if network.is_correlated else 0
    cells = min(max(for_noise, for_spreads), MOST_EVEN_CELLS)
    width = horizon / cells
    parts = [np.linspace(0, horizon, cells + 1)]
    for_jumps_too = np.linspace(0, horizon, cells * math.ceil(min(for_jumps, 3 * MOST_EVEN_CELLS) / cells) + 1)
    if spots is not None:
        parts.append(spots)
        if rates.noise and rates.reversion * width > 0.04:
            count = math.ceil(math.log(rates.reversion * width * 5 / 0.04, 1.25))
            parts.append(np.subtract.outer(spots, 0.04 / rates.reversion * (1.25 ** np.arange(count) - 0.5)).ravel())
    noise_grid = _tidy(parts, horizon)

    flows = [
        stream.amounts.edges for _, claims in holdings for stream in claims.streams if stream.terms.trigger is None
    ]
    knots = np.array([*rates.knots, *network.knots])
    grid = _follow_the_mean(
        rates, _tidy([noise_grid, for_jumps_too, knots, *flows], horizon), _tolerance(horizon) / _weight(problem)
    )
    if (rates.noise and len(noise_grid) > MOST_NOISE_CELLS) or len(grid) > MOST_CELLS:
        raise LimitError(
            ("method", "engine"),
            f"simulation would need over its limit of {MOST_NOISE_CELLS} steps of noise or {MOST_CELLS} in all to "
            "keep its bias small; shorten the maturity, or give fewer times or knots",
        )
    # The rule for the width is cautious by a factor of two or more in the error.
    coarse = max(for_noise, for_jumps / 3) > 1.4 * MOST_EVEN_CELLS
    notices = [COARSE_GRID] if coarse else []
    spreads = grid_for_spreads(network, grid) if network.is_correlated else None
    return Sampling(paths, seed, noise_grid, grid, streams_of(network), notices, spread_grid=spreads)


def _tidy(parts: list[Array], horizon: float) -> Array:
    times = np.unique(np.concatenate(parts).clip(0, horizon))
    return times[np.diff(times, prepend=-1) > 1e-13]


def _follow_the_mean(rates: RateModel, grid: Array, tolerance: float) -> Array:
    """Halve each cell until the mean of R is straight enough across it."""
    while len(grid) <= MOST_CELLS:
        middles = (grid[:-1] + grid[1:]) / 2
        times = np.concatenate((grid, middles))
        mean = mean_without_jumps(rates, times)[0] + (rates.jumps.moments(times)[2] if rates.jumps else 0)
        at_edges = mean[: len(grid)]
        at_middles = mean[len(grid) :]
        bent = np.abs((at_edges[:-1] + at_edges[1:]) / 2 - at_middles) > tolerance
        if not bent.any():
            break
        grid = np.union1d(grid, middles[bent])
    return grid


def interpolate(grid: Array, rows: Array, times: Array) -> Array:
    """`rows`, one for each grid time, read at other times along straight lines."""
    cell, share = locate(grid, times)
    result: Array = rows[cell] * (1 - share[:, None]) + rows[cell + 1] * share[:, None]
    return result


def locate(grid: Array, times: Array) -> tuple[Array, Array]:
    """The cell of each time, and how far across it the time lies."""
    cell = grid[1:-1].searchsorted(times)
    return cell, (times - grid[cell]) / (grid[cell + 1] - grid[cell])
