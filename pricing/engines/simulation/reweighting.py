"""Values many bumped networks in one run, by likelihood ratios (Broadie and Glasserman 1996).

Defaults are drawn once. With L the likelihood of a path's defaults and c the mean payoff, a bumped value is

    c + mean of (payoff − c)·L_bumped/L_drawn.

Where a bump only nudges some steps, the ratio is linear in them, and all such bumps share the scores of the steps.
"""

from collections.abc import Hashable

import numpy as np

from pricing.answers.accuracy import SAMPLED
from pricing.common.arrays import Array
from pricing.credit.network import Network
from pricing.engines.engine import Cost, Result
from pricing.engines.problem import CORRELATED, Problem
from pricing.engines.simulation.cost import simulation_cost
from pricing.engines.simulation.default_times import default_times
from pricing.engines.simulation.early_stop import early_stop
from pricing.engines.simulation.holdings import HoldingPayoffs
from pricing.engines.simulation.intensities import Intensities
from pricing.engines.simulation.likelihood import StepScores, log_likelihoods, with_floors
from pricing.engines.simulation.paths import PathSource
from pricing.engines.simulation.sampling import Purpose, Sampling
from pricing.engines.simulation.tally import Tally, chunks
from pricing.engines.simulation.variates import Uniforms

# A bump that moves the expected number of defaults by more than this has a second-order effect worth keeping.
MOST_DEFAULTS_IF_LINEAR = 0.004


class _Valuation:
    def __init__(self, problem: Problem, anchor: Problem, sampling: Sampling) -> None:
        self._problem = problem
        self._anchor = anchor
        self._sampling = sampling
        self._drawn = self._law(with_floors(anchor.network, anchor.horizon))
        self._payoffs = HoldingPayoffs(problem.holdings, self._drawn.members)
        self._stop = early_stop(problem)

    def _law(self, network: Network) -> Intensities:
        return Intensities(network, self._sampling.grid, self._sampling.spread_grid)

    def _nudges(self, parameters: Array) -> tuple[Array, Array]:
        """Whether each row is worth taking as linear, and [those rows, steps]: how it differs from the anchor."""
        network = self._anchor.network
        ranks = max(len(firm.base.values) for firm in network.intensities)
        if self._problem.network.shape != network.shape or len(parameters) <= ranks + 2:
            return np.zeros(len(parameters), dtype=bool), np.empty((0, 0))
        steps, jumps, loadings = network.split(parameters - network.parameters())
        horizon = self._anchor.horizon
        member_years = [
            count * np.diff(np.minimum([0, *firm.base.knots, horizon], horizon))
            for firm, count in zip(network.intensities, network.topology.counts, strict=True)
        ]
        is_small = np.abs(steps) @ np.concatenate(member_years) < MOST_DEFAULTS_IF_LINEAR
        is_linear = is_small & ~jumps.any(axis=1) & ~loadings.any(axis=1)
        return is_linear, steps[is_linear]

    def legs(self, parameters: Array) -> Result:
        network = self._problem.network
        is_linear, nudges = self._nudges(parameters)
        rows = [*parameters[~is_linear], *([np.array(self._anchor.network.parameters())] if len(nudges) else [])]
        laws = [self._law(network.with_parameters(row)) for row in rows]
        scores = StepScores(laws[-1].network, self._sampling) if len(nudges) else None
        by_weight = self._weighted_means(laws, scores)
        legs = np.empty((len(parameters), *by_weight.shape[1:]))
        legs[~is_linear] = by_weight[: len(parameters) - len(nudges)]
        if len(nudges):
            legs[is_linear] = by_weight[len(laws) - 1] + np.tensordot(nudges, by_weight[len(laws) :], 1)
        return Result(legs)

    def _weighted_means(self, laws: list[Intensities], scores: StepScores | None) -> Array:
        """[laws and then steps, legs, replicates]: the legs under each law, and under the last their slopes."""
        rates, network, _ = self._problem
        sampling = self._sampling
        members = self._drawn.members
        drawn_source = PathSource(self._anchor.rates, self._anchor.network, sampling)
        is_same = (rates, network.spreads) == (self._anchor.rates, self._anchor.network.spreads)
        source = None if is_same else PathSource(rates, network, sampling)
        thresholds = Uniforms.by_member(sampling, Purpose.THRESHOLDS, network)
        weight_count = len(laws) + (network.first_steps[-1] if scores else 0)
        tally = Tally(weight_count * self._problem.legs, sampling)
        numbers = 2 * drawn_source.numbers_a_path + self._drawn.numbers_a_path + weight_count + self._problem.legs
        controls: Array | None = None
        for pairs in chunks(sampling, numbers + self._payoffs.numbers_a_path, members.count):
            drawn = self._drawn.on(drawn_source.draw(pairs))
            paths = source.draw(pairs) if source else drawn.paths
            defaults = default_times(drawn, thresholds.exponentials(pairs), self._stop)
            until = np.full(paths.size, sampling.grid[-1])
            if self._stop:
                until = np.minimum(until, self._stop.times(members, defaults))
            as_drawn = log_likelihoods(drawn, defaults, None, until).sum(axis=0)
            weights = np.empty((weight_count, paths.size))
            for row, law in enumerate(laws):
                by_member = log_likelihoods(law.on(paths), defaults, None, until)
                weights[row] = np.exp(by_member.sum(axis=0) - as_drawn)
            if scores:
                weights[len(laws) :] = scores.on(paths, defaults, until, by_member) * weights[len(laws) - 1]
            payoffs = self._payoffs.legs(paths, defaults)
            controls = payoffs.mean(axis=1, keepdims=True) if controls is None else controls
            tally.add_products(weights, payoffs - controls)
        means = tally.replicates().reshape(weight_count, self._problem.legs, -1)
        means[: len(laws)] += controls
        return means


class Reweighting:
    """Its figures are to be compared with one another, so the unbumped network is best valued by it too."""

    accuracy = SAMPLED

    def __init__(self, sampling: Sampling, key: Hashable, anchor: Problem) -> None:
        """`key` stands for the sampling."""
        self._sampling = sampling
        self._key = key
        self._anchor = anchor

    def refusal(self, problem: Problem) -> str | None:
        return CORRELATED if problem.network.is_correlated and not self._sampling.spread_grid else None

    def cost(self, problem: Problem) -> Cost:
        return simulation_cost(problem, self._sampling.paths)

    def batch_key(self, problem: Problem) -> Hashable:
        network = problem.network
        return Reweighting, self._key, id(self._anchor.network), problem.rates, network.spreads, network.shape

    def prepare(self, problem: Problem, reused: bool = False) -> _Valuation:
        return _Valuation(problem, self._anchor, self._sampling)
