"""A holding whose parties must outlive different times: the few firms that folding leaves go to orders of default."""

from dataclasses import replace

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.network import Network
from pricing.credit.topology import ALL, Part, Topology, renumbered
from pricing.engines.hub.folding import SMALLEST_CHANCE, Folded
from pricing.engines.hub.star import Star
from pricing.engines.orders.engine import parameter_map
from pricing.engines.orders.integrand import Integrand
from pricing.engines.orders.layout import layout_of
from pricing.engines.problem import Holding, Problem
from pricing.engines.quadrature.grid import TimeGrid
from pricing.engines.quadrature.resolution import Resolution
from pricing.inputs.steps import Steps


def remaining_firms(network: Network, star: Star, holding: Holding) -> list[int]:
    """The hub and the parties, without prepayment."""
    return sorted({star.hub, *[role.firms[0] for role in holding.roles if role.firms[0] in network.topology.firms]})


def _part(network: Network, star: Star, holding: Holding) -> Part:
    """One member of each remaining firm, and the channels among those."""
    topology = network.topology
    firms = remaining_firms(network, star, holding)
    numbers = {int(star.channels[arm]) for firm in firms for arm in star.inward.get(firm, ())}
    numbers.update(topology.derived(_already_on).get(star.hub, ()), topology.incoming.get(ALL, ()))
    numbers.update(number for firm in firms if firm != star.hub for number in topology.incoming.get(firm, ()))
    channels = [(number, topology.channels[number]) for number in sorted(numbers)]
    return renumbered(firms, [1] * len(firms), channels, topology.prepays)


def _already_on(topology: Topology) -> dict[int, list[int]]:
    incoming = topology.incoming.items()
    return {firm: [number for number in numbers if not topology.channels[number].sources] for firm, numbers in incoming}


class Remainder:
    def __init__(self, problem: Problem, star: Star, holding: Holding, knots: tuple[float, ...]) -> None:
        """`knots` are those of all firms, at which the folded hazard bends."""
        whole = problem.network
        part = _part(problem.network, star, holding)
        network = whole.part(part)
        self._hub = part.firms.index(star.hub)
        self._spokes = [firm for firm in part.firms if firm != star.hub]
        # The hub's steps are cut at every knot, so that the nodes respect them all.
        hub = network.intensities[self._hub]
        first = network.first_steps[self._hub]
        steps = np.searchsorted(hub.base.knots, [0, *knots], side="right")
        cut = Steps(tuple(np.array(hub.base.values)[steps].tolist()), knots)
        columns = whole.columns(part)
        columns[first : network.first_steps[self._hub + 1]] = [columns[first + step] for step in steps]
        network = network.with_firms({self._hub: hub._replace(base=cut)})
        self._columns = columns
        self._map = parameter_map(network)
        self.problem = Problem(problem.rates, replace(network, noise=None), (holding.within(whole.kept_by(part)),))

    def legs(self, parameters: Array, folded: Folded, grid: TimeGrid, fineness: Resolution) -> Array:
        layout = layout_of(self.problem)
        needed = layout.resolution
        finer = needed._replace(
            pace=max(needed.pace, fineness.pace), sharpness=max(needed.sharpness, fineness.sharpness)
        )
        integrand = Integrand(self.problem, layout._replace(resolution=finer, layers_at_knots=True))
        level, integral = (
            total - added[:, self._spokes].sum(axis=1) for total, added in zip(folded.total, folded.added, strict=True)
        )
        factor = np.exp(-integral)

        def hazard(times: Array) -> tuple[Array, Array]:
            """The factor and its slope are as smooth as the grid assumes, where their logarithm and ratio are not."""
            basis = grid.basis(times)
            survival = np.maximum(basis @ factor.T, SMALLEST_CHANCE).T
            return -np.log(survival), (basis @ (factor * level).T).T / survival

        return integrand.legs_with_hazard(self._map(parameters[:, self._columns]), self._hub, hazard)
