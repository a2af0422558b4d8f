"""What every Gaussian noise gives the two engines.

A driver Z of unit volatility makes noise X(t) = ∫ exp(−a(t − u)) dZ(u) in the short rate, and
Y(t) = ∫ X in its integral R.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array, freeze
from pricing.rates.nodes import SPOT_PAIRS, Nodes, Tilted


class Covariances(NamedTuple):
    """Covariances between an early time s and a late time t."""

    integrals: Array  # Cov(Y(s), Y(t))
    early_rate: Array  # Cov(X(s), Y(t))
    late_rate: Array  # Cov(Y(s), X(t))
    rates: Array  # Cov(X(s), X(t))


class GaussianNoise(ABC):
    mean_reversion: float
    hurst: float

    @abstractmethod
    def covariances(self, times: Array, early: Array, late: Array) -> Covariances:
        """For the exact engine: covariances between `times[early]` and `times[late]`."""

    @abstractmethod
    def driver_covariance(self, grid: Array, spots: Array) -> Array:
        """For simulation: the covariance matrix of ∫Z up to each grid time, followed by Z at each spot."""


class GaussianMoments:
    """A noise's covariances on some nodes. They hold for any rate sensitivities and any volatility."""

    def __init__(self, noise: GaussianNoise, nodes: Nodes) -> None:
        covariances = noise.covariances(nodes.times, nodes.pairs.early, nodes.pairs.late)
        self._integrals = covariances.integrals
        self._rates = covariances.rates
        self._rate_with_integral = np.concatenate((covariances.early_rate, covariances.late_rate))
        self.nbytes = freeze(self._integrals, self._rates, self._rate_with_integral)

    def add_to(self, law: Tilted, nodes: Nodes, weights: Array, volatility: float) -> None:
        index = nodes.pairs.place
        rows = nodes.spot_rows
        variance = volatility**2
        points = np.arange(index.shape[2])
        # Wrapping folds the two orders of a pair onto the one value they share.
        law.log_transform[:] += (weights @ (weights @ self._integrals.take(index, mode="wrap"))) * (variance / 2)
        law.means[:] -= (weights @ self._rate_with_integral.take(index))[rows, points] * variance
        for covariance, (one, other) in zip(law.covariances, SPOT_PAIRS[len(rows)], strict=True):
            covariance += self._rates.take(index[rows[one], rows[other], points], mode="wrap") * variance
