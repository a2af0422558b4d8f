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


def payoffs(claims: Claims, grid: Array, integrals: Array, ends: list[Array]) -> Iterator[Payoff]:
    """`integrals` is R on the grid, and `ends` is when each role ends. Columns are paths."""
    for payments in claims.payments:
        yield _payments(payments, grid, integrals, ends)
    for stream in claims.streams:
        pay = _flow if stream.terms.trigger is None else _on_default
        values, outcomes = pay(stream, grid, integrals, ends)
        yield Payoff(np.array([stream.leg]), values[None], outcomes)


def _payments(payments: Payments, grid: Array, integrals: Array, ends: list[Array]) -> Payoff:
    order = np.argsort(payments.legs, kind="stable")
    legs, firsts = np.unique(payments.legs[order], return_index=True)
    paid = payments.paid[order]
    rows = integrals[:, :1] if not paid.any() or not integrals.strides[1] else integrals  # alike on every path
    values = payments.amounts[order, None] * np.exp(-interpolate(grid, rows, paid))
    alive = np.ones((len(order), integrals.shape[1]), dtype=bool)
    for role, until in payments.alive.items():
        alive &= ends[role] > until[order, None]
    totals = values * alive
    if len(legs) < len(order):
        totals = np.array([part.sum(axis=0) for part in np.split(totals, firsts[1:])])
    if not any(until.any() for until in payments.alive.values()):
        return Payoff(legs, totals, None)
    counts = np.count_nonzero(alive, axis=1)
    outcomes = np.array([np.maximum.reduceat(counts, firsts), alive.shape[1] - np.minimum.reduceat(counts, firsts)])
    # Nobody can fail to outlive today.
    at_risk = np.maximum.reduceat(np.max(list(payments.alive.values()), axis=0)[order], firsts) > 0
    return Payoff(legs, totals, np.where(at_risk, outcomes, alive.shape[1]))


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
