"""Fully amortising level-payment loans, after Liu, Hao and Wang (2016)."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from pricing.answer import Figures
from pricing.arrays import Array, decayed_span
from pricing.claims import AT_ONCE, Claims, Payments, Profile, Stream, Terms
from pricing.contracts.base import (
    RECOVERY_BUMP,
    Amount,
    Contract,
    Periods,
    check_choice,
    check_positive,
    check_recovery,
    column,
)
from pricing.contracts.swap import FREQUENCIES
from pricing.conventions.dates import check_maturity
from pricing.conventions.schedules import PAYMENTS_A_YEAR, AnyFrequency, Schedule, premium_schedule
from pricing.credit.firms import Firm
from pricing.credit.roles import Party, Prepayment
from pricing.errors import Location, PricingError, require
from pricing.rates.models import RateModel
from pricing.steps import Steps, as_steps

INSTALMENTS, PREPAID, RECOVERED = range(3)
BORROWER, PREPAYMENT = 0, 1


class Amortisation(NamedTuple):
    """How a principal of 1 is paid off."""

    rate: float
    maturity: float
    frequency: AnyFrequency

    @property
    def schedule(self) -> Schedule:
        return premium_schedule(self.maturity, self.frequency)

    def _annuity(self, years: Amount) -> Array:
        """The value, at the loan's own rate, of the payments of 1 that remain."""
        if self.frequency == "continuous":
            return decayed_span(self.rate, years)
        count = PAYMENTS_A_YEAR[self.frequency]
        force = math.log1p(self.rate / count)
        return np.asarray(decayed_span(force, years * count) / decayed_span(-force, 1.0))

    @property
    def payment(self) -> float:
        """One instalment, or a year's worth if they are continuous."""
        return float(1 / self._annuity(self.maturity))

    def balance(self, with_interest: bool) -> Profile:
        """What is owed, with or without simple interest since the last instalment."""
        edges = np.append(0, self.schedule.ends)
        owed = self.payment * self._annuity(self.maturity - edges[:-1])
        if self.frequency == "continuous":
            slope = -self.payment * math.exp(-self.rate * self.maturity)
            return Profile(edges, owed, np.array([slope]), self.rate)
        return Profile(edges, owed, owed * self.rate * with_interest)

    def share_owed(self, share: Steps, end: float) -> Profile:
        """A stepped share of what is owed, up to `end`."""
        owed = self.balance(with_interest=True).split(share.knots, end)
        return owed.scaled(share.at((owed.edges[:-1] + owed.edges[1:]) / 2))


@dataclass(frozen=True, kw_only=True)
class Loan(Contract):
    """`rate` is compounded at the payment frequency. Prepayment has an intensity of its own, which no link reaches."""

    borrower: str
    principal: float
    rate: float
    maturity: float
    recovery: float | Steps
    payment_frequency: AnyFrequency = "monthly"
    prepayment_intensity: float = 0.0
    prepayment_rate_sensitivity: float = 0.0

    def __post_init__(self) -> None:
        check_maturity(self.maturity)
        check_positive(self.principal, "principal")
        check_recovery(*as_steps(self.recovery).values)
        check_choice(self.payment_frequency, "payment_frequency", FREQUENCIES)
        require(-1 < self.rate < math.inf, "rate", "give a yearly rate above -1, such as 0.05")
        if count := PAYMENTS_A_YEAR.get(self.payment_frequency):
            periods = round(self.maturity * count)
            if not periods or abs(self.maturity * count - periods) > 1e-3:
                nearest = max(periods, 1) / count
                message = f"give a whole number of {self.payment_frequency} periods, such as {nearest:.6g} years"
                raise PricingError(("maturity",), message)
            object.__setattr__(self, "maturity", periods / count)

    @property
    def amortisation(self) -> Amortisation:
        return Amortisation(self.rate, self.maturity, self.payment_frequency)

    @property
    def payment(self) -> float:
        return self.principal * self.amortisation.payment

    @property
    def prepays(self) -> bool:
        return bool(self.prepayment_intensity or self.prepayment_rate_sensitivity)

    def prepayment(self, *within: str) -> list[Party]:
        """Prepayment as a party, if there is any."""
        intensity = Firm(self.prepayment_intensity, self.prepayment_rate_sensitivity)
        return [Prepayment(intensity, (*within, "prepayment_intensity"))] if self.prepays else []

    def insured(self) -> tuple[str, ...]:
        return (self.borrower,)

    def parties(self) -> tuple[Party, ...]:
        return (self.borrower, *self.prepayment())

    def named(self) -> Sequence[tuple[Location, str]]:
        return [(("borrower",), self.borrower)]

    def claims(self) -> Claims:
        return _claims(self.amortisation, as_steps(self.recovery), self.prepays)

    def alike(self) -> Hashable:
        return Loan

    def recovery_bumped(self) -> tuple[Self, float]:
        recovery = as_steps(self.recovery)
        sign = 1 if max(recovery.values) + RECOVERY_BUMP <= 1 else -1
        values = tuple(max(value + sign * RECOVERY_BUMP, 0) for value in recovery.values)
        return replace(self, recovery=Steps(values, recovery.knots)), sign

    def worth(self, legs: Sequence[Amount], strike: Amount) -> Amount:
        return self.principal * (legs[INSTALMENTS] + legs[PREPAID] + legs[RECOVERED])

    @classmethod
    def figures(cls, trades: Sequence[Self], legs: Sequence[Amount], rates: RateModel) -> Figures:
        instalments, prepaid, recovered = (column(trades, "principal") * leg for leg in legs)
        return {
            "value": instalments + prepaid + recovered,
            "instalments_value": instalments,
            "prepayment_value": prepaid,
            "recovery_value": recovered,
            "payment": column(trades, "payment"),
        }

    def periods(self) -> Periods:
        schedule = self.amortisation.schedule
        counts = schedule.fractions if self.payment_frequency == "continuous" else np.ones(len(schedule.ends))
        return Periods(schedule, self.payment * counts, tuple(range(1 + self.prepays)))


@lru_cache(maxsize=512)
def _claims(loan: Amortisation, recovery: Steps, prepays: bool) -> Claims:
    alive = tuple((role, AT_ONCE) for role in range(1 + prepays))
    streams = [Stream(RECOVERED, loan.share_owed(recovery, loan.maturity), Terms(BORROWER, alive[1:]))]
    if prepays:
        streams.append(Stream(PREPAID, loan.balance(with_interest=True), Terms(PREPAYMENT, alive[:1])))
    if loan.frequency == "continuous":
        instalments = Stream(INSTALMENTS, Profile.flat(loan.maturity, loan.payment), Terms(None, alive))
        return Claims(3, [], [*streams, instalments])
    due = loan.schedule.ends
    survive = {role: due for role, _ in alive}
    return Claims(3, [Payments.on_leg(INSTALMENTS, np.full(len(due), loan.payment), due, survive)], streams)
