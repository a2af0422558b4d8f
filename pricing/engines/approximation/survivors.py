"""Who is alive given the count k, as a draw of fixed size (Hájek 1964).

With a_i the chance that name i is alive, v = a(1 − a) and c_i = v_i / max(1 − v_i/Σv, ½), knowing that i is alive adds

    ξ_i = c_i/a_i·(λ_i − Σ c·λ / Σ c)

to the rate of the next default. Arrays are [firms, levels of k], and `counts` has the members of each firm. Each
function also gives its `back`, as march.py explains.
"""

from collections.abc import Callable

import numpy as np

from pricing.common.arrays import Array
from pricing.engines.approximation.count_law import NEGLIGIBLE, TINY

LEAST_DAMPING = 0.5  # at which the formula is exact for a draw between two names
ALL_ALIVE = 1 + 1e-12  # a share of 1, but for rounding


def excess_rates(counts: Array, shares: Array, hazards: Array) -> tuple[Array, Callable[[Array], tuple[Array, Array]]]:
    """ξ, from a and λ."""
    gone = 1 - shares
    variances = shares * gone
    total_variance = counts @ variances + TINY
    damping = np.maximum(1 - variances * (1 / total_variance), LEAST_DAMPING)
    by_share = gone / damping  # c/a
    covariances = by_share * shares  # c
    total = counts @ covariances + TINY
    above_mean = hazards - counts @ (covariances * hazards) / total

    def back(d_excess: Array) -> tuple[Array, Array]:
        d_above_mean = d_excess * by_share
        d_weighted = np.outer(counts, -d_above_mean.sum(axis=0) / total)  # of each term of the mean
        d_covariances = d_weighted * above_mean
        d_gone = (d_excess * above_mean + d_covariances * shares) / damping
        d_ratios = d_gone * by_share * (damping > LEAST_DAMPING) / total_variance
        d_variances = d_ratios - np.outer(counts, (d_ratios * variances).sum(axis=0) / total_variance)
        d_shares = d_covariances * by_share + d_variances * (gone - shares) - d_gone
        return d_shares, d_above_mean + d_weighted * covariances

    return by_share * above_mean, back


def added_up(counts: Array, rough: Array) -> tuple[Array, Callable[[Array], Array]]:
    """Level k has all but k members alive. What `rough` shares leave open of that is shared out by their variances."""
    shares = np.minimum(rough, 1)
    variances = shares * (1 - shares)
    total_variance = counts @ variances + NEGLIGIBLE
    missing = counts.sum() - np.arange(shares.shape[1]) - counts @ shares
    multiples = (missing / total_variance).clip(-1, 1)  # any more could take a share past 0 or 1

    def back(d_added: Array) -> Array:
        d_missing = np.outer(counts, (d_added * variances).sum(axis=0) * (np.abs(multiples) < 1) / total_variance)
        d_shares: Array = (d_added - d_missing) * (1 + multiples * (1 - 2 * shares))
        return d_shares * (rough <= ALL_ALIVE)

    return shares + variances * multiples, back
