"""When a path can be dropped, because no later default changes what is paid."""

from typing import NamedTuple

import numpy as np

from pricing.claims.claims import AT_ONCE
from pricing.common.arrays import Array
from pricing.credit.roles import Role
from pricing.engines.problem import Problem
from pricing.engines.simulation.defaults import Defaults, Members


class EarlyStop(NamedTuple):
    """A path is dropped `patience` years after the `nth` default in a role, as nothing later can matter."""

    role: Role
    nth: int
    patience: float

    def times(self, members: Members, defaults: Defaults) -> Array:
        """When each path is dropped."""
        counted = defaults.by_member[members.playing(self.role)]
        result: Array = np.partition(counted, self.nth - 1, axis=0)[self.nth - 1] + self.patience
        return result


class Recorder:
    """Takes the defaults that a sampler finds. `until` is when each path ends, which a default may bring forward."""

    def __init__(self, defaults: Defaults, until: Array, members: Members, stop: EarlyStop | None) -> None:
        self.defaults = defaults
        self.until = until.copy()
        self._stop = stop
        if stop:
            self._is_counted = np.zeros(members.count, dtype=bool)
            self._is_counted[members.playing(stop.role)] = True
            self._defaults_to_go = np.full(len(until), stop.nth)

    def record(self, members: Array, paths: Array, times: Array) -> None:
        self.defaults.record(members, paths, times)
        if self._stop:
            is_counted = self._is_counted[members]
            self._defaults_to_go[paths] -= is_counted
            has_ended = is_counted & (self._defaults_to_go[paths] == 0)
            self.until[paths[has_ended]] = times[has_ended] + self._stop.patience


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
    return EarlyStop(role, outstanding.index(0), longest) if 0 in outstanding[1:] and outstanding[0] else None
