"""Reads events off the law of the count and the names' rates of default.

Two kinds can be read: those on the count among all the firms, and those that are a sum over single names.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from pricing.common.arrays import Array, gauss_rule
from pricing.credit.roles import Role
from pricing.credit.topology import Topology
from pricing.engines.approximation.count_law import NODES
from pricing.engines.approximation.march import Cell
from pricing.engines.problem import Holding
from pricing.engines.quadrature.grid import TimeGrid, lagrange_coefficients
from pricing.engines.quadrature.readout import Event


def _counts_all(role: Role, topology: Topology) -> bool:
    return bool(role.outstanding) and not role.tranche and len(role.firms) == len(topology.counts)


def _name_weights(role: Role, topology: Topology) -> Sequence[float] | None:
    """By firm, what the role loses once all its members have defaulted. None unless it is a sum over names."""
    if not role.outstanding:
        return None if role.member else [1.0]
    counts = [topology.counts[firm] for firm in role.firms]
    if tranche := role.tranche:
        sizes = [loss if tranche.counts_loss else loss + recovery for loss, recovery in role.weights]
        return np.multiply(sizes, counts).tolist() if tranche.is_whole else None
    drops = -np.diff(role.outstanding)
    return [drops[0] * count for count in counts] if np.ptp(drops) < 1e-13 and not role.weights else None


def can_be_read(holding: Holding, topology: Topology) -> bool:
    roles, claims = holding
    if claims.delays or claims.staggered_count:
        return False
    watched = {tuple(claim.alive) for claim in claims.payments} | {tuple(one.terms.roles) for one in claims.streams}
    return all(
        all(_counts_all(roles[role], topology) for role in together)
        or (len(together) == 1 and _name_weights(roles[together[0]], topology) is not None)
        for together in watched
    )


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
        tables, severities, weights, today = [], [], [], []
        for number, (trigger, alive) in enumerate(events):
            roles = [*filter(None, [trigger]), *[role for role, _ in alive]]
            if all(_counts_all(role, topology) for role in roles):
                self._on_count.append(number)
                table = np.reshape([role.outstanding for role, _ in alive], (-1, topology.size + 1)).prod(axis=0)
                tables.append(table * -np.diff(trigger.outstanding, append=0) if trigger else table)
                severities.append(np.multiply(topology.counts, trigger.severities if trigger else 0))
            else:
                self._on_names.append(number)
                weights.append(np.bincount(roles[0].firms, _name_weights(roles[0], topology), firms))
                today.append(roles[0].outstanding[0] if roles[0].outstanding else 1.0)
        by_level = np.reshape(tables, (-1, topology.size + 1))
        last_needed = np.flatnonzero(by_level.any(axis=0)).max(initial=0)
        self.levels = topology.size + 1 if weights else min(int(last_needed) + 2, topology.size + 1)
        self._tables = by_level[:, : self.levels]
        self._severities = np.reshape(severities, (-1, firms))
        self._weights = np.reshape(weights, (-1, firms))
        self._today = np.array(today)[:, None]

    def in_cell(self, cell: Cell) -> Array:
        """[events, nodes]. An event on names stands as its density, until `joined`."""
        curves = np.empty((len(self._is_density), NODES))
        scales = np.where(self._is_density[self._on_count], self._severities @ cell.rates, 1)
        curves[self._on_count] = (self._tables * scales) @ cell.laws.T
        if self._on_names:
            curves[self._on_names] = self._weights @ (cell.rates @ cell.laws.T)
        return curves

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
