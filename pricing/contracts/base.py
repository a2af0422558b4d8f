"""What every contract provides."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import fields, replace
from functools import cache
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, cast

from pricing.answers.answer import Figures
from pricing.claims.claims import Claims
from pricing.common.arrays import Array
from pricing.common.errors import Location, Notice, PricingError, within
from pricing.conventions.calendar import Calendar, GivenMaturity, known
from pricing.conventions.dates import Dated, Maturity
from pricing.conventions.doubts import maturity_notices
from pricing.conventions.schedules import Schedule
from pricing.credit.firms import NetworkFirm
from pricing.credit.roles import Party
from pricing.inputs.readers import Choice, Instance
from pricing.market.market import Market
from pricing.rates.models import RateModel

# One leg of one valuation is a float; across trades, scenarios or simulated replicates it is an array.
Amount = float | Array
# The figures in which trades on the same claims can differ, such as notional and coupon. In a book each is a column.
Sizes = Mapping[str, Amount]
RECOVERY_BUMP = 0.01  # as `recovery01` is defined
SIDE = Choice("buy", "sell")


class LeftOut(str):
    """A default that can be told from the same word given on purpose."""


class Expectation(NamedTuple):
    """A column of a schedule: `offset` plus `scale` times what is expected to be left of a role."""

    name: str
    role: int
    offset: Amount
    scale: Amount


class Periods(NamedTuple):
    """A contract's schedule, the amount of each period, and the roles that must be alive for it to be paid.

    Amounts are [periods], or [periods, trades] where the sizes are columns.
    """

    schedule: Schedule
    amounts: Array
    payers: tuple[int, ...]
    more: Mapping[str, Array] = MappingProxyType({})  # further columns
    expected: tuple[Expectation, ...] = ()


class Contract(ABC):
    maturity: GivenMaturity
    currency: str | None
    side = "buy"
    counterparty: str | None = None  # who it faces. It changes no figure of the trade itself
    rolls: ClassVar[bool] = False  # whether a tenor runs to the CDS market's roll date
    per_trade: ClassVar[frozenset[str]]  # the fields that give its sizes, or who plays its roles

    @property
    def term(self) -> Maturity:
        """The maturity, once any date or tenor has a valuation date."""
        return known(self.maturity)

    @property
    def sign(self) -> float:
        return 1.0 if self.side == "buy" else -1.0

    def on_calendar(self, calendar: Calendar) -> Self:
        """The contract with its dates and tenors counted from the market's valuation date."""
        maturity = calendar.maturity(self.maturity, self.rolls)
        return self if maturity is self.maturity else with_changes(self, maturity=maturity)

    def in_market(self, market: Market) -> Self:
        """The contract with what it must know of its firms, if the market can price it."""
        for location, name in self.named():
            market.check_alive(name, location)
        return self

    def currency_in(self, market: Market) -> str | None:
        of_maturity = self.maturity.currency if isinstance(self.maturity, Dated) else None
        return self.currency or of_maturity or market.calendar.currency

    def check_dates(self) -> None:
        """Refuses dates that do not fit together. It is apart from `in_market`, as a book checks whole columns."""
        return

    def on_rates(self, rates: RateModel) -> Self:
        """The contract in the same market on other rates, if its amounts depend on today's curve."""
        return self

    def notices(self, insured: Sequence[NetworkFirm]) -> list[Notice]:
        """Warnings on the terms themselves, given the living firms that it insures."""
        return maturity_notices(self.term) if self.rolls else []

    def notices_by_row(self, sizes: Sizes) -> Sequence[tuple[Notice, ...]]:
        """Further ones, if the trades of these sizes differ in them."""
        return ()

    def recovery_notices(self, market: Market) -> list[Notice]:
        """A warning if it assumes another recovery than the quotes that price it."""
        return []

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

    @abstractmethod
    def sizes(self) -> dict[str, float]:
        """Its own. The methods below take sizes as an argument, so that one contract can speak for all alike it."""

    @abstractmethod
    def figures(self, sizes: Sizes, legs: Sequence[Amount], rates: RateModel) -> Figures: ...

    @abstractmethod
    def worth(self, sizes: Sizes, legs: Sequence[Amount], strike: Amount) -> Amount:
        """The value whose changes are risk."""

    @abstractmethod
    def periods(self, sizes: Sizes, rates: RateModel) -> Periods: ...

    @abstractmethod
    def insured(self) -> tuple[str, ...]:
        """The firms whose recovery the contract assumes."""

    @abstractmethod
    def recovery_bumped(self) -> tuple[Self, float]:
        """The contract with recovery one point higher and the sign 1, or if that passes 1, lower and −1."""

    def alike(self) -> Hashable:
        """Equal for contracts that differ only in the fields that are `per_trade`, and so can share their claims."""
        values = vars(self)
        return type(self), *[
            values[name] is None if name in self.per_trade else _as_key(values[name])
            for name in _field_names(type(self))
        ]

    def total(self, sizes: Sizes, figures: Figures) -> Amount:
        """What a trade with these figures adds to the value of a book."""
        return cast(Amount, figures.get("value", 0.0))

    def own_legs(self, sizes: Sizes, legs: Array) -> Array:
        """The legs that `figures` and `worth` take, from those of the claims. Both have a leg in each row."""
        return legs

    def horizons(self, sizes: Sizes) -> Amount:
        """The last time that matters to each trade."""
        return self.claims().horizon

    def serving(self, sizes: Sizes) -> Self:
        """The contract whose claims are just enough for trades of these sizes."""
        return self

    def reading(self, sizes: Sizes) -> Self:
        """The contract with all that it needs to give the figures of just these trades."""
        return self

    def strike(self, sizes: Sizes, legs: Sequence[Amount]) -> Amount:
        """The coupon that `worth` is given in every scenario: a swap's own, or failing that its swap rate."""
        return 0.0

    def close_out_weights(self) -> Array | None:
        """What one unit of each leg adds to a close-out under a master agreement.

        None if it is not netted under one.
        """
        return None

    def with_recovery_moved(self, change: float) -> Self:
        """On its living references, if it assumes one recovery for them."""
        return self

    def is_possible(self, legs: Sequence[Amount]) -> bool:
        """False if exact legs, none of them negative, still show a probability above 1."""
        return True

    def without_counterparties(self) -> Self:
        return self


