"""Gauss panels along one time axis, with as few nodes as the resolution allows.

The integrand is smooth between knots, except near *special* times: 0, and the other times of the same
point. There a fading link or a fast mean reversion acts like a pole 1/sharpness away, and fractional
noise like a power of the distance. Panels shrink geometrically towards such places, and each gets the
polynomial degree that the classical error bounds ask for (Trefethen 2008).
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array, gauss_rule
from pricing.engines.quadrature.resolution import Resolution

GRADING = 5.0  # each panel near a sharp place is so many times the one before
WIDEST_EXPONENT = 100.0  # pace × width that one panel takes on
WIDEST_LAYER = 8.0  # sharpness × width
NODES_AT_A_ROUGH_END = 10  # of the panel that touches a fractional noise's singularity
FIRST_MOMENT = 2e-5  # years; the first panel of a rate with history


class RoughTerm(NamedTuple):
    """With n nodes on a panel that touches it, its error over the tolerance is size·(width/n²)^order."""

    size: float
    order: float

    @property
    def widest(self) -> float:
        return float(NODES_AT_A_ROUGH_END**2 / self.size ** (1 / self.order))


class Axis(NamedTuple):
    """What is known of the integrand along one time."""

    resolution: Resolution
    horizon: float
    knots: Array
    layer_sides: tuple[int, ...]  # the sides of a knot (−1, 1) on which the integrand has a boundary layer
    rates_meet: bool  # whether the spot rate at this time multiplies another
    reach: float  # for how long after this time R runs on, if there is a spot rate at this time

    def _rough_terms(self) -> tuple[list[RoughTerm], list[RoughTerm]]:
        """Those at every special time, and those at 0 alone."""
        pace, _, roughness, power, tolerance, *_ = self.resolution
        if not roughness:
            return [], []
        size = roughness * max(self.horizon, 1) ** 0.5 / max(10 * tolerance, 1e-10)
        roughest = size * (0.03 if power < 1 else 0.01)
        terms = [RoughTerm(size * 0.01, power + 2), RoughTerm(size * 0.01 * pace, power + 3)]
        if self.rates_meet:
            terms.append(RoughTerm(roughest, power + 1))
        return terms, [RoughTerm(roughest * self.reach, power + 1)] if self.reach else []

    def _offsets(self, first: float) -> Array:
        if first * 1.5 >= self.horizon:
            return np.empty(0)
        return first * GRADING ** np.arange(math.ceil(math.log(self.horizon / first / 1.5, GRADING)))

    def edges(self) -> tuple[Array, Array]:
        """Panel edges that all rows share, and the offsets of further edges around each special time."""
        pace, sharpness = self.resolution[:2]
        steep = WIDEST_EXPONENT / pace
        layer = WIDEST_LAYER / sharpness if sharpness else math.inf
        anywhere, at_zero = self._rough_terms()
        near_special = min(steep, layer, *[term.widest for term in anywhere])
        near_zero = min(
            near_special, FIRST_MOMENT if self.resolution.remembers else math.inf, *[t.widest for t in at_zero]
        )
        around = self._offsets(near_special)
        shared = [self.knots, self._offsets(near_zero)]
        if len(self.knots):
            gaps = np.diff(self.knots, prepend=0, append=max(self.horizon, self.knots[-1]))
            for side, room in ((-1, gaps[:-1]), (1, gaps[1:])):
                offsets = self._offsets(min(steep, layer) if side in self.layer_sides else steep)
                shared.append((self.knots[:, None] + side * offsets)[1.5 * offsets < room[:, None]])
        return np.concatenate(shared), np.concatenate((-around, [0], around))

    def degrees(self, starts: Array, ends: Array, to_special: Array) -> Array:
        """The degree of polynomial that follows the integrand on each panel, to the tolerance."""
        pace, sharpness, _, _, tolerance, _, remembers = self.resolution
        widths = ends - starts
        after = self.knots.searchsorted((starts + ends) / 2)
        fenced = np.concatenate(([-np.inf], self.knots, [np.inf]))
        to_knot = {1: np.maximum(starts - fenced[after], 0), -1: np.maximum(fenced[after + 1] - ends, 0)}
        digits = -math.log(tolerance)

        def around_pole(distance: Array, log_size: float | Array) -> Array:
            result: Array = log_size / np.arccosh(1 + 2 * distance / widths + 1e-12)
            return result

        degrees: Array = smooth_degrees(pace * widths, tolerance).astype(float)
        if pace * self.horizon > 20:
            # An exponential falls away from an edge of its stretch, so far from both it is gone or slow.
            to_edge = np.minimum(to_special, np.minimum(to_knot[1], to_knot[-1]))
            degrees = np.minimum(degrees, around_pole(to_edge, digits + 3))
        if sharpness:
            to_layer = np.min([to_special, *[to_knot[side] for side in self.layer_sides]], axis=0)
            log_size = digits + np.log(np.minimum(pace * widths, 1) * min(pace / sharpness, 1))
            degrees = np.maximum(degrees, around_pole(to_layer + 1 / sharpness, log_size))
        if remembers:
            degrees = np.maximum(degrees, around_pole(starts + FIRST_MOMENT / 5, digits + np.log(0.02 * widths)))
        for terms, distance in zip(self._rough_terms(), (to_special, starts), strict=True):
            for size, order in terms:
                touching = 2 * (size * widths**order) ** (0.5 / order)
                apart = around_pole(distance, np.log(10 * size * widths * (widths + distance) ** (order - 1)))
                degrees = np.maximum(degrees, np.minimum(touching, apart))
        return np.ceil(np.maximum(degrees, 1)).astype(np.intp)


class Panels(NamedTuple):
    rows: Array  # the row that each panel belongs to, rising
    starts: Array
    widths: Array
    degrees: Array


def panels(axis: Axis, lower: Array, upper: Array, special: Array) -> Panels:
    """Cover [lower, upper] in each of R rows. `special` is [S, R]; 0 is always special."""
    shared, around = axis.edges()
    row_edges = (special.T[:, :, None] + around).reshape(len(lower), -1)
    edges = np.empty((len(lower), 2 + len(shared) + row_edges.shape[1]))
    edges[:, 0] = lower
    edges[:, 1] = upper
    edges[:, 2 : 2 + len(shared)] = shared
    edges[:, 2 + len(shared) :] = row_edges
    edges = np.minimum(np.maximum(edges, lower[:, None]), upper[:, None])
    edges.sort(axis=1)
    rows, columns = np.nonzero(edges[:, 1:] - edges[:, :-1] > 1e-13)
    starts, ends = edges[rows, columns], edges[rows, columns + 1]
    to_special = starts
    for times in special[:, rows]:
        to_special = np.minimum(to_special, np.maximum(np.maximum(starts - times, times - ends), 0))
    return Panels(rows, starts, ends - starts, axis.degrees(starts, ends, to_special))


def fill(starts: Array, widths: Array, counts: Array) -> tuple[Array, Array, Array]:
    """Gauss nodes on each panel: the panel of each node, its time and its weight."""
    nodes, weights = _rules(8 * math.ceil(counts.max(initial=1) / 8))
    panel = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(panel)) + (counts * (counts + 1) // 2 - counts.cumsum())[panel]
    return panel, starts[panel] + widths[panel] * nodes[place], widths[panel] * weights[place]


@cache
def _rules(most: int) -> Array:
    """The rules of 1, 2, ... `most` nodes, end to end."""
    return np.hstack([gauss_rule(count) for count in range(1, most + 1)])


def smooth_degrees(exponents: Array, tolerance: float) -> Array:
    """The degree of polynomial that follows exp(−exponent·x) on [0, 1]."""
    return np.asarray(_degree_limits(tolerance).searchsorted(exponents))


@lru_cache(maxsize=8)
def _degree_limits(tolerance: float) -> Array:
    """The largest pace × width that each degree follows.

    The Chebyshev coefficients of exp(c·x) are Bessel functions I_k(c), here in Debye's form.
    """
    half = np.geomspace(1e-14, 500, 2000)
    degree = np.arange(1, 200)[:, None]
    root = np.hypot(degree, half)
    log_error = root - half - degree * np.arcsinh(degree / half) - np.log(2 * np.pi * root) / 2 + np.log(2 + half)
    return np.append(0, np.where(log_error <= math.log(tolerance), 2 * half, 0).max(axis=1))
