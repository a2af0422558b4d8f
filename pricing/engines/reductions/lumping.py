"""Lumps alike firms into pools: those with the same intensity, and the same links to and from everyone.

The chain on counts of defaults is then exact (Kemeny and Snell 1960, section 6.3). The classes are found by colour
refinement: firms stay together only while they have the same links to and from every class.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from pricing.common.arrays import places_by
from pricing.credit.firms import NetworkFirm
from pricing.credit.intensity import Intensity
from pricing.credit.network import Network
from pricing.credit.roles import Role
from pricing.credit.topology import ALL, EVERY_DEFAULT, Channel, Part, Topology, topology
from pricing.engines.problem import Holding

MOST_KINDS = 15  # more could not fit in a chain, however alike the rest
# Fits of alike firms differ by rounding.
SAME_INTENSITY = 2e-10
Classes = tuple[tuple[int, ...], ...]


def _are_alike(one: NetworkFirm, other: NetworkFirm) -> bool:
    if isinstance(one, Intensity) and isinstance(other, Intensity):
        return one == other or one.is_close_to(other, SAME_INTENSITY)
    return one == other


def _by_own_terms(network: Network) -> list[int] | None:
    """A colour for each firm. Pools, prepayment and the sources of an interaction each keep their own."""
    wired = network.topology
    kinds = list[NetworkFirm]()
    colours = []
    joint = {source for channel in wired.channels if len(channel.sources) > 1 for source in channel.sources}
    for number, firm in enumerate(network.firms):
        if number in joint or wired.counts[number] > 1 or number not in wired.firms:
            colours.append(MOST_KINDS + number)
            continue
        colours.append(next((colour for colour, kind in enumerate(kinds) if _are_alike(firm, kind)), len(kinds)))
        if colours[-1] == len(kinds):
            kinds.append(firm)
        if len(kinds) > MOST_KINDS:
            return None
    return colours


def _unbanded(wired: Topology, channel: Channel) -> Channel:
    """One firm defaults once, so its band says nothing, and must not cut short the pool that it joins."""
    return channel._replace(band=EVERY_DEFAULT) if wired.members(channel) == 1 else channel


def alike_classes(network: Network) -> Classes | None:
    """The firms, in classes whose members could be swapped without changing anything. None if that gains nothing."""
    if (
        network.topology.has_narrowed
        or (colours := _by_own_terms(network)) is None
        or len(set(colours)) == len(colours)
    ):
        return None
    wired = network.topology
    arrows = Counter(
        (channel.sources, channel.target, (_unbanded(wired, channel)[2:], jump))
        for channel, jump in zip(wired.channels, network.jumps, strict=True)
    )
    while len(set(colours)) <= MOST_KINDS:
        colour_of = dict(enumerate(colours)) | {ALL: ALL}
        seen: dict[int, Counter[Hashable]] = defaultdict(Counter)
        blocks: Counter[tuple[tuple[int, ...], int, Hashable]] = Counter()
        for (sources, target, label), times in arrows.items():
            blocks[block := (tuple([colour_of[source] for source in sources]), colour_of[target], (label, times))] += 1
            for role, firm in enumerate((target, *sources)):
                seen[firm][min(role, 1), block] += 1
        finer: dict[Hashable, int] = {}
        refined = [
            finer.setdefault((colour, frozenset(seen[firm].items())), len(finer)) for firm, colour in enumerate(colours)
        ]
        if len(finer) == len(set(colours)):
            return _classes(colours) if _are_complete(blocks, Counter([*colours, ALL])) else None
        colours = refined
    return None


def _are_complete(blocks: Counter[tuple[tuple[int, ...], int, Hashable]], sizes: Counter[int]) -> bool:
    """Whether each link between two classes joins every member of one with every other member of the other."""
    for (sources, target, _), count in blocks.items():
        to_fellows = sources == (target,) and sizes[target] > 1
        if count != sizes[target] * (sizes[sources[0]] - to_fellows if sources else 1):
            return False
    return True


def _classes(keys: Sequence[Hashable]) -> Classes | None:
    by_key = places_by(keys)
    return tuple(map(tuple, by_key.values())) if len(by_key) < len(keys) else None


class Lumped(NamedTuple):
    network: Network
    pool_of: dict[int, int]  # for each of the original firms

    def holding(self, holding: Holding) -> Holding:
        return Holding(tuple(map(self._role, holding.roles)), holding.claims)

    def _role(self, role: Role) -> Role:
        pools = [self.pool_of[firm] for firm in role.firms]
        weights = dict(zip(pools, role.weights, strict=False))
        return role._replace(
            firms=tuple(sorted(set(pools))), weights=tuple([weights[pool] for pool in sorted(weights)])
        )


def lump(network: Network, roles: Sequence[Role] = ()) -> Lumped | None:
    """Firms that play different roles stay apart. Problems that differ only in which alike firms play are equal."""
    if (classes := network.derived(alike_classes)) is None:
        return None
    plays: dict[int, list[tuple[int, ...]]] = defaultdict(list)
    for number, (firms, weights) in enumerate(dict.fromkeys((role.firms, role.weights) for role in roles)):
        kinds = {weight: kind for kind, weight in enumerate(sorted(set(weights)))}
        for place, firm in enumerate(firms):
            plays[firm].append((number, kinds[weights[place]] if weights else 0))
    pools: list[list[int]] = []
    for members in classes:
        by_roles: dict[tuple[tuple[int, ...], ...], list[int]] = defaultdict(list)
        for firm in members:
            by_roles[tuple(plays.get(firm, ()))].append(firm)
        pools += [by_roles[key] for key in sorted(by_roles)]
    if len(pools) == len(network.firms):
        return None
    wired = network.topology
    pools.sort(key=lambda pool: (pool[0] not in wired.firms, len(pool)))
    pool_of = {firm: number for number, pool in enumerate(pools) for firm in pool} | {ALL: ALL}
    kept = []
    for number in sorted(one for pool in (*pools, [ALL]) for one in wired.incoming.get(pool[0], ())):
        sources, target = wired.channels[number][:2]
        # One source stands for its pool: the first that is not the target itself.
        fellows = pools[pool_of[sources[0]]] if len(sources) == 1 and sources != (ALL,) else ()
        if len(fellows) < 2 or sources[0] == fellows[fellows[0] == target]:
            channel = _unbanded(wired, wired.channels[number])
            kept.append(
                (channel._replace(sources=tuple([pool_of[one] for one in sources]), target=pool_of[target]), number)
            )
    kept.sort()
    counts = tuple([sum(wired.counts[firm] for firm in pool) for pool in pools])
    pooled = topology(counts, tuple([channel for channel, _ in kept]), wired.prepays)
    firms = tuple([pool[0] for pool in pools if pool[0] in wired.firms])
    return Lumped(network.part(Part(pooled, firms, tuple([number for _, number in kept]))), pool_of)
