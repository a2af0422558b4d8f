"""How close an engine's figures are to the model's."""

from collections.abc import Iterable
from typing import NamedTuple


class Accuracy(NamedTuple):
    """A rougher one compares as greater."""

    tolerance: float  # as a spread: how closely a fit on this engine should reprice its quotes
    label: str  # an answer's `engine`
    is_sampled: bool = False  # whether figures come with jackknife replicates
    share_of_noise: float = 0.0  # a fit may also stop at a miss of this share of its standard error
    # Below 1, a firm is bumped by this share of a basis point, and refitted to first order with no call to the engine.
    share_of_bump: float = 1.0


EXACT = Accuracy(1e-12, "exact")
APPROXIMATE = Accuracy(1e-10, "approximation", share_of_bump=0.001)
# A hundredth of a basis point is a small part of a simulated fit's own noise.
SAMPLED = Accuracy(1e-6, "simulation", is_sampled=True)
# A miss of a quarter of the noise adds 3% to the error. On a hundred names, closing it would double the time.
QUICKLY_SAMPLED = SAMPLED._replace(share_of_noise=0.25)


def roughest(accuracies: Iterable[Accuracy]) -> Accuracy:
    """That of an answer which is made of several parts."""
    return max(accuracies, default=EXACT)
