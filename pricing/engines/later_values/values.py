"""The later value of a set of trades on paths, discounted to today, as a *proxy* and what a path's future adds to it.

The proxy is the riskless payments' closed form plus the stand-ins' tables. The *residual* is the tables' defect plus
the remainder, along one continuation of the path. Given what is known at the time, proxy plus residual has the true
value as its mean.
"""

from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.credit.links import LASTING
from pricing.credit.network import Network
from pricing.credit.topology import ALL
from pricing.engines.later_values.cash_flows import cash_flows
from pricing.engines.later_values.count_model import CountModel
from pricing.engines.later_values.count_values import CountValues
from pricing.engines.later_values.decomposition import Decomposition
from pricing.engines.later_values.forecasts import RateDraws, RatesOnGrid
from pricing.engines.later_values.outlook import Outlooks
from pricing.engines.later_values.remainder import RemainderValues
from pricing.engines.later_values.riskless import RisklessValues
from pricing.engines.simulation.defaults import Defaults, Members
from pricing.engines.simulation.intensities import Intensities, PathIntensities
from pricing.engines.simulation.paths import Paths
from pricing.engines.simulation.tally import weighted_by_group
from pricing.rates.models import RateModel


class Draws(NamedTuple):
    """One batch of paths, before any default."""

    intensities: PathIntensities
    rates: RateDraws
    weights: Array | float = 1.0  # by path, if they were drawn with importance sampling

    @property
    def paths(self) -> Paths:
        return self.intensities.paths


class Proxy(NamedTuple):
    values: Array  # [paths]
    features: Array  # [features, paths]: known at the time, and predicting the residual


class PathResiduals(NamedTuple):
    total: Array  # [paths], less control variates
    by_trade: Array  # [trades, paths], if they were asked for


def is_exact(trades: Decomposition, network: Network, rates: RateModel, failed: int | None) -> bool:
    """Whether the residual is 0 on every path: on single names and whole pools that no later default outside can
    reach.
    """
    if not trades.counts:
        return True
    if trades.remainder.parts or rates.noise or rates.jumps or network.noise is not None:
        return False
    members = Members(network)
    counted = [members.firm[row] for counts in trades.counts for row in counts.members]
    pools = {int(firms[0]) for firms in counted if len(firms) > 1}
    if any(len(firms) > 1 and (firms != firms[0]).any() for firms in counted) or (pools and network.volatile_members):
        return False
    singles = {int(firms[0]) for firms in counted if len(firms) == 1}
    watched = {ALL, *singles, *pools}
    for channel, jump in zip(network.topology.channels, network.jumps, strict=True):
        sources = [member for source in channel.sources for member in members.of(source)[:2]]
        is_within_pool = channel.sources == (channel.target,) and channel.target in pools - singles
        is_plain = channel.decay_kernel == LASTING and not channel.proportional
        is_modelled = not sources or (is_plain and (sources == [failed] or is_within_pool))
        if jump and channel.target in watched and not is_modelled:
            return False
    return True


class TradesOnGrid:
    """What all `LaterValues` on one grid share."""

    def __init__(self, trades: Decomposition, law: Intensities, rates: RatesOnGrid) -> None:
        self.trades = trades
        self.law = law
        self.rates = rates
        self.flows = [cash_flows(counts, rates) for counts in trades.counts]
        self.riskless = (
            RisklessValues(trades.riskless, rates, trades.trade_count) if len(trades.riskless.paid) else None
        )
        self.remainder = RemainderValues(trades.remainder, law.members)
        self.outlooks = Outlooks(trades, law, rates)


