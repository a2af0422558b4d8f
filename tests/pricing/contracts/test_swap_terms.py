"""Swaps, floaters and bonds on the market's terms, against QuantLib's indices and calendars."""

import pickle
import random
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.quantlib import OVERNIGHT
from contagion_pricer import dump_market, load_market
from pricing import (
    Bond,
    Counterparty,
    DeterministicRates,
    Firm,
    Floating,
    Loan,
    Market,
    PricingError,
    RateSwap,
    Trade,
    cva,
    ois_curve,
    price,
)
from pricing.conventions.business_days import business_days
from tests.pricing.contracts.test_bonds import FREQUENCIES, days, restored_date  # noqa: F401
from tests.pricing.contracts.test_floating import TODAY, both_desks

A_CENT, NOTIONAL = 0.01, 1e7
# The days from 2020 to 2099 on which our calendars are closed and QuantLib's are open. There are none the other way.
ONLY_OURS = {"AUD": [date(2026, 4, 27), date(2027, 4, 26)]}  # Anzac Day fell on a weekend, and the Monday was added
FIXED_LEGS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360 US": ql.Thirty360(ql.Thirty360.USA),
    "30/360 Bond Basis": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "Actual/Actual (ISDA)": ql.ActualActual(ql.ActualActual.ISDA),
}
currencies, frequencies = st.sampled_from(list(OVERNIGHT)), st.sampled_from(list(FREQUENCIES))
todays = days(2029, 2033)  # past the days on which the calendars differ


def with_fixings(today, currency, years=1.2):
    """Both desks, with a rate of its own on every business day."""
    market, desk = both_desks(today, currency)
    draw = random.Random(today.toordinal())
    past = desk.calendar.businessDayList(desk.today - round(365 * years), desk.today - 1)
    rates = {day.to_date(): draw.uniform(-0.005, 0.06) for day in past}
    desk.fix(rates)
    return replace(market, fixings=rates), desk


def assert_matches(market, desk, schedule, frequency="annual", fixed_rate=0.04, theirs=None, **terms):
    """Our swap knows only the schedule's two ends, as they are once adjusted."""
    ends = {"start_date": schedule[0].to_date(), "maturity": schedule[len(schedule) - 1].to_date()} | terms
    ours = price(market, RateSwap(fixed_rate=fixed_rate, notional=NOTIONAL, frequency=frequency, **ends))
    theirs = theirs or desk.swap(schedule, fixed_rate, NOTIONAL)
    assert ours["value"] == pytest.approx(theirs.NPV(), abs=A_CENT)
    assert ours["par_rate"] == pytest.approx(theirs.fairRate(), abs=1e-9)
    assert ours.warnings == []


def moved(day, years):
    return (ql.Date.from_date(day) + ql.Period(years, ql.Years)).to_date()


@pytest.mark.parametrize("currency", OVERNIGHT)
def test_the_calendars_are_quantlibs_but_for_the_days_listed(currency):
    first, last = date(2020, 1, 6), date(2099, 12, 21)
    ours = set(map(date.fromordinal, business_days(currency).around(first.toordinal(), last.toordinal()).tolist()))
    listed = OVERNIGHT[currency][0]().fixingCalendar().businessDayList(*map(ql.Date.from_date, (first, last)))
    assert sorted(ours ^ {day.to_date() for day in listed}) == ONLY_OURS.get(currency, [])


