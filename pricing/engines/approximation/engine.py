"""Values claims on many unlike names, where every intensity depends only on time and on the count of all defaults."""

import math
from collections.abc import Callable, Hashable

import numpy as np

from pricing.answers.accuracy import APPROXIMATE
from pricing.common.arrays import Array, matrix_of, subdivided
from pricing.common.costs import seconds
from pricing.common.errors import Notice
from pricing.common.monitor import checkpoint, tracked
from pricing.credit.links import LASTING
from pricing.credit.topology import ALL, Topology
from pricing.engines.approximation.count_law import NODES
from pricing.engines.approximation.events import EventCurves, unreadable
from pricing.engines.approximation.march import ROUNDS, Cell, Edge, next_cell
from pricing.engines.approximation.unlike_losses import UnlikeLosses
from pricing.engines.engine import Cost, Gradient, Result
from pricing.engines.problem import Holding, Problem
from pricing.engines.quadrature.base_hazards import BaseHazards, hazard_knots
from pricing.engines.quadrature.grid import TimeGrid
from pricing.engines.quadrature.readout import Readout, readout_cost
from pricing.engines.quadrature.resolution import level

WIDEST_CELL = 0.52  # years, so that a year between two standard maturities is two cells
CALM_HAZARD = 0.3  # a year; a name that is riskier than this needs shorter cells
MOST_ENTRIES = 500_000  # firms × levels
MOST_CELLS = 2000  # bounds the time of one march
SAME_HAZARD = 1e-16  # a step that differs by no more was not bumped
LIKELY, UNEVEN = 0.4, 15  # an integrated hazard, and its ratio to the median one
ROUGH = Notice(
    "rough_approximation",
    "A few names are far riskier than the rest. A tranche that seldom loses can then be off by a tenth of its "
    "protection or more. Check it with method.engine auto.",
)
ROUGH_LOSSES = Notice(
    "rough_approximation",
    "Much of this tranche's loss hangs on which names default, as their weights or recoveries differ. It can then be "
    "off by a tenth of its protection or more. Check it with method.engine auto.",
)
# Of `_avalanche`. Past it even tight names mostly default in one, so their quotes say little of their own steps, and a
# refit magnifies the error in who goes last. `make accuracy` gives the errors on either side.
MILDEST_AVALANCHE = 10
ROUGH_RISK = Notice(
    "rough_approximation",
    "These links end in an avalanche that takes nearly every name. The cs01 of the tightest names can then be off by "
    "5% or more, and at worst by a third. Check a few of them with method.engine auto.",
)
_CellBack = Callable[[Edge, Array], tuple[Edge, Array]]


def _cell_width(problem: Problem) -> float:
    riskiest = max([firm.typical_size for firm in problem.network.intensities], default=0.0)
    return WIDEST_CELL / level(max(riskiest / CALM_HAZARD, 1))


def _edges(problem: Problem) -> Array:
    """They do not depend on the horizon, so a price has the cells of its fit, and reprices the quotes."""
    width = _cell_width(problem)
    horizon = max(problem.horizon, 1e-9)
    knots = np.array([0, *hazard_knots(problem)])
    beyond = knots[-1] + width * np.arange(1, math.ceil((horizon - knots[-1]) / width) + 2)
    edges = np.append(subdivided(knots, width) if len(knots) > 1 else knots, beyond)
    return edges[: edges.searchsorted(horizon) + 1]


def _is_uneven(problem: Problem) -> bool:
    """Whether some names are likely to default, and far likelier than most. Hájek's formula is then at its worst."""
    network = problem.network
    hazards = [float(firm.base.integral(np.array(problem.horizon))) for firm in network.intensities]
    return max(hazards) > max(LIKELY, UNEVEN * float(np.median(np.repeat(hazards, network.topology.counts))))


