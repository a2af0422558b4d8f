"""Mean hazards to first order in the steps, for the refits of a simulated fit. One run gives every slope:

    ∂c_i/∂θ = E[(c_i − mean of c_i)·score_θ | i is alive]

c is the intensity that links and rates add, and score_θ is the slope of a path's log-likelihood in the step θ. Under
plain links a firm's slopes in its own steps are 0. Proportional links also multiply those steps directly.
"""

from collections.abc import Hashable, Iterator

import numpy as np

from pricing.answers.accuracy import SAMPLED
from pricing.common.arrays import Array
from pricing.credit.network import Network
from pricing.engines.engine import Cost, Result
from pricing.engines.problem import Problem
from pricing.engines.simulation.contagion import Contagion
from pricing.engines.simulation.defaults import Defaults, Members
from pricing.engines.simulation.likelihood import StepScores, log_likelihoods
from pricing.engines.simulation.mean_hazards import HazardValuation, MeanHazards, Means, cells_of
from pricing.engines.simulation.sampling import Sampling


def _spent_by_cell(contagion: Contagion, grid: Array, defaults: Defaults) -> Iterator[Array]:
    """[members, paths] for each cell: some links' intensity, integrated while the member lives."""
    times = defaults.by_member
    gone = np.nonzero(np.isfinite(times))
    by_default = np.zeros(times.shape)
    by_default[gone] = contagion.of_members(gone[0], times[gone], defaults, gone[1], integrated=True)
    before = np.zeros(times.shape)
    for edge in grid[1:]:
        after = np.where(times <= edge, by_default, contagion.at(edge, defaults, integrated=True))
        yield after - before
        before = after


def _slopes(valuation: HazardValuation, network: Network, sampling: Sampling, means: Means) -> Array:
    """[steps, firms, cells]."""
    members = Members(network)
    scores = StepScores(network, sampling)
    hazards = (valuation.bases(network) + means.added[0])[members.firm]
    first_members = np.flatnonzero(np.diff(members.firm, prepend=-1))
    sums = np.zeros((hazards.shape[1], len(network.firms), network.first_steps[-1]))
    multiplied = np.zeros(means.lived[0].shape)
    proportional = Contagion(network.with_only(proportional=True), members)
    for intensities, thresholds, defaults in valuation.chunks_on(network):
        by_cell = _spent_by_cell(proportional, sampling.grid, defaults)
        until = np.full(intensities.paths.size, sampling.grid[-1])
        by_step = scores.on(intensities.paths, defaults, until, log_likelihoods(intensities, defaults, None, until))
        for cell, (discounts, lived, spent, _) in enumerate(cells_of(intensities, thresholds, defaults)):
            surplus = (spent - hazards[:, cell, None] * lived[:-1]) * discounts
            sums[cell] += (
                np.add.reduceat(surplus, first_members) if len(surplus) > len(first_members) else surplus
            ) @ by_step.T
            if proportional:
                multiplied[:, cell] += np.add.reduceat(next(by_cell) @ discounts, first_members)
    slopes: Array = sums.T / np.maximum(means.lived[0], 1e-300)
    for firm in () if proportional else range(len(network.firms)):
        slopes[network.step_columns([firm]), firm] = 0
    multiples = multiplied / np.maximum(means.lived[0] * valuation.bases(network), 1e-300)
    firms, cells = np.indices(multiples.shape)
    slopes[network.steps_at(valuation.middles), firms, cells] += multiples
    return slopes


class _Valuation:
    """A row whose jumps or loadings are new takes one run of its own, at the steps of the problem."""

    def __init__(self, valuation: HazardValuation, network: Network, slopes: Array, means: Means) -> None:
        self._valuation = valuation
        self._network = network
        self._slopes = slopes
        self._steps, self._others = np.split(np.array(network.parameters()), [len(slopes)])
        self._means = {self._others.tobytes(): means}
        self._step_at = network.steps_at(valuation.middles)

    def _means_at(self, others: Array) -> Means:
        if others.tobytes() not in self._means:
            network = self._network.with_parameters(np.concatenate((self._steps, others)))
            self._means[others.tobytes()] = self._valuation.means(network)
        return self._means[others.tobytes()]

    def legs(self, parameters: Array) -> Result:
        steps, others = np.split(parameters, [len(self._steps)], axis=1)
        means = list(map(self._means_at, others))
        hazards = steps[:, self._step_at] + [one.added[0] for one in means]
        hazards += np.tensordot(steps - self._steps, self._slopes, 1)
        return Result.without_noise(self._valuation.read(hazards, np.array([one.excess_rates[0] for one in means])))


class LinearHazards:
    """The first problem that it prepares sets its random numbers and its slopes. Later ones must be near that."""

    accuracy = SAMPLED

    def __init__(self, engine: MeanHazards) -> None:
        self._engine = engine
        self._sampling: Sampling | None = None
        self._slopes: Array | None = None

    def refusal(self, problem: Problem) -> str | None:
        return self._engine.refusal(problem)

    def cost(self, problem: Problem) -> Cost:
        return self._engine.cost(problem)

    def batch_key(self, problem: Problem) -> Hashable:
        return self, problem.rates, problem.network.shape

    def prepare(self, problem: Problem, reused: bool = False) -> _Valuation:
        sampling = self._sampling = self._sampling or self._engine.sampling(problem)
        valuation = HazardValuation(problem, sampling)
        means = valuation.means(problem.network)
        if self._slopes is None:
            self._slopes = _slopes(valuation, problem.network, sampling, means)
        return _Valuation(valuation, problem.network, self._slopes, means)
