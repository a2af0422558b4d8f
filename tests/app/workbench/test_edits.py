"""Edits that lose nothing and mislead nobody: undo, one recovery, the ticket, files of markets and columns."""

import json

from playwright.sync_api import expect

from tests.app.workbench.pages import MARKET, WRONG_WAY, choose, in_basis_points, in_money, paste, press, upload
from tests.support import changed


def test_undo_redo_and_back_bring_a_market_back_after_a_preset(page, answer):
    page.get_by_label("Jump (bp)").fill("2500")
    edited = in_basis_points(answer("cds", changed(WRONG_WAY, {"contagion.0.jump": 0.25})))
    expect(page.locator("#swap-rate")).to_have_text(edited)
    page.get_by_label("Preset").select_option(index=2)
    expect(page.locator("#swap-rate")).not_to_have_text(edited)
    press(page, "Undo")
    expect(page.locator("#swap-rate")).to_have_text(edited)
    press(page, "Redo")
    expect(page.locator("#swap-rate")).not_to_have_text(edited)
    page.go_back()
    expect(page.get_by_label("Jump (bp)")).to_have_value("2,500")
    page.go_back()
    expect(page.locator("#swap-rate")).to_have_text(in_basis_points(answer("cds", WRONG_WAY)))


def test_the_two_recoveries_are_one_until_they_are_set_apart(page, answer):
    page.get_by_label("Recovery (%)").first.fill("10")
    both = changed(WRONG_WAY, {"contract.recovery": 0.1, "firms.Acme.quotes.recovery": 0.1})
    expect(page.locator("#value")).to_have_text(in_money(answer("cds", both)["value"]))
    expect(page.get_by_role("group", name="Acme").get_by_label("Recovery (%)")).to_have_value("10")
    page.get_by_text("More terms").click()
    choose(page, "Recovery is", "Fixed apart")
    page.get_by_label("Fixed recovery (%)").fill("30")
    expect(page.locator("#value")).to_have_text(
        in_money(answer("cds", changed(both, {"contract.recovery": 0.3}))["value"])
    )


def test_a_new_page_starts_today(page, home):
    page.clock.set_system_time("2027-03-04T12:00:00")
    with page.expect_request("**/v1/cds") as sent:
        page.goto(home)
    assert sent.value.post_data_json["valuation_date"] == "2027-03-04"


def test_the_ticket_turns_a_spread_into_cash_and_a_price_back_into_the_spread(page, answer):
    quotes = {"recovery": 0.4, "cds": [{"maturity": "5Y", "quoted_spread": 0.03, "coupon": 0.01}]}
    flat = {"firms.Acme.quotes": quotes, "contagion": [], "contract.seller": None}
    standard = answer("cds", changed(WRONG_WAY, flat))["standard"]
    ticket = page.locator("#ticket")
    ticket.get_by_text("Ticket").click()
    ticket.get_by_label("Traded spread (bp)").fill("300")
    # The coupon has run from 21 September to 18 November, and the buyer gets those days back.
    cash = [-standard["clean_upfront"], 1e7 * 0.01 * 58 / 360, -standard["cash_settlement"]]
    expect(ticket.locator("tbody tr > *")).to_have_text(["2031-12-20", "58", *map(in_money, cash)])
    ticket.get_by_label("Price").fill(repr(standard["clean_price"]))
    expect(ticket.get_by_label("Traded spread (bp)")).to_have_value("300")


def test_risk_is_shown_by_tenor_and_for_recovery(page, answer):
    risk = answer("cds", WRONG_WAY | {"include": ["risk"]})["risk"]
    page.get_by_text("Risk in detail").click()
    expect(page.locator("#risk table").first.locator("td")).to_have_text(
        [in_money(one) for one in risk["cs01"]["Acme"]["buckets"]]
    )
    expect(page.locator("#risk")).to_contain_text(f"Recovery risk: {in_money(risk['recovery01'])} ")


def test_a_swap_and_a_floater_show_the_apis_values(page, answer):
    choose(page, "Type", "Rate swap")
    swap = {"maturity": "5Y", "fixed_rate": 0.04, "notional": 1e7}
    expect(page.locator("#value")).to_have_text(in_money(answer("rate-swap", MARKET | {"contract": swap})["value"]))
    choose(page, "Type", "Bond")
    choose(page, "Interest", "Floating")
    note = {
        "issuer": "Acme",
        "maturity": "5Y",
        "face": 1e7,
        "recovery": 0.4,
        "recovery_of": "par",
        "floating": {"margin": 0.015},
    }
    expect(page.locator("#value")).to_have_text(in_money(answer("bond", MARKET | {"contract": note})["price"]))


def test_a_saved_market_prices_in_the_api_and_opens_again(page, answer):
    page.get_by_label("Jump (bp)").fill("2500")
    with page.expect_download() as download:
        press(page, "Save the market")
    saved = download.value.path().read_text()
    found = answer("cds", json.loads(saved) | {"contract": WRONG_WAY["contract"]})
    expect(page.locator("#swap-rate")).to_have_text(in_basis_points(found))
    page.get_by_label("Jump (bp)").fill("0")
    expect(page.locator("#swap-rate")).not_to_have_text(in_basis_points(found))
    upload(page, "market", saved, "market.json")
    expect(page.locator("#swap-rate")).to_have_text(in_basis_points(found))


def test_a_column_that_is_not_known_can_be_named(page, answer):
    press(page, "Book")
    upload(page, "trades", "Id,Reference,Big figure,Coupon,Maturity\na,Acme,10MM,100bp,5Y\n")
    expect(page.get_by_role("combobox", name="Coupon", exact=True).locator("option:checked")).to_have_text(
        "Read as coupon"
    )
    expect(page.locator(".assumed")).to_contain_text("1 cds row, notional: 1")
    choose(page, "Big figure", "Notional")
    riskless = answer("cds", changed(WRONG_WAY, {"contract.seller": None}))
    expect(page.locator("#book-value")).to_have_text(in_money(riskless["value"]))


def test_a_question_on_units_is_no_failure(page):
    upload(page, "curve", "Tenor,Rate\n1Y,2.5\n10Y,6\n")
    expect(page.locator(".question")).to_contain_text("What units are the figures in?")
    expect(page.locator(".fault:visible")).to_have_count(0)


def test_a_fit_that_misses_is_used_only_when_asked_and_then_warns(page):
    press(page, "Contagion")
    press(page, "Add a pool")
    paste(page.get_by_label("From (%)").first, "0\t3\t80\t100\n3\t7\t-4\t100")
    band = page.get_by_role("group", name="Link 2").get_by_label("Jump (bp)").first
    press(page, "Fit the bands")
    expect(page.locator(".outcome")).to_contain_text("The links are as they were.")
    expect(page.locator(".outcome")).not_to_contain_text("target")
    expect(band).to_have_value("20")
    press(page, "Use this fit anyway")
    expect(band).not_to_have_value("20")
    press(page, "Trade")
    expect(page.locator("#answer .warnings")).to_contain_text("a fit that missed its quotes")
