"""Values claims on the chain."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import pairwise

import numpy as np

from pricing.answers.accuracy import EXACT
from pricing.claims.claims import AT_ONCE
from pricing.common.arrays import Array, add_up
from pricing.common.cache import QUADRATURE
from pricing.common.errors import LimitError
from pricing.common.monitor import checkpoint
from pricing.credit.links import LASTING
from pricing.credit.roles import Role
from pricing.engines.chain.chain import NUMBERS_AT_ONCE, Chain
from pricing.engines.chain.cost import MOST_STATES, Size, size_of
from pricing.engines.chain.states import States, state_count, states_of
from pricing.engines.chain.uniformisation import MOST_MEAN_STEPS
from pricing.engines.engine import Cost, Result
from pricing.engines.problem import Problem
from pricing.engines.quadrature.base_hazards import BaseHazards, hazard_knots
from pricing.engines.quadrature.grid import TOLERANCE, TimeGrid
from pricing.engines.quadrature.mesh import smooth_degrees
from pricing.engines.quadrature.readout import Event, Readout, Staggered
from pricing.engines.quadrature.resolution import level

SLOWEST_PACE = 0.25


class ChainFamily:
    """A problem's chain for any parameters, and a grid that is fine enough for it."""

    def __init__(self, problem: Problem, cuts: Sequence[float] = ()) -> None:
        """The grid also has an edge at each of the `cuts`."""
        self._problem = problem
        horizon = max(problem.horizon, 1e-9)
        knots = hazard_knots(problem)
        self._edges = np.array([0, *[knot for knot in knots if knot < horizon], horizon])
        self._hazards = BaseHazards(problem.rates, problem.network, (self._edges[:-1] + self._edges[1:]) / 2)
        # A role that must outlive a later time makes the curves bend that much before each knot.
        delays = {delay for _, claims in problem.holdings for delay in claims.delays}
        bends = [time - delay.lag for delay in delays for time in (*knots, delay.floor, horizon)]
        inside = np.unique([*self._edges[1:-1], *bends, *cuts])
        inside = inside[(np.diff(inside, prepend=0) > 1e-12) & (inside > 1e-12) & (inside < horizon - 1e-12)]
        self._cuts = (0.0, *inside.tolist(), horizon)
        self._is_delayed = bool(delays)

    def at(self, parameters: Array) -> tuple[Chain, TimeGrid]:
        chain = Chain(self._problem.network, parameters, self._edges, self._hazards.lasting(parameters))
        rates = chain.rates()
        mean_steps = float(np.diff(self._edges) @ rates)
        size = Size(
            chain.states.count, len(chain.states.alive), len(rates), mean_steps if math.isfinite(mean_steps) else 1e30
        )
        if not size.is_bearable(slack=8):
            message = f"defaults come at up to {max(rates):.3g} a year, too fast for an exact figure on so many firms"
            raise LimitError(("firms",), f"{message}; check the intensities, quotes and jumps")
        if self._is_delayed:
            rates = [max(rates)] * len(rates)
        paces = tuple([level(max(rate, SLOWEST_PACE)) for rate in rates])
        key = TimeGrid, self._cuts, self._edges.tobytes(), paces
        return chain, QUADRATURE.get(key, lambda: self._grid(paces), 64 * len(self._cuts))

    def _grid(self, paces: tuple[float, ...]) -> TimeGrid:
        """Equal panels, since an avalanche of defaults can come at any time."""
        edges = [0.0]
        counts = []
        for start, end in pairwise(self._cuts):
            mean_steps = paces[self._edges[1:-1].searchsorted((start + end) / 2)] * (end - start)
            pieces = math.ceil(mean_steps / MOST_MEAN_STEPS)
            edges += np.linspace(start, end, pieces + 1)[1:].tolist()
            counts += [1 + int(smooth_degrees(np.array(2 * mean_steps / pieces), TOLERANCE))] * pieces
        return TimeGrid(np.array(edges), np.array(counts))


