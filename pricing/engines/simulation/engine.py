"""Values any claims on any network by Monte Carlo: it draws the factors, then the defaults, and reads the claims."""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing.answers.accuracy import SAMPLED
from pricing.answers.jackknife import regrouped
from pricing.common.arrays import Array, digest
from pricing.common.errors import Notice
from pricing.credit.firms import QuotedFirm
from pricing.credit.network import Network
from pricing.engines.engine import Cost, Result, Valuation
from pricing.engines.method import Method
from pricing.engines.problem import CORRELATED, Problem
from pricing.engines.simulation.cost import simulation_cost
from pricing.engines.simulation.default_times import default_times
from pricing.engines.simulation.defaults import Members
from pricing.engines.simulation.early_stop import early_stop
from pricing.engines.simulation.few_paths import OutcomeCounts
from pricing.engines.simulation.fit_noise import fit_noise
from pricing.engines.simulation.holdings import HoldingPayoffs
from pricing.engines.simulation.intensities import Intensities, PathIntensities
from pricing.engines.simulation.mean_hazards import MeanHazards, paths_for_fit
from pricing.engines.simulation.paths import PathSource
from pricing.engines.simulation.reweighting import Reweighting
from pricing.engines.simulation.sampling import Purpose, Sampling, group_count, plan
from pricing.engines.simulation.tally import Tally, chunks
from pricing.engines.simulation.variates import Uniforms

# All firms' jumps to default share so many runs' paths, but each needs enough to mean something.
RUNS_FOR_DEFAULTS, LEAST_SHARE_OF_PATHS, FEWEST_PATHS = 2, 0.05, 2000


def share_for_defaults(firms: int) -> float:
    """Of the paths, for the run after each firm's default."""
    return min(max(RUNS_FOR_DEFAULTS / max(firms, 1), LEAST_SHARE_OF_PATHS), 1)


class _Valuation:
    def __init__(self, problem: Problem, sampling: Sampling) -> None:
        self._problem = problem
        self._sampling = sampling
        self._payoffs = HoldingPayoffs(problem.holdings, Members(problem.network))
        self._stop = early_stop(problem)

    def legs(self, parameters: Array) -> Result:
        runs = [self._run(self._problem.network.with_parameters(row)) for row in parameters]
        return Result(np.array([legs for legs, _ in runs]), runs[0][1])

    def _run(self, network: Network) -> tuple[Array, dict[int, list[Notice]]]:
        problem = self._problem._replace(network=network)
        sampling = self._sampling
        tally = Tally(problem.legs, sampling)
        outcomes = OutcomeCounts(sampling.paths)
        law = Intensities(network, sampling.grid, sampling.spread_grid)
        source = PathSource(problem.rates, network, sampling)
        thresholds = Uniforms.by_member(sampling, Purpose.THRESHOLDS, network)
        numbers = source.numbers_a_path + law.numbers_a_path + self._payoffs.numbers_a_path
        for pairs in chunks(sampling, numbers, law.members.count):
            paths = source.draw(pairs)
            defaults = default_times(law.on(paths), thresholds.exponentials(pairs), self._stop)
            for holding, claim, payoff in self._payoffs.by_claim(paths, defaults):
                tally.add(payoff.legs, payoff.values)
                outcomes.add(holding, claim, payoff)
        legs = outcomes.widened(tally.replicates())
        if network.noise is not None:
            legs[:, 1:] += fit_noise(problem, sampling, numbers + 3 * problem.legs, self._by_path)
        rare = outcomes.notices()
        return legs, {number: [*sampling.notices, *rare.get(number, ())] for number in range(len(problem.holdings))}

    def _by_path(self, intensities: PathIntensities, thresholds: Array) -> Array:
        return self._payoffs.legs(intensities.paths, default_times(intensities, thresholds, self._stop))


class Simulation:
    """Its grid and random numbers are planned for `baseline`, so variations on that problem share them."""

    accuracy = SAMPLED

    def __init__(self, method: Method, baseline: Problem) -> None:
        self._method = method
        self._baseline = baseline
        self.horizon = baseline.horizon  # problems on one network share a run if this is equal
        self._planned: tuple[Sampling, Hashable] | None = None

    def _plan(self) -> tuple[Sampling, Hashable]:
        if self._planned is None:
            sampling = plan(self._baseline, self._method.paths, self._method.seed)
            self._planned = sampling, (self._method, digest((sampling.streams, sampling.grid, sampling.noise_grid)))
        return self._planned

    def around(self, network: Network) -> Reweighting:
        """For small changes to this network, which is the baseline's once it has been fitted."""
        sampling, key = self._plan()
        return Reweighting(sampling, key, self._baseline._replace(network=network))

    def for_defaults(self) -> "Simulation":
        """For a run after each firm's default. On many firms, they share the paths of a few runs."""
        share = share_for_defaults(len(self._baseline.network.firms))
        paths = max(math.ceil(share * self._method.paths), min(self._method.paths, FEWEST_PATHS))
        return Simulation(replace(self._method, paths=paths), self._baseline)

    def refusal(self, problem: Problem) -> str | None:
        return CORRELATED if problem.network.is_correlated and not self._baseline.network.is_correlated else None

    def cost(self, problem: Problem) -> Cost:
        return simulation_cost(problem, self._method.paths)

    def batch_key(self, problem: Problem) -> Hashable:
        # Rows would gain nothing from sharing a valuation, and each network has its own noise.
        return self._plan()[1], problem.rates, id(problem.network)

    def prepare(self, problem: Problem, reused: bool = False) -> Valuation:
        return _Valuation(problem, self._plan()[0])


class _ByMeanHazards(NamedTuple):
    valuation: Valuation
    groups: int

    def legs(self, parameters: Array) -> Result:
        legs = self.valuation.legs(parameters).legs
        # The fit was made by the same estimator on as many paths, so it has as much noise again.
        legs = legs[..., :1] + math.sqrt(2) * (legs - legs[..., :1])
        return Result(regrouped(legs, self.groups))


class SimulatedHazards(Simulation):
    """For claims on one firm of a fit by simulation. It reads them as the fit read its quotes, by mean hazards.

    All maturities share one run on the fit's paths, and that has far less noise than the firm's own defaults.
    """

    def __init__(self, method: Method, baseline: Problem) -> None:
        super().__init__(method, baseline)
        network = baseline.network
        quoted = [firm.rising_maturities[-1] for firm in network.firms if isinstance(firm, QuotedFirm)]
        self.horizon = max([*[claims.credit_horizon for _, claims in baseline.holdings], *quoted])
        self._hazards = MeanHazards(paths_for_fit(method, network), method, self.horizon)

    @staticmethod
    def takes(problem: Problem) -> bool:
        """A floating coupon is discounted to one time and survives to another, which one curve cannot say."""
        is_plain = [one.due is None for _, claims in problem.holdings for one in claims.payments]
        is_alone = [
            len(one.roles) == 1 and not one.counts_defaults and one.claims.is_markov for one in problem.holdings
        ]
        return all(is_plain) and all(is_alone)

    def cost(self, problem: Problem) -> Cost:
        return self._hazards.cost(problem)

    def batch_key(self, problem: Problem) -> Hashable:
        return (self._hazards.batch_key(problem), self.horizon) if self.takes(problem) else super().batch_key(problem)

    def prepare(self, problem: Problem, reused: bool = False) -> Valuation:
        if not self.takes(problem):
            return super().prepare(problem)
        return _ByMeanHazards(self._hazards.prepare(problem), group_count(self._method.paths))
