"""Spreads that move, and the terms of a CSA."""

import math
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813

from benchmarks.cva import spread_volatility
from pricing import (
    Basket,
    Cds,
    Collateral,
    ConstantLink,
    Counterparty,
    DeterministicRates,
    Firm,
    Market,
    Method,
    PricingError,
    Quote,
    QuotedFirm,
    Spreads,
    Steps,
    Trade,
    cva,
    price,
    survival,
)
from pricing.credit.spread_grid import SpreadGrid
from tests.networks import FLAT
from tests.support import CASES, leaves

BANK, US = Counterparty("Bank", 0.4), Counterparty("Us", 0.25)
FIRMS = {"A": Firm(Steps((0.015, 0.03), (2.0,))), "Bank": Firm(0.02), "Us": Firm(0.01)}
LINKED = Market(FLAT, FIRMS, [ConstantLink("Bank", "A", 0.03)])
SWAP = Cds(reference="A", maturity=5, recovery=0.4, coupon=0.015, notional=1e7)
FEW = Method(paths=20_000)


def run(market, contracts=(SWAP,), counterparty=BANK, **options):
    trades = [Trade(*row) for row in enumerate(contracts)]
    return cva(market, trades, counterparty, **{"times": [1.1], "method": FEW} | options)


def assert_within_errors(drawn, exact, share=0.0, skipping="potential"):
    errors = leaves(drawn.standard_errors)
    others = leaves(exact.standard_errors or {})
    figures = leaves(drawn.figures)
    for path, value in leaves(exact.figures).items():
        if isinstance(value, float) and skipping not in path:
            error = math.hypot(errors[path], others.get(path, 0))
            assert figures[path] == pytest.approx(value, abs=4.5 * error + 1e-6, rel=share), path


@pytest.mark.parametrize(
    "spreads",
    [
        Spreads(0.3, 0, 0.5),
        Spreads(1.2, 0.3, 1),
        pytest.param(Spreads(3, 2, 0.2), marks=pytest.mark.long),
        pytest.param(Spreads(2, 0, 0.7), marks=pytest.mark.long),
    ],
)
def test_quotes_reprice_under_any_volatility(spreads):
    quotes = [Quote(1.0, 0.01), Quote(5.0, 0.03)]
    firms = {"A": QuotedFirm(quotes, 0.4), "B": QuotedFirm(quotes[1:], 0.4, spread_volatility=0.5)}
    market = Market(FLAT, firms, spreads=spreads)
    for maturity, spread in ((1, 0.01), (5, 0.03)):
        swap = Cds(reference="A", maturity=maturity, recovery=0.4)
        alone = price(market, swap)
        assert (alone["swap_rate"], alone.engine) == (pytest.approx(spread), "exact")
        drawn = price(replace(market, contagion=[ConstantLink("B", "A", 0.01)]), swap, method=FEW)
        assert drawn.engine == "simulation"
        assert drawn["swap_rate"] == pytest.approx(spread, abs=4.5 * drawn.standard_errors["swap_rate"])
    drawn = survival(market, [0.5, 2, 5], method=Method(paths=60_000))
    assert_within_errors(drawn, survival(replace(market, spreads=None), [0.5, 2, 5]), skipping="correlations")
    assert drawn["default_correlations"]["A"]["B"][2] > 0


def test_without_correlation_no_price_changes():
    basket = Basket(references=list(FIRMS), nth=2, maturity=5, recovery=0.4)
    still, moving = (price(replace(LINKED, spreads=one), basket, include="risk") for one in (None, Spreads(0.8)))
    assert moving.engine == "exact"
    assert moving["risk"].pop("spread_vega") == 0
    assert moving["risk"].pop("correlation01") > 0
    assert moving.figures == still.figures


def test_correlation01_from_none_is_the_slope_of_the_simulated_price():
    market = Market(FLAT, {name: Firm(0.05) for name in "ABCDE"}, spreads=Spreads(0.6, 0.1))
    basket = Basket(references=list("ABCDE"), nth=1, maturity=5, recovery=0.4, coupon=0.1)
    exact = price(market, basket, include="risk")
    drawn = price(replace(market, spreads=Spreads(0.6, 0.1, 0.2)), basket, method=Method(paths=400_000))
    slope = (drawn["value"] - exact["value"]) / 20
    assert exact["risk"]["correlation01"] == pytest.approx(
        slope, abs=3 * drawn.standard_errors["value"] / 20 - 0.02 * slope
    )


