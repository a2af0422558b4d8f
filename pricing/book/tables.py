"""Results as tables: trees of figures in which a `Column` stands wherever the rows differ."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np

from pricing.answers.answer import Column, Figure, Figures
from pricing.common.arrays import Array


class Table(NamedTuple):
    """The results of some rows of a book. With one row it holds no column, and `figures` is that row."""

    rows: Sequence[int]
    figures: Figures

    def as_rows(self) -> list[Figure]:
        return [self.figures] if len(self.rows) == 1 else list(rows_of(self.figures, len(self.rows)))


def with_columns(tree: Figure, column: Callable[[Array], Array] = np.asarray) -> Figure:
    """The tree with each array turned into a column."""
    if isinstance(tree, np.ndarray):
        return Column(column(tree).tolist())
    if isinstance(tree, dict):
        return {key: with_columns(branch, column) for key, branch in tree.items()}
    return [with_columns(branch, column) for branch in tree] if isinstance(tree, list) else tree


def rows_of(tree: Figure, count: int) -> Iterator[Figure]:
    if isinstance(tree, Column):
        return iter(tree.cells)
    if not isinstance(tree, dict | list):
        return repeat(tree, count)
    branches = [rows_of(branch, count) for branch in (tree.values() if isinstance(tree, dict) else tree)]
    cells = zip(*branches, strict=True) if branches else repeat((), count)
    if isinstance(tree, list):
        return map(list, cells)
    keys = zip(*[rows_of(key, count) for key in tree], strict=True) if tree else repeat((), count)
    return (dict(zip(names, row, strict=True)) for names, row in zip(keys, cells, strict=True))


def all_finite(tree: Figure, count: int) -> Array:
    """For each row, whether every figure is finite."""
    is_finite = np.ones(count, dtype=bool)
    pending = [tree]
    while pending:
        if isinstance(branch := pending.pop(), dict | list):
            pending += branch.values() if isinstance(branch, dict) else branch
        elif isinstance(branch, np.ndarray) or (isinstance(branch, float) and not math.isfinite(branch)):
            is_finite &= np.isfinite(branch)
    return is_finite
