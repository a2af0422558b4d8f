"""Reads the events of some claims off the chain.

In a state s, an event is worth the outstanding notional of its roles, times, if it has a trigger,
Σ_i flow_i(s)·payout_i(s) over the trigger's firms. Its curve in time is the mean of that under the chain's law.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pricing.claims.claims import AT_ONCE
from pricing.common.arrays import Array, add_up
from pricing.common.monitor import checkpoint
from pricing.credit.roles import Role
from pricing.engines.chain.chain import Chain
from pricing.engines.chain.states import States
from pricing.engines.quadrature.grid import TimeGrid
from pricing.engines.quadrature.readout import Event


class Curves:
    def __init__(self, states: States, events: Sequence[Event]) -> None:
        self._states = states
        self._events = events
        self._shares = np.ones((len(events), states.count))  # what is left of the roles that have no delay
        self._by_trigger: dict[Role, list[int]] = defaultdict(list)
        for number, (trigger, alive) in enumerate(events):
            checkpoint()
            if trigger:
                self._by_trigger[trigger].append(number)
            for role, delay in alive:
                if delay == AT_ONCE:
                    self._shares[number] *= states.outstanding(role)
        self._payouts = {trigger: states.payouts(trigger) for trigger in self._by_trigger}

    def by_state(self, flows: Array) -> Array:
        """[rows, events, states]: the value of each event in each state, but for any role with a delay."""
        values = np.repeat(self._shares[None], len(flows), axis=0)
        for trigger, numbers in self._by_trigger.items():
            values[:, numbers] *= (flows[:, list(trigger.firms)] * self._payouts[trigger]).sum(axis=1, keepdims=True)
        return values

    def __call__(self, chain: Chain, grid: TimeGrid) -> Array:
        """[rows, events, nodes]."""
        states = self._states
        curves = np.empty((chain.rows, len(self._events), len(grid.times)))
        delayed = [(number, *pair) for number, event in enumerate(self._events) for pair in event.alive if any(pair[1])]
        if not delayed and len(self._events) * len(grid.widths) < len(grid.times):  # fewer events than nodes to mix
            for nodes, generator, weights, powers in chain.laws_by_step(grid):
                curves[:, :, nodes] = self.by_state(generator.flows) @ powers.transpose(1, 2, 0) @ weights.T
            return curves
        outlives = {
            (role, delay): chain.expected(
                states.outstanding(role), grid.times, np.minimum(delay.after(grid.times), chain.edges[-1])
            )
            for role, delay in {(role, delay) for _, role, delay in delayed}
        }
        for nodes, generator, chances in chain.laws(grid):
            curves[:, :, nodes] = self.by_state(generator.flows) @ chances.swapaxes(1, 2)
            for number, role, delay in delayed:
                later = outlives[role, delay][nodes].swapaxes(0, 1)
                if trigger := self._events[number].trigger:
                    later = add_up(
                        generator.flows[:, None, firm] * payout * later[..., states.after[firm]]
                        for firm, payout in zip(trigger.firms, self._payouts[trigger], strict=True)
                    )
                curves[:, number, nodes] = (chances * later) @ self._shares[number]
        return curves
