"""What the chain will cost, from sizes alone."""

import math
from typing import NamedTuple

from pricing.common.costs import seconds
from pricing.credit.network import Network
from pricing.engines.chain.states import state_count
from pricing.engines.chain.uniformisation import MOST_MEAN_STEPS, term_count
from pricing.engines.engine import Cost
from pricing.engines.problem import Problem
from pricing.engines.quadrature.base_hazards import hazard_knots
from pricing.engines.quadrature.readout import readout_cost

MOST_STATES = 16_384  # 14 unlike firms, or two pools of 125
MOST_ENTRIES_A_PASS = 8e9  # several seconds; past it a simulation is the quicker
ENTRIES_A_TERM = 28_000  # what the calls of one term weigh, however few the states
MOST_NUMBERS_HELD = 20_000_000  # 160 MB
CALLS_A_TERM = 3.5  # of one product with the generator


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
    def entries_a_row(self) -> float:
        """Of one pass: building the generator on each panel, its products, and mixing them at the nodes."""
        moves = self.terms * (self.firms + 1) + self.panels * self.firms * 12
        return self.states * (1.6 * moves + 0.06 * self.terms * self.nodes / self.panels)

    @property
    def numbers_a_row(self) -> float:
        return (
            self.states * (2 * self.terms / self.panels + 8 * self.firms + 2 * self.nodes * self.delayed)
            + 8 * self.nodes
        )

    def is_bearable(self, slack: float = 1) -> bool:
        entries = ENTRIES_A_TERM * self.terms + self.entries_a_row
        return entries <= slack * MOST_ENTRIES_A_PASS and self.numbers_a_row <= slack * MOST_NUMBERS_HELD

    def cost(self, problem: Problem) -> Cost:
        holdings = problem.holdings
        passes = 1 + 4 * self.delayed + sum(claims.staggered_count for _, claims in holdings)
        calls = 50 + passes * (CALLS_A_TERM * self.terms + 25 * self.panels) + 20 * self.nodes * self.delayed
        weights = readout_cost(holdings, self.nodes / self.panels) * (1 + self.nodes / 1500)
        products = 3 * self.states * self.nodes * len(holdings)
        reading = seconds(calls=1, products=products, entries=(passes - 1) * self.entries_a_row)
        prepare = seconds(tables=1, entries=100 * self.states * self.firms) + weights
        return Cost(prepare, seconds(calls=calls), seconds(entries=self.entries_a_row) + reading, reading)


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
            abs(jump) * sum([scales[firm] for firm in topology.reach(channel)]),
        )
        for channel, jump in zip(topology.channels, network.jump_sizes, strict=True)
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
