"""What some stand-ins pay in each cell of a grid, after each number of defaults. Amounts are discounted to today."""

from typing import NamedTuple

import numpy as np

from pricing.claims.claims import SAME_TIME, Claims, Payments, Stream
from pricing.common.arrays import Array
from pricing.common.monitor import checked_often
from pricing.credit.roles import Role
from pricing.engines.later_values.decomposition import Counts, as_payments
from pricing.engines.later_values.forecasts import RatesOnGrid


class CashFlows(NamedTuple):
    """Each is [nodes of the grid, columns, defaults so far].

    What belongs to a cell stands at the node that starts it.
    """

    early: Array  # a payment whose horizon is in the cell is shared between the cell's two ends, by nearness
    late: Array
    unpaid: Array  # at the node: payments whose horizon has passed, and that are made in a few days
    paid: Array  # by the node, had there been so many defaults all along
    mean_payouts: Array  # of one more default, over the cell
    payouts: Array  # the same just after the node

    def netted(self, owners: Array) -> "CashFlows":
        """With a column for each count."""
        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        return (
            self if len(firsts) == len(owners) else CashFlows(*[np.add.reduceat(part, firsts, axis=1) for part in self])
        )


class _Item(NamedTuple):
    """The part of one claim on one leg, before its roles are known."""

    leg: int
    trigger: int | None
    alive: tuple[int, ...]
    rows: Array  # [the fields of CashFlows, nodes]


def _payment_items(claim: Payments, law: RatesOnGrid) -> list[_Item]:
    grid = law.grid
    horizons = next(iter(claim.alive.values()), claim.leaves_at)
    settled_at, paid_at = (grid.searchsorted(times - SAME_TIME) for times in (horizons, claim.leaves_at))
    cells = np.maximum(settled_at - 1, 0)
    late_shares = (horizons - grid[cells]) / (grid[cells + 1] - grid[cells])
    discounted = claim.amounts * law.discounts_at(claim.paid)
    items = []
    for leg in np.unique(claim.legs).tolist():
        worths = discounted * (claim.legs == leg)
        to_come = worths * (settled_at > 0)
        rows = np.zeros((len(CashFlows._fields), len(grid)))
        rows[0] = np.bincount(cells, to_come * (1 - late_shares), len(grid))
        rows[1] = np.bincount(cells, to_come * late_shares, len(grid))
        rows[3] = np.bincount(paid_at, worths, len(grid)).cumsum()
        rows[2] = np.bincount(settled_at, worths, len(grid)).cumsum() - rows[3]
        items.append(_Item(leg, None, tuple(claim.alive), rows))
    return items


def _triggered_item(stream: Stream, law: RatesOnGrid) -> _Item:
    grid = law.grid
    spread_out = as_payments(stream, grid)
    worths = spread_out.amounts * law.discounts_at(spread_out.paid)
    rows = np.zeros((len(CashFlows._fields), len(grid)))
    rows[4, :-1] = np.bincount(grid[1:-1].searchsorted(spread_out.paid), worths, len(grid) - 1) / np.diff(grid)
    rows[5] = stream.amounts.at(grid + SAME_TIME) * law.discounts
    return _Item(stream.leg, stream.terms.trigger, (), rows)


def _items(claims: Claims, law: RatesOnGrid) -> list[_Item]:
    flows = [as_payments(stream, law.grid) for stream in claims.streams if stream.terms.trigger is None]
    items = [item for claim in (*claims.payments, *flows) for item in _payment_items(claim, law)]
    return items + [_triggered_item(stream, law) for stream in claims.streams if stream.terms.trigger is not None]


def _by_state(item: _Item, roles: tuple[Role, ...], states: int) -> Array:
    shares = np.ones(states)
    for role in item.alive:
        shares *= roles[role].outstanding or (1, 0)
    if item.trigger is not None:
        trigger = roles[item.trigger]
        outstanding = np.array(trigger.outstanding or (1, 0))
        shares[:-1] *= (outstanding[:-1] - outstanding[1:]) * trigger.severities[0]
        shares[-1] = 0
    return shares


def cash_flows(counts: Counts, law: RatesOnGrid) -> CashFlows:
    """With a column for each stand-in."""
    states = counts.members.shape[1] + 1
    flows = np.zeros((len(counts.stand_ins), len(CashFlows._fields), len(law.grid), states))
    by_claims: dict[bytes, list[_Item]] = {}
    for column, ((roles, claims), weights) in enumerate(checked_often(counts.stand_ins, 20)):
        if claims.key not in by_claims:
            by_claims[claims.key] = _items(claims, law)
        for item in by_claims[claims.key]:
            flows[column] += item.rows[:, :, None] * (weights[item.leg] * _by_state(item, roles, states))
    return CashFlows(*np.ascontiguousarray(flows.transpose(1, 2, 0, 3)))
