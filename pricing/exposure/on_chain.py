"""Exact exposure on known rates and a Markov chain: a forward pass for the law, and a backward pass for the value."""

from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander

from pricing.answers.accuracy import EXACT
from pricing.claims.claims import AT_ONCE
from pricing.common.arrays import Array, gauss_rule
from pricing.common.costs import seconds
from pricing.credit.roles import Role
from pricing.engines.chain.backward import SAME_TIME, Backward, Term, dates_of
from pricing.engines.chain.chain import NUMBERS_AT_ONCE
from pricing.engines.chain.cost import CALLS_A_TERM, MOST_NUMBERS_HELD, Size, size_of
from pricing.engines.chain.engine import CHAIN
from pricing.engines.chain.family import ChainFamily
from pricing.engines.problem import Problem
from pricing.engines.quadrature.grid import lagrange_coefficients
from pricing.engines.reductions.lumping import lump
from pricing.exposure.netting_set import Exposure, NettingSet, collateral, quantile
from pricing.rates.models import DeterministicRates

FEWEST_CELLS = 64
ROUNDING = 1e-12  # of the gross notional; a value no larger is no exposure


@lru_cache(maxsize=32)
def _fine_basis(nodes: int) -> Array:
    """[points, nodes]: reads a panel's polynomial at two Gauss points in each of many equal cells."""
    cells = max(FEWEST_CELLS, 4 * nodes)
    points = ((np.arange(cells)[:, None] + gauss_rule(2)[0]) / cells).ravel()
    result: Array = legvander(2 * points - 1, nodes - 1) @ lagrange_coefficients(nodes)
    return result


