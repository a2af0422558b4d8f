"""Turns claims into rows: single events, each with a weight in every leg.

A fixed payment is a row as it stands. A stream becomes rows at Gauss nodes. The value of its event is
smooth between knots, whatever the amounts do, so the nodes ignore the schedule: the amounts are
integrated against the polynomial through the nodes. A monthly loan needs no more nodes than a yearly one.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from pricing.claims.claims import Claims, Payments, Stream, Terms
from pricing.common.arrays import Array
from pricing.common.monitor import checked_often
from pricing.engines.quadrature.mesh import Axis, fill, panels


class Rows(NamedTuple):
    """R events of one kind."""

    trigger: int | None  # defaults exactly at its horizon
    paid: Array  # [R]
    horizons: Array  # [firms, R]; 0 for a firm that need not survive
    weights: Array  # [R, legs]


def claim_rows(claims: Claims, firms: int, axis: Axis) -> Iterator[Rows]:
    by_roles: dict[tuple[int, ...], list[Payments]] = defaultdict(list)
    for payments in claims.payments:
        by_roles[tuple(sorted(payments.alive))].append(payments)
    for group in by_roles.values():
        yield _payment_rows(group, claims.legs, firms)
    by_terms: dict[Terms, list[Stream]] = defaultdict(list)
    for stream in claims.streams:
        by_terms[stream.terms].append(stream)
    for terms, streams in by_terms.items():
        yield _stream_rows(terms, streams, claims.legs, firms, axis)


def _payment_rows(group: list[Payments], legs: int, firms: int) -> Rows:
    times = np.zeros((1 + firms, sum(len(payments.paid) for payments in group)))
    times[0] = np.concatenate([payments.paid for payments in group])
    for role in group[0].alive:
        times[1 + role] = np.concatenate([payments.alive[role] for payments in group])
    row = np.arange(times.shape[1])
    if len(group) > 1:  # the quotes of one firm share most of their coupon dates
        times, row = np.unique(times, axis=1, return_inverse=True)
    weights = np.zeros((times.shape[1], legs))
    leg = np.concatenate([payments.legs for payments in group])
    np.add.at(weights, (row, leg), np.concatenate([payments.amounts for payments in group]))
    return Rows(None, times[0], times[1:], weights)


def _stream_rows(terms: Terms, streams: list[Stream], legs: int, firms: int, axis: Axis) -> Rows:
    delays = [delay for delay in terms.delays if delay.lag or delay.floor]
    end = max(stream.amounts.end for stream in streams)
    special = {time for delay in delays if delay.floor for time in (delay.floor, delay.floor - delay.lag)}
    if delays:
        knots = np.unique([axis.knots - lag for lag in {0, *[delay.lag for delay in delays]}])
        reach = max(max(delay) for delay in delays)
        axis = axis._replace(knots=knots[knots > 0], layer_sides=(-1, 1) if axis.layer_sides else (), reach=reach)
    _, starts, widths, degrees = panels(axis, np.zeros(1), np.array([end]), np.array([*special])[:, None])

    breaks = np.unique(np.concatenate([stream.amounts.edges for stream in streams]))
    broken = breaks.searchsorted(starts + widths - 1e-13) > breaks.searchsorted(starts + 1e-13)
    growth = max(abs(stream.amounts.growth) for stream in streams)
    # Gauss doubles the degree only where the amounts are a straight line.
    counts = np.where(broken | (growth > 0), degrees, degrees // 2 + 1)
    panel, times, gauss_weights = fill(starts, widths, counts)

    cuts = np.union1d(starts, breaks)
    owner = starts.searchsorted(cuts[:-1], side="right").clip(1) - 1
    extra = np.ceil(2 * np.sqrt(growth * np.diff(cuts))).astype(np.intp) + 4 * (growth > 0)
    piece, fine_times, fine_weights = fill(cuts[:-1], np.diff(cuts), counts[owner] // 2 + 1 + extra)
    amounts = np.zeros((len(fine_times), legs))
    for stream in checked_often(streams, 20):
        amounts[:, stream.leg] += stream.amounts.at(fine_times) * fine_weights

    def legendre(points: Array, owners: Array) -> Array:
        return legvander(2 * (points - starts[owners]) / widths[owners] - 1, counts.max() - 1)

    # Node j's Lagrange polynomial is w_j·Σ (2k + 1)·P_k(x_j)·P_k(x), summed over the panel's degrees.
    at_nodes = legendre(times, panel) * (2 * np.arange(counts.max()) + 1) * (gauss_weights / widths[panel])[:, None]
    at_fine = legendre(fine_times, owner[piece])
    bounds = owner[piece].searchsorted(np.arange(len(starts) + 1))
    weights = np.empty((len(times), legs))
    for first, count, low, high in zip(counts.cumsum() - counts, counts, bounds, bounds[1:], strict=False):
        moments = at_fine[low:high, :count].T @ amounts[low:high]
        weights[first : first + count] = at_nodes[first : first + count, :count] @ moments

    horizons = np.zeros((firms, len(times)))
    for role, delay in terms.alive:
        horizons[role] = delay.after(times)
    if terms.trigger is not None:
        horizons[terms.trigger] = times
    return Rows(terms.trigger, terms.paid.after(times), horizons, weights)
