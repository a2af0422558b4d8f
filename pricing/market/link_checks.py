"""Tells whether any link can move a price, and whether a price lacks the links that it needs."""

from collections import Counter
from collections.abc import Sequence
from typing import cast

from pricing.common.errors import Notice
from pricing.credit.firms import LivingFirm
from pricing.credit.network import Network
from pricing.credit.roles import Layer, NthDefault, Party, Role
from pricing.credit.topology import ALL, Topology
from pricing.engines.problem import Holding
from pricing.inputs.readers import LEFT_OUT
from pricing.market.market import Market

NO_EFFECT = Notice(
    "contagion_has_no_effect",
    "No link can move these figures: each one acts only after the contract has stopped depending on its target, "
    "or leads to no firm that matters. On a CDS whose legs both end at the first default, a settlement_lag lets "
    "the reference's default reach the seller.",
)
INDEPENDENT_NAMES = Notice(
    "independent_names",
    "These names default independently here, so runs of defaults hardly happen. A senior tranche, or a basket past its "
    "first default, may then be many times too cheap, and an equity tranche too dear. Give links among the names, or "
    'spreads with a volatility and a correlation; or "correlation": 0, if this is meant.',
)


def independent_names(market: Market, parties: Sequence[Party]) -> list[Notice]:
    """A warning on a tranche, or a basket past its first default, whose names share no link, even of no size."""
    portfolio = parties[0] if parties else None
    is_tranche = isinstance(portfolio, Layer) and not portfolio.tranche.is_whole
    if not (is_tranche or (isinstance(portfolio, NthDefault) and portfolio.nth > 1)):
        return []
    names = cast("Layer | NthDefault", portfolio).firms
    if (spreads := market.spreads) and spreads.correlation is not LEFT_OUT:
        members = [cast(LivingFirm, market.firms[name]) for name in names]
        if not spreads.correlation or sum(firm.count for firm in members if spreads.volatility_of(firm)) > 1:
            return []
    topology = market.wiring.topology
    firms = [market.wiring.numbers[name] for name in names]
    reached = Counter[int]()  # by firm: how many of the members its default can bear on
    for firm in firms:
        is_infected = any(topology.channels[number].sources for number in topology.into(firm))
        reached.update(dict.fromkeys(topology.upstream(firm), topology.counts[firm] if is_infected else 1))
        if max(reached[source] for source in topology.upstream(firm)) > 1:
            return []
    return [INDEPENDENT_NAMES] if sum(topology.counts[firm] for firm in firms) > 1 else []


def links_matter(network: Network, holding: Holding) -> bool:
    """Whether some link can move a holding's legs. Quoted firms must not be fitted yet."""
    topology = network.topology
    roles = holding.roles
    for role, others in holding.claims.watched_roles:
        # The default of a firm that must outlive this one comes too late, as does any in a first-to-default group.
        too_late = {firm for other in others if _ends_at_first(roles[other], topology) for firm in roles[other].firms}
        for target in roles[role].firms:
            if _can_be_hit(network, target, too_late):
                return True
    # A link into a quoted firm changes its fit, even if the contract never sees the link act.
    return any(_can_be_hit(network, firm, {firm} if topology.counts[firm] == 1 else set()) for firm in network.quoted)


def _ends_at_first(role: Role, topology: Topology) -> bool:
    return (
        not role.tranche and not any(role.outstanding[1:]) if role.outstanding else topology.counts[role.firms[0]] == 1
    )


def _can_be_hit(network: Network, target: int, spared: set[int]) -> bool:
    """Whether a link into the target can come on while the `spared` firms live."""
    topology = network.topology
    for number in topology.into(target) if network.intensities[target].contagion_loading else ():
        channel = topology.channels[number]
        if ALL in channel.sources:
            held = sum(topology.counts[firm] for firm in spared if firm in topology.sources(channel))
            can_come_on = bool(channel.times_on(topology.members(channel) - held))
        else:
            can_come_on = spared.isdisjoint(channel.sources)
        if can_come_on and network.jumps[number]:
            return True
    return False
