"""Turns the legs of a batch into tables of results."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import cast

import numpy as np

from pricing.answers.answer import Column, Figure, Figures, as_dicts, standard_errors
from pricing.answers.jackknife import squeezed
from pricing.book.batch import BookBatch
from pricing.book.tables import Table, all_finite, with_columns
from pricing.book.totals import Totals
from pricing.book.trade_groups import Book, taken
from pricing.common.arrays import Array
from pricing.common.errors import Notice, PricingError
from pricing.common.monitor import checkpoint
from pricing.contracts.base import Sizes
from pricing.engines.batches import Legs
from pricing.valuation.extras import ExtraLegs, Extras
from pricing.valuation.finish import NO_CLOSE_OUT, finish, gains_by_default, own_notices
from pricing.valuation.risk import Pick
from pricing.valuation.valuer import amounts, check_possible, possible

NUMBERS_AT_ONCE, FIGURES_AT_ONCE = 2_000_000, 100_000  # to bound memory, and the time between checkpoints
NUMBERS_A_PERIOD = 5  # of a tape's row, for each move


class Report:
    def __init__(
        self, book: Book, totals: Totals, extras: Extras, batch: BookBatch, legs: Legs, extra_legs: ExtraLegs
    ) -> None:
        self._book = book
        self._totals = totals
        self._extras = extras
        self._batch = batch
        self._terms = batch.terms
        self._legs = np.moveaxis(squeezed(legs.values), 1, 0)
        self._notices = [*legs.notices, *extras.notices(self._terms)]
        self._extra_legs = extra_legs

    def are_readable(self) -> Array:
        """By row: whether the legs tell its own accurately. Only a tape's may not."""
        if not (tape := self._batch.tape) or self._batch.position.accuracy.is_sampled:
            return np.ones(len(self._batch.rows), dtype=bool)
        by_member = np.all([tape.are_readable(legs) for legs in (self._legs, *self._extra_legs.values())], axis=0)
        return np.asarray(by_member[self._batch.member_of])

    def tables(self, wanted: Array) -> Iterator[Table]:
        """Of the rows at these places."""
        position = self._batch.position
        numbers = len(self._legs) + sum(values[:, :, 0].size for values in self._extra_legs.values())
        if tape := self._batch.tape:
            numbers = int(numbers * max(NUMBERS_A_PERIOD * tape.most_periods / len(self._legs), 1))
        step = min(NUMBERS_AT_ONCE // numbers, FIGURES_AT_ONCE // (40 + self._extras.figure_count(position))) + 1
        for start in range(0, len(wanted), step):
            checkpoint()
            alone = places = wanted[start : start + step]
            # A simulated row's axis is taken by its replicates, and a row with a fault says so by itself.
            if len(places) > 1 and not position.accuracy.is_sampled:
                with suppress(PricingError):
                    table, alone = self._together(places)
                    yield from [table] if table else []
            for place in alone.tolist():
                yield from self._alone(place)

    def _figures(self, pick: Pick, sizes: Sizes) -> Figures:
        contract = self._batch.contract.reading(sizes)
        position = self._batch.position
        legs = possible(contract.own_legs(sizes, self._legs[:, pick]), position.accuracy)
        check_possible(contract, amounts(legs), position.accuracy)
        figures = contract.figures(sizes, amounts(legs), position.market.rates)
        if self._extras:
            figures |= self._extras.figures(
                self._terms._replace(contract=contract), self._extra_legs, pick, sizes, legs
            )
        return figures

    @cached_property
    def _failing_members(self) -> dict[str, Array]:
        """By scenario in which some row's seller or buyer defaults: whether that of each member does."""
        count = len(self._batch.contract.counterparties())
        if not count:
            return {}
        first = self._batch.contract.parties().index(self._batch.contract.counterparties()[0])
        parties = [member.parties[first : first + count] for member in self._batch.members]
        failing = {
            name: np.array([not firms.isdisjoint(names) for names in parties])
            for name, firms in self._extras.defaults.items()
        }
        return {name: members for name, members in failing.items() if members.any()}

    def _failures(self, places: Pick) -> dict[str, bool | Array]:
        return {name: members[self._batch.member_of[places]] for name, members in self._failing_members.items()}

    def _alone(self, place: int) -> Iterator[Table]:
        checkpoint()
        batch = self._batch
        row = int(self._batch.rows[place])
        sizes = {name: float(column[place]) for name, column in batch.sizes.items()}
        try:
            figures = self._figures(int(batch.member_of[place]), sizes)
            answer = finish(
                batch.contract, figures, batch.position, [*batch.warnings[place], *self._notices], self._failures(place)
            )
        except PricingError as error:
            self._book.refuse([row], error, batch.network_group.has_own_links)
            return
        self._totals.add(batch.contract.total(sizes, figures), figures, batch.network_group.has_own_links, [row])
        self._totals.count_warnings(answer.warnings, 1)
        yield Table([row], {"id": self._book.ids[row], **answer.to_dict()})

    def _together(self, places: Array) -> tuple[Table | None, Array]:
        """The rows whose figures are all finite, and the places of the others."""
        batch = self._batch
        position = self._batch.position
        sizes = {name: column[places] for name, column in batch.sizes.items()}
        figures = self._figures(batch.member_of[places], sizes)
        if not (finite := all_finite(figures, len(places))).all():
            table, others = self._together(places[finite]) if finite.sum() > 1 else (None, places[finite])
            return table, np.append(places[~finite], others)
        rows = batch.rows[places].tolist()
        self._totals.add(batch.contract.total(sizes, figures), figures, batch.network_group.has_own_links, rows)
        whole: Figures = {"id": Column(taken(self._book.ids, rows)), **cast(Figures, with_columns(figures))}
        whole.update(engine=position.accuracy.label, warnings=self._warnings(places, figures))
        if position.reports_errors:
            whole["standard_errors"] = standard_errors(figures, position.accuracy)
        return Table(rows, whole), places[:0]

    def _warnings(self, places: Array, figures: Figures) -> Figure:
        contract = self._batch.contract
        position = self._batch.position
        by_row: Sequence[tuple[Notice, ...]] = taken(self._batch.warnings, places.tolist())
        if self._extras and contract.counterparties():
            gains = gains_by_default(contract, position, figures, self._failures(places)).tolist()
            by_row = [
                (*row_notices, NO_CLOSE_OUT) if gain else row_notices
                for row_notices, gain in zip(by_row, gains, strict=True)
            ]
        first = own_notices(contract, position)
        listed = {}
        for row_notices, rows in Counter(by_row).items():
            notices = list(dict.fromkeys([*first, *row_notices, *self._notices]))
            self._totals.count_warnings(notices, rows)
            listed[row_notices] = as_dicts(notices)
        return listed[by_row[0]] if len(listed) == 1 else Column([listed[row_notices] for row_notices in by_row])
