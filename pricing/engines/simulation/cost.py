"""What a simulation will cost, from sizes alone."""

import math

from pricing.common.costs import seconds
from pricing.credit.topology import ALL, Channel
from pricing.engines.engine import Cost
from pricing.engines.problem import Problem
from pricing.engines.simulation.early_stop import early_stop
from pricing.engines.simulation.past import history_cost
from pricing.engines.simulation.sampling import MOST_EVEN_CELLS, MOST_NOISE_CELLS, cell_counts
from pricing.engines.simulation.tally import FIRM_PATHS_AT_ONCE


def _defaults_a_path(problem: Problem) -> float:
    network = problem.network
    horizon = problem.horizon
    topology = network.topology
    firms = sum(network.topology.counts)
    scales = [firm.contagion_loading * count for firm, count in zip(network.intensities, topology.counts, strict=True)]
    everyone = sum(scales)

    def reached(channel: Channel) -> float:
        return (
            everyone
            if channel.target == ALL and not channel.onto
            else sum([scales[firm] for firm in topology.reach(channel)])
        )

    push = sum(
        max(jump, 0) * channel.times_on(topology.members(channel)) * reached(channel)
        for channel, jump in zip(topology.channels, network.jump_sizes, strict=True)
    )
    without_links = horizon * sum(
        count * (max(firm.base.values) + 0.05 * abs(firm.rate_loading))
        for firm, count in zip(network.intensities, topology.counts, strict=True)
    )
    # Contagion makes the defaults on a path grow about exponentially, unless the intensities are fitted around it.
    growth = 1 if network.quoted else math.exp(min(push * horizon / max(firms, 1) / 2, 20))
    defaults = min(firms, max(without_links, 0) * growth)
    if (stop := early_stop(problem)) and stop.patience < horizon:  # a path is dropped soon after the contract ends
        unwatched = firms - sum(topology.counts[firm] for firm in stop.role.firms)
        defaults = min(
            defaults, stop.nth + unwatched + stop.patience * (without_links / horizon + stop.nth * push / firms)
        )
    return defaults


def _cell_counts(problem: Problem, spots: int) -> tuple[int, int]:
    """Of the rate's noise, and of the whole grid. Past its limit a simulation is refused, and that says more."""
    rates, network, holdings = problem
    for_noise, for_jumps = cell_counts(problem)
    noise = min(min(for_noise, MOST_EVEN_CELLS) + spots * (2 + 15 * (rates.reversion > 0.2)), MOST_NOISE_CELLS)
    pieces = [len(one.amounts.levels) for _, claims in holdings for one in claims.streams if one.terms.trigger is None]
    return noise, max(noise, min(for_jumps, 3 * MOST_EVEN_CELLS)) + len(rates.knots) + len(network.knots) + sum(pieces)


def _entries_for_defaults(problem: Problem, cells: int) -> float:
    """On one path. Every integrated intensity is looked at once a cell, and several times for each default."""
    network = problem.network
    channels = network.topology.channels
    members = sum(network.topology.counts)
    defaults = _defaults_a_path(problem)
    fading = {channel.decay_kernel for channel in channels if channel.decay_kernel.decay}
    origins = len({(channel.sources, channel.decay_kernel, channel.age) for channel in channels})
    a_look = 1.5 * members * (1 + 0.5 * len(fading) + 1.2 * network.follows_rates)
    a_look += (6 if fading else 2) * (origins + defaults) + len(channels) / 10
    is_straight = not network.follows_rates and not network.is_correlated
    looks = (min(cells, 4 + len(network.knots)) if is_straight else cells) + 6 * defaults
    spreads = 25 * members * cells if network.is_correlated else 0
    return a_look * looks + (1500 if fading else 800) * defaults + 30 * members + spreads


def _paying(problem: Problem, cells: int) -> float:
    """Seconds to read the claims on one path."""
    payments = [claim for _, claims in problem.holdings for claim in claims.payments]
    streams = [stream for _, claims in problem.holdings for stream in claims.streams]
    flows = sum(stream.terms.trigger is None for stream in streams)
    chunks_a_path = max(sum(problem.network.topology.counts), 8) / FIRM_PATHS_AT_ONCE
    return seconds(
        entries=10 * sum(len(claim.paid) for claim in payments) + 20 * cells * flows,
        calls=20 * (len(payments) + len(streams)) * chunks_a_path,
    )


def simulation_cost(problem: Problem, paths: int, spots: int = 0) -> Cost:
    rates = problem.rates
    noise, cells = _cell_counts(problem, spots)
    a_path = seconds(entries=_entries_for_defaults(problem, cells))
    setup = seconds(tables=2, calls=100 * cells) + history_cost(rates)
    if rates.noise:
        a_path += seconds(entries=8 * cells, products=0.15 * cells * noise)
        setup += seconds(products=10 * noise**3)
    if jumps := rates.jumps:
        a_path += seconds(entries=10 * cells + 100 * jumps.intensity * problem.horizon)
    paying = _paying(problem, cells)
    return Cost(setup, 0, paths * (a_path + paying), paths * paying)
