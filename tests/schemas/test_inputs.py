"""Bad input names its field and the mend; ordinary spellings are read as meant."""

import json

import pytest

from tests.support import case_request, changed, looping, trader

STEPS = [{"until": 1, "value": 0.03}, {"until": 5, "value": 0.03}]
NAMED = changed(looping(seller="Société"), {"firms.Société": {"base_intensity": 0.02}})
TEXT = json.dumps(NAMED, ensure_ascii=False, indent=2)


def post(client, content, content_type="application/json"):
    return client.post("/v1/cds", content=content, headers={"Content-Type": content_type})


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("rates.r0", 5, "5% is 0.05"),
        ("rates.volatility", 1.5, "0.015"),
        ("rates.mean_reversion", -0.1, "at least 0"),
        ("rates.long_term_mean", None, "r0 and long_term_mean"),
        ("rates.model", None, "give one of deterministic"),
        ("rates.Hurst", 0.7, "'hurst' is given already"),
        ("rates.calculus", "ito", "'exact' or 'wick'"),
        ("contract.coupon", 1, "1% is 0.01"),
        ("contract.coupon", "100bp", "write 1% or 100 bp as 0.01"),
        ("contract.recovery", "0,4", "point for decimals"),
        ("contract.recovery", None, "give one here or on the firm"),
        ("contract.reference", None, "required"),
        ("contract.notional", "10,000,000", "thousands separator"),
        ("contract.notional", -5, "at least"),
        ("contract.maturity", 101, "max_maturity_years"),
        ("contract.maturity", 20311320, "YYYY-MM-DD"),
        ("contract.maturity", "10/12/2031", "YYYY-MM-DD"),
        ("contract.buyer", "B", "must differ"),
        ("contract.seller", "B ", "did you mean 'B'"),
        ("contagion.0.jump", False, "not false"),
        ("contagion.1.decay", 2, "unknown field"),
        ("contagion.1.source", "C", "not in firms"),
        ("firms.A", {}, "give one of base_intensity"),
        ("firms.A", 0.03, "give an object"),
        ("firms.B.defaulted_at", 1, "today (0) or a time before"),
        ("firms.A.base_intensity", [], "at least 1"),
        ("firms.*", {"base_intensity": 0.01}, "another name"),
        ("valuation_date", "2026-11-17T14:30:00", "no time of day"),
        ("valuation_date", 46343, "YYYY-MM-DD"),
        ("currency", "dollars", "three-letter"),
    ],
)
def test_a_bad_value_is_refused_at_its_path(refusal, path, value, words):
    fault = refusal("cds", changed(looping(), {path: value}))
    assert ".".join(map(str, fault["loc"])) == path
    assert words in fault["msg"]


@pytest.mark.parametrize(
    ("changes", "path"),
    [
        (
            {"firms.Bank": {"base_intensity": [STEPS[0], {"until": 5, "value": "x"}]}},
            "firms.Bank.base_intensity.1.value",
        ),
        ({"firms.Bank": {"base_intensity": [STEPS[0], STEPS[0]]}}, "firms.Bank.base_intensity.1.until"),
        ({"rates.curve.ois_rates.2.at": 5}, "rates.curve.ois_rates.2.at"),
        ({"rates.curve": {"discount_factors": [{"at": 1, "value": 96.2}]}}, "rates.curve.discount_factors.0.value"),
        ({"rates.curve": {"discount_factors": [{"at": 0, "value": 0.9}]}}, "rates.curve.discount_factors"),
        ({"rates.curve.zero_rates": []}, "rates.curve"),
        ({"currency": None}, "rates.curve.ois_rates"),
        ({"firms.Acme.quotes.cds.1.par_spread": 160}, "firms.Acme.quotes.cds.1.par_spread"),
        ({"firms.Acme.quotes.cds.1.coupon": 0.01}, "firms.Acme.quotes.cds.1.coupon"),
        ({"firms.Acme.quotes.cds.1.maturity": "12M"}, "firms.Acme.quotes.cds"),
    ],
)
def test_paths_reach_into_curves_steps_and_quotes(refusal, changes, path):
    assert ".".join(map(str, refusal("calibrate", changed(trader(), changes))["loc"])) == path


@pytest.mark.parametrize(
    "changes",
    [
        {"contract.recovery": " 4E-01 ", "contract.maturity": "5", "contract.accrual_on_default": "TRUE"},
        {"contagion.0.model": " CONSTANT", "contract.side": "Buy", "method": {"engine": "Exact"}, "currency": "usd"},
        {
            "include": None,
            "rates.curve": None,
            "rates.history": [],
            "contract.premium_ends_on": ["Seller", "reference"],
        },
        {"firms.A.base_intensity": [*STEPS[::-1], {"until": 0, "value": 9}]},
        {"firms.Gone": {"defaulted_at": 0, "base_intensity": 0.1, "rate_sensitivity": 1}},
    ],
)
def test_other_spellings_give_the_same_price(answer, changes):
    assert answer("cds", changed(looping(), changes))["swap_rate"] == pytest.approx(0.0301334663032, abs=1e-9)


