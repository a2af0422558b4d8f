"""Looks over the whole range of one unknown for every place where the targets may be met.

A mezzanine tranche's spread is humped in the jump, so a descent from one start can stop on the wrong side of the hump.
The scan steps outwards by factors of two, and closes in on the edge of what the quotes can carry. A root between two
steps is found by Brent's (1973) method. A hump that may reach its target between them is climbed first.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from pricing.common.monitor import is_time_short
from pricing.implied.search import Misses, Point

FIRST_STEP = 1 / 16  # of the typical jump
EDGE_HALVINGS = 10  # they place the edge of what can be fitted to a thousandth of a step
SATURATED = 1e-4  # a change in the relative misses, over a doubling of the jump, past which nothing more happens
HOPELESS = 100.0  # a relative miss from which a figure that still grows will not come back


class Scan:
    def __init__(self, misses: Misses, typical: float, bounds: tuple[float, float], tolerance: float) -> None:
        """`tolerance` is the share of a jump to which a root is found."""
        self._misses = misses
        self._typical = typical
        self._bounds = bounds
        self._tolerance = tolerance
        self._points: dict[float, Point] = {}

    def _at(self, jump: float) -> Point | None:
        if jump not in self._points and (misses := self._misses(np.array([jump]))) is not None:
            self._points[jump] = Point(np.array([jump]), misses)
        return self._points.get(jump)

    def _walk(self, start: float, end: float) -> None:
        last = self._at(start)
        step = FIRST_STEP * self._typical
        while last and last.jumps[0] != end and not is_time_short():
            jump = start + math.copysign(step, end - start) if step < abs(end - start) else end
            if (point := self._at(jump)) is None:
                self._close_in(float(last.jumps[0]), jump)
                return
            is_saturated = np.abs(point.misses - last.misses).max() < SATURATED
            is_hopeless = ((point.misses > HOPELESS) & (point.misses > last.misses)).all()
            if is_hopeless or (is_saturated and step > 8 * self._typical):
                return
            last = point
            step = 2 * step

    def _close_in(self, inside: float, outside: float) -> None:
        for _ in range(EDGE_HALVINGS):
            middle = (inside + outside) / 2
            if abs(outside - inside) < self._tolerance * abs(middle) or is_time_short():
                return
            inside, outside = (middle, outside) if self._at(middle) else (inside, middle)

    def _in_order(self) -> list[Point]:
        return [self._points[jump] for jump in sorted(self._points)]

    def _miss(self, jump: float, sign: float = 1) -> float:
        return sign * float(point.misses[0]) if (point := self._at(float(jump))) else math.inf

    def starts(self, cost: Callable[[Point], float]) -> list[Point]:
        """The roots of a single target; or if it has none, or there are several, the lowest points of the cost."""
        lowest, highest = self._bounds
        origin = min(max(0.0, lowest), highest)
        self._walk(origin, highest)
        self._walk(origin, lowest)
        if not self._points:
            return []
        if len(self._in_order()[0].misses) == 1 and (roots := self._roots()):
            return roots
        points = self._in_order()
        costs = [math.inf, *map(cost, points), math.inf]
        return [point for at, point in enumerate(points, 1) if costs[at - 1] > costs[at] <= costs[at + 1]]

    def _roots(self) -> list[Point]:
        from scipy.optimize import brentq, minimize_scalar  # slow to import

        points = self._in_order()
        for before, middle, after in zip(points, points[1:], points[2:], strict=False):
            sign = float(np.sign(middle.misses[0]))
            rise = min(sign * (side.misses[0] - middle.misses[0]) for side in (before, after))
            if rise > SATURATED / 100 and not is_time_short():  # it turns back here, short of the target
                bounds = float(before.jumps[0]), float(after.jumps[0])
                width = max(self._tolerance, 1e-3) * (bounds[1] - bounds[0])
                minimize_scalar(partial(self._miss, sign=sign), bounds=bounds, options={"xatol": width})
        roots = []
        for before, after in pairwise(self._in_order()):
            if before.misses[0] * after.misses[0] <= 0 and after.misses[0] != before.misses[0]:
                root = float(before.jumps[0])
                if not is_time_short():
                    root = brentq(self._miss, root, after.jumps[0], xtol=1e-14, rtol=self._tolerance)
                roots.append(self._at(root) or before)
        return roots
