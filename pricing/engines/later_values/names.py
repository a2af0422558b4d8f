"""Single names, each by itself. The mean gain U of a living name solves the backward equation

    −∂U/∂t = L·U + λ(t, x)·(gain − U),

where L is the generator of its spread factor x. Each cell is half a step of default, a step of L and half a step of
default again (Strang 1968). The spreads' levels were fitted on the same steps, so U today meets today's curve. The same
pass gives the slope of U in an intensity that is added for good.
"""

from collections.abc import Sequence

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.engines.later_values.decomposition import Cover
from pricing.engines.later_values.models import Feature, History, Lookup, OnSingleNames, Step, empty_table, saturated
from pricing.engines.later_values.outlook import Outlook, OwnIntensities

GAP, GAP_SQUARED = Feature("names: the intensity beyond their own", 1), Feature("names: the same, squared", 0)
LINKS_TO_COME, SLOPE = Feature("names: links to come", 1), Feature("names: the slope alone", 0)


class Names(OnSingleNames):
    def __init__(self, covers: Sequence[Cover], columns: Array, own: OwnIntensities, with_slopes: bool) -> None:
        super().__init__(covers, columns, own)
        grid = self._grid
        self._spread_grid = own.spread_grid
        self._tables = empty_table(1 + with_slopes, self._last + 1, len(self._members), own.points)
        carried = np.zeros(self._tables[:, 0].shape)  # U, and its slope
        for cell, early, transition, late in own.backward(self._members, self._last):
            checkpoint()
            gains = self.flows.stakes(cell, cell + 1)
            half = (grid[cell + 1] - grid[cell]) / 2
            carried = _after_half_a_step(
                _after_half_a_step(carried, gains, late, half) @ transition.T, gains, early, half
            )
            self._tables[:, cell] = carried

    def _at(self, table: Array, factors: Array | None, rows: Array) -> Array:
        return Lookup(self._spread_grid, None if factors is None else factors[self._members], rows)(table)

    def gains(self, place: int, is_alive: Array, factors: Array | None) -> Array:
        return self.read(self._at(self._tables[0, min(place, self._last)], factors, self._rows), is_alive)

    def features(self, history: History, outlook: Outlook) -> dict[Feature, Array]:
        place = history.places[-1]
        years = self.years_left(place)
        slopes = self._at(self._tables[1, min(place, self._last)], history.factors, self._rows)
        slopes = self.read(slopes, history.survivors[-1])
        gaps = saturated(outlook.gaps[self._members], years)
        spared = 1 - gaps * years  # the chance that the gap alone brings no default
        to_come = saturated(outlook.to_come[self._members] * (years / outlook.years_left), years)
        by_name = {GAP: gaps, GAP_SQUARED: gaps * (1 - spared), LINKS_TO_COME: to_come * spared, SLOPE: spared}
        return {feature: np.einsum("cp,cp->p", slopes, one) for feature, one in by_name.items()}

    def defects(self, step: Step) -> Array:
        gains = self._at(self._tables[0], step.factors, self._rows_at(step.places))
        survival = step.survival[self._members]
        from_rates = self._from_rates(step, gains * survival, step.survival)
        if step.gaps is None:
            return np.asarray(from_rates)
        jumps = self.flows.stakes_in(step.cells) - gains
        return np.asarray(step.gaps[self._members] * survival * jumps * step.deflated_years + from_rates)


def _after_half_a_step(carried: Array, gains: Array, survival: Array, years: float) -> Array:
    """[U and perhaps its slope, columns, points of x], half a cell back."""
    before: Array = carried * survival
    before[0] += gains * (1 - survival)
    before[1:] += years * survival * (gains - carried[0])
    return before
