"""Credit default swaps on one firm, and on the nth default of a basket."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

from pricing.answer import Figures
from pricing.claims import Claims
from pricing.contracts.base import Amount, Sizes, bump_recovery, recovery_sign
from pricing.contracts.flat_hazard import quoted_spreads
from pricing.contracts.swap import PROTECTION, Swap, SwapTerms, clean_annuity, clean_upfront, ratio, unit_claims
from pricing.conventions.calendar import Calendar
from pricing.conventions.dates import Dated
from pricing.conventions.spellings import read_time
from pricing.conventions.tenors import Tenor
from pricing.credit.roles import NthDefault, Party
from pricing.errors import Location, require
from pricing.inputs import Readers, each, read_fields, read_name
from pricing.market import Market
from pricing.quantities import MONEY, NTH, SHARE
from pricing.rates.models import RateModel

FIXED_NOTIONAL_FIELDS: Readers = {"recovery": SHARE, "notional": MONEY}
CDS_FIELDS: Readers = {"reference": read_name, "start_date": read_time}
BASKET_FIELDS: Readers = {"references": each(read_name), "nth": NTH}


@dataclass(frozen=True, kw_only=True)
class FixedNotionalSwap(Swap):
    recovery: float
    notional: float = 1.0

    def __post_init__(self) -> None:
        read_fields(self, FIXED_NOTIONAL_FIELDS)
        super().__post_init__()

    def sizes(self) -> dict[str, float]:
        return {**super().sizes(), "notional": self.notional, "recovery": self.recovery}

    def unit_loss(self, sizes: Sizes) -> Amount:
        return 1 - sizes["recovery"]

    @property
    def is_quoted_by_spread(self) -> bool:
        return True

    def claims(self) -> Claims:
        return unit_claims(self.terms())

    def alike(self) -> Hashable:
        return super().alike(), recovery_sign(self.recovery)

    def recovery_bumped(self) -> tuple[Self, float]:
        return bump_recovery(self, self.recovery)

    def figures(self, sizes: Sizes, legs: Sequence[Amount], rates: RateModel) -> Figures:
        figures = super().figures(sizes, legs, rates)
        if not isinstance(self.maturity, Dated):
            return figures
        terms = self.terms()
        schedule = terms.schedule
        standard: Figures = {
            "maturity": self.maturity.maturity,
            "accrual_start": schedule.dates[0][0],
            "settlement_date": schedule.settlement,
        }
        figures["standard"] = standard
        if self.coupon is not None:
            # The market signs these amounts for the buyer, whichever side the trade is.
            notional, coupon, loss, factor = sizes["notional"], sizes["coupon"], self.unit_loss(sizes), self.factor
            upfront = clean_upfront(legs, loss, coupon)
            accrued = notional * factor * coupon * schedule.accrued
            standard.update(
                accrued=accrued,
                clean_upfront=notional * upfront,
                cash_settlement=notional * upfront - accrued,
                clean_price=100 * (1 - upfront / factor),
            )
            if self.is_quoted_by_spread:
                near = ratio(loss * legs[PROTECTION], clean_annuity(legs))
                standard["quoted_spread"] = quoted_spreads(
                    rates, self.maturity, upfront / factor, coupon, sizes["recovery"], near, terms.start_date
                )
        return figures


@dataclass(frozen=True, kw_only=True)
class Cds(FixedNotionalSwap):
    """Protection on `reference`. A `Dated` maturity makes it the market's standard contract.

    `Cds(reference="Acme", maturity="5Y", recovery=0.4, coupon=0.01)`. Cover and premium run from `start_date`, if that
    is later than usual.
    """

    reference: str
    start_date: date | Tenor | str | None = None

    def __post_init__(self) -> None:
        read_fields(self, CDS_FIELDS)
        super().__post_init__()
        if (start := self.start_date) is not None:
            require(isinstance(start, date | Tenor), "start_date", "give a date or a tenor, not years")
            message = "only a standard contract has one; give maturity as a date or tenor"
            require(not isinstance(self.maturity, float), "start_date", message)
            if isinstance(term := self.maturity, Dated) and isinstance(start, date | Tenor):
                start = Calendar(term.valuation_date).date(start, ("start_date",))
                require(start <= term.maturity, "start_date", f"give a day up to the maturity, {term.maturity}")
                object.__setattr__(self, "start_date", start)

    def terms(self) -> SwapTerms:
        terms = super().terms()
        return terms._replace(start_date=self.start_date) if isinstance(self.start_date, date) else terms

    def insured(self) -> tuple[str, ...]:
        return (self.reference,)

    def parties(self) -> tuple[Party, ...]:
        return (self.reference, *self.counterparties())

    def named(self) -> Sequence[tuple[Location, str]]:
        return [(("reference",), self.reference), *self.named_counterparties()]


def check_references(references: Sequence[str]) -> None:
    require(0 < len(references) == len(set(references)), "references", "list one or more firms, each once")


@dataclass(frozen=True, kw_only=True)
class Basket(FixedNotionalSwap):
    """`Basket(references=["A", "B", "C"], nth=2, maturity=5, recovery=0.4)` insures the second default among them."""

    references: tuple[str, ...]
    nth: int

    def __post_init__(self) -> None:
        read_fields(self, BASKET_FIELDS)
        check_references(self.references)
        super().__post_init__()

    def in_market(self, market: Market) -> Self:
        super().in_market(market)
        count = sum(market.firms[name].count for name in self.references)
        require(self.nth <= count, "nth", f"give a whole number from 1 to {count}, the number of references")
        return self

    def alike(self) -> Hashable:
        return super().alike(), self.references, self.nth

    def insured(self) -> tuple[str, ...]:
        return self.references

    def parties(self) -> tuple[Party, ...]:
        return (NthDefault(self.references, self.nth), *self.counterparties())

    def named(self) -> Sequence[tuple[Location, str]]:
        references = [(("references", position), name) for position, name in enumerate(self.references)]
        return [*references, *self.named_counterparties()]
