"""The stand-ins on some counts, on simulated paths.

By Dynkin's formula, a table's value plus its *defect* along the rest of a path has the true value as its mean:

    V(t) = M(t)·W(t) + E_t[∫ M·(Λ_true − Λ_model)·(payout + ΔW) ds + ∫ W dM]

M is the rate's deflator. The defect is small where the model is close, and has none of the noise of the defaults
themselves: the table's martingale has been taken out as a control variate (Henderson and Glynn 2002).
"""

from functools import cached_property

import numpy as np

from pricing.claims.claims import SAME_TIME
from pricing.common.arrays import Array
from pricing.engines.later_values.cash_flows import CashFlows
from pricing.engines.later_values.count_model import CountModel
from pricing.engines.later_values.decomposition import Counts
from pricing.engines.later_values.forecasts import RateDraws
from pricing.engines.later_values.outlook import Outlook
from pricing.engines.later_values.value_tables import Lookup, ValueTables, value_tables
from pricing.engines.simulation.defaults import Defaults
from pricing.engines.simulation.paths import Paths


class CountValues:
    def __init__(self, counts: Counts, model: CountModel, flows: CashFlows, grid: Array, with_slopes: bool) -> None:
        """`flows` has a column for each stand-in."""
        self.counts = counts
        self.model = model
        self._grid = grid
        self._by_trade = flows
        self._flows = flows.netted(counts.owners)
        self._columns = np.arange(len(counts.members))
        self._tables = value_tables(model, self._flows, self._columns, grid, with_slopes)

    @cached_property
    def _trade_tables(self) -> ValueTables:
        if self._flows is self._by_trade:
            return self._tables
        return value_tables(self.model, self._by_trade, self.counts.owners, self._grid, with_slopes=False)

    def summed(self, by_member: Array) -> Array:
        """[members, paths] to [counts, paths]."""
        members = self.counts.members
        result: Array = by_member[members[:, 0]] if self.model.size == 1 else by_member[members].sum(axis=1)
        return result

    def value(self, paths: Paths, node: int, is_gone: Array, outlook: Outlook | None) -> tuple[Array, list[Array]]:
        """W on each path, and with an outlook, features in which the mean of the defect is about linear."""
        defaults = self.summed(is_gone).astype(np.intp, copy=False)
        factors = self.model.factors(paths, node)
        lookup = Lookup(self.model, defaults, factors)
        values = lookup(self._tables.values[node])
        if outlook is None:
            return values.sum(axis=0), []
        cell = min(node, len(self._grid) - 2)
        alive = np.maximum(self.model.size - defaults, 1)
        lives = np.maximum(self.counts.ends - self._grid[node], 1e-6)[:, None]
        threats = self.summed(outlook.threats) / alive * (lives / outlook.years_left)
        modelled = self.model.intensities(cell, defaults, self.model.multipliers(factors, node))
        gaps = self.summed(outlook.intensities) / alive - modelled + threats
        slopes = lookup(self._tables.slopes[node])
        # A higher intensity also shortens the time over which it acts. Two rates of that span the usual range.
        shortened = np.expm1(np.minimum(gaps * (-lives / 2), 3))
        over_half = shortened * slopes * (-2 / lives)
        features = [over_half * (1 + shortened / 2), over_half, slopes * threats, slopes, values * lives]
        if self.counts.losses is not None:
            excess = np.einsum("cm,cmp->cp", self.counts.losses - 1, is_gone[self.counts.members])
            features.append(excess * lookup(self._tables.jumps[cell]))
        totals = [feature.sum(axis=0) for feature in features]
        if outlook.rate_shifts is not None:
            totals += [totals[3] * outlook.rate_shifts, totals[4] * outlook.rate_shifts]
        return values.sum(axis=0), totals

    def prior(self, has_random_rate: bool) -> list[float]:
        """The coefficients of the features, to first order."""
        return [1, 0, 0, 0, 0, *[0.5] * (self.counts.losses is not None), *[0, -0.5] * has_random_rate]

    def paid(self, start: int, end: int, defaults: Defaults) -> Array:
        """[paths]: what is paid after one node and by another. A default counts as at the start of its cell."""
        grid = self._grid
        times = defaults.by_member[self.counts.members]  # [counts, members, paths]
        before = (times <= grid[start]).sum(axis=1)
        paid = self._flows.paid
        total: Array = np.take_along_axis(paid[end] - paid[start], before, axis=1).sum(axis=0)
        in_order = np.sort(times, axis=1) if self.model.size > 1 else times
        count, earlier, path = np.nonzero((in_order > grid[start]) & np.isfinite(in_order))
        cell = (grid.searchsorted(in_order[count, earlier, path]) - 1).clip(start, max(end - 1, start))
        to_come = [paid[end, count, state] - paid[cell, count, state] for state in (earlier, earlier + 1)]
        return total + np.bincount(
            path, self._flows.payouts[cell, count, earlier] + to_come[1] - to_come[0], len(total)
        )

    def by_trade(self, paths: Paths, node: int, defaults: Defaults) -> Array:
        """[stand-ins, paths]: W, with what a default just after the node has made due."""
        owners = self.counts.owners
        after = self.summed(np.isfinite(defaults.by_member)).astype(np.intp)
        values = Lookup(self.model, after, self.model.factors(paths, node), owners)(self._trade_tables.values[node])
        before = self.summed(defaults.by_member <= self._grid[node]).astype(np.intp)
        for column in np.flatnonzero((after - before).sum(axis=1)[owners]):
            values[column] += self._by_trade.payouts[node, column, before[owners[column]]]
        return values

    def defects(
        self, paths: Paths, cell: int, is_gone: Array, intensities: Array, deflators: Array, by_trade: bool
    ) -> Array:
        """[counts or stand-ins, paths]: over one cell, from the state at one time in it.

        `intensities` are the true ones, and 0 for members that are gone. `deflators` are those at the cell's two ends.
        """
        model = self.model
        defaults = self.summed(is_gone).astype(np.intp, copy=False)
        early, late = (model.factors(paths, node) for node in (cell, cell + 1))
        multiplier = (model.multipliers(early, cell) + model.multipliers(late, cell + 1)) / 2
        gaps = self.summed(intensities) - (model.size - defaults) * model.intensities(cell, defaults, multiplier)
        gaps *= (self._grid[cell + 1] - self._grid[cell]) * deflators.mean(axis=0)
        owners = self.counts.owners if by_trade else None
        tables = self._trade_tables if by_trade else self._tables
        lookup = Lookup(model, defaults, None if early is None or late is None else (early + late) / 2, owners)
        defects: Array = (gaps if owners is None else gaps[owners]) * lookup(tables.jumps[cell])
        if paths.has_random_rate:
            defects += (deflators[1] - deflators[0]) * lookup(tables.middles[cell])
        return defects

    def rate_controls(self, paths: Paths, rates: RateDraws, cell: int, defaults: Defaults, intensities: Array) -> Array:
        """[paths]: martingale increments over one cell, which move as the defect does with a random rate.

        To first order, the rate adds S·F to a value: F is the surplus of R that is forecast until the count's end, and
        S = β·G/life − W/2. One increment is S times the news in F. The other is the jump in S·F at a default, times the
        defaults less their compensator. `intensities` are the true ones at a random time in the cell.
        """
        early, late = self._grid[cell : cell + 2]
        ends = self._grid.searchsorted(self.counts.ends - SAME_TIME).clip(cell + 1, len(self._grid) - 1)
        pillars, by_count = np.unique(ends, return_inverse=True)
        before, after = (rates.forecasts(node, pillars)[by_count] for node in (cell, cell + 1))
        deflators = rates.deflators[cell]
        lives = (self._grid[ends] - early)[:, None, None]
        slopes = (
            self.model.rate_loadings[:, None, None] * self._tables.slopes[cell] / lives - self._tables.middles[cell] / 2
        )
        gone = self.summed(defaults.by_member <= early).astype(np.intp, copy=False)
        lookup = Lookup(self.model, gone, self.model.factors(paths, cell))
        surprises = self.summed(defaults.by_member <= late) - gone - self.summed(intensities) * (late - early)
        at_default = lookup(np.diff(slopes, append=slopes[..., -1:])) * (deflators - before) * surprises
        result: Array = (lookup(slopes) * (before - after) + at_default).sum(axis=0)
        return result
