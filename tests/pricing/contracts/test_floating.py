"""Floating debt against QuantLib's overnight legs and against simulation, and risk on a quoted curve."""

import math
from dataclasses import replace
from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.quantlib import OvernightDesk
from pricing import (
    Bond,
    ConstantLink,
    Curve,
    DeterministicRates,
    Firm,
    Floating,
    FractionalVasicek,
    JumpVasicek,
    Loan,
    LoanCds,
    Market,
    Method,
    RateSwap,
    Vasicek,
    ois_curve,
    price,
)
from tests.pricing.contracts.test_bonds import FREQUENCIES, days, restored_date  # noqa: F401

ZEROS = {0.5: 0.031, 2: 0.035, 7: 0.042, 30: 0.039}
TODAY = date(2026, 11, 17)
WEEKDAYS = days(2024, 2028).filter(lambda day: day.weekday() < 5)
SHORT_RATE = {"r0": 0.04, "mean_reversion": 0.2, "long_term_mean": 0.05, "volatility": 0.015}
RANDOM_RATES = [
    Vasicek(**SHORT_RATE),
    FractionalVasicek(**SHORT_RATE, hurst=0.7),
    JumpVasicek(**SHORT_RATE, jump_intensity=0.5, jump_size=0.01),
]


def both_desks(today, currency="USD"):
    nodes = {today + timedelta(round(365 * time)): rate for time, rate in ZEROS.items()}
    factors = {day: math.exp(-rate * (day - today).days / 365) for day, rate in nodes.items()}
    curve = Curve.from_discount_factors({(day - today).days / 365: factor for day, factor in factors.items()})
    return Market(DeterministicRates(curve), {"A": Firm(0)}, (), today, currency), OvernightDesk(
        today, factors, currency
    )


@settings(max_examples=60)
@given(WEEKDAYS, st.integers(1, 15), st.sampled_from(list(FREQUENCIES)), st.floats(0, 0.05))
def test_a_riskless_floater_matches_quantlibs_overnight_leg(today, years, frequency, margin):
    today = today.replace(day=min(today.day, 27))
    market, desk = both_desks(today)
    end = today.replace(year=today.year + years)
    note = Bond(issuer="A", maturity=end, recovery=0, face=100, coupon_frequency=frequency, floating=Floating(margin))
    assert price(market, note)["price"] == pytest.approx(desk.floater(end, margin, FREQUENCIES[frequency]), abs=1e-9)


@pytest.mark.parametrize("rates", RANDOM_RATES, ids=lambda rates: type(rates).__name__)
def test_with_no_margin_and_no_default_floating_debt_is_at_par(rates):
    market = Market(rates, {"A": Firm(0)})
    note = Bond(issuer="A", maturity=6, recovery=0, floating=Floating(0))
    loan = Loan(borrower="A", principal=1, maturity=6, recovery=0, floating=Floating(0), amortisation="equal_principal")
    assert price(market, note)["price"] == pytest.approx(1, abs=1e-12)
    assert price(market, loan)["value"] == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("rates", RANDOM_RATES, ids=lambda rates: type(rates).__name__)
def test_simulation_confirms_floating_debt_under_contagion(rates):
    firms = {"A": Firm(0.03, 0.5), "B": Firm(0.04, 0.3)}
    market = Market(rates, firms, [ConstantLink("B", "A", 0.2), ConstantLink("A", "B", 0.1)])
    loan = Loan(
        borrower="A", principal=100, maturity=4, recovery=0.5, payment_frequency="quarterly",
        floating=Floating(0.03), amortisation="equal_principal", prepayment_intensity=0.05,
    )  # fmt: skip
    for contract, figure in (
        (Bond(issuer="A", maturity=4, recovery=0.4, recovery_of="par", floating=Floating(0.02)), "price"),
        (loan, "value"),
        (LoanCds(loan=loan, maturity=3, seller="B"), "swap_rate"),
        (RateSwap(maturity=4, fixed_rate=0.03), "value"),
    ):
        found = price(market, contract, method=Method("simulation", 10_000, 1))
        assert abs(found[figure] - price(market, contract)[figure]) <= 4.5 * found.standard_errors[figure] + 1e-6


QUOTES = {"1Y": 0.038, "2Y": 0.039, "5Y": 0.04, "10Y": 0.042}
QUOTED = Market(DeterministicRates(ois_curve(TODAY, "USD", QUOTES)), {"A": Firm(0.02)}, (), TODAY, "USD")


def test_a_swap_at_a_quote_has_all_its_risk_in_that_point():
    answer = price(QUOTED, RateSwap(maturity="5Y", fixed_rate=0.04, notional=1e7), include=["risk"])
    assert answer["value"] == pytest.approx(0, abs=1e-4)
    assert answer["risk"]["ir01_buckets"] == pytest.approx([0, 0, answer["annuity"] * 1e-4, 0], rel=1e-3, abs=1e-3)


def test_buckets_equal_bumps_of_each_quote():
    bond = Bond(issuer="A", maturity="2034-02-15", recovery=0.4, coupon=0.05, face=1e7)
    answer = price(QUOTED, bond, include=["risk"])
    for tenor, bucket in zip(QUOTES, answer["risk"]["ir01_buckets"], strict=True):
        curve = ois_curve(TODAY, "USD", QUOTES | {tenor: QUOTES[tenor] + 1e-4})
        moved = price(replace(QUOTED, rates=DeterministicRates(curve)), bond)["price"]
        assert bucket == pytest.approx(moved - answer["price"], abs=1e-5)
