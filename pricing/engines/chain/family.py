"""Builds a problem's chain for given parameters, with a grid in time that resolves it."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pricing.common.arrays import Array
from pricing.common.cache import QUADRATURE
from pricing.common.errors import LimitError
from pricing.engines.chain.chain import Chain
from pricing.engines.chain.cost import Size
from pricing.engines.chain.uniformisation import MOST_MEAN_STEPS
from pricing.engines.problem import Problem
from pricing.engines.quadrature.base_hazards import BaseHazards, hazard_knots
from pricing.engines.quadrature.grid import TOLERANCE, TimeGrid
from pricing.engines.quadrature.mesh import smooth_degrees
from pricing.engines.quadrature.resolution import level

SLOWEST_PACE = 0.25  # a year; calmer chains share one grid


def too_fast(rate: float) -> LimitError:
    message = f"defaults come at up to {rate:.3g} a year, too fast for an exact figure on so many firms"
    return LimitError(("firms",), f"{message}; check the intensities, quotes and jumps")


class ChainFamily:
    """A problem's chain for any parameters, and a grid that is fine enough for it."""

    def __init__(self, problem: Problem, cuts: Sequence[float] = ()) -> None:
        """The grid also has an edge at each of the `cuts`."""
        self._problem = problem
        horizon = max(problem.horizon, 1e-9)
        knots = hazard_knots(problem)
        self.edges = np.array([0, *[knot for knot in knots if knot < horizon], horizon])
        self._hazards = BaseHazards(problem.rates, problem.network, (self.edges[:-1] + self.edges[1:]) / 2)
        # A role that must outlive a later time makes the curves bend that much before each knot.
        delays = {delay for _, claims in problem.holdings for delay in claims.delays}
        bends = [time - delay.lag for delay in delays for time in (*knots, delay.floor, horizon)]
        inside = np.unique([*self.edges[1:-1], *bends, *cuts])
        inside = inside[(np.diff(inside, prepend=0) > 1e-12) & (inside > 1e-12) & (inside < horizon - 1e-12)]
        self._cuts = (0.0, *inside.tolist(), horizon)
        self._is_delayed = bool(delays)

    def chain(self, parameters: Array) -> Chain:
        return Chain(self._problem.network, parameters, self.edges, self._hazards.lasting(parameters))

    def at(self, parameters: Array) -> tuple[Chain, TimeGrid]:
        chain = self.chain(parameters)
        rates = chain.rates()
        mean_steps = float(np.diff(self.edges) @ rates)
        size = Size(
            chain.states.count, len(chain.states.alive), len(rates), mean_steps if math.isfinite(mean_steps) else 1e30
        )
        if not size.is_bearable(slack=8):
            raise too_fast(max(rates))
        if self._is_delayed:
            rates = [max(rates)] * len(rates)
        paces = tuple([level(max(rate, SLOWEST_PACE)) for rate in rates])
        key = TimeGrid, self._cuts, self.edges.tobytes(), paces
        return chain, QUADRATURE.get(key, lambda: self._grid(paces), 64 * len(self._cuts))

    def _grid(self, paces: tuple[float, ...]) -> TimeGrid:
        """Equal panels, since an avalanche of defaults can come at any time."""
        edges = [0.0]
        counts = []
        for start, end in pairwise(self._cuts):
            mean_steps = paces[self.edges[1:-1].searchsorted((start + end) / 2)] * (end - start)
            pieces = math.ceil(mean_steps / MOST_MEAN_STEPS)
            edges += np.linspace(start, end, pieces + 1)[1:].tolist()
            counts += [1 + int(smooth_degrees(np.array(2 * mean_steps / pieces), TOLERANCE))] * pieces
        return TimeGrid(np.array(edges), np.array(counts))
