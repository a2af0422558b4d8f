"""A desk's jobs on the 125 names, the dealers and the 200 trades of examples/, against the API's figures."""

import re

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from tests.app.workbench.pages import MARKET, WRONG_WAY, choose, in_money, press, row_of, search, upload_example

pytestmark = pytest.mark.long
SLOW_MS = 120_000
TRANCHE = {
    "references": ["Index"],
    "attachment": 0.03,
    "detachment": 0.07,
    "maturity": "5Y",
    "coupon": 0.01,
    "notional": 1e7,
}


def load_book(page, client):
    press(page, "Book")
    trades = client.post("/v1/read/trades", content=upload_example(page, "trades", "desk_trades.csv")).json()["trades"]
    terms = client.post("/v1/read/agreements", content=upload_example(page, "agreements", "agreements.csv")).json()
    return {"trades": trades, "agreements": terms["agreements"], "group_by": ["counterparty"]}


def test_a_name_is_found_by_typing_and_its_curve_is_shown(page, desk, answer):
    search(page, "Reference", "cobalt tel")
    found = answer(
        "cds", desk | {"contract": WRONG_WAY["contract"] | {"reference": "Cobalt Telecom", "recovery": None}}
    )
    expect(page.locator("#value")).to_have_text(in_money(found["value"]))
    expect(page.get_by_label("Name", exact=True)).to_have_value("Cobalt Telecom")


def test_the_counterparty_is_asked_for_and_the_network_draws_the_index_as_one(page, desk):
    search(page, "Seller", "Cannot default")
    expect(page.locator("#adjustment")).to_have_count(0)
    press(page, "Counterparty")
    expect(page.locator("#counterparty .about")).to_contain_text("Choose the counterparty")
    press(page, "Contagion")
    expect(page.locator("#network .size")).to_have_text(["4", "125"])
    expect(page.locator("#network .firm")).to_have_count(4)


def test_cva_is_shown_as_what_diffusion_correlation_and_links_add(page, answer):
    press(page, "Counterparty")
    page.get_by_label("Collateral threshold").fill("0")
    page.get_by_text("More collateral terms").click()
    page.get_by_label("Margin period").fill("14D")
    page.get_by_role("group", name="How spreads move").get_by_label("Spread volatility (%)").fill("60")
    page.get_by_label("Correlation (%)").fill("40")
    expect(page.locator("#cva-parts:visible tbody tr")).to_have_count(4, timeout=SLOW_MS)
    swap = {"id": 1, "type": "cds", **WRONG_WAY["contract"], "seller": None}
    terms = {"counterparty": {"firm": "Bank", "recovery": 0.4}, "collateral": {"threshold": 0, "margin_period": "14D"}}
    request = MARKET | terms | {"trades": [swap], "spreads": {"volatility": 0.6, "correlation": 0.4}}
    request["method"] = {"engine": "fast"}  # as the page asks
    found = answer("cva", request)
    expect(page.locator("#cva")).to_have_text(in_money(found["cva"]))
    expect(page.locator("#riskless-value + dd")).to_contain_text(
        f"± {in_money(found['standard_errors']['riskless_value'])}"
    )
    unlinked = answer("cva", request | {"contagion": [], "times": [0]})["cva"]
    expect(row_of(page.locator("#cva-parts"), "Their correlation").locator("td").nth(1)).to_have_text(
        in_money(unlinked)
    )
    expect(page.locator("#exposure .band")).to_have_count(3)


def test_bands_are_fitted_on_the_scaled_names_and_each_name_has_a_delta(page, desk, answer):
    press(page, "Contagion")
    page.get_by_label("Index spread (bp)").fill("58")
    press(page, "Scale the names")
    quotes = {"recovery": 0.4, "cds": [{"maturity": "5Y", "quoted_spread": 0.0058, "coupon": 0.01}]}
    basis = answer("index-basis", desk | {"references": ["Index"], "quotes": quotes})
    expect(page.locator("#note")).to_contain_text(f"scaled by {basis['scales'][0]:.4f}")
    press(page, "Fit the bands")
    expect(page.locator(".outcome")).to_contain_text("The links have been set.", timeout=SLOW_MS)
    press(page, "Trade")
    with page.expect_request("**/v1/index") as sent:
        choose(page, "Type", "Tranche")
    links = sent.value.post_data_json["contagion"]
    found = answer(
        "index", desk | {"firms": basis["firms"], "contagion": links, "contract": TRANCHE, "include": ["risk"]}
    )
    assert found["standard"]["clean_upfront"] == pytest.approx(0.082 * 1e7, rel=1e-3)
    expect(page.locator("#value")).to_have_text(in_money(found["value"]))
    expect(page.locator("#loss-law svg")).to_be_visible()
    press(page, "Work out the risk and charts too")
    expect(page.locator("#deltas tbody tr")).to_have_count(125, timeout=SLOW_MS)
    cells = row_of(page.locator("#deltas"), "Alder Energy").locator("td")
    expect(cells.first).to_have_text(in_money(found["risk"]["cs01"]["Alder Energy"]["total"]))
    expect(cells.last).to_have_text(in_money(found["risk"]["jump_to_default"]["Alder Energy"]))


def test_a_book_by_dealer_has_a_close_out_moves_and_a_workbook(page, desk, client, answer):
    book = load_book(page, client)
    search(page, "What if this firm fails", "South Bank")
    page.get_by_label("If spreads move (bp)").fill("50")
    page.get_by_label("If rates move (bp)").fill("-25")
    moves = {
        "what-if": {"defaults": ["South Bank"]},
        "spreads-move": {"spread_shift": 0.005},
        "rates-move": {"rate_shift": -0.0025},
    }
    found = answer("book", desk | book | {"scenarios": [{"name": name, **terms} for name, terms in moves.items()]})
    assert found["totals"]["scenarios"]["what-if"] < 0
    for name, change in found["totals"]["scenarios"].items():
        expect(page.locator(f"#{name}")).to_have_text(in_money(change))
    for dealer, sums in found["groups"]["counterparty"].items():
        expect(row_of(page.locator("#dealers"), dealer).locator("td").nth(1)).to_have_text(in_money(sums["value"]))
    with page.expect_download() as download:
        press(page, "Download a workbook")
    with download.value.path().open("rb") as file:
        header, *rows = load_workbook(file)["Trades"].values
    assert [row[header.index("value")] for row in rows] == pytest.approx([row["value"] for row in found["results"]])


def test_a_books_cva_comes_by_dealer_with_real_progress(page, desk, client, answer):
    book = load_book(page, client)
    choose(page, "CVA", "By counterparty")
    page.get_by_role("group", name="How spreads move").get_by_label("Spread volatility (%)").fill("60")
    expect(page.locator("#busy span")).to_have_text(re.compile(r"\d of \d"))
    terms = {"spreads": {"volatility": 0.6}, "include": ["cva"], "method": {"engine": "fast", "paths": 20_000}}
    found = answer("book", desk | book | terms)
    expect(page.locator("#book-cva")).to_have_text(in_money(found["totals"]["cva"]), timeout=SLOW_MS)
    for dealer, figures in found["netting_sets"].items():
        expect(row_of(page.locator("#dealers"), dealer)).to_contain_text(f"{in_money(figures['cva'])} ± ")
