"""Exposure by simulation.

The regression only decides on which side of 0, and of the threshold, a path stands. What is then counted is the
path's outcome, whose mean is the true value. A fault in the regression therefore enters as its square.
"""

import math
from itertools import pairwise

import numpy as np

from pricing.answers.accuracy import SAMPLED
from pricing.answers.jackknife import leaving_one_out
from pricing.common.arrays import Array
from pricing.common.monitor import tracked
from pricing.engines.method import Method
from pricing.engines.problem import Problem
from pricing.engines.simulation.cost import simulation_cost
from pricing.engines.simulation.default_times import DefaultSampler
from pricing.engines.simulation.sampling import Purpose, Run, Sampling, plan, stratified
from pricing.engines.simulation.thresholds import Thresholds
from pricing.exposure.netting_set import POTENTIAL, Exposure, NettingSet, collateral, quantile
from pricing.exposure.simulated.cash_flows import Discounts
from pricing.exposure.simulated.rate_state import Rates, RateStates
from pricing.exposure.simulated.values import TradeValues, Values
from pricing.exposure.simulated.worlds import Past

GROUPS = 32
PROFILE_SHARE = 0.25  # of the paths
PATHS_A_BATCH, FEWEST_A_BATCH, FEWEST_BATCHES = 3200, 256, 4
NUMBERS_A_BATCH = 12_000_000
# Each of many firms moves the whole less, so a large network takes fewer paths.
FIRMS_ON_ALL_PATHS, LEAST_SHARE_OF_PATHS = 16, 0.25
WIDEST_CELL_ON_RANDOM_RATES = 0.125
FEATURES_OF_A_STATE = 16  # about, counting that a rare state has few of the paths
BAND = 0.02  # of probability, on either side of the percentile


def _by_group(values: Array) -> Array:
    """[..., paths] to [..., groups]."""
    result: Array = values.reshape(*values.shape[:-1], -1, GROUPS).sum(axis=-2)
    return result


def _weighted_mean(values: Array, weights: Array) -> Array:
    result: Array = leaving_one_out(_by_group(values * weights)) / np.maximum(
        leaving_one_out(_by_group(weights)), 1e-300
    )
    return result


def _owed(after: Values, before: Values | None, thresholds: Array | None, sign: int) -> tuple[Array, Array]:
    """Whether the survivor is owed anything beyond collateral, and the outcome that stands for that amount."""
    level = after.held_out
    outcome = after.outcome
    if before is not None and thresholds is not None:
        held = collateral(before.held_out, thresholds)
        level = level - held
        outcome = outcome - (held != 0) * (held + before.outcome - before.held_out)
    return sign * level > 0, sign * outcome


class _Run:
    def __init__(self, netting_set: NettingSet, sampling: Sampling) -> None:
        rates, network, _ = netting_set.problem
        self._set = netting_set
        self._sampling = sampling
        self._sampler = sampler = DefaultSampler(network, sampling.grid, noisy_groups=GROUPS)
        self._rates = RateStates(rates, sampling)
        self._random = sampling.generator(Purpose.TIMES)
        self._valuer = TradeValues(netting_set, sampler.members, sampling.grid, self._rates.mean)
        self._parties = [sampler.members.of(party)[0] for party in netting_set.parties]
        self._batches = 0

    def _draw(self, times: Array) -> tuple[Past, Rates, Array | None]:
        """A pair of paths for each time, and the discounted threshold on each path."""
        now = np.tile(times, 2)
        self._batches = self._batches + 1
        rates = self._rates.draw(now)
        sampling = self._sampling._replace(paths=len(now), batch=self._batches)
        thresholds = Thresholds(self._set.problem.network, sampling).draw(len(times))
        discounts = Discounts(sampling.grid, rates.integrals).on(np.arange(len(now)), now)
        past = Past(self._sampler, self._parties, rates.integrals, thresholds, now)
        return past, rates, None if self._set.threshold is None else self._set.threshold * discounts

    def _values(self, past: Past, rates: Rates, failing: int | None) -> Values:
        return self._valuer.values(past, past.then(failing), rates)

    def losses(self, early: float, late: float, pairs: int) -> tuple[Array, Array, Array]:
        """By party and by trade, and then by group: the part of the losses from defaults between two times.

        Last comes each trade's error from the regression, which all groups share and so cannot show.
        """
        times = early + (late - early) * stratified(self._random, pairs, GROUPS) * GROUPS / pairs
        past, rates, thresholds = self._draw(times)
        before = None if thresholds is None else self._values(past, rates, None)
        losses = []
        shares = np.empty((0, GROUPS))
        doubts = np.empty(0)
        for party, sign in zip(range(len(self._parties)), (1, -1), strict=False):
            after = self._values(past, rates, party)
            counts, outcome = _owed(after, before, thresholds, sign)
            weights = past.both_live * past.intensities[party] * (late - early) / (2 * pairs)
            losses.append(_by_group(counts * weights * outcome))
            if party == 0 and self._set.wants_shares:
                shares = _by_group(counts * weights * after.by_trade)
                blur = np.std(after.outcome - after.fitted) * math.sqrt(FEATURES_OF_A_STATE / (2 * pairs))
                doubts = after.by_trade @ (weights * (np.abs(after.held_out) < blur)) / 2
        return np.array(losses), shares, doubts

    def profile(self, time: float, pairs: int) -> Array:
        """[3, 1 + groups]."""
        past, rates, thresholds = self._draw(np.full(pairs, time))
        before = self._values(past, rates, None)
        after = self._values(past, rates, 0)
        chances = past.both_live + 1e-300
        cap = np.inf if thresholds is None else thresholds
        exposed = np.where(before.held_out < cap, before.outcome, cap) * (before.held_out > 0)
        counts, outcome = _owed(after, before, thresholds, 1)
        first = chances * past.intensities[0] if past.intensities[0].any() else chances
        return np.array(
            [
                _weighted_mean(exposed, chances),
                _potential(before, cap, chances),
                _weighted_mean(counts * outcome, first),
            ]
        )


