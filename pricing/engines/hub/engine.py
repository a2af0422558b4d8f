"""Values claims on a hub and its spokes: `folding` gives the curve of each event, and `Readout` turns those into legs.

A claim whose parties must outlive different times has no such curve, and goes to `remainder`.
"""

import math
from collections.abc import Hashable, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pricing.answers.accuracy import EXACT
from pricing.common.arrays import Array
from pricing.common.cache import QUADRATURE
from pricing.common.costs import seconds
from pricing.common.errors import LimitError
from pricing.common.monitor import checkpoint
from pricing.credit.network import Network
from pricing.credit.topology import Topology
from pricing.engines.engine import Cost, Result
from pricing.engines.hub.convolution import MOST_NUMBERS_HELD, Rule
from pricing.engines.hub.folding import Curves, Folder
from pricing.engines.hub.remainder import Remainder, remaining_firms
from pricing.engines.hub.star import Star, star_of
from pricing.engines.orders.engine import MOST_FIRMS, ORDERS
from pricing.engines.problem import Holding, Problem
from pricing.engines.quadrature.base_hazards import BaseHazards, hazard_knots
from pricing.engines.quadrature.grid import TOLERANCE, TimeGrid
from pricing.engines.quadrature.mesh import Axis, panels
from pricing.engines.quadrature.readout import Readout, readout_cost
from pricing.engines.quadrature.resolution import Resolution, level

MOST_NODES = 1500  # the convolution grows with their square
NUMBERS_AT_ONCE = 400_000  # 3 MB an array, to stay in the processor's cache


def _star(topology: Topology) -> Star:
    star = topology.derived(star_of)
    assert star is not None, "the picker gives this engine only what it takes"
    return star


def _is_simultaneous(holding: Holding) -> bool:
    return not holding.claims.delays and not holding.claims.staggered_count


def _sharpness(topology: Topology) -> float:
    decay = max((channel.decay_kernel.decay for channel in topology.channels), default=0)
    return level(max(decay, 0.5)) if decay else 0.0


def _paces(network: Network, base_hazards: Array, parameters: Array) -> tuple[float, float]:
    """The largest hazard that the hub can have, and that any spoke can. `base_hazards` is [rows, firms]."""
    topology = network.topology
    star = _star(network.topology)
    _, jumps, sensitivities = network.split(np.abs(parameters).max(axis=0))
    sizes = star.sizes(jumps, sensitivities)
    for spoke, arms in star.inward.items() if topology.size > len(topology.firms) else ():
        sizes[list(arms)] *= topology.counts[spoke]
    past = sum(
        jumps[number] * channel.times
        for number, channel in enumerate(topology.channels)
        if channel.decay_kernel.decay and not channel.sources
    )
    paces = (
        np.abs(base_hazards).max(axis=0) + np.bincount(star.targets, sizes, len(network.firms)) + past * sensitivities
    )
    return float(paces[star.hub]), float(np.delete(paces, star.hub).max(initial=0))


def _typical_paces(network: Network) -> tuple[float, float]:
    base_hazards = [firm.typical_size for firm in network.intensities]
    return _paces(network, np.array([base_hazards]), np.array([network.parameters()]))


def _fineness(problem: Problem, paces: tuple[float, float]) -> Resolution:
    watched = max(len(holding.roles) for holding in problem.holdings)
    pace = level(max(paces[0] + (1 + watched) * paces[1], 0.5))
    return Resolution(pace, problem.network.topology.derived(_sharpness), 0, 0, TOLERANCE, False, False)


@lru_cache(maxsize=32)
def _grid(knots: tuple[float, ...], horizon: float, fineness: Resolution) -> TimeGrid:
    axis = Axis(fineness, horizon, np.array([knot for knot in knots if knot < horizon]), (1,), False, 0)
    _, starts, _, degrees = panels(axis, np.zeros(1), np.array([horizon]), np.empty((0, 1)))
    return TimeGrid(np.append(starts, horizon), degrees + 1)


def _node_count(problem: Problem) -> int:
    fineness = _fineness(problem, problem.network.derived(_typical_paces))
    return len(_grid(hazard_knots(problem), max(problem.horizon, 1e-9), fineness).times)


def _kernel_count(star: Star, holdings: Sequence[Holding]) -> int:
    """About how many convolutions take the holdings' own spokes out of the fold again."""
    off_hub = [claims for roles, claims in holdings if all(star.hub not in role.firms for role in roles)]
    return min(sum(len(claims.streams) + 1 for claims in off_hub), 2 * sum(len(roles) for roles, _ in holdings))


class _OnGrid(NamedTuple):
    fineness: Resolution
    grid: TimeGrid
    fold: Folder
    readout: Readout
    curves: Curves


