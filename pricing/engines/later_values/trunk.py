"""Paths on which the parties are spared, each with the weight that makes up for how it was drawn.

Few paths would see a party default. So none does, and a path's weight at t has the chance that they all live until
then, exp(−Λ_parties(t)). Rare runs of other defaults are made common by importance sampling: some paths have every
intensity κ times as high. With N defaults and an integrated intensity S, such a path is κ^N·exp(−(κ − 1)·S) times as
likely. A path is weighted against the mixture of all the κ, one of which is 1, so no weight is large (Hesterberg 1995).

`nodes` are indices into the paths' grid: one for them all, or [paths].
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.roles import Role
from pricing.engines.later_values.draws import GROUPS, Draws
from pricing.engines.later_values.rare_defaults import RareDefaults
from pricing.engines.simulation.default_times import run_on
from pricing.engines.simulation.defaults import NEVER, Defaults
from pricing.engines.simulation.early_stop import EarlyStop
from pricing.engines.simulation.intensities import JUST_AFTER, PathIntensities
from pricing.engines.simulation.likelihood import log_likelihoods

TILTS = 0, 0, 1.5, 3.0  # in standard deviations of the count of defaults at the horizon
TILTS_BOTH_WAYS, MANY_EXPECTED = (0, -1.5, 1.5, 3.0), 3.0  # beyond so many defaults, none at all is a rare outcome
FEWEST_EXPECTED = 0.03  # defaults; even fewer would not raise the tilt further
DEFAULTS_A_WAIT = 0.3  # that a tilted path expects within the wait
GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples fall the most evenly around a circle
LARGEST_LOG = 600  # a float overflows soon after
LEAST_WEIGHT = 1e-150  # so that a mean given the parties' survival is still one where they hardly can survive


class Spared(NamedTuple):
    """The trunk at a node."""

    defaults: Defaults
    weights: Array  # [paths]
    intensities: Array  # [parties, paths], per year


class Waited(NamedTuple):
    """What has happened by the end of the wait, and the likelihood ratio of that."""

    defaults: Defaults
    weights: Array | float


class Tilts(NamedTuple):
    scales: Array  # the κ of each of the classes into which the paths are dealt
    most_defaults: int  # a path's tilt ends at this one. Contagion then needs no help, and it would only cost weight

    @staticmethod
    def around(expected_defaults: float, counts_them: bool) -> "Tilts":
        """A trade that `counts_them` may live only on paths with few defaults. If those are rare, more are drawn."""
        deviation = math.sqrt(max(expected_defaults, FEWEST_EXPECTED))
        tilts = np.array(TILTS_BOTH_WAYS if counts_them and expected_defaults > MANY_EXPECTED else TILTS)
        return Tilts(1 + tilts / deviation, math.ceil(expected_defaults + max(TILTS) * deviation + 1))


def _mixture_weights(tilts: Array, defaults: Array, integrated: Array) -> Array:
    """`tilts` is [classes, paths or 1]."""
    logs = defaults * np.log(tilts) - (tilts - 1) * integrated
    result: Array = 1 / np.exp(np.minimum(logs, LARGEST_LOG)).mean(axis=0)
    return result


def log_ratios(
    model: PathIntensities, drawn: PathIntensities, defaults: Defaults, since: Array | None, until: Array
) -> Array:
    """[members, paths]: of the likelihoods of some defaults under the model and as drawn, between two times."""
    if model is drawn:
        return np.zeros((len(defaults.by_member), 1))
    return np.asarray(log_likelihoods(model, defaults, since, until) - log_likelihoods(drawn, defaults, since, until))


class Trunk:
    def __init__(
        self,
        model: Draws,
        drawn: Draws,
        thresholds: Array,
        parties: Sequence[int],
        tilts: Tilts | None,
        rare: RareDefaults,
        horizon: float,
    ) -> None:
        """Defaults are drawn under `drawn` up to the horizon, and weighted to be those of `model`.

        Mostly the two are one. `parties` are members, and `thresholds` are unit exponentials, [members, paths].
        """
        self.model = model
        self.drawn = drawn
        self.size = model.intensities.paths.size
        self._parties = list(parties)
        self._grid = model.intensities.law.grid
        self._tilts = tilts
        self._horizon = horizon
        self._defaults = drawn.intensities.law.no_defaults(self.size)
        self._weights = model.weights * rare.hasten(thresholds)
        thresholds[self._parties] = NEVER
        today, end = np.zeros(self.size), np.full(self.size, horizon)
        if tilts:
            self._while_tilted = self._draw_tilted(tilts, thresholds, today, end)
        elif horizon:
            run_on(drawn.intensities, self._defaults, thresholds, today, end)

    def _draw_tilted(self, tilts: Tilts, thresholds: Array, today: Array, end: Array) -> Array:
        """Returns each member's Λ at its default, or where the path's tilt ends if that is sooner. A party's is 0."""
        drawn = self.drawn.intensities
        defaults = self._defaults
        scales = tilts.scales[np.arange(self.size) // GROUPS % len(tilts.scales)]
        thresholds = thresholds / scales
        everyone = Role(tuple(range(len(drawn.law.network.firms))), outstanding=(1.0,))
        stop = EarlyStop(everyone, min(tilts.most_defaults, drawn.law.members.count), patience=0.0)
        run_on(drawn, defaults, thresholds, today, end, stop)
        ended = np.minimum(stop.times(drawn.law.members, defaults), end)
        self._tilted_defaults = defaults.until(ended)  # the few that bear on the weights
        reached = drawn.integrated_at(ended, defaults)
        # What is left of a threshold is exponential again, and is scaled back.
        untilted = reached + np.maximum(thresholds - reached, 0) * scales
        run_on(drawn, defaults, np.where(np.isinf(defaults.by_member), untilted, NEVER), ended, end)
        limits: Array = np.minimum(thresholds, reached)
        limits[self._parties] = 0
        return limits

    def at(self, nodes: int | Array) -> Spared:
        model, drawn = self.model.intensities, self.drawn.intensities
        times = np.broadcast_to(self._grid[nodes], self.size)
        defaults = self._defaults.until(self._grid[nodes])
        logs = log_ratios(model, drawn, defaults, None, np.minimum(times, self._horizon))
        logs[self._parties] = 0
        of_parties = sum(model.integrated_for(party, nodes, defaults) for party in self._parties)
        weights = self._weights * np.exp(logs.sum(axis=0) - of_parties) + np.full(self.size, LEAST_WEIGHT)
        if self._tilts:
            integrated = np.minimum(drawn.integrated_at_nodes(nodes, self._tilted_defaults), self._while_tilted)
            integrated[self._parties] = 0
            count = np.minimum(np.isfinite(defaults.by_member).sum(axis=0), self._tilts.most_defaults)
            weights *= _mixture_weights(self._tilts.scales[:, None], count, integrated.sum(axis=0))
        short_rates = self.model.rates.short_rates
        intensities = [model.just_after(party, nodes, short_rates, defaults) for party in self._parties]
        return Spared(defaults, weights, np.reshape(intensities, (-1, self.size)))

    def wait(
        self, spared: Defaults, starts: int | Array, ends: int | Array, failed: int | None, uniforms: Array | None
    ) -> Waited:
        """A member fails just after some nodes, if one is given, and the paths run on to others.

        A default within the wait is rare and costly, so one path of each pair is tilted towards it. `uniforms` is
        [members, pairs].
        """
        has_wait = uniforms is not None and np.any(ends != starts)
        if np.all(self._grid[starts] >= self._horizon) or (failed is None and not has_wait):
            return Waited(spared, 1.0)
        defaults = spared.until(self._grid[starts])  # a copy
        since = np.broadcast_to(self._grid[starts] + JUST_AFTER, self.size)
        if failed is not None:
            defaults.record(np.full(self.size, failed), np.arange(self.size), since - JUST_AFTER / 2)
        if uniforms is None or not has_wait:
            return Waited(defaults, 1.0)
        drawn = self.drawn.intensities
        until = np.broadcast_to(self._grid[ends], self.size)
        is_alive = np.isinf(defaults.by_member)
        at_start = drawn.integrated_at_nodes(starts, defaults)

        def integrated() -> Array:
            return np.where(is_alive, np.maximum(drawn.integrated_at_nodes(ends, defaults) - at_start, 0), 0)

        tilts = np.maximum(DEFAULTS_A_WAIT / (integrated().sum(axis=0) + 1e-12), 1)
        is_tilted = 2 * np.arange(self.size) // self.size == starts % 2
        # Turning the uniforms by the golden ratio lets other paths default at each node.
        turns = np.broadcast_to(starts * GOLDEN, self.size)
        thresholds = -np.log1p(-((np.hstack((uniforms, 1 - uniforms)) + turns) % 1)) / np.where(is_tilted, tilts, 1)
        run_on(drawn, defaults, np.where(is_alive, at_start + thresholds, NEVER), since, until)
        count = (np.isfinite(defaults.by_member) & is_alive).sum(axis=0)
        spent = np.minimum(integrated(), thresholds).sum(axis=0)
        weights = _mixture_weights(np.array([np.ones(self.size), tilts]), count, spent)
        logs = log_ratios(self.model.intensities, drawn, defaults, since, until)
        return Waited(defaults, weights * np.exp(logs.sum(axis=0)))
