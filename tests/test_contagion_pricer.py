"""The package that a notebook imports."""

import inspect
import json
import subprocess
import sys
from datetime import date

import pandas as pd
import pytest

import contagion_pricer as cp
import pricing
from benchmarks.servers import ROOT
from tests.support import cases

EXAMPLES = ROOT / "examples"
MARKETS = {
    case["name"]: case["request"]
    for case in cases(
        "core", "history", "standard", "market_inputs", "real_indices", "implied", "spreads", "calibration"
    )
    if "expect" in case and "rates" in case.get("request", ())
}


@pytest.fixture(scope="module")
def market():
    return cp.load_market(EXAMPLES / "market.json", firms=cp.read_quotes(EXAMPLES / "quotes.csv"))


def test_it_has_every_public_name_without_pandas_or_the_service():
    assert all(getattr(cp, name) is getattr(pricing, name) for name in pricing.__all__)
    code = "import sys, contagion_pricer; print({'pandas', 'app', 'fastapi'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "set()\n"


@pytest.mark.parametrize("name", [name for name in cp.__all__ if inspect.isfunction(getattr(cp, name))])
def test_every_parameter_is_documented(name):
    function = getattr(cp, name)
    assert [one for one in inspect.signature(function).parameters if f"{one}: " not in function.__doc__] == []


@pytest.mark.parametrize("name", MARKETS)
def test_a_market_round_trips(name, tmp_path):
    market = cp.load_market(MARKETS[name])
    dumped = cp.dump_market(market, tmp_path / "market.json")
    assert json.loads((tmp_path / "market.json").read_text()) == dumped
    assert cp.load_market(tmp_path / "market.json") == market


def test_a_fault_in_a_market_names_its_field():
    with pytest.raises(cp.PricingError, match=r"rates\.curve"):
        cp.load_market({"rates": {"model": "deterministic", "curve": 4}})


def test_a_frame_reads_as_its_file_does_and_prices_as_the_service(market, client):
    from_file = cp.read_trades(EXAMPLES / "trades.csv")
    assert cp.read_trades(pd.read_csv(EXAMPLES / "trades.csv")) == from_file
    assert cp.read_quotes(pd.read_csv(EXAMPLES / "quotes.csv", index_col=0)) == cp.read_quotes(EXAMPLES / "quotes.csv")
    sent = client.post("/v1/read/trades", content=(EXAMPLES / "trades.csv").read_bytes()).json()["trades"]
    served = client.post("/v1/book", json=cp.dump_market(market) | {"trades": sent}).json()
    assert cp.price_book(market, from_file)["totals"] == served["totals"]


def test_curves_and_series_from_pandas():
    assert cp.read_curve(pd.DataFrame({"Tenor": ["1Y", "5Y"], "Rate": [3.5, 4.0]}), units="percent") == {
        "1Y": 0.035,
        "5Y": 0.04,
    }
    series = pd.Series([0.03, float("nan"), 0.031], pd.to_datetime(["2026-01-02", "2026-01-05", "2026-01-06"]))
    assert cp.read_series(series) == {date(2026, 1, 2): 0.03, date(2026, 1, 6): 0.031}


def test_what_is_ignored_warns_and_a_bad_row_keeps_its_place(market):
    frame = pd.DataFrame(
        {"reference": "Acme", "maturity": ["5Y", None], "notional": 1, "coupon": 0.01, "side": "buy", "Desk": "x"}
    )
    with pytest.warns(cp.FileWarning, match="Desk"):
        results = cp.price_book(market, cp.read_trades(frame))["results"]
    assert ["error" in row for row in results] == [False, True]


def test_frames(market):
    swap = cp.Cds(reference="Acme", maturity="5Y", coupon=0.01, counterparty="Bank")
    one = cp.price(market, swap, include=["schedule", "risk"])
    assert cp.to_frame(one)["amount"].tolist() == [period["amount"] for period in one["schedule"]]
    risk = cp.to_frame(one, "risk", market).set_index(["figure", "on", "tenor"])["change"]
    assert risk["cs01", "Acme", "5Y"] == one["risk"]["cs01"]["Acme"]["buckets"][2]
    book = cp.price_book(market, [cp.Trade("T", swap)], include=["cva"], group_by=["reference"])
    assert cp.to_frame(book).loc["T", "value"] == cp.to_frame(book, "groups").loc[("reference", "Acme"), "value"]
    assert cp.to_frame(book, "netting_sets").loc["Bank", "cva"] == book["totals"]["cva"]
    assert cp.to_frame(book["netting_sets"]["Bank"]).columns.tolist() == [
        "expected",
        "potential",
        "at_default",
        "negative",
        "undiscounted.expected",
        "undiscounted.potential",
    ]
    with pytest.raises(cp.PricingError, match="schedule, risk"):
        cp.to_frame(one, "exposure")


