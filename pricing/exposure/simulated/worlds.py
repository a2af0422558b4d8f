"""Paths on which both parties live until a chosen time, and what follows on them.

Few paths would see a party default by themselves. So each path is given a time, both parties are spared until
then, and the chance of that becomes the path's weight. From there the same random numbers run on in up to
three ways: either party defaults just then, or neither.
"""

from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.engines.simulation.contagion import Defaults
from pricing.engines.simulation.default_times import NEVER, DefaultSampler
from pricing.engines.simulation.loss_paths import DefaultOrder

MOMENT = 1e-7  # years


class World(NamedTuple):
    defaults: Defaults  # to the horizon
    pressure: Array  # [members, paths]: the mean intensity ahead from the links that are on at each path's time
    in_order: dict[tuple[int, ...], DefaultOrder]  # the sorted default times among some firms, as they are asked for


class Past:
    def __init__(self, sampler: DefaultSampler, parties: list[int], integrals: Array, thresholds: Array, now: Array):
        """`parties` are rows of the sampler. `now` is each path's time."""
        self.sampler = sampler
        self.integrals = integrals
        self.thresholds = thresholds
        self.now = now
        self._parties = parties
        self._below = -thresholds
        self._below[parties] = -NEVER
        self.defaults = sampler.no_defaults(len(now))
        sampler.advance(integrals, self._below, self.defaults, np.zeros(len(now)), now)
        self.integrated = sampler.integrated_at(now, integrals, self.defaults)
        later = sampler.integrated_at(now + MOMENT, integrals, self.defaults)
        self.intensities = np.maximum(later[parties] - self.integrated[parties], 0) / MOMENT
        self.both_live = np.exp(-self.integrated[parties].sum(axis=0))
        self.alive = np.isinf(self.defaults.by_member)

    def then(self, failing: int | None) -> World:
        """What follows if the party with this number defaults at once, or if neither does."""
        sampler = self.sampler
        now = self.now
        parties = self._parties
        defaults = self.defaults.copy()
        below = self._below.copy()
        horizon = sampler.grid[-1]
        below[parties] = -self.integrated[parties] - self.thresholds[parties]
        if failing is not None:
            defaults.record(np.full(len(now), parties[failing]), np.arange(len(now)), now)
            below[parties[failing]] = -NEVER
        ahead = np.maximum((horizon - now) / 2, 1e-6)
        pressure = (sampler.from_links(now + ahead, defaults) - sampler.from_links(now, defaults)) / ahead
        sampler.advance(self.integrals, below, defaults, now, np.full(len(now), horizon))
        return World(defaults, pressure, {})

    def surprises(self, world: World) -> tuple[slice, Array]:
        """Some cells of the grid, and for [members, those cells, paths], the defaults less those that were expected.

        These have a mean of 0 given all that is known when the cell starts. The parties' rows mean nothing.
        """
        grid = self.sampler.grid
        first = int(self.sampler.grid[1:-1].searchsorted(self.now.min(), side="right"))
        edges = slice(first + 1, None)
        start = np.zeros_like(self.thresholds)
        spent = self.sampler.integrated(edges, self.integrals, world.defaults, start, slice(None))
        before = np.minimum(self.integrated, self.thresholds)
        times = np.where(self.alive, world.defaults.by_member, -1)
        # Where a negative rate has taken an integrated intensity back, defaults resume only at its old peak.
        for cell in range(spent.shape[1]):
            after = np.where(grid[first + cell + 1] > self.now, spent[:, cell], before)
            np.minimum(np.maximum(after, before, out=after), self.thresholds, out=after)
            spent[:, cell] = (before - after) * self.alive
            before = after
        members, paths = np.nonzero((times >= 0) & (times <= grid[-1]))
        spent[members, np.maximum(grid[1:-1].searchsorted(times[members, paths]) - first, 0), paths] += 1
        return slice(first, None), spent