class Curves:
    """Reads events off the chain's law."""

    def __init__(self, states: States, events: Sequence[Event]) -> None:
        self._states = states
        self._events = events
        self._shares = np.ones((len(events), states.count))  # what is left of the roles that have no delay
        self._by_trigger: dict[Role, list[int]] = defaultdict(list)
        for number, (trigger, alive) in enumerate(events):
            checkpoint()
            if trigger:
                self._by_trigger[trigger].append(number)
            for role, delay in alive:
                if delay == AT_ONCE:
                    self._shares[number] *= states.outstanding(role)
        self._payouts = {trigger: states.payouts(trigger) for trigger in self._by_trigger}

    def by_state(self, flows: Array) -> Array:
        """[rows, events, states]: the value of each event in each state, but for any role with a delay."""
        values = np.repeat(self._shares[None], len(flows), axis=0)
        for trigger, numbers in self._by_trigger.items():
            values[:, numbers] *= (flows[:, list(trigger.firms)] * self._payouts[trigger]).sum(axis=1, keepdims=True)
        return values

    def __call__(self, chain: Chain, grid: TimeGrid) -> Array:
        """[rows, events, nodes]."""
        states = self._states
        curves = np.empty((chain.rows, len(self._events), len(grid.times)))
        delayed = [(number, *pair) for number, event in enumerate(self._events) for pair in event.alive if any(pair[1])]
        if not delayed and len(self._events) * len(grid.widths) < len(grid.times):  # fewer events than nodes to mix
            for nodes, generator, weights, powers in chain.laws_by_step(grid):
                curves[:, :, nodes] = self.by_state(generator.flows) @ powers.transpose(1, 2, 0) @ weights.T
            return curves
        outlives = {
            (role, delay): chain.expected(
                states.outstanding(role), grid.times, np.minimum(delay.after(grid.times), chain.edges[-1])
            )
            for role, delay in {(role, delay) for _, role, delay in delayed}
        }
        for nodes, generator, chances in chain.laws(grid):
            curves[:, :, nodes] = self.by_state(generator.flows) @ chances.swapaxes(1, 2)
            for number, role, delay in delayed:
                later = outlives[role, delay][nodes].swapaxes(0, 1)
                if trigger := self._events[number].trigger:
                    later = add_up(
                        generator.flows[:, None, firm] * payout * later[..., states.after[firm]]
                        for firm, payout in zip(trigger.firms, self._payouts[trigger], strict=True)
                    )
                curves[:, number, nodes] = (chances * later) @ self._shares[number]
        return curves


def _chance(chain: Chain, payment: Staggered) -> Array:
    """[rows]: what is left of each role at its own horizon, from the latest horizon back to today."""
    values: Array = np.ones((chain.rows, chain.states.count))
    horizons = sorted(payment.horizons, reverse=True)
    for (late, role), early in zip(horizons, [*[time for time, _ in horizons[1:]], 0.0], strict=True):
        values = chain.expected(values * chain.states.outstanding(role), np.array([early]), np.array([late]))[0]
    return values[:, 0]


class _Valuation:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._family = ChainFamily(problem)
        size = size_of(problem)
        self._rows_at_once = max(1, int(NUMBERS_AT_ONCE / size.numbers_a_row))
        self._readouts: dict[bytes, tuple[Readout, Curves]] = {}

    def legs(self, parameters: Array) -> Result:
        step = self._rows_at_once
        return Result.without_noise(
            np.vstack([self._legs(parameters[row : row + step]) for row in range(0, len(parameters), step)])
        )

    def _legs(self, parameters: Array) -> Array:
        rates, network, holdings = self._problem
        chain, grid = self._family.at(parameters)
        if grid.key not in self._readouts:
            readout = Readout(rates, holdings, grid)
            self._readouts = {grid.key: (readout, Curves(states_of(network.topology), readout.events))}
        readout, curves = self._readouts[grid.key]
        legs = readout.legs(curves(chain, grid))
        for payment in readout.staggered:
            legs[:, payment.leg] += payment.amount * _chance(chain, payment)
        return legs


class MarkovChain:
    accuracy = EXACT

    def refusal(self, problem: Problem) -> str | None:
        topology = problem.network.topology
        if not problem.is_steady:
            return "a default depends on a random rate"
        if topology.derived(state_count) > MOST_STATES:
            return f"a Markov chain would need over {MOST_STATES:,} states"
        if any(channel.decay_kernel != LASTING for channel in topology.channels):
            return "a link fades"
        if any(role.member for roles, _ in problem.holdings for role in roles):
            return "the chain cannot tell the members of a pool apart"
        if any(claims.most_delayed_roles > 1 for _, claims in problem.holdings):
            return "a claim waits on more than one firm"
        return None if size_of(problem).is_bearable() else "defaults come too fast for a Markov chain of this size"

    def cost(self, problem: Problem) -> Cost:
        return size_of(problem).cost(problem)

    def batch_key(self, problem: Problem) -> Hashable:
        return self, problem.rates.key, problem.network.shape

    def prepare(self, problem: Problem, reused: bool = False) -> _Valuation:
        return _Valuation(problem)


CHAIN = MarkovChain()