def test_an_answer_is_a_mapping_and_large_values_show_briefly():
    names = {f"<b>{number}": cp.Firm(0.01) for number in range(2000)}
    market = cp.Market(cp.DeterministicRates(0.04), names)
    answer = cp.survival(market, [1, 2], correlations=False)
    assert ("survival" in answer, "cva" in answer, answer.get("cva"), dict(answer)) == (
        True,
        False,
        None,
        answer.figures,
    )
    for value in (market, answer):
        assert len(repr(value)) < 1000
        assert "<b>" not in value._repr_html_()
        assert "&lt;b&gt;0" in value._repr_html_()


TRADES = {"id": ["a", "b"], "reference": ["Acme", "Globex"], "maturity": "5Y", "notional": 1e6, "coupon": 0.01}


@pytest.mark.parametrize(
    "indexed",
    [
        lambda frame: frame.set_index("id", drop=False),
        lambda frame: frame.set_index(["id", "reference"]),
        lambda frame: frame.set_index("reference", append=True),
        lambda frame: frame.set_index(["reference", "id"], drop=False),
    ],
)
def test_an_index_gives_columns_that_the_frame_lacks(indexed):
    assert cp.read_trades(indexed(pd.DataFrame(TRADES))) == cp.read_trades(pd.DataFrame(TRADES))


def test_a_column_wins_over_an_index_of_its_name():
    frame = pd.DataFrame(TRADES | {"side": "buy"}, pd.Index(["x", "y"], name="reference"))
    with pytest.warns(cp.FileWarning, match="index"):
        assert [trade.contract.reference for trade in cp.read_trades(frame)] == TRADES["reference"]


def test_lists_in_cells():
    index = {"type": "index", "references": ["A", "B"], "weights": {"A": 2, "B": 1}, "maturity": 5, "notional": 1}
    bond = {"issuer": "A", "redemptions": [(pd.Timestamp("2029-03-15"), 0.5)], "maturity": "2031-03-15", "face": 1}
    first, second = cp.read_trades(pd.DataFrame([index, bond]))
    assert first.contract == cp.Index(references=["A", "B"], weights={"A": 2, "B": 1}, maturity=5)
    assert second.contract == cp.Bond(issuer="A", redemptions=[("2029-03-15", 0.5)], maturity="2031-03-15")


def test_agreements_and_curves():
    agreements = cp.read_agreements(EXAMPLES / "agreements.csv")
    assert agreements["South Bank"] == cp.Agreement(0.4, cp.Collateral(500_000))
    assert agreements["East Securities"] == cp.Agreement(0.3)
    factors = pd.DataFrame({"Date": [date(2027, 11, 17)], "Discount factor": [0.96]})
    assert cp.load_curve(factors, "2026-11-17") == cp.Curve.from_discount_factors({1.0: 0.96})
    with pytest.raises(cp.PricingError, match="load_curve"):
        cp.read_curve(factors)
    rates = EXAMPLES / "swaps" / "sofr_curve.csv"
    with pytest.warns(cp.FileWarning, match="Ticker"):
        assert cp.load_curve(rates, "2026-11-17", "usd") == cp.ois_curve("2026-11-17", "USD", cp.read_curve(rates))


def test_a_books_frame_keeps_each_trades_terms(market):
    trades = [*cp.read_trades(EXAMPLES / "trades.csv"), cp.Trade("bad", cp.PricingError((), "no"))]
    frame = cp.to_frame(cp.price_book(market, iter(trades)))
    terms = ["type", "reference", "seller", "side", "notional", "coupon", "maturity"]
    assert frame.loc["Hedge", terms].tolist() == ["cds", "Acme", "Bank", "buy", 1e7, 0.01, "5Y"]
    assert frame.loc["Bond", ["issuer", "maturity", "recovery_of"]].tolist() == ["Acme", date(2031, 3, 15), "par"]
    assert frame.columns.is_unique


@pytest.mark.parametrize("part", [None, "risk", "groups", "netting_sets"])
def test_an_empty_book_is_an_empty_frame(market, part):
    book = cp.price_book(market, [], include=["risk", "cva"], group_by=["reference"])
    frame = cp.to_frame(book, part)
    assert frame.empty or not frame["change"].any()