def _potential(values: Values, cap: Array | float, chances: Array) -> Array:
    """The percentile of the fitted exposure, moved by the mean miss of the paths around it."""
    exposed = values.fitted.clip(0, cap)
    low, high = (quantile(exposed, chances, POTENTIAL + side) for side in (-BAND, BAND))
    misses = (values.outcome - values.fitted) * (exposed == values.fitted)
    groups = np.arange(len(chances)) % GROUPS
    levels = [quantile(exposed, chances * (groups != left_out)) for left_out in range(-1, GROUPS)]
    result: Array = levels + _weighted_mean(misses, chances * (exposed >= low) * (exposed <= high))
    return result.clip(None, np.max(cap))


class SimulatedExposure:
    """Its times and random numbers are planned for `baseline`, so variations on that netting set share them."""

    accuracy = SAMPLED

    def __init__(self, method: Method, baseline: NettingSet) -> None:
        problem = baseline.problem
        members = baseline.problem.network.topology.size
        self._method = method
        self._baseline = baseline
        self._horizon = max(problem.horizon, 1e-6)
        paths = method.paths * min(1, max(FIRMS_ON_ALL_PATHS / members, LEAST_SHARE_OF_PATHS))
        numbers = members * (12 + 8 * self._horizon) + 4 * len(problem.holdings)
        largest = min(PATHS_A_BATCH, max(NUMBERS_A_BATCH / numbers, FEWEST_A_BATCH))
        self._batches = max(math.ceil(paths * (1 - PROFILE_SHARE) / largest), FEWEST_BATCHES)
        self._pairs = self._whole_groups(paths * (1 - PROFILE_SHARE) / self._batches)
        self._profile_pairs = self._whole_groups(min(paths * PROFILE_SHARE / max(len(baseline.times), 1), 4 * largest))

    @staticmethod
    def _whole_groups(paths: float) -> int:
        return GROUPS * math.ceil(max(paths, FEWEST_A_BATCH) / 2 / GROUPS)

    def _edges(self) -> Array:
        """Batches are shorter early on, where more is left to lose and both parties are likelier to be alive."""
        times = np.linspace(0, self._horizon, 400)
        firms = self._baseline.problem.network.intensities
        lost = sum(firms[party].base.integral(times).clip(0, 60) for party in sorted(self._baseline.parties))
        reached = np.append(0, (np.exp(-lost / 2) * (1 - 0.6 * times / self._horizon))[:-1].cumsum())
        return np.interp(np.linspace(0, reached[-1], self._batches + 1), reached, times)

    def _sampling(self, problem: Problem) -> Sampling:
        is_moved = problem.network.follows_rates and problem.rates.volatility
        fewest = math.ceil(self._horizon / WIDEST_CELL_ON_RANDOM_RATES) if is_moved else 0
        return plan(problem, 2 * GROUPS, self._method.seed, fewest_cells=fewest)._replace(
            run=Run.EXPOSURE, most_groups=GROUPS
        )

    def cost(self, netting_set: NettingSet) -> float:
        problem = netting_set.problem
        parties = len(netting_set.parties)
        a_run = simulation_cost(problem._replace(holdings=problem.holdings * 2), 1)  # two, so no path ends early
        counted = sum(len(roles[0].firms) for roles, _ in problem.holdings if roles and roles[0].outstanding)
        cells = self._horizon * (8 if problem.rates.volatility else 4) / 2
        a_world = 0.6 * (a_run.row - a_run.holdings) + 8e-9 * cells * (problem.network.topology.size + counted)
        a_world += 1.5e-7 * len(problem.holdings) + 3e-7
        worlds = parties + (netting_set.threshold is not None), 2 * bool(netting_set.times)
        batches = self._batches, len(netting_set.times)
        paths = 2 * self._pairs * batches[0], 2 * self._profile_pairs * batches[1]
        a_batch = 2e-3 + 2e-4 * (cells + len(problem.holdings))
        return a_run.prepare + sum(
            (count + 0.5) * (own * a_world + number * a_batch)
            for count, own, number in zip(worlds, paths, batches, strict=True)
        )

    def exposure(self, netting_set: NettingSet) -> Exposure:
        run = _Run(netting_set, self._sampling(self._baseline.problem))
        losses, shares, doubts = np.zeros((3, 1))
        for early, late in tracked("Simulating defaults", list(pairwise(self._edges().tolist()))):
            by_party, by_trade, in_doubt = run.losses(early, late, self._pairs)
            losses = losses + by_party
            shares = shares + by_trade
            doubts = np.hypot(doubts, in_doubt)
        profile = np.zeros((3, len(netting_set.times), 1 + GROUPS))
        for number, time in enumerate(tracked("Simulating the profile", netting_set.times)):
            if time < self._horizon - 1e-9:
                profile[:, number] = run.profile(time, self._profile_pairs)
        scales = np.append(1, np.full(GROUPS, GROUPS / (GROUPS - 1)))
        by_turns = np.append(0, np.resize([1, -1], GROUPS)) / math.sqrt(GROUPS - 1)
        shares = leaving_one_out(shares) * scales + np.outer(doubts, by_turns)
        return Exposure(leaving_one_out(losses) * scales, shares, profile)
