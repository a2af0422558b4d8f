"""The workbench in Chromium, behind the gateway's prefix."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.gateway import gateway
from tests.support import needs_program

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-proxy-server"]
expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    chromium = needs_program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    with gateway(tmp_path_factory.mktemp("gateway"), count=1) as front:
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