@settings(max_examples=200)
@given(todays, currencies, st.integers(-900, 900), st.integers(3, 30), frequencies, st.floats(-0.01, 0.08), st.data())
def test_a_swap_forward_or_under_way(today, currency, wait, years, frequency, fixed_rate, data):
    market, desk = with_fixings(today, currency)
    start = today + timedelta(wait)
    start = start.replace(day=min(start.day, 22))  # month ends have a test of their own
    end = moved(start, years)
    margin, lag = data.draw(st.sampled_from([0, 0.0025, -0.001])), data.draw(st.sampled_from([None, 0, 5]))
    day_count = data.draw(st.sampled_from([None, *FIXED_LEGS]))
    schedule = desk.schedule(start, end, FREQUENCIES[frequency])
    theirs = desk.swap(schedule, fixed_rate, NOTIONAL, margin, lag, FIXED_LEGS.get(day_count))
    terms = {"start_date": start, "margin": margin, "payment_lag": lag, "day_count": day_count}
    assert_matches(market, desk, schedule, frequency, fixed_rate, theirs, maturity=end, **terms)
    assert_matches(market, desk, schedule, frequency, fixed_rate, theirs, maturity=f"{years}Y", **terms)
    terms["start_date"] = schedule[0].to_date()
    assert_matches(market, desk, schedule, frequency, fixed_rate, theirs, roll=start.day, **terms)


@settings(max_examples=100)
@given(todays, currencies, st.integers(-24, 24), st.integers(3, 12), frequencies)
def test_a_swap_on_month_ends(today, currency, months, years, frequency):
    market, desk = with_fixings(today, currency)
    start = ql.Date.endOfMonth(desk.today + ql.Period(months, ql.Months))
    end = ql.Date.endOfMonth(start + ql.Period(years, ql.Years))
    schedule = desk.schedule(start.to_date(), end.to_date(), FREQUENCIES[frequency], month_ends=True)
    for terms in {}, {"roll": "month_end"}, {"maturity": f"{years}Y"}:
        assert_matches(market, desk, schedule, frequency, **terms)


@settings(max_examples=100)
@given(todays, currencies, st.integers(-700, 700), st.integers(3, 12), st.sampled_from([3, 6, 12]))
def test_a_swap_on_imm_dates(today, currency, wait, years, months):
    market, desk = with_fixings(today, currency)
    start = ql.IMM.nextDate(desk.today + wait)
    regular = [start + ql.Period(step, ql.Months) for step in range(0, 12 * years + 1, months)]
    dates = [ql.Date.nthWeekday(3, ql.Wednesday, day.month(), day.year()) for day in regular]
    schedule = ql.Schedule([desk.calendar.adjust(day, ql.ModifiedFollowing) for day in dates], desk.calendar)
    frequency = {3: "quarterly", 6: "semiannual", 12: "annual"}[months]
    assert_matches(market, desk, schedule, frequency, roll="imm")
    first, last = schedule[0], schedule[len(schedule) - 1]
    # Left out, the roll is IMM unless a day of the month fits both ends too.
    pairs = (first, last), (last, first)
    if all(desk.calendar.adjust(ql.Date(one.dayOfMonth(), day.month(), day.year())) != day for one, day in pairs):
        assert_matches(market, desk, schedule, frequency)


@settings(max_examples=60)
@given(todays, currencies, st.integers(-300, 300), st.integers(20, 3000), frequencies)
def test_a_short_first_or_last_period(today, currency, wait, length, frequency):
    market, desk = with_fixings(today, currency)
    start, end = (today + timedelta(wait + more) for more in (0, length + 300))
    start, end = start.replace(day=min(start.day, 8)), end.replace(day=min(max(end.day, 16), 22))
    assert_matches(market, desk, desk.schedule(start, end, FREQUENCIES[frequency]), frequency, maturity=end)
    rules = desk.calendar, ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Forward, False
    forward = ql.Schedule(*map(ql.Date.from_date, (start, end)), ql.Period(FREQUENCIES[frequency]), *rules)
    assert_matches(market, desk, forward, frequency, roll=start.day)


