"""A tranche as a function of its portfolio's loss L and recoveries B, both as shares of the portfolio.

lost        = clip(L − A, 0, D − A) / (D − A)
outstanding = max(min(D, 1 − B) − max(A, L), 0) / (D − A)
"""

from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array

ROUNDING = 1e-14  # of sums of weights; a tranche with less left is gone


class Portfolio(NamedTuple):
    """The living references in order of name, and what the defaulted ones have settled."""

    firms: tuple[str, ...]
    shares: tuple[float, ...]  # of the portfolio at inception; a pool's is that of all its members
    recoveries: tuple[float, ...]
    lost: float = 0.0
    recovered: float = 0.0

    @property
    def largest_loss(self) -> float:
        """Once every reference has defaulted."""
        return self.lost + sum(
            share * (1 - recovery) for share, recovery in zip(self.shares, self.recoveries, strict=True)
        )


class Tranche(NamedTuple):
    attachment: float
    detachment: float
    lost: float  # L today
    recovered: float  # B today
    last_loss: float  # L once every reference has defaulted
    counts_loss: bool  # whether what is left is the loss that can still come, or else the notional outstanding

    def loss_at(self, portfolio_loss: float | Array) -> Array:
        width = self.detachment - self.attachment
        result: Array = np.minimum(np.maximum(portfolio_loss - self.attachment, 0), width) / width
        return result

    @property
    def largest_loss(self) -> float:
        return float(self.loss_at(self.last_loss))

    @property
    def is_whole(self) -> bool:
        return (self.attachment, self.detachment) == (0, 1)

    def outstanding(self, further_loss: float | Array, further_recovery: float | Array) -> Array:
        """Per unit of the tranche's notional at inception, after more defaults."""
        loss = self.lost + further_loss
        if self.counts_loss:
            outstanding = self.largest_loss - self.loss_at(loss)
        else:
            top = np.minimum(self.detachment, 1 - self.recovered - further_recovery)
            outstanding = (top - np.maximum(self.attachment, loss)) / (self.detachment - self.attachment)
        return np.where(outstanding > ROUNDING, outstanding, 0.0)

    def slopes(self, further_loss: Array, further_recovery: Array) -> Array:
        """Of `outstanding` to each of its two arguments, along a new first axis."""
        is_left = self.outstanding(further_loss, further_recovery) > 0
        by_loss = self.lost + further_loss > self.attachment
        by_recovery = (1 - self.recovered - further_recovery < self.detachment) & (not self.counts_loss)
        result: Array = np.array([by_loss, by_recovery]) * is_left / (self.attachment - self.detachment)
        return result
