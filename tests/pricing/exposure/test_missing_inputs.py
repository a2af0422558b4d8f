"""Inputs whose absence changes a figure severalfold, and quotes that a CVA does not need."""

import copy
import pickle
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from contagion_pricer import dump_market, load_market, to_frame
from pricing import (
    Agreement,
    BandedLink,
    Basket,
    Cds,
    Collateral,
    ConstantLink,
    Counterparty,
    Curve,
    DefaultedFirm,
    Firm,
    Index,
    Market,
    Method,
    Monitor,
    Quote,
    QuotedFirm,
    RateSwap,
    Scenario,
    SpreadAfterDefault,
    Spreads,
    Trade,
    Unknown,
    Vasicek,
    cva,
    imply,
    price,
    price_book,
)
from tests.networks import FLAT

BANK = Counterparty("Bank", 0.4)
FEW = Method(paths=2000)
FIRMS = {"A": Firm(0.02), "B": Firm(0.03), "C": Firm(0.01), "Bank": Firm(0.02, recovery=0.4)}
TERMS = {"maturity": 5, "recovery": 0.4, "coupon": 0.01}
SWAPS = [Trade(name, Cds(reference=name, counterparty="Bank", **TERMS)) for name in "AB"]


def codes(answer):
    return {code for code, _ in answer.warnings}


@pytest.mark.parametrize(
    ("spreads", "own", "expected"),
    [
        (None, {}, {"no_spread_volatility"}),
        (None, {"A": 0.5, "Bank": 0.5}, {"no_spread_volatility"}),
        (None, {"A": 0.5, "B": 0}, set()),
        (None, {"A": 0.5, "B": 0.5}, {"no_spread_correlation"}),
        (Spreads(0), {}, set()),
        (Spreads(0.6), {}, {"no_spread_correlation"}),
        (Spreads(0.6), {"B": 0}, set()),
        (Spreads(0.6, correlation=0), {}, set()),
    ],
)
def test_spreads_that_are_left_out(spreads, own, expected):
    firms = FIRMS | {name: replace(FIRMS[name], spread_volatility=volatility) for name, volatility in own.items()}
    market = Market(FLAT, firms, spreads=spreads)
    for same in (market, load_market(dump_market(market)), pickle.loads(pickle.dumps(market)), copy.deepcopy(market)):
        assert codes(cva(same, SWAPS, BANK, times=[1], method=FEW)) - {"few_paths"} == expected


@pytest.mark.parametrize(("collateral", "warns"), [(Collateral(0), True), (Collateral(0, margin_period=0), False)])
def test_a_books_sets_warn_too(collateral, warns):
    trades = [*SWAPS, Trade("S", RateSwap(maturity=5, fixed_rate=0.04, counterparty="Bank"))]
    book = price_book(
        Market(FLAT, FIRMS), trades, include=["cva"], agreements={"Bank": Agreement(collateral=collateral)}
    )
    assert codes(book) == {"no_spread_volatility", "no_rate_volatility", *["no_margin_period"] * warns}
    assert collateral.margin_period == 0


@pytest.mark.parametrize(
    ("changes", "warns"),
    [
        ({}, True),
        ({"spreads": Spreads(0.6)}, True),
        ({"contagion": [ConstantLink("A", "Bank", 0.1)]}, True),
        ({"contagion": [ConstantLink("Bank", "A", 0.1)]}, True),
        ({"contagion": [ConstantLink("Gone", "*", 0.1)], "firms": FIRMS | {"Gone": DefaultedFirm(-1)}}, True),
        ({"contagion": [ConstantLink("Bank", "*", 0.1)]}, False),
        ({"contagion": [ConstantLink("A", "B", 0.0)]}, False),
        ({"spreads": Spreads(0, correlation=0)}, False),
    ],
)
def test_independent_names_on_any_route(changes, warns):
    market = replace(Market(FLAT, FIRMS), **changes)
    second, tranche = (
        Basket(references=list("ABC"), nth=2, **TERMS),
        Index(references=list("ABC"), attachment=0.2, **TERMS),
    )
    for contract in second, tranche:
        trades = [Trade(1, contract)]
        for answer in price(market, contract), price_book(market, trades), cva(market, trades, BANK, method=FEW):
            assert ("independent_names" in codes(answer)) == warns
    for contract in replace(second, nth=1), replace(tranche, attachment=0):
        assert "independent_names" not in codes(price(market, contract))


def crowd(jump, count=30):
    firms = {"Pool": Firm(0.005, count=count, recovery=0.4), "Bank": Firm(0.02)}
    return Market(FLAT, firms, [BandedLink("Pool", "Pool", [(1, jump), (count, 0.0)], proportional=True)])


