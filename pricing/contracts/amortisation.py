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
    rate: float  # or the margin, if it floats
    instalments: Instalments
    balloon: float = 0.0  # as a share of the principal
    is_level: bool = True  # or else it repays the same principal in each period
    index_rates: tuple[float, ...] = ()  # if it floats: each period's simple forward rate, as seen today

    def _level(self, left: Amount) -> tuple[Array, Array]:
        return balances(self.instalments.frequency, self.rate, self.balloon, self.instalments.length, left)

    @property
    def rates(self) -> Amount:
        """By period, as far as they can be seen today."""
        return self.rate + np.array(self.index_rates) if self.index_rates else self.rate

    def opening_balances(self) -> Array:
        left = self.instalments.maturity - self.instalments.schedule.starts
        return (
            self._level(left)[1]
            if self.is_level
            else self.balloon + (1 - self.balloon) * left / self.instalments.length
        )

    def paid_by_period(self, rates: Amount) -> Array:
        """Interest at these rates, and principal, without the balloon."""
        lengths = self.instalments.schedule.fractions
        is_continuous = self.instalments.frequency == "continuous"
        if self.is_level:
            return self.payment * (lengths if is_continuous else np.ones(len(lengths)))
        earning = (1 + self.balloon) / 2 if is_continuous else self.opening_balances()
        result: Array = lengths * ((1 - self.balloon) / self.instalments.length + rates * earning)
        return result

    @property
    def payment(self) -> float:
        """The next instalment, or if they are continuous, a year's worth at today's pace."""
        if self.is_level:
            return float(self._level(0.0)[0])
        return float(
            self.flow().levels[0] if self.instalments.frequency == "continuous" else self.paid_by_period(self.rates)[0]
        )

    def flow(self) -> Profile:
        """What continuous instalments come to in a year."""
        length = self.instalments.length
        if self.is_level:
            return Profile.flat(length, self.payment)
        repaid = (1 - self.balloon) / length
        return Profile(np.array([0, length]), np.array([repaid + self.rate]), np.array([-self.rate * repaid]))

    def balance(self, with_interest: bool) -> Profile:
        """What is owed, with or without simple interest since the last instalment."""
        schedule = self.instalments.schedule
        owed = self.opening_balances()
        edges = np.append(0, schedule.ends)
        if self.instalments.frequency != "continuous":
            slopes = owed * self.rates if with_interest else np.zeros(len(owed))
            return Profile(edges, owed + slopes * (edges[:-1] - schedule.starts), slopes)
        if not self.is_level:
            return Profile(edges, owed, np.array([(self.balloon - 1) / self.instalments.length]))
        slope = (self.rate * self.balloon - self.payment) * math.exp(-self.rate * self.instalments.length)
        return Profile(edges, owed, np.array([slope]), self.rate)

    def share_owed(self, share: Steps, end: float) -> Profile:
        """A stepped share of what is owed, up to `end`."""
        return self.balance(with_interest=True).times(share, end)
