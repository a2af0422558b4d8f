"""Discount factors and the moments of the short rate, by simulation."""

import numpy as np

from pricing.common.arrays import Array
from pricing.engines.simulation.rate_paths import RatePaths
from pricing.engines.simulation.sampling import Sampling
from pricing.engines.simulation.tally import Tally, chunks
from pricing.rates.models import RateModel


def simulate_rates(rates: RateModel, sampling: Sampling, times: Array) -> Array:
    """Rows E exp(−R), E r, Var r, E R and Var R, each [times, 1 + groups]."""
    rate_paths = RatePaths(rates, sampling, times)
    cells = len(sampling.grid)
    rows = np.concatenate((cells + np.arange(len(times)), sampling.grid.searchsorted(times - 1e-13)))
    centre = rate_paths.mean[rows]
    tally = Tally(5 * len(times), sampling)
    for pairs in chunks(sampling, rate_paths.numbers_a_path + 16 * len(times)):
        drawn = np.broadcast_to(rate_paths.draw(pairs)[rows], (len(rows), 2 * pairs))
        tally.add(slice(None), np.vstack((np.exp(-drawn[len(times) :]), drawn - centre, (drawn - centre) ** 2)))
    discount, shifts, squares = np.split(tally.replicates(), [len(times), 3 * len(times)])
    means = np.split(centre + shifts, 2)
    variances = np.split(np.maximum(squares - shifts**2, 0), 2)
    return np.array([discount, means[0], variances[0], means[1], variances[1]])
