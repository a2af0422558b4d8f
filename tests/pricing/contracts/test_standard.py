"""The dated, standard contract and dated bonds."""

import math
from dataclasses import replace
from datetime import date, timedelta

import pytest
import QuantLib as ql  # noqa: N813
from hypothesis import assume, given
from hypothesis import strategies as st

import pricing
from benchmarks.quantlib import DAY_COUNT, Desk
from pricing import Cds, Dated, Firm, Market, Quote, QuotedFirm, price
from tests.support import case_request, changed, trader

weekdays = st.dates(date(2016, 1, 4), date(2035, 12, 1)).filter(lambda day: day.weekday() < 5)
tenors, coupons, recoveries = st.sampled_from([12, 24, 60, 84, 120]), st.sampled_from([0.01, 0.05]), st.floats(0.2, 0.6)


def flat(rate):
    return pricing.DeterministicRates(pricing.Curve.flat(rate))


def trade(term, coupon, recovery):
    return Cds(reference="A", maturity=term, recovery=recovery, coupon=coupon, notional=1e7)


def safe_for_quantlib(term):
    """A weekday maturity, and a step-in day that is not at a roll date, where its schedule starts differently."""
    today = term.valuation_date
    return term.maturity.weekday() < 5 and not (today.month % 3 == 0 and 19 <= today.day <= 22)


@given(weekdays, tenors, st.floats(0, 0.07), st.floats(0.001, 0.08), coupons, recoveries)
def test_a_quoted_spread_gives_quantlibs_upfront(today, months, rate, spread, coupon, recovery):
    term, desk = Dated.standard(today, months), Desk(today, rate)
    assume(safe_for_quantlib(term))
    assert (
        ql.cdsMaturity(desk.today, ql.Period(months, ql.Months), ql.DateGeneration.CDS2015).to_date() == term.maturity
    )
    at_par = desk.swap(term.maturity, spread, 1)
    hazard = at_par.impliedHazardRate(0, desk.discount, DAY_COUNT, recovery, 1e-13, ql.CreditDefaultSwap.ISDA)
    expected = desk.value(desk.flat_engine(hazard, recovery), term.maturity, coupon, 1e7)
    market = Market(flat(rate), {"A": QuotedFirm((Quote(term, quoted_spread=spread, coupon=coupon),), recovery)})
    assert price(market, trade(term, coupon, recovery))["value"] == pytest.approx(expected, abs=0.25)


@given(weekdays, tenors, st.lists(st.floats(0.002, 0.2), min_size=3, max_size=3), coupons)
def test_a_stepped_hazard_gives_quantlibs_value(today, months, hazards, coupon):
    term, desk, days = Dated.standard(today, months), Desk(today, 0.03), (200, 1000, 5000)
    assume(safe_for_quantlib(term))
    engine = desk.stepped_engine({today + timedelta(day): h for day, h in zip(days, hazards, strict=True)}, 0.4)
    market = Market(flat(0.03), {"A": Firm(pricing.Steps(tuple(hazards), (200 / 365, 1000 / 365)))})
    expected = desk.value(engine, term.maturity, coupon, 1e7)
    assert price(market, trade(term, coupon, 0.4))["value"] == pytest.approx(expected, abs=0.25)


@given(st.dates(date(2005, 1, 1), date(2040, 1, 1)), tenors, st.floats(0, 3), coupons, recoveries)
def test_a_quoted_spread_goes_to_an_upfront_and_back(today, months, spread, coupon, recovery):
    term = Dated.standard(today, months, "JPY")

    def standard(**quote):
        firm = QuotedFirm((Quote(term, coupon=coupon, **quote),), recovery)
        return price(Market(flat(0.02), {"A": firm}), trade(term, coupon, recovery))["standard"]

    upfront = standard(quoted_spread=spread)["clean_upfront"] / 1e7
    assert standard(upfront=upfront)["quoted_spread"] == pytest.approx(spread, abs=1e-9)


