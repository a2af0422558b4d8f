"""The state in the address: it survives a reload, can be shared, and keeps opening in later releases."""

import base64
import json
import zlib
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.app.workbench.pages import WRONG_WAY, in_basis_points, in_money, press
from tests.support import changed

# A link that version 1 made. It must open, whole, for ever.
STORED = (Path(__file__).parent / "link_v1.txt").read_text().strip()


def link_of(state):
    return "#v1." + base64.urlsafe_b64encode(zlib.compress(json.dumps(state).encode())).decode().rstrip("=")


def state_in(link):
    return json.loads(zlib.decompress(base64.urlsafe_b64decode(link.split("#v1.")[1] + "==")))


def test_an_edit_survives_a_reload_and_a_copied_link(page, answer, home):
    sent = []
    page.on("request", lambda request: sent.append(request.url))
    page.get_by_label("Jump (bp)").fill("2500")
    rate = in_basis_points(answer("cds", changed(WRONG_WAY, {"contagion.0.jump": 0.25})))
    expect(page.locator("#swap-rate")).to_have_text(rate)
    page.reload()
    expect(page.locator("#swap-rate")).to_have_text(rate)
    press(page, "Copy link")
    expect(page.locator("#note span")).to_have_text("Link copied.")
    link, other = page.evaluate("navigator.clipboard.readText()"), page.context.new_page()
    other.goto(link)
    expect(other.locator("#swap-rate")).to_have_text(rate)
    assert link.startswith(f"{home}#v2.")
    assert not [url for url in sent if link[-20:] in url]


def test_a_link_of_version_1_opens_whole(page, answer, home):
    state = state_in(STORED)
    market = {name: state[name] for name in ("valuation_date", "currency", "rates", "firms", "contagion")}
    page.goto(home + STORED)
    totals = answer(
        "book", market | {"trades": state["book"]["trades"], "scenarios": [{"name": "x", "defaults": ["Bank"]}]}
    )["totals"]
    expect(page.locator("#what-if")).to_have_text(in_money(totals["scenarios"]["x"]))
    press(page, "Counterparty")
    expect(page.get_by_label("Collateral threshold")).to_have_value("250,000")
    press(page, "Contagion")
    expect(page.get_by_label("goes to (bp)")).to_have_value("750")
    expect(page.locator("#inputs").get_by_label("Upfront (%)").first).to_have_value("55")
    press(page, "Trade")
    expect(page.locator("#value")).to_have_text(
        in_money(answer("cds", market | {"contract": state["contract"]})["value"])
    )


@pytest.mark.parametrize("name", ["<img src=x onerror=alert(1)>", "__proto__"])
def test_a_name_from_a_link_stays_text(page, home, name):
    page.goto(home + link_of(json.loads(json.dumps(state_in(STORED)).replace("Bank", name))))
    expect(page.locator("#book .figures")).to_contain_text(f"If {name} fails")
    for view, place in (("Contagion", "#network"), ("Counterparty", "#exposure"), ("Trade", "#calculator")):
        press(page, view)
        expect(page.locator(place)).to_contain_text(name)
    assert page.locator("img").count() == 0


@pytest.mark.parametrize(
    ("link", "words"),
    [
        (STORED[:200], "cut short"),
        ("#v3.abc", "later version"),
        (link_of([1]), "does not hold"),
        (link_of("x" * 40_000_000), "damaged"),
    ],
    ids=["short", "later", "other", "huge"],
)
def test_a_bad_link_says_so_and_opens_the_first_preset(page, home, link, words):
    page.goto(home + link)
    expect(page.locator("#note")).to_contain_text(words)
    expect(page.locator("#answer:not(.stale) #swap-rate")).to_be_visible()
