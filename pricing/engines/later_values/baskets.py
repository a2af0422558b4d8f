"""A basket or tranche on unlike names that are taken to be independent. It knows who has defaulted, and every spread.

On each path, a table gives each name's chance q_i(u) of outliving a few horizons u. The law of the count of defaults
at each follows by recursion over the names (Andersen, Sidenius and Basu 2003):

    P(k) ← q_i·P(k) + (1 − q_i)·P(k − 1).

Cubics read that law between the horizons, so the mean gain is a weighted sum of it. That sum is linear in each q_i.
So a move of all the q in the right direction gives each term of the defect: one for intensities that the names' own
tables lack, and ½·ρ·Σ over i ≠ j of ∂²W/∂x_i∂x_j for their correlation.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from pricing.claims.claims import SAME_TIME
from pricing.common.arrays import Array, cubic_weights
from pricing.common.monitor import checkpoint
from pricing.engines.later_values.cash_flows import CashFlows
from pricing.engines.later_values.decomposition import Cover, Portfolio
from pricing.engines.later_values.models import Feature, History, Lookup, Model, Step, empty_table
from pricing.engines.later_values.outlook import Outlook, OwnIntensities

GAP, LINKS_TO_COME = Feature("baskets: the intensity beyond their own", 1), Feature("baskets: links to come", 1)
CORRELATION, VALUE = Feature("baskets: correlation", 0.5), Feature("baskets: the mean gain", 0)
LOSSES = Feature("baskets: losses beyond the mean", 1)
SPACING, FEWEST_HORIZONS, MOST_HORIZONS = 0.25, 8, 60  # horizons are so many years apart, but number between these
# A place reads the maturities, where the stake jumps, and some other horizons, most densely just ahead: so many, and
# this share of them all.
FEWEST_READ, SHARE_READ = 7, 0.15
NUDGE = 0.003  # the step of a difference in x. Its square is that in time, and must be short even in an avalanche


class Survival:
    """The table of q for one basket's members, [places, members, points of x, horizons]."""

    def __init__(self, members: Array, maturities: Sequence[float], own: OwnIntensities) -> None:
        grid = own.law.grid
        self.last = own.place_after(max(maturities))
        count = min(max(math.ceil(max(maturities) / SPACING), FEWEST_HORIZONS), MOST_HORIZONS)
        even = grid.searchsorted(np.linspace(0, grid[self.last], count + 1)[1:] - SAME_TIME)
        ends = np.unique([own.place_after(maturity) for maturity in maturities])
        every = np.union1d(even, ends)
        most_read = round(FEWEST_READ + SHARE_READ * count)
        self.horizons: dict[int, Array] = {}  # by place: itself, and then the places that it reads
        self.table = empty_table(self.last + 1, len(members), own.points, most_read + len(ends))
        self.table[..., 0] = 1
        carried = np.ones((len(every), len(members), own.points))
        for cell, early, transition, late in own.backward(members, self.last):
            checkpoint()
            first = int(every.searchsorted(cell, side="right"))
            moved = (carried[first:] * late).reshape(-1, own.points) @ transition.T
            carried[first:] = moved.reshape(-1, *early.shape) * early
            ahead = len(every) - first
            steps = np.linspace(0, 1, min(ahead, most_read))
            read = first + np.rint(steps * (len(steps) - 1) + steps**3 * (ahead - len(steps))).astype(np.intp)
            read = np.union1d(read, every.searchsorted(ends[ends > cell]))
            self.horizons[cell] = np.append(cell, every[read])
            self.table[cell, :, :, 1 : 1 + len(read)] = carried[read].transpose(1, 2, 0)


def _law_of_count(survival: Array, counts: int) -> Array:
    """[members, ...] to the chances of the first few counts of defaults, [counts, ...]."""
    law = np.zeros((counts + 1, *survival.shape[1:]))
    law[0] = 1
    for done, chances in enumerate(survival):
        reached = min(done + 1, counts)
        moved = law[:reached] * (1 - chances)
        law[:reached] -= moved
        law[1 : reached + 1] += moved
    return law[:-1]


