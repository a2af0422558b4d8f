"""Payments on which no firm bears, as a rate swap's are. Each is worth its amount times today's discount factor."""

from collections.abc import Hashable

import numpy as np

from pricing.answers.accuracy import EXACT
from pricing.claims.claims import Claims
from pricing.common.arrays import Array
from pricing.common.costs import seconds
from pricing.engines.engine import Cost, Result
from pricing.engines.problem import Problem
from pricing.rates.models import RateModel
from pricing.rates.moments import discount_factors

ENTRIES_A_PAYMENT, ENTRIES_A_MOMENT = 20, 2000  # from a given curve, and from the moments of a random rate


def riskless_legs(rates: RateModel, claims: Claims) -> Array:
    """Of the payments for which nobody must be alive."""
    if not (payments := [(one.legs, one.amounts, one.paid) for one in claims.payments if not one.alive]):
        return np.zeros(claims.legs)
    legs, amounts, paid = map(np.concatenate, zip(*payments, strict=True))
    return np.bincount(legs, amounts * discount_factors(rates, paid), claims.legs)


class _Valuation:
    def __init__(self, problem: Problem) -> None:
        self._legs = np.concatenate([riskless_legs(problem.rates, claims) for _, claims in problem.holdings])

    def legs(self, parameters: Array) -> Result:
        return Result.without_noise(self._legs[None].repeat(len(parameters), axis=0))


class Discounting:
    accuracy = EXACT

    def refusal(self, problem: Problem) -> str | None:
        is_riskless = not problem.network.firms and not any(claims.streams for _, claims in problem.holdings)
        return None if is_riskless else "discounting takes only payments on which no firm bears"

    def cost(self, problem: Problem) -> Cost:
        payments = sum(claims.payment_count for _, claims in problem.holdings)
        entries = payments * (ENTRIES_A_PAYMENT if problem.rates.forwards else ENTRIES_A_MOMENT)
        return Cost(seconds(calls=20 * len(problem.holdings), entries=entries), seconds(calls=2), 0)

    def batch_key(self, problem: Problem) -> Hashable:
        return self, problem.rates.key

    def prepare(self, problem: Problem, reused: bool = False) -> _Valuation:
        return _Valuation(problem)


DISCOUNTING = Discounting()
