"""What each claim pays on each path, discounted."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import Claims, Payments, Stream
from pricing.common.arrays import Array, gauss_rule
from pricing.engines.simulation.endings import Ending
from pricing.engines.simulation.sampling import interpolate, locate


class Payoff(NamedTuple):
    legs: Array
    values: Array  # [legs, paths]
    # For each leg, the paths that paid and those that lost something; None if no default bears on it.
    outcomes: Array | None


class Payoffs:
    def __init__(self, claims: Claims, grid: Array) -> None:
        self._grid, self._streams = grid, claims.streams
        self._payments = [_SortedPayments(payments) for payments in claims.payments]
        self.longest = max((len(payments.paid) for payments in claims.payments), default=0)

    def on(self, integrals: Array, ends: list[Ending]) -> Iterator[Payoff]:
        """`integrals` is R on the grid, and `ends` is when each role ends. Columns are paths."""
        for payments in self._payments:
            yield payments.on(self._grid, integrals, ends)
        for stream in self._streams:
            pay = _flow if stream.terms.trigger is None else _on_default
            values, outcomes = pay(stream, self._grid, integrals, ends)
            yield Payoff(np.array([stream.leg]), values[None], outcomes)


class _SortedPayments:
    """Payments in order of leg, worked out once for all chunks."""

    def __init__(self, payments: Payments) -> None:
        order = np.argsort(payments.legs, kind="stable")
        self._legs, self._firsts = np.unique(payments.legs[order], return_index=True)
        self._amounts, self._paid = payments.amounts[order, None], payments.paid[order]
        self._discounted = self._paid.any()
        self._horizons = {role: until[order] for role, until in payments.alive.items()}
        # Nobody can fail to outlive today, so such a leg has no outcomes to count.
        latest = np.max([np.zeros(len(order)), *payments.alive.values()], axis=0)[order]
        self._at_risk = np.flatnonzero(np.maximum.reduceat(latest, self._firsts))

    def on(self, grid: Array, integrals: Array, ends: list[Ending]) -> Payoff:
        values, paths = self._amounts, integrals.shape[1]
        if self._discounted:
            rows = integrals if integrals.strides[1] else integrals[:, :1]  # a fixed curve is one path, broadcast
            values = values * np.exp(-interpolate(grid, rows, self._paid))
        left, untouched = np.ones((2, len(values), paths), dtype=bool)
        for role, until in self._horizons.items():
            left = left * (own := ends[role].left(until))
            untouched &= (
                own if ends[role].is_all_or_nothing else ends[role].times.min(axis=0, initial=np.inf) > until[:, None]
            )
        totals = values * left
        if len(self._legs) < len(values):
            totals = np.array([part.sum(axis=0) for part in np.split(totals, self._firsts[1:])])
        paid = np.maximum.reduceat((left > 0).sum(axis=1), self._firsts)
        lost = paths - np.minimum.reduceat(untouched.sum(axis=1), self._firsts)
        return Payoff(self._legs, totals, np.array([paid, lost])[:, self._at_risk] if self._at_risk.size else None)


def _discount(grid: Array, integrals: Array, times: Array, paths: Array) -> Array:
    """Each path's discount factor at its own time."""
    cell, share = locate(grid, times)
    result: Array = np.exp(-integrals[cell, paths] * (1 - share) - integrals[cell + 1, paths] * share)
    return result


def _on_default(stream: Stream, grid: Array, integrals: Array, ends: list[Ending]) -> tuple[Array, Array | None]:
    trigger, alive, paid = stream.terms
    paths, times, shares = ends[trigger or 0].events(stream.amounts.end, as_paid=True)
    for role, delay in alive:
        shares = shares * ends[role].left_on(paths, delay.after(times))
    amounts = shares * stream.amounts.at(times) * _discount(grid, integrals, paid.after(times), paths)
    values = np.bincount(paths, amounts, integrals.shape[1]).astype(float)
    # The time of the default varies from path to path, so it is no fault if every path pays.
    return values, np.array([[len(np.unique(paths[shares > 0]))], [len(values)]])


def _flow(stream: Stream, grid: Array, integrals: Array, ends: list[Ending]) -> tuple[Array, Array | None]:
    """Two Gauss nodes a cell. The grid has the amounts' own edges, and a flow has no delays."""
    count, widths, rule = integrals.shape[1], np.diff(grid), list(zip(*gauss_rule(2), strict=True))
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
    end, endings = stream.amounts.end, [ends[role] for role, _ in stream.terms.alive]
    every, last = np.arange(count), np.full(count, end)
    values = up_to(last, every) * math.prod([ending.left_on(every, last) for ending in endings])
    for ending in endings:
        paths, times, shares = ending.events(end)
        shares = shares * math.prod([other.left_on(paths, times) for other in endings if other is not ending])
        values += np.bincount(paths, shares * up_to(times, paths), count)
    return values, None