class Basket(Model):
    def __init__(
        self, portfolio: Portfolio, covers: Sequence[Cover], columns: Array, own: OwnIntensities, survival: Survival
    ) -> None:
        self._grid = own.law.grid
        self._spread_grid = own.spread_grid
        self._members = np.array(portfolio.members)
        self._excess_losses = np.array(portfolio.losses) - 1
        self._rows = np.arange(len(self._members))[:, None]
        self._counts = max(cover.last_count for cover in covers)
        self._survival = survival
        network = own.law.network
        self._correlation = network.spreads.correlation if network.spreads and network.is_correlated else 0.0
        self.flows = CashFlows(covers, columns, self._counts + 1, own.rates)
        self._weights = cache(self._weights_on_law)

    def read(self, by_count: Array, is_alive: Array) -> Array:
        return np.asarray(by_count[:, np.minimum((~is_alive[self._members]).sum(axis=0), self._counts)])

    def years_left(self, place: int) -> Array:
        return np.array([[max(self._grid[self._survival.last] - self._grid[place], 1e-6)]])

    def _weights_on_law(self, place: int) -> Array:
        """[columns, counts, horizons]. The last count's chance is 1 less the others', so stakes are taken from it."""
        last = self._survival.last
        stakes = self.flows.stakes_by_cell[place:last]
        weights = np.zeros((stakes.shape[1], self._counts, self._survival.table.shape[-1]))
        if place < last:
            horizons = self._grid[self._survival.horizons[place]]
            falls = -np.diff(cubic_weights(horizons, self._grid[place : last + 1]), axis=0)
            weights[..., : len(horizons)] = np.tensordot(stakes[..., :-1] - stakes[..., -1:], falls, (0, 0))
        return weights

    def _chances(self, places: Array | int, is_alive: Array, factors: Array | None, shift: float = 0.0) -> Array:
        """q, [members, horizons, paths], at one place or at each path's own. It is 0 for a member that is gone."""
        rows = self._rows + len(self._rows) * places
        lookup = Lookup(self._spread_grid, None if factors is None else factors[self._members] + shift, rows)
        by_path = lookup(self._survival.table, has_last_axis=True).swapaxes(1, 2)
        return np.multiply(by_path, is_alive[self._members, None], order="C")

    def _sum(self, weights: Array, chances: Array) -> Array:
        return np.tensordot(weights, _law_of_count(chances, self._counts))

    def _nudges(self, places: Array | int, is_alive: Array, factors: Array | None) -> Array:
        """The change in q for a nudge to the spreads' common factor."""
        shift = NUDGE * math.sqrt(self._correlation)
        up, down = (self._chances(places, is_alive, factors, one) for one in (shift, -shift))
        return np.asarray((up - down) / 2)

    def gains(self, place: int, is_alive: Array, factors: Array | None) -> Array:
        if place >= self._survival.last:
            return np.zeros((self.flows.coupons.shape[1], is_alive.shape[1]))
        return self._sum(self._weights(place), self._chances(place, is_alive, factors))

    def features(self, history: History, outlook: Outlook) -> dict[Feature, Array]:
        place, is_alive = history.places[-1], history.survivors[-1]
        if place >= self._survival.last:
            return {}
        years = (self._grid[self._survival.horizons[place]] - self._grid[place])[:, None]
        weights = self._weights(place)[..., : len(years)].sum(axis=0, keepdims=True)
        chances = self._chances(place, is_alive, history.factors)[:, : len(years)]
        (gains,) = self._sum(weights, chances)
        features = {VALUE: gains * years[-1]}
        if len(self._excess_losses):  # a default that loses more than the mean counts as part of another
            excess = self._excess_losses @ (1 - chances[:, len(years) // 2])
            law = _law_of_count(chances, self._counts)
            (jumps,) = np.tensordot(np.diff(weights, axis=1, append=0), law)
            features[LOSSES] = excess * jumps
        if self._correlation:
            nudges = self._nudges(place, is_alive, history.factors)[:, : len(years)]
            bent = self._sum(weights, chances + nudges)[0] + self._sum(weights, chances - nudges)[0] - 2 * gains
            features[CORRELATION] = bent * years[-1] / (2 * NUDGE**2)
        for feature, integrals in (
            (GAP, outlook.gaps[self._members, None] * years),
            (LINKS_TO_COME, outlook.to_come[self._members, None] * (years**2 / outlook.years_left)),
        ):
            if integrals.any():
                chances = np.minimum(chances * np.exp(np.minimum(-integrals, 1)), 1)
                features[feature] = (moved := self._sum(weights, chances)[0]) - gains
                gains = moved
        return features

    def defects(self, step: Step) -> Array:
        last = self._survival.last
        if step.start >= last:
            return np.zeros((self.flows.coupons.shape[1], len(step.places)))
        places = np.minimum(step.places, last)
        weights = np.array([self._weights(place) for place in range(step.start, step.end + 1)])[places - step.start]
        chances = self._chances(places, step.is_alive, step.factors)
        law = _law_of_count(chances, self._counts)
        from_rates = self._from_rates(step, np.einsum("pckh,khp->cp", weights, law), step.is_alive)
        if step.gaps is None and not self._correlation:
            return np.asarray(from_rates)
        if step.gaps is not None:  # each name's q falls as if it had its gap for a moment
            chances *= 1 - NUDGE**2 * step.gaps[self._members, None]
        nudged = [chances]
        if self._correlation:
            nudges = self._nudges(places, step.is_alive, step.factors)
            nudged = [chances + nudges, chances - nudges]
        changes = sum(_law_of_count(one, self._counts) for one in nudged) / len(nudged) - law
        stakes = self.flows.stakes_by_cell[step.cells]
        at_once = np.einsum("pck,kp->cp", stakes[..., :-1] - stakes[..., -1:], changes[:, 0])
        defects = (np.einsum("pckh,khp->cp", weights, changes) - at_once) / NUDGE**2
        return np.asarray(defects * step.deflated_years + from_rates)
