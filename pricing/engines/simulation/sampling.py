"""What a simulation draws, and on which grid. Two runs on one `Sampling` share their random numbers."""

import math
from typing import NamedTuple

import numpy as np

from pricing.arrays import Array
from pricing.engines.problem import Problem
from pricing.errors import LimitError
from pricing.rates.models import RateModel

WIDEST_CELL = 0.25
# What drawing R as a straight line across a cell may add to the log of a discounted survival probability.
CELL_ERROR = 4e-6
MOST_NOISE_CELLS = 1600
MOST_CELLS = 10_000


class Sampling(NamedTuple):
    paths: int
    seed: int
    noise_grid: Array  # where the rate's noise is drawn; starts at 0
    grid: Array  # also has every knot, so that all rates and base intensities are flat within a cell
    streams: tuple[str | None, ...]  # the firm that takes each stream of random thresholds

    def generator(self, purpose: int, number: int = 0) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence([purpose, number, self.seed])))


def _weight(problem: Problem) -> float:
    """The multiple of R that a payoff feels. Among many firms, the randomness of their defaults blurs it."""
    slopes = sorted((abs(firm.rate_sensitivity) for firm in problem.system.firms), reverse=True)
    horizon = problem.claims.horizon
    expected = horizon * sum(
        min(firm.steps.values) + 0.02 * abs(firm.rate_sensitivity) for firm in problem.system.firms
    )
    return max(1 + sum(slopes[:3]), (1 + sum(slopes)) / (2 * max(expected, 1) ** 0.75))


def _tolerance(horizon: float) -> float:
    """An annuity adds up the errors of a dozen years or so."""
    return CELL_ERROR * 3 / min(max(horizon, 3), 12)


def noise_cells(problem: Problem) -> int:
    """A cell of width Δ errs by about weight²·Δ²·(|Cov(r′, R)|/8 + Var(Z over Δ)/30)."""
    rates, horizon = problem.rates, problem.claims.horizon
    memory = min(horizon, 1 / rates.reversion) if rates.reversion > 1e-9 else horizon
    variance, width = 0.0, WIDEST_CELL
    if noise := rates.noise:
        levels = noise.driver_covariance(np.empty(0), np.array([memory, horizon - memory, horizon]))
        variance = rates.volatility**2 * max(levels[0, 0], levels[1, 1] + levels[2, 2] - 2 * levels[1, 2])
    if jumps := rates.jumps:
        variance += jumps.intensity * memory * max(map(abs, jumps.size.values)) ** 2
    if variance > 0:
        bending = min(1, abs(2 * rates.hurst_index - 1) + rates.reversion * horizon) / 8
        bridging = min(1, WIDEST_CELL / memory) ** (2 * rates.hurst_index) / 30
        width = min(width, math.sqrt(_tolerance(horizon) / (variance * (bending + bridging))) / _weight(problem))
    return max(4, math.ceil(horizon / width))


def plan(problem: Problem, paths: int, seed: int, spots: Array | None = None) -> Sampling:
    """`spots` are times at which the short rate itself is wanted."""
    rates, system, claims = problem
    horizon = max(claims.horizon, 1e-9)
    cells = noise_cells(problem)
    width = horizon / cells
    parts = [np.linspace(0, horizon, min(cells, MOST_CELLS) + 1)]
    if rates.past:  # the past bends the mean most in the first days
        parts.append(width * 0.6 ** np.arange(1, 9))
        parts.append(width * np.array([1.5, 2.5]))
    if spots is not None:
        parts.append(spots)
        if rates.noise and rates.reversion * width > 0.04:
            count = math.ceil(math.log(rates.reversion * width * 5 / 0.04, 1.25))
            parts.append(np.subtract.outer(spots, 0.04 / rates.reversion * (1.25 ** np.arange(count) - 0.5)).ravel())
    noise_grid = _tidy(parts, horizon)

    flows = [stream.amounts.edges for stream in claims.streams if stream.terms.trigger is None]
    knots = np.array([*rates.knots, *{knot for firm in system.firms for knot in firm.steps.knots}])
    grid = _follow_the_mean(rates, _tidy([noise_grid, knots, *flows], horizon), _tolerance(horizon) / _weight(problem))
    if (rates.noise and len(noise_grid) > MOST_NOISE_CELLS) or len(grid) > MOST_CELLS:
        raise LimitError(
            ("method", "engine"),
            f"simulation would need over its limit of {MOST_NOISE_CELLS} steps of noise or {MOST_CELLS} in all to "
            "keep its bias small; shorten the maturity, give fewer times or knots, or lower the volatility",
        )
    return Sampling(paths, seed, noise_grid, grid, system.names)


def _tidy(parts: list[Array], horizon: float) -> Array:
    times = np.unique(np.concatenate(parts).clip(0, horizon))
    return times[np.diff(times, prepend=-1) > 1e-13]


def _follow_the_mean(rates: RateModel, grid: Array, tolerance: float) -> Array:
    """Halve each cell until the mean of R is straight enough across it."""
    while len(grid) <= MOST_CELLS:
        middles = (grid[:-1] + grid[1:]) / 2
        times = np.concatenate((grid, middles))
        mean = rates.drift(times)[0] + (rates.jumps.moments(times)[2] if rates.jumps else 0)
        at_edges, at_middles = mean[: len(grid)], mean[len(grid) :]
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
