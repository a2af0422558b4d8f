"""Tells what the simpler models leave out of a market. Where that is nothing, their values are exact."""

from typing import NamedTuple

from pricing.credit.links import LASTING
from pricing.credit.topology import Channel
from pricing.engines.later import LaterProblem, Outcome
from pricing.engines.later_values.decomposition import Decomposition
from pricing.engines.later_values.pools import MOST_COUNTS_TRIED
from pricing.engines.problem import Problem
from pricing.engines.simulation.defaults import Members


class Flaws(NamedTuple):
    intensities: bool = False  # that the models lack
    others: bool = False  # a remainder, or correlation within a basket
    discounting: bool = False  # a random rate. By itself, it leaves a small residual with little noise

    @property
    def is_noisy(self) -> bool:
        return self.intensities or self.others


def failed_member(later: LaterProblem, trades: Decomposition, outcome: Outcome) -> int | None:
    """The member that defaults in an outcome. None too if its default would change no value."""
    if outcome.failed is None or not trades.watched:
        return None
    network = later.problem.network
    party = later.parties[outcome.failed]
    member = Members(network).of(party)[0]
    is_source = any(party in network.topology.sources(channel) for channel in network.topology.channels)
    return member if is_source or member in trades.watched else None


def flaws(trades: Decomposition, problem: Problem, failed: int | None) -> Flaws:
    """After the default of one member, or of none."""
    if not trades.watched:
        return Flaws()
    rates, network, _ = problem
    topology = network.topology
    members = Members(network)
    by_themselves = [*[cover.members for cover in trades.names], *[basket.members for basket in trades.baskets]]
    singles = {members.firm[member] for group in by_themselves for member in group}
    pools = [set(members.firm[list(pool.members)].tolist()) for pool in trades.pools]

    def is_modelled(channel: Channel) -> bool:
        """All models hold the links that are on already. A pool also holds lasting links among its own members."""
        sources = set(topology.sources(channel))
        reached = set(topology.reach(channel))
        is_lasting = channel.decay_kernel == LASTING
        is_from_failed = [member for source in sources for member in members.of(source)[:2]] == [failed]
        is_on = not sources or (is_lasting and is_from_failed)
        in_pools = all(is_lasting and (is_on or sources == pool) for pool in pools if pool & reached)
        return in_pools and (is_on or reached.isdisjoint(singles))

    links = [channel for channel, jump in zip(topology.channels, network.jumps, strict=True) if jump]
    is_random = bool(rates.noise or rates.jumps)
    longest_count = max([cover.last_count for covers in trades.pools.values() for cover in covers], default=0)
    has_rough_pool = any(len(pool) > 1 or network.volatile_members for pool in pools)
    # A path floors an intensity at 0, and a table does not. A moving spread can fall below whatever is taken off it.
    terms = [
        firm.rate_loading * level for firm in network.intensities for level in (min(rates.levels), max(rates.levels))
    ]
    is_floored = bool(network.volatile_members) and min([*network.jumps, *terms]) < 0
    return Flaws(
        intensities=(is_random and network.follows_rates)
        or network.noise is not None
        or is_floored
        or has_rough_pool
        or bool(trades.in_crowd)
        or (bool(links) and longest_count >= MOST_COUNTS_TRIED)
        or not all(map(is_modelled, links)),
        others=bool(trades.remainder) or (bool(trades.baskets) and network.is_correlated),
        discounting=is_random,
    )
