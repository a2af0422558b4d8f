"""What the simpler models of some members share: what they are told of a path, and what they answer.

Each solves for its own value W exactly. By Dynkin's formula, the true value is then W plus the mean of its *defect*
along the rest of a path (Henderson and Glynn 2002):

    V(t) = M(t)·W(t) + E_t[∫ M·Σ_i (λ_i − λ_i of the model)·(gain + ΔW at i's default) ds + ∫ W dM]

M is the rate's deflator. A model that leaves out the spreads' correlation has a term for that too. The defect is small
where the model is close, and it has none of the noise of the protection that is paid.

A *place* is an index into the one fine grid on which the tables are solved.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.errors import LimitError
from pricing.credit.spread_grid import SpreadGrid
from pricing.engines.later_values.cash_flows import CashFlows
from pricing.engines.later_values.decomposition import Cover
from pricing.engines.later_values.outlook import Outlook, OwnIntensities

MOST_NUMBERS = 100_000_000  # of one table
MOST_DOUBLES = 2_000_000  # a larger one has single precision, which is still far finer than any standard error


class Feature(NamedTuple):
    """Something that a path knows, and that predicts the defect's mean. Those of one name add up over the models."""

    name: str
    prior: float  # its coefficient, to first order


class History(NamedTuple):
    """Who lives at each of some places, from a node to the end of any wait. Two equal places span a party's default."""

    places: Sequence[int]
    survivors: Sequence[Array]  # each [members, paths]
    factors: Array | None  # x at the last of them, [members, paths]


class Step(NamedTuple):
    """One cell of some paths. Each path is looked at once in it, at a random time, so a sum of these has no bias.

    Tables and stakes are read on the fine grid, as they can bend far across a path's cell.
    """

    start: int
    end: int
    cells: Array  # [paths]: the fine cell that has that time
    places: Array  # [paths]: the place nearest to it
    drawn_at: Array  # [paths]: the nearer of the start and the end
    factors: Array | None  # x there, [members, paths]
    is_alive: Array  # [members, paths]
    survival: Array  # the same; or for a member that infects nobody, the chance of that, which has less noise
    intensities: Array | None  # λ per year, as if the member lived. None if no model can be off
    gaps: Array | None  # λ less the member's own, as in `OwnIntensities`
    deflated_years: Array  # [paths]: ∫ M ds
    deflator_changes: Array | None  # [paths]: ∫ dM, if the rate is random


class Lookup:
    """Reads a table where each path stands in the spread factor."""

    def __init__(self, spread_grid: SpreadGrid | None, factors: Array | None, rows: Array) -> None:
        """`rows` numbers the table's leading axes as one, and broadcasts against the `factors`."""
        self._places = rows
        self._weights: Sequence[Array] = ()
        if spread_grid and factors is not None:
            middle, self._weights = spread_grid.stencil(factors)
            self._places = middle + (rows * len(spread_grid.points) - 1)

    def __call__(self, table: Array, has_last_axis: bool = False) -> Array:
        """From [..., points of x], or with a further axis, which then ends the result too."""
        flat = table.reshape(-1, table.shape[-1]) if has_last_axis else table.ravel()
        if not self._weights:
            return np.asarray(flat.take(self._places, axis=0), dtype=float)
        below, middle, above = (one[..., None] if has_last_axis else one for one in self._weights)
        total: Array = flat.take(self._places, axis=0) * below
        total += flat[1:].take(self._places, axis=0) * middle
        total += flat[2:].take(self._places, axis=0) * above
        return total


def empty_table(*shape: int) -> Array:
    if np.prod(shape) > MOST_NUMBERS:
        message = "the later values of so many trades at so many times are over the limit of memory"
        raise LimitError(("trades",), f"{message}; give fewer times, or merge trades that differ only in their size")
    return np.zeros(shape, np.float32 if np.prod(shape) > MOST_DOUBLES else np.float64)


def saturated(intensities: Array, years: Array | float) -> Array:
    """The chance of a default within some years, per year. A higher intensity also shortens the time that it acts."""
    result: Array = -np.expm1(np.minimum(intensities * -years, 1)) / years
    return result


class Model(ABC):
    """Values are [columns, paths], discounted to today on today's curve."""

    flows: CashFlows

    @abstractmethod
    def read(self, by_count: Array, is_alive: Array) -> Array:
        """From [columns, counts of defaults], at each path's count."""

    @abstractmethod
    def gains(self, place: int, is_alive: Array, factors: Array | None) -> Array:
        """The mean of what later defaults gain."""

    @abstractmethod
    def features(self, history: History, outlook: Outlook) -> dict[Feature, Array]:
        """Each is [paths]."""

    @abstractmethod
    def defects(self, step: Step) -> Array: ...

    @abstractmethod
    def years_left(self, place: int) -> Array:
        """[columns, 1]."""

    def values(self, history: History) -> Array:
        """Of all that is paid after the first place, given what is known at the last."""
        places, survivors, factors = history
        total = self.gains(places[-1], survivors[-1], factors)
        total += self.read(self.flows.coupons[places[0]], survivors[0])
        for (start, end), (before, after) in zip(pairwise(places), pairwise(survivors), strict=True):
            stakes = self.flows.stakes(start, end)
            total += self.read(stakes, before) - self.read(stakes, after)
        return total

    def _from_rates(self, step: Step, gains: Array, survival: Array) -> Array | float:
        """∫ W dM."""
        if step.deflator_changes is None:
            return 0.0
        coupons = self.read(self.flows.mean_coupons(step.start, step.end), survival)
        result: Array = (gains + coupons) * step.deflator_changes
        return result


class OnSingleNames(Model):
    """Each column is on one member, and ends at its default."""

    def __init__(self, covers: Sequence[Cover], columns: Array, own: OwnIntensities) -> None:
        self._grid = own.law.grid
        self.flows = CashFlows(covers, columns, 1, own.rates)
        self._members = np.zeros(columns.max() + 1, dtype=np.intp)
        self._members[columns] = [cover.members[0] for cover in covers]
        self._rows = np.arange(len(self._members))[:, None]
        self._ends = np.zeros(len(self._members))
        np.maximum.at(self._ends, columns, [cover.claims.credit_horizon for cover in covers])
        self._last = own.place_after(self._ends.max())

    def read(self, by_count: Array, is_alive: Array) -> Array:
        return np.asarray(by_count * is_alive[self._members])

    def _rows_at(self, places: Array) -> Array:
        """[columns, paths], in a table that starts [places, columns]."""
        return np.asarray(self._rows + len(self._rows) * np.minimum(places, self._last))

    def years_left(self, place: int) -> Array:
        return np.asarray(np.maximum(self._ends - self._grid[place], 1e-6)[:, None])
