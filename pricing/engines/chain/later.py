"""Exact values at later times, on known rates: a forward pass for the law of the chain, and a backward one for V.

To integrate over time, each panel's polynomials are read at two Gauss points in each of many small cells. A payoff may
have a kink where an amount changes sign, so a cell in which it does so counts in part.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from pricing.answers.accuracy import EXACT
from pricing.claims.claims import SAME_TIME
from pricing.common.arrays import Array, gauss_rule
from pricing.common.costs import seconds
from pricing.credit.roles import Role
from pricing.engines.chain.backward import Backward, backward_refusal, dates_of
from pricing.engines.chain.chain import NUMBERS_AT_ONCE
from pricing.engines.chain.cost import CALLS_A_TERM, MOST_NUMBERS_HELD, Size, size_of
from pricing.engines.chain.engine import CHAIN
from pricing.engines.chain.family import ChainFamily
from pricing.engines.later import LaterProblem, Outcome, Precision, Sample, States, Values
from pricing.engines.problem import Problem
from pricing.engines.quadrature.grid import lagrange_coefficients
from pricing.engines.reductions.lumping import lump
from pricing.rates.models import DeterministicRates

FEWEST_CELLS = 64  # of a panel. The kink then costs under 1e-7 of the notional
TINY = 1e-300  # keeps a quotient finite, and changes no other


@lru_cache(maxsize=32)
def _at_points(nodes: int) -> Array:
    """[points, nodes]: reads a panel's polynomial at the Gauss points of its cells."""
    cells = max(FEWEST_CELLS, 4 * nodes)
    points = ((np.arange(cells)[:, None] + gauss_rule(2)[0]) / cells).ravel()
    result: Array = legvander(2 * points - 1, nodes - 1) @ lagrange_coefficients(nodes)
    return result


