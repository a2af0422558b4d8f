"""What a path knows at some time that the tables do not: the links that are on or may come, and the rate's level."""

from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.credit.mean_field import MeanField
from pricing.engines.later_values.count_model import mean_level, still_intensities
from pricing.engines.later_values.decomposition import Decomposition
from pricing.engines.later_values.forecasts import RateDraws, RatesOnGrid
from pricing.engines.simulation.defaults import Defaults
from pricing.engines.simulation.intensities import Intensities, PathIntensities

JUST_AFTER = 2e-10  # years. A party is made to default halfway from a node to this
SHARE_AHEAD = 0.6  # of the time that is left; fading links and the rate are averaged over this


class Outlook(NamedTuple):
    """What each path knows at a node, beyond the tables. Arrays are [members, paths], and per year."""

    intensities: Array  # on average over the time ahead, with no more defaults; 0 for a member that is gone
    threats: Array  # what defaults yet to come should add to that
    rate_shifts: Array | None  # [paths]: how far the rate ahead is above today's forward curve
    years_left: float


class Outlooks:
    def __init__(self, trades: Decomposition, law: Intensities, rates: RatesOnGrid) -> None:
        network = law.network
        self._law = law
        self._horizon = max([counts.ends.max() for counts in trades.counts], default=0.0)
        self._still = still_intensities(law, rates)
        pairs = zip(network.topology.channels, network.jump_sizes, strict=True)
        jumps = [jump * mean_level(channel, self._horizon) if channel.sources else 0.0 for channel, jump in pairs]
        self._mean_field = MeanField(network.topology, jumps) if any(jumps) else None
        self._loadings = np.array([firm.contagion_loading for firm in network.intensities])[:, None]
        self._counts = np.array(network.topology.counts)[:, None]

    def at(self, intensities: PathIntensities, rates: RateDraws, node: int, defaults: Defaults) -> Outlook:
        """`defaults` are those by the node."""
        law = self._law
        now = law.grid[node] + JUST_AFTER
        cell = min(node, len(law.grid) - 2)
        years_left = max(self._horizon - now, 1e-6)
        span = SHARE_AHEAD * years_left
        if law.contagion.is_linear:
            ahead = law.contagion.at(now, defaults)
        else:
            early, late = (law.contagion.at(time, defaults, integrated=True) for time in (now, now + span))
            ahead = (late - early) / span
        ahead += self._still[cell, :, None]
        if law.volatilities.any():
            ahead += law.levels[cell, :, None] * law.multipliers(intensities.paths, node)
        shifts = _rate_shifts(rates, node, span) if rates.law.is_random else None
        if shifts is not None:
            ahead += law.rate_loadings * shifts
        is_alive = np.isinf(defaults.by_member)
        np.maximum(ahead, 0, out=ahead)
        ahead *= is_alive
        return Outlook(ahead, self._threats(ahead * (years_left / 3)) * is_alive, shifts, years_left)

    def _threats(self, expected: Array) -> Array | float:
        """From each member's intensity, integrated over about the time for which its default would matter."""
        if self._mean_field is None:
            return 0.0
        chances = expected / (1 + expected)
        firms = self._law.members.firm
        if len(firms) == len(self._counts):
            return np.asarray(self._loadings * self._mean_field(chances))
        by_firm = np.add.reduceat(chances, np.flatnonzero(np.diff(firms, prepend=-1))) / self._counts
        result: Array = (self._loadings * self._mean_field(by_firm))[firms]
        return result


def _rate_shifts(rates: RateDraws, node: int, span: float) -> Array:
    grid = rates.law.grid
    later = min(int(grid.searchsorted(grid[node] + span)), len(grid) - 1)
    near, far = rates.forecasts(node, np.array([node, later]))
    result: Array = np.log(near / far) / max(grid[later] - grid[node], 1e-6)
    return result
