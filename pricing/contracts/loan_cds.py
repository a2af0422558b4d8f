"""Protection on an amortising loan, which prepayment cancels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, Self

import numpy as np

from pricing.claims.claims import Claims
from pricing.claims.profile import Profile
from pricing.common.arrays import gauss_rule
from pricing.common.errors import Location, Notice, require, within
from pricing.contracts.amortisation import NEAR_ENOUGH, Amortisation
from pricing.contracts.base import Periods, Sizes
from pricing.contracts.loan import Loan
from pricing.contracts.swap import Swap, SwapTerms, period_notionals, swap_claims
from pricing.conventions.calendar import Calendar, known
from pricing.conventions.dates import Dated, Maturity, add_months, is_month_end, years
from pricing.credit.firms import NetworkFirm
from pricing.credit.roles import Party
from pricing.inputs.readers import Choice, Instance, Readers, read_fields, set_fields
from pricing.inputs.steps import Steps
from pricing.market.market import Market
from pricing.rates.models import RateModel

FIELDS: Readers = {"loan": Instance((Loan,), "a Loan"), "premium_on": Choice("balance", "principal")}


@dataclass(frozen=True, kw_only=True)
class LoanCds(Swap):
    """Protection on a loan: `LoanCds(loan=mortgage, maturity=5)` pays (1 − recovery) × what is owed.

    The premium runs on the `balance` or on the `principal`.
    """

    loan: Loan
    premium_on: Literal["balance", "principal"] = "balance"
    rolls = False

    def __post_init__(self) -> None:
        read_fields(self, FIELDS)
        super().__post_init__()
        if self.loan.currency:
            require(self.currency in (None, self.loan.currency), "currency", f"give the loan's, {self.loan.currency}")
            set_fields(self, currency=self.loan.currency)
        protection_end = self.maturity
        loans = self.loan.maturity
        if isinstance(protection_end, float | Dated) and isinstance(loans, float | Dated):
            last = self.loan.instalments.maturity
            if isinstance(protection_end, Dated) and isinstance(loans, Dated):
                require(
                    protection_end.valuation_date == loans.valuation_date,
                    "maturity",
                    "give it the loan's valuation date",
                )
                fits = protection_end.maturity <= loans.maturity
                most = str(loans.maturity)
            else:
                fits = self._years(protection_end) <= last + NEAR_ENOUGH
                most = f"{last:g}"
            require(fits, "maturity", f"protection cannot outlast the loan; give {most} or less")
            if isinstance(protection_end, float):
                object.__setattr__(self, "maturity", min(protection_end, last))

    def _years(self, maturity: Maturity) -> float:
        """In the loan's own time, in which its periods are equally long."""
        if not isinstance(maturity, Dated) or self.loan.payment_frequency == "continuous":
            return years(maturity)
        today, end, _ = maturity
        instalments = self.loan.instalments
        dates = self.loan.dates
        if end in dates:
            return float(instalments.schedule.ends[dates.index(end) - 1])
        months = 12 * (end.year - today.year) + end.month - today.month
        is_whole = add_months(today, months) == end or (is_month_end(today) and is_month_end(end))
        return months / 12 if is_whole and (maturity.tenor or not instalments.gone) else years(maturity)

    @property
    def term(self) -> float:
        return min(self._years(known(self.maturity)), self.loan.instalments.maturity)

    def on_calendar(self, calendar: Calendar) -> Self:
        loan = within(("loan",), self.loan.on_calendar, calendar)
        maturity = calendar.maturity(self.maturity)
        return self if loan is self.loan and maturity is self.maturity else replace(self, loan=loan, maturity=maturity)

    def in_market(self, market: Market) -> Self:
        super().in_market(market)
        loan = within(("loan",), self.loan.in_market, market)
        return self if loan is self.loan else replace(self, loan=loan)

    def notices(self, insured: Sequence[NetworkFirm]) -> list[Notice]:
        return super().notices(insured) + self.loan.notices(insured)

    def on_rates(self, rates: RateModel) -> Self:
        return replace(self, loan=self.loan.on_rates(rates)) if self.loan.floating else self

    def sizes(self) -> dict[str, float]:
        return {**super().sizes(), "notional": self.loan.principal}

    def insured(self) -> tuple[str, ...]:
        return self.loan.insured()

    def parties(self) -> tuple[Party, ...]:
        return (self.loan.borrower, *self.counterparties(), *self.loan.prepayment("loan"))

    def named(self) -> Sequence[tuple[Location, str]]:
        return [(("loan", "borrower"), self.loan.borrower), *self.named_counterparties()]

    def claims(self) -> Claims:
        loan = self.loan
        return _claims(self.terms(), loan.repayment, loan.recoveries, loan.prepays, self.premium_on)

    def recovery_bumped(self) -> tuple[Self, float]:
        loan, sign = self.loan.recovery_bumped()
        return replace(self, loan=loan), sign

    def periods(self, sizes: Sizes, rates: RateModel) -> Periods:
        schedule, amounts, payers, *_ = super().periods(sizes, rates)
        notional = _notional(self.loan.repayment, self.term, self.premium_on)
        if self.premium_frequency == "continuous":
            nodes, weights = gauss_rule(32)
            widths = np.diff(notional.edges)
            shares = widths @ notional.at(notional.edges[:-1, None] + np.outer(widths, nodes)) @ weights / self.term
        else:
            shares = period_notionals(schedule, notional)
        return Periods(schedule, (amounts.T * shares).T, payers + _cancelled_by(self.terms(), self.loan.prepays))


def _notional(loan: Amortisation, maturity: float, premium_on: str) -> Profile:
    return loan.balance(with_interest=False).split((), maturity) if premium_on == "balance" else Profile.flat(maturity)


def _cancelled_by(terms: SwapTerms, prepays: bool) -> tuple[int, ...]:
    return (len(terms.roles),) if prepays else ()


@lru_cache(maxsize=512)
def _claims(terms: SwapTerms, loan: Amortisation, recovery: Steps, prepays: bool, premium_on: str) -> Claims:
    maturity = terms.schedule.maturity
    lost = Steps(tuple(1 - value for value in recovery.values), recovery.knots)
    notional = _notional(loan, maturity, premium_on)
    return swap_claims(terms, loan.share_owed(lost, maturity), notional, _cancelled_by(terms, prepays))
