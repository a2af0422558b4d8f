"""Single names in a *crowd*: many names whose defaults infect them strongly, as an index's do under its bands.

A name's value then hangs more on the crowd's count of defaults k than on its own spread. The count moves as a pool's
does, at Λ(t, k, z). The name itself defaults at λ(t, k, z), with the links of k defaults on and the crowd's factor z in
place of its own. Its mean gain U solves

    −∂U/∂t = L·U + Λ·(U(k + 1) − U(k)) + λ·(gain − U).
"""

from collections.abc import Sequence

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.engines.chain.radau import BirthStep, radau_rule
from pricing.engines.later_values.decomposition import Cover
from pricing.engines.later_values.models import Feature, History, Lookup, OnSingleNames, Step, empty_table, saturated
from pricing.engines.later_values.outlook import Outlook, OwnIntensities
from pricing.engines.later_values.pools import PoolIntensity

GAP, OWN_DEFAULT = Feature("crowds: a name's intensity beyond the model's", 0.5), Feature("crowds: its default", 0)
CROWD_GAP, ANOTHER = Feature("crowds: the count's rate beyond the model's", 0.5), Feature("crowds: another default", 0)
LAST_COUNT = 48  # a strong contagion has by then decided all, and the defect takes what is left
COARSENESS = 3  # of the grid in z, over a name's own. The table has an axis more, and the checks find what it lacks
STAGES = 2  # of Radau's method; few, as the checks correct what these tables miss


class InCrowd(OnSingleNames):
    def __init__(self, crowd: Sequence[int], covers: Sequence[Cover], columns: Array, own: OwnIntensities) -> None:
        super().__init__(covers, columns, own)
        self._crowd = np.array(crowd)
        self._last_count = min(len(crowd), LAST_COUNT)
        self._count = PoolIntensity(self._crowd, self._last_count, self._ends.max(), own, COARSENESS)
        self._own = own
        self._is_in_crowd = np.isin(self._members, self._crowd)[:, None]
        spreads = self._count.spread_grid
        points = spreads.points[:, None] if spreads else None
        counts = np.arange(self._last_count + 1)
        carried = np.zeros((len(self._members), len(spreads.points) if spreads else 1, len(counts)))
        self._table = empty_table(self._last + 1, len(self._members), len(counts), carried.shape[1])
        for cell in reversed(range(self._last)):
            checkpoint()
            width = self._grid[cell + 1] - self._grid[cell]
            half_step = spreads.transition(width / 2) if spreads else np.eye(1)
            multiplier = (self._count.multiplier(points, cell) + self._count.multiplier(points, cell + 1)) / 2
            rates = np.broadcast_to(self._count.rates(cell, cell + 1, counts, multiplier), carried.shape)
            still, level = self._parts(cell, cell + 1)
            intensities = np.maximum(still[:, None] + level[..., None] * multiplier, 0)
            late = half_step @ carried
            slopes = rates * np.diff(late, append=0) + intensities * (
                self.flows.stakes(cell, cell + 1)[..., None] - late
            )
            step = BirthStep(radau_rule(STAGES), rates, width, killing=intensities)
            carried = half_step @ (late + step.changes(slopes, backward=True)[-1])
            self._table[cell] = carried.swapaxes(1, 2)

    def _parts(self, start: int, end: int) -> tuple[Array, Array]:
        """Of λ between two places: what does not move with z, [columns, counts], and the level of the rest."""
        own = self._own
        widths = np.diff(self._grid[start : end + 1])
        still, bases, levels = (
            (widths @ part[start:end, self._members])[:, None] / widths.sum()
            for part in (own.without_links, own.law.hazards, own.law.levels)
        )
        added, multiples = self._count.links[:, self._members]
        return still + added + bases * multiples, levels

    def _counts(self, is_alive: Array) -> Array:
        return np.asarray(np.minimum((~is_alive[self._crowd]).sum(axis=0), self._last_count))

    def _at(self, table: Array, counts: Array, factors: Array | None, rows: Array) -> Array:
        return Lookup(self._count.spread_grid, factors, rows * (self._last_count + 1) + counts)(table)

    def _now_and_after(self, table: Array, counts: Array, factors: Array | None, rows: Array) -> Array:
        """[2, columns, paths]: at these counts, and after one more default."""
        return self._at(table, np.minimum([[counts], [counts + 1]], self._last_count), factors, rows)

    def gains(self, place: int, is_alive: Array, factors: Array | None) -> Array:
        table = self._table[min(place, self._last)]
        return self.read(self._at(table, self._counts(is_alive), self._count.factors(factors), self._rows), is_alive)

    def _gaps(self, span: tuple[int, int], counts: Array, multiplier: Array | float, intensities: Array) -> list[Array]:
        """Each [columns, paths]: beyond the model, each name's own intensity, and that of the others in the crowd.

        `intensities` are the true ones, and 0 for the members that are gone.
        """
        still, level = self._parts(*span)
        own = intensities[self._members]
        of_others = intensities[self._crowd].sum(axis=0) - own * self._is_in_crowd
        modelled = np.maximum(still[:, counts] + level * multiplier, 0)
        return [own - modelled, of_others - self._count.rates(*span, counts, multiplier)]

    def features(self, history: History, outlook: Outlook) -> dict[Feature, Array]:
        place, is_alive = history.places[-1], history.survivors[-1]
        if place >= self._last:
            return {}
        counts = self._counts(is_alive)
        factors = self._count.factors(history.factors)
        gains, after = self._now_and_after(self._table[place], counts, factors, self._rows)
        multiplier = self._count.multiplier(factors, place)
        own_gaps, crowd_gaps = self._gaps((place, place + 1), counts, multiplier, outlook.intensities)
        years = self.years_left(place)
        at_default = self.read(self.flows.stakes(place, place) - gains, is_alive)
        at_another = self.read(after - gains, is_alive)
        # A gap lasts until the next default or so, which changes the state.
        lasting = 1 / (1 / years + self._count.rates(place, place + 1, counts, multiplier) / (1 + counts))
        return {
            GAP: (at_default * saturated(own_gaps, years) * years).sum(axis=0),
            OWN_DEFAULT: (at_default * years).sum(axis=0),
            CROWD_GAP: (at_another * crowd_gaps * lasting).sum(axis=0),
            ANOTHER: at_another.sum(axis=0),
        }

    def defects(self, step: Step) -> Array:
        assert step.intensities is not None, "a crowd is never modelled exactly"
        counts = self._counts(step.is_alive)
        factors = self._count.factors(step.factors)
        gains, after = self._now_and_after(self._table, counts, factors, self._rows_at(step.places))
        multiplier = self._count.multiplier(factors, step.drawn_at)
        own_gaps, crowd_gaps = self._gaps((step.start, step.end), counts, multiplier, step.intensities * step.is_alive)
        jumps = own_gaps * (self.flows.stakes_in(step.cells) - gains) + crowd_gaps * (after - gains)
        from_rates = self._from_rates(step, self.read(gains, step.is_alive), step.is_alive)
        return np.asarray(self.read(jumps, step.is_alive) * step.deflated_years + from_rates)
