"""The unit exponential thresholds at which firms default.

Within a pair, one path takes U and the other 1 − U. Within a group, the first few firms' U follow a
Kronecker sequence, which covers the unit cube far more evenly than chance does. Each further firm has
one U in each of as many equal strata as the group has pairs. Each group shifts and shuffles by its own
random amounts, so every path keeps the exact law and the groups stay independent.
"""

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.network import Network
from pricing.engines.simulation.sampling import Purpose, Sampling

KRONECKER_STEPS = np.array([(5**0.5 - 1) / 2, 2**0.5 - 1, 3**0.5 - 1, 7**0.5 - 2])


class Thresholds:
    def __init__(self, network: Network, sampling: Sampling) -> None:
        """A pool that has lost a member since the sampling was planned has lost its first."""
        counts = [count for _, count in sampling.streams]
        ends = dict(zip([name for name, _ in sampling.streams], np.cumsum(counts).tolist(), strict=True))
        members = zip(network.names, network.topology.counts, strict=True)
        numbers = [number for name, count in members for number in range(ends[name] - count, ends[name])]
        self._generators = [sampling.generator(Purpose.THRESHOLDS, number) for number in numbers]
        self._groups = sampling.groups
        self._strata = -(-sampling.pairs // sampling.groups)
        self._leading = [number for number in numbers if number < len(KRONECKER_STEPS)]
        shuffle = sampling.generator(Purpose.SHIFTS)
        self._shifts = shuffle.random((len(KRONECKER_STEPS), self._groups))
        # A stride with no factor in common with the number of strata visits each stratum once.
        strides = np.flatnonzero(np.gcd(np.arange(min(self._strata, 100_000) + 1), self._strata) == 1)
        shape = (sum(counts), self._groups)
        others = numbers[len(self._leading) :]
        self._strides = shuffle.choice(strides, shape)[others]
        self._starts = shuffle.integers(self._strata, size=shape)[others]
        self._drawn = 0

    def draw(self, pairs: int) -> Array:
        """[members, paths] for the next `pairs` paths, then their mirror images."""
        uniforms = np.array([generator.random(pairs) for generator in self._generators]).reshape(-1, pairs)
        place, group = np.divmod(self._drawn + np.arange(pairs), self._groups)
        self._drawn += pairs
        # A jitter of one point's share keeps a count from being nearly the same in every group by accident.
        for row, number in zip(uniforms, self._leading, strict=False):
            row[:] = (place * KRONECKER_STEPS[number] + self._shifts[number, group] + row / self._strata) % 1
        others = uniforms[len(self._leading) :]
        others += (self._starts.take(group, axis=1) + place * self._strides.take(group, axis=1)) % self._strata
        others /= self._strata
        result: Array = -np.log(np.hstack((uniforms, 1 - uniforms)) + 1e-300)
        return result
