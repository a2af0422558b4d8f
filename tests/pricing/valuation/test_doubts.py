"""Recoveries taken from the firms, and the warnings on figures that would mislead."""

import math
import re
from dataclasses import replace
from itertools import pairwise

import pytest

from pricing import (
    Basket,
    Bond,
    Cds,
    ConstantLink,
    DefaultedFirm,
    Firm,
    Index,
    Loan,
    Market,
    Method,
    Monitor,
    Quote,
    QuotedFirm,
    SpreadAfterDefault,
    Unknown,
    Vasicek,
    calibrate,
    imply,
    price,
)
from tests.networks import FLAT
from tests.support import case_request, changed

RECOVERIES = {"A": 0.2, "B": 0.4, "C": 0.55}
HAZARDS = {"A": 0.03, "B": 0.05, "C": 0.02}
FIRMS = {name: Firm(HAZARDS[name], recovery=RECOVERIES[name]) for name in HAZARDS}
LINKED = Market(FLAT, FIRMS | {"Bank": Firm(0.02)}, [ConstantLink("*", "*", 0.05)])


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


@pytest.mark.parametrize(
    "contract",
    [
        Cds(reference="A", maturity=5, coupon=0.01),
        Bond(issuer="A", maturity=5, coupon=0.05),
        Loan(borrower="A", principal=100, rate=0.05, maturity=5),
        Basket(references=["A"], nth=1, maturity=5),
        Index(references=["A"], maturity=5),
    ],
)
def test_a_contract_without_a_recovery_takes_its_firms(contract):
    assert price(LINKED, contract).figures == price(LINKED, replace(contract, recovery=0.2)).figures


def test_each_row_of_a_book_takes_its_own_firms_recovery(answer):
    firms = {name: {"base_intensity": 0.02, "recovery": recovery} for name, recovery in RECOVERIES.items()}
    trades = [{"id": name, "type": "cds", "reference": name, "maturity": 5} for name in "ABCD"]
    body = {"rates": {"model": "deterministic", "curve": 0}, "firms": firms | {"D": {"base_intensity": 0.02}}}
    *priced, refused = answer("book", body | {"trades": trades})["results"]
    assert [row["protection_leg"] for row in priced] == pytest.approx(
        [(1 - own) * -math.expm1(-0.1) for own in RECOVERIES.values()]
    )
    assert refused["error"][0]["loc"] == ["trades", 3, "recovery"]


def test_a_first_to_default_pays_the_loss_on_whichever_firm_is_first():
    total = sum(HAZARDS.values())
    loss_rate = sum(HAZARDS[name] * (1 - RECOVERIES[name]) for name in HAZARDS)
    found = price(LINKED, Basket(references=list(HAZARDS), nth=1, maturity=5))
    alone = price(Market(FLAT, FIRMS), Basket(references=list(HAZARDS), nth=1, maturity=5), include="risk")
    assert alone["protection_leg"] == pytest.approx(
        loss_rate * -math.expm1(-5 * (total + 0.04)) / (total + 0.04), abs=1e-9
    )
    assert alone["risk"]["jump_to_default"] == pytest.approx({name: 1 - own for name, own in RECOVERIES.items()})
    assert found["protection_leg"] > alone["protection_leg"]


@pytest.mark.parametrize("rates", [FLAT, Vasicek(mean_reversion=0.1, volatility=0.01, curve=0.04)])
def test_an_index_of_unlike_recoveries_is_the_sum_of_its_names_and_of_its_tranches(rates):
    market, terms = replace(LINKED, rates=rates), {"maturity": 5, "coupon": 0.01}
    singles = sum(price(market, Cds(reference=name, notional=1 / 3, **terms))["value"] for name in FIRMS)
    assert price(market, Index(references=list(FIRMS), **terms))["value"] == pytest.approx(singles, abs=1e-9)
    tranches = [
        Index(references=list(FIRMS), attachment=low, detachment=high, notional=high - low, **terms)
        for low, high in pairwise((0, 0.2, 0.45, 1))
    ]
    assert sum(price(market, tranche)["value"] for tranche in tranches) == pytest.approx(singles, abs=1e-9)


