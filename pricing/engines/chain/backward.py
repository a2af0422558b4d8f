"""Reads claims on the chain at later times: their value in every state, by Kolmogorov's backward equation.

    −dV/dt = (Q − r)·V + what the claims pay a year

Between two dates the last term is a straight line in time, so uniformisation solves each panel exactly.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pricing.claims.claims import AT_ONCE, SAME_TIME, Claims, Payments
from pricing.common.arrays import Array
from pricing.common.monitor import checked_often, checkpoint
from pricing.credit.roles import Role
from pricing.engines.chain.chain import Chain
from pricing.engines.chain.curves import Curves
from pricing.engines.chain.uniformisation import panel_weights, step_level
from pricing.engines.problem import Holding, Weighted
from pricing.engines.quadrature.grid import TimeGrid
from pricing.engines.quadrature.readout import Event
from pricing.rates.models import RateModel


def backward_refusal(claims: Claims) -> str | None:
    """Why the state of the chain does not give these claims' later value, if it does not."""
    if not claims.is_markov:
        return "a payment that waits, such as protection after a lag, makes the value depend on when a default came"
    return "an amount grows between its dates" if any(stream.amounts.growth for stream in claims.streams) else None


def dates_of(holdings: Sequence[Holding]) -> Array:
    """The times at which V bends or jumps."""
    distinct = {claims.key: claims for _, claims in holdings}.values()
    parts = [stream.amounts.edges for claims in distinct for stream in claims.streams]
    parts += [times for claims in distinct for one in claims.payments for times in (one.leaves_at, *one.alive.values())]
    return np.concatenate([np.empty(0), *parts])


def _all_alive(claim: Payments, roles: Sequence[Role]) -> Event:
    return Event.of(None, [(role, AT_ONCE) for role in claim.alive], roles)


class Backward:
    def __init__(
        self, rates: RateModel, chain: Chain, grid: TimeGrid, trades: Sequence[Weighted], netted: bool
    ) -> None:
        """V has a column for each trade, or if `netted` one for their sum."""
        self._chain = chain
        self._grid = grid
        self._rates = rates
        self._at_edges = self._discounts(grid.edges)
        self._at_nodes = self._discounts(grid.times)
        events: dict[Event, int] = {}
        for (roles, claims), _ in checked_often(trades):
            for claim in claims.payments:
                events.setdefault(_all_alive(claim, roles), len(events))
            for stream in claims.streams:
                events.setdefault(Event.of(stream.terms.trigger, stream.terms.alive, roles), len(events))
        self._curves = Curves(chain.states, list(events))
        # By panel, column and event: the yearly amount at the panel's end, and its growth going back. Then payments
        # that depend on the state at its end, and those that were settled before it and are still unpaid.
        shape = len(grid.widths), 1 if netted else len(trades), len(events)
        self._levels, self._slopes, self._due, self._unpaid = np.zeros((4, *shape))
        self._is_triggered = np.array([event.trigger is not None for event in events], dtype=bool)
        for column, trade in enumerate(checked_often(trades)):
            self._add(trade, 0 if netted else column, events)

    def _discounts(self, times: Array) -> Array:
        result: Array = np.exp(-self._rates.drift(times)[0])
        return result

    def _add(self, trade: Weighted, column: int, events: dict[Event, int]) -> None:
        roles, claims = trade.holding
        grid = self._grid
        for claim in claims.payments:
            event = events[_all_alive(claim, roles)]
            worth = claim.amounts * trade.weights[claim.legs] * self._discounts(claim.paid)
            settled, paid = (
                grid.edges.searchsorted(times - SAME_TIME)
                for times in (next(iter(claim.alive.values()), claim.leaves_at), claim.leaves_at)
            )
            np.add.at(self._due[:, column, event], settled[settled > 0] - 1, worth[settled > 0])
            for row in np.flatnonzero(paid > settled):
                self._unpaid[settled[row] : paid[row], column, event] += worth[row]
        for stream in claims.streams:
            event = events[Event.of(stream.terms.trigger, stream.terms.alive, roles)]
            middle, late = (
                trade.weights[stream.leg] * stream.amounts.at(grid.middles + share * grid.widths) for share in (0, 0.25)
            )
            self._levels[:, column, event] += 2 * late - middle
            self._slopes[:, column, event] += 4 * (middle - late) / grid.widths

    def panels(self) -> Iterator[tuple[int, Array]]:
        """From the last panel back: its number, and V discounted to today, [start and nodes, columns, states]."""
        chain = self._chain
        grid = self._grid
        stretches = chain.edges[1:-1].searchsorted(grid.middles)
        short_rates = self._rates.drift(grid.middles)[1]
        values = np.zeros((self._levels.shape[1], chain.states.count))
        current = -1
        for panel in reversed(range(len(grid.widths))):
            checkpoint()
            if stretches[panel] != current:
                generator = chain.generator(current := stretches[panel])
                by_state = self._curves.by_state(generator.flows)[0]
            width = grid.widths[panel]
            short_rate = short_rates[panel]
            mean_steps = step_level((generator.rate + abs(short_rate) + 0.01) * width)
            weights = panel_weights(mean_steps, grid.counts[panel])
            rate = mean_steps / width
            # What is paid between one step and the next.
            paid = self._levels[panel] @ by_state + np.arange(weights.shape[1])[:, None, None] / rate * (
                self._slopes[panel] @ by_state
            )
            values = values + self._due[panel] @ by_state / self._at_edges[panel + 1]
            powers = generator.backward(values[:, None], rate, len(paid), short_rate, paid[:, :, None] / rate)
            at_times = (weights[::-1] @ powers.reshape(len(powers), -1)).reshape(len(weights), *values.shape)
            values = at_times[0]
            yield panel, at_times * self.discounts(panel)[:, None, None] + self._unpaid[panel] @ by_state

    def _times(self, panel: int) -> Array:
        grid = self._grid
        return np.append(grid.edges[panel], grid.times[grid.first_nodes[panel] : grid.first_nodes[panel + 1]])

    def discounts(self, panel: int) -> Array:
        """At a panel's start and nodes."""
        nodes = slice(*self._grid.first_nodes[panel : panel + 2])
        return np.append(self._at_edges[panel], self._at_nodes[nodes])

    def falling_due(self, panel: int, firm: int) -> Array:
        """Shaped as V: what a default in this firm, from each state, makes due at once.

        A premium that has been earned and is not yet paid stays due, though the next state does not show it.
        """
        states = self._chain.states
        flows = np.zeros((1, *states.alive.shape))
        flows[0, firm] = 1
        by_state = self._curves.by_state(flows)[0]
        earned = self._unpaid[panel] @ (by_state - by_state[:, states.after[firm]])
        by_state = by_state * self._is_triggered[:, None]
        before_end = (self._grid.edges[panel + 1] - self._times(panel))[:, None, None]
        amounts = self._levels[panel] @ by_state + before_end * (self._slopes[panel] @ by_state)
        result: Array = amounts * self.discounts(panel)[:, None, None] + earned
        return result
