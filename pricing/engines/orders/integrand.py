"""Values claims exactly, for one set of credit parameters or a batch of them."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import starmap
from typing import NamedTuple

import numpy as np

from pricing.arrays import Array
from pricing.cache import QUADRATURE, RATE_MOMENTS
from pricing.claims import Claims
from pricing.credit.network import System
from pricing.engines.orders.blocks import Block, Loadings, Offsets, pack
from pricing.engines.orders.points import Layout, all_points
from pricing.engines.problem import Problem
from pricing.engines.quadrature.resolution import resolution
from pricing.rates.outlook import Outlook

# Larger problems are built block by block and dropped, so memory does not grow with them.
MOST_POINTS_CACHED = 200_000
MOST_POINTS_HELD = 1_000_000
NUMBERS_AT_ONCE = 200_000


def parameters(system: System) -> list[float]:
    """Each firm's steps, then each channel's jump."""
    values: list[float] = []
    for firm in system.firms:
        values += firm.steps.values
    values += system.jumps
    return values


def layout_of(problem: Problem, view: Outlook | None = None) -> Layout:
    system = problem.system
    return Layout(
        tuple([firm.steps.knots for firm in system.firms]),
        tuple([firm.rate_sensitivity != 0 for firm in system.firms]),
        problem.rates.knots,
        tuple([channel[:2] for channel in system.channels]),
        resolution(problem, view),
    )


class _Grid:
    """The blocks of some claims on a layout, or None if they are too many to keep."""

    def __init__(self, claims: Claims, layout: Layout) -> None:
        points, size = [], 0
        self.blocks: list[Block] | None = None
        self.nbytes = 40 * (sum(map(len, layout.knots)) + len(layout.rate_knots))
        for part in all_points(claims, layout):
            points.append(part)
            size += len(part.row)
            if size > MOST_POINTS_CACHED:
                return
        self.blocks = list(pack(points, layout))
        self.nbytes += sum(block.nbytes for block in self.blocks)


class _Term(NamedTuple):
    """One block's share of the legs."""

    loadings: Loadings
    offsets: Offsets
    size: int
    run_starts: Array
    run_weights: Array

    def legs(self, values: Array) -> Array:
        size, cumulants = self.size, self.offsets.cumulants
        columns = self.loadings.apply(values)
        columns += self.offsets.columns
        density = np.exp(columns[..., :size])
        first = columns[..., size : 2 * size]
        if len(cumulants) > 1:
            second, third = columns[..., 2 * size : 3 * size], columns[..., 3 * size :]
            moment = first * (second * third + cumulants[0]) + second * cumulants[1] + third * cumulants[2]
            density *= moment + cumulants[3]
        elif cumulants:
            density *= first * columns[..., 2 * size :] + cumulants[0]
        elif first.size:
            density *= first
        result: Array = np.add.reduceat(density, self.run_starts, axis=-1).dot(self.run_weights)
        return result


class Integrand:
    """A problem's legs as a function of its `parameters`, for as long as they stay within its layout."""

    def __init__(self, problem: Problem, layout: Layout, reused: bool = False) -> None:
        self._problem, self.layout = problem, layout
        claims = problem.claims
        blocks = QUADRATURE.get((claims.key, layout), lambda: _Grid(claims, layout)).blocks
        self._terms: list[_Term] | None = None
        if blocks is not None:
            self._terms = [self._cached_term(block, len(blocks) == 1) for block in blocks]
        elif reused and sum(len(part.row) for part in all_points(claims, layout)) <= MOST_POINTS_HELD:
            self._terms = list(self._fresh_terms())

    def _cached_term(self, block: Block, alone: bool) -> _Term:
        rates, system, _ = self._problem
        layout, channels = self.layout, system.channels
        slopes = tuple([firm.rate_sensitivity for firm in system.firms])
        loadings = QUADRATURE.get(
            (block.key, layout.knots, channels, alone), lambda: Loadings(block, layout, channels, alone)
        )
        offsets = RATE_MOMENTS.get(
            (rates, block.key, slopes), lambda: Offsets(block, rates, slopes, keep=True), rates.key_bytes
        )
        return _Term(loadings, offsets, block.size, block.run_starts, block.run_weights)

    def _fresh_terms(self) -> Iterator[_Term]:
        rates, system, claims = self._problem
        slopes = tuple([firm.rate_sensitivity for firm in system.firms])
        for block in pack(all_points(claims, self.layout), self.layout):
            loadings = Loadings(block, self.layout, system.channels, alone=False)
            offsets = Offsets(block, rates, slopes, keep=False)
            yield _Term(loadings, offsets, block.size, block.run_starts, block.run_weights)

    def legs(self, values: Array) -> Array:
        """[parameters] to [legs], or [batch, parameters] to [batch, legs]."""
        if values.ndim == 1 and self._terms and len(self._terms) == 1:
            return self._terms[0].legs(values)
        terms: Iterable[_Term] = self._fresh_terms() if self._terms is None else self._terms
        total = np.zeros((*values.shape[:-1], self._problem.claims.legs))
        for term in terms:
            if values.ndim == 1:
                total += term.legs(values)
                continue
            step = 1 + NUMBERS_AT_ONCE // len(term.offsets.columns)
            for start in range(0, len(values), step):
                total[start : start + step] += term.legs(values[start : start + step])
        return total


def value(problem: Problem, view: Outlook | None = None) -> Array:
    """The value of each leg."""
    return Integrand(problem, layout_of(problem, view)).legs(np.array(parameters(problem.system)))


def batch_key(problem: Problem, layout: Layout) -> Hashable:
    """Equal for problems that differ in their `parameters` alone."""
    slopes = tuple([firm.rate_sensitivity for firm in problem.system.firms])
    return problem.rates, problem.claims.key, layout, problem.system.channels, slopes


def value_all(asked: Sequence[tuple[Problem, Outlook | None]]) -> list[Array]:
    """As `value`, with alike problems in one batch."""
    batches: dict[Hashable, list[int]] = defaultdict(list)
    problems, layouts = [problem for problem, _ in asked], list(starmap(layout_of, asked))
    for position, problem in enumerate(problems):
        batches[batch_key(problem, layouts[position])].append(position)
    found: dict[int, Array] = {}
    for positions in batches.values():
        values = np.array([parameters(problems[position].system) for position in positions])
        legs = Integrand(problems[positions[0]], layouts[positions[0]]).legs(values)
        found.update(zip(positions, legs, strict=True))
    return [found[position] for position in range(len(problems))]