@pytest.mark.parametrize("currency", OVERNIGHT)
@pytest.mark.parametrize("payment", [date(2030, 12, 24), date(2031, 4, 10), date(2031, 12, 24)], ids=str)
def test_every_day_around_a_payment(currency, payment):
    """The last of these is the swap's maturity."""
    start = date(2028, payment.month, payment.day)
    end = date(2031, 12, 24) if payment.month == 12 else moved(start, 8)
    for today in [payment + timedelta(ahead) for ahead in range(-4, 12)]:
        market, desk = with_fixings(today, currency)
        schedule = desk.schedule(start, end)
        if desk.swap(schedule, 0.04, NOTIONAL).isExpired():
            with pytest.raises(PricingError, match="nothing left to pay"):
                assert_matches(market, desk, schedule)
        else:
            assert_matches(market, desk, schedule, start_date=start, maturity=end)


@settings(max_examples=60)
@given(todays, currencies, st.sampled_from(["1W", "3M", "18M", "2Y", "10Y"]), st.sampled_from([None, 6]))
def test_a_tenor_runs_from_spot(today, currency, tenor, wait):
    market, desk = both_desks(today, currency)
    assume(desk.calendar.isBusinessDay(desk.today))
    start = desk.calendar.advance(desk.today, desk.spot_lag, ql.Days)
    start = desk.calendar.advance(start, wait, ql.Months, ql.ModifiedFollowing) if wait else start
    assume(tenor != "1W" or start.dayOfMonth() < 20)  # across a month end a week rolls forward, and QuantLib's back
    theirs = ql.MakeOIS(ql.Period(tenor), desk.index, 0.04, effectiveDate=start, paymentLag=desk.payment_lag)
    ours = price(market, RateSwap(maturity=tenor, start_date=wait and f"{wait}M", fixed_rate=0.04, notional=NOTIONAL))
    assert ours["value"] == pytest.approx(NOTIONAL * theirs.NPV(), abs=A_CENT)


def test_icma_counts_whole_periods_alike():
    market, _ = both_desks(TODAY)
    swap = RateSwap(start_date="2027-03-01", maturity="2029-06-09", fixed_rate=0.04, frequency="semiannual")
    rows = price(market, replace(swap, day_count="Act/Act ICMA"), include=["schedule"])["schedule"]
    assert [row["year_fraction"] for row in rows] == pytest.approx([100 / 182 / 2, 0.5, 0.5, 0.5, 0.5])


@settings(max_examples=40)
@given(todays, currencies, st.floats(-0.005, 0.06), st.floats(-0.01, 0.01))
def test_a_curve_on_market_conventions_is_quantlibs(today, currency, level, slope):
    _, desk = both_desks(today, currency)
    assume(desk.calendar.isBusinessDay(desk.today))
    tenors = "1M", "6M", "1Y", "18M", "2Y", "5Y", "10Y", "30Y"
    rates = {tenor: level + slope * place / len(tenors) for place, tenor in enumerate(tenors)}
    helpers = [
        ql.OISRateHelper(desk.spot_lag, ql.Period(tenor), rate, OVERNIGHT[currency][0](), paymentLag=desk.payment_lag)
        for tenor, rate in rates.items()
    ]
    theirs = ql.PiecewiseLogLinearDiscount(desk.today, helpers, ql.Actual365Fixed())
    curve = ois_curve(today, currency, rates, conventions="market")
    ahead = np.array([1, 20, 200, 700, 3000, 10_000])
    wanted = [theirs.discount(desk.today + day) for day in ahead.tolist()]
    assert np.exp(-curve.forwards.integral(ahead / 365)) == pytest.approx(wanted, abs=1e-10)


def test_the_delay_moves_with_the_curve():
    market, _ = with_fixings(TODAY, "USD")
    swap = RateSwap(start_date="2026-02-10", maturity="2046-02-10", fixed_rate=0.04, notional=1e9, payment_lag=20)
    higher = price(replace(market, rates=market.rates.shifted(1e-4)), swap)["value"]
    answer = price(market, swap, include=["risk"])
    assert answer["risk"]["ir01"] == pytest.approx(higher - answer["value"], abs=1e-4)


UNDER_WAY = RateSwap(start_date="2025-11-14", maturity="2028-11-14", fixed_rate=0.03, notional=NOTIONAL)


