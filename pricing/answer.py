"""Results, and the trees of figures from which they are made."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pricing.errors import Location, Notice, PricingError
from pricing.jackknife import standard_error

Figures = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Answer:
    """Figures by name, as the service returns them: `answer["swap_rate"]`."""

    figures: Figures
    engine: str
    warnings: Sequence[Notice] = ()
    standard_errors: Figures | None = None

    def __getitem__(self, name: str) -> Any:
        return self.figures[name]

    def to_dict(self) -> Figures:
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
    figures: Figures, simulated: bool, warnings: Sequence[Notice], location: Location, with_errors: bool = False
) -> Answer:
    """Simulated figures are arrays of an estimate and its replicates. `location` takes the blame for a NaN.

    `with_errors` gives an exact answer its standard errors too, which are 0.
    """
    errors = _errors(figures) if simulated or with_errors else None
    return Answer(_estimates(figures, location, ""), "simulation" if simulated else "exact", warnings, errors)


def _estimates(tree: Any, location: Location, name: str) -> Any:
    if type(tree) is dict:
        return {
            key: value if type(value) is float and value - value == 0 else _estimates(value, location, key)
            for key, value in tree.items()
        }
    if type(tree) is list:
        return [_estimates(value, location, name) for value in tree]
    if isinstance(tree, np.ndarray):
        tree = tree.flat[0] if np.isfinite(tree).all() else math.nan
    if not isinstance(tree, float):
        return tree
    if not math.isfinite(tree):
        raise PricingError(
            location,
            f"{name} has no finite value here, because nothing is left of the payments behind it; "
            "lower the intensities or rates, shorten the maturity or, in a simulation, raise method.paths",
        )
    return float(tree)


def _errors(tree: Any) -> Any:
    """The same shape without dates and names. A figure that no path affects has an error of 0."""
    if type(tree) is dict:
        return {
            key: _errors(value) for key, value in tree.items() if isinstance(value, dict | list | float | np.ndarray)
        }
    if type(tree) is list:
        return [_errors(value) for value in tree]
    return float(standard_error(tree)) if np.ndim(tree) else 0.0
