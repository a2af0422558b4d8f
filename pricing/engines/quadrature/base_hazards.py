"""Each firm's hazard before any further default, where no default depends on a random rate."""

from collections import defaultdict

import numpy as np

from pricing.common.arrays import Array, Matrix, matrix_of
from pricing.credit.links import LASTING, DecayKernel
from pricing.credit.network import Network
from pricing.engines.problem import Problem
from pricing.rates.models import RateModel


def hazard_knots(problem: Problem) -> tuple[float, ...]:
    """The times at which some firm's own hazard jumps."""
    rates, network, _ = problem
    return tuple(sorted({*network.knots, *rates.knots})) if network.follows_rates else network.knots


class BaseHazards:
    """Base intensity, the rate's part, and the links that past defaults have switched on."""

    def __init__(self, rates: RateModel, network: Network, middles: Array) -> None:
        """`middles` has a time inside each stretch between knots."""
        self._network = network
        self._steps = network.steps_at(middles)
        self._from_rate: Array | float = 0.0
        if network.follows_rates:
            self._from_rate = np.outer([firm.rate_loading for firm in network.intensities], rates.drift(middles)[1])
        topology = network.topology
        entries: dict[tuple[DecayKernel, float, bool], list[tuple[float, int, int]]] = defaultdict(list)
        for number, channel in enumerate(topology.channels):
            if not channel.sources:
                entries[channel.decay_kernel, channel.age, channel.proportional] += [
                    (channel.times, firm, number) for firm in topology.reach(channel)
                ]
        shape = len(network.firms), len(topology.channels)
        self._past = {origin: matrix_of(links, shape) for origin, links in entries.items()}

    def _sizes(self, matrix: Matrix, parameters: Array) -> Array:
        _, jumps, sensitivities = self._network.split(parameters)
        result: Array = ((matrix @ jumps.T).T * sensitivities)[:, :, None]
        return result

    def lasting(self, parameters: Array) -> Array:
        """[rows, firms, stretches], without the links that fade."""
        bases = parameters[:, self._steps]
        levels: Array = bases + self._from_rate
        for (decay_kernel, _, is_proportional), matrix in self._past.items():
            if decay_kernel == LASTING:
                levels += self._sizes(matrix, parameters) * (bases if is_proportional else 1)
        return levels

    def add_fading(self, parameters: Array, times: Array, levels: Array, integrals: Array) -> None:
        """Add those to the hazards and their integrals, which are [rows, firms, times]. None may be proportional."""
        for (decay_kernel, age, _), matrix in self._past.items():
            if decay_kernel != LASTING:
                sizes = self._sizes(matrix, parameters)
                levels += sizes * decay_kernel.level(age + times)
                integrals += sizes * (decay_kernel.integral(age + times) - decay_kernel.integral(np.array(age)))