@given(weekdays, tenors, st.floats(0.001, 0.5), st.sampled_from([None, "B"]))
def test_a_trade_at_its_own_par_spread_has_no_clean_upfront(today, months, hazard, seller):
    rates = pricing.Vasicek(mean_reversion=0.3, volatility=0.01, curve=pricing.Curve.flat(0.04))
    market = Market(rates, {"A": Firm(hazard, 0.2), "B": Firm(0.02)}, [pricing.ConstantLink("A", "B", 0.3)])
    cds = replace(trade(Dated.standard(today, months, "USD"), None, 0.4), seller=seller, settlement_lag=0.1)
    spread = price(market, cds)["swap_rate"]
    found = price(market, replace(cds, coupon=spread))["standard"]
    assert (found["clean_upfront"], found["clean_price"]) == pytest.approx((0, 100), abs=1e-6)
    assert found["quoted_spread"] == pytest.approx(spread, abs=1e-10)


def test_the_schedule_traces_the_premium_leg(answer):
    body = changed(case_request("standard", "par_curve_ois"), {"contract.accrual_on_default": False})
    found = answer("cds", body | {"include": ["schedule"]})
    first, last = found["schedule"][0], found["schedule"][-1]
    assert (first["start_date"], first["end_date"], first["payment_date"]) == ("2026-09-21", "2026-12-20", "2026-12-21")
    assert (last["end_date"], last["payment_date"]) == ("2031-12-20", "2031-12-22")
    assert first["amount"] == pytest.approx(1e5 * 91 / 360)
    coupons = sum(period["amount"] * period["discount_factor"] * period["survival"] for period in found["schedule"])
    settlement_factor = found["value"] / found["standard"]["clean_upfront"]
    assert coupons - found["standard"]["accrued"] * settlement_factor == pytest.approx(
        0.01 * found["annuity"], abs=1e-6
    )


@pytest.mark.parametrize(("currency", "start"), [("USD", "2022-06-21"), ("EUR", "2022-06-20"), (None, "2022-06-20")])
def test_juneteenth_moves_only_a_dollar_coupon(answer, currency, start):
    changes = {"valuation_date": "2022-07-05", "currency": currency}
    assert answer("cds", changed(case_request("standard", "on_roll"), changes))["standard"]["accrual_start"] == start


def test_an_upfront_that_no_flat_hazard_gives_has_no_quoted_spread(answer):
    found = answer("cds", changed(case_request("standard", "on_roll"), {"contract.recovery": 1}))
    assert "quoted_spread" not in found["standard"]
    assert [warning["code"] for warning in found["warnings"]] == ["recovery_differs", "no_quoted_spread"]


@given(weekdays, st.integers(20, 9000), st.sampled_from(["annual", "semiannual", "quarterly"]), st.floats(0.001, 0.1))
def test_a_dated_bond_has_quantlibs_accrued_price_and_yield(today, days, frequency, coupon):
    maturity, desk = today + timedelta(days), Desk(today, 0.03)
    period = ql.Period({"annual": 12, "semiannual": 6, "quarterly": 3}[frequency], ql.Months)
    rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
    schedule = ql.Schedule(desk.today - 900, ql.Date.from_date(maturity), period, *rules)
    theirs = ql.FixedRateBond(0, 100, schedule, [coupon], ql.ActualActual(ql.ActualActual.ISMA), ql.Unadjusted)
    theirs.setPricingEngine(ql.DiscountingBondEngine(desk.discount))
    terms = {"recovery": 0, "face": 100, "coupon": coupon, "coupon_frequency": frequency}
    found = price(
        Market(flat(0.03), {"A": Firm(0.02)}), pricing.Bond(issuer="A", maturity=Dated(today, maturity), **terms)
    )
    assert found["accrued"] == pytest.approx(theirs.accruedAmount(), abs=1e-10)
    assert found["default_free_price"] == pytest.approx(theirs.dirtyPrice(), abs=1e-9)
    assert found["clean_price"] == found["price"] - found["accrued"]
    assert (found["yield"], found["credit_spread"]) == pytest.approx((0.05, 0.02), abs=1e-11)


def test_a_one_year_ois_rate_is_simple_interest_from_spot(answer):
    spot, end = answer("rates", trader(times=["2026-11-19", "2027-11-19"]))["discount_factors"]
    assert spot / end == pytest.approx(1 + 0.0384 * 365 / 360, abs=1e-13)


def test_tenors_dates_and_years_are_the_same_times(answer):
    body = trader(rates={"model": "deterministic", "curve": 0.05}, times=["6m", "2027-05-17T00:00:00Z", 181 / 365])
    assert answer("rates", body)["discount_factors"] == pytest.approx([math.exp(-0.05 * 181 / 365)] * 3, abs=1e-15)
