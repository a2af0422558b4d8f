"""What a simulation will cost, from sizes alone."""

import math

from pricing.credit.topology import ALL
from pricing.engines.engine import Cost
from pricing.engines.problem import Problem
from pricing.engines.simulation.default_times import early_stop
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
    push = sum(
        max(jump, 0) * channel.times_on(topology.members(channel)) * (everyone if target == ALL else scales[target])
        for channel, jump in zip(topology.channels, network.jumps, strict=True)
        for target in (channel.target,)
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


def simulation_cost(problem: Problem, paths: int, spots: int = 0) -> Cost:
    rates, network, holdings = problem
    channels = network.topology.channels
    firms = sum(network.topology.counts)
    horizon = problem.horizon
    streams = [stream for _, claims in holdings for stream in claims.streams]
    flows = [stream for stream in streams if stream.terms.trigger is None]
    for_noise, for_jumps = cell_counts(problem)
    # Past its limit of cells a simulation is refused, and that refusal says more.
    noise = min(min(for_noise, MOST_EVEN_CELLS) + spots * (2 + 15 * (rates.reversion > 0.2)), MOST_NOISE_CELLS)
    cells = max(noise, min(for_jumps, 3 * MOST_EVEN_CELLS)) + len(rates.knots) + len(network.knots)
    cells += sum(len(stream.amounts.levels) for stream in flows)
    defaults = _defaults_a_path(problem)
    fading = {channel.decay_kernel for channel in channels if channel.decay_kernel.decay}
    origins = len({(channel.sources, channel.decay_kernel, channel.age) for channel in channels})
    look = 1.5e-9 * firms * (1 + 0.5 * len(fading) + 1.2 * network.follows_rates) + (2e-9 + 4e-9 * bool(fading)) * (
        origins + defaults
    )
    look += 1e-10 * len(channels)
    a_path = look * (cells + defaults * (12 if fading else 6)) + 8e-7 * defaults + 3e-8 * firms
    payments = [claim for _, claims in holdings for claim in claims.payments]
    paying = 1e-8 * sum(len(claim.paid) for claim in payments) + 2e-8 * cells * len(flows)
    paying += 4e-5 * (len(payments) + len(streams)) * max(firms, 8) / FIRM_PATHS_AT_ONCE  # a step in each chunk
    setup = 2e-3 + 2e-4 * cells + history_cost(rates)
    if rates.noise:
        a_path += 8e-9 * cells + 1.5e-11 * cells * noise
        setup += 1e-9 * noise**3
    if jumps := rates.jumps:
        a_path += 1e-8 * cells + 1e-7 * jumps.intensity * horizon
    return Cost(setup, 0, paths * (a_path + paying), paths * paying)
