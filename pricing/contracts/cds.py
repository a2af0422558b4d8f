"""Credit default swaps on one firm, and what they share with swaps on many."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from pricing.answers.answer import Figures
from pricing.claims.claims import Claims
from pricing.common.arrays import Array
from pricing.common.errors import Location, Notice, require
from pricing.contracts.base import RECOVERY_BUMP, Amount, Sizes, known_recovery, recovery_sign
from pricing.contracts.flat_hazard import quoted_spreads
from pricing.contracts.swap import PROTECTION, REBATE, Swap, SwapTerms, clean_annuity, clean_upfront, ratio, unit_claims
from pricing.conventions.calendar import Calendar
from pricing.conventions.dates import Dated
from pricing.conventions.spellings import read_time
from pricing.conventions.tenors import Tenor
from pricing.credit.firms import QuotedFirm
from pricing.credit.roles import Party
from pricing.inputs.quantities import FACTOR, MONEY, SHARE
from pricing.inputs.readers import Readers, read_fields, read_name
from pricing.market.market import Market
from pricing.rates.models import RateModel

FIXED_NOTIONAL_FIELDS: Readers = {"recovery": SHARE, "notional": MONEY}
CDS_FIELDS: Readers = {"reference": read_name, "start_date": read_time, "factor": FACTOR}

SAME_RECOVERY = 1e-9  # covers the rounding of a percentage
RECOVERY_DIFFERS = Notice(
    "recovery_differs",
    "The contract's recovery is not the one that its reference's quotes assume. The quotes fix the chance of default, "
    "and the contract then pays another loss, which is right only for a fixed-recovery swap. Otherwise leave the "
    "contract's recovery out, or change that of the quotes too.",
)


@dataclass(frozen=True, kw_only=True)
class FixedNotionalSwap(Swap):
    recovery: float | None = None
    notional: float = 1.0

    def __post_init__(self) -> None:
        read_fields(self, FIXED_NOTIONAL_FIELDS)
        super().__post_init__()

    def sizes(self) -> dict[str, float]:
        return {**super().sizes(), "notional": self.notional, "recovery": known_recovery(self.recovery)}

    def unit_loss(self, sizes: Sizes) -> Amount:
        return 1 - sizes["recovery"]

    @property
    def unlike_recoveries(self) -> Mapping[str, float]:
        """By living reference, if they differ. `recovery` is then their mean."""
        return {}

    def recovery_notices(self, market: Market) -> list[Notice]:
        unlike = self.unlike_recoveries
        common = known_recovery(self.recovery)
        for name in self.insured():
            firm = market.firms[name]
            if isinstance(firm, QuotedFirm) and abs(unlike.get(name, common) - firm.recovery) > SAME_RECOVERY:
                return [RECOVERY_DIFFERS]
        return []

    @property
    def is_quoted_by_spread(self) -> bool:
        return True

    def claims(self) -> Claims:
        return unit_claims(self.terms())

    def alike(self) -> Hashable:
        return super().alike(), recovery_sign(known_recovery(self.recovery))

    def with_recovery_moved(self, change: float) -> Self:
        """On its living references. Defaults that have settled keep what they recovered."""
        return replace(self, recovery=max(known_recovery(self.recovery) + change, 0))

    def recovery_bumped(self) -> tuple[Self, float]:
        sign = recovery_sign(max(self.unlike_recoveries.values(), default=known_recovery(self.recovery)))
        return self.with_recovery_moved(sign * RECOVERY_BUMP), sign

    def close_out_weights(self) -> Array:
        """At the dirty value: the accrued that a new trade hands back at settlement is not among what a held one
        pays.
        """
        require(self.coupon is not None, "coupon", "a trade has no value without its coupon; add it")
        units = np.eye(self.claims().legs)
        units[REBATE : REBATE + 1] = 0
        return np.asarray(self.worth(self.sizes(), list(units), self.coupon or 0.0))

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
            notional = self.amount(sizes)
            coupon = sizes["coupon"]
            loss = self.unit_loss(sizes)
            factor = self.outstanding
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
    is later than usual. `recovery` defaults to the reference's. For an index that trades on its own curve, `factor` is
    the share of the notional that is still outstanding.
    """

    reference: str
    start_date: date | Tenor | str | None = None
    factor: float = 1.0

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

    def on(self, reference: str, notional: float) -> "Cds":
        """The same terms on another firm and amount."""
        return replace(self, reference=reference, notional=notional)

    def in_market(self, market: Market) -> Self:
        super().in_market(market)
        return replace(self, recovery=market.recovery(self.reference)) if self.recovery is None else self

    def sizes(self) -> dict[str, float]:
        return {**super().sizes(), "factor": self.factor}

    def amount(self, sizes: Sizes) -> Amount:
        return sizes["notional"] * sizes["factor"]

    def insured(self) -> tuple[str, ...]:
        return (self.reference,)

    def parties(self) -> tuple[Party, ...]:
        return (self.reference, *self.counterparties())

    def named(self) -> Sequence[tuple[Location, str]]:
        return [(("reference",), self.reference), *self.named_counterparties()]