def _share_above_zero(values: Array) -> Array:
    """Of each point's half of its cell, by the straight line through the cell's two points."""
    rise = (np.sqrt(3) / 2 * (values[1::2] - values[::2])).repeat(2, axis=0)  # over half a cell
    to_centre = np.tile([1, -1], len(values) // 2)[:, None] * (1 / np.sqrt(3) - 0.5)
    result: Array = (0.5 + (values + to_centre * rise) / (np.abs(rise) + 1e-300)).clip(0, 1)
    return result


class _Passes:
    def __init__(self, netting_set: NettingSet) -> None:
        self._set = netting_set
        self._rates, network, holdings = netting_set.problem
        cuts = np.unique(np.concatenate((dates_of(holdings), self._rates.knots, netting_set.times)))
        family = ChainFamily(netting_set.problem, cuts[np.diff(cuts, prepend=-1) > SAME_TIME].tolist())
        self._chain, self._grid = chain, grid = family.at(np.array([network.parameters()]))
        parties = list(netting_set.parties)
        self._both_live = np.flatnonzero(chain.states.alive[parties].all(axis=0))
        self._after = chain.states.after[parties][:, self._both_live]
        # By panel, in the states where both live: the chances at its start and nodes, and each party's intensity.
        self._laws = [
            (chances[0].take(self._both_live, axis=1), generator.flows[0, parties].take(self._both_live, axis=1))
            for _, generator, chances in chain.laws(grid)
        ]
        self._rounding = ROUNDING * sum(float(np.abs(weights).max()) for weights in netting_set.weights)

    def _thresholds(self, times: Array) -> Array | None:
        threshold = self._set.threshold
        return None if threshold is None else threshold * np.exp(-self._rates.drift(times)[0])[:, None]

    def exposure(self) -> Exposure:
        netting_set = self._set
        grid = self._grid
        terms = [Term(*pair, 0) for pair in zip(netting_set.problem.holdings, netting_set.weights, strict=True)]
        losses = np.zeros(len(self._after))
        profile = np.zeros((3, len(netting_set.times)))
        share_weights = {}
        starting = grid.edges.searchsorted(np.array(netting_set.times) - SAME_TIME)
        thresholds = self._thresholds(grid.times)
        for panel, by_column in Backward(self._rates, self._chain, grid, terms).panels():
            chances, intensities = self._laws[panel]
            values = by_column[:, 0]
            basis = _fine_basis(grid.counts[panel])
            if (asked := starting == panel).any():
                profile[:, asked] = self._profile(panel, values[0])[:, None]
            held: Array | float = 0.0
            if thresholds is not None:
                at_nodes = thresholds[grid.first_nodes[panel] : grid.first_nodes[panel + 1]]
                held = collateral(basis @ values[1:, self._both_live], basis @ at_nodes)
            masses = basis @ chances * (grid.widths[panel] / len(basis))
            for party, sign in zip(range(len(losses)), (1, -1), strict=False):
                owed = sign * (basis @ values[1:, self._after[party]] - held)
                weights = masses * intensities[party] * _share_above_zero(owed - self._rounding)
                losses[party] += np.vdot(weights, owed)
                if party == 0 and netting_set.wants_shares:
                    share_weights[panel] = basis.T @ weights
        shares = self._shares(terms, share_weights) if share_weights else np.empty(0)
        return Exposure(losses[:, None], shares[:, None], profile[..., None])

    def _profile(self, panel: int, values: Array) -> Array:
        """At the start of a panel, after any payment then."""
        chances, intensities = self._laws[panel]
        before = values[self._both_live]
        chances = (
            np.maximum(legvander(-1.0, len(chances) - 1)[0] @ lagrange_coefficients(len(chances)) @ chances, 0) + 1e-300
        )
        thresholds = self._thresholds(self._grid.edges[panel : panel + 1])
        held = collateral(before, None if thresholds is None else thresholds[0])
        exposed = np.maximum(before - held, 0)
        at_default = np.maximum(values[self._after[0]] - held, 0)
        # A counterparty that cannot default just then is taken to do so regardless of the state.
        first = chances * intensities[0] if (chances @ intensities[0]) > 1e-200 else chances
        return np.array(
            [np.average(exposed, weights=chances), quantile(exposed, chances), np.average(at_default, weights=first)]
        )

    def _shares(self, terms: list[Term], weights: dict[int, Array]) -> Array:
        """Each trade's value, weighted by where the whole set is in the money when the counterparty defaults."""
        grid = self._grid
        shares = np.zeros(len(terms))
        a_trade = 8 * self._chain.states.count * int(grid.counts.max()) + 8 * len(grid.widths) * len(
            self._chain.states.alive
        )
        step = max(1, NUMBERS_AT_ONCE // a_trade)
        for start in range(0, len(terms), step):
            some_terms = [term._replace(column=column) for column, term in enumerate(terms[start : start + step])]
            for panel, by_trade in Backward(self._rates, self._chain, grid, some_terms).panels():
                shares[start : start + step] += np.einsum("ns,nts->t", weights[panel], by_trade[1:, :, self._after[0]])
        return shares


def _lumped(netting_set: NettingSet) -> NettingSet:
    rates, network, holdings = netting_set.problem
    roles = [*[role for holding in holdings for role in holding.roles], *[Role((one,)) for one in netting_set.parties]]
    if (pools := lump(network, roles)) is None:
        return netting_set
    problem = Problem(rates, pools.network, tuple(map(pools.holding, holdings)))
    return netting_set._replace(problem=problem, parties=tuple([pools.pool_of[party] for party in netting_set.parties]))


def _size(netting_set: NettingSet) -> Size:
    problem = netting_set.problem
    size = size_of(problem)
    dates = np.unique(np.append(dates_of(problem.holdings), netting_set.times).round(8))
    return size._replace(stretches=size.stretches + len(dates) + len(problem.rates.knots))


class OnChain:
    accuracy = EXACT

    def refusal(self, netting_set: NettingSet) -> str | None:
        problem = (netting_set := _lumped(netting_set)).problem
        counts = problem.network.topology.counts
        if not isinstance(problem.rates, DeterministicRates):
            return "random rates move the value of the trades"
        if any(stream.terms.paid != AT_ONCE for _, claims in problem.holdings for stream in claims.streams):
            return "protection that is paid later makes the value depend on when a default came"
        singles = [role.firms[0] for roles, _ in problem.holdings for role in roles if not role.outstanding]
        if any(counts[firm] > 1 for firm in (*singles, *netting_set.parties)):
            return "the chain counts a pool's defaults, and cannot follow one member"
        if reason := CHAIN.refusal(problem):
            return reason
        size = _size(netting_set)
        fits = size.is_bearable() and size.nodes * size.states <= 2 * MOST_NUMBERS_HELD
        return None if fits else "the chain has too many states for so many dates"

    def cost(self, netting_set: NettingSet) -> float:
        size = _size(_lumped(netting_set))
        trades = len(netting_set.weights)
        parties = len(netting_set.parties)
        a_pass = seconds(calls=CALLS_A_TERM * size.terms + 50 * size.panels, records=12 * trades)
        a_row = seconds(entries=size.entries_a_row)
        fine_points = 2 * max(FEWEST_CELLS, 4 * size.nodes / size.panels)
        fine = size.panels * parties * seconds(calls=25, entries=6.25 * fine_points * size.states / 2**parties)
        shares = a_pass + 1.5 * trades * a_row if netting_set.wants_shares else 0
        return seconds(tables=1) + a_pass + 2.5 * a_row + fine + shares

    def exposure(self, netting_set: NettingSet) -> Exposure:
        return _Passes(_lumped(netting_set)).exposure()


ON_CHAIN = OnChain()
