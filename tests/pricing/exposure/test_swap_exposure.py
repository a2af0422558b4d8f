"""A swap's exposure against swaptions, and its CVA against integrals that share no code with the engine."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from scipy.stats import norm

from benchmarks.swaps import wrong_way_cva
from pricing import (
    Cds,
    ConstantLink,
    Counterparty,
    Curve,
    DeterministicRates,
    Firm,
    JumpVasicek,
    Market,
    Method,
    RateSwap,
    Spreads,
    Trade,
    Vasicek,
    cva,
)
from tests.pricing.contracts.test_bonds import restored_date  # noqa: F401

BANK = Counterparty("Bank", 0.4)
HULL_WHITE = Vasicek(curve=Curve.flat(0.04), mean_reversion=0.05, volatility=0.01)
PAYER = RateSwap(maturity=10, fixed_rate=0.041, notional=1e7)


def swaption(expiry, kind):
    """By Jamshidian's decomposition, into options on QuantLib's Hull-White bonds."""
    today = ql.Settings.instance().evaluationDate
    model = ql.HullWhite(ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, ql.Actual365Fixed())), 0.05, 0.01)
    flows = {year: 0.041 + (year == 10) for year in range(expiry + 1, 11)}
    at_par = ql.Brent().solve(
        lambda r: sum(c * model.discountBond(expiry, t, r) for t, c in flows.items()) - 1, 1e-12, 0.04, 0.01
    )
    return 1e7 * sum(
        c * model.discountBondOption(kind, model.discountBond(expiry, t, at_par), expiry, t) for t, c in flows.items()
    )


def test_exposure_on_payment_dates_is_a_swaption():
    times = [1, 3, 5, 9]
    answer = cva(
        Market(HULL_WHITE, {"Bank": Firm(0.02)}), [Trade(1, PAYER)], BANK, times=times, method=Method(paths=200_000)
    )
    for name, kind in (("expected", ql.Option.Put), ("negative", ql.Option.Call)):
        errors = np.array(answer.standard_errors["exposure"][name])
        expected = np.array([swaption(time, kind) for time in times])
        assert (abs(answer["exposure"][name] - expected) < 4 * errors).all()
        assert (errors < 0.01 * expected).all()


def jump_rate_cva(paths=40_000, steps=24):
    """A 3Y payer by plain simulation of the rate. Bonds come from their Riccati equations, summed on the same grid."""
    draw, step, (a, mean, sigma, often, size) = np.random.default_rng(1), 1 / steps, (0.2, 0.04, 0.01, 0.6, 0.012)
    fine = (np.arange(3 * steps * 20) + 0.5) * step / 20
    slope = (1 - np.exp(-a * fine)) / a
    level = np.append(
        0, np.cumsum(-a * mean * slope + (sigma * slope) ** 2 / 2 + often * (np.exp(-size * slope) - 1)) * step / 20
    )
    rate, integral, growth, total = np.full(paths, 0.04), np.zeros(paths), np.zeros(paths), np.zeros(paths)
    for half in range(1, 6 * steps + 1):
        shock = sigma * np.sqrt(step / 2) * draw.standard_normal(paths) + size * draw.poisson(often * step / 2, paths)
        later = rate + a * (mean - rate) * step / 2 + shock
        integral, growth, rate = integral + (rate + later) * step / 4, growth + (rate + later) * step / 4, later
        now = half * step / 2
        if half % (2 * steps) == 0:
            growth = np.zeros(paths)
        if half % 2:
            lefts = [year - now for year in (1, 2, 3) if year > now]
            bonds = [np.exp(level[round(left / step * 20)] - rate * (1 - np.exp(-a * left)) / a) for left in lefts]
            value = np.exp(growth) - bonds[-1] - 0.05 * sum(bonds)
            total += 0.6 * step * (0.02 + 0.5 * rate) * np.exp(-0.02 * now - 1.5 * integral) * np.maximum(value, 0)
    return total.mean(), total.std() / np.sqrt(paths)


def test_cva_on_jump_rates():
    rates = JumpVasicek(
        r0=0.04, mean_reversion=0.2, long_term_mean=0.04, volatility=0.01, jump_intensity=0.6, jump_size=0.012
    )
    answer = cva(Market(rates, {"Bank": Firm(0.02, 0.5)}), [Trade(1, RateSwap(maturity=3, fixed_rate=0.05))], BANK)
    expected, error = jump_rate_cva()
    assert abs(answer["cva"] - expected) < 4 * np.hypot(error, answer.standard_errors["cva"])
    assert error < 0.01 * expected


def test_a_swap_nets_against_protection():
    """On known rates the swap's value is known, and protection's depends only on whether its name is alive."""
    firms = {"A": Firm(0.03), "Bank": Firm(0.02)}
    market = Market(DeterministicRates(0.04), firms, [ConstantLink("Bank", "A", 0.1)], spreads=Spreads(0))
    protection = Cds(reference="A", maturity=5, recovery=0.4, coupon=0.02, premium_frequency="continuous")
    trades = [Trade(1, protection), Trade(2, RateSwap(maturity=5, fixed_rate=0.06))]
    times = (np.arange(20_000) + 0.5) / 4000
    bonds = np.exp(-0.04 * (np.arange(1, 6)[:, None] - times)) * (np.arange(1, 6)[:, None] > times)
    swap = np.exp(0.04 * (times % 1)) - bonds[-1] - 0.06 * bonds.sum(axis=0)
    cover, alive = (0.6 * 0.13 - 0.02) * (1 - np.exp(-0.17 * (5 - times))) / 0.17, np.exp(-0.03 * times)
    exposure = alive * np.maximum(swap + cover, 0) + (1 - alive) * np.maximum(swap, 0)
    expected = 5 * np.mean(0.6 * 0.02 * np.exp(-0.06 * times) * exposure)
    assert cva(market, trades, BANK)["cva"] == pytest.approx(expected, rel=1e-6)
    simulated = cva(market, trades, BANK, method=Method("simulation", 40_000, 1))
    assert abs(simulated["cva"] - expected) < 4 * simulated.standard_errors["cva"]


def test_a_mixed_set_on_random_rates_with_no_floor_to_its_value():
    """Protection that is nearly free is always owed to us, so beside a swap that is too, the CVAs add up."""
    market = Market(HULL_WHITE, {"A": Firm(0.05, 0.2), "Bank": Firm(0.02, 0.3)}, spreads=Spreads(0.4))
    trades = [
        Trade(1, Cds(reference="A", maturity=5, coupon=0, recovery=0.4, notional=1e7)),
        Trade(2, replace(PAYER, maturity=5, fixed_rate=-0.05)),
    ]
    whole, *parts = [cva(market, some, BANK, method=Method(paths=20_000)) for some in (trades, trades[:1], trades[1:])]
    error = np.linalg.norm([answer.standard_errors["cva"] for answer in (whole, *parts)])
    assert abs(whole["cva"] - sum(part["cva"] for part in parts)) < norm.isf(1e-4) * error


@pytest.mark.long
def test_the_table_in_the_docs():
    text = (Path(__file__).parents[3] / "docs" / "rate-swaps.md").read_text()
    rows = re.findall(r"^\| (−?[\d.]+) \| ([\d,]+) \| ([\d,]+) \| ([\d,]+) \|$", text, re.M)
    assert len(rows) == 4
    for sensitivity, *cells in rows:
        found = [wrong_way_cva(float(sensitivity.replace("−", "-")), hurst) for hurst in (0.5, 0.6, 0.7)]
        assert found == pytest.approx([float(cell.replace(",", "")) for cell in cells], rel=0.01)