def test_a_coupon_that_is_not_yet_paid_needs_fixings_or_is_left_out():
    """Its period ended on Monday the 16th, and it is paid on the 18th."""
    market, desk = with_fixings(TODAY, "USD")
    so_far = market.fixings[date(2026, 11, 16)]
    without = price(replace(market, fixings=None), replace(UNDER_WAY, compounded_so_far=so_far))
    assert [code for code, _ in without.warnings] == ["coupon_left_out"]
    later = desk.swap(desk.schedule(date(2026, 11, 14), date(2028, 11, 14)), 0.03, NOTIONAL)
    assert without["value"] == pytest.approx(later.NPV(), abs=A_CENT)
    last = price(replace(market, fixings=None), replace(UNDER_WAY, maturity="2026-11-14"))
    assert (last["value"], [code for code, _ in last.warnings]) == (0, ["coupon_left_out"])


def test_a_swaps_own_rate_wins_over_the_markets():
    market, _ = with_fixings(TODAY, "USD")
    swap = replace(UNDER_WAY, start_date="2026-05-14", maturity="2029-05-14", compounded_so_far=0.09)
    assert price(market, swap).figures == price(replace(market, fixings=None), swap).figures


@pytest.mark.parametrize(
    "contract",
    [
        UNDER_WAY,
        Bond(issuer="A", maturity="2030-03-01", recovery=0, floating=Floating(0.01)),
        Loan(borrower="A", principal=1, maturity="2030-03-01", recovery=0, floating=Floating(0.01),
             payment_frequency="quarterly", amortisation="equal_principal"),
    ],
)  # fmt: skip
def test_a_gap_in_the_fixings_is_named(contract):
    market, _ = with_fixings(TODAY, "USD")
    rates = {day: rate for day, rate in market.fixings.items() if day not in (date(2026, 10, 1), date(2026, 10, 6))}
    with pytest.raises(PricingError, match="no rate for 2026-10-01"):
        price(replace(market, fixings=rates), contract)
    with pytest.raises(PricingError, match="give the market its fixings"):
        price(replace(market, fixings=None), contract)


def growth(desk, fixings, start, end):
    """Night by night. A holiday earns the rate before it, and is not compounded."""
    total, simple = 1.0, 0.0
    for day in [start + timedelta(ahead) for ahead in range((end - start).days)]:
        if desk.calendar.isBusinessDay(ql.Date.from_date(day)):
            total, simple = total * (1 + simple), 0.0
        fixed = desk.calendar.adjust(ql.Date.from_date(day), ql.Preceding)
        simple += fixings[fixed.to_date()] * desk.index.dayCounter().yearFraction(fixed, fixed + 1)
    return total * (1 + simple)


@settings(max_examples=60)
@given(todays, currencies, st.integers(1, 88))
def test_riskless_floating_debt_is_worth_what_it_has_grown_to(today, currency, age):
    market, desk = with_fixings(today, currency)
    start = today - timedelta(age)
    assume(start.day < 28 and age < 85)
    until = desk.calendar.adjust(desk.today)
    wanted = growth(desk, market.fixings, start, until.to_date()) * desk.curve.discount(until)
    end, floating = moved(start, 3), Floating(0)
    note = price(market, Bond(issuer="A", maturity=end, recovery=0, coupon_frequency="quarterly", floating=floating))
    assert note["price"] == pytest.approx(wanted, abs=1e-12)
    assert note["accrued"] == pytest.approx(growth(desk, market.fixings, start, today) - 1, abs=1e-12)
    terms = {"payment_frequency": "quarterly", "amortisation": "equal_principal", "floating": floating}
    loan = Loan(borrower="A", principal=1, maturity=end, recovery=0, **terms)
    assert price(market, loan)["value"] == pytest.approx(wanted, abs=1e-12)


