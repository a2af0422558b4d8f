"""Interest-rate moments on an engine's nodes, and the cache that holds them.

An engine needs E[exp(−Σ m_k·R(t_k))·Π r(s_j)]. That is the Laplace transform times a moment of r under the
exponentially tilted law (Esscher 1932). The drift, the Gaussian noise and the jumps are independent, so their cumulants
add.
"""

import numpy as np

from pricing.common.arrays import Array, freeze
from pricing.common.cache import RATE_MOMENTS
from pricing.rates.gaussian import GaussianMoments
from pricing.rates.models import RateModel
from pricing.rates.nodes import Nodes, Tilted


def mean_path(rates: RateModel, times: Array) -> tuple[Array, Array]:
    """E R and E r without jumps: the drift, and what the past says of the noise."""
    integral, rate = rates.drift(times)
    if past := rates.past:
        noise, residuals = past
        shift, rate_shift = noise.expected(residuals, times)
        integral = integral + shift
        rate = rate + rate_shift
    return integral, rate


class Moments:
    """What a rate model knows about some nodes before any firm's rate sensitivity is given."""

    def __init__(self, rates: RateModel, nodes: Nodes) -> None:
        self._integral, self._rate = mean_path(rates, nodes.times)
        noise = rates.noise
        self._gaussian = GaussianMoments(noise, nodes) if noise else None
        self.nbytes = freeze(self._integral, self._rate) + (self._gaussian.nbytes if self._gaussian else 0)

    def tilt(self, rates: RateModel, nodes: Nodes, weights: Array) -> Tilted:
        law = Tilted.zeros(nodes)
        law.log_transform[:] = -weights @ self._integral.take(nodes.index)
        law.means[:] = self._rate.take(nodes.spot_index)
        if self._gaussian:
            self._gaussian.add_to(law, nodes, weights, rates.volatility)
        if jumps := rates.jumps:
            jumps.add_to(law, nodes, weights)
        return law


def tilted(rates: RateModel, nodes: Nodes, weights: Array, keep: bool = True) -> Tilted:
    """The law under exp(−Σ weights[k]·R(t_k)). With `keep`, the part that no weight affects is cached."""
    if not keep:
        return Moments(rates, nodes).tilt(rates, nodes, weights)
    moments = RATE_MOMENTS.get((rates.key, nodes.key), lambda: Moments(rates, nodes), rates.key_bytes)
    return moments.tilt(rates, nodes, weights)


def describe(rates: RateModel, times: Array) -> Array:
    """Rows E r, Var r, E R, Var R and Cov(r, R) at each time, without jumps."""
    table = np.zeros((5, len(times)))
    table[2], table[0] = mean_path(rates, times)
    if noise := rates.noise:
        same = np.arange(len(times))
        covariances = noise.covariances(times, same, same)
        table[1] = np.maximum(covariances.rates, 0)
        table[3] = np.maximum(covariances.integrals, 0)
        table[4] = covariances.early_rate
        table[[1, 3, 4]] *= rates.volatility**2
    return table


def discount_factors(rates: RateModel, times: Array) -> Array:
    if rates.forwards:  # a model that is given a curve reprices it, and that is far quicker to read than its moments
        return np.exp(-rates.forwards.integral(times))
    result: Array = np.exp(tilted(rates, Nodes.single(times), np.ones(1)).log_transform)
    return result
