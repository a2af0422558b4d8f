"""A small Markov model of a count of defaults k, close to the true one. With n members, the next default comes at

    Λ(t, k, z) = (n − k)·(still(t) + links(k) + level(t)·exp(s·z − s²·Var z/2)).

z is a fixed blend of the members' spread factors, so it has exactly the law of one of them. `links` is the mean field
of the members on one another. For a single name that no later default can reach, on known rates, this is the true
model.
"""

import math
from collections import defaultdict

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import checked_often
from pricing.credit.spread_grid import SpreadGrid, multipliers, spread_grid
from pricing.credit.topology import ALL, Channel
from pricing.engines.later_values.decomposition import Counts
from pricing.engines.later_values.forecasts import RatesOnGrid
from pricing.engines.simulation.intensities import Intensities
from pricing.engines.simulation.paths import Paths

FASTEST = 1e7  # a year; a default is then at once, and a larger figure would only cost digits
FOR_EVER = 1e30  # years, after which only a lasting link is left


def mean_level(channel: Channel, horizon: float) -> float:
    """About how much of a jump is left, on average, while it matters."""
    span = np.array(max(horizon / 3, 1e-6))
    return float(channel.decay_kernel.integral(span) / span)


def _links_among(counted: Array, law: Intensities) -> Array:
    """[defaults]: the mean contagion intensity on a survivor, if any members are as likely as others to be gone."""
    network = law.network
    size = len(counted)
    inside = np.bincount(law.members.firm[counted], minlength=len(network.firms))  # by firm
    inside_by_source = {ALL: int(inside[: len(network.topology.firms)].sum()), **dict(enumerate(inside.tolist()))}
    loadings = inside * [firm.contagion_loading for firm in network.intensities] / size
    weights = defaultdict[tuple[float, int, tuple[int, int]], float](float)
    for channel, jump in zip(checked_often(network.topology.channels), network.jump_sizes, strict=True):
        sources = sum(inside_by_source[source] for source in channel.among or channel.sources)
        for target in network.topology.reach(channel) if sources else ():
            if loadings[target]:
                others = sources - (target in network.topology.sources(channel))
                key = others / (size - 1) / len(channel.sources), len(channel.sources), channel.band
                weights[key] += jump * mean_level(channel, law.grid[-1]) * loadings[target]
    links = np.zeros(size + 1)
    for (share, sources, band), weight in weights.items():
        defaults = share * np.arange(size + 1)
        links += weight * (defaults.clip(*band) - band[0] if sources == 1 else defaults**sources)
    return links


def _links_on(counts: Counts, law: Intensities, failed: int | None) -> Array:
    """[cells, counts]: the mean intensity from defaults before today, and from the lasting links of a failed member."""
    grid = law.grid
    defaults = law.no_defaults(1)
    past = np.zeros((law.members.count, len(grid), 1))
    law.contagion.add_to(past, grid[:, None], defaults, slice(None))
    links: Array = (np.diff(past[:, :, 0]) / np.diff(grid))[counts.members].mean(axis=1).T
    if failed is not None:
        before = law.contagion.at(FOR_EVER, defaults)
        defaults.record(np.array([failed]), np.zeros(1, dtype=np.intp), np.zeros(1))
        added = (law.contagion.at(FOR_EVER, defaults) - before)[counts.members, 0].mean(axis=1)
        links += added * (counts.members != failed).all(axis=1)  # a member's links come with the count
    return links


class CountModel:
    """For each of some counts. Intensities are those of one member, per year."""

    def __init__(self, counts: Counts, law: Intensities, rates: RatesOnGrid, failed: int | None) -> None:
        members = self._members = counts.members
        self.size = members.shape[1]
        self._variances = law.variances
        self.rate_loadings = law.rate_loadings[members, 0].mean(axis=1)
        self._still = still_intensities(law, rates)[:, members].mean(axis=2)  # [cells, counts]
        self._links = np.zeros((len(members), self.size + 1))
        if law.contagion:
            self._still += _links_on(counts, law, failed)
            if self.size > 1:
                self._links = np.array([_links_among(counted, law) for counted in members])
        self._levels = law.levels[:, members].mean(axis=2)
        self.spread_grid: SpreadGrid | None = None
        volatilities = law.volatilities[members, 0]
        if (spreads := law.network.spreads) and volatilities.any():
            sizes = law.levels.mean(axis=0)[members] + 1e-12
            blend = sizes * (volatilities + 1e-12)
            covariances = (1 - spreads.correlation) * blend + spreads.correlation * blend.sum(axis=1, keepdims=True)
            deviations = np.sqrt((blend * covariances).sum(axis=1, keepdims=True))
            self._blend = blend / deviations
            self._loadings = deviations / sizes.sum(axis=1, keepdims=True)  # s, [counts, 1]
            largest = math.ceil(10 * self._loadings.max() + 0.25) / 10  # rounded, so that a bump keeps its grid
            self.spread_grid = spread_grid(
                spreads.mean_reversion, float(law.grid[-1]), min(largest, volatilities.max() + 0.02)
            )

    def factors(self, paths: Paths, node: int) -> Array | None:
        """z, [counts, paths]."""
        if self.spread_grid is None or paths.spread_factors is None:
            return None
        by_member = paths.spread_factors[node][self._members]
        result: Array = by_member[:, 0] if self.size == 1 else np.einsum("cm,cmp->cp", self._blend, by_member)
        return result

    def multipliers(self, factors: Array | None, node: int) -> Array | float:
        return 0.0 if factors is None else multipliers(self._loadings, factors, self._variances[node])

    def intensities(self, cell: int, defaults: Array, multiplier: Array | float) -> Array:
        """[counts, paths], after so many defaults."""
        total = self._still[cell, :, None] + self._levels[cell, :, None] * multiplier
        if self.size > 1:
            total = total + np.take_along_axis(self._links, defaults, axis=1)
        result: Array = np.maximum(total, 0)
        return result

    def total_rates(self, cell: int) -> Array:
        """Λ in the middle of a cell, [counts, points of z, defaults]."""
        by_member = self._still[cell, :, None, None] + self._links[:, None]
        if self.spread_grid:
            variance = self._variances[cell : cell + 2].mean()
            moving = self._levels[cell, :, None] * multipliers(self._loadings, self.spread_grid.points, variance)
            by_member = by_member + moving[:, :, None]
        result: Array = by_member.clip(0, FASTEST) * np.arange(self.size, -1, -1)
        return result


def still_intensities(law: Intensities, rates: RatesOnGrid) -> Array:
    """[cells, members]: the base intensities that do not move, and the rate's part on today's forward curve."""
    integrals = law.still_integrals - np.log(rates.discounts)[:, None] * law.rate_loadings.T
    result: Array = np.diff(integrals, axis=0) / np.diff(law.grid)[:, None]
    return result
