"""A pool: many or alike names, of which only the count of defaults k is followed. The next one comes at

    Λ(t, k, z) = Σ_i a_ik·(still_i(t) + links_i(t, k) + level_i(t)·exp(s·z − s²·Var z/2)).

a_ik is about the chance that member i is alive given k, as wide names go first. z is a fixed blend of the members'
spread factors, so it has exactly the law of one of them. For one firm's pool on still spreads, this is the true model.
The mean gain U solves

    −∂U/∂t = L·U + Λ·(gain + U(k + 1) − U(k)),

where L is the generator of z. Each cell takes half a step of L, a step of the defaults, and half a step of L again
(Strang 1968). The same pass gives the slope of U in an intensity that is added to every member for good.
"""

import math
from collections.abc import Sequence

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.credit.spread_grid import SpreadGrid, multipliers, spread_grid
from pricing.engines.chain.radau import BirthStep, radau_rule
from pricing.engines.later_values.cash_flows import CashFlows
from pricing.engines.later_values.decomposition import Cover, Portfolio
from pricing.engines.later_values.models import Feature, History, Lookup, Model, Step, empty_table, saturated
from pricing.engines.later_values.outlook import Outlook, OwnIntensities, as_lasting
from pricing.engines.simulation.contagion import Contagion
from pricing.engines.simulation.defaults import Defaults
from pricing.engines.simulation.sampling import interpolate

GAP, PLAIN_GAP = Feature("pools: defaults ahead beyond the model's", 1), Feature("pools: intensity beyond it", 0)
GAP_SQUARED, LINKS_TO_COME = Feature("pools: the first, squared", 0), Feature("pools: links to come", 0)
SLOPE, LOSSES = Feature("pools: the slope alone", 0), Feature("pools: losses beyond the mean", 0.5)
STAGES = 4  # of Radau's method, whose order is then 7
FASTEST = 1e7  # a year; a default is then at once, and a larger figure would only cost digits
MOST_COUNTS_TRIED = 256  # at which the links are worked out. Past so many, the counts between are interpolated


def _survivors(hazards: Array, counts: Array) -> Array:
    """a, [members, counts]: exp(−θ·hazard), with the θ that leaves so many alive."""
    ladder = np.exp(-np.outer(hazards / hazards.mean() + 1e-4, np.append(0, np.geomspace(1e-4, 1e6, 200))))
    gone = len(hazards) - ladder.sum(axis=0)
    return np.asarray(interpolate(gone + 1e-12 * np.arange(len(gone)), ladder.T, counts).T)


