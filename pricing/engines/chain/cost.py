"""What the chain will cost, from sizes alone."""

import math
from typing import NamedTuple

from pricing.credit.network import Network
from pricing.credit.topology import ALL
from pricing.engines.chain.states import state_count
from pricing.engines.chain.uniformisation import MOST_MEAN_STEPS, term_count
from pricing.engines.engine import Cost
from pricing.engines.problem import Problem
from pricing.engines.quadrature.base_hazards import hazard_knots
from pricing.engines.quadrature.readout import readout_cost

MOST_STATES = 16_384
LONGEST_PASS = 8.0  # seconds
MOST_NUMBERS_HELD = 20_000_000
A_TERM, AN_ENTRY = 7e-6, 1.6e-9  # seconds for one product with the generator, and for each of its entries


class Size(NamedTuple):
    states: int
    firms: int
    stretches: int
    mean_steps: float  # of the Poisson clock, up to the horizon
    delayed: bool = False

    @property
    def panels(self) -> float:
        return self.stretches + self.mean_steps / MOST_MEAN_STEPS

    @property
    def terms(self) -> float:
        return self.panels * term_count(self.mean_steps / self.panels + 1e-3)

    @property
    def nodes(self) -> float:
        return self.panels * (7 + 8 * math.sqrt(self.mean_steps / self.panels))

    @property
    def a_row(self) -> float:
        entries = self.states * (self.terms * (self.firms + 1) + self.panels * self.firms * 12)
        return AN_ENTRY * entries + 6e-11 * self.states * self.terms * self.nodes / self.panels

    @property
    def numbers_a_row(self) -> float:
        return (
            self.states * (2 * self.terms / self.panels + 8 * self.firms + 2 * self.nodes * self.delayed)
            + 8 * self.nodes
        )

    def is_bearable(self, slack: float = 1) -> bool:
        seconds = 4 * A_TERM * self.terms + self.a_row
        return seconds <= slack * LONGEST_PASS and self.numbers_a_row <= slack * MOST_NUMBERS_HELD

    def cost(self, problem: Problem) -> Cost:
        staggered = sum(claims.staggered_count for _, claims in problem.holdings)
        passes = 1 + 4 * self.delayed + staggered
        call = 1e-4 + passes * (A_TERM * self.terms + 5e-5 * self.panels) + 4e-5 * self.nodes * self.delayed
        weights = readout_cost(problem.holdings, self.nodes / self.panels) * (1 + self.nodes / 1500)
        reading = 3e-10 * self.states * self.nodes * len(problem.holdings) + (passes - 1) * self.a_row + 2e-6
        return Cost(1e-3 + 1e-7 * self.states * self.firms + weights, call, self.a_row + reading, reading)


def _fastest_rate(network: Network) -> float:
    """About the largest total rate of default. Links come on as members die, which leaves fewer to infect."""
    topology = network.topology
    members = list(zip(topology.counts, network.intensities, strict=True))
    scales = [count * firm.contagion_loading for count, firm in members]
    base_rate = sum(count * (firm.typical_size) for count, firm in members)
    links = [
        (
            channel,
            topology.members(channel),
            abs(jump) * (sum(scales) if channel.target == ALL else scales[channel.target]),
        )
        for channel, jump in zip(topology.channels, network.jumps, strict=True)
    ]

    def total(share: float) -> float:
        added = [
            size * (channel.times_on(math.ceil(share * most)) if most > 1 else share if most else channel.times)
            for channel, most, size in links
        ]
        return (1 - share) * (base_rate + sum(added))

    return max(base_rate, 1.3 * total(0.25), 1.3 * total(0.6))


def size_of(problem: Problem) -> Size:
    network = problem.network
    horizon = problem.horizon
    stretches = 1 + sum([knot < horizon for knot in hazard_knots(problem)])
    delayed = any(claims.delays for _, claims in problem.holdings)
    states = network.topology.derived(state_count)
    mean_steps = network.derived(_fastest_rate) * horizon
    return Size(states, len(network.firms), stretches, mean_steps, delayed)
