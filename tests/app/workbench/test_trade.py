"""The Trade view and the market's form, against the API's figures."""

import json
import re
import subprocess
from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from tests.app.workbench.pages import WRONG_WAY, choose, in_basis_points, in_money, paste, row_of, upload
from tests.support import changed

pytestmark = pytest.mark.long


def test_an_edit_shows_the_apis_figures(page, answer):
    page.get_by_label("Jump (bp)").fill("2,000")
    page.get_by_label("Coupon (bp)").fill("500")
    found = answer("cds", changed(WRONG_WAY, {"contagion.0.jump": 0.2, "contract.coupon": 0.05}))
    expect(page.locator("#swap-rate")).to_have_text(in_basis_points(found))
    expect(page.locator("#value")).to_have_text(in_money(found["value"]))
    expect(page.locator("#adjustment")).to_have_text(in_money(found["counterparty_adjustment"]))
    expect(page.locator("#by-maturity .readout")).to_contain_text(f"With contagion: {in_basis_points(found)}")


def test_each_paper_is_a_preset_with_its_charts(page):
    for paper, rate in (
        ("Hao, Liu", "182.82"),
        ("Gu, Liu", "293.49"),
        ("Liu, Hao and", "150.46"),
        ("Wang and", "685.68"),
    ):
        label = page.locator("#preset option", has_text=re.compile(f"^{paper}")).inner_text()
        page.get_by_label("Preset").select_option(label=label)
        expect(page.locator("#swap-rate")).to_have_text(f"{rate} bp")
        expect(page.locator("figure:not(.stale) svg")).to_have_count(3)


def test_every_rate_model_and_link_shape_can_be_chosen(page):
    page.get_by_role("button", name="Add a firm").click()
    for label, choices in (
        ("Model", ("Vasicek", "Fractional", "With jumps", "Fixed curve")),
        ("Shape", ("Hyperbolic", "Interaction", "Banded", "Exponential")),
    ):
        for choice in choices:
            page.get_by_role("combobox", name=label, exact=True).select_option(label=choice)
            expect(page.locator("#answer:not(.stale) #swap-rate")).to_be_visible()
    page.get_by_role("group", name="Bank").get_by_text("More").click()
    page.get_by_role("button", name="Remove firm Bank").click()
    expect(page.locator("#swap-rate")).to_have_text("200.00 bp")


def test_charts_read_out_values_by_pointer_and_by_keyboard(page):
    chart, readout = page.locator("#by-maturity svg"), page.locator("#by-maturity .readout")
    expect(chart).to_contain_text("Maturity (years)")
    chart.hover(position={"x": 5, "y": 50})
    expect(readout).to_contain_text("1 year")
    chart.press("ArrowRight")
    expect(readout).to_contain_text("2 years")


def test_an_error_appears_at_its_field_in_the_fields_units(page):
    recovery = page.get_by_role("group", name="Acme").get_by_label("Recovery (%)")
    recovery.fill("140")
    expect(recovery).to_have_accessible_description("give a number at least 0 and below 100, not 140")
    expect(page.locator("#answer")).to_have_class("stale")
    recovery.fill("40")
    quote = page.get_by_label("Par spread (bp)").nth(2)
    quote.fill("20")
    expect(quote).to_have_accessible_description(re.compile("the par spread of 20 bp .* negative hazard"))
    expect(page.locator("#failure")).to_contain_text("Acme, Par spread (bp): the par spread of 20 bp")
    expect(recovery).not_to_have_attribute("aria-invalid", "true")


def test_a_stale_answer_never_overwrites_a_newer_one(page, answer):
    held = []
    page.route("**/v1/cds", lambda route: route.continue_() if held else held.append(route))
    with page.expect_request("**/v1/cds"):
        page.get_by_label("Jump (bp)").fill("500")
    page.get_by_label("Jump (bp)").fill("1500")
    newer = in_basis_points(answer("cds", changed(WRONG_WAY, {"contagion.0.jump": 0.15})))
    expect(page.locator("#swap-rate")).to_have_text(newer)
    held[0].fulfill(json=answer("cds", held[0].request.post_data_json))
    expect(page.locator("figure:not(.stale) svg")).to_have_count(3)
    expect(page.locator("#swap-rate")).to_have_text(newer)