@pytest.mark.parametrize(("volatility", "reversion"), [(0.4, 0), (0.6, 0.1), (1.0, 0.3)])
def test_a_forward_swaps_exposure_is_blacks_option(volatility, reversion):
    """QuantLib prices the option at the volatility of the docs' table."""
    docs = (CASES.parents[1] / "docs" / "cva.md").read_text()
    row = next(line for line in docs.splitlines() if line.startswith(f"| {volatility:g} | "))
    tabled = float(row.split("|")[2 + (0, 0.1, 0.3).index(reversion)].strip(" %")) / 100
    assert spread_volatility(volatility, reversion) == pytest.approx(tabled, abs=0.006)
    today, start, end = ql.Date(20, 12, 2026), ql.Date(20, 12, 2027), ql.Date(20, 12, 2032)
    ql.Settings.instance().evaluationDate = today
    rates = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, ql.Actual365Fixed()))
    hazard = ql.FlatHazardRate(today, ql.QuoteHandle(ql.SimpleQuote(0.0167)), ql.Actual365Fixed())
    chances = ql.DefaultProbabilityTermStructureHandle(hazard)
    schedule = ql.MakeSchedule(start, end, ql.Period("3M"), calendar=ql.WeekendsOnly())
    swap = ql.CreditDefaultSwap(ql.Protection.Buyer, 1e7, 0.01, schedule, ql.Following, ql.Actual360())
    swap.setPricingEngine(ql.MidPointCdsEngine(chances, 0.4, rates))
    option = ql.CdsOption(swap, ql.EuropeanExercise(start), True)
    option.setPricingEngine(ql.BlackCdsOptionEngine(chances, 0.4, rates, ql.QuoteHandle(ql.SimpleQuote(tabled))))
    firms = {"A": Firm(0.0167), "Bank": Firm(0.02)}
    market = Market(FLAT, firms, valuation_date="2026-12-20", spreads=Spreads(volatility, reversion))
    forward = replace(SWAP, maturity="2032-12-20", start_date="2027-12-20", coupon=0.01)
    assert run(market, [forward], times=[1], method=Method())["exposure"]["expected"][0] == pytest.approx(
        option.NPV(), rel=0.025
    )


@pytest.mark.parametrize(
    ("spreads", "collateral"),
    [
        (Spreads(1e-4, 0.1, 0.5), None),
        (Spreads(1e-4), Collateral(5e4)),
        (Spreads(0), Collateral(5e4, margin_period=1e-6)),
    ],
)
def test_a_vanishing_volatility_or_margin_period_gives_the_chains_figures(spreads, collateral):
    exact = run(LINKED, own=US, collateral=collateral and replace(collateral, margin_period=0))
    drawn = run(replace(LINKED, spreads=spreads), own=US, collateral=collateral)
    assert (exact.engine, drawn.engine) == ("exact", "simulation")
    assert_within_errors(drawn, exact)


@pytest.mark.parametrize("spreads", [Spreads(0), Spreads(0.6, 0.1, 0.4)])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Collateral(1e5, 2e4), Collateral(2e4, 1e5)),
        (
            Collateral(0, posted_by="own", initial_margin=1e4),
            Collateral(0, posted_by="counterparty", initial_margin=1e4),
        ),
        (Collateral(0, initial_margin=5e4, margin_period="14D"),) * 2,
    ],
)
def test_our_cva_is_their_dva_under_each_kind_of_agreement(spreads, ours, theirs):
    market = replace(LINKED, spreads=spreads)
    options = {"method": Method(paths=4000)}
    one = run(market, own=US, collateral=ours, **options)
    other = run(market, [replace(SWAP, side="sell")], US, own=BANK, collateral=theirs, **options)
    assert one["cva"] > 0
    assert (one["cva"], one["dva"]) == pytest.approx((other["dva"], other["cva"]))
    assert one["exposure"]["expected"] == pytest.approx(other["exposure"]["negative"])


def test_in_a_margin_period_only_a_default_can_cost_anything_on_still_spreads():
    """With a coupon of 0, full collateral and no rates, the loss is what a default within δ adds to the value."""
    market = Market(DeterministicRates(0.0), {"A": Firm(0.05), "Bank": Firm(0.02)})
    answer = run(market, [replace(SWAP, coupon=0)], collateral=Collateral(0, margin_period=0.1))
    expected = 6e6 * (math.exp(-0.05 * 1.1) - math.exp(-0.05 * 1.2)) * math.exp(-0.05 * 3.9)
    error = answer.standard_errors["exposure"]["expected"][0]
    assert answer["exposure"]["expected"][0] == pytest.approx(expected, abs=4 * error)
    assert error < 0.05 * expected


