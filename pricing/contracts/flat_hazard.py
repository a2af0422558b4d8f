"""The quoting convention: a quoted spread is the par spread at the one flat hazard that gives the upfront."""

import math
from collections.abc import Callable, Sequence
from datetime import date
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from pricing.claims.claims import Claims
from pricing.common.arrays import Array, distinct_columns
from pricing.contracts.base import Amount
from pricing.contracts.swap import PROTECTION, SwapTerms, clean_annuity, clean_upfront, settlement_factor, unit_claims
from pricing.conventions.dates import Dated, Maturity
from pricing.credit.intensity import Intensity
from pricing.credit.network import Network
from pricing.credit.roles import Role
from pricing.engines.orders.engine import ORDERS
from pricing.engines.problem import Holding, Problem
from pricing.inputs.steps import Steps
from pricing.rates.models import RateModel

Legs = Sequence[Amount]
MOST_STEPS = 60  # of Newton's method, which needs a few; this only ends a search that has no root
FEWEST_TO_INTERPOLATE, LONGEST_INTERPOLATED = 30, 6.0  # cases, and hazard × years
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
        (upfront, coupon, recovery, near), back = distinct_columns(np.broadcast_arrays(upfront, coupon, recovery, near))
    loss = 1 - recovery

    def gap(legs: Legs) -> Amount:
        return loss * legs[PROTECTION] - coupon * clean_annuity(legs) - upfront * settlement_factor(legs)

    legs = _solve(rates, SwapTerms(maturity, start_date=start_date), gap, near / (loss + 1e-9))
    par_spreads = loss * legs[PROTECTION] / clean_annuity(legs)
    spreads: Array = np.where((par_spreads > -1e-12) & (loss > 0), np.abs(par_spreads), np.nan)
    return float(spreads) if back is None else spreads.take(back)


def upfront_of(rates: RateModel, maturity: Maturity, spread: float, coupon: float, recovery: float) -> float:
    """The clean upfront per unit that a quoted spread stands for, or NaN if no hazard gives that spread."""
    loss = 1 - recovery
    legs = _solve(
        rates, SwapTerms(maturity), lambda legs: loss * legs[PROTECTION] - spread * clean_annuity(legs), spread / loss
    )
    return float(clean_upfront(legs, loss, coupon))


def _legs_up_to(rates: RateModel, claims: Claims, highest: float, cases: int) -> Callable[[Array], Array]:
    """[hazards] to [legs, hazards]. For many cases it is the polynomial through a few, which is as good to rounding."""
    network = Network.of(Intensity(Steps((min(highest, INSTANT_DEFAULT),))))
    valuation = ORDERS.prepare(Problem(rates, network, (Holding((Role((0,)),), claims),)))

    def exact(hazards: Array) -> Array:
        return valuation.legs(hazards[:, None]).legs.T

    if cases < FEWEST_TO_INTERPOLATE or (reach := highest * claims.horizon) > LONGEST_INTERPOLATED:
        return exact
    nodes, inverse = _chebyshev(math.ceil(11 + 1.5 * reach))
    coefficients = exact(highest * (nodes + 1) / 2) @ inverse

    def interpolated(hazards: Array) -> Array:
        result: Array = coefficients @ chebvander(2 * hazards / highest - 1, len(nodes) - 1).T
        return result

    return interpolated


@cache
def _chebyshev(count: int) -> tuple[Array, Array]:
    """Nodes on [−1, 1], and the matrix that turns values there into coefficients."""
    nodes = chebpts1(count)
    return nodes, np.linalg.inv(chebvander(nodes, count - 1)).T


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
            legs_at = _legs_up_to(rates, claims, covered, hazards.size)
        width = 1e-4 * (hazards + 1 / (1 + claims.horizon))
        around = np.array([hazards - width, hazards, hazards + width])
        legs = legs_at(around.ravel()).reshape(-1, *around.shape)
        below, here, above = np.asarray(gap(list(legs)))
        slope = (above - below) / 2
        bend = (above + below) / 2 - here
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
