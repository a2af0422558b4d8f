"""What an engine provides to value trades at later times.

The answer is a weighted sample of the *states* that the market may be in at a time, with the value of the trades in
each. A chain lists all its states, and a simulation draws paths. The mean of any function of the later value, such as
an exposure or an option's payoff, is then a weighted sum, whichever the engine.

A simulation only estimates the value in each state. So it also gives *checks*: further states, each with a few
independent and unbiased samples of how far its estimate is off.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

from pricing.answers.accuracy import Accuracy
from pricing.common.arrays import Array
from pricing.engines.problem import Problem, Weighted


class Outcome(NamedTuple):
    """How a state goes on, before the trades are valued."""

    failed: int | None = None  # the party that defaults just then, by its place among the parties
    waits: bool = False  # whether the wait passes too


NOW = Outcome()


class LaterProblem(NamedTuple):
    """A trade's value is its holding's legs times its `weights`. States are those in which all the `parties` live."""

    problem: Problem
    weights: tuple[Array, ...]
    parties: tuple[int, ...] = ()  # firms
    times: tuple[float, ...] = ()
    outcomes: tuple[Outcome, ...] = (NOW,)  # those that may be asked of a state
    wait: float = 0.0  # years
    spans_time: bool = False  # whether states are wanted at all times too, to integrate over a party's default
    by_trade: bool = False  # whether `weigh` will be called. It is for the first of the outcomes

    @property
    def trades(self) -> list[Weighted]:
        return [Weighted(*pair) for pair in zip(self.problem.holdings, self.weights, strict=True)]


class Values(NamedTuple):
    """Of all that the trades pay after the states' time, given what is known after an outcome. Discounted to today."""

    amounts: Array  # [states]
    weights: Array | float = 1.0  # [states]: multiplies their chances, if the wait was drawn by importance sampling
    misses: Array | None = None  # [samples, states]: in a check, the true value less the amount


class Sample(NamedTuple):
    """Some states. Arrays are [states]."""

    time: float  # years; for states that span time, about their middle
    places: Sequence[int]  # of that time among those asked for. None of them, if the states span time
    chances: Array  # of the state, with all parties alive. If they span time, times the years that each stands for
    discounts: Array | float  # from then to today
    intensities: Array  # [parties, states], per year
    groups: Array | None = None  # the independent group of paths of each. If None, they are dealt out in turn
    error: float = 0.0  # in every value, from the engine's grids
    drift: float = 0.0  # about how far a value moves across the years that a state stands for, in time alone


class States(Protocol):
    @property
    def sample(self) -> Sample: ...

    def values(self, outcome: Outcome) -> Values: ...

    def share_above_zero(self, amounts: Array) -> Array:
        """Of [rows, states]. It is 0 or 1, unless a state stands for a span of time in which the sign changes."""

    def weigh(self, weights: Array, doubts: Array | None = None) -> None:
        """Adds each trade's value, times each of these [states], to two sums. In a check, it adds their misses."""


class Precision(NamedTuple):
    """The defaults are an exact engine's."""

    groups: int = 1
    paths: float = float("inf")
    share: float = 0.0  # of any figure: the error that the grids leave, which all groups share
    today: Array | float = 0.0  # by trade: the same in its value today, with the outcomes too rare for any check
    timing: Sequence[float] = (0.0, 0.0)  # by party: the same for payments, in an integral over its default


class LaterValues(Protocol):
    @property
    def precision(self) -> Precision: ...

    def checks(self) -> Sequence[States]:
        """At any time that has some, they stand for the same chances as the states do. Exact values have none."""

    def states(self) -> Iterator[States]: ...

    def weighed(self) -> tuple[Array, Array]:
        """The two sums of `weigh`, after the last states: [trades, groups] and [trades]."""


class LaterEngine(Protocol):
    @property
    def accuracy(self) -> Accuracy: ...

    def cost(self, later: LaterProblem) -> float:
        """Seconds."""

    def later_values(self, later: LaterProblem) -> LaterValues: ...

    def around(self, unmoved: LaterProblem, bumped: Sequence[Problem] | None) -> "LaterEngine":
        """For differences between moves of one problem.

        If the moves are bumps, which keep the firms and change their numbers a little, they are given.
        """
