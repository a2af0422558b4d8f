import copy
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pricing
from pricing import Cds, Firm, Quote, QuotedFirm, Steps, calibrate, price
from schemas.examples import CDS
from tests import strategies as some
from tests.networks import quoted_from
from tests.support import changed, leaves, trader

MATURITIES = 1.0, 3.0, 5.0


@settings(max_examples=25)
@given(some.markets, st.sampled_from(["A", "AB", "ABC"]), st.lists(st.floats(0.01, 0.8), min_size=9, max_size=9))
def test_a_fit_finds_the_intensities_behind_its_quotes(market, names, values):
    steps = {name: Steps(tuple(values[3 * at : 3 * at + 3]), MATURITIES[:-1]) for at, name in enumerate(names)}
    firms = {name: Firm(own, market.firms[name].rate_sensitivity) for name, own in steps.items()}
    found = calibrate(quoted_from(replace(market, firms={**market.firms, **firms}), names, MATURITIES))
    for name, own in steps.items():
        assert [step["value"] for step in found["firms"][name]["base_intensity"]] == pytest.approx(own.values, abs=1e-7)
        assert max(abs(quote["error"]) for quote in found["repricing"][name]) < 1e-10


@pytest.mark.parametrize(("hazard", "recovery"), [(0, 0.4), (4, 0.4), (60, 0.9), (5000, 0.999)])
def test_no_cap_hides_a_high_hazard(hazard, recovery):
    market = pricing.Market(pricing.DeterministicRates(pricing.Curve.flat(0.03)), {"A": Firm(hazard)})
    spread = price(market, Cds(reference="A", maturity=1, recovery=recovery))["swap_rate"]
    fitted = calibrate(replace(market, firms={"A": QuotedFirm((Quote(1.0, spread),), recovery)}))
    assert fitted["firms"]["A"]["base_intensity"][0]["value"] == pytest.approx(hazard, rel=1e-9)


def test_the_answer_sent_back_gives_the_same_price(answer):
    body = copy.deepcopy(CDS["wrong_way"]["value"])
    body["firms"] |= {"Gone": {"defaulted_at": "-6M"}, "Plain": {"base_intensity": 0.02, "rate_sensitivity": 0.1}}
    for source in ("Gone", "Plain"):
        body["contagion"].append({"model": "exponential", "source": source, "target": "Acme", "jump": 0.01, "decay": 1})
    fitted = answer("calibrate", {name: body[name] for name in trader()})
    assert leaves(answer("cds", body | {"firms": fitted["firms"]})) == pytest.approx(
        leaves(answer("cds", body)), abs=1e-7
    )


def test_each_kind_of_quote_is_reported_in_its_own_terms_and_order(answer):
    quotes = [
        {"maturity": "5Y", "upfront": 0.05, "coupon": 0.01},
        {"maturity": 1, "par_spread": 0.012},
        {"maturity": "3Y", "quoted_spread": 0.016, "coupon": 0.05},
    ]
    rows = answer("calibrate", changed(trader(), {"firms.Acme.quotes.cds": quotes}))["repricing"]["Acme"]
    assert [row["quoted_as"] for row in rows] == ["upfront", "par_spread", "quoted_spread"]
    assert [row["model"] for row in rows] == pytest.approx([0.05, 0.012, 0.016], abs=1e-11)


@pytest.mark.parametrize(
    ("changes", "where", "cause"),
    [
        ({"firms.Acme.quotes.cds.2.par_spread": 0.005}, ["Acme", "quotes", "cds", 2, "par_spread"], "negative hazard"),
        ({"contagion.1.jump": 5}, ["Bank", "quotes", "cds", 0, "par_spread"], "contagion links"),
        ({"firms.Acme.quotes.cds.2.par_spread": 0.9}, ["Acme", "quotes", "cds", 2, "par_spread"], "immediate default"),
        (
            {"firms.Acme.quotes.cds": [{"maturity": "5Y", "upfront": 0.7, "coupon": 0.05}]},
            ["Acme", "quotes", "cds", 0, "upfront"],
            "immediate default",
        ),
    ],
)
def test_a_failed_fit_names_the_firm_the_quote_and_the_cause(refusal, changes, where, cause):
    fault = refusal("calibrate", changed(trader(), changes))
    assert fault["loc"] == ["firms", *where]
    assert cause in fault["msg"]
    assert where[0] in fault["msg"]


def test_quotes_that_do_not_bear_on_a_trade_are_not_fitted(answer):
    body = CDS["wrong_way"]["value"]
    impossible = {"quotes": {"recovery": 0.4, "cds": [{"maturity": 1, "upfront": 0.9, "coupon": 0}]}}
    assert answer("cds", changed(body, {"firms.Other": impossible})) == answer("cds", body)