class LaterValues:
    """On paths where one member has just failed, or none has."""

    def __init__(self, shared: TradesOnGrid, failed: int | None, has_residual: bool) -> None:
        self._shared = shared
        self._grid = shared.law.grid
        self._has_residual = has_residual
        self._is_failed_watched = failed in shared.trades.watched
        self._counts = [
            CountValues(counts, CountModel(counts, shared.law, shared.rates, failed), flows, self._grid, has_residual)
            for counts, flows in zip(shared.trades.counts, shared.flows, strict=True)
        ]

    @property
    def prior(self) -> Array:
        """The coefficients of the features, to first order."""
        has_random_rate = self._shared.rates.is_random
        of_counts = [one for counts in self._counts if self._has_residual for one in counts.prior(has_random_rate)]
        return np.array([*of_counts, *[1.0, 0.0] * bool(self._shared.trades.remainder.parts)])

    def proxy(self, draws: Draws, start: int, end: int, defaults: Defaults) -> Proxy:
        """Of all that is paid after one node, given what is known at another. `defaults` are those by then."""
        shared = self._shared
        paths = draws.paths
        is_gone = np.isfinite(defaults.by_member)
        outlook = shared.outlooks.at(draws.intensities, draws.rates, end, defaults) if self._has_residual else None
        values = np.zeros(paths.size)
        features: list[Array] = []
        for counts in self._counts:
            value, of_counts = counts.value(paths, end, is_gone, outlook)
            values += value
            features += of_counts
            if end > start or self._is_failed_watched:
                values += counts.paid(start, end, defaults)
        deflators = draws.rates.deflators[end]
        values *= deflators
        if shared.riskless:
            values += shared.riskless.value(draws.rates, start, end)
        if shared.trades.remainder.parts:
            features += [shared.remainder.owed(shared.rates, start, defaults), np.ones(paths.size)]
        return Proxy(values, np.reshape(features, (-1, paths.size)) * deflators)

    def residuals(
        self, draws: Draws, starts: Array, ends: Array, defaults: Defaults, shares: Array, by_trade: bool
    ) -> PathResiduals:
        """Each path has its own two nodes, and its `defaults` run to the horizon.

        It is looked at a given share of the way across each cell. As those shares are random, the sum has no bias.
        """
        grid = self._grid
        paths = draws.paths
        rows = self._shared.remainder.paid(
            paths, defaults, grid[starts], self._shared.trades.trade_count if by_trade else 1
        )
        controls = np.zeros(paths.size)
        for cell in range(int(ends.min()), len(grid) - 1):
            checkpoint()
            times = grid[cell] + shares * (grid[cell + 1] - grid[cell])
            is_gone = defaults.by_member <= times
            intensities = draws.intensities.law.contagion.at(times, defaults)
            intensities += draws.intensities.without_links(cell)
            np.maximum(intensities, 0, out=intensities)
            intensities *= ~is_gone
            deflators = draws.rates.deflators[cell : cell + 2]
            has_begun = ends <= cell
            for values in [one for one in self._counts if grid[cell] < one.counts.ends.max()]:
                defects = values.defects(paths, cell, is_gone, intensities, deflators, by_trade)
                if by_trade:
                    rows[values.counts.trades] += defects * has_begun
                else:
                    rows += defects.sum(axis=0) * has_begun
                if paths.has_random_rate:
                    controls += values.rate_controls(paths, draws.rates, cell, defaults, intensities) * has_begun
        return PathResiduals(rows.sum(axis=0) - controls, rows)

    def tables_by_trade(self, draws: Draws, node: int, defaults: Defaults, weights: Array, groups: int) -> Array:
        """[trades, groups]: the stand-ins' part of the proxy at one node, times the weights of the paths."""
        sums = np.zeros((self._shared.trades.trade_count, groups))
        for counts in self._counts:
            values = counts.by_trade(draws.paths, node, defaults)
            sums[counts.counts.trades] = weighted_by_group(values, weights * draws.rates.deflators[node], groups)
        return sums

    def riskless_by_trade(self, draws: Draws, weights: dict[int, Array], groups: int) -> Array | float:
        """The same for the riskless payments, summed over some nodes."""
        riskless = self._shared.riskless
        return riskless.by_trade(draws.rates, weights, groups) if riskless else 0.0
