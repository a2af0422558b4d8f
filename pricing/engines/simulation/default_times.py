"""Default times by the total hazard construction (Yu 2007). Each member draws a unit exponential threshold E, and

    τ = the first t at which Λ(t) ≥ E,

where Λ is its integrated intensity, given the defaults before t. Each round looks at Λ − E on the grid for the cell of
each path's next default, solves for its time within that cell, and records it. Its links then change Λ from there on,
so the paths that had a default go through another round.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array, add_up
from pricing.common.monitor import checkpoint
from pricing.engines.simulation.avalanches import can_avalanche, race
from pricing.engines.simulation.defaults import NEVER, Columns, Defaults
from pricing.engines.simulation.early_stop import EarlyStop, Recorder
from pricing.engines.simulation.intensities import EVERY_PATH, PathIntensities

THRESHOLD_TOLERANCE = 1e-9  # in integrated intensity; far below the noise of any run
MOST_ROOT_STEPS = 80  # enough for bisection alone to reach rounding
NUMBERS_AT_ONCE = 260_000  # members × cells × paths, so that a round stays in the processor's cache


class _Next(NamedTuple):
    """The next default on each of some paths."""

    paths: Array
    members: Array
    times: Array


class _Bracket(NamedTuple):
    """For each of some paths, the span in which its next default falls. It ends with a cell."""

    paths: Array
    cells: Array
    early: Array
    excess: Array  # [members, paths]: Λ − E at its end


def default_times(intensities: PathIntensities, thresholds: Array, stop: EarlyStop | None = None) -> Defaults:
    """From today to the end of the grid. `thresholds` is [members, paths]."""
    count = thresholds.shape[1]
    defaults = intensities.law.no_defaults(count)
    if thresholds.size:
        run_on(intensities, defaults, thresholds, np.zeros(count), np.full(count, np.inf), stop)
    return defaults


def run_on(
    intensities: PathIntensities,
    defaults: Defaults,
    thresholds: Array,
    since: Array,
    until: Array,
    stop: EarlyStop | None = None,
) -> None:
    """Adds to `defaults` those between two times of each path's own. A member that is gone has the threshold NEVER."""
    law = intensities.law
    recorder = Recorder(defaults, until, law.members, stop)
    if not (law.contagion or stop or law.network.follows_rates) and law.hazards.min(initial=0) >= 0:
        _each_by_itself(intensities, defaults, thresholds, until)
    elif can_avalanche(law.network):
        race(intensities, _bends(intensities), thresholds, since, recorder)
    else:
        DefaultSampler(intensities, thresholds, recorder).run(since)


def _each_by_itself(intensities: PathIntensities, defaults: Defaults, thresholds: Array, until: Array) -> None:
    """With no links, and a Λ that only rises, its last value tells who defaults. Bisection then finds the cell."""
    grid = intensities.law.grid
    last = int(grid[:-1].searchsorted(until.max()))
    members, paths = np.nonzero(intensities.integrated_at_nodes(last, defaults) >= thresholds)
    wanted = thresholds[members, paths]
    early, late = np.zeros_like(paths), np.full_like(paths, last)
    while (late - early > 1).any():
        middle = (early + late) // 2
        is_over = add_up(term.of_members(members, middle, paths) for term in intensities.terms) >= wanted
        early, late = np.where(is_over, early, middle), np.where(is_over, middle, late)
    levels, slopes = intensities.line(members, early, early + 1, paths)
    times = grid[early] + (wanted - levels) / np.maximum(slopes, 1e-300)
    is_in_time = times <= until[paths]
    defaults.record(members[is_in_time], paths[is_in_time], times[is_in_time])


