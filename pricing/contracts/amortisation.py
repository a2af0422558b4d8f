"""How a loan's principal of 1 is paid off."""

import math
from datetime import date
from typing import NamedTuple

import numpy as np

from pricing.claims.profile import Profile
from pricing.common.arrays import Array, decayed_span
from pricing.common.errors import PricingError
from pricing.contracts.base import Amount
from pricing.conventions.dates import Dated, Maturity, add_months, dates_back, periods_back, years
from pricing.conventions.schedules import PAYMENTS_A_YEAR, AnyFrequency, Schedule
from pricing.inputs.steps import Steps

NEAR_ENOUGH = 1e-3  # years, to a whole number of periods


class Instalments(NamedTuple):
    """When a loan is paid. Its periods count as equally long, whatever their days."""

    frequency: AnyFrequency
    length: float  # in years, from the latest instalment to the last
    gone: float = 0.0  # years since the latest instalment

    @staticmethod
    def until(maturity: Maturity, frequency: AnyFrequency) -> "Instalments":
        if frequency == "continuous":
            return Instalments(frequency, years(maturity))
        count = PAYMENTS_A_YEAR[frequency]
        if isinstance(maturity, Dated):
            if whole := _whole_periods(maturity, 12 // count):
                return Instalments(frequency, whole / count)
            latest, following, periods = periods_back(maturity.maturity, 12 // count, maturity.valuation_date)
            share = (maturity.valuation_date - latest) / (following - latest)
            return Instalments(frequency, periods / count, share / count)
        nearest = max(round(maturity * count), 1) / count
        if abs(maturity - nearest) > NEAR_ENOUGH:
            message = f"give a whole number of {frequency} periods, such as {nearest:.6g} years, or else a date"
            raise PricingError(("maturity",), message)
        return Instalments(frequency, nearest)

    @property
    def maturity(self) -> float:
        return self.length - self.gone

    @property
    def schedule(self) -> Schedule:
        """A continuous loan has one period."""
        count = PAYMENTS_A_YEAR.get(self.frequency)
        edges = np.arange(round(self.length * count) + 1) / count if count else np.array([0, self.length])
        ends = edges[1:] - self.gone
        return Schedule(edges[:-1] - self.gone, ends, ends, np.diff(edges))


def _whole_periods(maturity: Dated, months: int) -> int:
    """How many periods its tenor is, if it was given as a whole number of them."""
    tenor = maturity.tenor
    return tenor.months // months if tenor and not tenor.days and tenor.months % months == 0 else 0


def instalment_dates(maturity: Dated, frequency: AnyFrequency) -> list[date]:
    """The latest on or before today, and all that are to come. A tenor of whole periods starts today."""
    months = 12 // PAYMENTS_A_YEAR[frequency]
    if whole := _whole_periods(maturity, months):
        return [add_months(maturity.valuation_date, months * period) for period in range(whole + 1)]
    return dates_back(maturity.maturity, months, maturity.valuation_date)


def balances(
    frequency: AnyFrequency, rate: Amount, balloon: Amount, length: Amount, left: Amount
) -> tuple[Array, Array]:
    """The level payment, and the balance when `left` years remain. Arguments broadcast, so this serves a book too."""
    count = PAYMENTS_A_YEAR.get(frequency)
    force: Amount = count * np.log1p(rate / count) if count else rate
    # The value of the payments of 1 in some years, at the loan's own rate, is their continuous annuity over this.
    period = decayed_span(-force, 1 / count) if count else 1.0
    payment = (1 - balloon * np.exp(-force * length)) * period / decayed_span(force, length)
    return payment, payment * decayed_span(force, left) / period + balloon * np.exp(-force * left)


class Amortisation(NamedTuple):
    rate: float
    instalments: Instalments
    balloon: float = 0.0  # as a share of the principal

    def _balances(self, left: Amount) -> tuple[Array, Array]:
        return balances(self.instalments.frequency, self.rate, self.balloon, self.instalments.length, left)

    @property
    def payment(self) -> float:
        """One instalment, or a year's worth if they are continuous."""
        return float(self._balances(0.0)[0])

    def opening_balances(self) -> Array:
        return self._balances(self.instalments.maturity - self.instalments.schedule.starts)[1]

    def balance(self, with_interest: bool) -> Profile:
        """What is owed, with or without simple interest since the last instalment."""
        schedule = self.instalments.schedule
        owed = self.opening_balances()
        edges = np.append(0, schedule.ends)
        if self.instalments.frequency == "continuous":
            slope = (self.rate * self.balloon - self.payment) * math.exp(-self.rate * self.instalments.length)
            return Profile(edges, owed, np.array([slope]), self.rate)
        slopes = owed * self.rate if with_interest else np.zeros(len(owed))
        return Profile(edges, owed + slopes * (edges[:-1] - schedule.starts), slopes)

    def share_owed(self, share: Steps, end: float) -> Profile:
        """A stepped share of what is owed, up to `end`."""
        return self.balance(with_interest=True).times(share, end)
