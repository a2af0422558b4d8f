"""Loans on any day, balloons, and contracts that start later."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pricing
from pricing import Cds, ConstantLink, Firm, Loan, LoanCds, Market, Method, price
from pricing.engines.chain.engine import CHAIN
from pricing.engines.hub.engine import HUB
from pricing.engines.orders.engine import ORDERS
from tests.networks import FLAT, legs
from tests.support import leaves

MORTGAGE = Loan(borrower="A", principal=1e5, rate=0.06, maturity="2045-03-31", recovery=0.6, prepayment_intensity=0.05)


def market(today, hazard=0.02, rates=FLAT):
    return Market(
        rates, {"A": Firm(hazard), "B": Firm(0.03)}, [ConstantLink("B", "A", 5 * hazard)], valuation_date=today
    )


@pytest.mark.parametrize("maturity", ["2045-03-31", "2045-03-30", "2045-02-15"])
def test_a_mortgage_prices_on_every_day_and_moves_smoothly_but_for_its_instalments(maturity):
    loan, values, paid = replace(MORTGAGE, maturity=maturity), [], []
    for day in (date(2027, 7, 1) + timedelta(count) for count in range(367)):
        found = price(Market(FLAT, {"A": Firm(0.02)}, valuation_date=day), loan, include=["schedule"])
        values.append(found["value"])
        first = found["schedule"][0]
        paid.append(first["amount"] if first["payment_date"] == day + timedelta(1) else 0)
        loan = replace(loan, principal=first["balance"]) if paid[-1] else loan
    assert np.count_nonzero(paid[:-1]) == 12
    # A day earns the riskless rate, and the spread that pays for default and prepayment.
    assert np.diff(values) + paid[:-1] == pytest.approx(np.full(366, 17), abs=3)


@given(st.sampled_from(["monthly", "annual", "continuous"]), st.floats(0, 1), st.floats(0, 0.2), st.integers(0, 400))
def test_a_riskless_loan_discounted_at_its_own_rate_is_worth_its_balance(frequency, balloon, rate, day):
    count = {"monthly": 12, "annual": 1}.get(frequency)
    force = count * np.log1p(rate / count) if count else rate
    loan = replace(MORTGAGE, rate=rate, balloon=balloon * 1e5, payment_frequency=frequency, prepayment_intensity=0)
    riskless = market(date(2026, 1, 1) + timedelta(day), 0, pricing.DeterministicRates(force))
    found = price(riskless, loan, include=["schedule"])
    rows = found["schedule"]
    assert found["value"] == pytest.approx(1e5 * np.exp(-force * rows[0]["start"]), abs=1e-4)
    assert sum(row["principal"] for row in rows) == pytest.approx(1e5)
    if count:
        assert rows[1]["interest"] == pytest.approx(rows[0]["balance"] * rate / count, abs=1e-6)
        assert (rows[-1]["payment_date"], rows[-1]["balance"]) == (date(2045, 3, 31), 0)


def test_a_tenor_of_whole_periods_starts_today_even_near_a_month_end():
    in_years = price(market(None), replace(MORTGAGE, maturity=11 / 12))
    assert price(market("2026-03-30"), replace(MORTGAGE, maturity="11M")).figures == in_years.figures


def test_protection_to_a_dated_loans_maturity_covers_all_its_loss():
    loan, today = replace(MORTGAGE, maturity="2031-08-15", balloon=4e4), market("2026-05-24")
    cover = price(today, LoanCds(loan=loan, maturity="2031-08-15"))["protection_leg"]
    assert cover == pytest.approx(price(today, loan)["recovery_value"] * 0.4 / 0.6, rel=1e-10)
    with pytest.raises(pricing.PricingError, match="2031-08-15 or less"):
        price(today, LoanCds(loan=loan, maturity="2031-08-16"))


def test_a_forward_start_and_the_cover_before_it_make_the_whole():
    today, swap = market("2026-08-10"), Cds(reference="A", seller="B", maturity="5Y", recovery=0.4, coupon=0.01)
    forward = price(today, replace(swap, start_date="2028-03-21"), include=["risk", "schedule"])
    parts = forward["protection_leg"] + price(today, replace(swap, maturity="2028-03-20"))["protection_leg"]
    assert parts == pytest.approx(price(today, swap)["protection_leg"], abs=1e-12)
    assert forward["risk"]["jump_to_default"]["A"] == pytest.approx(-forward["value"], abs=1e-16)  # BLAS rounds by CPU
    assert forward["schedule"][0]["start_date"] == forward["standard"]["accrual_start"] == date(2028, 3, 21)
    assert price(today, replace(swap, start_date="2020-01-01")) == price(today, swap)


@settings(max_examples=8)
@given(st.integers(0, 900))
def test_every_engine_and_a_book_take_the_new_terms(day):
    today = market(date(2026, 1, 1) + timedelta(day))
    loan = replace(MORTGAGE, maturity="2033-10-31", balloon=3e4)
    contracts = [
        loan,
        LoanCds(loan=loan, maturity="3Y", seller="B"),
        Cds(reference="A", maturity="5Y", recovery=0.4, start_date="14M"),
    ]
    book = pricing.price_book(today, [pricing.Trade(*row) for row in enumerate(contracts)], include=["risk"])
    for contract, row in zip(contracts, book["results"], strict=True):
        dated, single = contract.on_calendar(today.calendar), price(today, contract, include=["risk"])
        for engine in (CHAIN, HUB):
            assert legs(engine, today, dated) == pytest.approx(legs(ORDERS, today, dated), abs=1e-9)
        assert leaves({name: row[name] for name in single.figures}) == pytest.approx(leaves(single.figures), abs=1e-7)
        drawn, name = price(today, contract, method=Method("simulation", 10_000)), next(iter(single.figures))
        assert drawn[name] == pytest.approx(single[name], abs=4.5 * drawn.standard_errors[name])
