"""Dated bonds against QuantLib."""

from calendar import monthrange
from dataclasses import replace
from datetime import date, timedelta

import pytest
import QuantLib as ql  # noqa: N813
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pricing
from pricing import Bond, ConstantLink, Dated, Firm, Market, Method, Trade, price
from pricing.conventions.dates import add_weekdays
from tests.networks import FLAT
from tests.support import leaves

RISKLESS = Market(FLAT, {"A": Firm(0)})
FREQUENCIES = {"monthly": ql.Monthly, "quarterly": ql.Quarterly, "semiannual": ql.Semiannual, "annual": ql.Annual}
DAY_COUNTS = {
    "act/act": lambda schedule: ql.ActualActual(ql.ActualActual.ISMA, schedule),
    "30/360": lambda _: ql.Thirty360(ql.Thirty360.USA),
    "30e/360": lambda _: ql.Thirty360(ql.Thirty360.European),
    "act/360": lambda _: ql.Actual360(),
    "act/365": lambda _: ql.Actual365Fixed(),
}


@st.composite
def days(draw, first_year, last_year):
    """Month ends, leap days and the days around them come often."""
    year = draw(
        st.integers(first_year, last_year) | st.sampled_from(range(first_year + -first_year % 4, last_year + 1, 4))
    )
    month, day = draw(st.integers(1, 12) | st.sampled_from([2, 8])), draw(st.integers(1, 31) | st.integers(28, 31))
    return date(year, month, min(day, monthrange(year, month)[1]))


@pytest.fixture(autouse=True, scope="module")
def restored_date():
    """QuantLib's valuation date is global."""
    before = ql.Settings.instance().evaluationDate
    yield
    ql.Settings.instance().evaluationDate = before


def quantlib_figures(bond):
    def day(one):
        return ql.Date(one.day, one.month, one.year) if one else ql.Date()

    today, maturity, _ = bond.maturity
    ql.Settings.instance().evaluationDate = day(today)
    frequency, settlement = FREQUENCIES[bond.coupon_frequency], day(add_weekdays(today, bond.settlement_days))
    schedule = ql.Schedule(
        day(bond.issue_date or today - timedelta(800)), day(maturity), ql.Period(frequency), ql.NullCalendar(),
        ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, ql.Date.isEndOfMonth(day(maturity)),
        day(bond.first_coupon_date),
    )  # fmt: skip
    count = DAY_COUNTS[bond.day_count](schedule)
    theirs = ql.FixedRateBond(0, 100, schedule, [bond.coupon], count, ql.Unadjusted)
    curve = ql.FlatForward(day(today), 0.04, ql.Actual365Fixed())
    clean, accrued = ql.BondFunctions.cleanPrice(theirs, curve, settlement), theirs.accruedAmount(settlement)
    quoted = ql.BondPrice(clean, ql.BondPrice.Clean)
    is_last = settlement >= schedule[len(schedule) - 2]
    compounding = ql.Simple if is_last else ql.Compounded
    return {
        "price": (clean + accrued) * curve.discount(settlement),
        "accrued": accrued,
        "clean_price": clean,
        "street_yield": ql.BondFunctions.bondYield(theirs, quoted, count, compounding, frequency, settlement, 1e-13),
    }


@st.composite
def dated_bonds(draw):
    today, maturity = draw(days(2024, 2028)), draw(days(2028, 2045))
    assume(maturity > today + timedelta(40))
    return Bond(
        issuer="A",
        maturity=Dated(today, maturity),
        recovery=0.4,
        face=100,
        coupon=draw(st.floats(0.001, 0.12)),
        coupon_frequency=draw(st.sampled_from(list(FREQUENCIES))),
        day_count=draw(st.sampled_from(list(DAY_COUNTS))),
        settlement_days=draw(st.integers(0, 3)),
    )


def assert_matches_quantlib(bond):
    ours, theirs = price(RISKLESS, bond), quantlib_figures(bond)
    assert {name: ours[name] for name in theirs} == pytest.approx(theirs, abs=1e-9)


@settings(max_examples=300)
@given(dated_bonds())
def test_a_seasoned_bond_matches_quantlib(bond):
    assert_matches_quantlib(bond)


@settings(max_examples=150)
@given(dated_bonds(), st.integers(0, 25), st.booleans())
def test_a_short_or_long_first_coupon_matches_quantlib(bond, age, is_long):
    today, maturity, _ = bond.maturity
    # QuantLib steps a stub's notional dates back from the first coupon, and so loses a 29th or 30th in February.
    assume(maturity > today + timedelta(800) and (maturity.day < 29 or (maturity + timedelta(1)).day == 1))
    bond = replace(bond, issue_date=today - timedelta(age))
    if is_long:
        from_issue = replace(bond, maturity=Dated(bond.issue_date, maturity), settlement_days=0)
        bond = replace(bond, first_coupon_date=from_issue.schedule.dates[1][1])
    assert_matches_quantlib(bond)


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        ({"maturity": 5, "day_count": "30/360"}, "day_count"),
        ({"first_coupon_date": "2027-06-30"}, "issue_date"),
        ({"issue_date": "2026-11-01", "first_coupon_date": "2027-06-15"}, "first_coupon_date"),
        ({"issue_date": "2032-01-01"}, "issue_date"),
        ({"maturity": "2026-11-18", "settlement_days": 1}, "settlement_days"),
    ],
)
def test_terms_that_do_not_fit_together_are_refused(terms, field):
    terms = {"issuer": "A", "maturity": "2031-06-30", "recovery": 0.4, "coupon": 0.05} | terms
    with pytest.raises(pricing.PricingError) as caught:
        price(replace(RISKLESS, valuation_date="2026-11-17"), Bond(**terms))
    assert caught.value.location[-1] == field


def test_a_short_position_turns_its_risk_and_its_part_in_a_book():
    firms = {"A": Firm(0.03, 0.2), "B": Firm(0.02)}
    market = Market(FLAT, firms, [ConstantLink("B", "A", 0.1)], valuation_date="2026-11-17")
    terms = {"day_count": "30/360", "issue_date": "-1M", "settlement_days": 2, "recovery_of": "par"}
    long = Bond(issuer="A", maturity="2031-06-30", recovery=0.4, coupon=0.05, **terms)
    bought, sold = (price(market, replace(long, side=side), include="risk") for side in ("buy", "sell"))
    assert sold["price"] == bought["price"]
    assert leaves(sold["risk"]) == {path: -change for path, change in leaves(bought["risk"]).items()}
    trades = [Trade(number, replace(long, side=side)) for number, side in enumerate(["buy", "sell", "sell"])]
    assert pricing.price_book(market, trades)["totals"]["value"] == pytest.approx(-bought["price"])
    drawn = price(market, long, method=Method("simulation", 20_000))
    for name in ("clean_price", "street_yield"):
        assert drawn[name] == pytest.approx(bought[name], abs=4.5 * drawn.standard_errors[name])
