"""What each claim pays on each path, discounted."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing.arrays import Array, gauss_rule
from pricing.claims import Claims, Payments, Stream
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

    def on(self, integrals: Array, ends: list[Array]) -> Iterator[Payoff]:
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
        self._horizons = {role: until[order, None] for role, until in payments.alive.items()}
        # Nobody can fail to outlive today, so such a leg has no outcomes to count.
        latest = np.max([np.zeros(len(order)), *payments.alive.values()], axis=0)[order]
        self._at_risk = np.flatnonzero(np.maximum.reduceat(latest, self._firsts))

    def on(self, grid: Array, integrals: Array, ends: list[Array]) -> Payoff:
        values, paths = self._amounts, integrals.shape[1]
        if self._discounted:
            rows = integrals if integrals.strides[1] else integrals[:, :1]  # a fixed curve is one path, broadcast
            values = values * np.exp(-interpolate(grid, rows, self._paid))
        alive = np.ones((len(values), paths), dtype=bool)
        for role, until in self._horizons.items():
            alive &= ends[role] > until
        totals, counts = values * alive, alive.sum(axis=1)
        if len(self._legs) < len(values):
            totals = np.array([part.sum(axis=0) for part in np.split(totals, self._firsts[1:])])
        paid, lost = np.maximum.reduceat(counts, self._firsts), paths - np.minimum.reduceat(counts, self._firsts)
        return Payoff(self._legs, totals, np.array([paid, lost])[:, self._at_risk] if self._at_risk.size else None)


def _discount(grid: Array, integrals: Array, times: Array, paths: Array) -> Array:
    """Each path's discount factor at its own time."""
    cell, share = locate(grid, times)
    result: Array = np.exp(-integrals[cell, paths] * (1 - share) - integrals[cell + 1, paths] * share)
    return result


def _on_default(stream: Stream, grid: Array, integrals: Array, ends: list[Array]) -> tuple[Array, Array | None]:
    trigger, alive, paid = stream.terms
    times = ends[trigger or 0]
    due = times <= stream.amounts.end
    for role, delay in alive:
        due &= ends[role] > delay.after(times)
    paths = np.flatnonzero(due)
    values = np.zeros(len(times))
    values[paths] = stream.amounts.at(times[paths]) * _discount(grid, integrals, paid.after(times[paths]), paths)
    # The time of the default varies from path to path, so it is no fault if every path pays.
    return values, np.array([[len(paths)], [len(times)]])


def _flow(stream: Stream, grid: Array, integrals: Array, ends: list[Array]) -> tuple[Array, Array | None]:
    """Two Gauss nodes a cell. The grid has the amounts' own edges, and a flow has no delays."""
    paths = np.arange(integrals.shape[1])
    stops = np.full(len(paths), stream.amounts.end)
    for role, _ in stream.terms.alive:
        np.minimum(stops, ends[role], out=stops)
    last_cell, _ = locate(grid, stops)
    starts, widths = grid[last_cell], np.diff(grid)
    whole = np.arange(len(widths))[:, None] < last_cell
    values = np.zeros(len(paths))
    for node, weight in zip(*gauss_rule(2), strict=True):
        discounts = np.exp(-integrals[:-1] * (1 - node) - integrals[1:] * node)
        values += (weight * widths * stream.amounts.at(grid[:-1] + node * widths)) @ (discounts * whole)
        times = starts + node * (stops - starts)
        values += weight * (stops - starts) * stream.amounts.at(times) * _discount(grid, integrals, times, paths)
    return values, None
