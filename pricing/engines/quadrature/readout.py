"""Turns curves of probability into legs, where no default depends on a random rate.

Discounting then comes apart from default. An engine gives the probability or density of each event at the
nodes of a grid, and each leg is a fixed weighted sum of those.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import AT_ONCE, Claims, Delay, Payments, Stream
from pricing.common.arrays import Array, freeze, sparse_matrix
from pricing.common.cache import RATE_MOMENTS
from pricing.common.costs import seconds
from pricing.common.monitor import checkpoint
from pricing.credit.roles import Role
from pricing.engines.problem import Holding
from pricing.engines.quadrature.grid import TimeGrid
from pricing.engines.quadrature.mesh import Axis, fill, panels
from pricing.engines.quadrature.resolution import resolution
from pricing.rates.models import RateModel
from pricing.rates.moments import discount_factors

Condition = tuple[int | None, tuple[tuple[int, Delay], ...]]  # an event, by the roles of some claims


class Event(NamedTuple):
    """At time t: the density of a drop in `trigger`, or 1, times what is left of each other role after its delay."""

    trigger: Role | None
    alive: tuple[tuple[Role, Delay], ...]

    @staticmethod
    def of(trigger: int | None, alive: Sequence[tuple[int, Delay]], roles: Sequence[Role]) -> "Event":
        return Event(
            None if trigger is None else roles[trigger], tuple([(roles[role], delay) for role, delay in alive])
        )


class Staggered(NamedTuple):
    """A payment for which roles must outlive different times, so that no curve gives it."""

    leg: int
    amount: float  # discounted
    horizons: tuple[tuple[float, Role], ...]


class _Weights:
    """Of one set of claims: [conditions × nodes, legs], and the payments that no curve gives."""

    def __init__(self, rates: RateModel, claims: Claims, grid: TimeGrid) -> None:
        self._rates = rates
        self._grid = grid
        self._legs = claims.legs
        self._by_condition: dict[Condition, Array] = {}
        self.certain: list[tuple[list[int], Array]] = []  # roles that need only be there today, and [legs]
        self.staggered: list[tuple[int, float, list[tuple[float, int]]]] = []
        for payments in claims.payments:
            self._add_payments(payments)
        for stream in claims.streams:
            self._add_stream(stream)
        self.conditions = list(self._by_condition)
        self.matrix = np.vstack((np.empty((0, claims.legs)), *self._by_condition.values()))
        self._by_condition.clear()
        self.nbytes = freeze(self.matrix) + 8 * claims.legs * len(self.certain) + 300 * len(self.staggered)

    def _add(self, condition: Condition, times: Array, legs: Array, amounts: Array) -> None:
        by_leg = sparse_matrix(amounts, np.arange(len(times)), legs, (len(times), self._legs))
        weights = (self._grid.basis(times).T @ by_leg).toarray()
        self._by_condition[condition] = self._by_condition.get(condition, 0) + weights

    def _add_payments(self, payments: Payments) -> None:
        roles = sorted(payments.alive)
        amounts = payments.amounts * discount_factors(self._rates, payments.paid)
        horizons = np.array([payments.alive[role] for role in roles] or [np.zeros(len(amounts))])
        latest = horizons.max(axis=0)
        together = (horizons == horizons[0]).all(axis=0)
        if (today := latest == 0).any():
            self.certain.append((roles, np.bincount(payments.legs[today], amounts[today], self._legs)))
        if (later := together & ~today).any():
            condition = None, tuple([(role, AT_ONCE) for role in roles])
            self._add(condition, latest[later], payments.legs[later], amounts[later])
        for row in np.flatnonzero(~together):
            times = list(zip(horizons[:, row].tolist(), roles, strict=True))
            self.staggered.append((int(payments.legs[row]), float(amounts[row]), times))

    def _add_stream(self, stream: Stream) -> None:
        """Nodes that follow the grid's polynomials times the amounts times the discount factor."""
        trigger, alive, paid = stream.terms
        amounts = stream.amounts
        grid = self._grid
        last = amounts.end + max(paid)
        knots = np.array(self._rates.knots) - paid.lag
        knots = np.unique(np.concatenate((knots, [paid.floor - paid.lag], grid.edges, amounts.edges)))
        fineness = resolution(self._rates, last)
        fineness = fineness._replace(pace=fineness.pace + abs(amounts.growth))
        layer_sides = (1,) if fineness.reverts_fast and self._rates.knots else ()
        axis = Axis(fineness, last, knots[(knots > 0) & (knots < amounts.end)], layer_sides, False, 0)
        _, starts, widths, degrees = panels(axis, np.zeros(1), np.array([amounts.end]), np.empty((0, 1)))
        panel = grid.edges[1:-1].searchsorted(starts + widths / 2)
        # A short piece of a panel sees only some of its polynomial's turns.
        turns = 12 + 1.5 * grid.counts[panel] * np.sqrt(widths / grid.widths[panel])
        curve_nodes = np.minimum(grid.counts[panel], turns.astype(np.intp))
        _, times, weights = fill(starts, widths, (degrees + curve_nodes) // 2 + 1)
        worth = weights * amounts.at(times) * discount_factors(self._rates, paid.after(times))
        self._add((trigger, alive), times, np.full(len(times), stream.leg), worth)


class _Alike(NamedTuple):
    """The holdings of one set of claims."""

    weights: _Weights
    events: list[list[int]]
    first_legs: list[int]


class Readout:
    """`events` lists the curves that the holdings need, and `staggered` the payments that they leave out."""

    def __init__(self, rates: RateModel, holdings: Sequence[Holding], grid: TimeGrid) -> None:
        numbers: dict[Event, int] = {}
        by_claims: dict[bytes, _Alike] = {}
        self.staggered: list[Staggered] = []
        self._certain = np.zeros(sum(claims.legs for _, claims in holdings))
        first = 0
        for roles, claims in holdings:
            checkpoint()
            if claims.key not in by_claims:
                by_claims[claims.key] = _Alike(_weights(rates, claims, grid), [], [])
            weights, events, first_legs = by_claims[claims.key]
            holding_events = [Event.of(*condition, roles) for condition in weights.conditions]
            events.append([numbers.setdefault(event, len(numbers)) for event in holding_events])
            first_legs.append(first)
            for watched, amounts in weights.certain:
                share = np.prod([roles[role].outstanding[0] for role in watched if roles[role].outstanding])
                self._certain[first : first + claims.legs] += share * amounts
            for leg, amount, horizons in weights.staggered:
                on_roles = tuple([(time, roles[role]) for time, role in horizons])
                self.staggered.append(Staggered(first + leg, amount, on_roles))
            first += claims.legs
        self.events = list(numbers)
        self._parts = [
            (weights.matrix, np.array(events, dtype=np.intp), np.add.outer(legs, np.arange(weights.matrix.shape[1])))
            for weights, events, legs in by_claims.values()
        ]

    def legs(self, curves: Array) -> Array:
        """[rows, events, nodes] to [rows, legs]."""
        legs = np.tile(self._certain, (len(curves), 1))
        for matrix, events, places in self._parts:
            needed = curves[:, events].reshape(len(curves) * len(events), -1)
            legs[:, places] += (needed @ matrix).reshape(len(curves), *places.shape)
        return legs

    def back(self, d_legs: Array, nodes: int) -> Array:
        """The transpose of `legs`: from [legs] to [events, nodes]."""
        d_curves = np.zeros((len(self.events), nodes))
        for matrix, events, places in self._parts:
            np.add.at(d_curves, events, (d_legs[places] @ matrix.T).reshape(*events.shape, nodes))
        return d_curves


def _weights(rates: RateModel, claims: Claims, grid: TimeGrid) -> _Weights:
    return RATE_MOMENTS.get((rates.key, claims.key, grid.key), lambda: _Weights(rates, claims, grid), rates.key_bytes)


def readout_cost(holdings: Sequence[Holding], nodes_a_panel: float = 10) -> float:
    """Seconds to build the weights."""
    distinct = {claims.key: claims for _, claims in holdings}.values()
    return seconds(
        records=2 * len(holdings),
        tables=sum(0.5 * len(claims.payments) + 1.2 * len(claims.streams) for claims in distinct),
        points=(3 + 0.7 * nodes_a_panel) * sum(claims.piece_count for claims in distinct),
    )
