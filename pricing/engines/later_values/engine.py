"""Later values by simulation, on any market.

1. `decomposition` sorts the trades, and `proxy` values them on a path by tables of simpler models.
2. `branches` run on from a few states, and sample what the proxy lacks there. `regression` learns to predict it.
3. The `trunk` has many more paths, on which proxy and regression give the values at the nodes of the `schedule`.

The states of the second step are handed on as checks, by which a caller corrects its figures and bounds their bias.
"""

from functools import cached_property

from pricing.answers.accuracy import SAMPLED
from pricing.engines.later import LaterProblem
from pricing.engines.later_values.plan import Plan
from pricing.engines.later_values.run import Simulated
from pricing.engines.method import Method
from pricing.engines.problem import Problem
from pricing.engines.simulation.likelihood import with_floors
from pricing.rates.bounds import history_work

SMALLER_SHARE = 0.25  # of the paths. One time needs fewer, and so does a difference on shared random numbers
LIKELIHOOD_WORK = 1.5  # a move costs so many plain runs, as it draws two markets and weighs their defaults


class LaterSimulation:
    accuracy = SAMPLED

    def __init__(self, method: Method) -> None:
        self._method = method

    def cost(self, later: LaterProblem) -> float:
        plan = self._planned(later)
        return plan.size.seconds(plan.schedule) + history_work(later.problem.rates)

    def _planned(self, later: LaterProblem) -> Plan:
        return Plan(later, self._method, 1.0 if later.spans_time else SMALLER_SHARE)

    def later_values(self, later: LaterProblem) -> Simulated:
        return Simulated(later, self._planned(later), None)

    def around(self, unmoved: LaterProblem, are_bumps: bool) -> "_Around":
        return _Around(self._method, unmoved, are_bumps)


class _Around(LaterSimulation):
    """Moves share the plan of the unmoved problem. Bumps keep its defaults too, with likelihood ratios."""

    def __init__(self, method: Method, unmoved: LaterProblem, are_bumps: bool) -> None:
        super().__init__(method)
        self._unmoved = unmoved
        rates, network, _ = problem = unmoved.problem
        self._drawn = Problem(rates, with_floors(network, problem.horizon), ()) if are_bumps else None

    @cached_property
    def _plan(self) -> Plan:
        return Plan(self._unmoved, self._method, SMALLER_SHARE)

    def cost(self, later: LaterProblem) -> float:
        return LIKELIHOOD_WORK * self._plan.size.seconds(self._plan.schedule)

    def later_values(self, later: LaterProblem) -> Simulated:
        return Simulated(later, self._plan, self._drawn)
