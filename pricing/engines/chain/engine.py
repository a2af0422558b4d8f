"""Values claims on the chain: a forward pass gives the curve of each event, and `Readout` turns those into legs."""

from collections.abc import Hashable

import numpy as np

from pricing.answers.accuracy import EXACT
from pricing.common.arrays import Array
from pricing.credit.links import LASTING
from pricing.engines.chain.birth import BirthValuation, birth_cost, is_birth_process
from pricing.engines.chain.chain import NUMBERS_AT_ONCE, Chain
from pricing.engines.chain.cost import MOST_STATES, size_of
from pricing.engines.chain.curves import Curves
from pricing.engines.chain.family import ChainFamily
from pricing.engines.chain.states import state_count, states_of
from pricing.engines.engine import Cost, Result, Valuation
from pricing.engines.problem import Problem
from pricing.engines.quadrature.readout import Readout, Staggered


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
        if reason := problem.unsteadiness:
            return reason
        if topology.derived(state_count) > MOST_STATES:
            return f"a Markov chain would need over {MOST_STATES:,} states"
        if any(channel.decay_kernel != LASTING for channel in topology.channels):
            return "a link fades"
        if any(role.member for roles, _ in problem.holdings for role in roles):
            return "the chain cannot tell the members of a pool apart"
        if any(claims.most_delayed_roles > 1 for _, claims in problem.holdings):
            return "a claim waits on more than one firm"
        size = size_of(problem)
        is_bearable = size.is_bearable() or is_birth_process(problem, size.mean_steps)
        return None if is_bearable else "defaults come too fast for a Markov chain of this size"

    def cost(self, problem: Problem) -> Cost:
        size = size_of(problem)
        return birth_cost(problem, size) if is_birth_process(problem, size.mean_steps) else size.cost(problem)

    def batch_key(self, problem: Problem) -> Hashable:
        return self, problem.rates.key, problem.network.shape

    def prepare(self, problem: Problem, reused: bool = False) -> Valuation:
        is_birth = is_birth_process(problem, size_of(problem).mean_steps)
        return BirthValuation(problem) if is_birth else _Valuation(problem)


CHAIN = MarkovChain()
