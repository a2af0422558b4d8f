"""About the least that a simulation will cost, from sizes alone."""

import math

from pricing.common.costs import seconds
from pricing.credit.topology import ALL
from pricing.engines.engine import Cost
from pricing.engines.problem import Problem
from pricing.engines.simulation.early_stop import early_stop
from pricing.engines.simulation.past import history_cost
from pricing.engines.simulation.sampling import MOST_EVEN_CELLS, MOST_NOISE_CELLS, cell_counts

# Entries of arrays on a path, as measured: for each member, default, cell of a factor and payment, and if links fade.
A_MEMBER, A_DEFAULT, A_CELL, A_PAYMENT, FADING = 25, 600, 8, 10, 45


def _defaults_a_path(problem: Problem) -> float:
    network, horizon = problem.network, problem.horizon
    topology = network.topology
    pairs = list(zip(network.intensities, topology.counts, strict=True))
    defaults = max(horizon * sum(count * max(firm.base.values) for firm, count in pairs), 0)
    if not network.quoted:  # links to everyone make defaults grow about exponentially, unless a fit offsets them
        links = zip(topology.channels, network.jump_sizes, strict=True)
        push = sum(
            jump * link.times_on(topology.members(link))
            for link, jump in links
            if jump > 0 and link.target == ALL and not link.onto
        )
        loading = sum(count * firm.contagion_loading for firm, count in pairs) / max(topology.size, 1)
        defaults *= math.exp(min(push * loading * horizon / 2, math.log(topology.size + 1)))
    stop = early_stop(problem)
    return min(defaults, stop.nth if stop else topology.size)


def simulation_cost(problem: Problem, paths: int, spots: int = 0) -> Cost:
    """The short rate is read at so many `spots`, each of which adds to the cells."""
    rates, network, holdings = problem
    members = network.topology.size
    cells = min(max(cell_counts(problem)), MOST_EVEN_CELLS) + min(2 * spots, MOST_NOISE_CELLS)
    factors = bool(rates.noise or rates.jumps) + members * (network.follows_rates / 4 + 3 * network.is_correlated)
    a_default = A_DEFAULT + A_CELL * members + len(network.jumps) / 2
    drawing = A_MEMBER * members + _defaults_a_path(problem) * a_default + A_CELL * cells * factors
    drawing += FADING * any(link.decay_kernel.decay for link in network.topology.channels)
    paying = seconds(entries=paths * A_PAYMENT * sum(claims.payment_count for _, claims in holdings))
    # A bump only reweights the paths of a run.
    return Cost(seconds(tables=2) + history_cost(rates), 0, seconds(entries=paths * drawing) + paying, paying, False)
