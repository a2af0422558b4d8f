"""Reads claims on paths: what each pays, discounted to today. It is the one such reader, for prices and exposure alike.

A payment is its amount times the outstanding notional of its roles at their horizons. A triggered stream pays at each
drop in its trigger. A flow is integrated by Gauss's rule, and each drop in a role stops that share of it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import SAME_TIME, Claims, Payments, Stream
from pricing.common.arrays import Array, gauss_rule
from pricing.engines.simulation.loss_paths import LossPath
from pricing.engines.simulation.paths import Paths
from pricing.engines.simulation.sampling import locate


class Outcomes(NamedTuple):
    """For each leg of a claim on which a default bears."""

    counts: Array  # [2, legs]: the paths that paid, and those that lost something
    places: Array  # among the claim's legs
    sizes: Array  # about the most that one path can pay


class Payoff(NamedTuple):
    legs: Array
    values: Array  # [legs, paths]
    outcomes: Outcomes | None


class Payoffs:
    def __init__(self, claims: Claims) -> None:
        self._streams = claims.streams
        self._payments = [_SortedPayments(payments) for payments in claims.payments]
        self.longest = max((len(payments.paid) for payments in claims.payments), default=0)

    def on(self, paths: Paths, roles: list[LossPath], after: Array | None = None) -> Iterator[Payoff]:
        """`roles` is when each role ends. With `after`, a time for each path, only what is paid later counts."""
        for payments in self._payments:
            yield payments.on(paths, roles, after)
        for stream in self._streams:
            pay = _flow if stream.terms.trigger is None else _on_default
            values, outcomes = pay(stream, paths, roles, after)
            yield Payoff(np.array([stream.leg]), values[None], outcomes)


class _SortedPayments:
    """Payments in order of leg, worked out once for all chunks."""

    def __init__(self, payments: Payments) -> None:
        order = np.argsort(payments.legs, kind="stable")
        self._legs, self._firsts = np.unique(payments.legs[order], return_index=True)
        self._amounts = payments.amounts[order, None]
        self._paid = payments.paid[order]
        self._due = payments.leaves_at[order]
        self._discounted = self._paid.any()
        self._horizons = {role: until[order] for role, until in payments.alive.items()}
        # Nobody can fail to outlive today, so such a leg has no outcomes to count.
        latest = np.max([np.zeros(len(order)), *payments.alive.values()], axis=0)[order]
        self._at_risk = np.flatnonzero(np.maximum.reduceat(latest, self._firsts))
        self._sizes = np.add.reduceat(np.abs(payments.amounts[order]), self._firsts)[self._at_risk]

    def on(self, paths: Paths, roles: list[LossPath], after: Array | None) -> Payoff:
        values = self._amounts
        if self._discounted:
            values = values * paths.discounts(self._paid)
        if after is not None:
            values = values * (self._due[:, None] > after + SAME_TIME)
        outstanding, untouched = np.ones((2, len(values), paths.size), dtype=bool)
        for role, until in self._horizons.items():
            of_role = roles[role].outstanding(until)
            outstanding = outstanding * of_role
            untouched &= of_role if roles[role].is_all_or_nothing else roles[role].first_drops > until[:, None]
        totals = values * outstanding
        if len(self._legs) < len(values):
            totals = np.array([part.sum(axis=0) for part in np.split(totals, self._firsts[1:])])
        paid = np.maximum.reduceat((outstanding > 0).sum(axis=1), self._firsts)
        lost = paths.size - np.minimum.reduceat(untouched.sum(axis=1), self._firsts)
        outcomes = Outcomes(np.array([paid, lost])[:, self._at_risk], self._at_risk, self._sizes)
        return Payoff(self._legs, totals, outcomes if self._at_risk.size else None)


def _on_default(
    stream: Stream, paths: Paths, roles: list[LossPath], after: Array | None
) -> tuple[Array, Outcomes | None]:
    trigger, alive, delay_to_payment = stream.terms
    hit, times, shares = roles[trigger or 0].events(stream.amounts.end, as_paid=True)
    paid = delay_to_payment.after(times)
    for role, delay in alive:
        shares = shares * roles[role].outstanding_on(hit, delay.after(times))
    if after is not None:
        shares = shares * (paid > after[hit])
    amounts = shares * stream.amounts.at(times) * paths.discounts_on(hit, paid)
    values = np.bincount(hit, amounts, paths.size).astype(float)
    # The time of the default varies from path to path, so it is no fault if every path pays.
    counts = np.array([[len(np.unique(hit[shares > 0]))], [len(values)]])
    return values, Outcomes(counts, np.zeros(1, dtype=np.intp), np.array([stream.amounts.largest]))


def _flow(stream: Stream, paths: Paths, roles: list[LossPath], after: Array | None) -> tuple[Array, Outcomes | None]:
    """Two Gauss nodes between any two edges of the grid or of the amounts. A flow has no delays."""
    end = stream.amounts.end
    edges = np.union1d(paths.grid[paths.grid < end], stream.amounts.edges)
    widths = np.diff(edges)
    rule = list(zip(*gauss_rule(2), strict=True))
    flowed = np.zeros((len(edges), paths.rate_integrals.shape[1]))
    for node, weight in rule:
        times = edges[:-1] + node * widths
        flowed[1:] += (weight * widths * stream.amounts.at(times))[:, None] * paths.discounts(times)
    flowed = np.broadcast_to(flowed.cumsum(axis=0), (len(edges), paths.size))

    def from_today(stops: Array, hit: Array) -> Array:
        cell, _ = locate(edges, stops)
        total: Array = flowed[cell, hit]
        for node, weight in rule:
            times = edges[cell] + node * (stops - edges[cell])
            total += weight * (stops - edges[cell]) * stream.amounts.at(times) * paths.discounts_on(hit, times)
        return total

    def up_to(stops: Array, hit: Array) -> Array:
        total = from_today(stops, hit)
        return total if after is None else total - from_today(np.minimum(stops, after[hit]), hit)

    # Each drop in a role stops that share of what the other roles have left; the rest flows to the end.
    loss_paths = [roles[role] for role, _ in stream.terms.alive]
    every = np.arange(paths.size)
    last = np.full(paths.size, end)
    values = up_to(last, every) * math.prod([loss_path.outstanding_on(every, last) for loss_path in loss_paths])
    for place, loss_path in enumerate(loss_paths):
        hit, times, shares = loss_path.events(end)
        # Roles on the same firms drop together. The earlier in the list is taken to drop first.
        for other, other_path in enumerate(loss_paths):
            if other != place:
                shares = shares * other_path.outstanding_on(hit, times if other < place else np.nextafter(times, -1))
        values += np.bincount(hit, shares * up_to(times, hit), paths.size)
    return values, None
