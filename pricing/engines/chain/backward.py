"""The value of trades in every state of the chain, from their last payment back to today.

Between two dates V solves −dV/dt = (Q − r)·V + what the trades pay a year, which is a straight line in time.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import AT_ONCE, Payments
from pricing.common.arrays import Array
from pricing.common.monitor import checked_often, checkpoint
from pricing.credit.roles import Role
from pricing.engines.chain.chain import Chain
from pricing.engines.chain.curves import Curves
from pricing.engines.chain.uniformisation import panel_weights, step_level
from pricing.engines.problem import Holding
from pricing.engines.quadrature.grid import TimeGrid
from pricing.engines.quadrature.readout import Event
from pricing.rates.models import RateModel

SAME_TIME = 1e-9


class Term(NamedTuple):
    """A holding, the weight of each of its legs, and the column of V that it adds to."""

    holding: Holding
    weights: Array
    column: int


def dates_of(holdings: Sequence[Holding]) -> Array:
    """The times at which V bends or jumps."""
    distinct = {claims.key: claims for _, claims in holdings}.values()
    parts = [stream.amounts.edges for claims in distinct for stream in claims.streams]
    parts += [times for claims in distinct for one in claims.payments for times in (one.paid, *one.alive.values())]
    return np.concatenate([np.empty(0), *parts])


def _all_alive(claim: Payments, roles: Sequence[Role]) -> Event:
    return Event.of(None, [(role, AT_ONCE) for role in claim.alive], roles)


class Backward:
    def __init__(self, rates: RateModel, chain: Chain, grid: TimeGrid, terms: Sequence[Term]) -> None:
        self._chain = chain
        self._grid = grid
        self._rates = rates
        events: dict[Event, int] = {}
        for (roles, claims), _, _ in checked_often(terms):
            for claim in claims.payments:
                events.setdefault(_all_alive(claim, roles), len(events))
            for stream in claims.streams:
                events.setdefault(Event.of(stream.terms.trigger, stream.terms.alive, roles), len(events))
        self._curves = Curves(chain.states, list(events))
        # By panel, column and event: the yearly amount at the panel's end, and its growth going back. Then payments
        # that depend on the state at its end, and those that were settled before it and are still unpaid.
        shape = len(grid.widths), 1 + max(term.column for term in terms), len(events)
        self._levels, self._slopes, self._due, self._unpaid = np.zeros((4, *shape))
        for term in checked_often(terms):
            self._add(term, events)

    def _discounts(self, times: Array) -> Array:
        result: Array = np.exp(-self._rates.drift(times)[0])
        return result

    def _add(self, term: Term, events: dict[Event, int]) -> None:
        roles, claims = term.holding
        grid = self._grid
        column = term.column
        for claim in claims.payments:
            event = events[_all_alive(claim, roles)]
            worth = claim.amounts * term.weights[claim.legs] * self._discounts(claim.paid)
            settled, paid = (
                grid.edges.searchsorted(times - SAME_TIME)
                for times in (next(iter(claim.alive.values()), claim.paid), claim.paid)
            )
            np.add.at(self._due[:, column, event], settled[settled > 0] - 1, worth[settled > 0])
            for row in np.flatnonzero(paid > settled):
                self._unpaid[settled[row] : paid[row], column, event] += worth[row]
        for stream in claims.streams:
            event = events[Event.of(stream.terms.trigger, stream.terms.alive, roles)]
            middle, late = (
                term.weights[stream.leg] * stream.amounts.at(grid.middles + share * grid.widths) for share in (0, 0.25)
            )
            self._levels[:, column, event] += 2 * late - middle
            self._slopes[:, column, event] += 4 * (middle - late) / grid.widths

    def panels(self) -> Iterator[tuple[int, Array]]:
        """From the last panel back: its number, and V discounted to today, [start and nodes, columns, states]."""
        chain = self._chain
        grid = self._grid
        stretches = chain.edges[1:-1].searchsorted(grid.middles)
        short_rates = self._rates.drift(grid.middles)[1]
        at_edges = self._discounts(grid.edges)
        at_nodes = self._discounts(grid.times)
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
            values = values + self._due[panel] @ by_state / at_edges[panel + 1]
            powers = generator.backward(values[:, None], rate, len(paid), short_rate, paid[:, :, None] / rate)
            at_times = (weights[::-1] @ powers.reshape(len(powers), -1)).reshape(len(weights), *values.shape)
            values = at_times[0]
            discounts = np.append(at_edges[panel], at_nodes[grid.first_nodes[panel] : grid.first_nodes[panel + 1]])
            yield panel, at_times * discounts[:, None, None] + self._unpaid[panel] @ by_state
