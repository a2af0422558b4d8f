"""What links have added to each firm's integrated intensity, given the defaults so far.

Pools are expanded here: a row is one member.
"""

from collections import defaultdict
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array, Matrix, matrix_of
from pricing.common.monitor import checked_often
from pricing.credit.links import LASTING, DecayKernel
from pricing.credit.network import Network
from pricing.credit.topology import ALL, Channel

Paths = Array | slice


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


class Defaults:
    """Default times so far, by member and, within each counted group, in order of arrival. Columns are paths."""

    def __init__(self, members: int, paths: int, groups: list[range]) -> None:
        self.by_member = np.full((members, paths), np.inf)
        self._in_order = {
            group: (np.full((len(group), paths), np.inf), np.zeros(paths, dtype=np.intp)) for group in groups
        }

    def copy(self) -> "Defaults":
        return deepcopy(self)

    def record(self, members: Array, paths: Array, times: Array) -> None:
        self.by_member[members, paths] = times
        for group, (in_order, counts) in self._in_order.items():
            inside = (members >= group.start) & (members < group.stop)
            hit = paths[inside]
            in_order[counts[hit], hit] = times[inside]
            counts[hit] += 1

    def in_order(self, group: range, band: tuple[int, int], paths: Paths) -> Array:
        """The group's defaults within a band: only as many rows as the busiest of these paths has."""
        in_order, counts = self._in_order[group]
        return in_order[band[0] : min(band[1], counts[paths].max(initial=0)), paths]


class _Counted(NamedTuple):
    group: range
    band: tuple[int, int]


class _Bundle:
    """The channels that fade alike. Each distinct origin has one row of exposure, whatever it reaches."""

    def __init__(
        self, decay_kernel: DecayKernel, channels: list[tuple[Channel, float]], members: Members, scales: Array
    ) -> None:
        self._decay_kernel = decay_kernel
        # Origins that are few and reach many members get a dense column each; the rest share one sparse matrix.
        columns: dict[_Counted | float, Array] = defaultdict(lambda: np.zeros(members.count))
        joint: dict[tuple[int, ...], int] = {}
        entries: list[tuple[float, int, int]] = []
        for channel, jump in checked_often(channels):
            reached = members.of(channel.target)
            if not channel.sources:
                columns[channel.age][reached.start : reached.stop] += jump * channel.times
            elif len(group := members.of(channel.sources[0])) > 1:
                columns[_Counted(group, channel.band)][reached.start : reached.stop] += jump
            else:
                origin = joint.setdefault(tuple([members.of(source)[0] for source in channel.sources]), len(joint))
                if channel.target == ALL:
                    entries.append((jump, members.count, origin))
                else:
                    entries += [(jump * scales[member], member, origin) for member in reached]
        self.counted = [origin for origin in columns if isinstance(origin, _Counted)]
        self._ages = np.array([origin for origin in columns if not isinstance(origin, _Counted)])[:, None, None]
        self._from_counted = _reach([columns[origin] for origin in self.counted], scales)
        self._from_past = _reach([columns[age] for age in self._ages.ravel().tolist()], scales)
        most = max(map(len, joint), default=0)
        self._sources = np.array([sources + sources[:1] * (most - len(sources)) for sources in joint]).T
        self._from_joint = matrix_of(entries, (members.count + 1, len(joint))) if entries else None
        reaches_all = any(row == members.count for _, row, _ in entries)
        self._to_all = _reach([np.arange(members.count) < len(members.of(ALL))] if reaches_all else [], scales)

    def _exposure(self, times: Array, onsets: Array) -> Array:
        return self._decay_kernel.integral(np.maximum(times - onsets[:, None], 0))

    def add_to(self, total: Array, times: Array, defaults: Defaults, paths: Paths) -> None:
        if self._from_counted is not None:
            sums = [self._exposure(times, defaults.in_order(*origin, paths)).sum(axis=0) for origin in self.counted]
            total += _apply(self._from_counted, np.array(sums))
        if self._from_past is not None:
            total += _apply(
                self._from_past,
                self._decay_kernel.integral(times + self._ages) - self._decay_kernel.integral(self._ages),
            )
        if self._from_joint is not None:
            onsets = defaults.by_member[:, paths][self._sources].max(axis=0)
            added = _apply(self._from_joint, self._exposure(times, onsets))
            total += added[:-1]
            if self._to_all is not None:
                total += self._to_all[:, None] * added[-1]


def _reach(columns: list[Array], scales: Array) -> Array | None:
    """[members, origins]. If every member is reached alike, a single row serves them all."""
    if not columns:
        return None
    matrix: Array = (np.array(columns) * scales).T
    return matrix[:1] if (matrix == matrix[0]).all() else matrix


def _apply(matrix: Matrix, exposures: Array) -> Array:
    result: Array = matrix @ exposures.reshape(len(exposures), -1)
    return result.reshape(-1, *exposures.shape[1:])


class Contagion:
    """A link from a member to itself, which "*" implies, is harmless: it acts only once the member is gone."""

    def __init__(self, network: Network, members: Members) -> None:
        scales = np.array([firm.contagion_loading for firm in network.intensities])[members.firm]
        by_kernel: dict[DecayKernel, list[tuple[Channel, float]]] = defaultdict(list)
        for channel, jump in zip(network.topology.channels, network.jumps, strict=True):
            if jump:
                by_kernel[channel.decay_kernel].append((channel, jump))
        self._bundles = [
            _Bundle(decay_kernel, channels, members, scales) for decay_kernel, channels in by_kernel.items()
        ]
        self.groups = list({origin.group for bundle in self._bundles for origin in bundle.counted})
        self.is_linear = by_kernel.keys() <= {LASTING}

    def add_to(self, total: Array, times: Array, defaults: Defaults, paths: Paths) -> None:
        """Add to `total` [members, T, paths] the integral up to `times`, which is [T, 1] or [1, paths]."""
        for bundle in self._bundles:
            bundle.add_to(total, times, defaults, paths)