AnyContract = TypeVar("AnyContract", bound=Contract)


def with_changes(contract: AnyContract, **changes: object) -> AnyContract:
    return replace(contract, **changes)  # type: ignore[type-var]  # every contract is a dataclass


@cache
def _field_names(kind: type[Any]) -> list[str]:
    return [field.name for field in fields(kind)]


def _as_key(value: object) -> Hashable:
    """With what equality overlooks: the tenor behind a date, and whether a word was given or left out."""
    if isinstance(value, Contract):
        return value.alike()
    return value, value.tenor if isinstance(value, Dated) else type(value)


def known_recovery(recovery: float | None) -> float:
    """A contract's recovery, which `in_market` has filled in if it was left out."""
    if recovery is None:
        raise PricingError(("recovery",), "it was left out, so only a market can tell it; call price")
    return recovery


def recovery_sign(recovery: float) -> int:
    return 1 if recovery + RECOVERY_BUMP <= 1 else -1


def with_recovery_bumped(sizes: Sizes, sign: float) -> Sizes:
    return {**sizes, "recovery": sizes["recovery"] + sign * RECOVERY_BUMP} if "recovery" in sizes else sizes


read_contract = Instance[Contract]((Contract,), "a contract, such as a Cds or a Bond")


def with_unchecked_dates(market: Market, contract: object) -> Contract:
    terms = read_contract(contract)
    if terms.currency and market.currency and terms.currency != market.currency:
        message = f"it is in {terms.currency} and the market in {market.currency}"
        raise PricingError(("currency",), f"{message}; price it in a market with {terms.currency} rates and quotes")
    return terms.on_calendar(market.calendar).in_market(market)


def placed(market: Market, contract: object) -> Contract:
    """The contract as it stands in this market."""
    terms = with_unchecked_dates(market, contract)
    terms.check_dates()
    return terms


def checked(market: Market, contract: object) -> Contract:
    """As `placed`, with any fault under `contract`."""
    return within(("contract",), placed, market, contract)


def given_fields(contract: Contract, kind: type[Any]) -> dict[str, Any]:
    """Those that a caller can give to this kind of contract."""
    return {field.name: getattr(contract, field.name) for field in fields(kind)}


def mixed_currencies(currencies: Collection[str]) -> PricingError:
    """For trades whose values would be added, in a market that does not say which currency is its own."""
    message = f"the trades are in {' and '.join(sorted(currencies)[:5])}, which cannot be added"
    return PricingError(("currency",), f"{message}; give the market its currency, and price the others apart")
