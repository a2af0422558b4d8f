"""Reads events off the law of the count and the names' rates of default.

Three kinds can be read: those on the count among all the firms, those that are a sum over single names, and those on a
tranche whose names lose unlike amounts (unlike_losses.py).
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from pricing.common.arrays import Array, gauss_rule
from pricing.credit.roles import Role
from pricing.credit.topology import Topology
from pricing.engines.approximation.count_law import NODES
from pricing.engines.approximation.march import Cell, Edge
from pricing.engines.approximation.unlike_losses import MOST_UNEVEN, UnlikeLosses, unevenness
from pricing.engines.problem import Holding
from pricing.engines.quadrature.grid import TimeGrid, lagrange_coefficients
from pricing.engines.quadrature.readout import Event

STRAIGHT = 1e-13  # what rounding leaves between the steps of a table that is a straight line


def _is_on_all(role: Role, topology: Topology) -> bool:
    return bool(role.outstanding) and len(role.firms) == len(topology.counts)


def _counts_all(role: Role, topology: Topology) -> bool:
    return _is_on_all(role, topology) and not role.tranche


def _name_weights(role: Role, topology: Topology) -> Sequence[float] | None:
    """By firm, what the role loses once all its members have defaulted. None unless it is a sum over names."""
    if not role.outstanding:
        return None if role.member else [1.0]
    counts = [topology.counts[firm] for firm in role.firms]
    if tranche := role.tranche:
        sizes = [loss if tranche.counts_loss else loss + recovery for loss, recovery in role.weights]
        return np.multiply(sizes, counts).tolist() if tranche.is_whole else None
    drops = -np.diff(role.outstanding)
    return [drops[0] * count for count in counts] if np.ptp(drops) < STRAIGHT and not role.weights else None


def is_sum_over_names(role: Role, topology: Topology) -> bool:
    return _name_weights(role, topology) is not None


def unreadable(holding: Holding, topology: Topology) -> str | None:
    """Why its events cannot be read, if they cannot."""
    roles, claims = holding
    if claims.delays or claims.staggered_count:
        return "a payment waits on a firm's survival to a later time, as under a settlement_lag"
    watched = {tuple(claim.alive) for claim in claims.payments} | {tuple(one.terms.roles) for one in claims.streams}
    for together in sorted(watched):
        if all(_counts_all(roles[role], topology) for role in together):
            continue
        if len(together) > 1:
            return "a payment depends on a seller or buyer as well as on the references"
        if is_sum_over_names(role := roles[together[0]], topology):
            continue
        if not _is_on_all(role, topology):
            return "the references are only some of the firms whose defaults the links count"
        if unevenness(role, np.array(topology.counts)) > MOST_UNEVEN:
            return "the references' weights or recoveries are too uneven"
    return None


@cache
def _integrals() -> Array:
    """[nodes, nodes and the end]: from a curve's values on a cell of width 1, its integral up to each."""
    antiderivatives = legendre.legint(lagrange_coefficients(NODES), lbnd=-1, scl=0.5)
    result: Array = legendre.legval(np.append(2 * gauss_rule(NODES)[0] - 1, 1), antiderivatives)
    return result


