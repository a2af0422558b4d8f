"""Tells whether any link can move a price."""

from pricing.common.errors import Notice
from pricing.credit.network import Network
from pricing.credit.roles import Role
from pricing.credit.topology import ALL, Topology
from pricing.engines.problem import Holding

NO_EFFECT = Notice(
    "contagion_has_no_effect",
    "No link can move these figures: each one acts only after the contract has stopped depending on its target, "
    "or leads to no firm that matters. On a CDS whose legs both end at the first default, a settlement_lag lets "
    "the reference's default reach the seller.",
)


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
