"""Values claims on weakly correlated spreads, to first order in ρ, on an engine that takes none.

Given the common factor, the firms' own default clocks are independent, and a value is linear in the law of each. Write
that factor as Σ ξ_m·g_m(t), by its Karhunen-Loève modes. Mode m moves firm i's survival curve by √ρ·ξ_m·q_im(t), so

    V(ρ) ≈ V(0) + ρ·Σ_m [V(Q + ε·q_m) + V(Q − ε·q_m) − 2·V(Q)] / (2ε²).

It serves for the sensitivity to a correlation of 0, which would otherwise need a simulation.
"""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.firms import NetworkFirm
from pricing.credit.network import Network
from pricing.credit.spread_grid import factor_variance, spread_grid
from pricing.credit.spreads import SpreadFactor
from pricing.engines.engine import Cost, Engine, Result
from pricing.engines.problem import Problem
from pricing.inputs.steps import Steps

# Coarse, as this gives only the first order of one sensitivity.
MODES, PIECES, CELLS_A_PIECE = 3, 6, 4
SIZE = 0.03  # ε


def _piece_edges(network: Network, horizon: float) -> Array:
    """About even. Knots that are there already cost an engine nothing more."""
    edges = np.linspace(0, horizon, PIECES + 1)
    if len(knots := np.array([knot for knot in network.knots if knot < horizon])):
        nearest = knots[np.abs(edges[1:-1, None] - knots).argmin(axis=1)]
        edges[1:-1] = np.where(np.abs(nearest - edges[1:-1]) < horizon / PIECES / 2, nearest, edges[1:-1])
    return edges


def _hazard_shifts(network: Network, spreads: SpreadFactor, edges: Array) -> Array:
    """[2·modes, pieces, firms]: what to add to the base intensities, to move each survival curve by ±ε·q."""
    times = np.interp(np.arange(CELLS_A_PIECE * PIECES + 1) / CELLS_A_PIECE, np.arange(PIECES + 1), edges)
    middles = (times[1:] + times[:-1]) / 2
    roots = np.sqrt(np.diff(times))
    covariance = factor_variance(spreads.mean_reversion, np.minimum.outer(middles, middles))
    covariance = covariance * np.exp(-spreads.mean_reversion * np.abs(np.subtract.outer(middles, middles)))
    strengths, directions = np.linalg.eigh(covariance * np.outer(roots, roots))
    modes = (directions * np.sqrt(np.abs(strengths))).T[-MODES:] / roots
    volatilities = np.array(spreads.volatilities)
    grid = spread_grid(spreads.mean_reversion, float(edges[-1]), volatilities.max())
    hazards = np.diff([firm.base.integral(times) for firm in network.intensities]) / np.diff(times)
    levels = grid.levels(volatilities, times, np.maximum(hazards.T, 0))
    shifts = []
    for mode in modes:
        up, down = (grid.survival(volatilities, times, levels, side * SIZE * mode)[::CELLS_A_PIECE] for side in (1, -1))
        ratio = ((up - down) / np.maximum(up + down, 1e-300)).clip(-0.9, 0.9)  # ε·q/Q
        shifts += [-np.diff(np.log1p(side * ratio), axis=0) / np.diff(edges)[:, None] for side in (1, -1)]
    return np.array(shifts)


class _Valuation:
    def __init__(self, engine: Engine, problem: Problem) -> None:
        network = problem.network
        assert network.spreads, "only a correlated network comes here"
        self._correlation = network.spreads.correlation
        still = replace(network, spreads=None)
        edges = _piece_edges(network, max([1e-6, *[claims.credit_horizon for _, claims in problem.holdings]]))
        shifts = _hazard_shifts(network, network.spreads, edges)
        firms: dict[int, NetworkFirm] = {}
        columns: list[int] = []
        added = []
        for number, firm in enumerate(network.intensities):
            knots = tuple(sorted({*firm.base.knots, *edges[1:-1].tolist()}))
            starts = np.array([0, *knots])
            steps = np.searchsorted(firm.base.knots, starts, side="right")
            firms[number] = firm._replace(base=Steps(tuple(np.array(firm.base.values)[steps].tolist()), knots))
            columns += (network.first_steps[number] + steps).tolist()
            added.append(shifts[:, edges[1:-1].searchsorted(starts, side="right"), number])
        others = range(network.first_steps[-1], len(network.parameters()))
        self._columns = [*columns, *others]
        self._added = np.pad(np.hstack(added), ((1, 0), (0, len(others))))  # the first row moves nothing
        self._plain = engine.prepare(problem._replace(network=still))
        self._finer = engine.prepare(problem._replace(network=still.with_firms(firms)))

    def legs(self, parameters: Array) -> Result:
        rows = parameters[:, None, self._columns] + self._added
        moved = self._finer.legs(rows.reshape(-1, rows.shape[2])).legs
        moved = moved.reshape(*rows.shape[:2], *moved.shape[1:])
        curvature = (moved[:, 1:] - moved[:, :1]).sum(axis=1) / (2 * SIZE**2)
        return Result(self._plain.legs(parameters).legs + self._correlation * curvature)


class WeakCorrelation:
    """Stands as an engine before another."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.accuracy = engine.accuracy

    def refusal(self, problem: Problem) -> str | None:
        return self._engine.refusal(problem._replace(network=replace(problem.network, spreads=None)))

    def cost(self, problem: Problem) -> Cost:
        prepare, call, row, holdings, _ = self._engine.cost(problem)
        return Cost(3 * prepare, 3 * call, (2 + 4 * MODES) * row, holdings)

    def batch_key(self, problem: Problem) -> Hashable:
        return WeakCorrelation, self._engine.batch_key(problem), problem.network.key

    def prepare(self, problem: Problem, reused: bool = False) -> _Valuation:
        return _Valuation(self._engine, problem)
