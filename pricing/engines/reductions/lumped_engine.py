"""Stands as an engine before another, and gives it each problem with its alike firms lumped."""

from collections.abc import Hashable

import numpy as np

from pricing.answers.accuracy import EXACT
from pricing.common.arrays import Array
from pricing.common.costs import seconds
from pricing.common.errors import LimitError, unwrapped
from pricing.common.monitor import checkpoint
from pricing.engines.batches import value_all
from pricing.engines.engine import Cost, Engine, Result
from pricing.engines.problem import Problem
from pricing.engines.reductions.lumping import lump

MOST_UNLUMPED_FIRMS = 16  # the chain has no room for the states of more


def lumped(problem: Problem) -> Problem | None:
    pools = lump(problem.network, [role for holding in problem.holdings for role in holding.roles])
    return pools and Problem(problem.rates, pools.network, tuple(map(pools.holding, problem.holdings)))


class _Valuation:
    def __init__(self, problem: Problem, engine: Engine) -> None:
        self._problem = problem
        self._engine = engine

    def legs(self, parameters: Array) -> Result:
        rates, network, holdings = self._problem
        asked = []
        for variant in map(network.with_parameters, parameters):  # a bump sets its firm apart
            for holding in holdings:
                checkpoint()
                problem = lumped(whole := Problem(rates, variant, (holding,))) or whole
                if len(problem.network.firms) > MOST_UNLUMPED_FIRMS:
                    raise LimitError(("method", "engine"), "too few of these firms stay alike; give simulation")
                asked.append((self._engine, problem))
        return Result.without_noise(
            np.concatenate([unwrapped(one).values for one in value_all(asked)]).reshape(len(parameters), -1)
        )


class Lumping:
    accuracy = EXACT

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def refusal(self, problem: Problem) -> str | None:
        if reason := problem.unsteadiness:
            return reason
        return "no firms are alike" if (smaller := lumped(problem)) is None else self._engine.refusal(smaller)

    def cost(self, problem: Problem) -> Cost:
        cost = self._engine.cost(lumped(problem) or problem)
        network = problem.network
        lumping = seconds(records=10 + len(network.firms) / 10)
        comparing = seconds(records=1.2 * (len(network.firms) + len(network.jumps)))
        return Cost(seconds(tables=2), cost.of(), lumping + comparing, lumping)

    def batch_key(self, problem: Problem) -> Hashable:
        return self, problem.rates.key, problem.network.shape

    def prepare(self, problem: Problem, reused: bool = False) -> _Valuation:
        return _Valuation(problem, self._engine)
