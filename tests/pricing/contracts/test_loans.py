import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pricing
from pricing import Firm, Loan, LoanCds, Market, price
from tests import strategies as some
from tests.support import case_request, changed


def flat(rate, intensity=0.0):
    return Market(pricing.DeterministicRates(pricing.Curve.flat(rate)), {"A": Firm(intensity)})


@given(st.floats(0, 0.2), st.floats(0.1, 30), st.floats(0, 3), st.floats(0, 1))
def test_a_riskless_continuous_loan_at_the_market_rate_is_worth_its_principal(rate, maturity, prepayment, slope):
    terms = {
        "payment_frequency": "continuous",
        "prepayment_intensity": prepayment,
        "prepayment_rate_sensitivity": slope,
    }
    loan = Loan(borrower="A", principal=100, rate=rate, maturity=maturity, recovery=0.5, **terms)
    assert price(flat(rate), loan)["value"] == pytest.approx(100, abs=1e-8)


def test_a_monthly_loan_is_the_sum_of_its_instalments():
    found = price(flat(0.03, 0.02), Loan(borrower="A", principal=1e5, rate=0.06, maturity=30, recovery=0))
    payment = 1e5 * 0.005 / (1 - 1.005**-360)
    assert found["payment"] == pytest.approx(payment, rel=1e-13)
    assert found["value"] == pytest.approx(sum(payment * math.exp(-0.05 * k / 12) for k in range(1, 361)), rel=1e-12)


@given(some.markets, st.sampled_from(["monthly", "annual", "continuous"]), st.floats(0.1, 4))
def test_full_recovery_makes_a_loan_cds_worthless(market, frequency, maturity):
    terms = {"payment_frequency": frequency, "prepayment_intensity": 0.1}
    loan = Loan(borrower="A", principal=100, rate=0.07, maturity=4, recovery=1, **terms)
    found = price(market, LoanCds(loan=loan, seller="B", maturity=maturity))
    assert (found["protection_leg"], found["swap_rate"]) == (0, 0)
    assert found["annuity"] > 0


@given(some.markets, some.steps(0.1, 0.9))
def test_riskless_protection_makes_a_loan_whole(market, recovery):
    loan = Loan(borrower="A", principal=1, rate=0.07, maturity=6, recovery=recovery, prepayment_intensity=0.1)
    hedged = price(market, loan)["value"] + price(market, LoanCds(loan=loan, maturity=6))["protection_leg"]
    assert hedged == pytest.approx(price(market, replace(loan, recovery=1))["value"], abs=1e-9)


def test_a_tenor_counts_in_whole_periods(answer, refusal):
    body = case_request("loans", "loan_cds_quarterly_looping")
    dated = {"valuation_date": "2026-11-17", "contract.loan.maturity": "10Y", "contract.maturity": "2029-11-17"}
    assert answer("loan-cds", changed(body, dated)) == answer("loan-cds", body)
    assert refusal("loan-cds", changed(body, {"contract.loan.maturity": 9.9}))["loc"] == [
        "contract",
        "loan",
        "maturity",
    ]
    assert refusal("loan-cds", changed(body, {"contract.maturity": 11}))["loc"] == ["contract", "maturity"]


def test_prepayment_may_not_have_a_negative_mean(refusal):
    body = changed(case_request("loans", "loan_monthly_refinancing"), {"contract.prepayment_intensity": 0.01})
    assert refusal("loan", body)["loc"] == ["contract", "prepayment_intensity"]
