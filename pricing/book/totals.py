"""Adds up the rows of a book. Simulated rows add with their replicates, so the totals get standard errors too."""

from collections import Counter
from collections.abc import Collection, Sequence
from functools import partial
from typing import cast

import numpy as np

from pricing.answers.answer import Column, Figure, Figures
from pricing.book.tables import rows_of, with_columns
from pricing.common.errors import Notice
from pricing.contracts.base import Amount
from pricing.valuation.extras import Extra

ADDED = "counterparty_adjustment", "risk", "scenarios"


class Totals:
    def __init__(self, include: Collection[Extra], scenarios: Sequence[str]) -> None:
        self.figures: Figures = {"value": 0.0}
        self._first_warnings: dict[str, Notice] = {}
        self._warned = Counter[str]()
        if "counterparty" in include:
            self.figures["counterparty_adjustment"] = 0.0
        if scenarios:
            self.figures["scenarios"] = dict.fromkeys(scenarios, 0.0)

    def add(self, value: Amount, figures: Figures, has_own_links: bool, rows: int = 1) -> None:
        """One row, or so many as columns. `value` is what the contract says that it adds."""
        part = {"value": value, **{name: figures[name] for name in ADDED if name in figures}}
        if has_own_links and isinstance(risk := part.get("risk"), dict):
            part["risk"] = risk | {"contagion01": []}
        _added(self.figures, part if rows == 1 else _summed(part, rows))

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
            _added(total, dict(zip(map(str, numbers), by_name, strict=True)))
        else:
            _added(total, {key: _summed(branch, rows)})
    return total


def _added(total: Figure, part: Figure) -> Figure:
    """`part` added to `total`, whose dictionaries change in place. The two never come to share a container."""
    if isinstance(part, dict):
        sums = total if isinstance(total, dict) else {}
        for key, branch in part.items():
            sums[key] = _added(sums.get(key), branch)
        return sums
    if isinstance(part, list):
        so_far = total if isinstance(total, list) else []
        return (
            [one + other for one, other in zip(so_far, part, strict=True)] if so_far and part else [*(so_far or part)]
        )
    return part if total is None else cast(Amount, total) + cast(Amount, part)
