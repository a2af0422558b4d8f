"""The workbench and the API browser in Chromium, behind the gateway's prefix."""

import json
import re
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

from schemas import examples
from tests.gateway import gateway
from tests.support import changed, needs_program

WRONG_WAY = examples.CDS["wrong_way"]["value"]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-proxy-server"]
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    chromium = needs_program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    with gateway(tmp_path_factory.mktemp("gateway")) as front:
        yield f"{front.url}/"


@pytest.fixture
def page(browser, home):
    """The workbench with its first price. No test may see a script fail, or a request leave the prefix."""
    context = browser.new_context(permissions=["clipboard-read", "clipboard-write"])
    page, faults = context.new_page(), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith((home, "data:")) or faults.append(request.url))
    page.goto(home)
    expect(page.locator("#swap-rate")).to_be_visible()
    yield page
    context.close()
    assert faults == []


def in_basis_points(found):
    return f"{found['swap_rate'] * 1e4:.2f} bp"


def test_an_edit_shows_the_apis_figures(page, answer):
    page.get_by_label("Jump (bp)").fill("2,000")
    page.get_by_label("Coupon (bp)").fill("500")
    found = answer("cds", changed(WRONG_WAY, {"contagion.0.jump": 0.2, "contract.coupon": 0.05}))
    expect(page.locator("#swap-rate")).to_have_text(in_basis_points(found))
    expect(page.locator("#value")).to_have_text(f"{found['value']:,.0f}".replace("-", "−"))
    expect(page.locator("#adjustment")).to_have_text(f"{found['counterparty_adjustment']:,.0f}".replace("-", "−"))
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
        ("Shape", ("Hyperbolic", "Interaction", "Exponential")),
    ):
        for choice in choices:
            page.get_by_role("combobox", name=label, exact=True).select_option(label=choice)
            expect(page.locator("#answer:not(.stale) #swap-rate")).to_be_visible()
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
    recovery = page.get_by_label("Recovery (%)").first
    recovery.fill("140")
    expect(recovery).to_have_accessible_description("give a number at least 0 and at most 100, not 140")
    expect(page.locator("#answer")).to_have_class("stale")
    recovery.fill("40")
    quote = page.get_by_label("Par spread (bp)").nth(2)
    quote.fill("20")
    expect(quote).to_have_accessible_description(re.compile("negative hazard"))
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


def test_simulation_confirms_the_price_and_shows_progress(page):
    page.get_by_role("button", name="Check by simulation").press("Enter")
    expect(page.locator("#status")).to_contain_text(re.compile(r"200,000 paths: .* [0-3]\.\d standard errors"))
    assert page.locator("#progress").get_attribute("value") == "10"


def test_a_name_stays_text_and_survives_the_copy_as_curl(page):
    name = "<img src=x> O'Neil $HOME"
    page.get_by_label("Name").first.fill(name)
    page.keyboard.press("Tab")
    expect(page.locator("#survival .readout")).to_contain_text(name)
    expect(page.get_by_role("combobox", name="Given by").first).to_be_focused()
    assert page.locator("img").count() == 0
    page.get_by_role("button", name="Copy as curl").click()
    expect(page.locator("#status")).to_have_text("Copied.")
    command = page.evaluate("navigator.clipboard.readText()")
    found = json.loads(subprocess.run(["sh", "-c", command], capture_output=True, check=True, timeout=60).stdout)
    expect(page.locator("#swap-rate")).to_have_text(in_basis_points(found))


def test_a_narrow_dark_screen_fits(page):
    page.set_viewport_size({"width": 340, "height": 700})
    page.emulate_media(color_scheme="dark")
    page.reload()
    expect(page.locator("figure svg")).to_have_count(3)
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    expect(page.locator("body")).to_have_css("background-color", "rgb(17, 21, 27)")


def test_an_example_runs_from_the_api_browser(page, answer):
    page.get_by_role("link", name="API docs").click()
    page.get_by_text("Price a credit default swap").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text(repr(answer("cds", WRONG_WAY)["swap_rate"]))
