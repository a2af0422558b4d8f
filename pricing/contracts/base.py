"""What every contract provides."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple, Self

import numpy as np

from pricing.answer import Figures
from pricing.arrays import Array
from pricing.claims import Claims
from pricing.conventions.schedules import Schedule
from pricing.credit.roles import Party
from pricing.errors import Location, require
from pricing.rates.models import RateModel

# One leg of one valuation is a float; across trades, scenarios or simulated replicates it is an array.
Amount = float | Array
RECOVERY_BUMP = 0.01


class Periods(NamedTuple):
    """A contract's schedule, the amount of each period, and the roles that must be alive for it to be paid."""

    schedule: Schedule
    amounts: Array
    payers: tuple[int, ...]


class Contract(ABC):
    @abstractmethod
    def parties(self) -> tuple[Party, ...]:
        """Who stands behind each role of the claims."""

    @abstractmethod
    def named(self) -> Sequence[tuple[Location, str]]:
        """Each firm that the contract names, after the field that names it. Those it insures come first."""

    @abstractmethod
    def claims(self) -> Claims:
        """Per unit of notional, so that trades which differ only in size or coupon share them."""

    @classmethod
    @abstractmethod
    def figures(cls, trades: Sequence[Self], legs: Sequence[Amount], rates: RateModel) -> Figures:
        """The answer for one trade, or for many that are `alike`, with one entry of each leg a trade."""

    @abstractmethod
    def worth(self, legs: Sequence[Amount], strike: Amount) -> Amount:
        """The value whose changes are risk."""

    @abstractmethod
    def periods(self) -> Periods: ...

    @abstractmethod
    def insured(self) -> tuple[str, ...]:
        """The firms whose recovery the contract assumes."""

    @abstractmethod
    def recovery_bumped(self) -> tuple[Self, float]:
        """The contract with recovery one point higher and the sign 1, or if that passes 1, lower and −1."""

    @abstractmethod
    def alike(self) -> Hashable:
        """What trades with equal claims must also share for `figures` to take them together."""

    def strike(self, legs: Sequence[Amount]) -> Amount:
        """The coupon that `worth` is given in every scenario: a swap's own, or failing that its swap rate."""
        return 0.0

    def is_possible(self, legs: Sequence[float]) -> bool:
        """False if exact legs, none of them negative, still show a probability above 1."""
        return True

    def without_counterparties(self) -> Self:
        return self


def column(trades: Sequence[Any], field: str) -> Amount:
    """A numeric field of one trade, or of many as an array."""
    if len(trades) == 1:
        value: float = getattr(trades[0], field)
        return value
    return np.fromiter(map(attrgetter(field), trades), float, len(trades))


def bump_recovery(contract: Any) -> tuple[Any, float]:
    sign = 1 if contract.recovery + RECOVERY_BUMP <= 1 else -1
    return replace(contract, recovery=contract.recovery + sign * RECOVERY_BUMP), sign


def check_recovery(*recoveries: float) -> None:
    for recovery in recoveries:
        require(0 <= recovery <= 1, "recovery", "give a share from 0 to 1, such as 0.4")


def check_positive(amount: float, field: str) -> None:
    require(0 < amount < math.inf, field, "give an amount above 0")


def check_choice(choice: str, field: str, choices: tuple[str, ...]) -> None:
    if choice not in choices:
        require(False, field, f"give one of {', '.join(choices)}")
