"""A *tape* is a contract that speaks for many rows with unlike terms.

Its claims are building blocks, such as 1 at each of some times. An engine values those once, and each row's own legs
are then read from them. A row's size `number` is its place among the tape's terms.
"""

from abc import abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np

from pricing.answers.accuracy import Accuracy
from pricing.answers.answer import Figures
from pricing.common.arrays import Array
from pricing.common.errors import Location, Notice
from pricing.contracts.base import Amount, Contract, Periods, Sizes
from pricing.conventions.rolls import Faults
from pricing.credit.firms import NetworkFirm
from pricing.credit.roles import Party
from pricing.inputs.readers import copy_with
from pricing.market.market import Market
from pricing.rates.models import RateModel

Kind = TypeVar("Kind", bound=Contract)


class Survey(NamedTuple):
    """What the terms of some rows show before any is priced."""

    horizons: Array  # years
    faults: Faults
    notices: Mapping[int, tuple[Notice, ...]]
    most_periods: int = 0  # of any row, if those are made as it is read


class Tape(Contract, Generic[Kind]):
    maturity: float
    fewest: ClassVar[int]  # distinct terms; fewer are quicker with claims of their own

    def __init__(self, market: Market, first: Kind, terms: Sequence[Any]) -> None:
        """The `first` contract stands for all in what is not among the terms."""
        self.first = first
        self.currency = first.currency
        self._market = market
        self._terms = terms
        self._horizons, self.faults, self._notices, self.most_periods = self._survey()
        self._horizons[list(self.faults)] = 0
        self.maturity = float(self._horizons.max())

    @staticmethod
    @abstractmethod
    def key(contract: Kind) -> Hashable | None:
        """Equal for contracts that one tape can speak for, and None if none can."""

    @staticmethod
    @abstractmethod
    def terms_of(contract: Kind) -> tuple[Any, ...]:
        """What a row keeps of its own contract, beside its sizes."""

    @abstractmethod
    def _survey(self) -> Survey: ...

    @abstractmethod
    def own_legs(self, sizes: Sizes, legs: Array) -> Array: ...

    def term_sizes(self) -> dict[str, list[float]]:
        """Further sizes, by row."""
        return {"number": list(range(len(self._terms)))}

    def is_worth_it(self) -> bool:
        return True

    def takes(self, accuracy: Accuracy) -> bool:
        return True

    def are_readable(self, legs: Array) -> Array:
        """From [legs, ..., networks] to [networks]: whether rows on each can be read accurately."""
        return np.ones(legs.shape[-1], dtype=bool)

    @staticmethod
    def _numbers(sizes: Sizes) -> Array:
        """For one row by itself, with no axis."""
        return np.asarray(sizes["number"]).astype(np.intp)

    def horizons(self, sizes: Sizes) -> Amount:
        """In whole months, so that rows share their checks."""
        return np.asarray(np.minimum(np.ceil(12 * self._horizons[self._numbers(sizes)] - 1e-9) / 12, self.maturity))

    def notices_by_row(self, sizes: Sizes) -> Sequence[tuple[Notice, ...]]:
        return [self._notices.get(row, ()) for row in self._numbers(sizes).tolist()] if self._notices else ()

    def recovery_bumped(self) -> tuple[Self, float]:
        bumped, sign = self.first.recovery_bumped()
        return copy_with(self, first=bumped), sign

    def notices(self, insured: Sequence[NetworkFirm]) -> list[Notice]:
        return self.first.notices(insured)

    def parties(self) -> tuple[Party, ...]:
        return self.first.parties()

    def named(self) -> Sequence[tuple[Location, str]]:
        return self.first.named()

    def insured(self) -> tuple[str, ...]:
        return self.first.insured()

    def sizes(self) -> dict[str, float]:
        return self.first.sizes()

    def figures(self, sizes: Sizes, legs: Sequence[Amount], rates: RateModel) -> Figures:
        return self.first.figures(sizes, legs, rates)

    def worth(self, sizes: Sizes, legs: Sequence[Amount], strike: Amount) -> Amount:
        return self.first.worth(sizes, legs, strike)

    def total(self, sizes: Sizes, figures: Figures) -> Amount:
        return self.first.total(sizes, figures)

    def is_possible(self, legs: Sequence[Amount]) -> bool:
        return self.first.is_possible(legs)

    def periods(self, sizes: Sizes, rates: RateModel) -> Periods:
        raise NotImplementedError("a book that shows schedules has no tapes")