class EventCurves:
    """`levels` is how many values of the count they need to tell apart."""

    def __init__(self, topology: Topology, events: Sequence[Event]) -> None:
        firms = len(topology.counts)
        self._is_density = np.array([event.trigger is not None for event in events], dtype=bool)[:, None]
        self._on_count: list[int] = []
        self._on_names: list[int] = []
        self._on_losses: dict[int, UnlikeLosses] = {}
        tables, severities, weights, today = [], [], [], []
        for number, (trigger, alive) in enumerate(events):
            roles = [*filter(None, [trigger]), *[role for role, _ in alive]]
            if all(_counts_all(role, topology) for role in roles):
                self._on_count.append(number)
                table = np.reshape([role.outstanding for role, _ in alive], (-1, topology.size + 1)).prod(axis=0)
                tables.append(table * -np.diff(trigger.outstanding, append=0) if trigger else table)
                severities.append(np.multiply(topology.counts, trigger.severities if trigger else 0))
            elif (by_name := _name_weights(roles[0], topology)) is not None:
                self._on_names.append(number)
                weights.append(np.bincount(roles[0].firms, by_name, firms))
                today.append(roles[0].outstanding[0] if roles[0].outstanding else 1.0)
            else:
                self._on_losses[number] = UnlikeLosses(roles[0], np.array(topology.counts, dtype=float))
        by_level = np.reshape(tables, (-1, topology.size + 1))
        needed = [*np.flatnonzero(by_level.any(axis=0)), *[one.last_level for one in self._on_losses.values()]]
        self.levels = topology.size + 1 if weights else min(int(max(needed, default=0)) + 2, topology.size + 1)
        self._tables = by_level[:, : self.levels]
        self._severities = np.reshape(severities, (-1, firms))
        self._weights = np.reshape(weights, (-1, firms))
        self._today = np.array(today)[:, None]

    def in_cell(
        self, start: Edge | None, cell: Cell, width: float
    ) -> tuple[Array, Callable[[Array, Cell], Array | float]]:
        """[events, nodes]. An event on names stands as its density, until `joined`. The first cell has no `start`.

        `back` adds to the gradient to the cell, and gives that to the shares at its start.
        """
        curves = np.empty((len(self._is_density), NODES))
        is_density = self._is_density[self._on_count]
        by_level = self._tables * np.where(is_density, self._severities @ cell.rates, 1)
        curves[self._on_count] = by_level @ cell.laws.T
        if self._on_names:
            curves[self._on_names] = self._weights @ (cell.rates @ cell.laws.T)
        losses_back = {}
        for number, event in self._on_losses.items():
            first_shares = (start or cell.end).shares
            curves[number], losses_back[number] = event.curve(self._is_density[number, 0], first_shares, cell, width)

        def back(d_curves: Array, d_cell: Cell) -> Array | float:
            d_on_count = d_curves[self._on_count]
            d_by_name = self._weights.T @ d_curves[self._on_names]  # [firms, nodes]
            d_cell.laws[:] += d_on_count.T @ by_level + d_by_name.T @ cell.rates
            d_cell.rates[:] += self._severities.T @ (is_density * self._tables * (d_on_count @ cell.laws))
            d_cell.rates[:] += d_by_name @ cell.laws
            d_first_shares: Array | float = sum(one(d_curves[number], d_cell) for number, one in losses_back.items())
            if start is None:
                d_cell.end.shares[:] += d_first_shares
            return d_first_shares

        return curves, back

    def joined(self, by_cell: Sequence[Array], grid: TimeGrid) -> Array:
        """[events, nodes] on the whole grid."""
        curves = np.stack(by_cell, axis=1)
        densities = curves[self._on_names]
        within = densities @ _integrals() * grid.widths[:, None]
        lost = within[:, :, :-1] + (within[:, :, -1].cumsum(axis=1) - within[:, :, -1])[:, :, None]
        curves[self._on_names] = np.where(
            self._is_density[self._on_names, None], densities, self._today[:, None] - lost
        )
        return curves.reshape(len(curves), len(grid.times))

    def joined_back(self, d_joined: Array, grid: TimeGrid) -> Array:
        """[cells, events, nodes], from [events, nodes] on the whole grid."""
        d_curves = d_joined.reshape(len(d_joined), -1, NODES).copy()
        d_on_names = d_curves[self._on_names]
        by_cell = d_on_names.sum(axis=2, keepdims=True)
        in_later_cells = by_cell.sum(axis=1, keepdims=True) - by_cell.cumsum(axis=1)
        d_densities = -np.concatenate((d_on_names, in_later_cells), axis=2) * grid.widths[:, None] @ _integrals().T
        d_curves[self._on_names] = np.where(self._is_density[self._on_names, None], d_on_names, d_densities)
        return d_curves.swapaxes(0, 1)