class _Panel(NamedTuple):
    """The states in which the parties live, at some points of one panel. The points are the slower axis."""

    sample: Sample
    reader: Array  # [points, the panel's start and nodes]
    by_outcome: dict[int | None, Array]  # V, [start and nodes, states]
    weights: Array  # the same shape. `weigh` adds to it

    def values(self, outcome: Outcome) -> Values:
        return Values((self.reader @ self.by_outcome[outcome.failed]).ravel())

    def share_above_zero(self, amounts: Array) -> Array:
        """Of each point's half of its cell, by the straight line through the cell's two points."""
        if len(self.reader) == 1:
            return np.asarray(amounts > 0)
        by_cell = amounts.reshape(len(amounts) * len(self.reader) // 2, 2, -1)
        rises = np.sqrt(3) / 2 * np.diff(by_cell, axis=1)  # over half a cell
        centres = by_cell + rises * (1 / np.sqrt(3) - 0.5) * np.array([[1], [-1]])
        result: Array = (0.5 + centres / (np.abs(rises) + TINY)).clip(0, 1).reshape(amounts.shape)
        return result

    def weigh(self, weights: Array, doubts: Array | None = None) -> None:
        self.weights[:] += self.reader.T @ weights.reshape(len(self.reader), -1)


class _Passes:
    precision = Precision()

    def __init__(self, later: LaterProblem) -> None:
        self._later = later
        self._rates, network, holdings = later.problem
        cuts = np.unique(np.concatenate((dates_of(holdings), self._rates.knots, later.times)))
        family = ChainFamily(later.problem, cuts[np.diff(cuts, prepend=-1) > SAME_TIME].tolist())
        self._chain, self._grid = chain, grid = family.at(np.array([network.parameters()]))
        parties = list(later.parties)
        self._living = np.flatnonzero(chain.states.alive[parties].all(axis=0))
        self._after = chain.states.after[parties][:, self._living]
        # By panel, in the states where the parties live: the chances at its nodes, and each party's intensity.
        self._laws = [
            (chances[0].take(self._living, axis=1), generator.flows[0, parties].take(self._living, axis=1))
            for _, generator, chances in chain.laws(grid)
        ]
        self._referenced = {firm for roles, _ in holdings for role in roles for firm in role.firms}
        self._weights: dict[int, Array] = {}

    def _after_outcome(self, backward: Backward, panel: int, values: Array, failed: int | None) -> Array:
        """V with what a party's default makes due: [start and nodes, columns, states where the parties live]."""
        if failed is None:
            return values[:, :, self._living]
        after: Array = values[:, :, self._after[failed]]
        firm = self._later.parties[failed]
        return after + backward.falling_due(panel, firm)[:, :, self._living] if firm in self._referenced else after

    def checks(self) -> Sequence[States]:
        return ()

    def states(self) -> Iterator[States]:
        later = self._later
        grid = self._grid
        starting = grid.edges.searchsorted(np.array(later.times) - SAME_TIME)
        backward = Backward(self._rates, self._chain, grid, later.trades, netted=True)
        for panel, values in backward.panels():
            at_nodes, intensities = self._laws[panel]
            nodes, count = at_nodes.shape
            by_outcome = {one: self._after_outcome(backward, panel, values, one)[:, 0] for one, _ in later.outcomes}
            weights = np.zeros((1 + nodes, count))
            discounts = backward.discounts(panel)
            if places := np.flatnonzero(starting == panel).tolist():  # at its start, after any payment then
                to_start = legvander(-1.0, nodes - 1)[0] @ lagrange_coefficients(nodes)
                chances = np.maximum(to_start @ at_nodes, 0) + TINY**0.5
                sample = Sample(grid.edges[panel], places, chances, discounts[0], intensities)
                yield _Panel(sample, np.eye(1, 1 + nodes), by_outcome, weights)
            if later.spans_time:
                basis = _at_points(nodes)
                sample = Sample(
                    grid.middles[panel],
                    (),
                    (basis @ at_nodes).ravel() * (grid.widths[panel] / len(basis)),
                    (basis @ discounts[1:]).repeat(count),
                    np.tile(intensities, len(basis)),
                )
                yield _Panel(sample, np.hstack((np.zeros((len(basis), 1)), basis)), by_outcome, weights)
            if later.by_trade:
                self._weights[panel] = weights

    def weighed(self) -> tuple[Array, Array]:
        """By another backward pass, for as many trades at a time as fit in memory."""
        grid = self._grid
        states = self._chain.states
        trades = self._later.trades
        sums = np.zeros(len(trades))
        numbers_a_trade = 8 * states.count * int(grid.counts.max()) + 8 * len(grid.widths) * len(states.alive)
        step = max(1, NUMBERS_AT_ONCE // numbers_a_trade)
        for start in range(0, len(trades), step):
            backward = Backward(self._rates, self._chain, grid, trades[start : start + step], netted=False)
            for panel, values in backward.panels():
                after = self._after_outcome(backward, panel, values, self._later.outcomes[0].failed)
                sums[start : start + step] += np.einsum("ns,nts->t", self._weights[panel], after)
        return sums[:, None], np.zeros(len(trades))


def _lumped(later: LaterProblem) -> LaterProblem:
    rates, network, holdings = later.problem
    roles = [*[role for holding in holdings for role in holding.roles], *[Role((one,)) for one in later.parties]]
    if (pools := lump(network, roles)) is None:
        return later
    problem = Problem(rates, pools.network, tuple(map(pools.holding, holdings)))
    return later._replace(problem=problem, parties=tuple([pools.pool_of[party] for party in later.parties]))


def _size(later: LaterProblem) -> Size:
    problem = later.problem
    size = size_of(problem)
    dates = np.unique(np.append(dates_of(problem.holdings), later.times).round(8))
    return size._replace(stretches=size.stretches + len(dates) + len(problem.rates.knots))


class LaterChain:
    accuracy = EXACT

    def refusal(self, later: LaterProblem) -> str | None:
        if not isinstance(later.problem.rates, DeterministicRates):
            return "random rates move the value of the trades"
        if later.problem.network.volatile_members:
            return "the firms' spreads move"
        if later.wait:
            return "the claim depends on what happens in the margin period"
        later = _lumped(later)
        problem = later.problem
        if reason := next(filter(None, [backward_refusal(claims) for _, claims in problem.holdings]), None):
            return reason
        singles = [role.firms[0] for roles, _ in problem.holdings for role in roles if not role.outstanding]
        if any(problem.network.topology.counts[firm] > 1 for firm in (*singles, *later.parties)):
            return "the chain counts a pool's defaults, and cannot follow one member"
        if reason := CHAIN.refusal(problem):
            return reason
        size = _size(later)
        fits = size.is_bearable() and size.nodes * size.states <= 2 * MOST_NUMBERS_HELD
        return None if fits else "the chain has too many states for so many dates"

    def cost(self, later: LaterProblem) -> float:
        size = _size(_lumped(later))
        trades = len(later.weights)
        parties = len(later.parties)
        a_pass = seconds(calls=CALLS_A_TERM * size.terms + 50 * size.panels, records=12 * trades)
        a_row = seconds(entries=size.entries_a_row)
        points = 2 * max(FEWEST_CELLS, 4 * size.nodes / size.panels)
        reading = size.panels * parties * seconds(calls=25, entries=6.25 * points * size.states / 2**parties)
        by_trade = a_pass + 1.5 * trades * a_row if later.by_trade else 0
        return seconds(tables=1) + a_pass + 2.5 * a_row + reading + by_trade

    def later_values(self, later: LaterProblem) -> _Passes:
        return _Passes(_lumped(later))

    def around(self, unmoved: LaterProblem, bumped: Sequence[Problem] | None) -> "LaterChain":
        return self


LATER_CHAIN = LaterChain()
