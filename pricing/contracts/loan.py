"""Level-payment loans, after Liu, Hao and Wang (2016)."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import Literal, Self, cast

import numpy as np

from pricing.answers.answer import Figures
from pricing.claims.claims import AT_ONCE, Claims, Payments, Stream, Terms
from pricing.common.errors import Location, Notice, PricingError, require, within
from pricing.contracts.amortisation import Amortisation, Instalments, instalment_dates
from pricing.contracts.base import (
    RECOVERY_BUMP,
    Amount,
    Contract,
    Periods,
    Sizes,
    given_fields,
    known_recovery,
    recovery_sign,
)
from pricing.contracts.floating import FirstPeriod, Floating, IndexGrowth, Running, read_floating, under_way
from pricing.contracts.swap import FREQUENCIES
from pricing.conventions.calendar import GivenMaturity, read_maturity
from pricing.conventions.coupons import CouponBasis
from pricing.conventions.dates import Dated
from pricing.conventions.schedules import AnyFrequency
from pricing.conventions.spellings import read_currency
from pricing.credit.firms import NetworkFirm
from pricing.credit.intensity import Intensity
from pricing.credit.roles import Party, Prepayment
from pricing.inputs.quantities import BALLOON, INTENSITY, MONEY, RATE, RATE_SENSITIVITY, SHARE
from pricing.inputs.readers import Choice, Readers, copy_with, read_fields, read_name
from pricing.inputs.steps import Steps, stepped
from pricing.market.market import Market
from pricing.rates.models import RateModel

INSTALMENTS, PREPAID, RECOVERED = range(3)
BORROWER, PREPAYMENT = 0, 1  # the roles in its claims
FIELDS: Readers = {
    "borrower": read_name,
    "principal": MONEY,
    "rate": RATE,
    "maturity": read_maturity,
    "recovery": stepped(SHARE),
    "payment_frequency": Choice(*FREQUENCIES),
    "prepayment_intensity": INTENSITY,
    "prepayment_rate_sensitivity": RATE_SENSITIVITY,
    "balloon": BALLOON,
    "amortisation": Choice("level", "equal_principal"),
    "floating": read_floating,
    "currency": read_currency,
    "counterparty": read_name,
}


def loan_roles(prepays: bool) -> tuple[int, ...]:
    return (BORROWER, PREPAYMENT) if prepays else (BORROWER,)


@dataclass(frozen=True, kw_only=True)
class Loan(Contract):
    """`Loan(borrower="Acme", principal=500_000, rate=0.07, maturity=30, recovery=0.6)` is a monthly mortgage.

    `rate` is compounded at the payment frequency, and `principal` is the balance after the latest instalment. A
    `balloon` is left to repay with the last. Prepayment has an intensity of its own, which no link reaches.
    With `amortisation="equal_principal"` each instalment repays the same principal, and `floating` may replace `rate`.
    """

    borrower: str
    principal: float
    rate: float | None = None
    maturity: GivenMaturity
    recovery: float | Steps | None = None
    payment_frequency: AnyFrequency = "monthly"
    prepayment_intensity: float = 0.0
    prepayment_rate_sensitivity: float = 0.0
    balloon: float = 0.0
    amortisation: Literal["level", "equal_principal"] = "level"
    floating: Floating | None = None
    currency: str | None = None
    counterparty: str | None = None

    per_trade = frozenset(
        ("counterparty", "borrower", "principal", "balloon", "prepayment_intensity", "prepayment_rate_sensitivity")
    )

    def __post_init__(self) -> None:
        read_fields(self, FIELDS)
        require(self.balloon <= self.principal, "balloon", f"give at most the principal, {self.principal:.15g}")
        if isinstance(self.maturity, float):
            object.__setattr__(self, "maturity", self.instalments.length)
        require((self.rate is None) != (self.floating is None), "rate", "give one of rate and floating")
        if self.floating:
            message = "level instalments cannot be known ahead at a floating rate; give equal_principal"
            require(self.amortisation == "equal_principal", "amortisation", message)
            message = "a floating rate needs periods; give monthly, quarterly, semiannual or annual"
            require(self.payment_frequency != "continuous", "payment_frequency", message)

    @property
    def instalments(self) -> Instalments:
        return Instalments.until(self.term, self.payment_frequency)

    @property
    def dates(self) -> list[date]:
        """Of the latest instalment and those to come, if the loan is dated and has any."""
        if isinstance(self.maturity, Dated) and self.payment_frequency != "continuous":
            return instalment_dates(self.maturity, self.payment_frequency)
        return []

    @property
    def repayment(self) -> Amortisation:
        if self.floating:
            raise PricingError(("floating",), "its instalments depend on a market's rates; call price")
        return Amortisation(
            self.rate or 0.0, self.instalments, self.balloon / self.principal, self.amortisation == "level"
        )

    @property
    def payment(self) -> float:
        return self.principal * self.repayment.payment

    @property
    def recoveries(self) -> Steps:
        return self.recovery if isinstance(self.recovery, Steps) else Steps((known_recovery(self.recovery),))

    def in_market(self, market: Market) -> Self:
        super().in_market(market)
        loan = replace(self, recovery=market.recovery(self.borrower)) if self.recovery is None else self
        if self.floating and (gone := self.instalments.gone):
            period = FirstPeriod(-gone, np.array([[day.toordinal()] for day in self.dates[:2]]))
            basis = CouponBasis(cast(Dated, self.maturity).valuation_date, self.currency_in(market), "act/360")
            loan = copy_with(loan, floating=within(("floating",), under_way, self.floating, period, market, basis))
        return loan.on_rates(market.rates)

    def on_rates(self, rates: RateModel) -> Self:
        if not self.floating:
            return self
        interest = _index_growth(self.instalments, self.floating.running).projected(rates)
        index_rates = tuple((interest / self.instalments.schedule.fractions).tolist())
        return cast(Self, _FloatingLoan(**given_fields(self, Loan), index_rates=index_rates))

    @property
    def prepays(self) -> bool:
        return bool(self.prepayment_intensity or self.prepayment_rate_sensitivity)

    def prepayment(self, *within: str) -> list[Party]:
        """Prepayment as a party, if there is any."""
        if not self.prepays:
            return []
        intensity = Intensity(Steps((self.prepayment_intensity,)), rate_loading=self.prepayment_rate_sensitivity)
        return [Prepayment(intensity, (*within, "prepayment_intensity"))]

    def notices(self, insured: Sequence[NetworkFirm]) -> list[Notice]:
        return self.floating.notices() if self.floating else []

    def insured(self) -> tuple[str, ...]:
        return (self.borrower,)

    def parties(self) -> tuple[Party, ...]:
        return (self.borrower, *self.prepayment())

    def named(self) -> Sequence[tuple[Location, str]]:
        return [(("borrower",), self.borrower)]

    def claims(self) -> Claims:
        return _claims(self.repayment, self.recoveries, self.prepays, self.floating and self.floating.running)

    def alike(self) -> Hashable:
        return super().alike(), self.balloon / self.principal, self.prepays

    def sizes(self) -> dict[str, float]:
        return {"principal": self.principal}

    def recovery_bumped(self) -> tuple[Self, float]:
        recovery = self.recoveries
        sign = recovery_sign(max(recovery.values))
        values = tuple(max(value + sign * RECOVERY_BUMP, 0) for value in recovery.values)
        return replace(self, recovery=Steps(values, recovery.knots)), sign

    def worth(self, sizes: Sizes, legs: Sequence[Amount], strike: Amount) -> Amount:
        return sizes["principal"] * (legs[INSTALMENTS] + legs[PREPAID] + legs[RECOVERED])

    def figures(self, sizes: Sizes, legs: Sequence[Amount], rates: RateModel) -> Figures:
        instalments, prepaid, recovered = (sizes["principal"] * leg for leg in legs)
        return {
            "value": instalments + prepaid + recovered,
            "instalments_value": instalments,
            "prepayment_value": prepaid,
            "recovery_value": recovered,
            "payment": sizes["principal"] * self.repayment.payment,
        }

    def periods(self, sizes: Sizes, rates: RateModel) -> Periods:
        amortisation = self.repayment
        principal = sizes["principal"]
        schedule = amortisation.instalments.schedule
        opening = amortisation.opening_balances()
        amounts = amortisation.paid_by_period(amortisation.rates)
        closing = np.append(opening[1:], 0)
        amounts[-1] += amortisation.balloon
        split = {"interest": amounts - (opening - closing), "principal": opening - closing, "balance": closing}
        return Periods(
            schedule._replace(dates=tuple([(start, end, end) for start, end in pairwise(self.dates)])),
            np.multiply.outer(amounts, principal),
            loan_roles(self.prepays),
            {name: np.multiply.outer(shares, principal) for name, shares in split.items()},
        )


@dataclass(frozen=True, kw_only=True)
class _FloatingLoan(Loan):
    """In a market. The interest in a claim on default or prepayment accrues at today's forward rates."""

    index_rates: tuple[float, ...]

    @property
    def repayment(self) -> Amortisation:
        margin = self.floating.margin if self.floating else 0.0
        return Amortisation(margin, self.instalments, self.balloon / self.principal, False, self.index_rates)


