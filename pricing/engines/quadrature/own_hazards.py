"""Each firm's hazard before any further default, where no default depends on a random rate."""

from collections import defaultdict

import numpy as np

from pricing.common.arrays import Array, Matrix, matrix_of
from pricing.credit.links import LASTING, Fade
from pricing.credit.network import Network
from pricing.engines.problem import Problem
from pricing.rates.models import RateModel


def hazard_knots(problem: Problem) -> tuple[float, ...]:
    """The times at which some firm's own hazard jumps."""
    rates, network, _ = problem
    return tuple(sorted({*network.knots, *rates.knots})) if network.follows_rates else network.knots


class OwnHazards:
    """Base intensity, the rate's part, and the links that past defaults have switched on."""

    def __init__(self, rates: RateModel, network: Network, middles: Array) -> None:
        """`middles` has a time inside each stretch between knots."""
        self._network, self._steps = network, network.steps_at(middles)
        self._from_rate: Array | float = 0.0
        if network.follows_rates:
            self._from_rate = np.outer([firm.rate_sensitivity for firm in network.firms], rates.drift(middles)[1])
        topology = network.topology
        entries: dict[tuple[Fade, float], list[tuple[float, int, int]]] = defaultdict(list)
        for number, channel in enumerate(topology.channels):
            if not channel.sources:
                entries[channel.fade, channel.age] += [
                    (channel.times, firm, number) for firm in topology.reach(channel)
                ]
        shape = len(network.firms), len(topology.channels)
        self._past = {origin: matrix_of(own, shape) for origin, own in entries.items()}

    def _sizes(self, matrix: Matrix, parameters: Array) -> Array:
        _, jumps, sensitivities = self._network.split(parameters)
        result: Array = ((matrix @ jumps.T).T * sensitivities)[:, :, None]
        return result

    def lasting(self, parameters: Array) -> Array:
        """[rows, firms, stretches], without the links that fade."""
        levels: Array = parameters[:, self._steps] + self._from_rate
        for (fade, _), matrix in self._past.items():
            if fade == LASTING:
                levels += self._sizes(matrix, parameters)
        return levels

    def add_fading(self, parameters: Array, times: Array, levels: Array, integrals: Array) -> None:
        """Add those to the hazards and their integrals, which are [rows, firms, times]."""
        for (fade, age), matrix in self._past.items():
            if fade != LASTING:
                sizes = self._sizes(matrix, parameters)
                levels += sizes * fade.level(age + times)
                integrals += sizes * (fade.integral(age + times) - fade.integral(np.array(age)))
