"""Curves in time, as piecewise polynomials that are held by their values at Gauss-Legendre nodes.

A smooth curve's error falls geometrically with the nodes on a panel (Trefethen 2013, chapter 8).
"""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.sparse import csr_array

from pricing.common.arrays import Array, digest, freeze, gauss_rule, sparse_matrix
from pricing.engines.quadrature.mesh import fill

# How closely the polynomial through a panel's nodes follows a probability.
TOLERANCE = 1e-11


@cache
def lagrange_coefficients(count: int) -> Array:
    """[degrees, nodes]: each Gauss node's Lagrange polynomial is w_j·Σ (2k + 1)·P_k(x_j)·P_k(x)."""
    nodes, weights = gauss_rule(count)
    coefficients: Array = (legvander(2 * nodes - 1, count - 1) * weights[:, None] * (2 * np.arange(count) + 1)).T
    freeze(coefficients)
    return coefficients


class TimeGrid:
    """Panels between `edges`, with `counts` nodes on each. A curve may bend or jump at an edge."""

    def __init__(self, edges: Array, counts: Array) -> None:
        self.edges = edges
        self.counts = counts
        self.widths = np.diff(edges)
        self.middles = edges[:-1] + self.widths / 2
        self.panel, self.times, self.weights = fill(edges[:-1], self.widths, counts)
        self.first_nodes = np.append(0, counts.cumsum())
        self.key = digest((edges, counts))
        self.nbytes = 4 * freeze(edges, counts) + freeze(self.panel, self.times, self.weights)

    def integral(self, levels: Array) -> Array:
        """[..., panels] to [..., nodes]: the integral from 0 of what is constant on each panel."""
        whole = levels * self.widths
        before = (whole.cumsum(axis=-1) - whole).take(self.panel, axis=-1)
        result: Array = before + levels.take(self.panel, axis=-1) * (self.times - self.edges[self.panel])
        return result

    def basis(self, times: Array) -> "csr_array[np.float64]":
        """[times, nodes]: reads a curve at other times."""
        panel = self.edges[1:-1].searchsorted(times)
        place = 2 * (times - self.edges[panel]) / self.widths[panel] - 1
        counts = self.counts[panel]
        parts: list[tuple[Array, Array, Array]] = [(np.empty(0), np.empty(0), np.empty(0))]
        for count in np.unique(counts).tolist():
            rows = np.flatnonzero(counts == count)
            values = legvander(place[rows], count - 1) @ lagrange_coefficients(count)
            columns = self.first_nodes[panel[rows], None] + np.arange(count)
            parts.append((values.ravel(), rows.repeat(count), columns.ravel()))
        values, rows, columns = (np.concatenate(part) for part in zip(*parts, strict=True))
        return sparse_matrix(values, rows, columns, (len(times), len(self.times)))
