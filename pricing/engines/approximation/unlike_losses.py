"""A tranche whose names lose unlike amounts, ℓ_i each.

Given k defaults, the loss is taken as normal, with the mean and variance of a draw of fixed size (Hájek 1964):

    L_k = Σ ℓ_i·(1 − a_ik),   σ_k² = Σ v_ik·(ℓ_i − Σ v·ℓ / Σ v)²,   v = a(1 − a)

and the amount recovered likewise. What is left of the tranche, O_k, is that at the means, and for each edge of the
tranche the time value of an option struck there (Bachelier 1900). It is found at each end of a cell, with a straight
line between. The tranche's expectation is Σ p_k·O_k, and its density is the rate at which that falls.

Each function also gives its `back`, as march.py explains.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from pricing.common.arrays import Array, gauss_rule
from pricing.credit.roles import Role
from pricing.engines.approximation.count_law import NODES, TINY, of_next_level
from pricing.engines.approximation.march import Cell, Edge

LOSS, RECOVERY = 0, 1  # the rows of a member's amounts
LEAST_VARIANCE = 1e-24  # keeps a distance in standard deviations finite where the names are alike
# Of `unevenness`. Past it one name's loss can be a large part of the whole, which is then far from normal.
MOST_UNEVEN = 0.3
# Of a tranche's expected loss. `make accuracy` gives the errors on either side of it.
MOST_TIME_VALUE = 0.01


def unevenness(role: Role, counts: Array) -> float:
    """The standard deviation of a member's loss, over its mean."""
    losses = np.repeat([weight.loss for weight in role.weights], counts.astype(int))
    return float(losses.std() / (losses.mean() + TINY))


class UnlikeLosses:
    def __init__(self, role: Role, counts: Array) -> None:
        assert role.tranche
        self._tranche = tranche = role.tranche
        self._counts = counts
        self._amounts = np.transpose(role.weights)  # [loss and recovery, firms], for one member
        # If the least losses come first, the tranche lasts longest.
        least = np.sort(np.repeat(role.weights, counts.astype(int), axis=0), axis=0).cumsum(axis=0)
        self.last_level = int(np.count_nonzero(tranche.outstanding(*least.T)))  # at which any can be left
        per_unit = 1 / (tranche.detachment - tranche.attachment)
        options = [(LOSS, tranche.attachment - tranche.lost, -1), (LOSS, tranche.detachment - tranche.lost, 1)]
        if not tranche.counts_loss:
            room = 1 - tranche.recovered
            options += [(RECOVERY, room - tranche.detachment, -1), (RECOVERY, room - tranche.attachment, 1)]
        # Each with what it is on, its strike and its weight. One that is sure to be in or out has no time value.
        self._options = [(on, strike, sign * per_unit) for on, strike, sign in options if 0 < strike < least[-1, on]]

    def _left(self, shares: Array) -> tuple[Array, Callable[[Array], Array]]:
        """O, as [levels]."""
        means = self._amounts * self._counts @ (1 - shares)  # [loss and recovery, levels]
        spreads = self._counts[:, None] * shares * (1 - shares)
        squares = (self._amounts[:, :, None] - (self._amounts @ spreads / (spreads.sum(axis=0) + TINY))[:, None]) ** 2
        deviations = np.sqrt((squares * spreads).sum(axis=1) + LEAST_VARIANCE)
        left, by_mean, by_variance = self._tranche.outstanding(*means), self._tranche.slopes(*means), 0 * means
        for on, strike, weight in self._options:
            distance = np.abs(means[on] - strike) / deviations[on]
            density, tail = np.exp(-(distance**2) / 2) / math.sqrt(2 * math.pi), ndtr(-distance)
            left += weight * deviations[on] * (density - distance * tail)
            by_mean[on] += weight * np.where(means[on] > strike, -tail, tail)
            by_variance[on] += weight * density / (2 * deviations[on])
        is_open = np.arange(shares.shape[1]) <= self.last_level

        def back(d_left: Array) -> Array:
            d_spreads = (squares * by_variance[:, None]).sum(axis=0)
            by_share = d_spreads * (1 - 2 * shares) - self._amounts.T @ by_mean
            d_shares: Array = self._counts[:, None] * by_share * (d_left * is_open)
            return d_shares

        return left * is_open, back

    def is_rough(self, edge: Edge) -> bool:
        """Whether much of the loss until then is time value, which rests on the normal law."""
        left, _ = self._left(edge.shares)
        at_means = self._tranche.outstanding(*self._amounts * self._counts @ (1 - edge.shares))
        return bool(np.abs(left - at_means) @ edge.law > MOST_TIME_VALUE * (left[0] - left) @ edge.law + TINY)

    def curve(
        self, is_density: bool, first_shares: Array, cell: Cell, width: float
    ) -> tuple[Array, Callable[[Array, Cell], Array]]:
        """[nodes]. `back` adds to the gradient to the cell, and gives that to the first shares."""
        (first, first_back), (last, last_back) = self._left(first_shares), self._left(cell.end.shares)
        along = gauss_rule(NODES)[0][:, None]
        left = first + along * (last - first)  # [nodes, levels]
        totals = self._counts @ cell.rates
        drops = left - of_next_level(left)
        by_level = totals * drops - (last - first) / width if is_density else left

        def back(d_curve: Array, d_cell: Cell) -> Array:
            d_cell.laws[:] += d_curve[:, None] * by_level
            d_left = d_by_level = d_curve[:, None] * cell.laws
            d_change = np.zeros_like(first)  # of last − first
            if is_density:
                d_cell.rates[:] += np.outer(self._counts, (d_by_level * drops).sum(axis=0))
                d_left = np.diff(d_by_level * totals, axis=1, prepend=0)
                d_change -= d_by_level.sum(axis=0) / width
            d_change += (along * d_left).sum(axis=0)
            d_cell.end.shares[:] += last_back(d_change)
            return first_back(d_left.sum(axis=0) - d_change)

        return (cell.laws * by_level).sum(axis=1), back
