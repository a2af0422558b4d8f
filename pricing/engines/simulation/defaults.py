"""Who has defaulted on each path, and when. Pools are expanded here: a row is one member, and a column one path."""

from collections.abc import Sequence

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.network import Network
from pricing.credit.roles import Role
from pricing.credit.topology import ALL

NEVER = 1e30  # a threshold that nothing reaches, and that still subtracts without NaN
Columns = Array | slice  # some of the paths
Group = range | tuple[int, ...]  # of members, rising


class Members:
    """The rows of a network's firms. A pool's first member is the one that plays a role."""

    def __init__(self, network: Network) -> None:
        counts = np.array(network.topology.counts, dtype=np.intp)
        self.firm = np.repeat(np.arange(len(counts)), counts)
        self.count = len(self.firm)
        self._counts = counts.tolist()
        self._first = (counts.cumsum() - counts).tolist()
        self._linked = network.topology.size

    def of(self, firm: int) -> range:
        """ALL is every member that links can reach."""
        return range(self._linked) if firm == ALL else range(self._first[firm], self._first[firm] + self._counts[firm])

    def among(self, firms: Sequence[int]) -> Group:
        members = [member for firm in firms for member in self.of(firm)]
        return range(members[0], members[-1] + 1) if members[-1] - members[0] < len(members) else tuple(members)

    def playing(self, role: Role) -> list[int]:
        """The members whose defaults a role counts."""
        if role.outstanding:
            return [member for firm in role.firms for member in self.of(firm)]
        return [self.of(role.firms[0])[role.member]]


class Defaults:
    """Default times, and infinity where there is none: by member, and in order of arrival within each counted group."""

    def __init__(self, by_member: Array, in_order: dict[Group, tuple[Array, Array]]) -> None:
        """`in_order` has each group's times, and how many of those each path has."""
        self.by_member = by_member
        self._in_order = in_order

    @staticmethod
    def none(members: int, paths: int, groups: list[Group]) -> "Defaults":
        in_order = {group: (np.full((len(group), paths), np.inf), np.zeros(paths, dtype=np.intp)) for group in groups}
        return Defaults(np.full((members, paths), np.inf), in_order)

    @staticmethod
    def of(by_member: Array, groups: list[Group]) -> "Defaults":
        ordered = {group: np.sort(by_member[list(group)], axis=0) for group in groups}
        return Defaults(by_member, {group: (times, np.isfinite(times).sum(axis=0)) for group, times in ordered.items()})

    def of_paths(self, paths: Array) -> "Defaults":
        """A copy with only these, which may repeat."""
        in_order = {
            group: (times.take(paths, axis=1), counts[paths]) for group, (times, counts) in self._in_order.items()
        }
        return Defaults(self.by_member.take(paths, axis=1), in_order)

    def until(self, time: float | Array) -> "Defaults":
        """A copy with only those that have happened by then. Each path may have its own time."""
        in_order = {}
        for group, (times, counts) in self._in_order.items():
            reached = times[: counts.max()]
            has_happened = reached <= time
            kept = np.full_like(times, np.inf)
            np.copyto(kept[: len(reached)], reached, where=has_happened)
            in_order[group] = kept, has_happened.sum(axis=0)
        return Defaults(np.where(self.by_member <= time, self.by_member, np.inf), in_order)

    def record(self, members: Array, paths: Array, times: Array) -> None:
        """One more on each of some paths, no earlier than any that it has."""
        self.by_member[members, paths] = times
        for group, (in_order, counts) in self._in_order.items():
            is_run = isinstance(group, range)
            inside = (members >= group[0]) & (members <= group[-1]) if is_run else np.isin(members, group)
            hit = paths[inside]
            in_order[counts[hit], hit] = times[inside]
            counts[hit] += 1

    def count(self, group: Group, paths: Columns) -> Array:
        """How many of the group's members have defaulted on each path."""
        return self._in_order[group][1][paths]

    def in_order(self, group: Group, band: tuple[int, int], paths: Columns) -> Array:
        """The group's defaults within a band: only as many rows as the busiest of these paths has."""
        in_order, counts = self._in_order[group]
        return in_order[band[0] : min(band[1], counts[paths].max(initial=0)), paths]
