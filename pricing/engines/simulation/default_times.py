"""A firm defaults when its integrated intensity first reaches its threshold.

A scan over the grid finds the cell of each path's next default. Within that cell the default is solved for
its true time, its links are on from then, and the path is scanned again.
"""

from collections.abc import Callable

import numpy as np

from pricing.arrays import Array
from pricing.claims import AT_ONCE, Claims
from pricing.credit.network import System
from pricing.engines.simulation.contagion import Contagion, Defaults, Paths

NEVER = 1e30  # a threshold that nothing reaches, and that still subtracts without NaN
THRESHOLD_TOLERANCE = 1e-9
MOST_ROOT_STEPS = 80
NUMBERS_AT_ONCE = 260_000  # firms × cells × paths, so that a scan stays in the processor's cache


def patience(claims: Claims) -> float:
    """For how long after role 0 has ended any default can still matter."""
    for payments in claims.payments:
        own = payments.alive.get(0, 0)
        if any((until > own).any() for until in payments.alive.values()):
            return np.inf
    longest = 0.0
    for stream in claims.streams:
        trigger, alive, _ = stream.terms
        if (trigger != 0 and (0, AT_ONCE) not in alive) or any(delay.floor for _, delay in alive):
            return np.inf
        longest = max([longest, *[delay.lag for _, delay in alive]])
    return longest


class DefaultSampler:
    def __init__(self, system: System, claims: Claims, grid: Array) -> None:
        self._grid, self._roles, self._patience = grid, system.roles, patience(claims)
        self._contagion = Contagion(system)
        self._slopes = np.array([firm.rate_sensitivity for firm in system.firms])[:, None]
        self._sensitive = self._slopes.any()
        self._base = np.array([firm.steps.integral(grid) for firm in system.firms])
        self._in_first_role = np.isin(np.arange(len(system.firms)), system.roles[0].firms if system.roles else ())

    def role_ends(self, integrals: Array, thresholds: Array) -> list[Array]:
        """When each role ends on each path, or infinity. `thresholds` [firms, paths] is used up."""
        if not self._roles:
            return []
        grid, defaults, count = self._grid, Defaults(*thresholds.shape), thresholds.shape[1]
        matters_until, to_go = np.full(count, np.inf), np.full(count, self._roles[0].nth)
        step = max(1, NUMBERS_AT_ONCE // thresholds.size)
        for first in range(0, len(grid) - 1, step):
            edges = slice(first + 1, first + step + 1)
            busy, now = np.arange(count), np.full(count, grid[first])
            paths: Paths = slice(None)
            while busy.size:
                excess = self._base[:, edges, None] - thresholds[:, None, paths]
                if self._sensitive:
                    excess += self._slopes[:, None] * integrals[edges, paths]
                self._contagion.add_to(excess, grid[edges, None], defaults, paths)
                crossed = excess.max(axis=0) >= 0
                hit = np.flatnonzero(crossed.any(axis=0) & (matters_until[paths] > now))
                if not hit.size:
                    break
                busy, ahead = busy[hit], crossed[:, hit].argmax(axis=0)
                cells = first + ahead
                excess_at = self._excess(cells, integrals, thresholds, defaults, busy)
                bracket = np.maximum(now[hit], grid[cells]), grid[cells + 1]
                firms, now = self._first_crossing(excess_at, *bracket, excess[:, ahead, hit])
                defaults.record(firms, busy, now, self._contagion.linked[firms])
                thresholds[firms, busy] = NEVER
                counted = self._in_first_role[firms]
                to_go[busy] -= counted
                ended = counted & (to_go[busy] == 0)
                matters_until[busy[ended]] = now[ended] + self._patience
                paths = busy
        return [np.partition(defaults.by_firm[list(firms)], nth - 1, axis=0)[nth - 1] for firms, nth in self._roles]

    def _excess(
        self, cells: Array, integrals: Array, thresholds: Array, defaults: Defaults, paths: Array
    ) -> Callable[[Array], Array]:
        """Integrated intensity less threshold on these paths, as a function of a time within each one's cell."""
        start, width = self._grid[cells], self._grid[cells + 1] - self._grid[cells]
        first = self._base.take(cells, axis=1)
        rise = self._base.take(cells + 1, axis=1) - first
        first -= thresholds.take(paths, axis=1)
        if self._sensitive:
            before = integrals[cells, paths]
            first += self._slopes * before
            rise += self._slopes * (integrals[cells + 1, paths] - before)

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
            found = excess_at(times)
            highest = found.max(axis=0)
            if np.abs(highest).max() < THRESHOLD_TOLERANCE:
                break
            over = highest >= 0
            damping = 1.0 if was_over is None else np.where(over == was_over, 0.5, 1.0)
            early, at_early = np.where(over, early, times), np.where(over, at_early * damping, found)
            late, at_late = np.where(over, times, late), np.where(over, found, at_late * damping)
            was_over = over
        return firms, times
