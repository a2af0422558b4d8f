"""Runs a simulation through its batches, and puts its figures together."""

import numpy as np

from pricing.answers.jackknife import with_error
from pricing.common.arrays import Array
from pricing.common.monitor import checked_often, report_progress
from pricing.engines.simulation.few_paths import few_paths
from pricing.engines.simulation.tally import Tally
from pricing.exposure.netting_set import Exposure, ExposureProfile
from pricing.exposure.simulated.batch import AT_DEFAULT, BOTH_LIVE, EXPECTED, FIRST_TO_DEFAULT, NEGATIVE, ROWS_A_TIME
from pricing.exposure.simulated.estimates import MATERIAL, Means, Percentile, with_discretisation
from pricing.exposure.simulated.run import Plan, Regressions, Simulated
from pricing.exposure.simulated.trunk import GROUPS

SHARE_MISPLACED = 0.15  # of the paths in doubt: how many more are on the wrong side one way than the other


def simulated_losses(simulated: Simulated, plan: Plan, regressions: Regressions) -> Array:
    """[parties, replicates]."""
    tally = Tally(len(simulated.netting_set.parties), plan.sampling)
    for batch, _ in simulated.batches(plan, regressions, []):
        tally.add(slice(None), batch.terms + batch.corrections)
    return tally.replicates()


def simulated_exposure(simulated: Simulated, plan: Plan, regressions: Regressions) -> Exposure:
    netting_set = simulated.netting_set
    parties = len(netting_set.parties)
    times = len(netting_set.times)
    means = Means(parties + ROWS_A_TIME * times, plan.sampling)
    shares = Tally(len(netting_set.weights), plan.sampling)
    percentiles = [Percentile(times) for _ in range(times)]
    count = plan.batches * len(plan.phases)
    sizes = np.zeros(parties + ROWS_A_TIME * times)
    # A share jumps where the whole set changes sign, so the midpoint rule is rougher for it. Odd phases less even ones
    # show by how much.
    by_turns, in_doubt = np.zeros((2, len(netting_set.weights)))
    for done, (batch, _) in enumerate(simulated.batches(plan, regressions, percentiles)):
        report_progress("Simulating exposure", done + 1, count)
        means.add(batch.terms, batch.corrections)
        shares.add_sums(slice(None), batch.shares)
        by_turns += (-1) ** (done // plan.batches) * batch.shares.sum(axis=1) / plan.sampling.paths
        in_doubt += batch.shares_in_doubt / plan.sampling.paths
        sizes += batch.sizes / count
    rows = means.replicates(sizes)
    losses = with_discretisation(rows[:parties])
    profile = _profile(rows[parties:].reshape(times, ROWS_A_TIME, 1 + GROUPS), percentiles)
    by_trade = (
        _adding_up(with_error(shares.replicates(), np.hypot(by_turns, SHARE_MISPLACED * in_doubt)), losses[0])
        if netting_set.wants_shares
        else np.empty((0, 1 + GROUPS))
    )
    by_time = means.telling_paths[parties:].reshape(times, ROWS_A_TIME).T
    telling = [means.telling_paths[:parties][losses[:, 0] > MATERIAL * losses[:, 0].max()]]
    peak = max(figures[:, 0].max(initial=0) for figures in profile)
    for row, figures in ((EXPECTED, profile.expected), (NEGATIVE, profile.negative), (AT_DEFAULT, profile.at_default)):
        telling.append(by_time[row][figures[:, 0] > MATERIAL * peak])
    return Exposure(
        losses, by_trade, profile, few_paths(np.concatenate(telling).min(initial=np.inf), plan.sampling.paths)
    )


def _profile(rows: Array, percentiles: list[Percentile]) -> ExposureProfile:
    """From [times, rows, replicates]. A time past the last payment has had no terms, and is 0."""

    def given(row: int, condition: int) -> Array:
        return with_discretisation(rows[:, row] / np.where(rows[:, condition] != 0, rows[:, condition], 1))

    potential = np.zeros((len(rows), 1 + GROUPS))
    for place in checked_often(np.flatnonzero(rows[:, BOTH_LIVE, 0]), 1):
        potential[place] = percentiles[place].replicates()
    return ExposureProfile(
        given(EXPECTED, BOTH_LIVE), potential, given(AT_DEFAULT, FIRST_TO_DEFAULT), given(NEGATIVE, BOTH_LIVE)
    )


def _adding_up(shares: Array, total: Array) -> Array:
    """The total has the regression as a control, and the shares have not. The gap has a mean of 0, and is dealt out."""
    sizes = np.abs(shares[:, :1]) + 1e-300
    shares = with_discretisation(shares)
    result: Array = shares + (total - shares.sum(axis=0)) * sizes / sizes.sum()
    return result
