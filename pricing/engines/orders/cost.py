"""What a sum over orders of default will cost, from sizes and a sample of its nodes."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import Claims, Pattern
from pricing.common.cache import QUADRATURE
from pricing.common.costs import seconds
from pricing.engines.engine import Cost
from pricing.engines.orders.integrand import MOST_POINTS_HELD, claims_on_firms
from pricing.engines.orders.layout import Layout, layout_of
from pricing.engines.orders.points import all_rows, points_of
from pricing.engines.orders.rows import Rows
from pricing.engines.problem import Problem
from pricing.engines.quadrature.resolution import TOLERANCE
from pricing.rates.bounds import TYPICAL_RATES
from pricing.rates.models import RateModel

# Points, points and rows. Between the first two, a sample of rows sizes the nodes better than their bound does.
WORTH_SAMPLING, TOO_MANY_TO_SAMPLE, SAMPLED_ROWS = 20_000, 3e7, 3


def point_count(problem: Problem) -> float:
    """About how many points the integrand will have."""
    layout = layout_of(problem, TYPICAL_RATES)
    claims = claims_on_firms(problem)
    short = len(layout.rate_knots) + sum(map(len, layout.knots)) < 64
    rough = (_remembered_points if short else _points)(claims.horizon, claims.patterns, layout)
    if not (WORTH_SAMPLING < rough < TOO_MANY_TO_SAMPLE and layout.links):
        return rough
    # Sampling can take longer than the engine that is then picked.
    return QUADRATURE.get((_Sample, claims.key, layout), lambda: _sampled(claims, layout)).points


class _Sample(NamedTuple):
    points: float
    nbytes: int  # of the knots in its key


def _sampled(claims: Claims, layout: Layout) -> _Sample:
    """From the true points of a few rows of each kind."""
    total = 0.0
    for trigger, paid, horizons, weights in all_rows(claims, layout):
        count = min(len(paid), SAMPLED_ROWS)
        chosen = np.argsort(horizons.max(axis=0, initial=0))[((np.arange(count) + 0.5) * len(paid) / count).astype(int)]
        points = points_of(Rows(trigger, paid[chosen], horizons[:, chosen], weights[chosen]), layout, claims.horizon)
        total += sum(len(part.row) for part in points) * len(paid) / count
    return _Sample(total, layout.nbytes)


def _points(horizon: float, patterns: tuple[Pattern, ...], layout: Layout) -> float:
    knots = len({knot for firm_knots in layout.knots for knot in firm_knots if knot < horizon})
    rate_knots = sum([knot < horizon for knot in layout.rate_knots])
    pace, sharpness, roughness, power, tolerance, _, remembers = layout.resolution
    rough = 2.5 * math.log1p(roughness * horizon**2 * 10 ** (4 - 2 * power))

    def nodes(stretches: int, layers: float, tolerance: float) -> float:
        reach = pace * horizon / stretches
        smooth = 2.5 + 2.2 * math.sqrt(min(reach, 100)) + 14 * math.log(max(reach / 150, 1))
        smooth *= min(math.log(tolerance) / math.log(TOLERANCE), 1)
        return (
            30 * remembers
            + stretches * smooth
            + layers * (4 * math.log1p(sharpness * horizon / stretches / 2) + rough / stretches)
        )

    stretches = 1 + knots + rate_knots
    outer = 1.8 * nodes(stretches, stretches if layout.links else 1, tolerance)
    if any(layout.sensitive):
        knots = knots + rate_knots if layout.span_edges is None else sum([edge < horizon for edge in layout.span_edges])
    tolerance = layout.inner_resolution.tolerance
    inner = nodes(1 + knots, 2, tolerance)
    spreads = 1, 1 + 0.7 * inner, 1.4 * inner + 0.5 * inner * nodes(1 + knots, 2 + knots / 2, tolerance)
    sources = {source for sources, _ in layout.links for source in sources}
    return sum(
        (payments or outer) * spreads[min(2, len(sources - pinned)) if watched else 0]
        for payments, watched, pinned in patterns
    )


_remembered_points = lru_cache(maxsize=256)(_points)


def _effort_a_point(rates: RateModel) -> float:
    """In plain points: a rate's moments are worked out at each, and a history makes them far dearer."""
    effort = 1.0
    if rates.volatility:
        effort += 5 if rates.remembered else 0.8
    if jumps := rates.jumps:
        effort += 0.8 + 0.2 * len(jumps.size.values)
    return effort


def cost(problem: Problem) -> Cost:
    rates = problem.rates
    points = 1 + point_count(problem)
    legs = problem.legs
    amounts = sum([claims.payment_count + claims.piece_count for _, claims in problem.holdings])
    tables = 5 if rates.remembered else 2
    build = seconds(tables=tables, points=points * _effort_a_point(rates), entries=20 * legs * amounts)
    row = seconds(calls=5, entries=20 * points, products=points * legs)
    rebuilt = build * max(1 - MOST_POINTS_HELD / points, 0)  # what memory cannot hold is built again in each call
    return Cost(build - rebuilt, seconds(calls=20) + rebuilt, row, row)
