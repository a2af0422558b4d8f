"""Every member's intensity on every path, as a sum of terms: one for each factor of `Intensity`, and contagion.

Each term but contagion is held by its integral at the grid's times, and is flat within a cell. To add a factor, draw it
into `Paths` and give it a term in `Intensities.on`.
"""

from collections.abc import Callable
from copy import copy
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array, add_up, digest
from pricing.common.cache import QUADRATURE
from pricing.credit.network import Network
from pricing.credit.spread_grid import SpreadGrid, factor_variance, multipliers
from pricing.engines.simulation.contagion import Contagion
from pricing.engines.simulation.defaults import Columns, Defaults, Members
from pricing.engines.simulation.paths import Paths

EVERY_PATH = slice(None)
JUST_AFTER = 2e-10  # years. A party is made to default halfway from a node to this


class Term(NamedTuple):
    """`loadings` [members, 1] times `integrals` [grid, members, paths]. A last or middle axis of 1 serves all."""

    integrals: Array
    loadings: Array | None = None
    is_straight: bool = False  # between the knots of the base intensities
    columns: Array | None = None  # of the integrals, for each path, if paths share a few

    def _of(self, paths: Columns) -> Columns:
        return paths if self.columns is None else self.columns[paths]

    def _loaded(self, values: Array) -> Array:
        return values if self.loadings is None else self.loadings * values

    def at_edges(self, edges: slice | Array, paths: Columns) -> Array:
        """[edges, members, paths]."""
        integrals = self.integrals[edges]
        return self._loaded(integrals[:, :, self._of(paths)] if integrals.shape[2] > 1 else integrals)

    def rise(self, cell: int) -> Array:
        """[members, paths]: across one cell."""
        return self._loaded(self.integrals[cell + 1] - self.integrals[cell])[:, self._of(EVERY_PATH)]

    def at_own_edge(self, edges: Array, paths: Array) -> Array:
        """[members, paths]: for each path at one edge of its own."""
        is_shared = edges.min() == edges.max()
        if self.integrals.shape[2] > 1:
            paths = np.asarray(self._of(paths))
            return self._loaded(
                self.integrals[edges[0]].take(paths, axis=1) if is_shared else self.integrals[edges, :, paths].T
            )
        return self._loaded(self.integrals[:, :, 0].T.take(edges[:1] if is_shared else edges, axis=1))

    def of_members(self, members: Array, edges: Array, paths: Array) -> Array:
        """For one member on each of some paths, at an edge of its own."""
        _, rows, columns = self.integrals.shape
        values: Array = self.integrals[edges, members if rows > 1 else 0, self._of(paths) if columns > 1 else 0]
        return values if self.loadings is None else self.loadings[members, 0] * values


