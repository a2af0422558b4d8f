"""A firm's default intensity, as the list of what moves it:

    λ(t) = h(t)·m(t) + β·r(t) + s·(c(t) + h(t)·p(t))

h is the base intensity, r the short rate, and c and p the sums of the plain and the proportional links that are on. m
is 1 unless spreads move. It keeps the firm's own survival curve, so most prices do not see it, and it is kept with the
network.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from pricing.inputs.steps import Steps

TYPICAL_RATE = 0.05  # stands in for r where only a size is wanted


class Intensity(NamedTuple):
    """The first two fields are parameters, which an engine takes in rows. All others belong to its `shape`."""

    base: Steps  # h, per year
    contagion_loading: float = 1.0  # s
    rate_loading: float = 0.0  # β

    @property
    def shape(self) -> Hashable:
        """Equal for intensities that differ in their parameters alone."""
        return self.base.knots, *self[2:]

    @property
    def largest_base(self) -> float:
        return max(map(abs, self.base.values))

    @property
    def typical_size(self) -> float:
        """About the most that it reaches before any default, per year."""
        return self.largest_base + TYPICAL_RATE * abs(self.rate_loading)

    def with_base(self, values: Sequence[float]) -> "Intensity":
        """With other values on the same knots."""
        return Intensity(Steps(tuple(values), self.base.knots), *self[1:])

    def is_close_to(self, other: "Intensity", tolerance: float) -> bool:
        """Whether the two are the same, but for so much in their base values."""
        if self.shape != other.shape or self.contagion_loading != other.contagion_loading:
            return False
        return all(abs(one - two) < tolerance for one, two in zip(self.base.values, other.base.values, strict=True))
