"""Later values by simulation, on any market.

1. `plan` sorts the trades (`decomposition`), and chooses the times (`schedule`) and the numbers of paths (`sizing`).
2. `proxy` values the trades on a path, by tables of simpler `models`: `names`, `crowds`, `baskets`, `pools`.
3. In `checking`, `branches` run on from some states, and sample what the proxy lacks. `regression` then predicts it.
4. In `run`, proxy and regression value the trades on many more paths of the `trunk`.

The states of the third step are handed on as checks, by which a caller corrects its figures and bounds their bias.
"""

from collections.abc import Sequence
from functools import cached_property

from pricing.answers.accuracy import SAMPLED
from pricing.engines.later import LaterProblem
from pricing.engines.later_values.batches import Setup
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
        return self._planned(later).seconds + history_work(later.problem.rates)

    def _planned(self, later: LaterProblem) -> Plan:
        return Plan(later, self._method, 1.0 if later.spans_time else SMALLER_SHARE)

    def later_values(self, later: LaterProblem) -> Simulated:
        return Simulated(Setup(later, self._planned(later), None))

    def around(self, unmoved: LaterProblem, bumped: Sequence[Problem] | None) -> "_Around":
        return _Around(self._method, unmoved, bumped)


class _Around(LaterSimulation):
    """Moves share the plan of the unmoved problem. Bumps keep its defaults too, with likelihood ratios."""

    def __init__(self, method: Method, unmoved: LaterProblem, bumped: Sequence[Problem] | None) -> None:
        super().__init__(method)
        self._unmoved = unmoved
        self._bumped = bumped or ()
        rates, network, _ = problem = unmoved.problem
        self._drawn = None if bumped is None else Problem(rates, with_floors(network, problem.horizon), ())

    @cached_property
    def _plan(self) -> Plan:
        return Plan(self._unmoved, self._method, SMALLER_SHARE, self._bumped)

    def cost(self, later: LaterProblem) -> float:
        return LIKELIHOOD_WORK * self._plan.seconds

    def later_values(self, later: LaterProblem) -> Simulated:
        return Simulated(Setup(later, self._plan, self._drawn))
