"""A firm defaults when its integrated intensity first reaches its threshold.

A scan over the grid finds the cell of each path's next default. Within that cell the default is solved for
its true time, its links are on from then, and the path is scanned again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import AT_ONCE
from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.credit.network import Network
from pricing.credit.roles import Role
from pricing.engines.problem import Problem
from pricing.engines.simulation.contagion import Contagion, Defaults, Members, Paths

NEVER = 1e30  # a threshold that nothing reaches, and that still subtracts without NaN
THRESHOLD_TOLERANCE = 1e-9
MOST_ROOT_STEPS = 80
NUMBERS_AT_ONCE = 260_000  # firms × cells × paths, so that a scan stays in the processor's cache


class EarlyStop(NamedTuple):
    """A path is dropped `patience` years after the `nth` default in a role, as nothing later can matter."""

    role: Role
    nth: int
    patience: float


def early_stop(problem: Problem) -> EarlyStop | None:
    """If there is one holding, and the end of its first role settles all its claims."""
    if len(problem.holdings) != 1 or not problem.holdings[0].roles:
        return None
    (role, *_), claims = problem.holdings[0]
    for payments in claims.payments:
        first_horizon = payments.alive.get(0, 0)
        if any((until > first_horizon).any() for until in payments.alive.values()):
            return None
    longest = 0.0
    for stream in claims.streams:
        trigger, alive, _ = stream.terms
        if (trigger != 0 and (0, AT_ONCE) not in alive) or any(delay.floor for _, delay in alive):
            return None
        longest = max([longest, *[delay.lag for _, delay in alive]])
    outstanding = role.outstanding or (1.0, 0.0)
    return EarlyStop(role, outstanding.index(0), longest) if 0 in outstanding else None


class DefaultSampler:
    def __init__(self, network: Network, grid: Array, stop: EarlyStop | None = None, noisy_groups: int = 0) -> None:
        """With `noisy_groups`, paths are dealt into so many groups, and each has one sample of the fit's error."""
        self.grid = grid
        self._stop = stop
        self.members = Members(network)
        self._contagion = Contagion(network, self.members)
        self._slopes = np.array([firm.rate_loading for firm in network.intensities])[self.members.firm, None]
        self._sensitive = self._slopes.any()
        # Where every integrated intensity is straight between knots, a scan need only look at those.
        is_straight = self._contagion.is_linear and not self._sensitive
        knots = grid.searchsorted(np.array(network.knots) - 1e-13).clip(0, len(grid) - 1)
        self._marks = np.unique([0, *knots, len(grid) - 1]) if is_straight else np.arange(len(grid))
        self._base = np.array([firm.base.integral(grid) for firm in network.intensities])[self.members.firm]
        is_noisy = noisy_groups and network.noise is not None
        self._errors = self._sampled_errors(network, np.asarray(network.noise), noisy_groups) if is_noisy else None
        self._stops = np.zeros(self.members.count, dtype=bool)
        if stop:
            for firm in stop.role.firms:
                self._stops[self.members.of(firm)[: None if stop.role.outstanding else 1]] = True
        channels = network.topology.channels
        widest = max((len(channel.sources) for channel in channels), default=0)
        self.numbers_a_path = 10 * self.members.count + 3 * widest * len({channel.sources for channel in channels})

    def _sampled_errors(self, network: Network, noise: Array, groups: int) -> Array:
        """[members, grid, groups]: what each sample adds to the integrated intensities."""
        steps = noise[np.arange(groups) % len(noise)][:, network.steps_at((self.grid[1:] + self.grid[:-1]) / 2)]
        errors = np.pad((steps * np.diff(self.grid)).cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
        result: Array = np.moveaxis(errors - errors.mean(axis=0), 0, 2)[self.members.firm]
        return result

    def no_defaults(self, paths: int) -> Defaults:
        return Defaults(self.members.count, paths, self._contagion.groups)

    def integrated(
        self, edges: slice | Array, integrals: Array, defaults: Defaults, start: Array, paths: Paths
    ) -> Array:
        """[members, edges, paths]: `start` plus the intensities, integrated up to some edges of the grid."""
        total: Array = self._base[:, edges, None] + start[:, None, paths]
        if self._sensitive:
            total += self._slopes[:, None] * integrals[edges][:, paths]
        if self._errors is not None:
            total += self._errors[:, edges].take(np.arange(start.shape[1])[paths], axis=2, mode="wrap")
        self._contagion.add_to(total, self.grid[edges, None], defaults, paths)
        return total

    def integrated_at(self, times: Array, integrals: Array, defaults: Defaults) -> Array:
        """[members, paths]: the same up to each path's own time."""
        cells = self.grid[1:-1].searchsorted(times, side="right")
        start = np.zeros(defaults.by_member.shape)
        return self._excess(cells, cells + 1, integrals, start, defaults, np.arange(len(times)))(times)

    def from_links(self, times: Array, defaults: Defaults) -> Array:
        """The part of that which links have added."""
        total = np.zeros(defaults.by_member.shape)
        self._contagion.add_to(total[:, None], times[None], defaults, slice(None))
        return total

    def defaults(self, integrals: Array, thresholds: Array) -> Defaults:
        """`integrals` is R on the grid, and `thresholds` is [members, paths]."""
        defaults = self.no_defaults(thresholds.shape[1])
        count = thresholds.shape[1]
        if thresholds.size:
            self.advance(integrals, -thresholds, defaults, np.zeros(count), np.full(count, np.inf))
        return defaults

    def advance(self, integrals: Array, below: Array, defaults: Defaults, since: Array, until: Array) -> None:
        """Record each path's defaults between two times of its own. `below` is minus the thresholds, and is used up."""
        marks = self._marks
        grid = self.grid[self._marks]
        count = below.shape[1]
        until = until.copy()
        to_go = np.full(count, self._stop.nth if self._stop else 0)
        scans_all = len(marks) == len(self.grid)
        step = max(1, NUMBERS_AT_ONCE // below.size) if scans_all else 1
        first_cell, last_cell = grid[1:-1].searchsorted([since.min(), until.max()]).tolist()
        for first in range(first_cell, last_cell + 1, step):
            edges = slice(first + 1, min(first + step, last_cell + 1) + 1)
            busy = np.arange(count)
            now = np.maximum(since, grid[first])
            paths: Paths = slice(None)
            while busy.size:
                checkpoint()
                excess = self.integrated(edges if scans_all else marks[edges], integrals, defaults, below, paths)
                crossed = (excess.max(axis=0) >= 0) & (grid[edges, None] >= now)
                hit = np.flatnonzero(crossed.any(axis=0) & (until[paths] > now))
                if not hit.size:
                    break
                busy = busy[hit]
                ahead = crossed[:, hit].argmax(axis=0)
                cells = first + ahead
                excess_at = self._excess(marks[cells], marks[cells + 1], integrals, below, defaults, busy)
                bracket = np.maximum(now[hit], grid[cells]), grid[cells + 1]
                members, now = self._first_crossing(excess_at, *bracket, excess[:, ahead, hit])
                if not (in_time := now <= until[busy]).all():
                    until[busy[~in_time]] = 0
                    busy = busy[in_time]
                    members = members[in_time]
                    now = now[in_time]
                defaults.record(members, busy, now)
                below[members, busy] = -NEVER
                if self._stop:
                    counted = self._stops[members]
                    to_go[busy] -= counted
                    ended = counted & (to_go[busy] == 0)
                    until[busy[ended]] = now[ended] + self._stop.patience
                paths = busy

    def _excess(
        self, starts: Array, ends: Array, integrals: Array, below: Array, defaults: Defaults, paths: Array
    ) -> Callable[[Array], Array]:
        """Integrated intensity less threshold on these paths, as a function of a time between two grid points."""
        start = self.grid[starts]
        width = self.grid[ends] - self.grid[starts]
        shared = slice(1 if starts.min() == starts.max() else None)  # one column serves all paths in the same cell
        first, last = self._base.take(starts[shared], axis=1), self._base.take(ends[shared], axis=1)
        if self._errors is not None:
            groups = paths % self._errors.shape[2]
            first, last = first + self._errors[:, starts, groups], last + self._errors[:, ends, groups]
        rise = last - first
        first = first + below.take(paths, axis=1)
        if self._sensitive:
            before = integrals[starts, paths]
            first += self._slopes * before
            rise = rise + self._slopes * (integrals[ends, paths] - before)

        def at(times: Array) -> Array:
            excess: Array = first + rise * ((times - start) / width)
            self._contagion.add_to(excess[:, None], times[None], defaults, paths)
            return excess

        return at

    def _first_crossing(
        self, excess_at: Callable[[Array], Array], early: Array, late: Array, at_late: Array
    ) -> tuple[Array, Array]:
        """The first firm to cross and when, by false position (Illinois). One step is exact unless a link fades."""
        at_early = np.minimum(excess_at(early), -1e-300)
        was_over: Array | None = None
        for _ in range(MOST_ROOT_STEPS):
            # How far past the crossing the bracket reaches, relative to the way there. Negative: no crossing.
            overshoot = at_late / -at_early
            firms = overshoot.argmax(axis=0)
            times = early + (late - early) / (1 + overshoot[firms, np.arange(len(firms))])
            if self._contagion.is_linear:
                break
            excess = excess_at(times)
            highest = excess.max(axis=0)
            if np.abs(highest).max() < THRESHOLD_TOLERANCE:
                break
            over = highest >= 0
            damping = 1.0 if was_over is None else np.where(over == was_over, 0.5, 1.0)
            early = np.where(over, early, times)
            at_early = np.where(over, at_early * damping, excess)
            late = np.where(over, times, late)
            at_late = np.where(over, excess, at_late * damping)
            was_over = over
        return firms, times