class _Valuation:
    def __init__(self, problem: Problem) -> None:
        rates, network, holdings = self._problem = problem
        self._star = _star(network.topology)
        self._horizon = max(problem.horizon, 1e-9)
        self._knots = tuple([knot for knot in hazard_knots(problem) if knot < self._horizon])
        edges = np.array([0, *self._knots, self._horizon])
        self._hazards = BaseHazards(rates, network, (edges[:-1] + edges[1:]) / 2)
        first = list(accumulate([claims.legs for _, claims in holdings], initial=0))
        placed = [(holding, range(*first[number : number + 2])) for number, holding in enumerate(holdings)]
        self._simultaneous = [holding for holding in holdings if _is_simultaneous(holding)]
        self._places = np.array(
            [leg for holding, legs in placed if _is_simultaneous(holding) for leg in legs], dtype=np.intp
        )
        self._remainders = [
            (Remainder(problem, self._star, holding, self._knots), legs)
            for holding, legs in placed
            if not _is_simultaneous(holding)
        ]
        self._current: _OnGrid | None = None

    def _on_grid(self, parameters: Array) -> _OnGrid:
        problem = self._problem
        star = self._star
        base_hazards = np.abs(self._hazards.lasting(np.array([parameters.min(axis=0), parameters.max(axis=0)]))).max(
            axis=2
        )
        fineness = _fineness(problem, _paces(problem.network, base_hazards, parameters))
        if self._current is None or not fineness.pace <= self._current.fineness.pace:
            grid = _grid(self._knots, self._horizon, fineness) if math.isfinite(base_hazards.sum()) else None
            if grid is None or len(grid.times) > 2 * MOST_NODES:
                message = (
                    f"intensities reach {base_hazards.max():.3g} a year, too high for an exact figure on so many knots"
                )
                raise LimitError(("firms",), f"{message}; check the intensities, quotes and jumps")
            rule = QUADRATURE.get((Rule, grid.key, fineness), lambda: Rule(grid, fineness))
            readout = Readout(problem.rates, self._simultaneous, grid)
            curves = Curves(star, rule, len(problem.network.firms), readout.events)
            self._current = _OnGrid(fineness, grid, Folder(problem, star, grid, rule), readout, curves)
        return self._current

    def legs(self, parameters: Array) -> Result:
        fineness, grid, fold, readout, curves = self._on_grid(parameters)
        legs = np.empty((len(parameters), self._problem.legs))
        step = 1 + NUMBERS_AT_ONCE // (len(grid.times) * (len(self._problem.network.firms) + len(readout.events)))
        for start in range(0, len(parameters), step):
            checkpoint()
            rows = slice(start, start + step)
            folded = fold(parameters[rows])
            if self._simultaneous:
                legs[rows, self._places] = readout.legs(curves(folded))
            for remainder, places in self._remainders:
                legs[rows, places] = remainder.legs(parameters[rows], folded, grid, fineness)
        return Result.without_noise(legs)


class Hub:
    accuracy = EXACT

    def refusal(self, problem: Problem) -> str | None:
        if reason := problem.unsteadiness:
            return reason
        if (star := problem.network.topology.derived(star_of)) is None:
            return "the links are not all plain ones through one hub"
        for holding in problem.holdings:
            if holding.counts_defaults or any(role.member for role in holding.roles):
                return "folding takes claims on single firms"
            if not _is_simultaneous(holding) and len(remaining_firms(problem.network, star, holding)) > MOST_FIRMS:
                return "too many firms beside the hub must outlive different times"
        return None if _node_count(problem) <= MOST_NODES else "the firms have too many different knots to be folded"

    def cost(self, problem: Problem) -> Cost:
        firms = len(problem.network.firms)
        nodes = _node_count(problem)
        star = _star(problem.network.topology)
        simultaneous = [holding for holding in problem.holdings if _is_simultaneous(holding)]
        kernels = _kernel_count(star, simultaneous)
        folds = 2 * len(star.inward)
        pairs = nodes * (nodes + 60)  # of times, at which one kernel is evaluated
        a_kernel = seconds(entries=7 * pairs)
        building = a_kernel * (folds + kernels)
        rebuilt = building * max(0, 1 - MOST_NUMBERS_HELD / max(folds, kernels, 1) / nodes**2)
        prepare = seconds(tables=2, entries=150 * pairs, records=2 * firms) + building + readout_cost(simultaneous)
        call = seconds(calls=300, products=8 * nodes**2 * (folds + kernels)) + rebuilt
        folding = seconds(entries=80 * nodes * firms, products=2 * folds * nodes**2)
        reading = seconds(entries=60 * nodes * len(problem.holdings), products=2 * kernels * nodes**2)
        for holding in problem.holdings:
            if not _is_simultaneous(holding):
                cost = ORDERS.cost(Remainder(problem, star, holding, hazard_knots(problem)).problem)
                prepare += cost.prepare
                call += cost.call + seconds(tables=2)
                reading += 2 * cost.row
        return Cost(prepare, call, folding + reading, reading + a_kernel * kernels)

    def batch_key(self, problem: Problem) -> Hashable:
        return self, problem.rates.key, problem.network.shape

    def prepare(self, problem: Problem, reused: bool = False) -> _Valuation:
        return _Valuation(problem)


HUB = Hub()
