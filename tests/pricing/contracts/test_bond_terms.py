"""Ex-dividend days, odd last coupons, sinking funds and market prices, against QuantLib."""

from dataclasses import replace
from datetime import date, timedelta

import pytest
import QuantLib as ql  # noqa: N813
from hypothesis import given, settings
from hypothesis import strategies as st

from pricing import Bond, Dated, Firm, Market, PricingError, price
from tests.networks import FLAT
from tests.pricing.contracts.test_bonds import DAY_COUNTS, RISKLESS, days, restored_date  # noqa: F401

as_ql = ql.Date.from_date


def bond_on(today, maturity, **terms):
    ql.Settings.instance().evaluationDate = as_ql(today)
    return Bond(issuer="A", maturity=Dated(today, maturity), recovery=0.4, face=100, coupon=0.05, **terms)


def schedule_of(bond, last=None):
    today, maturity, _ = bond.maturity
    return ql.Schedule(
        as_ql(today - timedelta(800)), as_ql(maturity), ql.Period(ql.Semiannual), ql.NullCalendar(), ql.Unadjusted,
        ql.Unadjusted, ql.DateGeneration.Backward, False, ql.Date(), as_ql(last) if last else ql.Date(),
    )  # fmt: skip


def flat_curve(bond):
    return ql.FlatForward(as_ql(bond.maturity.valuation_date), 0.04, ql.Actual365Fixed())


def assert_matches(bond, theirs):
    answer, accrued = price(RISKLESS, bond), theirs.accruedAmount()
    assert answer["accrued"] == pytest.approx(accrued, abs=1e-9)
    assert answer["price"] == pytest.approx(ql.BondFunctions.cleanPrice(theirs, flat_curve(bond)) + accrued, abs=1e-9)


@settings(max_examples=100)
@given(days(2028, 2040).filter(lambda day: day.day < 28), st.integers(1, 16))
def test_ex_dividend_days(maturity, ahead):
    bond = bond_on(maturity.replace(year=2026) - timedelta(ahead), maturity, ex_dividend_days=7)
    schedule = schedule_of(bond)
    theirs = ql.FixedRateBond(
        0, 100, schedule, [0.05], DAY_COUNTS["act/act"](schedule), ql.Unadjusted, 100, ql.Date(), ql.NullCalendar(),
        ql.Period(7, ql.Days), ql.WeekendsOnly(),
    )  # fmt: skip
    assert_matches(bond, theirs)


@settings(max_examples=100)
@given(
    days(2024, 2027),
    days(2029, 2040).filter(lambda day: day.day < 28),
    st.integers(5, 300),
    st.sampled_from(list(DAY_COUNTS)),
)
def test_an_odd_last_coupon(today, last, stub, day_count):
    bond = bond_on(today, last + timedelta(stub), last_coupon_date=last, day_count=day_count)
    schedule = schedule_of(bond, last)
    count = ql.ActualActual(ql.ActualActual.ISMA) if day_count == "act/act" else DAY_COUNTS[day_count](schedule)
    assert_matches(bond, ql.FixedRateBond(0, 100, schedule, [0.05], count, ql.Unadjusted))


@settings(max_examples=50)
@given(days(2024, 2027), st.sampled_from([2029, 2030, 2031]))
def test_a_bond_of_28_february_that_is_no_month_end(today, year):
    bond = bond_on(today, date(year, 2, 28), end_of_month=False, day_count="30/360")
    count = ql.Thirty360(ql.Thirty360.BondBasis)
    assert_matches(bond, ql.FixedRateBond(0, 100, schedule_of(bond), [0.05], count, ql.Unadjusted))


@settings(max_examples=50)
@given(days(2024, 2027), st.dictionaries(st.integers(2028, 2034), st.floats(0.01, 0.14), min_size=1))
def test_a_sinking_fund(today, shares):
    redemptions = [(date(year, 5, 15), share) for year, share in sorted(shares.items())]
    bond = bond_on(today, date(2035, 5, 15), redemptions=redemptions)
    schedule = schedule_of(bond)
    faces = [
        100 * (1 - sum(share for day, share in redemptions if as_ql(day) <= start)) for start in list(schedule)[:-1]
    ]
    assert_matches(
        bond, ql.AmortizingFixedRateBond(0, faces, schedule, [0.05], DAY_COUNTS["act/act"](schedule), ql.Unadjusted)
    )


@settings(max_examples=50)
@given(days(2024, 2027), days(2029, 2040).filter(lambda day: day.day < 28), st.floats(60, 130))
def test_a_market_price_gives_quantlibs_yield_and_z_spread(today, maturity, clean):
    bond = bond_on(today, maturity, market_price=clean)
    schedule = schedule_of(bond)
    count, quoted = DAY_COUNTS["act/act"](schedule), ql.BondPrice(clean, ql.BondPrice.Clean)
    theirs = ql.FixedRateBond(0, 100, schedule, [0.05], count, ql.Unadjusted)
    found = price(RISKLESS, bond)["market"]
    street = ql.BondFunctions.bondYield(theirs, quoted, count, ql.Compounded, ql.Semiannual, ql.Date(), 1e-13)
    spread = ql.BondFunctions.zSpread(
        theirs, quoted, flat_curve(bond), ql.Actual365Fixed(), ql.Continuous, ql.Annual, ql.Date(), 1e-13
    )
    assert (found["street_yield"], found["z_spread"]) == pytest.approx((street, spread), abs=1e-9)


def test_at_the_models_own_price_there_is_no_basis():
    market, bond = Market(FLAT, {"A": Firm(0.03)}), bond_on(date(2026, 11, 17), date(2033, 3, 1), recovery_of="par")
    quoted = replace(bond, market_price=price(market, bond)["clean_price"])
    assert price(market, quoted)["market"]["basis"] == pytest.approx(0, abs=1e-10)


def test_the_yield_in_the_last_period_is_simple():
    answer = price(RISKLESS, bond_on(date(2026, 11, 17), date(2027, 2, 15)))
    assert answer["street_yield"] == pytest.approx((102.5 / answer["price"] - 1) * 2 * 184 / 90, abs=1e-12)


def test_a_redemption_off_the_coupon_dates_names_the_nearest():
    with pytest.raises(PricingError, match="2030-05-15"):
        price(RISKLESS, bond_on(date(2026, 11, 17), date(2035, 5, 15), redemptions=[(date(2030, 5, 1), 0.2)]))
