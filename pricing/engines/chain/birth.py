"""Values claims on one pool, whose count of defaults is a pure birth process:

    p_k′ = Λ_{k−1}·p_{k−1} − Λ_k·p_k

Uniformisation takes a step for each default that the fastest state could have, which in an avalanche is thousands a
year. But little probability is ever in those states, and the law itself is smooth. So this takes implicit steps, and
halves any panel on which the last Legendre coefficient of a curve is not yet negligible.
"""

import math
from itertools import pairwise

import numpy as np

from pricing.common.arrays import Array, subdivided
from pricing.common.cache import QUADRATURE
from pricing.common.costs import seconds
from pricing.common.monitor import checkpoint
from pricing.engines.chain.chain import NUMBERS_AT_ONCE, Chain
from pricing.engines.chain.cost import Size
from pricing.engines.chain.curves import Curves
from pricing.engines.chain.family import ChainFamily, too_fast
from pricing.engines.chain.radau import BirthStep, radau_rule
from pricing.engines.chain.states import states_of
from pricing.engines.engine import Cost, Result
from pricing.engines.problem import Problem
from pricing.engines.quadrature.grid import TimeGrid, lagrange_coefficients
from pricing.engines.quadrature.readout import Readout, readout_cost

STAGES = 10  # of Radau's method; so high an order lets a panel be long
WIDEST_PANEL = 0.5  # years
LAST_COEFFICIENT = 3e-9  # times a panel's width. The next one, which is the error, is far smaller
MOST_PANELS = 4000  # bounds the halving of steps, and so time and memory
FEWEST_STEPS_SAVED = 12  # of uniformisation in a year; below that it is the quicker


def is_birth_process(problem: Problem, mean_steps: float) -> bool:
    """Whether this method takes the problem, and is worth it."""
    if len(problem.network.firms) != 1 or not FEWEST_STEPS_SAVED * problem.horizon < mean_steps:
        return False
    return not any(claims.delays or claims.staggered_count for _, claims in problem.holdings)


def birth_cost(problem: Problem, size: Size) -> Cost:
    panels = size.stretches + 1.5 * problem.horizon / WIDEST_PANEL + 2 * math.log1p(size.mean_steps / 100)
    reading = seconds(calls=1, products=3 * size.states * STAGES * panels * len(problem.holdings))
    prepare = seconds(tables=1) + 2 * readout_cost(problem.holdings)
    return Cost(
        prepare, seconds(calls=100 + 10 * panels), seconds(entries=200 * size.states * panels) + reading, reading
    )


def _grid(edges: Array) -> TimeGrid:
    return QUADRATURE.get((TimeGrid, STAGES, edges.tobytes()), lambda: TimeGrid(edges, np.full(len(edges) - 1, STAGES)))


class BirthValuation:
    """Its panels only ever grow finer, so the passes of a fit share their weights."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._family = ChainFamily(problem)
        self._grid = _grid(subdivided(self._family.edges, WIDEST_PANEL))
        self._readout = Readout(problem.rates, problem.holdings, self._grid)
        self._curves = Curves(states_of(problem.network.topology), self._readout.events)

    def legs(self, parameters: Array) -> Result:
        step = max(
            1, NUMBERS_AT_ONCE // (STAGES * self._problem.network.topology.size * (8 + len(self._readout.events)))
        )
        parts = [self._legs(parameters[row : row + step]) for row in range(0, len(parameters), step)]
        return Result.without_noise(np.vstack(parts))

    def _legs(self, parameters: Array) -> Array:
        curves, edges = self._march(self._family.chain(parameters))
        if len(edges) > len(self._grid.edges):
            self._grid = _grid(np.array(edges))
            self._readout = Readout(self._problem.rates, self._problem.holdings, self._grid)
        return self._readout.legs(curves)

    def _march(self, chain: Chain) -> tuple[Array, list[float]]:
        """The curves [rows, events, nodes], and the edges of the panels on which they were found."""
        rule = radau_rule(STAGES)
        last_coefficient = lagrange_coefficients(STAGES)[-1]
        chances = np.zeros((chain.rows, chain.states.count))
        chances[:, 0] = 1
        edges = [0.0]
        parts = []
        for stretch, (start, end) in enumerate(pairwise(chain.edges)):
            flows = chain.generator(stretch).flows
            by_state = self._curves.by_state(flows)
            rates = flows[:, 0]
            steps: dict[float, BirthStep] = {}
            ahead = [edge for edge in reversed(self._grid.edges.tolist()) if start < edge <= end]
            while ahead:
                checkpoint()
                width = ahead[-1] - edges[-1]
                if (key := round(width, 14)) not in steps:
                    steps[key] = BirthStep(rule, rates, width)
                leaving = rates * chances
                slopes = -leaving
                slopes[:, 1:] += leaving[:, :-1]
                laws = chances + steps[key].changes(slopes)
                curves = by_state @ laws[:-1].transpose(1, 2, 0)
                if np.abs(curves @ last_coefficient).max(initial=0) * width > LAST_COEFFICIENT:
                    ahead.append(edges[-1] + width / 2)
                else:
                    chances = laws[-1]
                    parts.append(curves)
                    edges.append(ahead.pop())
                if len(edges) + len(ahead) > MOST_PANELS:
                    raise too_fast(float(rates.max()))
        return np.concatenate(parts, axis=2), edges
