"""What some covers pay, as functions of time and of the count of defaults k. Amounts are discounted to today.

Any cover is worth the coupons still to come if nobody else defaults, plus the mean of what later defaults gain:

    V(t) = coupons(t, k) + E Σ over the defaults after t of gain(τ, k),   gain(τ, k) = stake(τ, k) − stake(τ, k + 1)

A default gains its protection, and loses the coupons that it stops. With the premium that has accrued, those two make a
gain that is nearly smooth. So the second term, which needs a model, needs none of the coupons' dates.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import SAME_TIME, Claims, Payments, Stream
from pricing.common.arrays import Array, sparse_matrix
from pricing.common.monitor import checked_often
from pricing.engines.later_values.decomposition import Cover, as_payments
from pricing.engines.later_values.forecasts import RatesOnGrid


class _Curves(NamedTuple):
    """One claim's part on one leg, per unit of what it hangs on. The integrals run from today."""

    leg: int
    roles: tuple[int, ...]
    is_triggered: bool
    by_time: Array  # [4, grid]: coupons, their integral, the stake, and its integral


def _still_to_come(times: Array, worths: Array, grid: Array) -> Array:
    """[2, grid]: the sum of the worths whose time has not passed, and its integral."""
    passed = grid.searchsorted(times - SAME_TIME)
    gone, integrals = (np.bincount(passed, one, len(grid) + 1).cumsum() for one in (worths, worths * times))
    to_come = gone[-1] - gone[:-1]
    return np.array([to_come, integrals[:-1] + to_come * grid])


def _of_payments(claim: Payments, rates: RatesOnGrid) -> Iterator[_Curves]:
    horizons = next(iter(claim.alive.values()), claim.leaves_at)
    discounted = claim.amounts * rates.discounts_at(claim.paid)
    for leg in np.unique(claim.legs).tolist():
        worths = discounted * (claim.legs == leg)
        unpaid, at_risk = (_still_to_come(times, worths, rates.grid) for times in (claim.leaves_at, horizons))
        yield _Curves(leg, tuple(claim.alive), False, np.vstack((unpaid, -at_risk)))


def _of_protection(stream: Stream, trigger: int, rates: RatesOnGrid) -> _Curves:
    grid = rates.grid
    pieces = as_payments(stream, grid)
    worths = pieces.amounts * rates.discounts_at(pieces.paid)
    by_time = np.zeros((4, len(grid)))
    by_time[2] = stream.amounts.at(grid + SAME_TIME) * rates.discounts
    by_time[3] = np.bincount(grid.searchsorted(pieces.paid), worths, len(grid) + 1)[:-1].cumsum()
    return _Curves(stream.leg, (trigger,), True, by_time)


def _curves(claims: Claims, rates: RatesOnGrid) -> list[_Curves]:
    curves = [one for claim in claims.payments for one in _of_payments(claim, rates)]
    for stream in claims.streams:
        if (trigger := stream.terms.trigger) is None:
            curves += _of_payments(as_payments(stream, rates.grid), rates)
        else:
            curves.append(_of_protection(stream, trigger, rates))
    return curves


class CashFlows:
    """Arrays are [grid, columns, counts of defaults]. A column is the sum of some covers."""

    def __init__(self, covers: Sequence[Cover], columns: Array, counts: int, rates: RatesOnGrid) -> None:
        """`columns` has that of each cover."""
        self._grid = rates.grid
        curves: list[_Curves] = []
        numbers: dict[bytes, range] = {}
        entries = [np.empty((3, 0))]
        for cover, column in zip(checked_often(covers, 20), columns.tolist(), strict=True):
            if (key := cover.claims.key) not in numbers:
                first = len(curves)
                curves += _curves(cover.claims, rates)
                numbers[key] = range(first, len(curves))
            for number in numbers[key]:
                leg, roles, is_triggered, _ = curves[number]
                shares = np.full(counts, cover.weights[leg] * (cover.severities[roles[0]] if is_triggered else 1))
                for role in roles:
                    shares *= cover.outstanding[role][:counts]
                entries.append(np.array([shares, column * counts + np.arange(counts), np.full(counts, number)]))
        shape = int(columns.max()) + 1, counts
        shares, rows, sources = np.hstack(entries)
        by_curve = np.reshape([one.by_time for one in curves], (len(curves), 4 * len(self._grid)))
        sums = sparse_matrix(shares, rows, sources, (shape[0] * counts, len(curves))) @ by_curve
        self.coupons, self._coupon_integrals, self._stakes, self._stake_integrals = sums.T.reshape(4, -1, *shape)
        self.stakes_by_cell = np.diff(self._stake_integrals, axis=0) / np.diff(self._grid)[:, None, None]

    def stakes(self, start: int, end: int) -> Array:
        """[columns, counts]: the mean between two places on the grid, or if they are one, just after it."""
        if start == end:
            return np.asarray(self._stakes[start])
        years = self._grid[end] - self._grid[start]
        return np.asarray((self._stake_integrals[end] - self._stake_integrals[start]) / years)

    def stakes_in(self, cells: Array, counts: Array | int = 0) -> Array:
        """[columns, paths], in each path's own cell and at its own count."""
        return np.asarray(self.stakes_by_cell[cells, :, counts].T)

    def mean_coupons(self, start: int, end: int) -> Array:
        years = self._grid[end] - self._grid[start]
        return np.asarray((self._coupon_integrals[end] - self._coupon_integrals[start]) / years)
