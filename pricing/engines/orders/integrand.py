"""The legs of some claims as a function of the credit parameters, on fixed nodes.

At each point the integrand is E[exp(−X)·λ_1·…·λ_k], with an intensity for each of up to three defaults. Weighting by
exp(−X) leaves a mean m_j for each, and cumulants κ among them. The moment follows from those by the formula of Leonov
and Shiryaev (1959), a sum over all the ways to partition the defaults:

    E[λ_1·λ_2]     = m_1·m_2 + κ_12
    E[λ_1·λ_2·λ_3] = m_1·m_2·m_3 + m_1·κ_23 + m_2·κ_13 + m_3·κ_12 + κ_123

tests/pricing/engines/test_plain_orders.py is the whole engine in a hundred plain lines, and the place to start.
"""

import sys
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import Claims
from pricing.common.arrays import Array
from pricing.common.cache import QUADRATURE, RATE_MOMENTS
from pricing.common.monitor import checked_often, checkpoint
from pricing.credit.roles import Role
from pricing.engines.orders.blocks import Block, Loadings, Offsets, packed
from pricing.engines.orders.layout import Layout
from pricing.engines.orders.points import all_points
from pricing.engines.problem import Problem
from pricing.engines.reductions.pool_expansion import expand_pools

# Past these, blocks are built one by one and dropped, so memory does not grow with the problem.
MOST_POINTS_CACHED = 200_000
MOST_POINTS_HELD = 800_000  # about 100 MB with their moments
NUMBERS_AT_ONCE = 200_000  # to stay in the processor's cache
IN_TURN = tuple([Role((firm,)) for firm in range(4)])


def claims_on_firms(problem: Problem) -> Claims:
    """All the holdings' claims, with role i played by firm i of the pool expansion."""
    topology = problem.network.topology
    roles, claims = problem.holdings[0]
    if len(problem.holdings) == 1 and topology.size == len(topology.firms) and roles == IN_TURN[: len(roles)]:
        return claims
    members = topology.derived(expand_pools).members
    parts = [
        (claims, [members.index(role.firms[0]) + role.member for role in roles]) for roles, claims in problem.holdings
    ]
    return QUADRATURE.get((problem.key, members), lambda: Claims.side_by_side(parts))


class _Grid:
    """The blocks of some claims on a layout, or None if they are too many to keep."""

    def __init__(self, claims: Claims, layout: Layout) -> None:
        points = []
        size = 0
        self.blocks: list[Block] | None = None
        self.nbytes = layout.nbytes
        for part in all_points(claims, layout):
            points.append(part)
            size += len(part.row)
            if size > MOST_POINTS_CACHED:
                return
        self.blocks = [Block(parts, layout) for parts in checked_often(packed(points), 1)]
        self.nbytes += sum(block.nbytes for block in self.blocks)


class _Term(NamedTuple):
    """One block's share of the legs."""

    loadings: Loadings
    offsets: Offsets
    size: int
    run_starts: Array
    run_weights: Array

    def legs(self, values: Array, added: Array | None = None) -> Array:
        """[..., parameters] to [..., legs]. `added` is a further part of the columns."""
        columns = self.loadings.apply(values)
        columns += self.offsets.columns
        if added is not None:
            columns += added
        density = np.exp(columns[..., : self.size])
        if columns.shape[-1] > self.size:
            density *= self._moment(columns)
        result: Array = np.add.reduceat(density, self.run_starts, axis=-1).dot(self.run_weights)
        return result

    def _moment(self, columns: Array) -> Array:
        """[..., points]: of the intensities, whose means are the columns after the exponents."""
        size, cumulants = self.size, self.offsets.cumulants
        first = columns[..., size : 2 * size]
        if not cumulants:
            return first
        second = columns[..., 2 * size : 3 * size]
        moment: Array
        if len(cumulants) == 1:
            moment = first * second + cumulants[0]
        else:
            third = columns[..., 3 * size :]
            without_first, without_second, without_third, of_all = cumulants
            moment = first * (second * third + without_first) + second * without_second + third * without_third + of_all
        return moment

    def slices(self, rows: int) -> list[slice]:
        step = 1 + NUMBERS_AT_ONCE // len(self.offsets.columns)
        return [slice(start, start + step) for start in range(0, rows, step)]


