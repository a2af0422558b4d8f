"""Amounts that depend on time, such as accrued premium or the balance of a loan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricing.common.arrays import Array, decayed_span
from pricing.inputs.steps import Steps


@dataclass(frozen=True, eq=False)
class Profile:
    """An amount that depends on time. At u years into piece k it is

    levels[k] + slopes[k]·(exp(growth·u) − 1)/growth, which is a straight line when growth is 0.
    """

    edges: Array  # rising from 0
    levels: Array
    slopes: Array
    growth: float = 0.0

    @staticmethod
    def flat(end: float, level: float = 1.0) -> "Profile":
        return Profile(np.array([0.0, end]), np.array([level]), np.zeros(1))

    @staticmethod
    def from_start(edges: Array, levels: Array, slopes: Array) -> "Profile":
        """As given, and nothing before the first edge."""
        if edges[0] == 0:
            return Profile(edges, levels, slopes)
        return Profile(np.append(0, edges), np.append(0, levels), np.append(0, slopes))

    @property
    def end(self) -> float:
        return float(self.edges[-1])

    @property
    def _at_ends(self) -> Array:
        return np.asarray(self.levels + self.slopes * decayed_span(-self.growth, np.diff(self.edges)))

    @property
    def largest(self) -> float:
        """In size."""
        return float(max(np.abs(self.levels).max(), np.abs(self._at_ends).max()))

    @property
    def jumps(self) -> Array:
        """At the end of each piece, where the last falls to 0."""
        return np.append(self.levels[1:], 0) - self._at_ends

    def _locate(self, times: Array) -> tuple[Array, Array]:
        piece = self.edges[1:-1].searchsorted(times, side="right")
        return piece, times - self.edges[piece]

    def at(self, times: Array) -> Array:
        """The amount at each time, and 0 past the end."""
        piece, into = self._locate(np.minimum(times, self.end))
        amounts = self.levels[piece] + self.slopes[piece] * decayed_span(-self.growth, into)
        return np.where(times <= self.end, amounts, 0)

    def split(self, knots: Sequence[float], end: float) -> "Profile":
        """The same amounts up to `end`, with new pieces starting at `knots`."""
        starts = np.union1d(self.edges[:-1], knots)
        starts = starts[starts < end]
        piece, into = self._locate(starts)
        slopes = self.slopes[piece] * np.exp(self.growth * into)
        return Profile(np.append(starts, end), self.at(starts), slopes, self.growth)

    def times(self, share: Steps, end: float) -> "Profile":
        """A stepped share of the amounts, up to `end`."""
        if not share.knots and end == self.end:
            return self.scaled(share.values[0])
        pieces = self.split(share.knots, end)
        return pieces.scaled(share.at((pieces.edges[:-1] + pieces.edges[1:]) / 2))

    def scaled(self, factors: Array | float) -> "Profile":
        return replace(self, levels=self.levels * factors, slopes=self.slopes * factors)