class DefaultSampler:
    def __init__(self, intensities: PathIntensities, thresholds: Array, recorder: Recorder) -> None:
        law = intensities.law
        self._intensities = intensities
        self._recorder = recorder
        self._defaults = recorder.defaults
        self._thresholds = thresholds.copy()
        self._edges = _bends(intensities)
        self._times = law.grid[self._edges]
        self._looks_at_all = len(self._edges) == len(law.grid)

    def run(self, since: Array) -> None:
        """Records the defaults after a time of each path's own."""
        until = self._recorder.until
        cells_at_once = max(1, NUMBERS_AT_ONCE // self._thresholds.size) if self._looks_at_all else 1
        first_cell = int(self._times[1:-1].searchsorted(since.min(), side="right"))
        last_cell = int(self._times[1:-1].searchsorted(until.max()))
        for first in range(first_cell, last_cell + 1, cells_at_once):
            cells = range(first, min(first + cells_at_once, last_cell + 1))
            paths: Columns = EVERY_PATH
            now = np.maximum(since, self._times[first])
            while (found := self._next(cells, paths, now, until[paths])) is not None:
                is_in_time = found.times <= until[found.paths]
                until[found.paths[~is_in_time]] = 0  # these paths are done
                paths, members, now = (part[is_in_time] for part in found)
                self._recorder.record(members, np.asarray(paths), now)
                self._thresholds[members, paths] = NEVER

    def _next(self, cells: range, paths: Columns, now: Array, until: Array) -> _Next | None:
        """Within some cells, on the paths that have one."""
        checkpoint()
        if not now.size:
            return None
        ends = slice(cells.start + 1, cells.stop + 1)
        edges = ends if self._looks_at_all else self._edges[ends]  # a slice copies nothing
        excess = self._intensities.integrated(edges, self._defaults, paths, self._thresholds[:, paths])
        is_crossed = (excess.max(axis=0) >= 0) & (self._times[ends, None] >= now)  # [cells, paths]
        hit = np.flatnonzero(is_crossed.any(axis=0) & (until > now))
        if not hit.size:
            return None
        ahead = is_crossed[:, hit].argmax(axis=0)
        cell = cells.start + ahead
        columns = hit if isinstance(paths, slice) else paths[hit]
        bracket = _Bracket(columns, cell, np.maximum(now[hit], self._times[cell]), excess[:, ahead, hit])
        solve = self._first_on_lines if self._intensities.law.contagion.is_linear else self._first_on_curves
        return _Next(columns, *solve(bracket))

    def _first_on_lines(self, bracket: _Bracket) -> tuple[Array, Array]:
        """The first member to cross on each path and when, where every Λ is straight across the bracket."""
        paths, cells, early, at_late = bracket
        thresholds = self._thresholds.take(paths, axis=1)
        excess_at = self._intensities.between(
            self._edges[cells], self._edges[cells + 1], self._defaults, paths, thresholds
        )
        # How far past the crossing the bracket reaches, relative to the way there. Negative: no crossing.
        overshoot = at_late / -np.minimum(excess_at(early), -1e-300)
        members = overshoot.argmax(axis=0)
        return members, early + (self._times[cells + 1] - early) / (1 + overshoot[members, np.arange(len(members))])

    def _first_on_curves(self, bracket: _Bracket) -> tuple[Array, Array]:
        """The same where a link fades. Each member that has crossed by the end is solved for, and the earliest wins."""
        places, members = np.nonzero(bracket.excess.T >= 0)
        paths = bracket.paths[places]
        cells = bracket.cells[places]
        starts = self._times[cells]
        levels, slopes = self._intensities.line(members, self._edges[cells], self._edges[cells + 1], paths)
        levels = levels - self._thresholds[members, paths]

        def excess_at(times: Array) -> Array:
            from_links = self._intensities.law.contagion.of_members(
                members, times, self._defaults, paths, integrated=True
            )
            result: Array = levels + slopes * (times - starts) + from_links
            return result

        times = _roots(excess_at, bracket.early[places], self._times[cells + 1], bracket.excess[members, places])
        order = np.lexsort((times, places))
        first = order[np.diff(places, prepend=-1) > 0]
        return members[first], times[first]


def _roots(function: Callable[[Array], Array], early: Array, late: Array, at_late: Array) -> Array:
    """Of functions that rise through 0 between two times, by the Illinois method (Dowell and Jarratt 1971)."""
    at_early = np.minimum(function(early), -1e-300)
    was_over: Array | None = None
    for _ in range(MOST_ROOT_STEPS):
        times: Array = early + (late - early) * at_early / (at_early - at_late)
        values = function(times)
        if np.abs(values).max() < THRESHOLD_TOLERANCE:
            break
        is_over = values >= 0
        # An end of the bracket that stays twice running counts for half, so that both ends close in.
        damping = 1.0 if was_over is None else np.where(is_over == was_over, 0.5, 1.0)
        early = np.where(is_over, early, times)
        at_early = np.where(is_over, at_early * damping, values)
        late = np.where(is_over, times, late)
        at_late = np.where(is_over, values, at_late * damping)
        was_over = is_over
    return times


def _bends(intensities: PathIntensities) -> Array:
    """The edges of the grid at which Λ must be looked at. Where it cannot turn back between them, the knots will do."""
    law = intensities.law
    last = len(law.grid) - 1
    links_cannot_turn = law.contagion.is_linear or (law.contagion.only_raises and law.hazards.min() >= 0)
    if not (links_cannot_turn and all(term.is_straight for term in intensities.terms)):
        return np.arange(last + 1)
    knots = np.array(law.network.knots)
    sides = law.grid.searchsorted(knots + 1e-13) - 1, law.grid.searchsorted(knots - 1e-13)
    return np.unique(np.concatenate(([0, last], *sides)).clip(0, last))