class _Links:
    """What each count of defaults adds to each firm: an intensity, and a multiple of its base."""

    def __init__(self, topology: Topology, levels: int) -> None:
        live = [(number, channel) for number, channel in enumerate(topology.channels) if channel.sources]
        bands = {band: place for place, band in enumerate({channel.band for _, channel in live})}
        self._shape = 2, len(topology.counts), len(bands)
        entries = [
            (1.0, (channel.proportional * len(topology.counts) + firm) * len(bands) + bands[channel.band], number)
            for number, channel in live
            for firm in topology.reach(channel)
        ]
        self._sizes = matrix_of(entries, (math.prod(self._shape), len(topology.channels)))
        self._times_on = np.reshape([np.arange(levels).clip(*band) - band[0] for band in bands], (len(bands), levels))

    def __call__(self, jumps: Array, loadings: Array) -> Array:
        """[2, firms, levels]."""
        result: Array = ((self._sizes @ jumps).reshape(self._shape) * loadings[:, None]) @ self._times_on
        return result


def _avalanche(problem: Problem) -> float:
    """What links can add to the median name's integrated hazard, at the count at which they add most."""
    network, topology = problem.network, problem.network.topology
    added, multiples = _Links(topology, topology.size)(*network.split(np.array(network.parameters()))[1:])
    hazards = np.array([firm.base.integral(np.array(problem.horizon)) for firm in network.intensities])
    most = (added * problem.horizon + multiples * hazards[:, None]).max(axis=1)
    return float(np.median(np.repeat(most, topology.counts)))


class _Valuation:
    """A row takes over the cells that it shares with the first. A bump of a late step then costs only the late ones."""

    def __init__(self, problem: Problem) -> None:
        rates, network, holdings = problem
        edges = _edges(problem)
        self._network = network
        self._grid = TimeGrid(edges, np.full(len(edges) - 1, NODES))
        self._readout = Readout(rates, holdings, self._grid)
        self._curves = EventCurves(network.topology, self._readout.events)
        self._links = _Links(network.topology, self._curves.levels)
        self._base_hazards = BaseHazards(rates, network, self._grid.middles)
        self._steps = network.steps_at(self._grid.middles)
        self._counts = np.array(network.topology.counts, dtype=float)
        counting = [number for number, holding in enumerate(holdings) if holding.counts_defaults]
        self._notices = dict.fromkeys(counting, (ROUGH,)) if counting and _is_uneven(problem) else {}
        self._holdings = holdings

    def legs(self, parameters: Array) -> Result:
        first = self._march(parameters[0], [])
        legs = []
        for row in tracked("Bumping", parameters) if len(parameters) > 1 else parameters:
            steps, *others = self._network.split(np.abs(row - parameters[0]) > SAME_HAZARD)
            differs = steps[self._steps].any(axis=0) | any(part.any() for part in others)
            cells = self._march(row, first[: differs.argmax()]) if differs.any() else first
            legs.append(self._readout.legs(self._curves.joined([curves for _, curves in cells], self._grid)[None]))
        rough = [number for number, holding in enumerate(self._holdings) if self._has_rough_losses(holding, first)]
        return Result(np.vstack(legs)[:, :, None], dict.fromkeys(rough, (ROUGH_LOSSES,)) | self._notices)

    def _has_rough_losses(self, holding: Holding, cells: list[tuple[Edge, Array]]) -> bool:
        role = holding.roles[0] if holding.roles else None
        if not (role and role.tranche) or role.tranche.is_whole:
            return False
        at_horizon, _ = cells[self._grid.edges[1:-1].searchsorted(holding.claims.horizon)]
        return UnlikeLosses(role, self._counts).is_rough(at_horizon)

    def _hazards(self, parameters: Array) -> Callable[[int], Array]:
        """By the number of a cell, λ as [firms, levels]."""
        added, multiples = self._links(*self._network.split(parameters)[1:])
        (without_links,) = self._base_hazards.lasting(parameters[None])
        bases = parameters[self._steps]
        return lambda number: without_links[:, number, None] + added + bases[:, number, None] * multiples

    def _cell(self, number: int, start: Edge | None, hazards: Array) -> tuple[Edge, Array, _CellBack]:
        """Its end and its curves. `back` takes the gradients to those, and gives those to its start and to λ."""
        checkpoint()
        width = float(self._grid.widths[number])
        today = start or Edge.today(self._counts, self._curves.levels)
        cell, cell_back = next_cell(today, self._counts, hazards, width, is_first=start is None)
        curves, curves_back = self._curves.in_cell(start, cell, width)

        def back(d_end: Edge, d_curves: Array) -> tuple[Edge, Array]:
            d_cell = Cell(np.zeros_like(cell.laws), np.zeros_like(cell.rates), d_end)
            d_first_shares = curves_back(d_curves, d_cell)
            d_start, d_hazards = cell_back(d_cell)
            return d_start._replace(shares=d_start.shares + d_first_shares), d_hazards

        return cell.end, curves, back

    def _march(self, parameters: Array, done: list[tuple[Edge, Array]]) -> list[tuple[Edge, Array]]:
        """Each cell's end and its curves, after those that are done."""
        hazards = self._hazards(parameters)
        for number in range(len(done), len(self._grid.widths)):
            done.append(self._cell(number, done[-1][0] if done else None, hazards(number))[:2])
        return done

    def gradient(self, parameters: Array) -> Gradient:
        """Only the edges are kept, and each cell is worked out again on the way back, so that memory stays small."""
        ends = [end for end, _ in self._march(parameters, [])]
        hazards = self._hazards(parameters)
        steps = self._network.first_steps[-1]
        raised = self._hazards(parameters + (np.arange(len(parameters)) < steps))  # λ is linear in its step

        def gradient(d_legs: Array) -> Array:
            d_curves = self._curves.joined_back(self._readout.back(d_legs, len(self._grid.times)), self._grid)
            d_edge = Edge(*map(np.zeros_like, ends[0]))
            d_steps = np.zeros(steps)
            for number in reversed(range(len(ends)) if d_curves.any() else ()):
                _, _, back = self._cell(number, ends[number - 1] if number else None, in_cell := hazards(number))
                d_edge, d_hazards = back(d_edge, d_curves[number])
                d_steps[self._steps[:, number]] += (d_hazards * (raised(number) - in_cell)).sum(axis=1)
            return d_steps

        return gradient


