"""Anderson (1965) mixing, in the form of Walker and Ni (2011). With f the plain step from x, and ΔX and ΔF the last few
differences of each,

    x ← x + f − (ΔX + ΔF)·γ,   γ = argmin ‖f − ΔF·γ‖.
"""

from collections import deque

import numpy as np

from pricing.common.arrays import Array

MEMORY = 12  # moves; about the passes of a usual fit, and older ones describe another place
SETBACK = 3.0  # a change this many times the least so far means that the past has stopped being a guide


class Anderson:
    def __init__(self, scales: Array) -> None:
        """`scales` are the typical sizes of the unknowns."""
        self._weights = 1 / scales
        self._moves: deque[tuple[Array, Array]] = deque(maxlen=MEMORY)  # differences of points, and of their changes
        self._last: tuple[Array, Array] | None = None
        self._least = np.inf

    def new_problem(self) -> None:
        """The next point is for a slightly different problem: its slopes are as learnt, but its level is not."""
        self._last = None
        self._least = np.inf

    def next_point(self, point: Array, change: Array) -> Array:
        """`change` is the step that the plain iteration would take from `point`."""
        size = float(np.linalg.norm(change * self._weights))
        if size > SETBACK * self._least:
            self._moves.clear()
            self._least = size
        if self._last is not None:
            self._moves.append((point - self._last[0], change - self._last[1]))
        self._last = (point, change)
        self._least = min(size, self._least)
        result: Array = point + self.improved(change)
        return result

    def improved(self, changes: Array) -> Array:
        """Plain steps, along the last axis, corrected by the slopes seen so far."""
        if not self._moves:
            return changes
        points, responses = np.array(self._moves).swapaxes(0, 1)
        weighted = responses * self._weights
        sizes = np.linalg.norm(weighted, axis=1, keepdims=True) + 1e-300
        mixture = np.linalg.lstsq((weighted / sizes).T, (changes * self._weights).T, rcond=1e-3)[0]
        result: Array = changes - mixture.T @ ((points + responses) / sizes)
        return result