def test_simulation_confirms_the_price(page):
    page.get_by_role("button", name="Check by simulation").press("Enter")
    expect(page.locator("#status")).to_contain_text(re.compile(r"200,000 paths: .* [0-3]\.\d standard errors"))


def test_a_name_stays_text_and_survives_the_copy_as_curl(page):
    name = "<img src=x> O'Neil $HOME"
    page.get_by_label("Name").first.fill(name)
    page.keyboard.press("Tab")
    expect(page.locator("#survival .readout")).to_contain_text(name)
    expect(page.get_by_role("combobox", name="Given by").first).to_be_focused()
    assert page.locator("img").count() == 0
    page.get_by_role("button", name="Copy as curl").click()
    expect(page.locator("#note span")).to_have_text("Copied.")
    command = page.evaluate("navigator.clipboard.readText()")
    found = json.loads(subprocess.run(["sh", "-c", command], capture_output=True, check=True, timeout=60).stdout)
    expect(page.locator("#swap-rate")).to_have_text(in_basis_points(found))


def test_a_narrow_dark_screen_fits(page):
    page.set_viewport_size({"width": 340, "height": 700})
    page.emulate_media(color_scheme="dark")
    page.reload()
    expect(page.locator("figure svg")).to_have_count(3)
    for view in ("Counterparty", "Contagion", "Book", "Trade"):
        assert page.evaluate("document.documentElement.scrollWidth") <= 340
        page.get_by_role("button", name=view, exact=True).click()
        page.wait_for_load_state("networkidle")
    expect(page.locator("body")).to_have_css("background-color", "rgb(17, 21, 27)")


def test_an_example_runs_from_the_api_browser(page, answer):
    page.get_by_role("link", name="API docs").click()
    page.get_by_text("Price a credit default swap").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text(repr(answer("cds", WRONG_WAY)["swap_rate"]))


def test_the_calculator_shows_settlement_risk_and_cash_flows(page, answer):
    page.get_by_label("Notional").fill("25MM")
    for label, seller in (("With Bank", "Bank"), ("No counterparty risk", None)):
        changes = {"contract.notional": 25e6, "contract.seller": seller, "include": ["risk", "schedule"]}
        found = answer("cds", changed(WRONG_WAY, changes))
        standard, risk = found["standard"], found["risk"]
        cells = [in_money(standard[name]) for name in ("clean_upfront", "accrued", "cash_settlement")]
        cells += [f"{standard['quoted_spread'] * 1e4:.2f} bp"]
        cells += map(in_money, (risk["cs01"]["Acme"]["total"], risk["ir01"], risk["jump_to_default"]["Acme"]))
        expect(row_of(page.locator("#calculator"), label).locator("td")).to_have_text(cells)
    page.get_by_text("Cash flows").click()
    last = found["schedule"][-1]
    expect(row_of(page.locator("#cash-flows"), last["payment_date"])).to_contain_text(f"{last['amount']:,.2f}")


@pytest.mark.parametrize(
    ("kind", "route", "field", "caption"),
    [
        ("Bond", "bond", "price", "Long 10,000,000 of a bond of Acme"),
        ("Loan", "loan", "value", "A loan of 10,000,000 to Acme"),
        ("Loan CDS", "loan-cds", "value", "protection on a loan to Acme"),
        ("Basket", "basket", "value", "default number 1 among Acme and Globex"),
        ("Tranche", "index", "value", "the 3% to 7% tranche of Acme"),
    ],
)
def test_every_kind_of_contract_shows_the_apis_value(page, answer, kind, route, field, caption):
    with page.expect_request(f"**/v1/{route}") as sent:
        choose(page, "Type", kind)
    expect(page.locator("#value")).to_have_text(in_money(answer(route, sent.value.post_data_json)[field]))
    expect(page.locator("#about")).to_contain_text(caption)
    expect(page.locator("figure:not(.stale) svg")).to_have_count(4 if kind == "Tranche" else 3)
    expect(page.locator("#calculator")).to_contain_text("IR01")
    expect(page.locator("#charts")).not_to_contain_text("no price")


