"""Exact exposure on known rates and a Markov chain: a forward pass for the law p, and a backward pass for the value V.

    loss = ∫ Σ_s p_s(t)·λ_s(t)·(V after the party's default from s − collateral on V_s)⁺ dt

The sum is over the states s in which both parties live. The positive part has a kink, so each panel's polynomials are
read in many small cells, and a cell that the kink crosses counts in part.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander

from pricing.answers.accuracy import EXACT
from pricing.claims.claims import SAME_TIME
from pricing.common.arrays import Array, gauss_rule
from pricing.common.costs import seconds
from pricing.common.monitor import tracked
from pricing.credit.roles import Role
from pricing.engines.chain.backward import Backward, backward_refusal, dates_of
from pricing.engines.chain.chain import NUMBERS_AT_ONCE
from pricing.engines.chain.cost import CALLS_A_TERM, MOST_NUMBERS_HELD, Size, size_of
from pricing.engines.chain.engine import CHAIN
from pricing.engines.chain.family import ChainFamily
from pricing.engines.problem import Problem
from pricing.engines.quadrature.grid import lagrange_coefficients
from pricing.engines.reductions.lumping import lump
from pricing.exposure.netting_set import Exposure, ExposureProfile, NettingSet, quantile
from pricing.rates.models import DeterministicRates

FEWEST_CELLS = 64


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
        self._referenced = {firm for roles, _ in holdings for role in roles for firm in role.firms}

    def _claims(self, backward: Backward, panel: int, values: Array, party: int) -> Array:
        """V just after a party's default, with what that makes due: [start and nodes, columns, states where both
        live].
        """
        claims: Array = values[:, :, self._after[party]]
        firm = self._set.parties[party]
        return claims + backward.falling_due(panel, firm)[:, :, self._both_live] if firm in self._referenced else claims

    def exposure(self) -> Exposure:
        netting_set = self._set
        csa = netting_set.csa
        grid = self._grid
        rounding = netting_set.rounding
        losses = np.zeros(len(self._after))
        profile = np.zeros((len(ExposureProfile._fields), len(netting_set.times)))
        share_weights = {}
        starting = grid.edges.searchsorted(np.array(netting_set.times) - SAME_TIME)
        backward = Backward(self._rates, self._chain, grid, netting_set.trades, netted=True)
        for panel, values in backward.panels():
            chances, intensities = self._laws[panel]
            basis = _fine_basis(grid.counts[panel])
            before = values[:, 0, self._both_live]
            claims = [self._claims(backward, panel, values, party)[:, 0] for party in range(len(losses))]
            discounts = backward.discounts(panel)
            if (asked := starting == panel).any():
                profile[:, asked] = self._profile(panel, before[0], claims[0][0], discounts[0])[:, None]
            fine_discounts = basis @ discounts[1:, None]
            held = csa.held(basis @ before[1:], fine_discounts) if csa.is_posted else 0.0
            masses = basis @ chances * (grid.widths[panel] / len(basis))
            for party, claim in enumerate(claims):
                unsecured = csa.unsecured(party, basis @ claim[1:], held, fine_discounts)
                weights = masses * intensities[party] * _share_above_zero(unsecured - rounding)
                losses[party] += np.vdot(weights, unsecured)
                if party == 0 and netting_set.wants_shares:
                    share_weights[panel] = basis.T @ weights
        shares = self._shares(share_weights) if share_weights else np.empty(0)
        return Exposure(losses[:, None], shares[:, None], ExposureProfile(*profile[..., None]))

    def _profile(self, panel: int, values: Array, claims: Array, discount: float) -> Array:
        """The fields of a profile at the start of a panel, after any payment then."""
        csa = self._set.csa
        at_nodes, intensities = self._laws[panel]
        to_start = legvander(-1.0, len(at_nodes) - 1)[0] @ lagrange_coefficients(len(at_nodes))
        chances = np.maximum(to_start @ at_nodes, 0) + 1e-300
        held = csa.held(values, discount)
        ours, theirs, at_default = (
            np.maximum(csa.unsecured(party, amounts, held, discount), 0)
            for party, amounts in ((0, values), (1, values), (0, claims))
        )
        # A counterparty that cannot default just then is taken to do so regardless of the state.
        first = chances * intensities[0] if (chances @ intensities[0]) > 1e-200 else chances
        expected, negative = np.average([ours, theirs], axis=1, weights=chances)
        return np.array([expected, quantile(ours, chances), np.average(at_default, weights=first), negative])

    def _shares(self, weights: dict[int, Array]) -> Array:
        """Each trade's value, weighted by where the whole set is in the money when the counterparty defaults."""
        grid = self._grid
        states = self._chain.states
        trades = self._set.trades
        shares = np.zeros(len(trades))
        numbers_a_trade = 8 * states.count * int(grid.counts.max()) + 8 * len(grid.widths) * len(states.alive)
        step = max(1, NUMBERS_AT_ONCE // numbers_a_trade)
        for start in range(0, len(trades), step):
            backward = Backward(self._rates, self._chain, grid, trades[start : start + step], netted=False)
            for panel, values in backward.panels():
                claims = self._claims(backward, panel, values, 0)[1:]
                shares[start : start + step] += np.einsum("ns,nts->t", weights[panel], claims)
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
        if not netting_set.problem.network.volatile_members:  # lumping does not tell volatilities apart
            netting_set = _lumped(netting_set)
        problem = netting_set.problem
        counts = problem.network.topology.counts
        if not isinstance(problem.rates, DeterministicRates):
            return "random rates move the value of the trades"
        if problem.network.volatile_members:
            return "the firms' spreads move"
        if netting_set.csa.margin_period:
            return "the claim depends on what happens in the margin period"
        if reason := next(filter(None, [backward_refusal(claims) for _, claims in problem.holdings]), None):
            return reason
        singles = [role.firms[0] for roles, _ in problem.holdings for role in roles if not role.outstanding]
        if any(counts[firm] > 1 for firm in (*singles, *netting_set.parties)):
            return "the chain counts a pool's defaults, and cannot follow one member"
        if reason := CHAIN.refusal(problem):
            return reason
        size = _size(netting_set)
        fits = size.is_bearable() and size.nodes * size.states <= 2 * MOST_NUMBERS_HELD
        return None if fits else "the chain has too many states for so many dates"

    def cost(self, netting_set: NettingSet, variations: int = 0) -> float:
        size = _size(_lumped(netting_set))
        trades = len(netting_set.weights)
        parties = len(netting_set.parties)
        a_pass = seconds(calls=CALLS_A_TERM * size.terms + 50 * size.panels, records=12 * trades)
        a_row = seconds(entries=size.entries_a_row)
        fine_points = 2 * max(FEWEST_CELLS, 4 * size.nodes / size.panels)
        fine = size.panels * parties * seconds(calls=25, entries=6.25 * fine_points * size.states / 2**parties)
        shares = a_pass + 1.5 * trades * a_row if netting_set.wants_shares else 0
        return (1 + variations) * (seconds(tables=1) + a_pass + 2.5 * a_row + fine) + shares

    def exposure(self, netting_set: NettingSet) -> Exposure:
        return _Passes(_lumped(netting_set)).exposure()

    def changes(self, unmoved: NettingSet, moved: Sequence[NettingSet], are_bumps: bool) -> Array:
        losses = np.array([self.exposure(one).losses for one in tracked("Bumping", [unmoved, *moved])])
        result: Array = losses[1:] - losses[0]
        return result

    def closed_out(self, netting_set: NettingSet) -> Array:
        result: Array = self.exposure(netting_set._replace(times=(0.0,))).profile.at_default[0]
        return result


ON_CHAIN = OnChain()
