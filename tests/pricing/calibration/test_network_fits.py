"""Fits of many firms: exact, simulated, and those that links make impossible."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pricing
from pricing import Basket, Cds, ConstantLink, Firm, HyperbolicLink, Market, Method, Quote, QuotedFirm, Steps, price
from pricing.calibration import fit
from pricing.engines.simulation import mean_hazards
from tests import networks
from tests.networks import FLAT, quoted_from
from tests.support import leaves

FIVE, TERMS = tuple("ABCDE"), (1.0, 3.0, 5.0)
levels = st.lists(st.floats(0.01, 0.2), min_size=15, max_size=15)


def with_steps(market, values):
    steps = {name: Steps(tuple(values[3 * at : 3 * at + 3]), TERMS[:-1]) for at, name in enumerate(FIVE)}
    firms = {name: replace(market.firms[name], base_intensity=own) for name, own in steps.items()}
    return replace(market, firms={**market.firms, **firms})


def steps_of(figures, names=FIVE):
    return np.array([step["value"] for name in names for step in figures["firms"][name]["base_intensity"]])


@pytest.mark.parametrize("newton", [True, False])
@settings(max_examples=15)
@given(networks.chains(FIVE) | networks.hubs(FIVE, fading=True), levels)
def test_an_exact_fit_finds_the_intensities_behind_its_quotes(newton, market, values):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fit, "_prefers_newton", lambda *_: newton)
        patch.setattr(fit, "LONGEST_RESCUE", 0)
        pricing.common.cache.reset_caches()
        found = pricing.calibrate(quoted_from(with_steps(market, values), FIVE, TERMS))
    assert found.engine == "exact"
    assert steps_of(found.figures) == pytest.approx(values, abs=1e-7)


@settings(max_examples=8)
@given(
    networks.chains(FIVE) | networks.hubs(FIVE, fading=True), st.lists(st.floats(0.05, 0.2), min_size=15, max_size=15)
)
def test_a_simulated_fit_finds_them_within_its_errors(market, values):
    market = replace(market, contagion=[replace(link, jump=link.jump / 4) for link in market.contagion])
    quoted = quoted_from(with_steps(market, values), FIVE, TERMS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fit, "exact_engine", lambda *_: None)
        found = pricing.calibrate(quoted, method=Method(paths=10_000))
    assert (np.abs(steps_of(found.figures) - values) <= 5 * steps_of(found.standard_errors) + 5e-5).all()


def strongly_linked():
    firms = {name: Firm(0.02 + at / 100) for at, name in enumerate(FIVE)}
    return quoted_from(Market(FLAT, firms, [ConstantLink("*", "*", 0.15)]), FIVE, (5.0,))


@pytest.mark.long
def test_standard_errors_hold_the_noise_of_the_fit(monkeypatch):
    market, seeds = strongly_linked(), range(40)
    basket = Basket(references=FIVE, nth=1, maturity=5, recovery=0.4)
    exact_steps, exact_rate = steps_of(pricing.calibrate(market).figures), price(market, basket)["swap_rate"]
    monkeypatch.setattr(fit, "exact_engine", lambda *_: None)
    # A small fit under a large run, so that most of the price's noise is the fit's.
    monkeypatch.setattr(mean_hazards, "FIRMS_ON_ALL_PATHS", 0)
    monkeypatch.setattr(mean_hazards, "LEAST_SHARE_OF_PATHS", 0.03)
    steps, rates = [], []
    for seed in seeds:
        method = Method(paths=40_000, seed=seed)
        fitted, priced = pricing.calibrate(market, method=method), price(market, basket, method=method)
        steps.append((steps_of(fitted.figures) - exact_steps) / steps_of(fitted.standard_errors))
        rates.append((priced["swap_rate"] - exact_rate) / priced.standard_errors["swap_rate"])
    assert np.sqrt(np.mean(np.square(steps))) == pytest.approx(1, abs=0.25)
    assert np.sqrt(np.mean(np.square(rates))) == pytest.approx(1, abs=0.35)


def test_risk_after_a_simulated_fit_agrees_with_the_exact(monkeypatch):
    market, swap = strongly_linked(), Cds(reference="A", seller="B", maturity=5, recovery=0.4, coupon=0.01)
    exact = leaves(price(market, swap, include=["risk", "counterparty"]).figures)
    monkeypatch.setattr(fit, "exact_engine", lambda *_: None)
    drawn = price(market, swap, include=["risk", "counterparty"], method=Method(paths=30_000))
    errors = leaves(drawn.standard_errors)
    for path, value in leaves(drawn.figures).items():
        assert value == pytest.approx(exact[path], abs=4.5 * errors[path] + 3e-5), path


@pytest.mark.parametrize(
    "links", [[ConstantLink("*", "*", 0.02)], [HyperbolicLink("*", "B", 0.02, 1), HyperbolicLink("B", "*", 0.1, 2)]]
)
def test_risk_on_a_network_equals_bumping_by_hand(links):
    market = quoted_from(Market(FLAT, dict.fromkeys(FIVE, Firm(0.03)), links), FIVE, TERMS)
    swap = Cds(reference="A", seller="B", maturity=4, recovery=0.4, coupon=0.01, settlement_lag=0.1)
    base = price(market, swap, include=["risk"])
    quotes = list(market.firms["C"].quotes)
    quotes[1] = Quote(3.0, quotes[1].par_spread + 1e-4)
    fitted = {
        name: Firm(Steps(tuple(step["value"] for step in firm["base_intensity"]), TERMS[:-1]))
        for name, firm in pricing.calibrate(market)["firms"].items()
    }
    by_hand = {
        "cs01.C.buckets.1": replace(market, firms=market.firms | {"C": QuotedFirm(tuple(quotes), 0.4)}),
        "contagion01.0": replace(market, contagion=[replace(links[0], jump=0.0201), *links[1:]]),
        "ir01": replace(market, rates=FLAT.shifted(1e-4)),
        "jump_to_default.D": replace(market, firms=fitted | {"D": pricing.DefaultedFirm(0)}),
    }
    for path, bumped in by_hand.items():
        assert leaves(base["risk"])[path] == pytest.approx(price(bumped, swap)["value"] - base["value"], abs=1e-10), (
            path
        )


def too_tight(names, spreads, links):
    firms = {
        name: QuotedFirm((Quote(2.0, spread), Quote(5.0, 1.2 * spread)), 0.4)
        for name, spread in zip(names, spreads, strict=True)
    }
    return Market(FLAT, firms, links)


def refusal_of(market):
    with pytest.raises(pricing.PricingError, match="contagion links") as caught:
        pricing.calibrate(market, method=Method(paths=10_000))
    return caught.value


@pytest.mark.parametrize(
    ("names", "links"),
    [
        ("AB", [ConstantLink("B", "A", 0.3)]),
        ("AB", [ConstantLink("B", "A", 0.3), HyperbolicLink("A", "B", 0.2, 1)]),
        (FIVE, [ConstantLink("*", "*", 0.03)]),
        (FIVE, [HyperbolicLink("*", "A", 0.1, 2), HyperbolicLink("A", "*", 0.1, 1)]),
        (FIVE, [HyperbolicLink("*", "*", 0.05, 1)]),
    ],
)
def test_the_factor_that_an_error_gives_does_fit_and_is_nearly_the_largest(names, links):
    market = too_tight(names, [0.002, *[0.02] * (len(names) - 1)], links)
    error = refusal_of(market)
    assert error.location[:2] == ("firms", "A")
    factor, sensitivity = map(
        float, re.search(r"factor of (\S+) .*contagion_sensitivity of (\S+)", error.message).groups()
    )
    assert factor == sensitivity

    def shrunk(scale):
        return replace(market, firms=market.firms | {"A": replace(market.firms["A"], contagion_sensitivity=scale)})

    repriced = pricing.calibrate(shrunk(factor), method=Method(paths=10_000))["repricing"]
    assert abs(repriced["A"][1]["error"]) < 1e-5
    assert refusal_of(shrunk(1.2 * factor)).location[:2] == ("firms", "A")


def test_when_many_names_fail_one_factor_fits_them_all():
    names = ["Bank", *[f"N{number}" for number in range(60)]]
    links = [ConstantLink("Bank", "*", 0.15), ConstantLink("*", "Bank", 0.0005)]
    market = too_tight(names, [0.012, *np.geomspace(0.0015, 0.03, 60)], links)
    message = refusal_of(market).message
    assert 10 < int(re.search(r"(\d+) more of the 61", message)[1]) < 40
    factor = float(re.search(r"multiplied by ([\d.]+)", message)[1])
    found = pricing.calibrate(replace(market, contagion=[replace(link, jump=factor * link.jump) for link in links]))
    assert min(steps_of(found.figures, names)) == pytest.approx(0, abs=3e-4)
