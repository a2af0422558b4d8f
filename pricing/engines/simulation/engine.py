"""Values claims by simulation, in chunks of bounded size.

Pairs of paths are dealt into groups. Each result is the estimate, followed by the estimates that leave
one group out. Any figure worked out from those columns gets its standard error by the jackknife, be it
a ratio, a yield or a difference between two runs on the same random numbers.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing.arrays import Array
from pricing.engines.problem import Problem
from pricing.engines.simulation.default_times import DefaultSampler
from pricing.engines.simulation.payoffs import Payoffs
from pricing.engines.simulation.rate_paths import RatePaths
from pricing.engines.simulation.sampling import Sampling
from pricing.engines.simulation.thresholds import Thresholds
from pricing.rates.models import RateModel

NUMBERS_AT_ONCE = 6_000_000
FIRM_PATHS_AT_ONCE = 130_000  # so that one cell's arrays stay in the processor's cache


class Estimate(NamedTuple):
    legs: Array  # [legs, 1 + groups]
    rarest: float  # the fewest paths behind any outcome that a leg depends on


class _Tally:
    def __init__(self, rows: int, sampling: Sampling) -> None:
        self._pairs, self._groups = sampling.pairs, sampling.groups
        self._sums = np.zeros((rows, self._groups))

    def chunks(self, numbers_a_path: float, firms: int = 1) -> Iterator[int]:
        """Counts of pairs. Streams run on from chunk to chunk, so the answer does not depend on these."""
        paths = min(NUMBERS_AT_ONCE / numbers_a_path, FIRM_PATHS_AT_ONCE / max(firms, 1))
        step = self._groups * max(1, int(paths / 2 / self._groups))
        for start in range(0, self._pairs, step):
            yield min(step, self._pairs - start)

    def add(self, rows: Array | slice, values: Array) -> None:
        pairs = values.shape[1] // 2
        both = values[:, :pairs] + values[:, pairs:]
        if spare := -pairs % self._groups:
            both = np.pad(both, ((0, 0), (0, spare)))
        self._sums[rows] += both.reshape(len(both), -1, self._groups).sum(axis=1)

    def replicates(self) -> Array:
        sizes = self._pairs // self._groups + (np.arange(self._groups) < self._pairs % self._groups)
        total = self._sums.sum(axis=1, keepdims=True)
        return np.hstack((total / self._pairs, (total - self._sums) / (self._pairs - sizes))) / 2


def _numbers_for_rates(rates: RateModel, sampling: Sampling) -> float:
    jumps = rates.jumps
    return 4 * len(sampling.grid) + (8 * jumps.intensity * float(sampling.grid[-1]) if jumps else 0)


def simulate(problem: Problem, sampling: Sampling) -> Estimate:
    rates, system, claims = problem
    grid, firms = sampling.grid, len(system.firms)
    rate_paths, sampler = RatePaths(rates, sampling), DefaultSampler(system, claims, grid)
    thresholds, payoffs = Thresholds(system.names, sampling), Payoffs(claims, grid)
    tally, outcomes = _Tally(claims.legs, sampling), dict[int, Array]()
    longest = max((len(payments.paid) for payments in claims.payments), default=0)
    origins = len({channel.sources for channel in system.channels}) * max(
        (len(channel.sources) for channel in system.channels), default=0
    )
    for pairs in tally.chunks(_numbers_for_rates(rates, sampling) + 4 * longest + 10 * firms + 3 * origins, firms):
        integrals = rate_paths.draw(pairs)
        ends = sampler.role_ends(integrals, thresholds.draw(pairs))
        for claim, payoff in enumerate(payoffs.on(integrals, ends)):
            tally.add(payoff.legs, payoff.values)
            if payoff.outcomes is not None:
                outcomes[claim] = outcomes.get(claim, 0) + payoff.outcomes
    return Estimate(tally.replicates(), min((counts.min() for counts in outcomes.values()), default=np.inf))


def simulate_rates(rates: RateModel, sampling: Sampling, times: Array) -> Array:
    """Rows E exp(−R), E r, Var r, E R and Var R, each [times, 1 + groups]."""
    rate_paths, cells = RatePaths(rates, sampling, times), len(sampling.grid)
    rows = np.concatenate((cells + np.arange(len(times)), sampling.grid.searchsorted(times - 1e-13)))
    centre = rate_paths.mean[rows]
    tally = _Tally(5 * len(times), sampling)
    for pairs in tally.chunks(_numbers_for_rates(rates, sampling) + 16 * len(times)):
        drawn = rate_paths.draw(pairs)[rows]
        tally.add(slice(None), np.vstack((np.exp(-drawn[len(times) :]), drawn - centre, (drawn - centre) ** 2)))
    discount, shifts, squares = np.split(tally.replicates(), [len(times), 3 * len(times)])
    means, variances = np.split(centre + shifts, 2), np.split(np.maximum(squares - shifts**2, 0), 2)
    return np.array([discount, means[0], variances[0], means[1], variances[1]])
