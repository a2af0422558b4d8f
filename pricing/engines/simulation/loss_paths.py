"""The loss path of a role: its outstanding notional on each simulated path, as a step function of time.

outstanding(t) = start − Σ drops[k]·1{times[k] ≤ t}
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.roles import Role
from pricing.engines.simulation.defaults import Members


class DefaultOrder:
    """The defaults among some firms in order of time. Roles on the same firms share one."""

    def __init__(self, firms: tuple[int, ...], members: Members, defaults: Array) -> None:
        rows = [members.of(firm) for firm in firms]
        self._place = np.repeat(np.arange(len(firms)), list(map(len, rows)))
        self._unsorted = defaults[[member for firm_rows in rows for member in firm_rows]]
        times = np.sort(self._unsorted, axis=0)
        self.times = times[: np.isfinite(times).any(axis=1).sum()]  # [defaults, paths]

    @cached_property
    def firms(self) -> Array:
        """[defaults, paths]: whose each one is, by its place among the firms."""
        result: Array = self._place[np.argsort(self._unsorted, axis=0)[: len(self.times)]]
        return result


class LossPath(NamedTuple):
    """The role starts at `start` and loses `drops[k]` at `times[k]`. A firm has one drop of 1."""

    times: Array  # [drops, paths]; infinity if it does not happen
    drops: Array  # [drops, paths], or [drops, 1] where all paths are alike
    start: float = 1.0
    severities: Array | None = None  # [drops, paths]: what a unit of each drop pays, unless that is 1

    @staticmethod
    def of(role: Role, members: Members, defaults: Array, orders: dict[tuple[int, ...], DefaultOrder]) -> "LossPath":
        """`defaults` has each member's default time on each path. `orders` keeps what other roles can use."""
        if not role.outstanding:
            return LossPath(defaults[members.playing(role)], np.ones((1, 1)))
        if role.firms not in orders:
            orders[role.firms] = DefaultOrder(role.firms, members, defaults)
        order = orders[role.firms]
        if role.tranche:
            outstanding = role.tranche.outstanding(*np.transpose(role.weights)[:, order.firms].cumsum(axis=1))
            drops = -np.diff(outstanding, axis=0, prepend=role.outstanding[0])
        else:
            drops = -np.diff(role.outstanding)[: len(order.times), None]
        reached = np.flatnonzero(drops.any(axis=1))
        severities = np.array(role.severities)[order.firms[reached]] if role.weights and not role.tranche else None
        return LossPath(order.times[reached], drops[reached], role.outstanding[0], severities)

    @property
    def is_all_or_nothing(self) -> bool:
        return self.drops.shape == (1, 1) and self.drops[0, 0] == self.start == 1

    @property
    def first_drops(self) -> Array:
        result: Array = self.times.min(axis=0, initial=np.inf)
        return result

    def outstanding(self, until: Array) -> Array:
        """[dates, paths]: what is left after each of some dates."""
        if self.is_all_or_nothing:
            return np.asarray(self.times[0] > until[:, None])
        order = np.argsort(until)
        paths = self.times.shape[1]
        hit, times, drops = self.events(until.max())
        lost = np.bincount(until[order].searchsorted(times) * paths + hit, drops, len(until) * paths)
        outstanding = np.empty((len(until), paths))
        outstanding[order] = self.start - lost.reshape(-1, paths).cumsum(axis=0)
        return np.where(outstanding > 1e-12, outstanding, 0)

    def outstanding_on(self, paths: Array, until: Array) -> Array:
        """What is left on each of these paths, after its own time."""
        drops = self.drops if self.drops.shape[1] == 1 else self.drops[:, paths]
        result: Array = self.start - (drops * (self.times[:, paths] <= until)).sum(axis=0)
        return result

    def events(self, end: float, as_paid: bool = False) -> tuple[Array, Array, Array]:
        """The path, time and size of each drop up to `end`. With `as_paid` the size is what a claim on it pays for."""
        drop, paths = np.nonzero(self.times <= end)
        sizes = np.broadcast_to(self.drops, self.times.shape)[drop, paths]
        if as_paid and self.severities is not None:
            sizes = sizes * self.severities[drop, paths]
        return paths, self.times[drop, paths], sizes