class Integrand:
    """Takes each expanded firm's steps and then each channel's jump, for as long as they stay within its layout."""

    def __init__(self, problem: Problem, layout: Layout, reused: bool = False) -> None:
        self._rates = problem.rates
        self.layout = layout
        firms = problem.network.intensities
        members, self._channels, _, _, _ = problem.network.topology.derived(expand_pools)
        self._slopes = tuple([firms[firm].rate_loading for firm in members])
        self._claims = claims = claims_on_firms(problem)
        self._blocks = blocks = QUADRATURE.get((claims.key, layout), lambda: _Grid(claims, layout)).blocks
        self._terms: list[_Term] = []
        self._is_whole = blocks is not None
        if blocks is not None:
            self._terms = [self._cached_term(block, len(blocks) == 1) for block in blocks]
        elif reused:
            for _, term in self._fresh_terms():
                self._terms.append(term)
                if sum(held.size for held in self._terms) > MOST_POINTS_HELD:
                    break
            else:
                self._is_whole = True

    @property
    def nbytes(self) -> int:
        """All that it keeps alive, or more if it is not whole."""
        if self._blocks is None:
            return sys.maxsize
        parts = zip(self._blocks, self._terms, strict=True)
        return self._claims.nbytes + sum(
            [block.nbytes + term.loadings.nbytes + term.offsets.nbytes for block, term in parts]
        )

    def _cached_term(self, block: Block, alone: bool) -> _Term:
        rates = self._rates
        layout = self.layout
        channels = self._channels
        slopes = self._slopes
        loadings = QUADRATURE.get(
            (block.key, layout.knots, channels, alone), lambda: Loadings(block, layout, channels, alone)
        )
        offsets = RATE_MOMENTS.get(
            (rates.key, block.key, slopes), lambda: Offsets(block, rates, slopes, keep=True), rates.key_bytes
        )
        return _Term(loadings, offsets, block.size, block.run_starts, block.run_weights)

    def _fresh_terms(self) -> Iterator[tuple[Block, _Term]]:
        """Those that are not held."""
        for parts in islice(packed(all_points(self._claims, self.layout)), len(self._terms), None):
            checkpoint()
            block = Block(parts, self.layout)
            loadings = Loadings(block, self.layout, self._channels, alone=False)
            offsets = Offsets(block, self._rates, self._slopes, keep=False)
            yield block, _Term(loadings, offsets, block.size, block.run_starts, block.run_weights)

    def legs(self, values: Array) -> Array:
        """[rows, parameters] to [rows, legs]."""
        if len(values) == 1 and self._is_whole and len(self._terms) == 1:
            return self._terms[0].legs(values[0])[None]
        terms = self._terms if self._is_whole else chain(self._terms, (term for _, term in self._fresh_terms()))
        total = np.zeros((len(values), self._claims.legs))
        for term in terms:
            for rows in term.slices(len(values)):
                checkpoint()
                total[rows] += term.legs(values[rows])
        return total

    def legs_with_hazard(self, values: Array, firm: int, hazard: Callable[[Array], tuple[Array, Array]]) -> Array:
        """As `legs`, where one firm has a further hazard: `hazard(times)` is its integral and level, [rows, times]."""
        cached = None if self._blocks is None else zip(self._blocks, self._terms, strict=True)
        total = np.zeros((len(values), self._claims.legs))
        for block, term in cached or self._fresh_terms():
            checkpoint()
            times, place = np.unique(block.ends[firm], return_inverse=True)
            integral, level = hazard(times)
            for rows in term.slices(len(values)):
                slots = [level[rows][:, place] * (defaulters == firm) for defaulters in block.defaulters]
                total[rows] += term.legs(values[rows], np.hstack((-integral[rows][:, place], *slots)))
        return total
