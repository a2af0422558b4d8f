"""Values any claims on any network, by simulation."""

from collections.abc import Hashable, Iterator
from itertools import accumulate

import numpy as np

from pricing.answers.accuracy import SAMPLED
from pricing.common.arrays import Array, digest
from pricing.common.errors import Notice
from pricing.common.monitor import checkpoint
from pricing.credit.network import Network
from pricing.engines.engine import Cost, Result
from pricing.engines.method import Method
from pricing.engines.problem import Problem
from pricing.engines.simulation.cost import simulation_cost
from pricing.engines.simulation.default_times import DefaultSampler, early_stop
from pricing.engines.simulation.fit_noise import fit_noise
from pricing.engines.simulation.loss_paths import DefaultOrder, LossPath
from pricing.engines.simulation.payoffs import Payoff, Payoffs
from pricing.engines.simulation.rate_paths import RatePaths
from pricing.engines.simulation.sampling import Sampling, plan
from pricing.engines.simulation.tally import Tally, chunks
from pricing.engines.simulation.thresholds import Thresholds

FEWEST_TELLING_PATHS = 50


class _Valuation:
    def __init__(self, problem: Problem, sampling: Sampling) -> None:
        self._problem = problem
        self._sampling = sampling
        self._payoffs = [Payoffs(claims, sampling.grid) for _, claims in problem.holdings]
        self._first_legs = list(accumulate([claims.legs for _, claims in problem.holdings], initial=0))
        self._stop = early_stop(problem)

    def legs(self, parameters: Array) -> Result:
        runs = [self._run(self._problem.network.with_parameters(row)) for row in parameters]
        return Result(np.array([legs for legs, _ in runs]), runs[0][1])

    def _run(self, network: Network) -> tuple[Array, dict[int, list[Notice]]]:
        problem = self._problem._replace(network=network)
        sampling = self._sampling
        tally = Tally(problem.legs, sampling)
        outcomes = [dict[int, Array]() for _ in problem.holdings]
        sampler = DefaultSampler(network, sampling.grid, self._stop)
        rate_paths = RatePaths(problem.rates, sampling)
        thresholds = Thresholds(network, sampling)
        longest = max([payoffs.longest for payoffs in self._payoffs])
        numbers = rate_paths.numbers_a_path + sampler.numbers_a_path + 4 * longest
        for pairs in chunks(sampling, numbers, sampler.members.count):
            for holding, claim, payoff in self._paid(sampler, rate_paths.draw(pairs), thresholds.draw(pairs)):
                tally.add(payoff.legs + self._first_legs[holding], payoff.values)
                if payoff.outcomes is not None:
                    outcomes[holding][claim] = outcomes[holding].get(claim, 0) + payoff.outcomes
        legs = tally.replicates()
        if network.noise is not None:
            legs[:, 1:] += fit_noise(problem, network.noise, sampling, numbers, self._totals)
        return legs, {holding: self._notices(counts) for holding, counts in enumerate(outcomes)}

    def _paid(self, sampler: DefaultSampler, integrals: Array, thresholds: Array) -> Iterator[tuple[int, int, Payoff]]:
        """The number of each holding and claim, and what it pays on these paths."""
        defaults = sampler.defaults(integrals, thresholds).by_member
        in_order = dict[tuple[int, ...], DefaultOrder]()
        for holding, ((roles, _), payoffs) in enumerate(zip(self._problem.holdings, self._payoffs, strict=True)):
            checkpoint()
            loss_paths = [LossPath.of(role, sampler.members, defaults, in_order) for role in roles]
            for claim, payoff in enumerate(payoffs.on(integrals, loss_paths)):
                yield holding, claim, payoff

    def _totals(self, network: Network, integrals: Array, thresholds: Array) -> Array:
        """Each leg, summed over these paths."""
        sampler = DefaultSampler(network, self._sampling.grid, self._stop)
        totals = np.zeros(self._first_legs[-1])
        for holding, _, payoff in self._paid(sampler, integrals, thresholds):
            totals[payoff.legs + self._first_legs[holding]] += payoff.values.sum(axis=1)
        return totals

    def _notices(self, outcomes: dict[int, Array]) -> list[Notice]:
        rarest = min((counts.min() for counts in outcomes.values()), default=np.inf)
        return [*self._sampling.notices, *few_paths(rarest, self._sampling.paths)]


def few_paths(rarest: float, paths: int) -> list[Notice]:
    """`rarest` is the fewest paths behind any outcome that a figure depends on."""
    if rarest >= FEWEST_TELLING_PATHS:
        return []
    message = (
        f"Only {rarest:.0f} of {paths} paths had an outcome that these figures depend on, "
        "so their standard errors mean little. Raise method.paths."
    )
    return [Notice("few_paths", message)]


class Simulation:
    """Its grid and random numbers are planned for `baseline`, so variations on that problem share them."""

    accuracy = SAMPLED

    def __init__(self, method: Method, baseline: Problem) -> None:
        self._method = method
        self._baseline = baseline
        self._planned: tuple[Sampling, Hashable] | None = None

    def _plan(self) -> tuple[Sampling, Hashable]:
        if self._planned is None:
            sampling = plan(self._baseline, self._method.paths, self._method.seed)
            self._planned = sampling, (self._method, digest((sampling.streams, sampling.grid, sampling.noise_grid)))
        return self._planned

    def refusal(self, problem: Problem) -> None:
        return None

    def cost(self, problem: Problem) -> Cost:
        return simulation_cost(problem, self._method.paths)

    def batch_key(self, problem: Problem) -> Hashable:
        # Rows would gain nothing from sharing a valuation, and each network has its own noise.
        return self._plan()[1], problem.rates, id(problem.network)

    def prepare(self, problem: Problem, reused: bool = False) -> _Valuation:
        return _Valuation(problem, self._plan()[0])
