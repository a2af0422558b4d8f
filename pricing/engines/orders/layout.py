"""All that the nodes depend on, beside the claims. No intensity, jump or rate is in it."""

from typing import NamedTuple

from pricing.engines.orders.smoothing import span_edges
from pricing.engines.problem import Problem
from pricing.engines.quadrature.resolution import Resolution, level, resolution
from pricing.engines.reductions.spelling import spell_out
from pricing.rates.outlook import Outlook

# Three linked firms with this many knots between them and the curve take fewer nodes, and are exact to 1e-7.
MANY_KNOTS = 16
SLOWEST_PACE, TOLERANCE_ON_MANY_KNOTS = 0.25, 3e-9
# The resolution bounds a function of size 1, and the density of one default on one panel is far smaller.
INNER_TOLERANCE = 2e-6


class Layout(NamedTuple):
    knots: tuple[tuple[float, ...], ...]  # of each firm
    sensitive: tuple[bool, ...]  # whether each firm's intensity follows the rate
    rate_knots: tuple[float, ...]
    links: tuple[tuple[tuple[int, ...], int], ...]  # sources and target
    resolution: Resolution
    span_edges: tuple[float, ...] | None = None  # if the inner integrals smooth the curve, where they may not
    inner_tolerance: float | None = None  # if it is not the resolution's
    layers_at_knots: bool = False  # whether a hazard from outside settles just after each knot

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


def layout_of(problem: Problem, view: Outlook | None = None) -> Layout:
    """`view` stands in for the outlook of the rates, where an estimate will do."""
    rates, network, horizon = problem.rates, problem.network, problem.horizon
    members, channels, parents, weights = network.topology.derived(spell_out)
    firms, jumps, rate_knots = [network.firms[firm] for firm in members], network.jumps, rates.knots
    links = [
        (channel.fade, jumps[parent] * weight * firms[channel.target].contagion_sensitivity)
        for channel, parent, weight in zip(channels, parents, weights, strict=True)
    ]
    knots, sensitive = (
        tuple([firm.steps.knots for firm in firms]),
        tuple([firm.rate_sensitivity != 0 for firm in firms]),
    )
    sources = tuple([channel[:2] for channel in channels])
    if network.topology.size < 3 or not links or len({*network.knots, *rate_knots}) < MANY_KNOTS:
        return Layout(knots, sensitive, rate_knots, sources, resolution(rates, horizon, firms, links, view))
    fineness = resolution(rates, horizon, firms, links, view, slowest=SLOWEST_PACE)
    fineness, edges = fineness._replace(tolerance=TOLERANCE_ON_MANY_KNOTS), None
    is_plain = not fineness.sharpness and not fineness.roughness
    if any(sensitive) and (forwards := rates.forwards):
        effect = max(abs(firm.rate_sensitivity) for firm in firms) * sum(abs(jump) for _, jump in links)
        kept = tuple(sorted({*network.knots, *(rates.jumps.size.knots if rates.jumps else ())}))
        edges = span_edges(forwards, kept, horizon, level(effect + 1e-9), fineness.pace / 2 + fineness.sharpness)
    return Layout(knots, sensitive, rate_knots, sources, fineness, edges, INNER_TOLERANCE if is_plain else None)