def test_quotes_in_other_terms_are_the_same_curve(page):
    for kind in ("Upfronts", "Quoted spreads", "Par spreads"):
        with page.expect_response("**/v1/cds"):
            page.get_by_role("combobox", name="Given by").first.select_option(label=kind)
        expect(page.locator("#answer:not(.stale) #riskless-rate")).to_have_text("200.00 bp")
    page.get_by_role("combobox", name="Given by").first.select_option(label="Quoted spreads")
    page.get_by_label("Quoted spread (bp)").nth(2).fill("250")
    expect(row_of(page.locator("#calculator"), "No counterparty risk")).to_contain_text("250.00 bp")


def test_selling_puts_the_bank_on_the_other_side_and_the_caption_follows(page, answer):
    choose(page, "Side", "Sell protection")
    found = answer(
        "cds", changed(WRONG_WAY, {"contract.side": "sell", "contract.seller": None, "contract.buyer": "Bank"})
    )
    expect(page.locator("#value")).to_have_text(in_money(found["value"]))
    expect(page.locator("#about")).to_have_text("Sell 10,000,000 of protection on Acme for 5Y, to Bank.")
    expect(page.locator("#preset option:checked")).to_have_text("Edited")


@pytest.mark.parametrize(
    "block",
    [
        "Tenor\tSpread (%)\r\n2Y\t1,5\r\n7Y\t300bp\r\n",
        "\t2Y\t7Y\nAcme\t150\t300",
        "Name\t2Y\t7Y\nAcme\t150\t300\nX\t1\t2",
    ],
)
def test_a_pasted_block_fills_the_table(page, answer, block):
    paste(page.get_by_role("group", name="Acme").get_by_label("Maturity").first, block)
    quotes = [{"maturity": "2Y", "par_spread": 0.015}, {"maturity": "7Y", "par_spread": 0.03}]
    expect(page.locator("#swap-rate")).to_have_text(
        in_basis_points(answer("cds", changed(WRONG_WAY, {"firms.Acme.quotes.cds": quotes})))
    )


def test_a_curve_file_is_asked_for_its_units(page, answer):
    upload(page, "curve", "Tenor,Rate\n1Y,2.5\n10Y,6\n")
    page.get_by_role("button", name="They are in percent").click()
    curve = [{"at": "1Y", "value": 0.025}, {"at": "10Y", "value": 0.06}]
    expect(page.locator("#value")).to_have_text(
        in_money(answer("cds", changed(WRONG_WAY, {"rates.curve.ois_rates": curve}))["value"])
    )


@pytest.mark.parametrize(
    ("header", "name", "value"), [("Zero rate", "zero_rates", 0.06), ("DF", "discount_factors", 0.7)]
)
def test_a_curve_of_another_kind_is_taken_as_that(page, answer, header, name, value):
    upload(page, "curve", f"Tenor,{header}\n5Y,{value}\n")
    found = answer("cds", changed(WRONG_WAY, {"rates.curve": {name: [{"at": "5Y", "value": value}]}}))
    expect(page.locator("#value")).to_have_text(in_money(found["value"]))


def test_a_series_fills_in_the_rate_model_with_its_warnings(page, client, answer):
    rates = [0.01 + day / 1e4 + 1e-4 * (day * 7 % 5) + day**2 / 1e7 for day in range(200)]
    text = "".join(f"{date(2025, 1, 1) + timedelta(day)},{rate:.6f}\n" for day, rate in enumerate(rates))
    upload(page, "series", text)
    found = answer(
        "estimate", {"model": "vasicek", "series": client.post("/v1/read/series", content=text).json()["series"]}
    )
    expect(page.locator("#estimate")).to_contain_text("does not show clearly that the rate reverts")
    shown = float(page.get_by_label("Volatility (bp)").input_value())
    assert shown == pytest.approx(found["rates"]["volatility"] * 1e4, rel=1e-5)
    choose(page, "Estimate as", "Fractional")
    expect(page.get_by_label("Hurst index")).to_be_visible()
