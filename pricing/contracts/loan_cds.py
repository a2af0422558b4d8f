"""Protection on an amortising loan, which prepayment cancels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, Self

import numpy as np

from pricing.arrays import gauss_rule
from pricing.claims import Claims, Profile
from pricing.contracts.base import Periods, check_choice
from pricing.contracts.loan import Amortisation, Loan
from pricing.contracts.swap import Swap, SwapTerms, period_notionals, swap_claims
from pricing.credit.roles import Party
from pricing.errors import Location, require
from pricing.steps import Steps, as_steps


@dataclass(frozen=True, kw_only=True)
class LoanCds(Swap):
    """Pays (1 − recovery) × what is owed. The premium runs on the `balance` or on the `principal`."""

    loan: Loan
    maturity: float
    premium_on: Literal["balance", "principal"] = "balance"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice(self.premium_on, "premium_on", ("balance", "principal"))
        last = self.loan.maturity
        require(self.maturity <= last + 1e-4, "maturity", f"protection cannot outlast the loan; give {last:g} or less")
        object.__setattr__(self, "maturity", min(self.maturity, last))

    @property
    def premium_scale(self) -> float:
        return self.loan.principal

    @property
    def protection_scale(self) -> float:
        return self.loan.principal

    def insured(self) -> tuple[str, ...]:
        return self.loan.insured()

    def parties(self) -> tuple[Party, ...]:
        return (self.loan.borrower, *self.counterparties(), *self.loan.prepayment("loan"))

    def named(self) -> Sequence[tuple[Location, str]]:
        return [(("loan", "borrower"), self.loan.borrower), *self.named_counterparties()]

    def claims(self) -> Claims:
        loan = self.loan
        return _claims(self.terms(), loan.amortisation, as_steps(loan.recovery), loan.prepays, self.premium_on)

    def recovery_bumped(self) -> tuple[Self, float]:
        loan, sign = self.loan.recovery_bumped()
        return replace(self, loan=loan), sign

    def periods(self) -> Periods:
        schedule, amounts, payers = super().periods()
        notional = _notional(self.loan.amortisation, self.maturity, self.premium_on)
        if self.premium_frequency == "continuous":
            (nodes, weights), widths = gauss_rule(32), np.diff(notional.edges)
            shares = widths @ notional.at(notional.edges[:-1, None] + np.outer(widths, nodes)) @ weights / self.maturity
        else:
            shares = period_notionals(schedule, notional)
        return Periods(schedule, amounts * shares, payers + _cancelled_by(self.terms(), self.loan.prepays))


def _notional(loan: Amortisation, maturity: float, premium_on: str) -> Profile:
    return loan.balance(with_interest=False).split((), maturity) if premium_on == "balance" else Profile.flat(maturity)


def _cancelled_by(terms: SwapTerms, prepays: bool) -> tuple[int, ...]:
    return (len(terms.roles),) * prepays


@lru_cache(maxsize=512)
def _claims(terms: SwapTerms, loan: Amortisation, recovery: Steps, prepays: bool, premium_on: str) -> Claims:
    maturity = terms.schedule.maturity
    lost = Steps(tuple(1 - value for value in recovery.values), recovery.knots)
    notional = _notional(loan, maturity, premium_on)
    return swap_claims(terms, loan.share_owed(lost, maturity), notional, _cancelled_by(terms, prepays))