@pytest.mark.parametrize(
    ("encoding", "content_type"),
    [
        ("utf-8", "text/plain"),
        ("utf-8-sig", "application/json; charset=ISO-8859-1"),
        ("utf-16-le", ""),
        ("utf-16-be", "application/json; charset=utf-8"),
        ("utf-32", "application/json"),
        ("cp1252", 'application/json; charset="Windows-1252"'),
    ],
)
def test_encodings_give_the_same_price(client, answer, encoding, content_type):
    assert post(client, TEXT.replace("\n", "\r\n").encode(encoding), content_type).json() == answer("cds", NAMED)


@pytest.mark.parametrize(
    ("content", "content_type", "words"),
    [
        (b"", "", "empty"),
        (TEXT.encode("cp1252"), "", "charset=windows-1252"),
        (TEXT.encode(), "application/json; charset=punycode", "charset 'punycode'"),
        (TEXT.replace('"', "'").encode(), "", "double quotes"),
        (TEXT.replace('"', "“").encode(), "", "curly quotes"),
        (b'{"rates": 1,}', "", "remove the comma"),
        (b'{"firms": {"A": {}, "A": {}}}', "", "'A' appears twice"),
        (b'{"firms": {"\\ud800": {}}}', "", "surrogate"),
        (b"1" * 5000, "", "digits"),
        (b"[]", "", "give an object"),
        (b'{"rates":' * 40 + b"1" + b"}" * 40, "", "limit of 32 levels"),
        (b"[" * 100_000, "", "limit of 32 levels"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_body_names_the_cause(client, content, content_type, words):
    reply = post(client, content, content_type)
    assert reply.status_code == 422
    assert words in reply.json()["detail"][0]["msg"]


def codes(found):
    return [warning["code"] for warning in found["warnings"]]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, []),
        ({"contract.settlement_lag": 0}, ["contagion_has_no_effect"]),
        ({"contract.settlement_lag": 0, "contract.premium_ends_on": ["reference"]}, []),
        ({"contagion.1.jump": 0}, ["contagion_has_no_effect"]),
        ({"firms.A.base_intensity": 0, "rates.volatility": 0.02}, ["negative_intensity"]),
        ({"firms.A.base_intensity": 300}, ["check_units"]),
        (
            {
                "rates.mean_reversion": 0,
                "contract.maturity": 28,
                "firms.A.rate_sensitivity": 0,
                "firms.B.rate_sensitivity": 0,
            },
            ["high_rate_variance"],
        ),
    ],
)
def test_warnings(answer, changes, expected):
    assert codes(answer("cds", changed(looping(), changes))) == expected


def test_the_2013_swap_warns_only_without_a_lag(answer):
    assert codes(answer("cds", case_request("core", "cds_three_firm_jump_2013"))) == ["contagion_has_no_effect"]
    assert codes(answer("cds", case_request("core", "cds_three_firm_jump_settlement_lag"))) == []


def test_a_link_into_a_quoted_firm_has_an_effect_through_its_fit(answer):
    body = trader(contract={"reference": "Acme", "seller": "Bank", "maturity": "5Y", "recovery": 0.4})
    assert codes(answer("cds", body)) == []
    assert answer("cds", body)["swap_rate"] < answer("cds", body | {"contagion": []})["swap_rate"] - 1e-4


@pytest.mark.parametrize(("size", "expected"), [(0.2, []), (-0.2, ["negative_intensity"])])
def test_only_jumps_down_make_an_intensity_negative(answer, size, expected):
    changes = {"rates.jump_intensity": 0.05, "rates.jump_size": size, "contagion": [], "contract.maturity": 2}
    assert codes(answer("bond", changed(case_request("core", "bond_coupon_par"), changes))) == expected


def test_a_negative_interaction_is_weighed_with_the_links_it_comes_with(answer, refusal):
    body = case_request("core", "bond_three_firm_all_alive_2013")
    assert answer("bond", changed(body, {"contagion.8.jump": -0.15}))["price"] > answer("bond", body)["price"]
    assert refusal("bond", changed(body, {"contagion.8.jump": -0.25}))["loc"] == ["contagion"]


def test_a_probability_above_one_is_refused(refusal):
    changes = {"rates.r0": 0, "rates.long_term_mean": 0, "firms.A.base_intensity": 0, "contagion": []}
    body = changed(case_request("core", "survival_looping_2014"), changes)
    assert "probability" in refusal("survival", body)["msg"]
