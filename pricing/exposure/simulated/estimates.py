"""Adds the batches up into figures, with standard errors that can be trusted."""

import numpy as np

from pricing.answers.jackknife import leaving_one_out, standard_error, with_error
from pricing.common.arrays import Array
from pricing.engines.simulation.few_paths import missing_error
from pricing.engines.simulation.sampling import Sampling
from pricing.engines.simulation.tally import Tally
from pricing.exposure.netting_set import POTENTIAL, sorted_quantiles
from pricing.exposure.simulated.regression import UNEXPLAINED
from pricing.exposure.simulated.trunk import GROUPS

# The grids in time and in spreads leave errors that all groups share. `make coverage` finds them below this share.
DISCRETISATION = 1e-3
BAND = 0.03  # of probability, on either side of the percentile
FEWEST_IN_BAND = 16
MOST_KEPT = 6_000_000  # paths × times, for percentiles
MATERIAL = 0.02  # of a profile's peak; a rough figure below that is no cause for a warning


class Means:
    """Of some rows of non-negative terms on paths, and of their corrections."""

    def __init__(self, rows: int, sampling: Sampling) -> None:
        self._tally = Tally(rows, sampling)
        self._paths = sampling.paths
        self._sums, self._squares = np.zeros((2, rows))

    def add(self, terms: Array, corrections: Array) -> None:
        """Both are [rows, paths]."""
        self._tally.add(slice(None), terms + corrections)
        self._sums += terms.sum(axis=1)
        self._squares += np.einsum("rp,rp->r", terms, terms)

    @property
    def telling_paths(self) -> Array:
        """How many equal terms would be as noisy (Kish 1965)."""
        result: Array = self._sums**2 / (self._squares + 1e-300)
        return result

    def replicates(self, sizes: Array | float = 0.0) -> Array:
        """[rows, replicates]. `sizes` stand in for that of a term, in a row that has had none."""
        a_term = np.where(self._sums > 0, self._squares / (self._sums + 1e-300), sizes)
        return with_error(self._tally.replicates(), a_term * missing_error(self.telling_paths) / self._paths)


def with_discretisation(replicates: Array, share: float = DISCRETISATION) -> Array:
    return with_error(replicates, share * replicates[..., 0])


class Percentile:
    """Of the exposure at one time. Its error is Woodruff's (1952): that of the share below it, read back as a value."""

    def __init__(self, times: int) -> None:
        self._room = MOST_KEPT // max(times, 1)
        self._samples: list[Array] = []
        self._branches: list[Array] = []

    def add(self, exposures: Array, weights: Array, predicted: Array) -> None:
        """`predicted` is the regression's part in each exposure."""
        if self._room > 0:
            self._room -= len(exposures)
            self._samples.append(np.array([exposures, weights, predicted], dtype=np.float32))

    def add_branches(self, exposures: Array, weights: Array, misses: Array) -> None:
        self._branches.append(np.array([exposures, weights, misses]))

    def replicates(self) -> Array:
        samples = np.hstack(self._samples)
        order = np.argsort(samples[0])
        exposures, weights, predicted = samples[:, order].astype(float)
        weights = weights / weights.max() if weights.any() else weights + 1
        level = float(sorted_quantiles(exposures, weights, POTENTIAL))
        by_group = [np.bincount(order % GROUPS, part, GROUPS) for part in (weights * (exposures <= level), weights)]
        below, total = map(leaving_one_out, by_group)
        reach = 3 * float(standard_error(below / total)) + 1 / len(weights)
        low, high, first, last = sorted_quantiles(
            exposures, weights, POTENTIAL + np.array([-reach, reach, -BAND, BAND])
        )
        error = max(level - low, high - level) / 3
        is_near = (exposures >= first) & (exposures <= last) & (exposures > 0)
        if self._branches and level > 0:
            shift, its_error = self._mean_miss(first, last)
            level = max(level + shift, 0)
            error = np.linalg.norm([error, its_error, UNEXPLAINED * predicted[is_near].std()])
        return with_discretisation(with_error(np.full(1 + GROUPS, level), error))

    def _mean_miss(self, first: float, last: float) -> tuple[float, float]:
        """Of the branches whose exposure is between these, or failing that of the nearest; and its standard error."""
        exposures, weights, misses = np.hstack(self._branches)
        distances = np.maximum(first - exposures, exposures - last)
        chosen = np.argsort(distances, kind="stable")[: max(np.count_nonzero(distances <= 0), FEWEST_IN_BAND)]
        if not chosen.size:
            return 0.0, 0.0
        shares = weights[chosen] / weights[chosen].sum()
        mean = shares @ misses[chosen]
        return float(mean), float(np.linalg.norm(shares * (misses[chosen] - mean)))
