"""The quoting convention: a quoted spread is the par spread at the one flat hazard that gives the upfront."""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from pricing.arrays import Array
from pricing.claims import Claims
from pricing.contracts.base import Amount
from pricing.contracts.swap import PROTECTION, SwapTerms, clean_annuity, clean_upfront, settlement_factor, unit_claims
from pricing.conventions.dates import Dated, Maturity
from pricing.credit.firms import Firm
from pricing.credit.network import Network
from pricing.credit.roles import Role
from pricing.engines.engine import Valuation
from pricing.engines.orders.engine import ORDERS
from pricing.engines.problem import Holding, Problem
from pricing.rates.models import RateModel

Legs = Sequence[Amount]
MOST_STEPS = 60
# Default within a minute. No quote can tell a higher hazard from this one.
INSTANT_DEFAULT = 1e6


def quoted_spreads(
    rates: RateModel,
    maturity: Maturity,
    upfront: Amount,
    coupon: Amount,
    recovery: Amount,
    near: Amount,
    start_date: date | None = None,
) -> Amount:
    """The spreads that stand for clean upfronts per unit, or NaN where none does. `near` is a first guess."""
    back = None
    if isinstance(upfront, np.ndarray):  # trades on one name differ mostly in size, so solve each case once
        cases, back = np.unique(np.broadcast_arrays(upfront, coupon, recovery, near), axis=1, return_inverse=True)
        upfront, coupon, recovery, near = cases
    loss = 1 - recovery

    def gap(legs: Legs) -> Amount:
        return loss * legs[PROTECTION] - coupon * clean_annuity(legs) - upfront * settlement_factor(legs)

    legs = _solve(rates, SwapTerms(maturity, start_date=start_date), gap, near / (loss + 1e-9))
    found = loss * legs[PROTECTION] / clean_annuity(legs)
    spreads: Array = np.where((found > -1e-12) & (loss > 0), np.abs(found), np.nan)
    return float(spreads) if back is None else spreads.take(back)


def upfront_of(rates: RateModel, maturity: Maturity, spread: float, coupon: float, recovery: float) -> float:
    """The clean upfront per unit that a quoted spread stands for, or NaN if no hazard gives that spread."""
    loss = 1 - recovery
    legs = _solve(
        rates, SwapTerms(maturity), lambda legs: loss * legs[PROTECTION] - spread * clean_annuity(legs), spread / loss
    )
    return float(clean_upfront(legs, loss, coupon))


def _valuation(rates: RateModel, claims: Claims, hazard: float) -> Valuation:
    return ORDERS.prepare(
        Problem(rates, Network.of(Firm(min(hazard, INSTANT_DEFAULT))), (Holding((Role((0,)),), claims),))
    )


def _solve(rates: RateModel, terms: SwapTerms, gap: Callable[[Legs], Amount], guess: Amount) -> Legs:
    """The legs at the hazards where `gap`, which rises with the hazard, is zero. `guess` is spread over loss.

    Each step values three close hazards at once and goes to the root of the parabola through them. One
    step is usual for a quote, and two for a trade.
    """
    claims = unit_claims(terms)
    hazards = np.fmin(np.fmax(guess * (365 / 360 if isinstance(terms.maturity, Dated) else 1), 0), INSTANT_DEFAULT)
    covered = -1.0
    for _ in range(MOST_STEPS):
        if (highest := float(hazards.max())) > covered:
            covered = 1.5 * highest + 0.1
            valuation = _valuation(rates, claims, covered)
        width = 1e-4 * (hazards + 1 / (1 + claims.horizon))
        around = np.array([hazards - width, hazards, hazards + width])
        legs = valuation.legs(around.reshape(-1, 1)).legs.T.reshape(-1, *around.shape)
        below, here, above = np.asarray(gap(list(legs)))
        slope, bend = (above - below) / 2, (above + below) / 2 - here
        shift = -here / slope
        shift = shift / np.maximum(1 + shift * bend / slope, 0.25)
        if (done := abs(shift) <= 1).all():
            break
        moved = np.fmin(np.fmax(hazards + shift * width, hazards / 8), np.fmin(8 * hazards + 1, INSTANT_DEFAULT))
        if (done | (abs(moved - hazards) < 1e-9)).all():
            break
        hazards = moved
    shift = np.where(done, shift, np.nan)
    return list(legs[:, 1] * (1 - shift**2) + (legs[:, 0] * (shift - 1) + legs[:, 2] * (shift + 1)) * (shift / 2))
