"""Keeps a real curve's many knots out of the inner integrals of three firms, whose nodes grow with their square.

A firm that need not survive matters only through whom it infects. Between the times that do matter, its hazard
may follow the nearest parabola to the forward rates in place of their steps. That keeps its chance of default
over each span, and the mean and variance of when; only the third moment moves. A knot stays where that could
show, so that the error stays under 1e-7.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.inputs.steps import Steps

ERROR_A_SPAN = 5e-8  # as bounded below, which is cautious tenfold or more


@lru_cache(maxsize=64)
def span_edges(
    forwards: Steps, knots: tuple[float, ...], horizon: float, effect: float, pace: float
) -> tuple[float, ...]:
    """The firms' knots, and those of the curve that must stay. `effect` is rate sensitivity times the jumps."""
    changes = dict(zip(forwards.knots, np.abs(np.diff(forwards.values)).tolist(), strict=True))

    def needed(start: float, end: float) -> Iterator[float]:
        inside = [knot for knot in changes if start < knot < end]
        width = end - start
        size = math.hypot(*[changes[knot] for knot in inside])
        if effect * size * width**2 * min(0.004, 6e-4 * (pace * width) ** 2) > ERROR_A_SPAN:
            kept = max(inside, key=lambda knot: changes[knot] * (knot - start) * (end - knot))
            yield from (*needed(start, kept), kept, *needed(kept, end))

    edges = [0.0, *[knot for knot in knots if knot < horizon], horizon]
    return tuple(sorted({*knots, *[knot for span in pairwise(edges) for knot in needed(*span)]}))


class Spans(NamedTuple):
    """The span around each of some times: between the nearest edges, or horizons of the same point."""

    starts: Array
    ends: Array
    numbers: Array  # of the span around each time

    @staticmethod
    def around(times: Array, edges: tuple[float, ...], horizons: Array) -> "Spans":
        """`times` is [slots, points] and `horizons` [firms, points]. A time at a horizon has a span of no length."""
        fenced = np.array([0, *edges, np.inf])
        after = fenced[1:].searchsorted(times)
        starts, ends = fenced[after], fenced[after + 1]
        for horizon in horizons:
            starts = np.where(horizon <= times, np.maximum(starts, horizon), starts)
            ends = np.where(horizon >= times, np.minimum(ends, horizon), ends)
        # Neighbouring points mostly share a span, so only those that start a run are sorted.
        pairs = (starts + 1j * ends).ravel()
        is_first = np.append(True, pairs[1:] != pairs[:-1])
        distinct, index = np.unique(pairs[is_first], return_inverse=True)
        return Spans(
            distinct.real.copy(),
            distinct.imag.copy(),
            index[is_first.cumsum() - 1].reshape(times.shape).astype(np.int32),
        )


def smoothing_changes(forwards: Steps, spans: Spans, times: Array) -> tuple[Array, Array]:
    """The parabola less the forward rate at each time, and the same for their integrals."""
    halves = np.maximum(spans.ends - spans.starts, 1e-300) / 2
    changes = np.diff(forwards.values)
    # Each step of the curve, placed on [−1, 1], has these Legendre coefficients.
    at = ((np.array(forwards.knots) - spans.starts[:, None]) / halves[:, None] - 1).clip(-1, 1)
    mean = forwards.values[0] + (1 - at) @ changes / 2
    slope = 0.75 * (1 - at**2) @ changes
    bend = 1.25 * (at * (1 - at**2)) @ changes
    is_smoothed = (np.abs(at) < 1).any(axis=1)[spans.numbers]
    half, mean, slope, bend, start = (part[spans.numbers] for part in (halves, mean, slope, bend, spans.starts))
    x = (times - start) / half - 1
    rate = mean + slope * x + bend * (1.5 * x**2 - 0.5)
    integral = forwards.integral(spans.starts)[spans.numbers] + half * (x + 1) * (
        mean + (x - 1) * (slope + bend * x) / 2
    )
    return np.where(is_smoothed, rate - forwards.at(times), 0), np.where(
        is_smoothed, integral - forwards.integral(times), 0
    )
