"""Values claims on many unlike names, where every intensity depends only on time and on the count of all defaults."""

import math
from collections.abc import Hashable

import numpy as np

from pricing.answers.accuracy import APPROXIMATE
from pricing.common.arrays import Array, matrix_of, subdivided
from pricing.common.costs import seconds
from pricing.common.errors import Notice
from pricing.common.monitor import checkpoint, tracked
from pricing.credit.links import LASTING
from pricing.credit.topology import ALL, Topology
from pricing.engines.approximation.events import EventCurves, can_be_read
from pricing.engines.approximation.count_law import NODES
from pricing.engines.approximation.march import ROUNDS, Cell, Edge, next_cell
from pricing.engines.engine import Cost, Result
from pricing.engines.problem import Problem
from pricing.engines.quadrature.base_hazards import BaseHazards, hazard_knots
from pricing.engines.quadrature.grid import TimeGrid
from pricing.engines.quadrature.readout import Readout, readout_cost
from pricing.engines.quadrature.resolution import level

WIDEST_CELL = 0.52  # years, so that a year between two standard maturities is two cells
CALM_HAZARD = 0.3  # a year; a name that is riskier than this needs shorter cells
MOST_ENTRIES = 500_000  # firms × levels
MOST_CELLS = 2000
SAME_HAZARD = 1e-16
LIKELY, UNEVEN = 0.4, 15  # an integrated hazard, and its ratio to the median one
ROUGH = Notice(
    "rough_approximation",
    "A few names are far riskier than the rest. A tranche that seldom loses can then be off by a tenth of its "
    "protection or more. Check it with method.engine auto.",
)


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
        self._hazards = BaseHazards(rates, network, self._grid.middles)
        self._steps = network.steps_at(self._grid.middles)
        self._counts = np.array(network.topology.counts, dtype=float)
        counting = [number for number, holding in enumerate(holdings) if holding.counts_defaults]
        self._notices = dict.fromkeys(counting, (ROUGH,)) if counting and _is_uneven(problem) else {}

    def legs(self, parameters: Array) -> Result:
        first = self._march(parameters[0], [])
        legs = []
        for row in tracked("Bumping", parameters) if len(parameters) > 1 else parameters:
            steps, *others = self._network.split(np.abs(row - parameters[0]) > SAME_HAZARD)
            differs = steps[self._steps].any(axis=0) | any(part.any() for part in others)
            cells = self._march(row, first[: differs.argmax()]) if differs.any() else first
            legs.append(self._readout.legs(self._curves.joined([curves for _, curves in cells], self._grid)[None]))
        return Result(np.vstack(legs)[:, :, None], self._notices)

    def _march(self, parameters: Array, done: list[tuple[Cell, Array]]) -> list[tuple[Cell, Array]]:
        """Each cell with its curves, after those that are done."""
        added, multiples = self._links(*self._network.split(parameters)[1:])
        (without_links,) = self._hazards.lasting(parameters[None])
        bases = parameters[self._steps]
        start = done[-1][0].end if done else Edge.today(self._counts, self._curves.levels)
        for number in range(len(done), len(self._grid.widths)):
            checkpoint()
            hazards = without_links[:, number, None] + added + bases[:, number, None] * multiples
            cell, _ = next_cell(start, self._counts, hazards, float(self._grid.widths[number]), is_first=not number)
            start = cell.end
            done.append((cell, self._curves.in_cell(cell)))
        return done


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
        is_readable = all(can_be_read(holding, topology) for holding in problem.holdings)
        return None if is_readable else "a claim depends on which names default, and not only on how many"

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


APPROXIMATION = Approximation()
