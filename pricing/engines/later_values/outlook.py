"""Each member's intensity in two parts: its *own*, which tables can hold, and the rest, which only a path knows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import SAME_TIME
from pricing.common.arrays import Array
from pricing.credit.mean_field import MeanField
from pricing.credit.network import Network
from pricing.credit.spread_grid import multipliers
from pricing.credit.topology import EVERY_DEFAULT, Topology
from pricing.engines.later_values.forecasts import RatesOnGrid
from pricing.engines.simulation.contagion import FOR_EVER
from pricing.engines.simulation.defaults import Defaults
from pricing.engines.simulation.intensities import JUST_AFTER, Intensities

SHARE_AHEAD = 0.6  # of the time that is left; fading links and the rate are averaged over this
SHARE_ACTING = 1 / 3  # of the time that is left; a default's links act, on the whole, if it comes within this


def as_lasting(network: Network, horizon: float) -> Network:
    """With each jump at about what is left of it, on average, while it matters."""
    span = np.array(max(SHARE_ACTING * horizon, 1e-6))
    pairs = zip(network.topology.channels, network.jumps, strict=True)
    return replace(network, jumps=tuple([jump * float(one.decay_kernel.integral(span) / span) for one, jump in pairs]))


class OwnIntensities:
    """What the members' intensities would be with no more defaults, on today's forward rates:

        own_i(t, x) = still_i(t) + level_i(t)·m(x).

    `still` has the links of past defaults, and the lasting links of the member that has just `failed`, if one has.
    """

    def __init__(self, law: Intensities, rates: RatesOnGrid, failed: int | None) -> None:
        self.law = law
        self.rates = rates
        self.failed = failed
        self.spread_grid = law.spread_grid if law.volatilities.any() else None
        self.points = len(self.spread_grid.points) if self.spread_grid else 1
        grid = law.grid
        widths = np.diff(grid)[:, None]
        from_rates = -np.log(rates.discounts)[:, None] * law.rate_loadings.T
        self.without_links = np.diff(law.still_integrals + from_rates, axis=0) / widths  # [cells, members]
        self._beyond_base = from_rates + self._link_integrals()  # [grid, members]
        self.still = np.diff(law.still_integrals + self._beyond_base, axis=0) / widths

    def _link_integrals(self) -> Array:
        """[grid, members]."""
        law = self.law
        grid = law.grid
        defaults = law.no_defaults(1)
        integrals = np.zeros((law.members.count, len(grid), 1))
        law.contagion.add_to(integrals, grid[:, None], defaults, slice(None))
        if self.failed is not None:
            middles = (grid[1:, None] + grid[:-1, None]) / 2
            before, after = np.zeros((2, law.members.count, len(middles), 1))
            law.contagion.add_to(before, middles, defaults, slice(None), integrated=False)
            defaults.record(np.array([self.failed]), np.zeros(1, dtype=np.intp), np.array([-FOR_EVER]))
            law.contagion.add_to(after, middles, defaults, slice(None), integrated=False)
            integrals[:, 1:] += ((after - before) * np.diff(grid)[:, None]).cumsum(axis=1)
        return integrals[:, :, 0].T

    def beyond_base(self, start: int, end: int) -> Array:
        """[members, 1]: the mean of what rates and links add to it, between two places."""
        years = self.law.grid[end] - self.law.grid[start]
        return np.asarray((self._beyond_base[end] - self._beyond_base[start])[:, None] / years)

    def place_after(self, time: float) -> int:
        """The first at or after a time, but not today."""
        return int(self.law.grid[1:-1].searchsorted(time - SAME_TIME)) + 1

    def backward(self, members: Array, last: int) -> Iterator[tuple[int, Array, Array, Array]]:
        """For each cell from a place back: its number, and the three factors of a step across it.

        Those are the chance of outliving its first half, [members, points of x], the transition of x, [from, to], and
        the chance of outliving its second half.
        """
        law = self.law
        points = self.spread_grid.points if self.spread_grid else np.zeros(1)
        early = multipliers(law.volatilities[members], points, law.variances[last])
        for cell in reversed(range(last)):
            width = law.grid[cell + 1] - law.grid[cell]
            late, early = early, multipliers(law.volatilities[members], points, law.variances[cell])
            still, level = (part[cell, members, None] * (-width / 2) for part in (self.still, law.levels))
            transition = self.spread_grid.transition(width) if self.spread_grid else np.eye(1)
            yield cell, np.exp(still + level * early), transition, np.exp(still + level * late)


class Outlook(NamedTuple):
    """What each path knows of the time ahead. Arrays are [members, paths] and per year, and 0 for those gone."""

    intensities: Array  # on average, with no more defaults
    gaps: Array  # the part of that beyond each member's own
    to_come: Array  # about what the links of later defaults will add
    years_left: float

    @property
    def defaults_ahead(self) -> Array:
        """[paths]: how many to expect, before any more contagion."""
        return np.asarray(self.intensities.sum(axis=0) * self.years_left)


class Outlooks:
    def __init__(self, own: OwnIntensities, horizon: float) -> None:
        self._own = own
        self._horizon = horizon
        network = as_lasting(own.law.network, horizon)
        topology = network.topology
        self._loadings = np.array([firm.contagion_loading for firm in network.intensities])[:, None]
        self._counts = np.array(topology.counts)[:, None]
        # The mean field would spread a late band over all defaults. The next few matter most, so only the first counts.
        channels = tuple([channel._replace(band=EVERY_DEFAULT) for channel in topology.channels])
        unbanded = Topology(topology.counts, channels, topology.prepays)
        self._mean_fields = {}
        for is_proportional in (False, True):
            pairs = zip(topology.channels, network.with_only(is_proportional).jumps, strict=True)
            if any(jumps := [jump * bool(channel.sources) * (channel.band[0] == 0) for channel, jump in pairs]):
                self._mean_fields[is_proportional] = MeanField(unbanded, jumps)

    def years_left(self, place: int) -> float:
        return float(max(self._horizon - self._own.law.grid[place], 1e-6))

    def at(self, place: int, factors: Array | None, defaults: Defaults, rate_shifts: Array | None) -> Outlook:
        """`rate_shifts` is how far the rate ahead is above today's forward curve."""
        own = self._own
        law = own.law
        now = law.grid[place] + JUST_AFTER
        years_left = self.years_left(place)
        span = SHARE_AHEAD * years_left
        cell = min(place, len(law.grid) - 2)
        if law.contagion.is_linear:
            gaps = law.contagion.at(now, defaults)
        else:
            early, late = (law.contagion.at(time, defaults, integrated=True) for time in (now, now + span))
            gaps = (late - early) / span
        if rate_shifts is not None and law.network.follows_rates:
            gaps += law.rate_loadings * rate_shifts
        intensities = gaps + own.without_links[cell, :, None]
        gaps -= (own.still[cell] - own.without_links[cell])[:, None]
        if own.spread_grid and factors is not None:
            intensities += law.levels[cell, :, None] * multipliers(law.volatilities, factors, law.variances[place])
        is_alive = np.isinf(defaults.by_member)
        np.maximum(intensities, 0, out=intensities)
        intensities *= is_alive
        gaps *= is_alive
        to_come = self._to_come(intensities * (SHARE_ACTING * years_left), law.hazards[cell, :, None]) * is_alive
        return Outlook(intensities, gaps, to_come, years_left)

    def _to_come(self, integrals: Array, bases: Array) -> Array | float:
        """From each member's intensity, integrated over about the time in which its default would matter."""
        if not self._mean_fields:
            return 0.0
        chances = integrals / (1 + integrals)
        firms = self._own.law.members.firm
        has_pools = len(firms) > len(self._counts)
        if has_pools:
            chances = np.add.reduceat(chances, np.flatnonzero(np.diff(firms, prepend=-1))) / self._counts
        total: Array | float = 0.0
        for is_proportional, mean_field in self._mean_fields.items():
            by_firm = self._loadings * mean_field(chances)
            total = total + (by_firm[firms] if has_pools else by_firm) * (bases if is_proportional else 1)
        return total
