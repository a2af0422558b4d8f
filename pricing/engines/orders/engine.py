"""The engine by orders of default (Yu 2007). It takes any rates and links, and up to three firms.

Given the rate's path, defaults at t_1 < … < t_k and none of the others by their horizons have the density

    Π_j λ_j(t_j) · exp(−Σ_i Λ_i(min(τ_i, horizon_i))).

A leg is the sum of that over the orders that pay, discounted, averaged over the rate in closed form, and integrated by
Gauss's rule in at most three dimensions.
"""

import sys
from collections.abc import Callable, Hashable
from functools import lru_cache
from itertools import accumulate

import numpy as np

from pricing.answers.accuracy import EXACT
from pricing.common.arrays import Array
from pricing.common.cache import MEGABYTE, QUADRATURE
from pricing.credit.network import Network
from pricing.credit.topology import LARGEST_SHARED, Topology
from pricing.engines.engine import Cost, Result
from pricing.engines.orders.cost import cost
from pricing.engines.orders.integrand import Integrand
from pricing.engines.orders.layout import layout_of, signature
from pricing.engines.problem import CORRELATED, Problem
from pricing.engines.reductions.pool_expansion import expand_pools

MOST_FIRMS = 3  # each adds a dimension to the quadrature
LARGEST_KEPT_WHOLE = MEGABYTE


class _ParameterMap:
    """From a network's parameters to the integrand's, in which each jump has its target's sensitivity in it."""

    def __init__(self, topology: Topology, step_counts: tuple[int, ...]) -> None:
        members, channels, parents, weights, _ = topology.derived(expand_pools)
        first = list(accumulate(step_counts, initial=0))
        steps = [column for firm in members for column in range(first[firm], first[firm + 1])]
        self._columns = np.array([*steps, *[first[-1] + parent for parent in parents]], dtype=np.intp)
        sensitivities = [first[-1] + len(topology.channels) + members[channel.target] for channel in channels]
        self._sensitivities = np.array(sensitivities, dtype=np.intp)
        self._steps = len(steps)
        self._weights = None if set(weights) <= {1} else np.array(weights)

    def __call__(self, parameters: Array) -> Array:
        values = parameters.take(self._columns, axis=1)
        if self._sensitivities.size:
            scales = parameters.take(self._sensitivities, axis=1)
            values[:, self._steps :] *= scales if self._weights is None else scales * self._weights
        return values


_shared_map = lru_cache(maxsize=128)(_ParameterMap)


def parameter_map(network: Network) -> Callable[[Array], Array]:
    build = _shared_map if len(network.jumps) <= LARGEST_SHARED else _ParameterMap
    return build(network.topology, tuple([len(firm.base.values) for firm in network.intensities]))


class _Valuation:
    def __init__(self, problem: Problem, reused: bool) -> None:
        self._integrand = Integrand(problem, layout_of(problem), reused)
        self._map = parameter_map(problem.network)
        # The parts of a large one are cached by themselves, so it counts as too large to keep.
        size = self._integrand.nbytes + problem.network.topology.nbytes
        self.nbytes = size if size < LARGEST_KEPT_WHOLE else sys.maxsize

    def legs(self, parameters: Array) -> Result:
        return Result.without_noise(self._integrand.legs(self._map(parameters)))


class Orders:
    accuracy = EXACT

    def refusal(self, problem: Problem) -> str | None:
        if (size := problem.network.topology.size) > MOST_FIRMS:
            return f"a sum over orders of default takes at most three firms, and {size} bear on these figures"
        if problem.network.is_correlated:
            return CORRELATED
        if problem.network.topology.has_proportional:
            return "a sum over orders of default takes no proportional link"
        for holding in problem.holdings:
            if holding.counts_defaults:
                return "a sum over orders of default takes claims on single firms"
        return None

    def cost(self, problem: Problem) -> Cost:
        if (key := signature(problem)) is None:
            return cost(problem)
        return QUADRATURE.get(key, lambda: cost(problem), problem.rates.key_bytes + problem.network.topology.nbytes)

    def batch_key(self, problem: Problem) -> Hashable:
        return self, problem.rates.key, problem.key, problem.network.shape, layout_of(problem)

    def prepare(self, problem: Problem, reused: bool = False) -> _Valuation:
        if (key := signature(problem)) is None:
            return _Valuation(problem, reused)
        return QUADRATURE.get((_Valuation, key), lambda: _Valuation(problem, reused), problem.rates.key_bytes)


ORDERS = Orders()
