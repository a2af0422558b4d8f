"""Adds up the rows of a book. Simulated rows add with their replicates, so the totals get standard errors too."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from operator import itemgetter
from typing import cast

import numpy as np

from pricing.answers.answer import Column, Figure, Figures
from pricing.book.tables import rows_of, with_columns
from pricing.common.arrays import Array
from pricing.common.errors import Notice
from pricing.common.monitor import checkpoint
from pricing.contracts.base import Amount

ADDED = "counterparty_adjustment", "risk", "scenarios"


NO_LABEL = "(none)"


def trades_left_out(failed: int, count: int) -> list[Notice]:
    message = f"{failed} of {count} trades could not be priced, and the totals leave them out."
    return [Notice("trades_left_out", message)] if failed else []


class _Groups:
    """The totals of the rows that share each label."""

    def __init__(self, labels: Sequence[str | None], empty: Figures) -> None:
        numbers: dict[str, int] = {}
        self._codes = np.array([numbers.setdefault(label or NO_LABEL, len(numbers)) for label in labels], dtype=np.intp)
        self._labels = list(numbers)
        self._sums = [cast(Figures, add_into({}, empty)) for _ in numbers]
        self._columns: Figures = {}  # what tables have added, with an entry for each label in every figure

    def add(self, part: Figures, rows: Sequence[int]) -> None:
        codes = self._codes[rows]
        if len(rows) == 1:
            add_into(self._sums[codes[0]], part)
            return
        add_into(self._columns, self._by_label({name: tree for name, tree in part.items() if name != "risk"}, codes))
        for code in np.unique(codes).tolist() if "risk" in part else ():  # its keys differ by row
            checkpoint()
            places = np.flatnonzero(codes == code)
            add_into(self._sums[code], {"risk": _summed(_taken(part["risk"], places), len(places))})

    def _by_label(self, tree: Figure, codes: Array) -> Figure:
        if isinstance(tree, dict):
            return {name: self._by_label(branch, codes) for name, branch in tree.items()}
        return np.bincount(codes, np.broadcast_to(cast(Amount, tree), codes.shape), len(self._labels))

    def figures(self, failed: Collection[int]) -> Figures:
        count = len(self._labels)
        left_out = np.bincount(self._codes[list(failed)], minlength=count)
        counts = {"priced": np.bincount(self._codes, minlength=count) - left_out, "left_out": left_out}
        by_label = rows_of(with_columns(self._columns | counts), count)
        return dict(sorted(zip(self._labels, map(add_into, self._sums, by_label), strict=True), key=itemgetter(0)))


class Totals:
    def __init__(
        self, include: Collection[str], scenarios: Sequence[str], labels: Mapping[str, Sequence[str | None]]
    ) -> None:
        """`labels` has each row's, for each way in which the rows are grouped."""
        self.figures: Figures = {"value": 0.0}
        self._first_warnings: dict[str, Notice] = {}
        self._warned = Counter[str]()
        if "counterparty" in include:
            self.figures["counterparty_adjustment"] = 0.0
        if "cva" in include:
            self.figures |= {"cva": 0.0, "dva": 0.0}
        if scenarios:
            self.figures["scenarios"] = dict.fromkeys(scenarios, 0.0)
        # A netting set's figures belong to no one reference.
        of_rows = {name: figure for name, figure in self.figures.items() if name not in ("cva", "dva")}
        self._groups = {
            by: _Groups(own, self.figures if by == "counterparty" else of_rows) for by, own in labels.items()
        }

    def add(self, value: Amount, figures: Figures, has_own_links: bool, rows: Sequence[int]) -> None:
        """One row, or several as columns. `value` is what the contract says that it adds."""
        part = {"value": value, **{name: figures[name] for name in ADDED if name in figures}}
        if has_own_links and isinstance(risk := part.get("risk"), dict):
            part["risk"] = risk | {"contagion01": []}
        add_into(self.figures, part if len(rows) == 1 else _summed(part, len(rows)))
        for groups in self._groups.values():
            groups.add(part, rows)

    def add_netting_set(self, figures: Figures, row: int) -> None:
        """`row` is any of its rows."""
        part: Figures = {name: figures[name] for name in ("cva", "dva", "scenarios") if name in figures}
        add_into(self.figures, part)
        if groups := self._groups.get("counterparty"):
            groups.add(part, [row])

    def summary(self, count: int, failed: Collection[int]) -> Figures:
        """Once, after all of so many rows."""
        figures: Figures = {"totals": self.figures | {"priced": count - len(failed), "left_out": len(failed)}}
        groups: Figures = {by: own.figures(failed) for by, own in self._groups.items()}
        return figures | {"groups": groups} if groups else figures

    def count_warnings(self, notices: Sequence[Notice], rows: int) -> None:
        for code, notice in {notice.code: notice for notice in notices}.items():
            self._first_warnings.setdefault(code, notice)
            self._warned[code] += rows

    @property
    def warnings(self) -> list[Notice]:
        """One of each kind that the rows have, as a doubt about a row is one about the totals too."""
        return [
            Notice(code, f"On {self._warned[code]:,} of the trades, such as: {message}")
            for code, message in self._first_warnings.values()
        ]


def _taken(tree: Figure, places: Array) -> Figure:
    """Some rows of a table."""
    if isinstance(tree, Column):
        return Column([tree.cells[place] for place in places.tolist()])
    if isinstance(tree, dict):
        return {cast("str | Column", _taken(key, places)): _taken(branch, places) for key, branch in tree.items()}
    if isinstance(tree, list):
        return [_taken(branch, places) for branch in tree]
    return tree[places] if isinstance(tree, np.ndarray) else tree


def _summed(tree: Figure, rows: int) -> Figure:
    """Over the rows of a table. Where a key is a column, each name in it gets the sum over its own rows."""
    if isinstance(tree, list):
        return [_summed(branch, rows) for branch in tree]
    if not isinstance(tree, dict):
        return float(tree.sum()) if isinstance(tree, np.ndarray) else cast(float, tree) * rows
    total: Figures = {}
    for key, branch in tree.items():
        if isinstance(key, Column):
            numbers: dict[Figure, int] = {}
            codes = np.array([numbers.setdefault(name, len(numbers)) for name in key.cells])
            by_name = rows_of(with_columns(branch, partial(np.bincount, codes)), len(numbers))
            add_into(total, dict(zip(map(str, numbers), by_name, strict=True)))
        else:
            add_into(total, {key: _summed(branch, rows)})
    return total


def add_into(total: Figure, part: Figure) -> Figure:
    """`part` added to `total`, whose dictionaries change in place. The two never come to share a container."""
    if isinstance(part, dict):
        sums = total if isinstance(total, dict) else {}
        for key, branch in part.items():
            sums[key] = add_into(sums.get(key), branch)
        return sums
    if isinstance(part, list):
        so_far = total if isinstance(total, list) else []
        return (
            [one + other for one, other in zip(so_far, part, strict=True)] if so_far and part else [*(so_far or part)]
        )
    return part if total is None else cast(Amount, total) + cast(Amount, part)
