"""A swap's further terms in a file, and columns of the same names that mean something else."""

import pytest

HEADER = "type,maturity,fixed_rate,notional,side"
SWAP = "rate_swap,2031-11-19,0.04,1000000,pay"


def read(client, text):
    found = client.post("/v1/read/trades", content=text.encode()).json()
    return found["trades"], {warning["code"] for warning in found["warnings"]}


@pytest.mark.parametrize(
    ("header", "cell", "terms"),
    [
        ("Margin (bp)", "25", {"margin": 0.0025}),
        ("Payment Delay", "5", {"payment_lag": 5}),
        ("Roll Convention", "EOM", {"roll": "month_end"}),
        ("Roll Day", "19", {"roll": 19}),
        ("Roll", "Standard", {"roll": None}),
    ],
)
def test_a_swaps_terms_are_read(client, header, cell, terms):
    (trade,), codes = read(client, f"{HEADER},{header}\n{SWAP},{cell}")
    assert (trade.items() >= terms.items(), codes) == (True, set())


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Margin", "250000"), ("Roll Convention", "Modified Following")],
)
def test_a_column_that_cannot_be_the_term_changes_no_swap_and_warns(client, header, cell):
    trades, codes = read(client, f"{HEADER},{header}\n{SWAP},{cell}")
    assert trades == read(client, f"{HEADER}\n{SWAP}")[0]
    assert "columns_ignored" in codes


def test_one_large_margin_shows_that_all_are_money(client):
    trades, _ = read(client, f"{HEADER},Margin\n{SWAP},250000\n{SWAP},1500")
    assert ["margin" in trade for trade in trades] == [False, False]


def test_those_columns_change_no_cds(client):
    plain = "reference,maturity,coupon,notional,side{}\nAcme,5Y,0.01,1000000,buy{}"
    assert (
        read(client, plain.format(",margin,roll,payment_lag", ",0.02,20,3"))[0] == read(client, plain.format("", ""))[0]
    )
