"""Whatever an error suggests is accepted, and warnings come only where a figure misleads."""

import json
import re
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pricing import PricingError
from pricing.conventions.spellings import read_date
from schemas import examples, hints
from tests.support import changed, find, readme_request

PLAIN = changed(readme_request(), {"include": []})
BOND = examples.BOND["dated"]["value"]


def renamed(body, parent, old, new):
    return changed(body, {parent: lambda part: {new if name == old else name: value for name, value in part.items()}})


def slips(word):
    return {word[:-1], word + "s", word[0] + word[2] + word[1] + word[3:], word[:2] + "x" + word[3:], word.upper()} - {
        word
    }


@pytest.mark.parametrize(
    ("route", "body", "parent"),
    [("cds", PLAIN, "contract"), ("bond", BOND, "contract"), ("cds", PLAIN, "firms.Acme.quotes.cds.0")],
)
def test_a_slip_of_the_keys_is_told_the_field_that_was_meant(refusal, route, body, parent):
    for field in find(body, parent):
        for slip in slips(field):
            assert f"did you mean {field!r}?" in refusal(route, renamed(body, parent, field, slip))["msg"]


@pytest.mark.parametrize("word", ["upfront", "id", "price", "yield", "name", "coupons", "type"])
def test_no_field_is_suggested_for_another_word_or_when_it_is_there_already(refusal, word):
    assert "did you mean" not in refusal("cds", changed(PLAIN, {f"contract.{word}": 1}))["msg"]


@pytest.mark.parametrize(
    ("parent", "table"),
    [
        ("contract", hints.CONTRACT),
        ("firms.Acme", hints.FIRM),
        ("firms.Acme.quotes", hints.QUOTES),
        ("firms.Acme.quotes.cds.0", hints.QUOTE),
    ],
)
def test_a_traders_word_is_told_where_its_figure_goes(refusal, answer, parent, table):
    assert {"spread", "tenor"} <= set(table)
    for word in table:
        message = refusal("cds", changed(PLAIN, {f"{parent}.{word}": 0.01}))["msg"]
        for field in re.findall(r"'(\w+)'", message):
            assert field in find(PLAIN, parent) or field in (
                "base_intensity",
                "recovery",
                "currency",
                "side",
                "factor",
                "start_date",
            )
        for quotes in re.findall(r"\{.*\}", message):
            assert answer("cds", changed(PLAIN, {"firms.Acme.quotes": json.loads(quotes)}))["swap_rate"] > 0


@pytest.mark.parametrize(
    ("route", "body", "path", "wrong", "pattern"),
    [
        ("cds", PLAIN, "contract.coupon", 100, r"100 bp is (\S+)"),
        ("cds", PLAIN, "contract.seller", "Bnak", r"did you mean '(\w+)'"),
        ("cds", PLAIN, "contract.maturity", "03/04/2031", r"\(([\d-]+)\)"),
        ("loan", examples.LOAN["mortgage"]["value"], "contract.maturity", 6.6, r"such as (\S+) years"),
        (
            "bond",
            changed(BOND, {"contract.issue_date": "2026-10-01"}),
            "contract.first_coupon_date",
            "2027-09-01",
            r"nearest is (\S+)",
        ),
    ],
)
def test_a_suggested_value_is_accepted(refusal, answer, route, body, path, wrong, pattern):
    suggested = re.search(pattern, refusal(route, changed(body, {path: wrong}))["msg"])[1]
    assert answer(route, changed(body, {path: suggested}))["engine"] == "exact"


@given(st.dates(date(1900, 1, 1), date(2300, 1, 1)))
def test_a_date_is_read_in_any_spelling_that_has_one_reading(day):
    for form in ("%Y-%m-%d", "%Y%m%d", "%d-%b-%Y", "%d %B %Y", "%b %d, %Y", "%a, %d %b %Y", "%d%b%Y", "%Y.%m.%d 00:00"):
        assert read_date(day.strftime(form)) == day
    for form in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y"):
        if day.day > 12 or day.day == day.month:
            assert read_date(day.strftime(form)) == day
        else:
            with pytest.raises(PricingError, match="two readings"):
                read_date(day.strftime(form))
    with pytest.raises(PricingError):
        read_date(day.strftime("%d-%b-%y"))


def history(*points, **changes):
    rates = {
        "model": "fractional_vasicek",
        "mean_reversion": 0.3,
        "volatility": 0.01,
        "hurst": 0.6,
        "r0": 0.04,
        "long_term_mean": 0.04,
    }
    return {"rates": rates | {"history": [{"at": at, "value": value} for at, value in points]} | changes, "times": [5]}


@pytest.mark.parametrize(
    ("route", "body", "codes"),
    [
        ("cds", changed(PLAIN, {"include": ["risk", "counterparty"]}), []),
        ("cds", changed(PLAIN, {"include": ["risk"], "contract.coupon": 0.05}), ["no_close_out"]),
        ("cds", changed(PLAIN, {"include": ["risk"], "contract.coupon": None}), []),
        ("cds", changed(PLAIN, {"firms.Bank.quotes.cds.0.maturity": "4M"}), ["nonstandard_tenor"]),
        ("cds", changed(PLAIN, {"contract.maturity": "90Y"}), ["holidays_unknown"]),
        ("cds", changed(PLAIN, {"contract.maturity": "90Y", "currency": "EUR"}), []),
        ("bond", changed(BOND, {"contract.recovery_of": "treasury"}), []),
        ("bond", changed(BOND, {"contract.recovery_of": None}), ["recovery_of_treasury"]),
        ("rates", history((-1, 0.045), (-0.5, 0.042)), []),
        ("rates", history((-9.001, 0.05), (-9, 0.04)), ["history_moves_rates"]),
        ("rates", history((-0.001, 0.01), r0=None, long_term_mean=None, curve=0.04), []),
    ],
)
def test_warnings_come_where_a_figure_misleads_and_only_there(answer, route, body, codes):
    assert [warning["code"] for warning in answer(route, body)["warnings"]] == codes
