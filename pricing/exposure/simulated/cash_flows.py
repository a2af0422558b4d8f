"""What each trade goes on to pay on each path, after that path's own time. Amounts are discounted to today."""

from typing import NamedTuple

import numpy as np

from pricing.claims.claims import Claims, Payments, Stream
from pricing.common.arrays import Array
from pricing.engines.simulation.loss_paths import LossPath
from pricing.engines.simulation.sampling import interpolate, locate


class Discounts:
    def __init__(self, grid: Array, integrals: Array) -> None:
        self.grid, self.is_known = grid, not integrals.strides[1]  # a fixed curve is one path, broadcast
        self._integrals = integrals[:, :1] if self.is_known else integrals

    def at(self, times: Array) -> Array:
        """[times, paths], or a single column for all paths."""
        return np.exp(-interpolate(self.grid, self._integrals, times))

    def on(self, paths: Array, times: Array) -> Array:
        cell, share = locate(self.grid, times)
        paths = np.zeros_like(paths) if self.is_known else paths
        result: Array = np.exp(-self._integrals[cell, paths] * (1 - share) - self._integrals[cell + 1, paths] * share)
        return result


class _Tail:
    """The payments of one claim, or a flow cut into the grid's cells: their sum from any point on."""

    def __init__(self, claim: Payments | Stream, discounts: Discounts, now: Array) -> None:
        if isinstance(claim, Payments):
            self.leg = int(claim.legs[0])
            self.role = next(iter(claim.alive), None)
            self._paid = claim.paid
            amounts = claim.amounts
            self._settled = claim.paid if self.role is None else claim.alive[self.role]
            worth = amounts[:, None] * discounts.at(self._paid)
        else:
            self.leg = claim.leg
            self.role = next((role for role, _ in claim.terms.alive), None)
            edges = np.union1d(discounts.grid[discounts.grid < claim.amounts.end], claim.amounts.edges)
            middles = (edges[1:] + edges[:-1]) / 2
            self._paid = self._settled = edges[1:]
            amounts = claim.amounts.at(middles) * np.diff(edges)
            worth = amounts[:, None] * discounts.at(middles)
        self._flows = isinstance(claim, Stream)
        self._is_known = discounts.is_known
        self._sums = np.vstack((worth[::-1].cumsum(axis=0)[::-1], np.zeros((2, worth.shape[1]))))
        self._next = self._paid.searchsorted(now + 1e-12, side="right")
        every = np.arange(len(now))
        self._now = now
        self.whole = self.lost(every, now, self._next)
        # What the trade has earned and not yet paid. Taking it out leaves a value without saw teeth.
        lengths = np.diff(self._settled, prepend=2 * self._settled[0] - self._settled[1] if len(amounts) > 1 else 0)
        coming = np.minimum(self._next, len(amounts) - 1)
        earned = (1 - (self._settled[coming] - now) / np.maximum(lengths[coming], 1e-9)).clip(0, 1) * (
            self._next < len(amounts)
        )
        self.earned = np.zeros(len(now)) if self._flows else earned * amounts[coming] * discounts.on(every, now)

    def lost(self, paths: Array, times: Array, first: Array | None = None) -> Array:
        """Of what is still to be paid, the part that a default at each time stops."""
        columns = np.zeros_like(paths) if self._is_known else paths
        if self._flows:
            place = np.interp(
                np.maximum(times, self._now[paths]), np.append(0, self._paid), np.arange(len(self._paid) + 1)
            )
            cell = place.astype(np.intp)
            between: Array = self._sums[cell, columns] * (cell + 1 - place) + self._sums[cell + 1, columns] * (
                place - cell
            )
            return between
        first = np.maximum(self._settled.searchsorted(times), self._next[paths]) if first is None else first
        result: Array = self._sums[first, columns]
        return result


class Flows(NamedTuple):
    """Each is [legs, paths]."""

    paid: Array
    owed: Array  # the part that is as good as known already


class Remaining:
    """For all trades on one set of claims."""

    def __init__(self, claims: Claims, discounts: Discounts, usual: Discounts, now: Array) -> None:
        """`usual` is the mean discount curve."""
        self._discounts = discounts
        self._usual = usual
        self._now = now
        self._on_default = [stream for stream in claims.streams if stream.terms.trigger is not None]
        regular: list[Payments | Stream] = [
            *claims.payments,
            *[stream for stream in claims.streams if stream.terms.trigger is None],
        ]
        self._tails = [_Tail(claim, discounts, now) for claim in regular]
        every = np.arange(len(now))
        self._carry = discounts.on(every, now) / usual.on(every, now)
        self._certain = np.zeros((claims.legs, len(now)))
        for claim, tail in zip(regular, self._tails, strict=True):
            if tail.role is None:
                self._certain[tail.leg] += self._carry * _Tail(claim, usual, now).whole

    def flows(self, loss_paths: list[LossPath], outstanding: list[Array]) -> Flows:
        """`outstanding` is what is left of each role at each path's own time."""
        count = len(self._now)
        paid = np.zeros_like(self._certain)
        owed = self._certain.copy()
        events = [loss_path.events(float(self._discounts.grid[-1])) for loss_path in loss_paths]
        for tail in self._tails:
            if tail.role is None:
                paid[tail.leg] += tail.whole
                continue
            loss_path = loss_paths[tail.role]
            paths, times, drops = events[tail.role]
            paid[tail.leg] += loss_path.start * tail.whole
            paid[tail.leg] -= np.bincount(paths, drops * tail.lost(paths, times), count)
            owed[tail.leg] += outstanding[tail.role] * tail.earned
        for stream in self._on_default:
            paths, times, drops = loss_paths[stream.terms.trigger or 0].events(stream.amounts.end, as_paid=True)
            due = stream.terms.paid.after(times)
            now = self._now[paths]
            amounts = drops * stream.amounts.at(times) * (due > now)
            paid[stream.leg] += np.bincount(paths, amounts * self._discounts.on(paths, due), count)
            if any(stream.terms.paid):
                owed[stream.leg] += self._carry * np.bincount(
                    paths, amounts * (times <= now) * self._usual.on(paths, due), count
                )
        return Flows(paid, owed)
