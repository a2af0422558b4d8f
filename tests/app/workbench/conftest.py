"""The workbench in Chromium, behind the gateway's prefix if nginx is there."""

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks import servers
from tests.app.workbench.pages import MARKET, upload_example
from tests.gateway import gateway
from tests.support import needs_program, program

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-proxy-server"]
expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    chromium = needs_program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    with gateway(tmp_path_factory.mktemp("gateway"), count=1) if program("nginx") else servers.service() as front:
        yield f"{front.url}/"


@pytest.fixture
def page(browser, home):
    """The workbench with its first price. No test may see a script fail, or a request leave the prefix."""
    context = browser.new_context(permissions=["clipboard-read", "clipboard-write"])
    context.clock.set_system_time(f"{MARKET['valuation_date']}T12:00:00")
    page, faults = context.new_page(), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith((home, "data:")) or faults.append(request.url))
    page.goto(home)
    expect(page.locator("#swap-rate")).to_be_visible()
    yield page
    context.close()
    assert faults == []


@pytest.fixture
def desk(page, client):
    """Loads the dealers and 125 names of examples/ into the page, and gives the market that it should then hold."""
    firms = MARKET["firms"].copy()
    for name in ("dealers.csv", "index_names.csv"):
        loaded = client.post("/v1/read/quotes", content=upload_example(page, "quotes", name)).json()["firms"]
        firms |= loaded
    return MARKET | {"firms": firms, "groups": {"Index": list(loaded)}, "method": {"engine": "fast"}}
