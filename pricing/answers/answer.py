"""Results, and the trees of figures from which they are made."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, TypeAlias

import numpy as np

from pricing.answers.accuracy import Accuracy
from pricing.answers.jackknife import standard_error
from pricing.common.arrays import Array
from pricing.common.display import as_html, as_text
from pricing.common.errors import Location, Notice, PricingError
from pricing.common.monitor import checkpoint


class Column:
    """A cell for each row of a book. In a tree of figures it stands for a leaf or a key that differs by row."""

    __slots__ = ("cells",)

    def __init__(self, cells: "Sequence[Figure]") -> None:
        self.cells = cells


# An array is a simulated figure with its replicates, or in a book an exact figure of each row.
Leaf: TypeAlias = float | str | date | Array | Column | None
Figure: TypeAlias = "Leaf | Sequence[Figure] | Mapping[str, Figure] | Mapping[str | Column, Figure]"
Figures: TypeAlias = dict[str, Figure]
# What callers get: plain numbers, dates, lists and dictionaries, which they index without a cast.
Plain: TypeAlias = dict[str, Any]


@dataclass(frozen=True, slots=True, repr=False)
class Answer(Mapping[str, Any]):
    """A mapping of figures by name, as the service returns them: `answer["swap_rate"]`."""

    figures: Plain
    engine: str
    warnings: Sequence[Notice] = ()
    standard_errors: Plain | None = None
    contracts: Sequence[object] = field(default=(), compare=False)  # of a book's rows, whose terms a table can show

    def __getitem__(self, name: str) -> Any:
        return self.figures[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.figures)

    def __len__(self) -> int:
        return len(self.figures)

    def __repr__(self) -> str:
        codes = [notice.code for notice in self.warnings]
        return as_text(type(self).__name__, {**self.figures, "engine": self.engine, "warnings": codes})

    def _repr_html_(self) -> str:
        return as_html(f"{type(self).__name__} ({self.engine})", {**self.figures, **dict(self.warnings)})

    def to_dict(self) -> Plain:
        whole = {**self.figures, "engine": self.engine, "warnings": as_dicts(self.warnings)}
        if self.standard_errors is not None:
            whole["standard_errors"] = self.standard_errors
        return whole


def as_dicts(warnings: Sequence[Notice]) -> list[dict[str, str]]:
    return [{"code": code, "message": message} for code, message in warnings]


class Job(ABC):
    """A request that has been checked and sized, but not yet worked on."""

    @abstractmethod
    def work(self, limit: float = math.inf) -> float:
        """An estimate of the seconds that one core needs, with cold caches. It may stop counting past `limit`."""

    @abstractmethod
    def _answer(self) -> Answer: ...

    def run(self) -> Answer:
        # Overflow is found in the figures, where it can be named.
        with np.errstate(all="ignore"):
            return self._answer()


def answer_from(
    figures: Figures, accuracy: Accuracy, warnings: Sequence[Notice], location: Location, with_errors: bool = False
) -> Answer:
    """Simulated figures are arrays of an estimate and its replicates. `location` takes the blame for a NaN.

    `with_errors` gives an exact answer its standard errors too, which are 0.
    """
    estimates = {name: _estimate(figure, location, name) for name, figure in figures.items()}
    errors = standard_errors(figures, accuracy) if accuracy.is_sampled or with_errors else None
    return Answer(estimates, accuracy.label, warnings, errors)


def _estimate(tree: Figure, location: Location, name: str) -> Figure:
    if type(tree) is float and math.isfinite(tree):
        return tree
    if isinstance(tree, np.ndarray):
        tree = tree.flat[0] if np.isfinite(tree).all() else math.nan
    if isinstance(tree, float):
        if math.isfinite(tree):
            return float(tree)
        raise PricingError(
            location,
            f"{name} has no finite value here, because nothing is left of the payments behind it; "
            "lower the intensities or rates, shorten the maturity or, in a simulation, raise method.paths",
        )
    if isinstance(tree, dict):
        checkpoint()
        return {key: _estimate(branch, location, key) for key, branch in tree.items()}
    return [_estimate(branch, location, name) for branch in tree] if isinstance(tree, list) else tree


def standard_errors(figures: Figures, accuracy: Accuracy) -> Figures:
    """The same shape without dates and names. A figure that no path affects has an error of 0."""

    def error(tree: Figure) -> Figure:
        if isinstance(tree, dict):
            checkpoint()
            return standard_errors(tree, accuracy)
        if isinstance(tree, list):
            return [error(branch) for branch in tree]
        has_replicates = accuracy.is_sampled and isinstance(tree, np.ndarray) and tree.ndim
        return float(standard_error(np.asarray(tree))) if has_replicates else 0.0

    return {key: error(tree) for key, tree in figures.items() if isinstance(tree, dict | list | float | np.ndarray)}
