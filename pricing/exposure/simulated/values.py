"""The value of the trades on each path, at that path's own time, without a simulation inside the simulation.

What a trade goes on to pay is its value plus luck. Most of the luck can be named and taken out: defaults less
those that were expected, and the rate's surprises. What is left is an outcome whose mean is exactly the value.
A regression of it on what is known at the time then says where the value stands.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.credit.roles import Role
from pricing.engines.problem import Holding
from pricing.engines.simulation.contagion import Members
from pricing.engines.simulation.loss_paths import LossPath
from pricing.exposure.netting_set import NettingSet
from pricing.exposure.simulated.cash_flows import Discounts, Remaining
from pricing.exposure.simulated.rate_state import Rates
from pricing.exposure.simulated.regression import regress
from pricing.exposure.simulated.worlds import Past, World

MOST_FIRMS_NAMED = 10  # in a network no larger, each firm's default is a feature
MOST_SETS_NAMED = 6
COUNT_KNOTS = np.array([0, 0.4, 0.7, 0.88, 0.96, 0.99, 1])
TRADE_PATHS_AT_ONCE = 30_000


class Values(NamedTuple):
    """Of the whole set on each path, discounted to today."""

    outcome: Array
    fitted: Array
    held_out: Array
    by_trade: Array  # [trades, paths]: the outcomes


class _Trade:
    def __init__(self, holding: Holding, weights: Array, members: Members, grid: Array) -> None:
        self.roles, self.claims = holding
        self.weights = weights
        self.role = role = self.roles[0] if self.roles else Role((), (0.0,))
        self.rows = [row for firm in role.firms for row in members.of(firm)[: None if role.outstanding else 1]]
        outstanding = np.array(role.outstanding or (1, 0))
        if role.tranche:  # by the mean weight, which is close enough for a control
            outstanding = role.tranche.outstanding(
                *np.outer(np.mean(role.weights, axis=0), np.arange(len(self.rows) + 1))
            )
        self.drops = np.append(-np.diff(outstanding), 0) * np.mean(role.severities or [1])
        self.end = max((stream.amounts.end for stream in self.claims.streams), default=0.0)
        middles = (grid[1:] + grid[:-1]) / 2
        streams = [stream for stream in self.claims.streams if stream.terms.trigger == 0]
        # By cell: about what a default pays, and for how long the trade would have gone on.
        paying = sum((weights[stream.leg] * stream.amounts.at(middles) for stream in streams), np.zeros(len(middles)))
        self.by_cell = np.array([paying, np.maximum(self.end - middles, 0)])


class _Row(NamedTuple):
    """One trade, ready for the regression. Arrays have an entry for each path."""

    paid: Array
    owed: Array
    features: list[Array]
    controls: list[Array]


class TradeValues:
    def __init__(self, netting_set: NettingSet, members: Members, grid: Array, mean: Array) -> None:
        pairs = zip(netting_set.problem.holdings, netting_set.weights, strict=True)
        self._trades = [_Trade(*pair, members, grid) for pair in pairs]
        self._members = members
        self._grid = grid
        self._usual = Discounts(grid, np.broadcast_to(mean, (len(grid), 2)))
        self._has_links = any(netting_set.problem.network.jumps)
        self._others = np.ones(members.count, dtype=bool)
        self._others[[members.of(party)[0] for party in netting_set.parties]] = False

    def values(self, past: Past, world: World, rates: Rates) -> Values:
        now = past.now
        discounts = Discounts(self._grid, rates.integrals)
        discount = discounts.on(np.arange(len(now)), now)
        cells, surprises = past.surprises(world)
        surprises *= discounts.at((self._grid[1:] + self._grid[:-1])[cells] / 2)
        shared = self._shared_features(past, world, rates)
        remaining = dict[bytes, Remaining]()
        outcome, fitted, held_out = np.zeros((3, len(now)))
        found = Values(outcome, fitted, held_out, np.zeros((len(self._trades), len(now))))
        waiting: dict[tuple[int, int], dict[int, _Row]] = defaultdict(dict)
        for number, trade in enumerate(self._trades):
            checkpoint()
            if trade.claims.horizon > now.min():
                if trade.claims.key not in remaining:
                    remaining[trade.claims.key] = Remaining(trade.claims, discounts, self._usual, now)
                row = self._row(trade, remaining[trade.claims.key], past, world, rates, shared, cells, surprises)
                batch = waiting[shape := (len(row.features), len(row.controls))]
                batch[number] = row
                if len(batch) * len(now) >= TRADE_PATHS_AT_ONCE:
                    _add_regressed(waiting.pop(shape), discount, found)
        for batch in waiting.values():
            _add_regressed(batch, discount, found)
        return found

    def _shared_features(self, past: Past, world: World, rates: Rates) -> list[Array]:
        features = [*rates.forecasts, *rates.forecasts[-1:] ** 2]
        if self._has_links:
            features.append((world.pressure * past.alive).sum(axis=0))
            gone = ~past.alive[self._others]
            features += _states(gone, past.now) if len(gone) <= MOST_FIRMS_NAMED else [gone.sum(axis=0)]
        return [feature - feature.mean() for feature in features if np.ptp(feature.astype(float)) > 1e-13]

    def _row(
        self,
        trade: _Trade,
        remaining: Remaining,
        past: Past,
        world: World,
        rates: Rates,
        shared: list[Array],
        cells: slice,
        surprises: Array,
    ) -> _Row:
        now = past.now
        times = world.defaults.by_member
        loss_paths = [LossPath.of(role, self._members, times, world.in_order) for role in trade.roles]
        outstanding = [loss_path.outstanding_on(np.arange(len(now)), now) for loss_path in loss_paths]
        paid, owed = (trade.weights @ legs for legs in remaining.flows(loss_paths, outstanding))
        alive = past.alive[trade.rows]
        later = now - now.mean()
        pressure = (world.pressure[trade.rows] * alive).sum(axis=0)
        pressure -= pressure.mean()
        scale = np.maximum(trade.end - now, 0) * (np.max(outstanding, axis=0) > 1e-12 if outstanding else 0)
        shapes = [np.ones(len(now)), later]
        if trade.role.outstanding:
            counts = len(trade.rows) - alive.sum(axis=0)
            knots = np.unique(np.quantile(counts, COUNT_KNOTS, method="lower"))
            hats = [np.interp(counts, knots, row) for row in np.eye(len(knots))]
            shapes = [hat * factor for hat in hats for factor in (1, later, *rates.forecasts[-1:])]
            starts = np.maximum(self._grid[:-1][cells, None], now)
            by_start = np.array([(times[trade.rows] <= start).sum(axis=0) for start in starts])
            every = surprises[trade.rows].sum(axis=0)
            paying, lasting = trade.by_cell[:, cells] @ (trade.drops[by_start] * every)
            # A default also brings the next ones nearer, the more so the closer the count is to a loss.
            reach = np.convolve(trade.drops, np.exp(-np.arange(len(trade.drops))[::-1] / (1 + len(trade.rows) / 15)))
            others = [
                trade.by_cell[1, cells] @ (reach[len(trade.drops) - 1 :][by_start] * every),
                trade.by_cell[1, cells] @ every,
            ]
        else:
            paying, lasting = trade.by_cell[:, cells] @ surprises[trade.rows[0]]
            others = []
        if self._has_links:
            shapes += [pressure, pressure**2, *[pressure * forecast for forecast in rates.forecasts[-1:]]]
            others.append(lasting * pressure)
        others += [lasting * forecast for forecast in rates.forecasts[-1:]]
        over = loss_paths[0].times[-1] if loss_paths and loss_paths[0].is_all_or_nothing else np.full(len(now), np.inf)
        controls = [lasting, *others, *(scale * rates.surprises_until(np.minimum(over, trade.end)))]
        return _Row(paid - paying, owed, [scale * feature for feature in (*shapes, *shared)], controls)


def _states(gone: Array, now: Array) -> list[Array]:
    """Each firm's default, how its effect changes with time, and the commonest sets of several defaults."""
    codes = 2 ** np.arange(len(gone)) @ gone * (gone.sum(axis=0) > 1)
    counts = np.bincount(codes)[1:]
    common = [1 + code for code in np.argsort(-counts, kind="stable")[:MOST_SETS_NAMED] if counts[code] >= 20]
    return [*gone, gone.sum(axis=0) * (now - now.mean()), *[codes == code for code in common]]


def _add_regressed(rows: dict[int, _Row], discount: Array, values: Values) -> None:
    paid = np.array([row.paid for row in rows.values()])
    owed = np.array([row.owed for row in rows.values()])
    columns = np.array([[*row.features, *row.controls] for row in rows.values()])
    fitted, held_out, luck = regress(columns, len(next(iter(rows.values())).features), (paid - owed) / discount)
    values.by_trade[list(rows)] = outcomes = paid - discount * luck
    values.outcome[:] += outcomes.sum(axis=0)
    values.fitted[:] += owed.sum(axis=0) + discount * fitted.sum(axis=0)
    values.held_out[:] += owed.sum(axis=0) + discount * held_out.sum(axis=0)