@pytest.mark.long
def test_risk_on_moving_spreads_is_the_change_after_a_large_bump():
    market = Market(FLAT, {"A": Firm(0.025), "Bank": Firm(0.02)}, spreads=Spreads(0.6, 0.1, 0.4))
    risk = run(market, include="risk", method=Method())["risk"]
    ends = {
        "spread_vega": [replace(market, spreads=Spreads(level, 0.1, 0.4)) for level in (0.555, 0.655)],
        "correlation01": [replace(market, spreads=Spreads(0.6, 0.1, level)) for level in (0.355, 0.455)],
        "intensity01.A": [replace(market, firms=market.firms | {"A": Firm(level)}) for level in (0.02455, 0.02555)],
    }
    for path, pair in ends.items():
        low, high = (run(one, method=Method())["cva"] for one in pair)
        assert leaves(risk)[path] == pytest.approx((low - high) / 10, rel=0.04), path


def test_a_row_may_name_the_parties_on_their_own_sides():
    plain = run(LINKED, own=US)
    assert run(LINKED, [replace(SWAP, seller="Bank", buyer="Us", counterparty="Bank")], own=US) == plain
    for fields, where in (
        ({"seller": "Us"}, "seller"),
        ({"buyer": "Bank"}, "buyer"),
        ({"counterparty": "Us"}, "counterparty"),
    ):
        with pytest.raises(PricingError) as caught:
            run(LINKED, [replace(SWAP, **fields)], own=US)
        assert caught.value.location == ("trades", 0, where)


def test_a_negative_base_intensity_cannot_have_a_volatility():
    with pytest.raises(PricingError, match="cannot have a volatility"):
        run(Market(FLAT, {"A": Firm(-0.01, 1), "Bank": Firm(0.02)}, spreads=Spreads(0.5)))


def test_few_paths_are_said_to_be_few_and_their_error_is_wide():
    market = Market(FLAT, {"A": Firm(2e-4), "B": Firm(2e-4), "C": Firm(2e-4)})
    basket = Basket(references=list("ABC"), nth=2, maturity=5, recovery=0.4)
    drawn = price(market, basket, method=Method("simulation", 2000))
    assert "few_paths" in dict(drawn.warnings)
    assert (
        drawn["protection_leg"] == 0 < price(market, basket)["protection_leg"] < drawn.standard_errors["protection_leg"]
    )


@pytest.mark.parametrize("seed", [1, 2])
def test_simulated_risk_lies_within_its_standard_errors(seed):
    firms = {name: Firm(0.008 + 0.006 * row) for row, name in enumerate("ABCDE")}
    baskets = Market(FLAT, firms, [ConstantLink("*", "*", 0.004)])
    third = Basket(references=list(firms), nth=3, maturity=5, recovery=0.4, coupon=0.01, notional=1e7)
    quoted = dict.fromkeys(("A", "B", "Bank"), QuotedFirm([Quote("3Y", 0.012), Quote("5Y", 0.016)], 0.4))
    dated = Market(FLAT, quoted, [ConstantLink("*", "*", 0.03)], "2026-11-17")
    for market, contract in (baskets, third), (dated, replace(SWAP, maturity="5Y", seller="Bank")):
        exact, drawn = (
            price(market, contract, include=["risk"], method=how) for how in (FEW, Method("simulation", 20_000, seed))
        )
        assert (exact.engine, drawn.engine) == ("exact", "simulation")
        assert_within_errors(drawn, exact)


@pytest.mark.parametrize(("volatility", "years", "hazard"), [(1.5, 30, 0.05), (3, 20, 0.05), (1.9, 50, 0.01)])
def test_levels_keep_the_survival_curve_under_a_wild_volatility(volatility, years, hazard):
    times = np.linspace(0, years, 8 * years + 1)
    grid, volatilities = SpreadGrid(0, years, volatility), np.array([volatility])
    levels = grid.levels(volatilities, times, np.full((8 * years, 1), hazard))
    draw, factors, integrals = np.random.default_rng(0), np.zeros(10_000), 0
    for cell, level in enumerate(levels[:, 0]):
        early = np.exp(volatility * factors - volatility**2 * times[cell] / 2)
        factors = factors + draw.standard_normal(len(factors)) * 8**-0.5
        integrals += level * (early + np.exp(volatility * factors - volatility**2 * times[cell + 1] / 2)) / 16
    assert np.exp(-integrals).mean() == pytest.approx(math.exp(-hazard * years), abs=0.015)
