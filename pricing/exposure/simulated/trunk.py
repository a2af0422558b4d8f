"""Paths on which both parties are spared, each with the weight that makes up for how it was drawn.

Few paths would see a party default. So neither does, and a path's weight at t has the chance that both live until
then, exp(−Λ_parties(t)). Rare runs of other defaults are made common by importance sampling: some paths have every
intensity κ times as high. With N defaults and an integrated intensity S, such a path is κ^N·exp(−(κ − 1)·S) times as
likely. A path is weighted against the mixture of all the κ, one of which is 1, so no weight is large (Hesterberg 1995).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.roles import Role
from pricing.credit.spread_grid import multipliers
from pricing.engines.later_values.outlook import JUST_AFTER
from pricing.engines.later_values.values import Draws
from pricing.engines.simulation.default_times import default_times, run_on
from pricing.engines.simulation.defaults import NEVER, Defaults
from pricing.engines.simulation.early_stop import EarlyStop
from pricing.engines.simulation.likelihood import log_likelihoods
from pricing.engines.simulation.variates import exponentials_from

GROUPS = 32
TILTS = 0, 0, 1.5, 3.0  # in standard deviations of the count of defaults at the horizon
FEWEST_EXPECTED = 0.03  # defaults; even fewer would not raise the tilt further
DEFAULTS_A_PERIOD = 0.3  # that a tilted path expects within the margin period
GOLDEN = (math.sqrt(5) - 1) / 2


class Moment(NamedTuple):
    """The trunk at one node."""

    defaults: Defaults
    weights: Array  # [paths]
    intensities: Array  # [parties, paths]


class CloseOut(NamedTuple):
    """What has happened by the end of the margin period, and the likelihood ratio of that."""

    defaults: Defaults
    weights: Array | float


class Tilts(NamedTuple):
    scales: Array  # the κ of each of the classes into which the paths are dealt
    most_defaults: (
        int  # a path's tilt ends at this one. Contagion then needs no help, and a tilt would only cost weight
    )

    @staticmethod
    def around(expected_defaults: float) -> "Tilts":
        deviation = math.sqrt(max(expected_defaults, FEWEST_EXPECTED))
        return Tilts(1 + np.array(TILTS) / deviation, math.ceil(expected_defaults + max(TILTS) * deviation + 1))


def _mixture_weights(tilts: Array, defaults: Array, integrated: Array) -> Array:
    """`tilts` is [classes, paths or 1]."""
    logs = defaults * np.log(tilts) - (tilts - 1) * integrated
    result: Array = 1 / np.exp(np.minimum(logs, 600)).mean(axis=0)
    return result


class Trunk:
    def __init__(
        self, model: Draws, drawn: Draws, parties: Sequence[int], thresholds: Array, tilts: Tilts | None
    ) -> None:
        """Defaults are drawn under `drawn`, and weighted to be those of `model`. Mostly the two are one."""
        self.model = model
        self.size = model.paths.size
        self._drawn = drawn.intensities
        self._is_reweighted = model is not drawn
        self._parties = list(parties)
        self._grid = model.paths.grid
        self._tilts = tilts
        thresholds[self._parties] = NEVER
        self._thresholds = thresholds  # or, where the tilt has ended first, Λ then
        self._defaults = self._tilted_defaults(tilts) if tilts else default_times(self._drawn, thresholds)
        self._log_ratios = np.zeros(self.size)
        self._reached = np.zeros(self.size)
        law = model.intensities.law
        self._fit_errors = None if law.network.noise is None else law.fit_errors(GROUPS)[:, self._parties]

    def _tilted_defaults(self, tilts: Tilts) -> Defaults:
        law = self._drawn.law
        scales = tilts.scales[np.arange(self.size) // GROUPS % len(tilts.scales)]
        thresholds = self._thresholds / scales
        everyone = Role(tuple(range(len(law.network.firms))), outstanding=(1.0,))
        stop = EarlyStop(everyone, min(tilts.most_defaults, law.members.count), patience=0.0)
        defaults = default_times(self._drawn, thresholds, stop)
        horizon = np.full(self.size, self._grid[-1])
        ended = np.minimum(stop.times(law.members, defaults), horizon)
        reached = self._drawn.integrated_at(ended, defaults)
        self._thresholds = np.where(ended < horizon, np.minimum(thresholds, reached), thresholds)
        # What is left of a threshold is exponential again, and is scaled back.
        untilted = reached + np.maximum(thresholds - reached, 0) * scales
        run_on(self._drawn, defaults, np.where(np.isinf(defaults.by_member), untilted, NEVER), ended, horizon)
        return defaults

    def log_ratios(self, defaults: Defaults, since: Array, until: Array) -> Array | float:
        """Of the likelihoods under the model and as drawn, between two times."""
        if not self._is_reweighted:
            return 0.0
        model, drawn = (log_likelihoods(one, defaults, since, until) for one in (self.model.intensities, self._drawn))
        result: Array = (model - drawn).sum(axis=0)
        return result

    def at(self, node: int) -> Moment:
        """Nodes must come in order of time."""
        defaults = self._defaults.until(self._grid[node])
        integrated = self._drawn.integrated(slice(node, node + 1), defaults)[:, 0]
        now = np.full(self.size, self._grid[node])
        self._log_ratios += self.log_ratios(defaults, self._reached, now)
        self._reached = now
        of_parties = integrated[self._parties].sum(axis=0)
        weights = self.model.weights * np.exp(self._log_ratios - of_parties) + 1e-200
        if self._tilts:
            integrated[self._parties] = 0
            while_tilted = np.minimum(integrated, self._thresholds).sum(axis=0)
            count = np.minimum(np.isfinite(defaults.by_member).sum(axis=0), self._tilts.most_defaults)
            weights *= _mixture_weights(self._tilts.scales[:, None], count, while_tilted)
        return Moment(defaults, weights, self._party_intensities(node, defaults))

    def _party_intensities(self, node: int, defaults: Defaults) -> Array:
        """Just after the node, and not over a cell, as they are to be correlated with the exposure then."""
        law, paths, _ = self.model.intensities
        parties = self._parties
        now = self._grid[node] + JUST_AFTER
        if not parties:
            return np.empty((0, self.size))
        bases = np.array(
            [law.network.intensities[law.members.firm[party]].base.at(np.array([now])) for party in parties]
        )
        total = bases + law.rate_loadings[parties] * self.model.rates.short_rates[node] + np.zeros(self.size)
        if law.contagion:
            total += law.contagion.at(now, defaults)[parties]
        if node and paths.spread_factors is not None:
            volatilities = law.volatilities[parties]
            around = slice(node - 1, node + 1)
            levels, hazards = (part[around, parties].sum(axis=0)[:, None] for part in (law.levels, law.hazards))
            moves = multipliers(volatilities, paths.spread_factors[node, parties], law.variances[node])
            total += np.where((levels > 0) & (hazards > 0), np.maximum(bases, 0) * (moves * levels / hazards - 1), 0)
        if self._fit_errors is not None:
            rises = self._fit_errors[node + 1] - self._fit_errors[node]
            total += np.tile(rises / (self._grid[node + 1] - self._grid[node]), self.size // GROUPS)
        result: Array = np.maximum(total, 0)
        return result

    def close_out(self, moment: Moment, start: int, end: int, failed: int | None, uniforms: Array | None) -> CloseOut:
        """A member fails just after one node, if one is given, and the path runs on to another.

        A default within the margin period is rare and costly, so one path of each pair is tilted towards it.
        """
        if failed is None and end == start:
            return CloseOut(moment.defaults, 1.0)
        defaults = moment.defaults.until(self._grid[start])  # a copy
        since = np.full(self.size, self._grid[start] + JUST_AFTER)
        if failed is not None:
            defaults.record(np.full(self.size, failed), np.arange(self.size), since - JUST_AFTER / 2)
        if uniforms is None or end == start:
            return CloseOut(defaults, 1.0)
        until = np.full(self.size, self._grid[end])
        is_alive = np.isinf(defaults.by_member)
        at_start = self._drawn.integrated(slice(start, start + 1), defaults)[:, 0]

        def integrated() -> Array:
            at_end = self._drawn.integrated(slice(end, end + 1), defaults)[:, 0]
            return np.where(is_alive, np.maximum(at_end - at_start, 0), 0)

        tilts = np.maximum(DEFAULTS_A_PERIOD / (integrated().sum(axis=0) + 1e-12), 1)
        is_tilted = (2 * np.arange(self.size) // self.size) == start % 2
        # Turning the uniforms by the golden ratio lets other paths default at each node.
        thresholds = exponentials_from((uniforms + start * GOLDEN) % 1) / np.where(is_tilted, tilts, 1)
        run_on(self._drawn, defaults, np.where(is_alive, at_start + thresholds, NEVER), since, until)
        count = (np.isfinite(defaults.by_member) & is_alive).sum(axis=0)
        weights = _mixture_weights(
            np.array([np.ones(self.size), tilts]), count, np.minimum(integrated(), thresholds).sum(axis=0)
        )
        return CloseOut(defaults, weights * np.exp(self.log_ratios(defaults, since, until)))

    def branch(self, defaults: Defaults, starts: Array, thresholds: Array) -> Array:
        """Runs `defaults` on from each path's own node, with nobody spared. Returns the likelihood ratio of that.

        Exponential thresholds have no memory, so fresh ones keep the law.
        """
        since = self._grid[starts] + JUST_AFTER
        until = np.full(self.size, self._grid[-1])
        reached = self._drawn.integrated_at(since, defaults)
        run_on(self._drawn, defaults, np.where(np.isinf(defaults.by_member), reached + thresholds, NEVER), since, until)
        result: Array = np.exp(self.log_ratios(defaults, since, until))
        return result
