"""What every contract provides."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from operator import attrgetter
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from pricing.answer import Figures
from pricing.arrays import Array
from pricing.claims import Claims
from pricing.conventions.calendar import Calendar, GivenMaturity, known
from pricing.conventions.dates import Maturity
from pricing.conventions.doubts import maturity_notices
from pricing.conventions.schedules import Schedule
from pricing.credit.roles import Party
from pricing.errors import Location, Notice
from pricing.inputs import Choice
from pricing.market import Market
from pricing.rates.models import RateModel

# One leg of one valuation is a float; across trades, scenarios or simulated replicates it is an array.
Amount = float | Array
RECOVERY_BUMP = 0.01
SIDE = Choice("buy", "sell")


class Expectation(NamedTuple):
    """A column of a schedule: `offset` plus `scale` times what is expected to be left of a role."""

    name: str
    role: int
    offset: float
    scale: float


class Periods(NamedTuple):
    """A contract's schedule, the amount of each period, and the roles that must be alive for it to be paid."""

    schedule: Schedule
    amounts: Array
    payers: tuple[int, ...]
    more: Mapping[str, Array] = MappingProxyType({})  # further columns
    expected: tuple[Expectation, ...] = ()


class Contract(ABC):
    maturity: GivenMaturity
    side = "buy"
    rolls: ClassVar[bool] = False  # whether a tenor runs to the CDS market's roll date

    @property
    def term(self) -> Maturity:
        """The maturity, once any date or tenor has a valuation date."""
        return known(self.maturity)

    @property
    def sign(self) -> float:
        return 1.0 if self.side == "buy" else -1.0

    def on_calendar(self, calendar: Calendar) -> Self:
        """The contract with its dates and tenors counted from the market's valuation date."""
        found = calendar.maturity(self.maturity, self.rolls)
        return self if found is self.maturity else with_changes(self, maturity=found)

    def in_market(self, market: Market) -> Self:
        """The contract with what it must know of its firms, if the market can price it."""
        for location, name in self.named():
            market.check_alive(name, location)
        return self

    def notices(self, market: Market) -> list[Notice]:
        """Warnings on the terms themselves."""
        return maturity_notices(self.term) if self.rolls else []

    def counterparties(self) -> list[str]:
        return []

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


AnyContract = TypeVar("AnyContract", bound=Contract)


def with_changes(contract: AnyContract, **changes: object) -> AnyContract:
    return replace(contract, **changes)  # type: ignore[type-var]  # every contract is a dataclass


def bump_recovery(contract: AnyContract, recovery: float) -> tuple[AnyContract, float]:
    sign = 1 if recovery + RECOVERY_BUMP <= 1 else -1
    return with_changes(contract, recovery=recovery + sign * RECOVERY_BUMP), sign
