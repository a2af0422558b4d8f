"""The contagion intensity of every member on every path, and its integral, given the defaults so far:

    c_i(t) = s_i·Σ over the links into i of jump × Σ over their onsets τ < t of kernel(t − τ)

The inner sum depends only on a link's sources, its *origin*. So it is found once for each origin, and a matrix then
deals it out to the targets. Proportional links are then multiplied by the base intensity.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array, Matrix, add_up, matrix_of
from pricing.common.monitor import checked_often
from pricing.credit.links import LASTING, DecayKernel
from pricing.credit.network import Network
from pricing.credit.topology import ALL, Channel
from pricing.engines.simulation.defaults import Columns, Defaults, Group, Members

FOR_EVER = 1e30  # years, after which only a lasting link is left


class _Counted(NamedTuple):
    group: Group
    band: tuple[int, int]


class _Bundle:
    """The channels that fade alike. Each distinct origin has one row, whatever it reaches.

    Results are [members, T, paths]. If all members are reached alike, one row serves them all.
    """

    def __init__(
        self, decay_kernel: DecayKernel, channels: list[tuple[Channel, float]], members: Members, scales: Array
    ) -> None:
        self._decay_kernel = decay_kernel
        # Origins that are few and reach many members get a dense column each; the rest share one sparse matrix.
        columns: dict[_Counted | float, Array] = defaultdict(lambda: np.zeros(members.count))
        joint: dict[tuple[int, ...], int] = {}
        entries: list[tuple[float, int, int]] = []
        for channel, jump in checked_often(channels):
            reached = members.among(channel.onto or (channel.target,))
            rows = slice(reached.start, reached.stop) if isinstance(reached, range) else list(reached)
            if not channel.sources:
                columns[channel.age][rows] += jump * channel.times
            elif len(group := members.among(channel.among or channel.sources[:1])) > 1 or channel.among:
                columns[_Counted(group, channel.band)][rows] += jump
            else:
                origin = joint.setdefault(tuple([members.of(source)[0] for source in channel.sources]), len(joint))
                if channel.target == ALL and not channel.onto:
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

    def _by_origin(
        self, times: Array, defaults: Defaults, paths: Columns, integrated: bool
    ) -> Iterator[tuple[Matrix, Array]]:
        """For each kind of origin: the matrix that deals it out, and its sums, [origins, T, paths]."""
        kernel = self._decay_kernel

        def since(onsets: Array) -> Array:
            ages = times - onsets[:, None]
            np.maximum(ages, 0, out=ages)
            return kernel.integral(ages) if integrated else kernel.level(ages) * (ages > 0)

        if self._from_counted is not None:
            sums = [since(defaults.in_order(*origin, paths)).sum(axis=0) for origin in self.counted]
            yield self._from_counted, np.array(sums)
        if self._from_past is not None:
            ages = times + self._ages
            yield (
                self._from_past,
                kernel.integral(ages) - kernel.integral(self._ages) if integrated else kernel.level(ages),
            )
        if self._from_joint is not None:
            yield self._from_joint, since(defaults.by_member[:, paths][self._sources].max(axis=0))

    def at(self, times: Array, defaults: Defaults, paths: Columns, integrated: bool) -> Array:
        return self._dealt_out(self._by_origin(times, defaults, paths, integrated))

    def between(self, start: float, end: float, defaults: Defaults) -> Array:
        """Its integral between two times."""
        at_both = self._by_origin(np.array([[start], [end]]), defaults, slice(None), integrated=True)
        return self._dealt_out([(matrix, np.diff(sums, axis=1)) for matrix, sums in at_both])

    def switched_on(self, defaults: Defaults, paths: Array) -> Array:
        """The jumps of all the defaults so far, for links that do not fade."""
        by_origin: list[tuple[Matrix, Array]] = []
        if self._from_counted is not None:
            counts = [
                np.maximum(np.minimum(defaults.count(group, paths), last) - first, 0)
                for group, (first, last) in self.counted
            ]
            by_origin.append((self._from_counted, np.array(counts, dtype=float)[:, None]))
        if self._from_past is not None:
            by_origin.append((self._from_past, np.ones(self._ages.shape)))
        if self._from_joint is not None:
            onsets = defaults.by_member[self._sources[:, :, None], paths].max(axis=0)
            by_origin.append((self._from_joint, 1.0 * np.isfinite(onsets)[:, None]))
        return self._dealt_out(by_origin)

    def _dealt_out(self, by_origin: Iterable[tuple[Matrix, Array]]) -> Array:
        parts = []
        for matrix, sums in by_origin:
            added = _apply(matrix, sums)
            parts.append(added[:-1] if matrix is self._from_joint else added)
            if matrix is self._from_joint and self._to_all is not None:
                parts.append(self._to_all[:, None] * added[-1])
        return add_up(parts) if parts else np.zeros((1, 1, 1))

    def of_members(self, members: Array, times: Array, defaults: Defaults, paths: Array, integrated: bool) -> Array:
        total = np.zeros(len(members))
        for matrix, sums in self._by_origin(times[None], defaults, paths, integrated):
            rows = matrix if matrix.shape[0] == 1 else matrix[members]
            total += (rows * sums[:, 0].T).sum(axis=1)
            if matrix is self._from_joint and self._to_all is not None:
                total += self._to_all[members if len(self._to_all) > 1 else 0, 0] * _apply(matrix[[-1]], sums)[0, 0]
        return total


class _Proportional:
    """A bundle times each member's base intensity h. With C the bundle's own integral, by parts,

    ∫₀ᵗ h dC = h(t)·C(t) − Σ over the knots before t of (the rise in h there)·C(knot).
    """

    def __init__(self, bundle: _Bundle, network: Network, members: Members) -> None:
        self.bundle = bundle
        self.counted = bundle.counted
        self._knots = np.array(network.knots)
        steps = network.steps_at(np.append(self._knots, np.inf))
        self._bases = np.array(network.parameters())[steps][members.firm]  # [members, stretches]

    def _rises(self, times: Array) -> Iterator[tuple[Array, Array]]:
        """Each knot that some of the times have passed, and every member's rise there."""
        passed = self._knots[self._knots < times.max(initial=0)]
        return zip(passed, np.diff(self._bases).T, strict=False)

    def at(self, times: Array, defaults: Defaults, paths: Columns, integrated: bool) -> Array:
        plain = self.bundle.at(times, defaults, paths, integrated)
        total: Array = plain * self._bases[:, self._knots.searchsorted(times)]
        if not integrated or not (passed := list(self._rises(times))):
            return total
        by_knot = (self.bundle.at(knot.reshape(1, 1), defaults, paths, True) * (times > knot) for knot, _ in passed)
        rises = np.array([rises for _, rises in passed])
        if len(plain) == 1:  # one product is then far quicker than a pass over all members for each knot
            total -= np.tensordot(rises.T, np.concatenate(list(by_knot)), 1)
        else:
            for of_knot, by_then in zip(rises, by_knot, strict=True):
                total -= by_then * of_knot[:, None, None]
        return total

    def between(self, start: float, end: float, defaults: Defaults) -> Array:
        bases = self._bases[:, self._knots.searchsorted((start + end) / 2), None, None]
        return np.asarray(self.bundle.between(start, end, defaults) * bases)

    def of_members(self, members: Array, times: Array, defaults: Defaults, paths: Array, integrated: bool) -> Array:
        total = self.bundle.of_members(members, times, defaults, paths, integrated)
        total *= self._bases[members, self._knots.searchsorted(times)]
        for knot, rises in self._rises(times) if integrated else ():
            by_then = self.bundle.of_members(members, np.full(len(times), knot), defaults, paths, integrated)
            total -= by_then * rises[members] * (times > knot)
        return total


