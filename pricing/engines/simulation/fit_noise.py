"""Carries the noise of a fit by simulation into the standard errors of prices.

The fit leaves samples of its own error. Each sample's effect on the legs is measured on a few paths of its
own, drawn once and run twice, and those effects are added to the jackknife replicates.
"""

import math
from collections.abc import Callable

import numpy as np

from pricing.common.arrays import Array
from pricing.engines.problem import Problem
from pricing.engines.simulation.intensities import Intensities, PathIntensities
from pricing.engines.simulation.paths import PathSource
from pricing.engines.simulation.sampling import Purpose, Run, Sampling
from pricing.engines.simulation.tally import chunks, weighted_by_group
from pricing.engines.simulation.variates import Uniforms

SHARE_OF_PATHS = 0.25
FEWEST_PAIRS = 32


def fit_noise(
    problem: Problem, sampling: Sampling, numbers_a_path: float, legs: Callable[[PathIntensities, Array], Array]
) -> Array:
    """[legs, groups] to add to the replicates. `legs` gives [legs, paths] from intensities and thresholds."""
    rates, network, _ = problem
    samples = len(np.asarray(network.noise))
    pairs = max(math.ceil(sampling.pairs * SHARE_OF_PATHS / samples), FEWEST_PAIRS)
    whole = sampling._replace(paths=2 * pairs * samples, run=Run.FIT_NOISE, most_groups=samples)
    source = PathSource(rates, network, whole)
    uniforms = Uniforms.by_member(whole, Purpose.THRESHOLDS, network)
    law = Intensities(network, sampling.grid, sampling.spread_grid)
    effects = np.zeros((problem.legs, samples))
    for count in chunks(whole, numbers_a_path + len(sampling.grid) * law.members.count, law.members.count):
        paths = source.draw(count)
        thresholds = uniforms.exponentials(count)
        changes = legs(law.on(paths, samples), thresholds) - legs(law.on(paths), thresholds)
        effects += weighted_by_group(changes, np.full(paths.size, 1 / (2 * pairs)), samples)
    # The whole fit's variance is that of a sample over the number of samples. Each group carries an equal share.
    result: Array = effects[:, np.arange(sampling.groups) % samples] / math.sqrt(samples * (sampling.groups - 1))
    return result
