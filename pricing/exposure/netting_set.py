"""What an exposure engine is asked, and what it answers."""

from typing import NamedTuple, Protocol

import numpy as np

from pricing.answers.accuracy import Accuracy
from pricing.common.arrays import Array
from pricing.engines.problem import Problem

POTENTIAL = 0.95


class NettingSet(NamedTuple):
    """A trade's value to us is its holding's legs times its `weights`."""

    problem: Problem
    weights: tuple[Array, ...]
    parties: tuple[int, ...]  # the counterparty, and then ourselves if we can default
    threshold: float | None = None  # None without collateral
    times: tuple[float, ...] = ()  # of the profile
    wants_shares: bool = False


class Exposure(NamedTuple):
    """Discounted, and before any recovery. Each figure has a last axis of replicates."""

    losses: Array  # by party: what the other is owed beyond collateral, if this one is first to default
    shares: Array  # by trade: its part in the first of those
    profile: Array  # [3, times]: expected, potential and at default


class ExposureEngine(Protocol):
    @property
    def accuracy(self) -> Accuracy: ...

    def cost(self, netting_set: NettingSet) -> float:
        """Seconds."""

    def exposure(self, netting_set: NettingSet) -> Exposure: ...


def collateral(values: Array, thresholds: Array | float | None) -> Array:
    """What we hold, or have posted if it is negative."""
    return np.zeros_like(values) if thresholds is None else values - values.clip(-thresholds, thresholds)


def quantile(values: Array, weights: Array, level: float = POTENTIAL) -> float:
    """The lowest value at or below which that share of the weight lies."""
    order = np.argsort(values)
    reached = weights[order].cumsum()
    return float(values[order[min(reached.searchsorted(level * reached[-1]), len(order) - 1)]])
