"""Poisson jumps in the short rate, which fade at its mean reversion.

A jump q at u adds q·B(t − u) to R(t). By Campbell's theorem (Kingman 1993, section 3.2), with intensity μ,

    log E exp(−Σ m_k·R(t_k)) = μ·∫ (exp(−q(u)·Σ m_k·B(t_k − u)) − 1) du.
"""

import math
from dataclasses import dataclass

import numpy as np

from pricing.common.arrays import Array, decayed_span, gauss_rule
from pricing.inputs.steps import Steps
from pricing.rates.nodes import SPOT_PAIRS, Nodes, Tilted
from pricing.rates.reversion import span_integral, squared_span_integral


@dataclass(frozen=True)
class Jumps:
    mean_reversion: float
    intensity: float
    size: Steps

    def add_to(self, law: Tilted, nodes: Nodes, weights: Array) -> None:
        """Add μ∫(exp(−g) − 1)du, where g(u) = q(u)·Σ m_k·B(t_k − u), and the cumulants under that weight.

        Between neighbouring times of a point and knots of q, g is linear in y = B(end − u). Each stretch
        is therefore an integral of an entire function of y, which a few Gauss nodes settle.
        """
        times = nodes.times[nodes.index]
        spots = nodes.times[nodes.spot_index]
        edges = np.vstack((np.zeros(times.shape[1]), np.sort(times, axis=0)))
        bounds = (0, *self.size.knots, math.inf)
        for size, start, end in zip(self.size.values, bounds, bounds[1:], strict=False):
            clipped = np.clip(edges, start, end)
            stretch, point = np.nonzero(clipped[1:] > clipped[:-1])
            if not size or not point.size:
                continue
            ends = clipped[stretch + 1, point]
            lengths = ends - clipped[stretch, point]
            ahead = times[:, point] - ends
            at_end = size * (weights @ decayed_span(self.mean_reversion, np.maximum(ahead, 0)))
            integrals = self._integrals(size * (weights @ self._fade(ahead)), lengths) * np.exp(-at_end)
            left = size * self._fade(spots[:, point] - ends)
            parts = [(law.log_transform, integrals[0] - lengths)]
            parts += zip(law.means, left * integrals[1], strict=True)
            for covariance, (one, other) in zip(law.covariances, SPOT_PAIRS[len(spots)], strict=True):
                parts.append((covariance, left[one] * left[other] * integrals[2]))
            if len(spots) == 3:
                parts.append((law.third_cumulant, left.prod(axis=0) * integrals[3]))
            for total, part in parts:
                total += self.intensity * np.bincount(point, part, len(total))

    def _fade(self, ahead: Array) -> Array:
        """What is left of a unit jump after `ahead` years; nothing if the jump has yet to come."""
        return np.where(ahead >= 0, np.exp(-self.mean_reversion * np.abs(ahead)), 0)

    def _integrals(self, slopes: Array, lengths: Array) -> Array:
        """∫ exp(−slope·B(x) − n·a·x) dx over [0, length], a row for each n from 0 to 3."""
        a = self.mean_reversion
        spans = decayed_span(a, lengths)
        reach = float(np.abs(slopes * spans).max())
        nodes, weights = gauss_rule(min(64, 8 + math.ceil(2 * math.sqrt(reach))))
        y = nodes[:, None] * spans
        values = np.exp(-slopes * y)
        remaining = 1 - a * y
        # dx = dy/(1 − ay). Where that pole is near, take out the integrand's value there.
        near_pole = a * lengths > 0.5
        at_pole = np.exp(-slopes * near_pole / a) if near_pole.any() else 1.0
        rows = (values - at_pole) / remaining, values, values * remaining, values * remaining**2
        result: Array = np.array([weights @ row for row in rows]) * spans
        result[0] += at_pole * lengths
        return result

    def adverse_reach(self, weight: float, horizon: float) -> float:
        """The most that one jump can raise −weight·R by the horizon."""
        worst = max(0.0, *(-weight * size for size in self.size.values))
        return worst * float(decayed_span(self.mean_reversion, horizon))

    def moments(self, times: Array, window: float = math.inf) -> Array:
        """Rows E r, Var r, E R and Var R at each time, from the jumps of the last `window` years."""
        a = self.mean_reversion
        ages = np.clip(times[:, None] - np.array((0, *self.size.knots, math.inf)), 0, window)
        sizes = np.array(self.size.values)
        parts = (
            (decayed_span(a, ages), sizes),
            (decayed_span(2 * a, ages), sizes**2),
            (span_integral(a, ages), sizes),
            (squared_span_integral(a, ages), sizes**2),
        )
        return -self.intensity * np.array([np.diff(table) @ scale for table, scale in parts])
