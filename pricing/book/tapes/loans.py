"""A tape of level loans with their own rates and terms. Its claims are a few for each period."""

from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from pricing.answers.answer import Figures
from pricing.book.tapes.tape import Survey, Tape
from pricing.claims.claims import AT_ONCE, Claims, Payments, Stream, Terms
from pricing.claims.profile import Profile
from pricing.common.arrays import Array
from pricing.contracts.amortisation import Instalments, balances
from pricing.contracts.base import Amount, Sizes, recovery_sign
from pricing.contracts.loan import BORROWER, PREPAYMENT, Loan, loan_roles
from pricing.conventions.rolls import Faults
from pricing.conventions.schedules import PAYMENTS_A_YEAR
from pricing.inputs.readers import copy_with
from pricing.inputs.steps import Steps
from pricing.rates.models import RateModel

# Each is a leg for every period: 1 at its end; then on default within it, 1 and the time since it began; and the
# same two on prepayment.
DUE, AT_DEFAULT, INTEREST_AT_DEFAULT, AT_PREPAYMENT, INTEREST_AT_PREPAYMENT = range(5)


class LoanTerms(NamedTuple):
    rate: float
    length: float  # years, from the latest instalment
    balloon: float  # as a share of the principal
    recovery: float  # 1 if it has steps, which are then part of the claims


class LoanTape(Tape[Loan]):
    fewest = 12

    @staticmethod
    def key(contract: Loan) -> Hashable | None:
        """Their instalments fall at the same times, for as long as both last."""
        if contract.payment_frequency == "continuous" or contract.amortisation != "level":
            return None
        recovery = contract.recoveries
        shape = recovery if recovery.knots else recovery_sign(recovery.values[0])
        return contract.currency, contract.payment_frequency, contract.instalments.gone, contract.prepays, shape

    @staticmethod
    def terms_of(contract: Loan) -> LoanTerms:
        rate, instalments, balloon, *_ = contract.repayment
        recovery = contract.recoveries
        return LoanTerms(rate, instalments.length, balloon, 1.0 if recovery.knots else recovery.values[0])

    def _survey(self) -> Survey:
        return Survey(np.array([terms.length for terms in self._terms]) - self.first.instalments.gone, Faults(), {})

    def term_sizes(self) -> dict[str, list[float]]:
        columns = dict(zip(LoanTerms._fields, map(list, zip(*self._terms, strict=True)), strict=True))
        if self.first.recoveries.knots:
            del columns["recovery"]
        return super().term_sizes() | columns

    def serving(self, sizes: Sizes) -> Self:
        return copy_with(self, maturity=float(self._horizons[self._numbers(sizes)].max()))

    def horizons(self, sizes: Sizes) -> Amount:
        return np.asarray(self._horizons[self._numbers(sizes)])

    @property
    def _instalments(self) -> Instalments:
        """Of the longest."""
        frequency, _, gone = self.first.instalments
        count = PAYMENTS_A_YEAR[frequency]
        return Instalments(frequency, round((self.maturity + gone) * count) / count, gone)

    def claims(self) -> Claims:
        recovery = self.first.recoveries
        return _claims(self._instalments, recovery if recovery.knots else Steps((1.0,)), self.first.prepays)

    def figures(self, sizes: Sizes, legs: Sequence[Amount], rates: RateModel) -> Figures:
        payment, _ = balances(self.first.payment_frequency, sizes["rate"], sizes["balloon"], sizes["length"], 0.0)
        return super().figures(sizes, legs, rates) | {"payment": sizes["principal"] * payment[()]}

    def own_legs(self, sizes: Sizes, legs: Array) -> Array:
        rate = sizes["rate"]
        length = sizes["length"]
        balloon = sizes["balloon"]
        count = PAYMENTS_A_YEAR[self.first.payment_frequency]
        periods = round(self._instalments.length * count)
        to_come = np.add.outer(-np.arange(periods), np.rint(length * count))
        payment, owed = balances(self.first.payment_frequency, rate, balloon, length, np.maximum(to_come, 0) / count)
        owed = np.where(to_come > 0, owed, 0)
        due = payment * (to_come > 0) + balloon * (to_come == 1)
        kinds = legs.reshape(-1, periods, *legs.shape[1:])

        def total(amounts: Array, kind: int) -> Array:
            result: Array = np.einsum("p...,p...->...", amounts, kinds[kind])
            return result

        recovered = sizes.get("recovery", 1.0) * (total(owed, AT_DEFAULT) + rate * total(owed, INTEREST_AT_DEFAULT))
        prepaid = total(owed, AT_PREPAYMENT) + rate * total(owed, INTEREST_AT_PREPAYMENT) if self.first.prepays else 0.0
        return np.array(np.broadcast_arrays(total(due, DUE), prepaid, recovered))


@lru_cache(maxsize=4)
def _claims(instalments: Instalments, share: Steps, prepays: bool) -> Claims:
    starts, ends = instalments.schedule[:2]
    count = len(ends)
    alive = tuple((role, AT_ONCE) for role in loan_roles(prepays))
    streams = []
    for period, (start, end) in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
        edges = np.array([max(start, 0), end])
        zero = np.zeros(1)
        one = np.ones(1)
        amounts = Profile.from_start(edges, one, zero), Profile.from_start(edges, edges[:1] - start, one)
        for leg, whole in zip(
            (AT_DEFAULT * count + period, INTEREST_AT_DEFAULT * count + period), amounts, strict=True
        ):
            streams.append(Stream(leg, whole.times(share, end), Terms(BORROWER, alive[1:])))
            if prepays:
                streams.append(Stream(leg + (AT_PREPAYMENT - AT_DEFAULT) * count, whole, Terms(PREPAYMENT, alive[:1])))
    due = Payments(np.arange(count), np.ones(count), ends, {role: ends for role, _ in alive})
    return Claims(count * (INTEREST_AT_PREPAYMENT + 1 if prepays else AT_PREPAYMENT), [due], streams)
