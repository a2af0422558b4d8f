"""What an exposure engine is asked, and what it answers."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pricing.answers.accuracy import Accuracy
from pricing.common.arrays import Array
from pricing.common.errors import Notice
from pricing.engines.problem import Problem, Weighted
from pricing.exposure.collateral import NO_CSA, Csa

POTENTIAL = 0.95
ROUNDING = 1e-12  # of the gross notional; a value no larger is no exposure


class NettingSet(NamedTuple):
    """A trade's value to us is its holding's legs times its `weights`."""

    problem: Problem
    weights: tuple[Array, ...]
    parties: tuple[int, ...]  # the counterparty, and then ourselves if we can default
    csa: Csa = NO_CSA
    times: tuple[float, ...] = ()  # of the profile
    wants_shares: bool = False

    @property
    def trades(self) -> list[Weighted]:
        return [Weighted(*pair) for pair in zip(self.problem.holdings, self.weights, strict=True)]

    @property
    def rounding(self) -> float:
        return ROUNDING * sum(float(np.abs(weights).max()) for weights in self.weights)

    def mirrored(self) -> "NettingSet":
        """As the counterparty sees it."""
        weights = tuple([-weights for weights in self.weights])
        return self._replace(weights=weights, parties=self.parties[::-1], csa=self.csa.mirrored())


class ExposureProfile(NamedTuple):
    """Each is [times, replicates], and is given that both parties are alive."""

    expected: Array
    potential: Array
    at_default: Array
    negative: Array


class Exposure(NamedTuple):
    """Discounted, and before any recovery. Each figure has a last axis of replicates."""

    losses: Array  # by party: what it owes beyond its collateral, if it is the first to default
    shares: Array  # by trade: its part in the first of those
    profile: ExposureProfile
    notices: Sequence[Notice] = ()


class ExposureEngine(Protocol):
    @property
    def accuracy(self) -> Accuracy: ...

    def cost(self, netting_set: NettingSet, variations: int = 0) -> float:
        """Seconds, with so many moved sets."""

    def exposure(self, netting_set: NettingSet) -> Exposure: ...

    def changes(self, unmoved: NettingSet, moved: Sequence[NettingSet], are_bumps: bool) -> Array:
        """[moved, parties, replicates]: in the losses. Bumps keep the firms, and change their numbers a little."""

    def closed_out(self, netting_set: NettingSet) -> Array:
        """[replicates]: the loss if the counterparty defaults now."""


def quantile(values: Array, weights: Array, level: float = POTENTIAL) -> float:
    """The lowest value at or below which that share of the weight lies."""
    order = np.argsort(values)
    return float(sorted_quantiles(values[order], weights[order], level))


def sorted_quantiles(values: Array, weights: Array, levels: Array | float) -> Array:
    """The same for values in rising order."""
    reached = weights.cumsum()
    result: Array = values[np.minimum(reached.searchsorted(levels * reached[-1]), len(values) - 1)]
    return result
