"""The quoting convention: a quoted spread is the par spread at the one flat hazard that gives the upfront."""

from collections.abc import Callable, Sequence

import numpy as np

from pricing.arrays import Array
from pricing.claims import Claims
from pricing.contracts.base import Amount
from pricing.contracts.swap import PROTECTION, SETTLEMENT_FACTOR, SwapTerms, clean_annuity, unit_claims
from pricing.conventions.dates import Maturity
from pricing.credit.firms import Firm
from pricing.credit.system import Role, System
from pricing.engines.exact.engine import Integrand, layout_of
from pricing.engines.problem import Problem
from pricing.rates.models import RateModel

MOST_STEPS = 60
# Default within a minute. No quote can tell a higher hazard from this one.
INSTANT_DEFAULT = 1e6


def quoted_spreads(
    rates: RateModel, maturity: Maturity, upfront: Amount, coupon: Amount, recovery: Amount, near: Amount
) -> Amount:
    """The spreads that stand for clean upfronts per unit, or NaN where none does. `near` is a first guess."""
    loss = 1 - recovery

    def gap(legs: Sequence[Array]) -> Array:
        result: Array = loss * legs[PROTECTION] - coupon * clean_annuity(legs) - upfront * settlement_factor(legs)
        return result

    legs = _solve(rates, maturity, gap, np.atleast_1d(near / np.maximum(loss, 1e-3)))
    spreads = loss * legs[PROTECTION] / clean_annuity(legs)
    spreads[~((spreads >= 0) & (loss > 0))] = np.nan
    return spreads if isinstance(upfront, np.ndarray) else float(spreads[0])


def upfronts(rates: RateModel, maturity: Maturity, spreads: Array, coupons: Array, recovery: Amount) -> Array:
    """The clean upfronts per unit that quoted spreads stand for, or NaN where no hazard gives the spread."""
    loss = 1 - recovery
    legs = _solve(rates, maturity, lambda legs: loss * legs[PROTECTION] - spreads * clean_annuity(legs), spreads / loss)
    result: Array = (loss * legs[PROTECTION] - coupons * clean_annuity(legs)) / settlement_factor(legs)
    return result


def settlement_factor(legs: Sequence[Amount]) -> Amount:
    """A contract in years settles today."""
    return legs[SETTLEMENT_FACTOR] if len(legs) > SETTLEMENT_FACTOR else 1.0


def _integrand(rates: RateModel, claims: Claims, hazard: float) -> Integrand:
    problem = Problem(rates, System(("",), (Firm(hazard),), (Role((0,)),), (), ()), claims)
    return Integrand(problem, layout_of(problem))


def _solve(rates: RateModel, maturity: Maturity, gap: Callable[[Sequence[Array]], Array], guess: Array) -> list[Array]:
    """The legs at the hazards where `gap`, which rises with the hazard, is zero.

    Each step values three close hazards at once and goes to the root of the parabola through them, so two
    steps are usual.
    """
    claims = unit_claims(SwapTerms(maturity))
    hazards = np.fmin(np.fmax(guess, 0), INSTANT_DEFAULT)
    covered = -1.0
    for _ in range(MOST_STEPS):
        if (highest := float(hazards.max())) > covered:
            covered = 1.5 * highest + 0.1
            integrand = _integrand(rates, claims, covered)
        width = 1e-4 * (hazards + 0.1)
        around = hazards + _SIDES * width
        legs = integrand.legs(around.reshape(-1, 1)).T.reshape(-1, *around.shape)
        below, here, above = gap(list(legs))
        slope, bend = (above - below) / 2, (above + below) / 2 - here
        shift = -here / slope
        shift /= np.maximum(1 + shift * bend / slope, 0.25)
        done = np.abs(shift) <= 1
        moved = np.fmin(np.fmax(hazards + shift * width, hazards / 8), np.fmin(8 * hazards + 1, INSTANT_DEFAULT))
        if (done | (np.abs(moved - hazards) < 1e-9)).all():
            break
        hazards = np.where(done, hazards, moved)
    below, here, above = legs.swapaxes(0, 1)
    shift = np.where(done, shift, np.nan)
    return list(here + shift * ((above - below) / 2 + shift * ((above + below) / 2 - here)))


_SIDES = np.array([[-1.0], [0.0], [1.0]])