def _index_growth(instalments: Instalments, running: Running) -> IndexGrowth:
    schedule = instalments.schedule
    return IndexGrowth.of(schedule.starts, schedule.ends, running, float(schedule.fractions[0]), instalments.gone)


@lru_cache(maxsize=512)
def _claims(loan: Amortisation, recovery: Steps, prepays: bool, running: Running | None) -> Claims:
    roles = loan_roles(prepays)
    alive = tuple((role, AT_ONCE) for role in roles)
    due = loan.instalments.schedule.ends
    streams = [Stream(RECOVERED, loan.share_owed(recovery, due[-1]), Terms(BORROWER, alive[1:]))]
    if prepays:
        streams.append(Stream(PREPAID, loan.balance(with_interest=True), Terms(PREPAYMENT, alive[:1])))
    amounts = loan.paid_by_period(loan.rate)
    if loan.instalments.frequency == "continuous":
        streams.append(Stream(INSTALMENTS, loan.flow(), Terms(None, alive)))
        amounts[:] = 0
    amounts[-1] += loan.balloon
    payments = []
    if running:
        added, taken = _index_growth(loan.instalments, running).payments(
            (INSTALMENTS,) * 2, loan.opening_balances(), roles
        )
        payments.append(added)
        amounts -= taken.amounts
    if amounts.any():
        payments.append(Payments.on_leg(INSTALMENTS, amounts, due, dict.fromkeys(roles, due)))
    return Claims(3, payments, streams)
