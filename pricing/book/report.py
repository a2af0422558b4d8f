"""Turns the legs of a batch into tables of results."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import cast

import numpy as np

from pricing.answers.answer import Column, Figure, Figures, as_dicts, standard_errors
from pricing.book.batch import Batch
from pricing.book.lots import Book, taken
from pricing.book.tables import Table, all_finite, with_columns
from pricing.book.totals import Totals
from pricing.common.arrays import Array
from pricing.common.errors import Notice, PricingError
from pricing.common.monitor import checkpoint
from pricing.contracts.base import Sizes
from pricing.engines.batches import Legs
from pricing.valuation.extras import Extras, Found
from pricing.valuation.finish import NO_CLOSE_OUT, finish, gains_by_default, own_notices
from pricing.valuation.risk import Pick
from pricing.valuation.valuer import amounts, impossible_figure, possible

NUMBERS_AT_ONCE, FIGURES_AT_ONCE = 2_000_000, 100_000


class Report:
    def __init__(self, book: Book, totals: Totals, extras: Extras, batch: Batch, legs: Legs, found: Found) -> None:
        self._book, self._totals, self._extras, self._batch, self._subject = book, totals, extras, batch, batch.subject
        self._legs, self._notices, self._found = np.moveaxis(legs.values, 1, 0), legs.notices, found

    def tables(self) -> Iterator[Table]:
        batch, position = self._batch, self._batch.position
        numbers = len(self._legs) + sum(values[:, :, 0].size for values in self._found.values())
        step = min(NUMBERS_AT_ONCE // numbers, FIGURES_AT_ONCE // (40 + self._extras.figure_count(position))) + 1
        for start in range(0, len(batch.rows), step):
            checkpoint()
            alone = places = np.arange(start, min(start + step, len(batch.rows)))
            # A simulated row's axis is taken by its replicates, and a row with a fault says so by itself.
            if len(places) > 1 and not position.engine.simulates:
                with suppress(PricingError):
                    table, alone = self._together(places)
                    yield from [table] if table else []
            for place in alone.tolist():
                yield from self._alone(place)

    def _figures(self, pick: Pick, sizes: Sizes) -> Figures:
        contract, position = self._batch.contract, self._batch.position
        simulated = position.engine.simulates
        legs = possible(contract.own_legs(sizes, self._legs[:, pick]), simulated)
        if not simulated and not contract.is_possible(amounts(legs)):
            raise impossible_figure()
        figures = contract.figures(sizes, amounts(legs), position.market.rates)
        return (
            figures | self._extras.figures(self._subject, self._found, pick, sizes, legs) if self._extras else figures
        )

    @cached_property
    def _failing_sites(self) -> dict[str, Array]:
        """By scenario in which some row's seller or buyer defaults: whether that of each site does."""
        count = len(self._batch.contract.counterparties())
        if not count:
            return {}
        first = self._batch.contract.parties().index(self._batch.contract.counterparties()[0])
        parties = [site.parties[first : first + count] for site in self._batch.sites]
        failing = {
            name: np.array([not firms.isdisjoint(own) for own in parties])
            for name, firms in self._extras.defaults.items()
        }
        return {name: sites for name, sites in failing.items() if sites.any()}

    def _failures(self, places: Pick) -> dict[str, bool | Array]:
        return {name: sites[self._batch.site_of[places]] for name, sites in self._failing_sites.items()}

    def _alone(self, place: int) -> Iterator[Table]:
        checkpoint()
        batch, row = self._batch, int(self._batch.rows[place])
        sizes = {name: float(column[place]) for name, column in batch.sizes.items()}
        try:
            figures = self._figures(int(batch.site_of[place]), sizes)
            answer = finish(
                batch.contract, figures, batch.position, [*batch.warnings[place], *self._notices], self._failures(place)
            )
        except PricingError as error:
            self._book.refuse([row], error, batch.cohort.has_own_links)
            return
        self._totals.add(figures, sizes, batch.cohort.has_own_links)
        self._totals.count_warnings(answer.warnings, 1)
        yield Table([row], {"id": self._book.ids[row], **answer.to_dict()})

    def _together(self, places: Array) -> tuple[Table | None, Array]:
        """The rows whose figures are all finite, and the places of the others."""
        batch, position = self._batch, self._batch.position
        sizes = {name: column[places] for name, column in batch.sizes.items()}
        figures = self._figures(batch.site_of[places], sizes)
        if not (finite := all_finite(figures, len(places))).all():
            table, others = self._together(places[finite]) if finite.sum() > 1 else (None, places[finite])
            return table, np.append(places[~finite], others)
        self._totals.add(figures, sizes, batch.cohort.has_own_links, len(places))
        rows = batch.rows[places].tolist()
        whole: Figures = {"id": Column(taken(self._book.ids, rows)), **cast(Figures, with_columns(figures))}
        whole.update(engine="exact", warnings=self._warnings(places, figures))
        if position.reports_errors:
            whole["standard_errors"] = standard_errors(figures, simulated=False)
        return Table(rows, whole), places[:0]

    def _warnings(self, places: Array, figures: Figures) -> Figure:
        contract, position = self._batch.contract, self._batch.position
        found: Sequence[tuple[Notice, ...]] = taken(self._batch.warnings, places.tolist())
        if self._extras and contract.counterparties():
            gains = gains_by_default(contract, position, figures, self._failures(places)).tolist()
            found = [(*own, NO_CLOSE_OUT) if gain else own for own, gain in zip(found, gains, strict=True)]
        first = own_notices(contract, position)
        listed = {}
        for own, rows in Counter(found).items():
            notices = list(dict.fromkeys([*first, *own]))
            self._totals.count_warnings(notices, rows)
            listed[own] = as_dicts(notices)
        return listed[found[0]] if len(listed) == 1 else Column([listed[own] for own in found])
