"""Spreads each row over the orders in which other firms may default first.

A firm is followed for as long as its default could still reach someone who matters. It either outlives
that time, or defaults between its own horizon and then. Of three firms, the one with the last horizon
never defaults unasked, so at most two times are integrated here.
"""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import Claims
from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.engines.orders.layout import Layout
from pricing.engines.orders.rows import Rows, claim_rows
from pricing.engines.quadrature.mesh import Axis, fill, panels

POINTS_AT_ONCE = 40_000  # bounds memory, and the time between checkpoints


class Points(NamedTuple):
    """N points at which the same firms default."""

    rows: Rows
    defaulters: tuple[int, ...]
    row: Array  # [N], rising
    log_weights: Array  # [N]
    ends: Array  # [firms, N]: each firm's default, or the time it outlives


def all_rows(claims: Claims, layout: Layout) -> Iterator[Rows]:
    everyone = range(len(layout.knots))
    layer_sides = (
        (1,) if layout.layers_at_knots or layout.rate_settles or any(sources for sources, _ in layout.links) else ()
    )
    outer = Axis(
        layout.resolution, claims.horizon, _knots(layout, everyone, True, claims.horizon), layer_sides, False, 0
    )
    return claim_rows(claims, len(layout.knots), outer)


def all_points(claims: Claims, layout: Layout) -> Iterator[Points]:
    for rows in all_rows(claims, layout):
        yield from points_of(rows, layout, claims.horizon)


def points_of(rows: Rows, layout: Layout, horizon: float) -> Iterator[Points]:
    followed = _followed_until(rows, layout)
    triggers = () if rows.trigger is None else (rows.trigger,)
    survivors = Points(rows, triggers, np.arange(len(rows.paid)), np.zeros(len(rows.paid)), followed)
    yield survivors
    free = [firm for firm in range(len(layout.knots)) if (followed[firm] > rows.horizons[firm]).any()]
    for order in (*permutations(free, 1), *permutations(free, 2)):
        yield from _with_defaults(survivors, order, None, layout, horizon)


def _followed_until(rows: Rows, layout: Layout) -> Array:
    followed = rows.horizons.copy()
    for _ in range(len(followed) - 1):
        for sources, target in layout.links:
            if sources:
                can_act = rows.horizons[list(sources)].max(axis=0) < followed[target]
                for source in set(sources) - {rows.trigger}:
                    np.maximum(followed[source], followed[target] * can_act, out=followed[source])
    return followed


def _knots(layout: Layout, firms: range | tuple[int, ...], discounted: bool, horizon: float) -> Array:
    knots = {knot for firm in firms for knot in layout.knots[firm]}
    if discounted or any(layout.sensitive[firm] for firm in firms):
        knots.update(layout.rate_knots if discounted else layout.inner_rate_knots)
    return np.array(sorted(knot for knot in knots if knot < horizon))


def _with_defaults(
    points: Points, order: tuple[int, ...], later: int | None, layout: Layout, horizon: float
) -> Iterator[Points]:
    """Integrate over the last default of `order`, which comes before `later`'s, then over those before it."""
    if not order:
        yield points
        return
    *earlier, firm = order
    defaulters = (*points.defaulters, firm)
    rates_meet = sum(layout.sensitive[one] for one in {*defaulters, *earlier}) > 1
    knots = _knots(layout, order, False, horizon)
    reach = horizon * layout.sensitive[firm]
    settles = layout.layers_at_knots or (layout.rate_settles and layout.sensitive[firm])
    axis = Axis(layout.inner_resolution, horizon, knots, (1,) if earlier or settles else (), rates_meet, reach)
    lower = points.rows.horizons[list(order)].max(axis=0)[points.row]
    upper = points.ends[firm] if later is None else np.minimum(points.ends[firm], points.ends[later])
    special = points.ends
    if layout.sensitive[firm] and not (special == points.rows.paid[points.row]).all(axis=1).any():
        special = np.vstack((special, points.rows.paid[points.row]))

    if layout.span_edges is not None:  # the smoothed curve is a new parabola from each horizon on
        special = np.vstack((special, points.rows.horizons[:, points.row]))

    open_rows = np.flatnonzero(upper > lower)
    step = max(1, POINTS_AT_ONCE // (4 * len(axis.edges()[0]) + 32))
    for chosen in (open_rows[start : start + step] for start in range(0, len(open_rows), step)):
        checkpoint()
        owner, starts, widths, degrees = panels(axis, lower[chosen], upper[chosen], special[:, chosen])
        panel, times, weights = fill(starts, widths, np.maximum((degrees + 1) // 2, layout.fewest_inner_nodes))
        if len(times):
            parent = chosen[owner[panel]]
            ends = points.ends[:, parent]
            ends[firm] = times
            log_weights = points.log_weights[parent] + np.log(weights)
            finer = Points(points.rows, defaulters, points.row[parent], log_weights, ends)
            yield from _with_defaults(finer, tuple(earlier), firm, layout, horizon)
