"""Jumps implied from targets that were made from known jumps."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pricing
from pricing import BandedLink, Cds, ConstantLink, Firm, Index, Market, PriceTarget, Unknown, imply, price
from schemas import examples
from tests.networks import FLAT, quoted_from
from tests.support import FUZZ_EXAMPLES, case_request, changed

few = settings(max_examples=max(FUZZ_EXAMPLES // 8, 1))
VIEW = examples.IMPLY["view"]["value"]


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


@few
@given(st.tuples(*[st.floats(0.001, 0.02)] * 3), st.floats(0.003, 0.02))
def test_tranche_prices_from_random_jumps_imply_prices_that_agree(jumps, intensity):
    def link(jumps):
        return [BandedLink("Pool", "Pool", list(zip((3, 8, 40), jumps, strict=True)))]

    true = quoted_from(Market(FLAT, {"Pool": Firm(intensity, count=40)}, link(jumps)), ["Pool"], [5])
    tranches = [
        Index(references=["Pool"], maturity=5, recovery=0.4, attachment=low, detachment=high)
        for low, high in ((0, 0.03), (0.03, 0.1), (0.1, 0.25))
    ]
    targets = [PriceTarget(trade=one, swap_rate=price(true, one)["swap_rate"]) for one in tranches]
    open_market = replace(true, contagion=link(map(Unknown, "xyz")))
    solved = open_market.with_jumps(imply(open_market, targets)["solved"])
    for target in targets:
        assert price(solved, target.trade)["swap_rate"] == pytest.approx(target.swap_rate, rel=1e-3)


@few
@given(st.floats(0.005, 0.6), st.floats(0.005, 0.6), st.floats(0, 3))
def test_a_price_and_a_correlation_give_back_two_jumps(into_a, into_b, decay):
    def links(into_a, into_b):
        return [pricing.HyperbolicLink("B", "A", into_a, decay), ConstantLink("A", "B", into_b)]

    true = quoted_from(Market(FLAT, {"A": Firm(0.02), "B": Firm(0.015)}, links(into_a, into_b)), "AB", [2, 5])
    swap = Cds(reference="A", seller="B", maturity=5, recovery=0.4)
    correlation = pricing.survival(true, [5])["default_correlations"]["A"]["B"][0]
    targets = [
        PriceTarget(trade=swap, swap_rate=price(true, swap)["swap_rate"]),
        pricing.CorrelationTarget(firms=["A", "B"], at=5, value=correlation),
    ]
    found = imply(replace(true, contagion=links(Unknown("a"), Unknown("b"))), targets)
    assert found["solved"] == pytest.approx({"a": into_a, "b": into_b}, rel=1e-4)


def test_the_answers_links_price_the_view(answer):
    links = answer("imply", VIEW)["contagion"]
    market = {name: part for name, part in VIEW.items() if name != "targets"} | {"contagion": links}
    firms = answer("calibrate", market)["firms"]
    after = {"Acme": {"base_intensity": firms["Acme"]["base_intensity"]}, "Bank": {"defaulted_at": 0}}
    contract = {"reference": "Acme", "maturity": "5Y", "recovery": 0.4}
    assert answer("cds", market | {"firms": after, "contract": contract})["swap_rate"] == pytest.approx(0.06, abs=1e-8)


def test_a_view_that_the_quotes_cannot_carry_gets_the_best_fit_and_a_warning(answer):
    body = changed(VIEW, {"targets.0.value": 3, "firms.Bank": {"base_intensity": 0.1}})
    found = answer("imply", body)
    assert "cannot carry" in found["warnings"][0]["message"]
    assert found["targets"][0]["model"] < 1
    assert answer(
        "calibrate", {**{name: body[name] for name in body if name != "targets"}, "contagion": found["contagion"]}
    )


def test_a_bound_is_kept_and_named(answer):
    found = answer("imply", changed(VIEW, {"contagion.0.jump": {"solve": "x", "max": 0.01}}))
    assert (found["solved"], codes(found)) == ({"x": 0.01}, ["targets_missed"])
    assert "'x' is at its max" in found["warnings"][0]["message"]


def test_a_negative_jump_needs_a_min(answer):
    body = changed(VIEW, {"targets.0.value": 0.015})
    assert answer("imply", body)["solved"] == {"x": 0}
    found = answer("imply", changed(body, {"contagion.0.jump": {"solve": "x", "min": -1}}))
    assert (found["solved"]["x"] < 0, codes(found)) == (True, [])


def test_weights_choose_between_targets_that_disagree(answer):
    body = changed(VIEW, {"targets": lambda targets: [*targets, targets[0] | {"value": 0.08, "weight": 3}]})
    best = (1 / 0.06 + 3 / 0.08) / (1 / 0.06**2 + 3 / 0.08**2)
    assert answer("imply", body)["targets"][0]["model"] == pytest.approx(best, rel=1e-5)


def test_unknowns_that_only_count_together_are_named(answer):
    twice = {"contagion": lambda links: [*links, links[0] | {"jump": {"solve": "y"}}], "targets": lambda one: one * 2}
    assert codes(answer("imply", changed(VIEW, twice))) == ["unknown_not_settled"]


def test_simulated_targets_give_jumps_with_standard_errors(answer):
    body = case_request("implied", "from_a_first_to_default")
    exact, drawn = (
        answer("imply", body | {"method": {"engine": one, "paths": 4000}}) for one in ("auto", "simulation")
    )
    for name, jump in exact["solved"].items():
        assert drawn["solved"][name] == pytest.approx(jump, abs=4 * drawn["standard_errors"]["solved"][name])


@pytest.mark.parametrize(
    ("changes", "loc", "words"),
    [
        ({"contagion.0.jump": 0.1}, ["contagion"], "nothing is to be solved"),
        ({"targets": []}, ["targets"], "'x'"),
        ({"contagion.0.source": "Acme", "contagion.0.target": "Bank"}, ["contagion", 0, "jump"], "depends on 'x'"),
        ({"targets.0.value": 600}, ["targets", 0, "value"], "600 bp is 0.06"),
        ({"targets.0.defaulter": "Acme"}, ["targets", 0, "defaulter"], "single firm"),
        ({"contagion.0.jump": {"solve": "x", "min": 0.2, "max": 0.1}}, ["contagion", 0, "jump", "max"], "no room"),
    ],
)
def test_what_cannot_be_solved_is_named(refusal, changes, loc, words):
    fault = refusal("imply", changed(VIEW, changes))
    assert (fault["loc"], words in fault["msg"]) == (loc, True), fault
