"""How close an engine's figures are to the model's."""

from collections.abc import Iterable
from typing import NamedTuple


class Accuracy(NamedTuple):
    """A rougher one compares as greater."""

    tolerance: float  # as a spread: how closely a fit on this engine should reprice its quotes
    label: str  # an answer's `engine`
    is_sampled: bool = False  # whether figures come with jackknife replicates


EXACT = Accuracy(1e-12, "exact")
APPROXIMATE = Accuracy(1e-10, "approximation")
# A hundredth of a basis point is a small part of a simulated fit's own noise.
SAMPLED = Accuracy(1e-6, "simulation", is_sampled=True)


def roughest(accuracies: Iterable[Accuracy]) -> Accuracy:
    """That of an answer which is made of several parts."""
    return max(accuracies, default=EXACT)