@pytest.mark.parametrize("ex_dividend_days", [0, 20])
def test_a_riskless_floater_is_clean_at_par_whenever_it_settles(ex_dividend_days):
    market, desk = with_fixings(TODAY, "GBP")
    terms = {"settlement_days": 3, "ex_dividend_days": ex_dividend_days, "floating": Floating(0)}
    note = price(market, Bond(issuer="A", maturity="2029-12-01", recovery=0, **terms))
    dates = [ql.Date(1, 12, 2026), ql.Date(1, 6, 2026), ql.Date(1, 12, 2026)]
    coupon = ql.OvernightIndexedCoupon(dates[0], 1, *dates[1:], desk.index)
    wanted = coupon.accruedAmount(desk.today + 3) - bool(ex_dividend_days) * coupon.amount()
    assert note["accrued"] == pytest.approx(wanted, abs=1e-12)
    assert note["clean_price"] == pytest.approx(1, abs=1e-4 if ex_dividend_days else 1e-12)


def test_rates_in_percent_and_years_beside_a_start_date_are_doubted():
    market, _ = with_fixings(TODAY, "JPY")
    in_percent = replace(market, fixings=dict.fromkeys(market.fixings, 0.477))
    swap = replace(UNDER_WAY, start_date="2026-05-14", maturity="2029-05-14")
    note = Bond(issuer="A", maturity="2030-03-01", recovery=0, floating=Floating(0.01))
    for where, contract, code in (
        (in_percent, swap, "check_units"),
        (in_percent, note, "check_units"),
        (market, replace(swap, compounded_so_far=0.477), "check_units"),
        (market, replace(swap, margin=0.15), "check_units"),
        (market, replace(swap, start_date="2025-09-16", maturity=5), "term_from_today"),
    ):
        assert [code for code, _ in price(where, contract).warnings] == [code]


def test_a_swap_under_way_keeps_its_unpaid_coupon_in_a_netting_set():
    """On known rates the exposure is the value of what is still to be paid."""
    market, desk = with_fixings(TODAY, "USD")
    market = replace(market, firms={"Bank": Firm(0.02)})
    swap = replace(UNDER_WAY, fixed_rate=0.0)
    answer = cva(market, [Trade(1, swap)], Counterparty("Bank", 0.4), times=[0, 0.5 / 365, 2 / 365])
    whole, later = (
        desk.swap(desk.schedule(date(year, 11, 14), date(2028, 11, 14)), 0.0, NOTIONAL).NPV() for year in (2025, 2026)
    )
    assert answer["exposure"]["expected"] == pytest.approx([whole, whole, later], abs=A_CENT)


def test_a_market_keeps_its_fixings_and_conventions_when_it_is_stored():
    market, _ = with_fixings(TODAY, "USD")
    rates = DeterministicRates(ois_curve(TODAY, "USD", {"1Y": 0.04, "5Y": 0.042}, conventions="market"))
    market = Market(rates, fixings=market.fixings)
    for copy in load_market(dump_market(market)), pickle.loads(pickle.dumps(market)):
        assert price(copy, UNDER_WAY).to_dict() == price(market, UNDER_WAY).to_dict()


@settings(max_examples=80)
@given(todays, currencies, st.integers(0, 3), st.sampled_from([0, 6]), st.integers(-12, 12))
def test_a_bond_settles_and_goes_ex_dividend_on_business_days(today, currency, settlement_days, ex_days, ahead):
    market, desk = both_desks(today, currency)
    assume(desk.calendar.isBusinessDay(desk.today))
    end = moved(today + timedelta(ahead), 5)
    assume(end.day < 28)
    rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
    schedule = ql.Schedule(ql.Date.from_date(moved(end, -7)), ql.Date.from_date(end), ql.Period(6, ql.Months), *rules)
    ex_dividend = ql.Period(ex_days, ql.Days) if ex_days else ql.Period(), desk.calendar, ql.Preceding, False
    count = ql.ActualActual(ql.ActualActual.ISMA)
    theirs = ql.FixedRateBond(
        0, 100, schedule, [0.05], count, ql.Unadjusted, 100, ql.Date(), ql.NullCalendar(), *ex_dividend
    )
    terms = {"settlement_days": settlement_days, "ex_dividend_days": ex_days}
    ours = price(market, Bond(issuer="A", maturity=end, coupon=0.05, face=100, recovery=0, **terms))
    settlement = desk.calendar.advance(desk.today, settlement_days, ql.Days)
    assert ours["accrued"] == pytest.approx(theirs.accruedAmount(settlement), abs=1e-12)