class PoolIntensity:
    """Λ, for the counts up to the last that matters. The defaults after that one are left out."""

    def __init__(
        self, members: Array, last_count: int, horizon: float, own: OwnIntensities, coarseness: float = 1
    ) -> None:
        """The grid in z is so many times as coarse as a single name's."""
        law = own.law
        self._grid = law.grid
        self._members = members
        self._variances = law.variances
        self.last = own.place_after(horizon)
        widths = np.diff(law.grid)
        levels, bases, still = (part[:, members] for part in (law.levels, law.hazards, own.without_links))
        means = still + bases * (law.volatilities[members, 0] > 0)
        hazards = np.maximum(widths[: self.last] @ means[: self.last], 1e-12)
        tried = np.unique(np.linspace(0, last_count, MOST_COUNTS_TRIED).round())
        survivors = _survivors(hazards, tried)
        self.links = self._links(own, hazards, tried, horizon)
        added, multiples = self.links[:, members] * survivors
        parts = still @ survivors + added.sum(axis=0) + bases @ multiples, levels @ survivors
        by_count = np.array([[np.interp(np.arange(last_count + 1), tried, row) for row in part] for part in parts])
        by_count[..., -1] = 0
        self._integrals = np.pad((by_count * widths[:, None]).cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
        self.spread_grid: SpreadGrid | None = None
        if (spreads := law.network.spreads) and (volatilities := law.volatilities[members, 0]).any():
            sizes = saturated(hazards, 1.0)
            blend = sizes * volatilities
            covariances = (1 - spreads.correlation) * blend + spreads.correlation * blend.sum()
            deviation = math.sqrt(blend @ covariances)
            self._blend = blend / deviation
            self._loading = np.array(deviation / sizes.sum())  # s
            largest = math.ceil(10 * self._loading + 0.25) / 10  # rounded, so that a bump keeps its grid
            self.spread_grid = spread_grid(
                spreads.mean_reversion, horizon, min(largest, volatilities.max() + 0.02) / coarseness
            )

    def _links(self, own: OwnIntensities, hazards: Array, counts: Array, horizon: float) -> Array:
        """[plain and proportional, all members, counts], if the party that failed and then the widest are gone."""
        law = own.law
        contagion = Contagion(as_lasting(law.network, horizon), law.members)
        ranks = np.argsort(np.lexsort((-hazards, self._members != own.failed)))
        times = np.full((law.members.count, len(counts)), np.inf)
        times[[] if own.failed is None else [own.failed]] = 0
        times[self._members] = np.where(ranks[:, None] < counts, 0, np.inf)
        links = contagion.switched_on(Defaults.of(times, contagion.groups), np.arange(len(counts)))
        return np.broadcast_to(links, (2, *times.shape))

    def factors(self, by_member: Array | None) -> Array | None:
        """z, [paths]."""
        return None if self.spread_grid is None or by_member is None else self._blend @ by_member[self._members]

    def multiplier(self, factors: Array | None, places: Array | int) -> Array | float:
        """Of the level, where z is known at one place, or at each path's own."""
        return 0.0 if factors is None else multipliers(self._loading, factors, self._variances[places])

    def rates(self, start: int, end: int, counts: Array, multiplier: Array | float) -> Array:
        """Per year, between two places."""
        rises = self._integrals[:, end] - self._integrals[:, start]
        still, level = rises[:, counts] / (self._grid[end] - self._grid[start])
        return np.asarray(np.clip(still + level * multiplier, 0, FASTEST))


def _jumps(gains: Array, stakes: Array) -> Array:
    """What one more default brings. The last axis is the count."""
    jumps = np.zeros(gains.shape)
    totals = gains - stakes
    jumps[..., :-1] = totals[..., 1:] - totals[..., :-1]
    return jumps


class Pool(Model):
    def __init__(
        self, portfolio: Portfolio, covers: Sequence[Cover], columns: Array, own: OwnIntensities, with_slopes: bool
    ) -> None:
        self._grid = own.law.grid
        self._members = np.array(portfolio.members)
        self._excess_losses = np.array(portfolio.losses) - 1
        self._last_count = max(cover.last_count for cover in covers)
        horizon = max(cover.claims.credit_horizon for cover in covers)
        self._intensity = PoolIntensity(self._members, self._last_count, horizon, own)
        self._last = self._intensity.last
        self.flows = CashFlows(covers, columns, self._last_count + 1, own.rates)
        self._rows = np.arange(columns.max() + 1)[:, None] * (self._last_count + 1)
        self._tables = self._solved(with_slopes)

    def _solved(self, with_slopes: bool) -> Array:
        """[U and perhaps its slope, places, columns, counts, points of z]."""
        spreads = self._intensity.spread_grid
        counts = np.arange(self._last_count + 1)
        points = spreads.points[:, None] if spreads else None
        carried = np.zeros((1 + with_slopes, len(self._rows), len(spreads.points) if spreads else 1, len(counts)))
        tables = empty_table(len(carried), self._last + 1, len(self._rows), len(counts), carried.shape[2])
        for cell in reversed(range(self._last)):
            checkpoint()
            width = self._grid[cell + 1] - self._grid[cell]
            half_step = spreads.transition(width / 2) if spreads else np.eye(1)
            stakes = self.flows.stakes(cell, cell + 1)[:, None]
            multiplier = (self._intensity.multiplier(points, cell) + self._intensity.multiplier(points, cell + 1)) / 2
            rates = np.broadcast_to(self._intensity.rates(cell, cell + 1, counts, multiplier), carried.shape[1:])
            step = BirthStep(radau_rule(STAGES), rates, width)
            late = half_step @ carried
            early = late + [
                step.changes(rates * _jumps(table, paid), backward=True)[-1]
                for table, paid in zip(late, (stakes, 0 * stakes), strict=False)
            ]
            early[1:] += width * (len(self._members) - counts) * _jumps((early[0] + late[0]) / 2, stakes)
            carried = half_step @ early
            tables[:, cell] = carried.swapaxes(-1, -2)
        return tables

    def _counts(self, is_alive: Array) -> Array:
        return np.asarray(np.minimum((~is_alive[self._members]).sum(axis=0), self._last_count))

    def read(self, by_count: Array, is_alive: Array) -> Array:
        return np.asarray(by_count[:, self._counts(is_alive)])

    def years_left(self, place: int) -> Array:
        return np.array([[max(self._grid[self._last] - self._grid[place], 1e-6)]])

    def _lookup(self, counts: Array, factors: Array | None, offsets: Array | int = 0) -> Lookup:
        rows = self._rows + np.minimum(counts, self._last_count) + offsets
        return Lookup(self._intensity.spread_grid, factors, rows)

    def gains(self, place: int, is_alive: Array, factors: Array | None) -> Array:
        lookup = self._lookup(self._counts(is_alive), self._intensity.factors(factors))
        return lookup(self._tables[0, min(place, self._last)])

    def features(self, history: History, outlook: Outlook) -> dict[Feature, Array]:
        place, is_alive = history.places[-1], history.survivors[-1]
        if place >= self._last:
            return {}
        counts = self._counts(is_alive)
        factors = self._intensity.factors(history.factors)
        years = self.years_left(place).item()
        alive = np.maximum(len(self._members) - counts, 1)
        slopes = self._lookup(counts, factors)(self._tables[1, place]).sum(axis=0)
        modelled = self._intensity.rates(place, place + 1, counts, self._intensity.multiplier(factors, place)) / alive
        intensities = outlook.intensities[self._members]
        gaps = saturated(intensities, years / 2).sum(axis=0) / alive - saturated(modelled, years / 2)
        features = {
            GAP: slopes * gaps,
            GAP_SQUARED: slopes * gaps * np.tanh(gaps * alive * years / 4),
            PLAIN_GAP: slopes * saturated(intensities.sum(axis=0) / alive - modelled, years),
            LINKS_TO_COME: slopes * saturated(outlook.to_come[self._members].sum(axis=0) / alive, years),
            SLOPE: slopes,
        }
        if len(self._excess_losses):  # a default that loses more than the mean counts as part of another
            features[LOSSES] = self._excess_losses @ ~is_alive[self._members] * slopes / (alive * years)
        return features

    def defects(self, step: Step) -> Array:
        counts = self._counts(step.is_alive)
        factors = self._intensity.factors(step.factors)
        offsets = np.minimum(step.places, self._last) * len(self._rows) * (self._last_count + 1)
        gains, after = (self._lookup(counts + more, factors, offsets)(self._tables[0]) for more in (0, 1))
        from_rates = self._from_rates(step, gains, step.is_alive)
        if step.intensities is None:
            return np.asarray(from_rates)
        at_stake, left = (
            self.flows.stakes_in(step.cells, np.minimum(counts + more, self._last_count)) for more in (0, 1)
        )
        jumps = at_stake - left + after - gains
        multiplier = self._intensity.multiplier(factors, step.drawn_at)
        modelled = self._intensity.rates(step.start, step.end, counts, multiplier)
        gaps = (step.intensities[self._members] * step.is_alive[self._members]).sum(axis=0) - modelled
        return np.asarray(gaps * jumps * step.deflated_years + from_rates)
