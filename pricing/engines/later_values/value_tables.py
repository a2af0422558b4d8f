"""The value W of stand-ins under a `CountModel`, discounted to today, by one backward pass:

    −∂W/∂t = L·W + Λ·(payout + W(k + 1) − W(k)) + payments

L is the generator of z. Each cell takes half a step of L, a whole step of the defaults, and half a step of L again
(Strang 1968). The same pass gives G, the slope of W in an intensity that is added to every member.
"""

from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.errors import LimitError
from pricing.common.monitor import checkpoint
from pricing.engines.chain.radau import BirthStep, radau_rule
from pricing.engines.later_values.cash_flows import CashFlows
from pricing.engines.later_values.count_model import CountModel

STAGES = 4
MOST_NUMBERS = 25_000_000  # of one table


class ValueTables(NamedTuple):
    """Each is [nodes, columns, points of z, defaults]. What belongs to a cell stands at the node that starts it."""

    values: Array  # of all that is paid after the node
    middles: Array  # the same over the cell
    jumps: Array  # payout + W(k + 1) − W(k), over the cell
    slopes: Array  # G at the node


def _gains(values: Array, payouts: Array | float) -> Array:
    """From one more default."""
    gains = np.zeros_like(values)
    gains[..., :-1] = values[..., 1:] - values[..., :-1]
    gains += payouts
    return gains


def _after_defaults(values: Array, payouts: Array, rates: Array, width: float) -> Array:
    """[tables, columns, z, defaults]: one cell back. Only the first table has payouts."""
    gains = _gains(values, 0.0)
    gains[0] += payouts
    if values.shape[-1] == 2:
        return np.asarray(values - np.expm1(-width * rates) * gains)
    step = BirthStep(radau_rule(STAGES), rates, width)
    return np.asarray(values + np.array([step.changes(rates * one, backward=True)[-1] for one in gains]))


def value_tables(model: CountModel, flows: CashFlows, owners: Array, grid: Array, with_slopes: bool) -> ValueTables:
    """`owners` has the count of each column."""
    spreads = model.spread_grid
    shape = len(owners), len(spreads.points) if spreads else 1, model.size + 1
    if spreads and len(grid) * np.prod(shape) > MOST_NUMBERS:
        message = "with moving spreads, the values of so many trades at so many times are over the limit of memory"
        raise LimitError(("trades",), f"{message}; give fewer times, or merge trades that differ only in their size")
    # Single precision halves the memory of many trades, and is far finer than any standard error.
    precision = np.float32 if np.prod(shape) * len(grid) > MOST_NUMBERS / 10 else np.float64
    tables = ValueTables(*[np.zeros((len(grid), *shape), precision) for _ in ValueTables._fields])
    carried = np.zeros((1 + with_slopes, *shape))  # W, and G
    alive = np.arange(model.size, -1, -1)
    for cell, width in reversed(list(enumerate(np.diff(grid).tolist()))):
        checkpoint()
        half_step = spreads.transition(width / 2) if spreads else None
        payouts = flows.mean_payouts[cell, :, None]
        carried[0] += flows.late[cell, :, None]
        late = _diffused(carried, half_step)
        early = _after_defaults(late, payouts, model.total_rates(cell)[owners], width)
        middle = (early[0] + late[0]) / 2
        jumps = _gains(middle, payouts)
        early[1:] += width * alive * jumps
        carried = _diffused(early, half_step)
        carried[0] += flows.early[cell, :, None]
        tables.values[cell] = carried[0] + flows.unpaid[cell, :, None]
        tables.middles[cell] = middle
        tables.jumps[cell] = jumps
        if with_slopes:
            tables.slopes[cell] = carried[1]
    return tables


def _diffused(values: Array, transition: Array | None) -> Array:
    if transition is None:
        return values
    moved = np.tensordot(transition, values, (1, 2))
    return np.ascontiguousarray(np.moveaxis(moved, 0, 2))


class Lookup:
    """Reads tables where each path stands."""

    def __init__(self, model: CountModel, defaults: Array, factors: Array | None, owners: Array | None = None) -> None:
        """`defaults` and `factors` are [counts, paths]. `owners` has each column's count, unless it is its own."""
        self._states = model.size + 1
        places = defaults
        points = 1
        self._weights: list[Array] = []
        if model.spread_grid and factors is not None:
            points = len(model.spread_grid.points)
            middle, weights = model.spread_grid.stencil(factors)
            places = (middle - 1) * self._states + defaults
            self._weights = [weight if owners is None else weight[owners] for weight in weights]
        places = places if owners is None else places[owners]
        self._places = places + np.arange(len(places))[:, None] * (points * self._states)

    def __call__(self, table: Array) -> Array:
        """[columns, points of z, defaults] to [columns, paths]."""
        flat = table.ravel()
        if not self._weights:
            return np.asarray(flat.take(self._places))
        total: Array = flat.take(self._places) * self._weights[0]
        for offset in (1, 2):
            total += flat[offset * self._states :].take(self._places) * self._weights[offset]
        return total