class Approximation:
    accuracy = APPROXIMATE

    def refusal(self, problem: Problem) -> str | None:
        topology = problem.network.topology
        if reason := problem.unsteadiness:
            return reason
        if topology.prepays or not topology.size:
            return "the approximation takes claims on firms alone"
        if any(
            one.decay_kernel != LASTING or one.among or one.sources not in ((), (ALL,)) for one in topology.channels
        ):
            return "a link fades, or does not count the defaults of all the firms that bear"
        entries = len(topology.counts) * topology.size
        cells = len(hazard_knots(problem)) + problem.horizon / _cell_width(problem)
        if entries > MOST_ENTRIES or cells > min(MOST_CELLS, 20 * MOST_ENTRIES / entries):
            return "there are too many names, knots or years for the approximation"
        return next(filter(None, (unreadable(holding, topology) for holding in problem.holdings)), None)

    def cost(self, problem: Problem) -> Cost:
        topology = problem.network.topology
        rounds = ROUNDS * len(_edges(problem))
        march = seconds(entries=22 * rounds * len(topology.counts) * topology.size, calls=50 * rounds)
        reading = seconds(calls=len(problem.holdings))
        prepare = seconds(tables=1, records=topology.size) + readout_cost(problem.holdings, NODES)
        return Cost(prepare, 0, march + reading, reading)

    def batch_key(self, problem: Problem) -> Hashable:
        return self, problem.rates.key, problem.network.shape, _cell_width(problem)

    def prepare(self, problem: Problem, reused: bool = False) -> _Valuation:
        return _Valuation(problem)

    def gradient(self, problem: Problem) -> Gradient:
        return _Valuation(problem).gradient(np.array(problem.network.parameters()))

    def doubts_on_refits(self, problem: Problem) -> list[Notice]:
        return [ROUGH_RISK] if _avalanche(problem) > MILDEST_AVALANCHE else []


APPROXIMATION = Approximation()