@pytest.mark.parametrize("jump", [0.5, 1.5, 3.0, 8.0])
def test_violent_contagion_is_a_spread_that_doubles(jump):
    market, swap = crowd(jump), Cds(reference="Pool", **TERMS)
    after = Market(FLAT, {"Pool": Firm(0.005 * (1 + jump))})
    ratio = price(after, swap)["swap_rate"] / price(market, swap)["swap_rate"]
    index = Index(references=["Pool"], **TERMS)
    warnings = dict(price(market, index, include=["risk"]).warnings)
    assert ("violent_contagion" in warnings) == (ratio > 2)
    for told in re.findall(r"about ([\d.]+) times", warnings.get("violent_contagion", "")):
        assert float(told) == pytest.approx(ratio, abs=0.15)


def test_violent_contagion_needs_ten_names_and_a_default_or_a_search():
    index = Index(references=["Pool"], **TERMS)
    assert "violent_contagion" not in codes(price(crowd(8.0), index))
    assert "violent_contagion" not in codes(price(crowd(8.0, count=9), index, include=["risk"]))
    for name, warns in ("Pool", True), ("Bank", False):
        book = price_book(crowd(8.0), [Trade(1, index)], scenarios=[Scenario("fails", defaults=[name])])
        assert ("violent_contagion" in codes(book)) == warns
    view = SpreadAfterDefault(firm="Pool", defaulter="Pool", maturity=5, value=0.03, recovery=0.4)
    assert "violent_contagion" in codes(imply(crowd(Unknown("x")), [view]))


def test_a_bad_quote_past_a_names_last_trade_stops_no_set():
    quotes = [Quote(1.0, 0.4), Quote(3.0, 0.3), Quote(5.0, 0.26)]
    good, bad = (
        Market(FLAT, FIRMS | {"A": QuotedFirm(given, 0.4), "Other": Firm(0.02, recovery=0.4)})
        for given in (quotes, [*quotes, Quote(7.0, 0.1)])
    )
    trades = [SWAPS[0], Trade("S", RateSwap(maturity=10, fixed_rate=0.03, counterparty="Bank"))]
    assert cva(bad, trades, BANK)["cva"] == cva(good, trades, BANK)["cva"] > 0
    longer = Trade("L", Cds(reference="B", counterparty="Other", **TERMS | {"maturity": 10}))
    options = {"include": ["cva"], "scenarios": [Scenario("fails", defaults=["Bank"])]}
    found, wanted = (price_book(market, [*trades, longer], **options)["netting_sets"] for market in (bad, good))
    assert found["Bank"]["cva"] == pytest.approx(wanted["Bank"]["cva"])
    assert found["Bank"]["scenarios"] == pytest.approx(wanted["Bank"]["scenarios"])


def test_progress_counts_once_over_a_books_sets():
    seen = []

    class Listening(Monitor):
        def progress(self, stage, done, total):
            seen.append((stage, done / max(total, 1)))

    rates = Vasicek(curve=Curve.flat(0.04), mean_reversion=0.05, volatility=0.01)
    market = Market(rates, FIRMS | {"Other": FIRMS["Bank"]}, spreads=Spreads(0.6))
    trades = [*SWAPS, Trade("O", Cds(reference="C", counterparty="Other", **TERMS))]
    with Listening().watching():
        price_book(market, trades, include=["cva"], method=Method(paths=8000))
    stages, shares = zip(*seen[[stage for stage, _ in seen].index("Netting") :], strict=True)
    assert set(stages) == {"Netting"}
    assert all(early <= late for early, late in pairwise(shares))
    assert len(set(shares)) > 4


def test_on_known_rates_undiscounted_exposure_is_the_other_carried_forward():
    frame = to_frame(cva(Market(FLAT, FIRMS), SWAPS, BANK, times=[0.5, 2, 2, 9]))
    growth = np.exp(0.04 * frame.index.to_numpy())
    for name in "expected", "potential":
        assert frame[f"undiscounted.{name}"].tolist() == pytest.approx((frame[name] * growth).tolist())
    assert frame["expected"].iloc[1] == frame["expected"].iloc[2] > 0


def test_a_correlation_that_cannot_act_leaves_names_independent():
    basket = Basket(references=["A", "B"], nth=2, **TERMS)
    for spreads, warns in (Spreads(0, correlation=0.5), True), (Spreads(0, correlation=0), False):
        assert ("independent_names" in codes(price(Market(FLAT, FIRMS, spreads=spreads), basket))) == warns


def test_one_member_of_a_pool_needs_no_correlation():
    market = Market(FLAT, FIRMS | {"Pool": Firm(0.02, count=5)}, spreads=Spreads(0.6))
    for contract, warns in (Cds(reference="Pool", **TERMS), False), (Index(references=["Pool"], **TERMS), True):
        assert ("no_spread_correlation" in codes(cva(market, [Trade(1, contract)], BANK, method=FEW))) == warns


def test_a_link_that_moves_only_a_books_cva_has_an_effect():
    market = Market(FLAT, FIRMS, [ConstantLink("A", "Bank", 0.1)])
    assert "contagion_has_no_effect" in codes(price_book(market, SWAPS))
    assert "contagion_has_no_effect" not in codes(price_book(market, SWAPS, include=["cva"]))