def _reach(columns: list[Array], scales: Array) -> Array | None:
    """[members, origins]. If every member is reached alike, a single row serves them all."""
    if not columns:
        return None
    matrix: Array = (np.array(columns) * scales).T
    return matrix[:1] if (matrix == matrix[0]).all() else matrix


def _apply(matrix: Matrix, by_origin: Array) -> Array:
    rows = by_origin.reshape(len(by_origin), -1)
    result: Array = matrix * rows if len(rows) == 1 and isinstance(matrix, np.ndarray) else matrix @ rows
    return result.reshape(matrix.shape[0], *by_origin.shape[1:])


class Contagion:
    """A link from a member to itself, which "*" implies, is harmless: it acts only once the member is gone."""

    def __init__(self, network: Network, members: Members) -> None:
        scales = np.array([firm.contagion_loading for firm in network.intensities])[members.firm]
        by_kind: dict[tuple[DecayKernel, bool], list[tuple[Channel, float]]] = defaultdict(list)
        for channel, jump in zip(network.topology.channels, network.jumps, strict=True):
            if jump:
                by_kind[channel.decay_kernel, channel.proportional].append((channel, jump))
        self._bundles: list[_Bundle | _Proportional] = []
        for (decay_kernel, is_proportional), channels in by_kind.items():
            bundle = _Bundle(decay_kernel, channels, members, scales)
            self._bundles.append(_Proportional(bundle, network, members) if is_proportional else bundle)
        self.groups = list({origin.group for bundle in self._bundles for origin in bundle.counted})
        self.only_raises = min(network.jumps, default=0) >= 0
        self.is_linear = all(decay_kernel == LASTING for decay_kernel, _ in by_kind)

    def __bool__(self) -> bool:
        return bool(self._bundles)

    def add_to(self, total: Array, times: Array, defaults: Defaults, paths: Columns, integrated: bool = True) -> None:
        """Adds c, or its integral from 0, to `total` [members, T, paths]. `times` is [T, 1] or [1, paths]."""
        for bundle in self._bundles:
            total += bundle.at(times, defaults, paths, integrated)

    def add_between(self, total: Array, start: float, end: float, defaults: Defaults) -> None:
        """Adds the integral of c to `total` [members, paths], between two times with no knot between them."""
        for bundle in self._bundles:
            total += bundle.between(start, end, defaults)[:, 0]

    def switched_on(self, defaults: Defaults, paths: Array) -> Array:
        """[2, members or 1, paths]: the plain and the proportional jumps after all defaults so far, if none fades."""
        plain, proportional = np.zeros((2, 1, len(paths)))
        for one in self._bundles:
            if isinstance(one, _Proportional):
                proportional = proportional + one.bundle.switched_on(defaults, paths)[:, 0]
            else:
                plain = plain + one.switched_on(defaults, paths)[:, 0]
        return np.array(np.broadcast_arrays(plain, proportional))

    def at(self, times: float | Array, defaults: Defaults, integrated: bool = False) -> Array:
        """[members, paths], at one time or at each path's own."""
        total = np.zeros(defaults.by_member.shape)
        self.add_to(total[:, None], np.reshape(times, (1, -1)), defaults, slice(None), integrated)
        return total

    def of_members(
        self, members: Array, times: Array, defaults: Defaults, paths: Array, integrated: bool
    ) -> Array | float:
        """For one member on each of some paths, at a time of its own."""
        return sum(bundle.of_members(members, times, defaults, paths, integrated) for bundle in self._bundles)
