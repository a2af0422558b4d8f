"""A firm defaults when its integrated intensity first reaches its threshold.

Cells only find the paths on which something happens. Within a cell each default is solved for its true
time, and its links are on from then.
"""

from collections.abc import Callable

import numpy as np

from pricing.arrays import Array
from pricing.claims import AT_ONCE, Claims
from pricing.credit.system import System
from pricing.engines.simulation.contagion import Contagion, Defaults

NEVER = 1e30  # a threshold that nothing reaches, and that still subtracts without NaN
THRESHOLD_TOLERANCE = 1e-9
MOST_ROOT_STEPS = 80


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
        self._base = np.array([firm.steps.integral(grid) for firm in system.firms]).reshape(-1, len(grid)).T[..., None]
        self._in_first_role = np.isin(np.arange(len(system.firms)), system.roles[0].firms if system.roles else ())

    def role_ends(self, integrals: Array, thresholds: Array) -> list[Array]:
        """When each role ends on each path, or infinity. `thresholds` [firms, paths] is used up."""
        if not self._roles:
            return []
        defaults, paths = Defaults(*thresholds.shape), thresholds.shape[1]
        matters_until, to_go = np.full(paths, np.inf), np.full(paths, self._roles[0].nth)
        excess = np.empty_like(thresholds)
        for cell in range(len(self._grid) - 1):
            np.subtract(self._base[cell + 1], thresholds, out=excess)
            if self._sensitive:
                excess += self._slopes * integrals[cell + 1]
            self._contagion.add_to(excess, self._grid[cell + 1 : cell + 2], defaults, slice(None))
            busy = np.flatnonzero((excess.max(axis=0) >= 0) & (matters_until > self._grid[cell]))
            now = np.full(len(busy), self._grid[cell])
            at_end = excess[:, busy]
            while busy.size:
                excess_at = self._excess(cell, integrals, thresholds, defaults, busy)
                firms, now = self._first_crossing(excess_at, now, self._grid[cell + 1], at_end)
                defaults.record(firms, busy, now, self._contagion.linked[firms])
                thresholds[firms, busy] = NEVER
                counted = self._in_first_role[firms]
                to_go[busy] -= counted
                ended = counted & (to_go[busy] == 0)
                matters_until[busy[ended]] = now[ended] + self._patience
                at_end = excess_at(self._grid[cell + 1 : cell + 2])
                at_end[firms, np.arange(len(busy))] = -NEVER
                again = (at_end.max(axis=0) >= 0) & (matters_until[busy] > now)
                busy, now, at_end = busy[again], now[again], at_end[:, again]
        return [np.partition(defaults.by_firm[list(firms)], nth - 1, axis=0)[nth - 1] for firms, nth in self._roles]

    def _excess(
        self, cell: int, integrals: Array, thresholds: Array, defaults: Defaults, paths: Array
    ) -> Callable[[Array], Array]:
        """Integrated intensity less threshold on these paths, as a function of a time within the cell."""
        start, end = self._grid[cell : cell + 2]
        first, rise = self._base[cell] - thresholds[:, paths], self._base[cell + 1] - self._base[cell]
        if self._sensitive:
            before, after = integrals[cell, paths], integrals[cell + 1, paths]
            first += self._slopes * before
            rise = rise + self._slopes * (after - before)

        def at(times: Array) -> Array:
            return self._contagion.add_to(first + rise * ((times - start) / (end - start)), times, defaults, paths)

        return at

    def _first_crossing(
        self, excess_at: Callable[[Array], Array], early: Array, end: float, at_late: Array
    ) -> tuple[Array, Array]:
        """The first firm to cross and when, by false position (Illinois). One step is exact unless a link fades."""
        late, at_early = np.full(len(early), end), np.minimum(excess_at(early), -1e-300)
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
