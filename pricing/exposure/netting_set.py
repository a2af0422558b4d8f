"""A netting set, and what is found of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.errors import Notice
from pricing.engines.later import NOW, LaterProblem, Outcome
from pricing.engines.problem import Problem
from pricing.exposure.collateral import NO_CSA, Csa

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
    def notionals(self) -> Array:
        return np.array([np.abs(weights).max() for weights in self.weights])

    def close_out(self, failed: int | None) -> Outcome:
        """After one party's default, or as if there had been one that changed nothing."""
        return Outcome(failed, waits=bool(self.csa.margin_period))

    @property
    def later(self) -> LaterProblem:
        """What it asks of an engine."""
        outcomes = [self.close_out(party) for party in range(len(self.parties))]
        outcomes += [self.close_out(None)] if self.times else []
        outcomes += [NOW] if self.csa.is_posted else []
        return LaterProblem(
            self.problem,
            self.weights,
            self.parties,
            self.times,
            tuple(dict.fromkeys(outcomes)),
            self.csa.margin_period,
            spans_time=True,
            by_trade=self.wants_shares,
        )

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
    undiscounted_expected: Array
    undiscounted_potential: Array


class Exposure(NamedTuple):
    """Discounted, and before any recovery. Each figure has a last axis of replicates."""

    losses: Array  # by party: what it owes beyond its collateral, if it is the first to default
    shares: Array  # by trade: its part in the first of those
    profile: ExposureProfile
    notices: Sequence[Notice] = ()