def test_redemptions_that_have_passed_or_pass_before_settlement():
    market, _ = both_desks(date(2027, 4, 2))
    terms = {"issuer": "A", "maturity": "2029-04-05", "recovery": 0, "coupon": 0.08, "market_price": 95}
    whole = {"2026-04-05": 0.5, "2027-04-05": 0.3, "2028-04-05": 0.35}
    before = price(market, Bond(face=100, settlement_days=2, redemptions=whole, **terms))
    after = price(market, Bond(face=70, settlement_days=2, redemptions={"2028-04-05": 0.5}, **terms))
    assert dict(before.figures.pop("market")) == pytest.approx(after.figures.pop("market"), abs=1e-10)
    assert before.figures == pytest.approx(after.figures, abs=1e-10)


def test_a_floaters_fixing_for_a_coupon_that_is_paid_before_settlement_is_not_ours():
    market, _ = both_desks(TODAY)
    note = Bond(issuer="A", maturity="2030-11-18", recovery=0, settlement_days=2, floating=Floating(0.01))
    assert price(market, replace(note, floating=Floating(0.01, fixing=0.05))).figures == price(market, note).figures


@pytest.mark.parametrize(
    ("terms", "field", "words"),
    [
        ({"roll": 3}, "roll", "neither the start nor the maturity"),
        ({"roll": "friday"}, "roll", "month_end or imm"),
        ({"day_count": "30/360 ISDA"}, "day_count", "30/360 bond basis"),
        ({"payment_lag": -1}, "payment_lag", "from 0 to 30"),
        ({"maturity": 5, "start_date": 1, "payment_lag": 2}, "payment_lag", "only a dated swap"),
        ({"maturity": "2027-01-04"}, "start_date", "before the maturity"),
        ({"fixing": 0.04}, "fixing", "has begun"),
    ],
)
def test_a_bad_term_is_named(refusal, terms, field, words):
    contract = {"start_date": "2027-01-20", "maturity": "2030-01-20", "fixed_rate": 0.04} | terms
    market = {"valuation_date": str(TODAY), "currency": "USD", "rates": {"model": "deterministic", "curve": 0.04}}
    fault = refusal("rate-swap", market | {"contract": contract})
    assert (fault["loc"], words in fault["msg"]) == (["contract", field], True)


@pytest.mark.parametrize(
    ("points", "loc", "words"),
    [
        ([{"at": "2026-01-05", "value": 4.3}], [0, "value"], "4.3% is 0.043"),
        ([{"at": -1, "value": 0.04}], [0, "at"], "give a date"),
        ([{"at": "2026-01-05", "value": 0.04}, {"at": "5 Jan 2026", "value": 0.05}], [1], "another rate"),
        ([{"date": "2026-01-05", "value": 0.04}], [0, "date"], "goes in 'at'"),
        ({"2026-01-05": 0.04}, [], "list"),
        ([{"at": "2026-01-05", "value": 0.04}] * 30_001, [], "max_series_points"),
    ],
)
def test_bad_fixings_are_named(refusal, points, loc, words):
    fault = refusal("rates", {"rates": {"model": "deterministic", "curve": 0.04}, "times": [1], "fixings": points})
    assert (fault["loc"], words in fault["msg"]) == (["fixings", *loc], True)
