"""All that the nodes depend on, beside the claims. No intensity, jump or rate is in it."""

import math
from collections.abc import Hashable
from itertools import pairwise
from typing import NamedTuple

from pricing.credit.network import Network
from pricing.engines.orders.smoothing import span_edges
from pricing.engines.problem import Problem
from pricing.engines.quadrature.resolution import Resolution, level, resolution
from pricing.engines.reductions.pool_expansion import expand_pools
from pricing.rates.bounds import RateBounds

LEAST_CREDIT = 0.125  # a year; calmer markets share one set of nodes
# Three linked firms with this many knots between them and the curve take fewer nodes, and are exact to 1e-7.
MANY_KNOTS = 16
# Calmer problems share one set of nodes, and the tolerance leaves room under that 1e-7.
SLOWEST_PACE, TOLERANCE_ON_MANY_KNOTS = 0.25, 3e-9
# The resolution bounds a function of size 1, and the density of one default on one panel is far smaller.
INNER_TOLERANCE = 2e-6
GENTLE_STEP = 4e-4  # in an intensity; the parabola through larger steps needs a third node


class Layout(NamedTuple):
    knots: tuple[tuple[float, ...], ...]  # of each firm
    sensitive: tuple[bool, ...]  # whether each firm's intensity follows the rate
    rate_knots: tuple[float, ...]
    links: tuple[tuple[tuple[int, ...], int], ...]  # sources and target
    resolution: Resolution
    span_edges: tuple[float, ...] | None = None  # if the inner integrals smooth the curve, where they may not
    inner_tolerance: float | None = None  # if it is not the resolution's
    fewest_inner_nodes: int = 1
    layers_at_knots: bool = False  # whether a hazard from outside settles just after each knot

    @property
    def nbytes(self) -> int:
        return 40 * (sum(map(len, self.knots)) + len(self.rate_knots))

    @property
    def rate_settles(self) -> bool:
        """Whether the rate itself leaves a layer just after its knots."""
        return self.resolution.reverts_fast and bool(self.rate_knots)

    @property
    def inner_resolution(self) -> Resolution:
        return self.resolution._replace(tolerance=self.inner_tolerance) if self.inner_tolerance else self.resolution

    @property
    def inner_rate_knots(self) -> tuple[float, ...]:
        return self.rate_knots if self.span_edges is None else self.span_edges


def _sizes(network: Network) -> tuple[float, float]:
    """The sum of the jumps, and that with the largest intensity of each firm, rounded up so that a tick keeps it."""
    members, channels, parents, weights, _ = network.topology.derived(expand_pools)
    firms = network.intensities
    jumps = 0.0
    intensities = 0.0
    for channel, parent, weight in zip(channels, parents, weights, strict=True):
        jumps += abs(network.jumps[parent] * weight) * firms[members[channel.target]].contagion_loading
    for member in members:
        intensities += firms[member].largest_base
    fraction, exponent = math.frexp(max(intensities + jumps, LEAST_CREDIT))
    return jumps, math.ldexp(math.ceil(fraction * 16) / 16, exponent)


def _has_many_knots(problem: Problem) -> bool:
    rates, network, _ = problem
    return network.topology.size == 3 and bool(network.jumps) and len({*network.knots, *rates.knots}) >= MANY_KNOTS


def signature(problem: Problem) -> Hashable | None:
    """Equal for problems with the same nodes and moments. It is quicker to find than a layout, where there is one."""
    rates, network, holdings = problem
    if len(holdings) > 1 or _has_many_knots(problem):
        return None
    return rates.key, holdings[0].roles, holdings[0].claims.key, network.derived(_network_signature)


def _network_signature(network: Network) -> Hashable:
    shapes = [intensity.shape for intensity in network.intensities]
    return frozenset([(network.topology, _sizes(network)[1], *shapes)])  # a set keeps its hash


def layout_of(problem: Problem, bounds: RateBounds | None = None) -> Layout:
    """`bounds` stand in for those of the rates, where an estimate will do."""
    rates = problem.rates
    network = problem.network
    horizon = problem.horizon
    expansion = network.topology.derived(expand_pools)
    jumps, credit = _sizes(network)
    firms = [network.intensities[firm] for firm in expansion.members]
    decay_kernels = [one.decay_kernel for one in expansion.channels]
    slopes = [firm.rate_loading for firm in firms]
    knots = tuple([firm.base.knots for firm in firms])
    plain = knots, tuple(map(bool, slopes)), rates.knots, expansion.ends
    if not _has_many_knots(problem):
        return Layout(*plain, resolution(rates, horizon, credit, slopes, decay_kernels, bounds))
    fineness = resolution(rates, horizon, credit, slopes, decay_kernels, bounds, SLOWEST_PACE)
    fineness = fineness._replace(tolerance=TOLERANCE_ON_MANY_KNOTS)
    edges = None
    fewest = 1
    if any(slopes) and (forwards := rates.forwards):
        kept = tuple(sorted({*network.knots, *(rates.jumps.size.knots if rates.jumps else ())}))
        effect = level(max(map(abs, slopes)) * jumps + 1e-9)
        edges = span_edges(forwards, kept, horizon, effect, fineness.pace / 2 + fineness.sharpness)
        steepest = max([abs(late - early) for early, late in pairwise(forwards.values)], default=0)
        fewest = 2 if max(map(abs, slopes)) * steepest < GENTLE_STEP else 3
    is_smooth = not fineness.sharpness and not fineness.roughness
    return Layout(*plain, fineness, edges, INNER_TOLERANCE if is_smooth else None, fewest)
