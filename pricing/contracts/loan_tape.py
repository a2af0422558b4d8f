"""Many loans with their own rates and terms, as weighted sums of the same claims: a few for each period."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from pricing.claims.claims import AT_ONCE, Claims, Payments, Stream, Terms
from pricing.claims.profile import Profile
from pricing.common.arrays import Array
from pricing.contracts.amortisation import Instalments, balances
from pricing.contracts.base import Amount, Sizes, given_fields, recovery_sign
from pricing.contracts.loan import BORROWER, PREPAYMENT, Loan, loan_roles
from pricing.conventions.schedules import PAYMENTS_A_YEAR
from pricing.inputs.steps import Steps

# Each is a leg for every period: 1 at its end; then on default within it, 1 and the time since it began; and the
# same two on prepayment.
DUE, AT_DEFAULT, INTEREST_AT_DEFAULT, AT_PREPAYMENT, INTEREST_AT_PREPAYMENT = range(5)


def tape_key(loan: Loan) -> Hashable | None:
    """Equal for loans whose instalments fall at the same times, for as long as both last."""
    if loan.payment_frequency == "continuous" or loan.amortisation != "level":
        return None
    recovery = loan.recoveries
    shape = recovery if recovery.knots else recovery_sign(recovery.values[0])
    return loan.payment_frequency, loan.instalments.gone, loan.prepays, shape


def tape_sizes(loan: Loan) -> dict[str, float]:
    """Those that a tape takes beside the principal. Recovery in steps is part of its claims instead."""
    rate, instalments, balloon, *_ = loan.repayment
    recovery = loan.recoveries
    sizes = {"rate": rate, "length": instalments.length, "balloon": balloon}
    return sizes if recovery.knots else sizes | {"recovery": recovery.values[0]}


@dataclass(frozen=True, kw_only=True)
class LoanTape(Loan):
    """Speaks for all loans with one `tape_key`, up to the `length` of the longest."""

    length: float

    @staticmethod
    def like(loan: Loan) -> "LoanTape":
        return LoanTape(**given_fields(loan, Loan), length=loan.instalments.length)

    def serving(self, sizes: Sizes) -> Self:
        return replace(self, length=float(np.max(sizes["length"])))

    def horizons(self, sizes: Sizes) -> Amount:
        return sizes["length"] - self.instalments.gone

    def claims(self) -> Claims:
        recovery = self.recoveries
        share = recovery if recovery.knots else Steps((1.0,))
        return _claims(self.instalments._replace(length=self.length), share, self.prepays)

    def unit_payment(self, sizes: Sizes) -> Amount:
        return balances(self.payment_frequency, sizes["rate"], sizes["balloon"], sizes["length"], 0.0)[0][()]

    def own_legs(self, sizes: Sizes, legs: Array) -> Array:
        rate = sizes["rate"]
        length = sizes["length"]
        balloon = sizes["balloon"]
        count = PAYMENTS_A_YEAR[self.payment_frequency]
        periods = round(self.length * count)
        to_come = np.add.outer(-np.arange(periods), np.rint(length * count))
        payment, owed = balances(self.payment_frequency, rate, balloon, length, np.maximum(to_come, 0) / count)
        owed = np.where(to_come > 0, owed, 0)
        due = payment * (to_come > 0) + balloon * (to_come == 1)
        kinds = legs.reshape(-1, periods, *legs.shape[1:])

        def total(amounts: Array, kind: int) -> Array:
            result: Array = np.einsum("p...,p...->...", amounts, kinds[kind])
            return result

        recovered = sizes.get("recovery", 1.0) * (total(owed, AT_DEFAULT) + rate * total(owed, INTEREST_AT_DEFAULT))
        prepaid = total(owed, AT_PREPAYMENT) + rate * total(owed, INTEREST_AT_PREPAYMENT) if self.prepays else 0.0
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
