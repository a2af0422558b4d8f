"""Rate swaps and floaters against QuantLib's overnight legs, and against each other."""

import math
from dataclasses import replace
from datetime import date, timedelta

import pytest
import QuantLib as ql  # noqa: N813
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.quantlib import OvernightDesk
from pricing import (
    Bond,
    ConstantLink,
    Curve,
    Dated,
    DeterministicRates,
    Firm,
    Floating,
    FractionalVasicek,
    JumpVasicek,
    Loan,
    LoanCds,
    Market,
    Method,
    PricingError,
    RateSwap,
    Scenario,
    Trade,
    Vasicek,
    ois_curve,
    price,
    price_book,
)
from tests.pricing.contracts.test_bonds import FREQUENCIES, days, restored_date  # noqa: F401
from tests.support import leaves

ZEROS = {0.5: 0.031, 2: 0.035, 7: 0.042, 30: 0.039}
TODAY = date(2026, 11, 17)
WEEKDAYS = days(2024, 2028).filter(lambda day: day.weekday() < 5)
SHORT_RATE = {"r0": 0.04, "mean_reversion": 0.2, "long_term_mean": 0.05, "volatility": 0.015}
RANDOM_RATES = [
    Vasicek(**SHORT_RATE),
    FractionalVasicek(**SHORT_RATE, hurst=0.7),
    JumpVasicek(**SHORT_RATE, jump_intensity=0.5, jump_size=0.01),
]


def both_desks(today):
    nodes = {today + timedelta(round(365 * time)): rate for time, rate in ZEROS.items()}
    factors = {day: math.exp(-rate * (day - today).days / 365) for day, rate in nodes.items()}
    curve = Curve.from_discount_factors({(day - today).days / 365: factor for day, factor in factors.items()})
    return Market(DeterministicRates(curve), {"A": Firm(0)}, (), today, "USD"), OvernightDesk(today, factors)


@settings(max_examples=100)
@given(WEEKDAYS, st.integers(2, 900), st.integers(1, 20), st.sampled_from(list(FREQUENCIES)), st.floats(-0.01, 0.08))
def test_a_dated_swap_matches_quantlib(today, wait, years, frequency, fixed_rate):
    market, desk = both_desks(today)
    start = ql.WeekendsOnly().adjust(ql.Date.from_date(today + timedelta(wait))).to_date()
    start -= timedelta(7 * (start.day > 26))  # QuantLib rolls month ends by a rule of its own
    start = max(start, today) if start.day <= 26 and start >= today else today + timedelta(7)
    terms = {"fixed_rate": fixed_rate, "notional": 1e7, "frequency": frequency, "start_date": start}
    end = (ql.Date.from_date(start) + ql.Period(years, ql.Years)).to_date()
    ours = price(market, RateSwap(maturity=end, **terms))
    theirs = desk.swap(start, end, fixed_rate, 1e7, FREQUENCIES[frequency])
    assert ours["value"] == pytest.approx(theirs.NPV(), abs=1e-4)
    assert ours["par_rate"] == pytest.approx(theirs.fairRate(), abs=1e-12)


def test_a_swap_under_way_matches_quantlib_with_its_fixings():
    market, desk = both_desks(TODAY)
    start, end = date(2026, 3, 10), date(2033, 3, 10)
    so_far = desk.fix_since(start, 0.043)
    swap = RateSwap(maturity=end, start_date=start, fixed_rate=0.04, notional=1e7, compounded_so_far=so_far)
    assert price(market, swap)["value"] == pytest.approx(desk.swap(start, end, 0.04, 1e7).NPV(), abs=1e-4)
    with pytest.raises(PricingError, match="compounded_so_far"):
        price(market, replace(swap, compounded_so_far=None))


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


@st.composite
def swaps_and_bonds(draw):
    maturity = Dated(TODAY, draw(days(2028, 2036)))
    frequency, rate = draw(st.sampled_from(list(FREQUENCIES))), draw(st.floats(0.01, 0.08))
    if draw(st.booleans()):
        side = draw(st.sampled_from(["pay", "receive"]))
        return RateSwap(maturity=maturity, fixed_rate=rate, notional=1e6, frequency=frequency, side=side)
    recovery_of = draw(st.sampled_from(["par", "treasury"]))
    return Bond(
        issuer="A", maturity=maturity, recovery=0.4, face=1e6, coupon=rate, coupon_frequency=frequency,
        recovery_of=recovery_of, market_price=draw(st.sampled_from([None, 97.5])),
    )  # fmt: skip


@settings(max_examples=4)
@given(st.lists(swaps_and_bonds(), min_size=60, max_size=60))
def test_a_book_of_unlike_trades_equals_each_alone(contracts):
    book = price_book(
        QUOTED, [Trade(*row) for row in enumerate(contracts)], scenarios=[Scenario("up", rate_shift=0.01)]
    )
    higher = replace(QUOTED, rates=QUOTED.rates.shifted(0.01))
    for contract, row in zip(contracts, book["results"], strict=True):
        alone, found = leaves(price(QUOTED, contract).figures), leaves(row)
        assert {name: found[name] for name in alone} == pytest.approx(alone, rel=1e-8, abs=1e-6)
        figure = "price" if "price" in alone else "value"
        assert row["scenarios"]["up"] == pytest.approx(price(higher, contract)[figure] - alone[figure], abs=1e-3)
