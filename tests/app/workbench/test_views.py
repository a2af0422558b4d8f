"""The Counterparty, Contagion and Book views, against the API's figures."""

import csv
import re

import pytest
from playwright.sync_api import expect

from schemas import examples
from tests.app.workbench.pages import MARKET, WRONG_WAY, choose, in_money, paste, press, row_of, upload
from tests.support import changed, workbook

pytestmark = pytest.mark.long
SWAP = {"id": 1, "type": "cds", **WRONG_WAY["contract"], "seller": None}
BANK = {"firm": "Bank", "recovery": 0.4}
MARKUP = "<img src=x>"
HEADER = ["Id", "Reference", "Seller", "Notional", "Coupon", "Maturity", "Recovery"]
ROWS = [
    [MARKUP, "Acme", "Bank", "10MM", "100bp", "5Y", 0.4],
    ["b", "Bank", None, "2MM", "5%", "3Y", 0.4],
    ["c", MARKUP, None, 1, 0.01, "5Y", 0.4],
]


def test_cva_and_its_chart_follow_the_threshold(page, answer):
    press(page, "Counterparty")
    page.get_by_label("Collateral threshold").fill("250k")
    found = answer("cva", MARKET | {"counterparty": BANK, "trades": [SWAP], "collateral": {"threshold": 250_000}})
    expect(page.locator("#cva")).to_have_text(in_money(found["cva"]))
    figures = [in_money(found["exposure"][name][3]) for name in ("expected", "at_default", "potential")]
    expect(page.locator("#exposure .readout span")).to_contain_text(figures)
    expect(page.locator("#exposure .gap")).to_be_visible()


def test_dva_needs_our_own_firm_and_a_bond_is_refused_at_its_field(page, answer):
    press(page, "Counterparty")
    press(page, "Add a firm")
    choose(page, "Ourselves", "Firm")
    choose(page, "Side", "Sell protection")
    market = changed(MARKET, {"firms.Firm": {"base_intensity": 0.02}})
    found = answer(
        "cva", market | {"counterparty": BANK, "own": BANK | {"firm": "Firm"}, "trades": [SWAP | {"side": "sell"}]}
    )
    expect(page.locator("#dva")).to_have_text(in_money(found["dva"]))
    choose(page, "Type", "Bond")
    expect(page.get_by_role("combobox", name="Type")).to_have_accessible_description(re.compile("takes a CDS"))


def test_a_view_sets_the_jump(page, answer):
    press(page, "Contagion")
    expect(page.locator("#network .link text")).to_have_text("1,000 bp")
    press(page, "Set the jump")
    jump = answer("imply", examples.IMPLY["view"]["value"])["solved"]["x"]
    expect(page.locator("#network .link text")).to_have_text(f"{jump * 1e4:.0f} bp")
    expect(row_of(page.locator("#after-default"), "Acme").locator("td")).to_have_text(["200.00 bp", "600.00 bp"])


def test_tranche_quotes_set_the_bands(page):
    press(page, "Contagion")
    press(page, "Add a pool")
    paste(page.get_by_label("From (%)").first, "0\t3\t52\t100\n3\t7\t11\t100")
    press(page, "Fit the bands")
    expect(page.locator(".outcome")).to_contain_text("The links have been set.")
    expect(page.locator(".outcome td")).to_have_text(["52.00%", "52.00%", "11.00%", "11.00%"])
    press(page, "Trade")
    choose(page, "Type", "Tranche")
    choose(page, "Seller", "Cannot default")
    expect(page.locator("#calculator tbody td").first).to_have_text(re.compile(r"1,(099,99|100,00)\d"))


def test_a_book_has_totals_errors_a_what_if_and_a_download(page, client, answer):
    press(page, "Book")
    upload(page, "trades", file := workbook([HEADER, *ROWS]), f"{MARKUP}.xlsx")
    expect(page.locator("#priced")).to_have_text("2 of 3")
    choose(page, "What if this firm fails", "Bank")
    trades = client.post("/v1/read/trades", content=file).json()["trades"]
    found = answer("book", MARKET | {"trades": trades, "scenarios": [{"name": "x", "defaults": ["Bank"]}]})
    expect(page.locator("#what-if")).to_have_text(in_money(found["totals"]["scenarios"]["x"]))
    expect(page.locator("#results tfoot")).to_contain_text(in_money(found["totals"]["value"]))
    expect(page.locator("#results td.fault")).to_contain_text(f"reference: '{MARKUP}' is not among the firms")
    press(page, "Value")
    expect(page.locator("#results .line td:first-child")).to_have_text(["b", MARKUP, "c"])
    assert page.locator("img").count() == 0
    with page.expect_download() as download:
        press(page, "Download as CSV")
    first, *_ = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert float(first["value"]) == found["results"][0]["value"]
    press(page, "Counterparty")
    choose(page, "Netting set", "From the book")
    expect(page.locator("#counterparty:not(.stale) .about")).to_contain_text("1 swap of the book")
    expect(page.locator("#cva")).to_have_text(
        in_money(answer("cva", MARKET | {"counterparty": BANK, "trades": [SWAP]})["cva"])
    )


def test_ten_thousand_rows_are_sorted_and_scrolled_with_few_drawn_and_survive_a_reload(page, answer):
    press(page, "Book")
    lines = [f"T{row}\tAcme\t\t{row + 1}k\t100bp\t5Y\t40%" for row in range(10_000)]
    paste(page.locator("body"), "\n".join(["\t".join(HEADER), *lines]))
    total = answer("cds", changed(WRONG_WAY, {"contract.seller": None, "contract.notional": 5000 * 10_001e3}))["value"]
    expect(page.locator("#book-value")).to_have_text(in_money(total))
    page.wait_for_function("() => location.hash.length > 10_000")
    page.reload()
    expect(page.locator("#book-value")).to_have_text(in_money(total))
    press(page, "Size")
    press(page, "Size")
    expect(page.locator("#results .line").first).to_contain_text("T9999")
    page.locator(".long").evaluate("scroller => scroller.scrollTop = 1e9")
    expect(page.locator("#results .line td:first-child").last).to_have_text("T0")
    assert page.locator("#results .line").count() < 100


def test_long_work_shows_progress_and_can_be_cancelled(page):
    held = []
    page.route("**/v1/cva", lambda route: route.continue_() if held else held.append(route))
    press(page, "Counterparty")
    expect(page.get_by_role("progressbar")).to_be_visible()
    with page.expect_event("requestfailed"):
        press(page, "Cancel")
    expect(page.get_by_role("progressbar")).to_be_hidden()
    press(page, "Try again")
    expect(page.locator("#cva")).to_be_visible()
