"""When a role ends on each path, and by what steps."""

from typing import NamedTuple

import numpy as np

from pricing.arrays import Array
from pricing.credit.roles import Role
from pricing.engines.simulation.contagion import Members


class Ending(NamedTuple):
    """The role loses `drops[k]` at `times[k]`, and keeps `rest` whatever happens. A firm has one drop of 1."""

    times: Array  # [drops, paths]; infinity if it does not happen
    drops: Array
    rest: float = 0.0

    @staticmethod
    def of(role: Role, members: Members, defaults: Array, in_order: dict[tuple[int, ...], Array]) -> "Ending":
        """`defaults` has each member's default time on each path. Roles on the same firms share `in_order`."""
        if not role.left:
            first = members.of(role.firms[0]).start
            return Ending(defaults[first : first + 1], np.ones(1))
        if role.firms not in in_order:
            own = np.sort(defaults[[member for firm in role.firms for member in members.of(firm)]], axis=0)
            in_order[role.firms] = own[: np.isfinite(own).any(axis=1).sum()]
        times, drops = in_order[role.firms], -np.diff(role.left)
        reached = np.flatnonzero(drops[: len(times)])
        return Ending(times[reached], drops[reached], role.left[0] - drops[reached].sum())

    @property
    def is_all_or_nothing(self) -> bool:
        return len(self.drops) == 1 and self.drops[0] == 1 and not self.rest

    def left(self, until: Array) -> Array:
        """[dates, paths]: what is left after each of some dates."""
        if self.is_all_or_nothing:
            return np.asarray(self.times[0] > until[:, None])
        order, paths = np.argsort(until), self.times.shape[1]
        hit, times, drops = self.events(until.max())
        lost = np.bincount(until[order].searchsorted(times) * paths + hit, drops, len(until) * paths)
        left = np.empty((len(until), paths))
        left[order] = self.rest + self.drops.sum() - lost.reshape(-1, paths).cumsum(axis=0)
        return np.where(left > 1e-12, left, 0)

    def left_on(self, paths: Array, until: Array) -> Array:
        """What is left on each of these paths, after its own time."""
        result: Array = self.rest + self.drops @ (self.times[:, paths] > until)
        return result

    def events(self, end: float) -> tuple[Array, Array, Array]:
        """The path, time and size of each drop up to `end`."""
        drop, paths = np.nonzero(self.times <= end)
        return paths, self.times[drop, paths], self.drops[drop]