@pytest.mark.parametrize(
    "contract",
    [
        Basket(references=list(FIRMS), nth=2, maturity=5, seller="Bank", settlement_lag=0.25),
        Index(references=list(FIRMS), attachment=0.2, detachment=0.45, maturity=5, premium_frequency="continuous"),
    ],
)
def test_simulation_agrees_on_unlike_recoveries(contract):
    exact, drawn = (price(LINKED, contract, method=Method(engine, 40_000)) for engine in ("exact", "simulation"))
    for figure in ("protection_leg", "annuity"):
        assert drawn[figure] == pytest.approx(exact[figure], abs=4 * drawn.standard_errors[figure])


def test_a_past_default_counts_at_its_auctions_recovery():
    market = Market(FLAT, {"P": Firm(0.02, count=9), "G": DefaultedFirm(-1, recovery=0.1)})
    tranche = Index(references=["P", "G"], detachment=0.2, maturity=5, recovery=0.4)
    assert price(market, tranche)["factor"] == pytest.approx(1 - 0.09 / 0.2)


def test_a_price_quote_is_repriced_as_a_price():
    firm = QuotedFirm([Quote(5, price=95.0, coupon=0.01)], recovery=0.4)
    (row,) = calibrate(Market(FLAT, {"A": firm}))["repricing"]["A"]
    assert (row["quoted_as"], row["model"]) == ("price", pytest.approx(95, abs=1e-8))


def test_two_currencies_are_never_added(answer, refusal):
    body = case_request("doubts", "a_row_in_another_currency") | {"currency": None}
    assert answer("book", body)["totals"]["left_out"] == 2
    assert "cannot be added" in refusal("cva", body | {"counterparty": {"firm": "Bank", "recovery": 0.4}})["msg"]


def test_each_row_of_a_book_is_warned_of_its_own_recovery_and_dealer(answer):
    body = case_request("doubts", "a_dealers_failure_as_a_gain")
    (row,) = body["trades"]
    trades = [row, row | {"recovery": 0.25}, row | {"reference": "Bank", "seller": "Acme", "coupon": 0.0}]
    found = answer("book", body | {"trades": trades})
    assert list(map(codes, found["results"])) == [["no_close_out"], ["recovery_differs", "no_close_out"], []]
    assert sorted(codes(found)) == ["no_close_out", "recovery_differs"]


@pytest.mark.parametrize("route", ["book", "cva"])
def test_links_past_the_last_quote_warn_on_every_route(answer, route):
    body = case_request("doubts", "links_run_on_past_the_last_quote")
    body["trades"] = [body.pop("contract") | {"id": 1, "type": "index"}]
    if route == "cva":
        body = changed(
            body, {"firms.Bank": {"base_intensity": 0.01}, "counterparty": {"firm": "Bank", "recovery": 0.4}}
        )
    (message,) = [one["message"] for one in answer(route, body)["warnings"] if one["code"] == "past_last_quote"]
    assert float(re.findall(r"(\d+) bp", message)[1]) == pytest.approx(277, rel=0.03)


def test_a_search_near_its_deadline_gives_its_best_so_far():
    class Hurried(Monitor):
        def is_time_short(self):
            return True

    market = Market(FLAT, FIRMS, [ConstantLink("A", "B", Unknown("x"))])
    with Hurried().watching():
        found = imply(market, [SpreadAfterDefault(firm="B", defaulter="A", maturity=5, value=0.3)])
    assert {"search_cut_short", "targets_missed"} <= {notice.code for notice in found.warnings}


def test_members_of_the_first_release_are_back():
    assert Cds(reference="A", maturity=5, recovery=0.4).on("B", 2.0) == Cds(
        reference="B", maturity=5, recovery=0.4, notional=2
    )
    assert Bond(issuer="A", maturity=1, recovery=0.4).schedule.paid.tolist() == [0.5, 1.0]
