"""What each claim pays on each path, discounted."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import Claims, Payments, Stream
from pricing.common.arrays import Array, gauss_rule
from pricing.engines.simulation.loss_paths import LossPath
from pricing.engines.simulation.sampling import interpolate, locate


class Payoff(NamedTuple):
    legs: Array
    values: Array  # [legs, paths]
    # For each leg, the paths that paid and those that lost something; None if no default bears on it.
    outcomes: Array | None


class Payoffs:
    def __init__(self, claims: Claims, grid: Array) -> None:
        self._grid = grid
        self._streams = claims.streams
        self._payments = [_SortedPayments(payments) for payments in claims.payments]
        self.longest = max((len(payments.paid) for payments in claims.payments), default=0)

    def on(self, integrals: Array, roles: list[LossPath]) -> Iterator[Payoff]:
        """`integrals` is R on the grid, and `roles` is when each role ends. Columns are paths."""
        for payments in self._payments:
            yield payments.on(self._grid, integrals, roles)
        for stream in self._streams:
            pay = _flow if stream.terms.trigger is None else _on_default
            values, outcomes = pay(stream, self._grid, integrals, roles)
            yield Payoff(np.array([stream.leg]), values[None], outcomes)


class _SortedPayments:
    """Payments in order of leg, worked out once for all chunks."""

    def __init__(self, payments: Payments) -> None:
        order = np.argsort(payments.legs, kind="stable")
        self._legs, self._firsts = np.unique(payments.legs[order], return_index=True)
        self._amounts = payments.amounts[order, None]
        self._paid = payments.paid[order]
        self._discounted = self._paid.any()
        self._horizons = {role: until[order] for role, until in payments.alive.items()}
        # Nobody can fail to outlive today, so such a leg has no outcomes to count.
        latest = np.max([np.zeros(len(order)), *payments.alive.values()], axis=0)[order]
        self._at_risk = np.flatnonzero(np.maximum.reduceat(latest, self._firsts))

    def on(self, grid: Array, integrals: Array, roles: list[LossPath]) -> Payoff:
        values = self._amounts
        paths = integrals.shape[1]
        if self._discounted:
            rows = integrals if integrals.strides[1] else integrals[:, :1]  # a fixed curve is one path, broadcast
            values = values * np.exp(-interpolate(grid, rows, self._paid))
        outstanding, untouched = np.ones((2, len(values), paths), dtype=bool)
        for role, until in self._horizons.items():
            outstanding = outstanding * (of_role := roles[role].outstanding(until))
            untouched &= (
                of_role
                if roles[role].is_all_or_nothing
                else roles[role].times.min(axis=0, initial=np.inf) > until[:, None]
            )
        totals = values * outstanding
        if len(self._legs) < len(values):
            totals = np.array([part.sum(axis=0) for part in np.split(totals, self._firsts[1:])])
        paid = np.maximum.reduceat((outstanding > 0).sum(axis=1), self._firsts)
        lost = paths - np.minimum.reduceat(untouched.sum(axis=1), self._firsts)
        return Payoff(self._legs, totals, np.array([paid, lost])[:, self._at_risk] if self._at_risk.size else None)


def _discount(grid: Array, integrals: Array, times: Array, paths: Array) -> Array:
    """Each path's discount factor at its own time."""
    cell, share = locate(grid, times)
    result: Array = np.exp(-integrals[cell, paths] * (1 - share) - integrals[cell + 1, paths] * share)
    return result


def _on_default(stream: Stream, grid: Array, integrals: Array, roles: list[LossPath]) -> tuple[Array, Array | None]:
    trigger, alive, paid = stream.terms
    paths, times, shares = roles[trigger or 0].events(stream.amounts.end, as_paid=True)
    for role, delay in alive:
        shares = shares * roles[role].outstanding_on(paths, delay.after(times))
    amounts = shares * stream.amounts.at(times) * _discount(grid, integrals, paid.after(times), paths)
    values = np.bincount(paths, amounts, integrals.shape[1]).astype(float)
    # The time of the default varies from path to path, so it is no fault if every path pays.
    return values, np.array([[len(np.unique(paths[shares > 0]))], [len(values)]])


def _flow(stream: Stream, grid: Array, integrals: Array, roles: list[LossPath]) -> tuple[Array, Array | None]:
    """Two Gauss nodes a cell. The grid has the amounts' own edges, and a flow has no delays."""
    count = integrals.shape[1]
    widths = np.diff(grid)
    rule = list(zip(*gauss_rule(2), strict=True))
    flowed = np.zeros((len(grid), count))
    for node, weight in rule:
        discounts = np.exp(-integrals[:-1] * (1 - node) - integrals[1:] * node)
        flowed[1:] += (weight * widths * stream.amounts.at(grid[:-1] + node * widths))[:, None] * discounts
    flowed.cumsum(axis=0, out=flowed)

    def up_to(stops: Array, paths: Array) -> Array:
        cell, _ = locate(grid, stops)
        total: Array = flowed[cell, paths]
        for node, weight in rule:
            times = grid[cell] + node * (stops - grid[cell])
            total += weight * (stops - grid[cell]) * stream.amounts.at(times) * _discount(grid, integrals, times, paths)
        return total

    # Each drop in a role stops that share of what the other roles have left; the rest flows to the end.
    end = stream.amounts.end
    loss_paths = [roles[role] for role, _ in stream.terms.alive]
    every = np.arange(count)
    last = np.full(count, end)
    values = up_to(last, every) * math.prod([loss_path.outstanding_on(every, last) for loss_path in loss_paths])
    for loss_path in loss_paths:
        paths, times, shares = loss_path.events(end)
        shares = shares * math.prod(
            [other.outstanding_on(paths, times) for other in loss_paths if other is not loss_path]
        )
        values += np.bincount(paths, shares * up_to(times, paths), count)
    return values, None
