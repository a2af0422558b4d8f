"""Carries the noise of a fit by simulation into the standard errors of prices.

The fit leaves samples of its own error. Each sample's effect on the legs is measured on a few paths of its
own, drawn once and run twice, and those effects are added to the jackknife replicates.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.network import Network
from pricing.engines.problem import Problem
from pricing.engines.simulation.intensities import Intensities, PathIntensities
from pricing.engines.simulation.paths import PathSource
from pricing.engines.simulation.sampling import Purpose, Run, Sampling
from pricing.engines.simulation.tally import chunks, weighted_by_group
from pricing.engines.simulation.variates import Uniforms

SHARE_OF_PATHS = 0.25  # it measures an error, which needs fewer paths than a figure does
FEWEST_PAIRS = 32  # for each sample, so that its own noise does not pass for the fit's


def _noisy_laws(network: Network, sampling: Sampling) -> Iterator[Intensities]:
    """With each sample of the fit's error in turn."""
    noise = np.asarray(network.noise)
    for errors in noise - noise.mean(axis=0):
        parameters = np.array(network.parameters())
        parameters[: len(errors)] += errors
        yield Intensities(network.with_parameters(parameters), sampling.grid, sampling.spread_grid)


def fit_noise(
    problem: Problem, sampling: Sampling, numbers_a_path: float, legs: Callable[[PathIntensities, Array], Array]
) -> Array:
    """[legs, groups] to add to the replicates. `legs` gives [legs, paths] from intensities and thresholds."""
    rates, network, _ = problem
    samples = len(np.asarray(network.noise))
    pairs = max(math.ceil(sampling.pairs * SHARE_OF_PATHS / samples), FEWEST_PAIRS)
    whole = sampling._replace(paths=2 * pairs * samples, run=Run.FIT_NOISE, most_groups=samples)
    is_in_turn = network.topology.has_proportional  # an error in h is then one in the links too
    whole = whole._replace(most_groups=1) if is_in_turn else whole
    source = PathSource(rates, network, whole)
    uniforms = Uniforms.by_member(whole, Purpose.THRESHOLDS, network)
    law = Intensities(network, sampling.grid, sampling.spread_grid)
    numbers_a_path += len(sampling.grid) * law.members.count
    effects = np.zeros((problem.legs, samples))
    if is_in_turn:
        for sample, noisy in enumerate(_noisy_laws(network, sampling)):
            for count in chunks(whole._replace(paths=2 * pairs), numbers_a_path, law.members.count):
                paths, thresholds = source.draw(count), uniforms.exponentials(count)
                changes = legs(noisy.on(paths), thresholds) - legs(law.on(paths), thresholds)
                effects[:, sample] += changes.sum(axis=1) / (2 * pairs)
    else:
        for count in chunks(whole, numbers_a_path, law.members.count):
            paths, thresholds = source.draw(count), uniforms.exponentials(count)
            changes = legs(law.on(paths, np.arange(paths.size) % samples), thresholds) - legs(law.on(paths), thresholds)
            effects += weighted_by_group(changes, np.full(paths.size, 1 / (2 * pairs)), samples)
    # The whole fit's variance is that of a sample over the number of samples. Each group carries an equal share.
    result: Array = effects[:, np.arange(sampling.groups) % samples] / math.sqrt(samples * (sampling.groups - 1))
    return result
