"""What every engine provides, and what some do."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple, Protocol, runtime_checkable

from pricing.answers.accuracy import Accuracy
from pricing.common.arrays import Array
from pricing.common.errors import Notice
from pricing.engines.problem import Problem


class Cost(NamedTuple):
    """Seconds of one core, with cold caches."""

    prepare: float  # once for all problems with the same batch key
    call: float  # for each call of `legs`
    row: float  # for each row of parameters in it
    holdings: float = 0.0  # the part of `row` that is paid again if other holdings join the same run
    bumps_are_rows: bool = True  # or else they share the run of the row that they are near to

    @property
    def bump(self) -> float:
        return self.row if self.bumps_are_rows else 0.0

    @property
    def nbytes(self) -> int:
        return 256

    def of(self, calls: float = 1, rows: float = 1) -> float:
        return self.prepare + calls * self.call + rows * self.row


class Result(NamedTuple):
    """`legs` is [rows, legs, replicates]: the estimate, and after a simulation its jackknife replicates."""

    legs: Array
    notices: Mapping[int, Sequence[Notice]] = MappingProxyType({})  # by the number of a holding

    @staticmethod
    def without_noise(legs: Array) -> "Result":
        """From [rows, legs]."""
        return Result(legs[:, :, None])


class Valuation(Protocol):
    def legs(self, parameters: Array) -> Result:
        """For [rows, parameters], which stand in for those of the problem's network."""


class Engine(Protocol):
    @property
    def accuracy(self) -> Accuracy: ...

    def refusal(self, problem: Problem) -> str | None:
        """Why it cannot take this problem, if it cannot."""

    def cost(self, problem: Problem) -> Cost: ...

    def batch_key(self, problem: Problem) -> Hashable:
        """Problems with equal keys can share a valuation: their holdings side by side, their parameters as rows."""

    def prepare(self, problem: Problem, reused: bool = False) -> Valuation:
        """`reused` says that there will be many calls, so that it pays to hold more in memory."""


# From a weight for each of [legs], the slope of their weighted sum to each of the network's [steps].
Gradient = Callable[[Array], Array]


@runtime_checkable
class GradientEngine(Protocol):
    """One gradient costs it a few rows, however many steps there are. For other engines, risk is bumps."""

    def gradient(self, problem: Problem) -> Gradient:
        """At the network's own parameters."""

    def doubts_on_refits(self, problem: Problem) -> list[Notice]:
        """For the quotes of a fit: why changes in them may not be trusted as far as the fit itself."""
