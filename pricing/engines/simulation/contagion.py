"""What links have added to each firm's integrated intensity, given the defaults so far."""

from collections import defaultdict
from typing import Any

import numpy as np

from pricing.arrays import Array
from pricing.credit.links import LASTING, Fade
from pricing.credit.network import ALL, Channel, System

Paths = Array | slice
LARGEST_DENSE = 4096


class Defaults:
    """Default times so far, by firm and in order of arrival. Columns are paths."""

    def __init__(self, firms: int, paths: int) -> None:
        self.by_firm = np.full((firms, paths), np.inf)
        self._in_order = np.full((firms, paths), np.inf)
        self._counts = np.zeros(paths, dtype=np.intp)

    def record(self, firms: Array, paths: Array, times: Array, contagious: Array) -> None:
        self.by_firm[firms, paths] = times
        paths = paths[contagious]
        self._in_order[self._counts[paths], paths] = times[contagious]
        self._counts[paths] += 1

    def in_order(self, paths: Paths) -> Array:
        """Only as many rows as the busiest of these paths has defaults."""
        return self._in_order[: self._counts[paths].max(initial=0), paths]


class _Bundle:
    """The channels that fade alike. Each distinct set of sources has one row of ages, whatever it reaches."""

    def __init__(self, fade: Fade, channels: list[tuple[Channel, float]], linked: Array) -> None:
        self._fade, firms = fade, len(linked)
        self._to_all = np.ones((1, 1)) if linked.all() else linked[:, None].astype(float)
        from_anyone = np.zeros(firms + 1)  # the last entry is for ALL
        aged: dict[float, Array] = defaultdict(lambda: np.zeros(firms + 1))
        origins: dict[tuple[int, ...], int] = {}
        entries = []
        for channel, jump in channels:
            if channel.sources == (ALL,):
                from_anyone[channel.target] += jump
            elif channel.sources:
                entries.append((jump, channel.target % (firms + 1), origins.setdefault(channel.sources, len(origins))))
            else:
                aged[channel.age][channel.target] += jump
        self._from_anyone = self._spread(from_anyone[:, None]) if from_anyone.any() else None
        self._ages = np.array(list(aged))[:, None, None]
        self._from_past = self._spread(np.array(list(aged.values())).T) if aged else None
        most = max(map(len, origins), default=0)
        self._members = np.array([sources + sources[:1] * (most - len(sources)) for sources in origins]).T
        self._from_origins = self._matrix(entries, (firms + 1, len(origins))) if entries else None
        self._origins_reach_all = any(target == firms for _, target, _ in entries)

    def _spread(self, jumps: Array) -> Array:
        """Fold the row for ALL into the firms' rows. If it is the only one, a single row serves every firm."""
        to_all: Array = self._to_all * jumps[-1]
        return to_all + jumps[:-1] if jumps[:-1].any() else to_all

    @staticmethod
    def _matrix(entries: list[tuple[float, int, int]], shape: tuple[int, int]) -> Any:
        jumps, targets, origins = zip(*entries, strict=True)
        if shape[0] * shape[1] > max(LARGEST_DENSE, 16 * len(entries)):
            from scipy.sparse import csr_array

            return csr_array((jumps, (targets, origins)), shape=shape)
        matrix = np.zeros(shape)
        np.add.at(matrix, (targets, origins), jumps)
        return matrix

    def _exposure(self, times: Array, onsets: Array) -> Array:
        return self._fade.integral(np.maximum(times - onsets[:, None], 0))

    def add_to(self, total: Array, times: Array, defaults: Defaults, paths: Paths) -> None:
        if self._from_anyone is not None:
            total += self._from_anyone[:, None] * self._exposure(times, defaults.in_order(paths)).sum(axis=0)
        if self._from_past is not None:
            total += _apply(self._from_past, self._fade.integral(times + self._ages) - self._fade.integral(self._ages))
        if self._from_origins is not None:
            onsets = defaults.by_firm[:, paths][self._members].max(axis=0)
            added = _apply(self._from_origins, self._exposure(times, onsets))
            total += added[:-1]
            if self._origins_reach_all:
                total += self._to_all[:, None] * added[-1]


def _apply(matrix: Any, exposures: Array) -> Array:
    result: Array = matrix @ exposures.reshape(len(exposures), -1)
    return result.reshape(-1, *exposures.shape[1:])


class Contagion:
    """A link from a firm to itself, which "*" implies, is harmless: it acts only once the firm is gone."""

    def __init__(self, system: System) -> None:
        self.linked = np.array([name is not None for name in system.names], dtype=bool)
        by_fade: dict[Fade, list[tuple[Channel, float]]] = defaultdict(list)
        for channel, jump in zip(system.channels, system.jumps, strict=True):
            if jump:
                by_fade[channel.fade].append((channel, jump))
        self._bundles = [_Bundle(fade, channels, self.linked) for fade, channels in by_fade.items()]
        self.is_linear = by_fade.keys() <= {LASTING}

    def add_to(self, total: Array, times: Array, defaults: Defaults, paths: Paths) -> None:
        """Add to `total` [firms, T, paths] the integral up to `times`, which is [T, 1] or [1, paths]."""
        for bundle in self._bundles:
            bundle.add_to(total, times, defaults, paths)
