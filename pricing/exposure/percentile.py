"""A percentile of a weighted sample. Its error is that of the share above it, read back as a value (Woodruff 1952)."""

import numpy as np

from pricing.answers.jackknife import leaving_one_out, standard_error
from pricing.common.arrays import Array

POTENTIAL = 0.95  # the usual level of potential future exposure
MOST_KEPT = 5_000_000  # states with an exposure, over all the percentiles of a profile
# That share is read back three standard errors out, as the exposure may have only a few distinct values.
REACH = 3


class Percentile:
    def __init__(self, count: int, groups: int) -> None:
        """It is one of so many. States are dealt to the groups in turn."""
        self._room = MOST_KEPT // count
        self._groups = groups
        self._totals = np.zeros(groups)
        self._count = 0
        self._parts: list[tuple[Array, Array, Array]] = []

    def add(self, exposures: Array, weights: Array) -> None:
        if self._room > 0:
            kept = np.flatnonzero(exposures)
            self._room -= len(kept)
            self._count += len(weights)
            self._totals += weights.reshape(-1, self._groups).sum(axis=0)
            self._parts.append((exposures[kept], weights[kept], (kept % self._groups).astype(np.int8)))

    def estimate(self) -> tuple[float, float]:
        """With its standard error."""
        exposures, weights, groups = map(np.concatenate, zip(*self._parts, strict=True))
        order = np.argsort(-exposures)
        falling = np.append(exposures[order], 0)
        shares_above = weights[order].cumsum() / self._totals.sum()

        def level(share_above: float | Array) -> float:
            return float(falling[shares_above.searchsorted(share_above, side="right")])

        estimate = level(1 - POTENTIAL)
        if self._groups == 1:
            return estimate, 0.0
        totals = leaving_one_out(self._totals)
        # If many states have just that exposure, the share above it and the share from it on are both in doubt.
        above, from_it = (
            REACH * standard_error(leaving_one_out(np.bincount(groups, weights * chosen, self._groups)) / totals)
            for chosen in (exposures > estimate, exposures >= estimate)
        )
        high, low = level(1 - POTENTIAL - above - 1 / self._count), level(1 - POTENTIAL + from_it + 1 / self._count)
        return estimate, max(high - estimate, estimate - low) / REACH
