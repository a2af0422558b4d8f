"""Carries the noise of a fit by simulation into the standard errors of prices.

The fit leaves samples of its own error. Each sample's effect on the legs is measured on a few paths of its
own, drawn once and run twice, and those effects are added to the jackknife replicates.
"""

import math
from collections.abc import Callable

import numpy as np

from pricing.common.arrays import Array
from pricing.engines.problem import Problem
from pricing.engines.simulation.intensities import Intensities
from pricing.engines.simulation.paths import Paths, PathSource
from pricing.engines.simulation.sampling import Purpose, Run, Sampling
from pricing.engines.simulation.tally import chunks
from pricing.engines.simulation.variates import Uniforms

SHARE_OF_PATHS = 0.25
FEWEST_PAIRS = 128


def fit_noise(
    problem: Problem,
    noise: Array,
    sampling: Sampling,
    numbers_a_path: float,
    totals: Callable[[Intensities, Paths, Array], Array],
) -> Array:
    """[figures, groups] to add to the replicates. `totals` sums each figure over some paths and thresholds."""
    network = problem.network
    samples = len(noise)
    pairs = max(math.ceil(sampling.pairs * SHARE_OF_PATHS / samples), FEWEST_PAIRS)
    whole = sampling._replace(paths=2 * pairs * samples, run=Run.FIT_NOISE, most_groups=1)
    source = PathSource(problem.rates, network, whole)
    thresholds = Uniforms.by_member(whole, Purpose.THRESHOLDS, network)
    unmoved = Intensities(network, sampling.grid, sampling.spread_grid)
    fitted = np.array(network.parameters())
    effects = []
    for error in noise:
        parameters = fitted + np.pad(error, (0, len(fitted) - len(error)))
        moved = Intensities(network.with_parameters(parameters), sampling.grid, sampling.spread_grid)
        changes = []
        for count in chunks(whole._replace(paths=2 * pairs), numbers_a_path, network.topology.size):
            drawn = source.draw(count), thresholds.exponentials(count)
            changes.append(totals(moved, *drawn) - totals(unmoved, *drawn))
        effects.append(np.sum(changes, axis=0) / (2 * pairs))
    # The whole fit's variance is that of a sample over the number of samples. Each group carries an equal share.
    result: Array = np.array(effects).T[:, np.arange(sampling.groups) % samples]
    return result / math.sqrt(samples * (sampling.groups - 1))
