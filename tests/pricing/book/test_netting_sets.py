"""A book by counterparty, against `/v1/cva` and sums of its own rows."""

import pytest

from benchmarks.books import standard_book
from tests.support import case_request, changed, leaves

DEALERS = case_request("netted_books", "cva_for_each_counterparty")
FAILING = case_request("netted_books", "dealers_fail_and_are_closed_out")
MARKET = {name: DEALERS[name] for name in ("rates", "firms", "contagion", "spreads")}


@pytest.mark.parametrize("volatility", [0, 0.5])
def test_each_set_is_the_answer_of_cva(answer, volatility):
    own = {"own": {"firm": "Acme", "recovery": 0.4}, "spreads": {"volatility": volatility}, "method": {"paths": 5000}}
    book = answer("book", DEALERS | own | {"group_by": ["counterparty"]})
    terms = {"counterparty": {"firm": "Bank", "recovery": 0.3}, **DEALERS["agreements"]["Bank"]}
    alone = answer("cva", MARKET | own | terms | {"trades": DEALERS["trades"][:2]})
    assert leaves(book["netting_sets"]["Bank"]) == pytest.approx(leaves(alone))
    assert book["groups"]["counterparty"]["Bank"]["dva"] == pytest.approx(alone["dva"])
    assert book["totals"]["cva"] == pytest.approx(sum(one["cva"] for one in book["netting_sets"].values()))
    assert (book["standard_errors"]["totals"]["cva"] > 0) if volatility else book["engine"] == "exact"


def test_collateral_follows_the_move_in_spreads_but_not_the_default(answer):
    """Standard trades are closed out at their dirty value."""
    dated = [trade | {"maturity": "5Y"} for trade in FAILING["trades"][:2]]
    scenarios = [{"name": "wider", "spread_scale": 2}, {"name": "both", "spread_scale": 2, "defaults": ["Bank"]}]
    body = FAILING | {"valuation_date": "2026-11-17", "trades": dated, "scenarios": scenarios}
    full = answer("book", body | {"agreements": {"Bank": {"collateral": {"threshold": 0, "initial_margin": 1000}}}})
    jump = sum(row["scenarios"]["both"] - row["scenarios"]["wider"] for row in full["results"])
    assert full["netting_sets"]["Bank"]["scenarios"] == pytest.approx({"wider": 0, "both": -0.7 * (jump - 1000)})
    none = answer("book", body | {"agreements": {"Bank": {"recovery": 0}}})
    bought, sold = none["results"]
    clean = sum(row["value"] + row["scenarios"]["both"] for row in none["results"])
    accrued = bought["standard"]["accrued"] - sold["standard"]["accrued"]
    assert none["netting_sets"]["Bank"]["scenarios"]["both"] == pytest.approx(accrued - clean, abs=0.001 * accrued)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"trades.1.notional": "many"}, "number"),
        ({"trades.1.coupon": None}, "coupon"),
        ({"trades.1.reference": "Nobody"}, "Nobody"),
        ({"firms.Bank.recovery": None}, "recovery"),
        ({"trades.0.seller": "Bank"}, "twice"),
    ],
)
def test_a_fault_spoils_its_own_set_and_says_so(answer, changes, words):
    book = answer("book", changed(FAILING | {"include": ["cva"]}, changes))
    assert words in book["netting_sets"]["Bank"]["error"][0]["msg"]
    assert book["totals"]["cva"] == book["netting_sets"]["Dealer"]["cva"] > 0
    assert "netting_sets_left_out" in [warning["code"] for warning in book["warnings"]]


def test_a_slip_in_an_agreements_name_is_refused(refusal):
    assert "did you mean 'Bank'" in refusal("book", DEALERS | {"agreements": {"Bnak": {"recovery": 0}}})["msg"]


def test_each_group_is_the_book_of_its_own_rows(answer):
    body = standard_book(120, names=4) | {"include": ["risk"], "scenarios": [{"name": "up", "spread_scale": 2}]}
    for trade in body["trades"]:
        trade.update(maturity="5Y", counterparty=[None, "X", "Y"][trade["id"] % 3])
    body["trades"][1]["notional"] = -1
    groups = answer("book", body | {"group_by": ["counterparty", "reference"]})["groups"]
    assert list(groups["counterparty"]) == ["(none)", "X", "Y"]
    for by, name in (("counterparty", "X"), ("reference", "N2")):
        rows = [trade for trade in body["trades"] if trade[by] == name and (by == "counterparty" or trade["id"] != 1)]
        assert leaves(groups[by][name]) == pytest.approx(
            leaves(answer("book", body | {"trades": rows})["totals"]), abs=1e-6
        )