class Intensities:
    """What is the same on all paths."""

    def __init__(self, network: Network, grid: Array, spread_grid: SpreadGrid | None = None) -> None:
        """With a `spread_grid`, spreads move."""
        self.network = network
        self.grid = grid
        self.spread_grid = spread_grid
        self.members = members = Members(network)
        self.contagion = Contagion(network, members)
        self.rate_loadings = np.array([firm.rate_loading for firm in network.intensities])[members.firm, None]
        bases = np.array([firm.base.integral(grid) for firm in network.intensities]).reshape(-1, len(grid)).T
        volatilities = np.zeros(len(network.firms))
        hazards = np.diff(bases, axis=0) / np.diff(grid)[:, None]
        levels = np.zeros_like(hazards)
        if spread_grid and network.spreads and network.volatile_members:
            volatilities = np.array(network.spreads.volatilities)
            # A bump for risk may take a step just below zero. That part stays still.
            moving = np.maximum(hazards, 0) * (volatilities > 0)
            bases[1:] -= (moving * np.diff(grid)[:, None]).cumsum(axis=0)
            levels = _levels(spread_grid, volatilities, grid, moving)
        self.hazards = hazards[:, members.firm]  # [cells, members]: the mean of h
        self.still_integrals = bases[:, members.firm]  # [grid, members]: of the base intensities that do not move
        self.levels = levels[:, members.firm]  # [cells, members]: the others are this times the multiplier m
        self.volatilities = volatilities[members.firm, None]
        self.variances = factor_variance(spread_grid.mean_reversion if spread_grid else 0, grid)
        self._finest = self  # on which the levels were fitted
        self._spot_levels: dict[int, Array] = {}
        channels = network.topology.channels
        widest = max((len(channel.sources) for channel in channels), default=0)
        self.numbers_a_path = 10 * members.count + 3 * widest * len({channel.sources for channel in channels})

    def coarsened(self, places: Array) -> "Intensities":
        """On some of its grid's times, the first of which is today."""
        coarse = copy(self)
        coarse.grid = self.grid[places]
        coarse.still_integrals = self.still_integrals[places]
        coarse.variances = self.variances[places]
        widths = np.diff(self.grid)[: places[-1], None]
        coarse.hazards, coarse.levels = (
            np.add.reduceat(means[: places[-1]] * widths, places[:-1]) / np.diff(coarse.grid)[:, None]
            for means in (self.hazards, self.levels)
        )
        coarse._spot_levels = {}
        return coarse

    def spot_levels(self, member: int) -> Array:
        """[2, grid]: the part of h that does not move, and the level of the part that does, just after each time."""
        if member not in self._spot_levels:
            bases = self.network.intensities[self.members.firm[member]].base.at(self.grid + JUST_AFTER)
            grid, hazards, levels = self._finest.grid, self._finest.hazards[:, member], self._finest.levels[:, member]
            moving = np.maximum(bases, 0) * levels.any()
            ratios = np.ones(len(bases))  # of the level to h, which is smooth where h is not
            if (cells := np.flatnonzero(levels)).size:
                logs = np.log(levels[cells] / hazards[cells])
                ratios = np.exp(
                    np.interp(self.grid, np.append(0, (grid[cells] + grid[cells + 1]) / 2), np.append(0, logs))
                )
            self._spot_levels[member] = np.array([bases - moving, moving * ratios])
        return self._spot_levels[member]

    def is_reached(self, member: int) -> bool:
        """By any link."""
        return bool(self.network.topology.into(self.members.firm[member]))

    def no_defaults(self, paths: int) -> Defaults:
        return Defaults.none(self.members.count, paths, self.contagion.groups)

    def multipliers(self, paths: Paths, edge: int) -> Array:
        """m, [members, paths]."""
        assert paths.spread_factors is not None, "only spreads that are drawn have any"
        return multipliers(self.volatilities, paths.spread_factors[edge], self.variances[edge])

    def on(self, paths: Paths, groups: Array | None = None) -> "PathIntensities":
        """If each path's group is given, each group has one sample of the fit's error. The base's terms come first."""
        terms = [Term(self.still_integrals[:, :, None], is_straight=True)]
        if self.volatilities.any():
            terms.append(Term(self._spread_integrals(paths)))
        if groups is not None and self.network.noise is not None:
            terms.append(Term(self._fit_errors(), is_straight=True, columns=groups))
        if self.rate_loadings.any():
            terms.append(Term(paths.rate_integrals[:, None], self.rate_loadings))
        return PathIntensities(self, paths, terms)

    def _spread_integrals(self, paths: Paths) -> Array:
        """By the trapezoidal rule, for which the levels were fitted."""
        integrals = np.empty((len(self.grid), self.members.count, paths.size))
        integrals[0] = 0
        early = self.multipliers(paths, 0)
        for cell, halves in enumerate(self.levels * np.diff(self.grid)[:, None] / 2):
            late = self.multipliers(paths, cell + 1)
            early += late
            early *= halves[:, None]
            np.add(integrals[cell], early, out=integrals[cell + 1])
            early = late
        return integrals

    def _fit_errors(self) -> Array:
        """[grid, members, samples]: what each sample adds to the integrated intensities."""
        noise = np.asarray(self.network.noise)
        steps = noise[:, self.network.steps_at((self.grid[1:] + self.grid[:-1]) / 2)]
        errors = np.pad((steps * np.diff(self.grid)).cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
        result: Array = (errors - errors.mean(axis=0)).T[:, self.members.firm]
        return result


def _levels(spread_grid: SpreadGrid, volatilities: Array, grid: Array, hazards: Array) -> Array:
    key = spread_grid.key, digest((volatilities, grid, hazards))
    return QUADRATURE.get(key, lambda: spread_grid.levels(volatilities, grid, hazards))


class PathIntensities(NamedTuple):
    """Λ is an intensity's integral from 0. It runs on after the member's own default."""

    law: Intensities
    paths: Paths
    terms: list[Term]

    def integrated(
        self, edges: slice | Array, defaults: Defaults, paths: Columns = EVERY_PATH, less: Array | float = 0
    ) -> Array:
        """[members, edges, paths]: Λ at some times of the grid, less something for each [member, path]."""
        times = self.law.grid[edges, None]
        first, *others = self.terms
        total = np.empty((self.law.members.count, len(times), len(defaults.by_member[:1, paths].T)))
        by_edge = total.swapaxes(0, 1)
        np.subtract(first.at_edges(edges, paths), less, out=by_edge)
        for term in others:
            by_edge += term.at_edges(edges, paths)
        self.law.contagion.add_to(total, times, defaults, paths)
        return total

    def _at_own_edge(self, edges: Array, paths: Array) -> Array:
        return add_up(term.at_own_edge(edges, paths) for term in self.terms)

    def between(
        self, starts: Array, ends: Array, defaults: Defaults, paths: Array, less: Array | float = 0
    ) -> Callable[[Array], Array]:
        """As `integrated`, at each path's own time between two edges of its own, where no term bends."""
        start = self.law.grid[starts]
        width = self.law.grid[ends] - start
        early = self._at_own_edge(starts, paths)
        rise = self._at_own_edge(ends, paths) - early
        early = early - less

        def at(times: Array) -> Array:
            total: Array = early + rise * ((times - start) / width)
            self.law.contagion.add_to(total[:, None], times[None], defaults, paths)
            return total

        return at

    def integrated_at(self, times: Array, defaults: Defaults) -> Array:
        """[members, paths]: Λ at each path's own time."""
        cells = self.law.grid[1:-1].searchsorted(times, side="right")
        return self.between(cells, cells + 1, defaults, np.arange(len(times)))(times)

    def integrated_at_nodes(self, nodes: int | Array, defaults: Defaults) -> Array:
        """[members, paths]: Λ at one time of the grid, or at each path's own."""
        if isinstance(nodes, int):
            return self.integrated(slice(nodes, nodes + 1), defaults)[:, 0]
        return self.integrated_at(self.law.grid[nodes], defaults)

    def _for_member(self, member: int, nodes: int | Array) -> tuple[Array, Array, Array]:
        size = self.paths.size
        return np.full(size, member), np.broadcast_to(nodes, size), np.arange(size)

    def integrated_for(self, member: int, nodes: int | Array, defaults: Defaults) -> Array:
        """[paths]: the same for one member."""
        members, edges, paths = self._for_member(member, nodes)
        total = add_up(term.of_members(members, edges, paths) for term in self.terms)
        if self.law.is_reached(member):
            total = total + self.law.contagion.of_members(
                members, self.law.grid[edges], defaults, paths, integrated=True
            )
        return total

    def just_after(self, member: int, nodes: int | Array, short_rates: Array, defaults: Defaults) -> Array:
        """[paths]: one member's λ at an instant, and not over a cell, so that it moves with the other factors then.

        λ = still + level·m + β·r + c + the fit's error
        """
        law = self.law
        members, edges, paths = self._for_member(member, nodes)
        still, level = law.spot_levels(member)[:, nodes]
        total = (
            still
            + law.rate_loadings[member] * np.broadcast_to(short_rates, (len(short_rates), len(paths)))[edges, paths]
        )
        if law.is_reached(member):
            total += law.contagion.of_members(members, law.grid[edges] + JUST_AFTER, defaults, paths, integrated=False)
        if (factors := self.paths.spread_factors) is not None:
            total += level * multipliers(law.volatilities[member], factors[edges, member, paths], law.variances[nodes])
        for term in [term for term in self.terms if term.columns is not None]:
            early, late = (term.of_members(members, one, paths) for one in (edges, edges + 1))
            total += (late - early) / (law.grid[edges + 1] - law.grid[edges])
        return np.asarray(np.maximum(total, 0))

    def base(self, cell: int) -> Array:
        """[members, paths], or one column for all: h·m in one cell."""
        rises = add_up(term.rise(cell) for term in self.terms[: 1 + self.law.volatilities.any()])
        return np.asarray(rises / (self.law.grid[cell + 1] - self.law.grid[cell]))

    def line(self, members: Array, starts: Array, ends: Array, paths: Array) -> tuple[Array, Array]:
        """Λ less contagion for one member on each of some paths: its value at one edge, and its slope to another."""
        early, late = (
            add_up(term.of_members(members, edges, paths) for term in self.terms) for edges in (starts, ends)
        )
        return early, (late - early) / (self.law.grid[ends] - self.law.grid[starts])

    def at_defaults(self, members: Array, paths: Array, defaults: Defaults) -> tuple[Array, Array]:
        """λ just before each of some defaults, and Λ."""
        grid = self.law.grid
        times = defaults.by_member[members, paths]
        cells = grid[1:-1].searchsorted(times)
        early, slopes = self.line(members, cells, cells + 1, paths)
        level, integral = (self.law.contagion.of_members(members, times, defaults, paths, one) for one in (False, True))
        return slopes + level, early + slopes * (times - grid[cells]) + integral

    def without_links(self, cell: int) -> Array:
        """[members, paths], or one column for all: λ less contagion, in one cell."""
        rises = add_up(term.rise(cell) for term in self.terms)
        rises *= 1 / (self.law.grid[cell + 1] - self.law.grid[cell])
        return rises
