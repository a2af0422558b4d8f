"""A bond's yields and spreads. Each is the y at which Σ flow·exp(−y·time) is some price, by Newton's method.

The log of that sum is convex in y, so the steps cannot stray.
"""

from typing import NamedTuple

import numpy as np

from pricing.answers.answer import Figures
from pricing.common.arrays import Array
from pricing.contracts.base import Amount, Sizes
from pricing.rates.models import RateModel
from pricing.rates.moments import discount_factors

# Newton's method squares its error, so a last step this small leaves only rounding.
MOST_STEPS, TOLERANCE = 60, 1e-8


class BondFlows(NamedTuple):
    """Per unit of face. Arrays are [payments], or [trades, payments]; the rest are numbers, or [trades]."""

    amounts: Array
    paid: Array
    street_times: Array
    left: Amount  # of the face, at settlement
    accrued: Amount
    settles_in: Amount
    per_year: Amount
    is_in_last_period: bool | Array


def solved_yields(times: Array, amounts: Array, prices: Array, near: Array | None = None) -> Array:
    """Continuously compounded, and shaped as the prices. The search starts `near` them, if that is known."""
    log_prices = np.log(prices)
    if not amounts[..., :-1].any():
        return np.asarray((np.log(amounts[..., -1]) - log_prices) / times[..., -1])
    if near is None:  # as if all were paid at the mean time
        total = amounts.sum(axis=-1)
        near = (np.log(total) - log_prices) * total / (amounts * times).sum(axis=-1)
    yields = near
    unpaid = np.where(amounts != 0, 0, -np.inf)
    for _ in range(MOST_STEPS):
        exponents = unpaid - yields[..., None] * times
        largest = exponents.max(axis=-1)
        values = amounts * np.exp(exponents - largest[..., None])
        total = values.sum(axis=-1)
        step = (np.log(total) + largest - log_prices) * total / (values * times).sum(axis=-1)
        yields = yields + step
        if not (np.abs(step) > TOLERANCE).any():
            break
    return yields


def _street_yield(flows: BondFlows, force: Array) -> Amount:
    """Compounded at the coupon frequency, and in the last period simple."""
    per_year = np.where(flows.is_in_last_period, 1 / flows.street_times[..., -1], flows.per_year)
    result: Amount = (per_year * np.expm1(force / per_year))[()]
    return result


def _discounts(rates: RateModel, times: Amount) -> Amount:
    if not np.any(times):
        return 1.0
    distinct, places = np.unique(times, return_inverse=True)
    result: Amount = discount_factors(rates, distinct)[places].reshape(np.shape(times))[()]
    return result


def yield_figures(flows: BondFlows, price: Amount, riskless: Amount, sizes: Sizes, rates: RateModel) -> Figures:
    """`price` and `riskless` are dirty, per unit of face."""
    face = sizes["face"]
    risky_yield, riskless_yield = solved_yields(flows.paid, flows.amounts, np.array([price, riskless]))
    to_settlement = _discounts(rates, flows.settles_in)
    settled = price / to_settlement
    street_force = risky_yield
    if flows.street_times is not flows.paid:
        (street_force,) = solved_yields(flows.street_times, flows.amounts, np.array([settled]), risky_yield[None])
    figures: Figures = {
        "price": face * price,
        "default_free_price": face * riskless,
        "accrued": face * flows.accrued,
        "clean_price": face * settled - face * flows.accrued,
        "yield": risky_yield,
        "credit_spread": risky_yield - riskless_yield,
        "street_yield": _street_yield(flows, street_force),
    }
    if "market_price" in sizes:
        dirty = flows.left * sizes["market_price"] / 100 + flows.accrued
        (force,) = solved_yields(flows.street_times, flows.amounts, np.array([dirty]), street_force[None])
        carried = flows.amounts * _discounts(rates, flows.paid) / np.expand_dims(to_settlement, -1)
        after_settlement = flows.paid - np.expand_dims(flows.settles_in, -1)
        of_market, of_model = (solved_yields(after_settlement, carried, np.array([one]))[0] for one in (dirty, settled))
        figures["market"] = {
            "street_yield": _street_yield(flows, force),
            "z_spread": of_market,
            "basis": of_market - of_model,
        }
    return figures
