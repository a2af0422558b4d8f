"""The unit exponential thresholds at which firms default.

Within a pair, one path takes U and the other 1 − U. Within a group, the first few firms' U follow a
Kronecker sequence, which covers the unit cube far more evenly than chance does. Each group shifts the
sequence by its own random amount, so every path keeps the exact law and the groups stay independent.
"""

import numpy as np

from pricing.arrays import Array
from pricing.engines.simulation.sampling import Purpose, Sampling

KRONECKER_STEPS = np.array([(5**0.5 - 1) / 2, 2**0.5 - 1, 3**0.5 - 1, 7**0.5 - 2])


class Thresholds:
    def __init__(self, names: tuple[str | None, ...], sampling: Sampling) -> None:
        number_of = {name: number for number, name in enumerate(sampling.streams)}
        self._numbers = [number_of[name] for name in names]
        self._generators = [sampling.generator(Purpose.THRESHOLDS, number) for number in self._numbers]
        self._shifts = sampling.generator(Purpose.SHIFTS).random((len(KRONECKER_STEPS), sampling.groups))
        # A jitter of one point's share keeps a count from being nearly the same in every group by accident.
        self._jitter = sampling.groups / sampling.pairs
        self._drawn = 0

    def draw(self, pairs: int) -> Array:
        """[firms, paths] for the next `pairs` paths, then their mirror images."""
        uniforms = np.array([generator.random(pairs) for generator in self._generators]).reshape(-1, pairs)
        place, group = np.divmod(self._drawn + np.arange(pairs), self._shifts.shape[1])
        self._drawn += pairs
        for row, number in zip(uniforms, self._numbers, strict=True):
            if number < len(KRONECKER_STEPS):
                row[:] = (place * KRONECKER_STEPS[number] + self._shifts[number, group] + self._jitter * row) % 1
        result: Array = -np.log(np.hstack((uniforms + 1e-300, 1 - uniforms)))
        return result
