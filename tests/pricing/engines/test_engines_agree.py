"""Each engine against another, wherever two can take the same market."""

from dataclasses import replace
from math import comb

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import pricing
from benchmarks.accuracy import problem_of
from pricing import Basket, Cds, ConstantLink, Curve, Firm, Market, Method, Steps, price
from pricing.answers.jackknife import standard_error
from pricing.engines import picker
from pricing.engines.chain.engine import CHAIN
from pricing.engines.hub.engine import HUB
from pricing.engines.orders.engine import ORDERS
from pricing.engines.orders.layout import layout_of
from tests import networks
from tests import strategies as some
from tests.networks import FLAT, legs
from tests.support import leaves

EXACT = {"abs": 1e-8, "rel": 0}
FIVE = "ABCDE"


def simulated(market, contract, paths=20_000):
    return legs(picker.pick(problem_of(market, contract), Method("simulation", paths)), market, contract)


def assert_within_noise(drawn, exact):
    assert (np.abs(drawn[:, 0] - exact) <= 4.5 * standard_error(drawn) + 3e-4).all()


@st.composite
def baskets(draw, names):
    terms = {"seller": draw(st.sampled_from([None, names[-1]])), "settlement_lag": draw(st.sampled_from([0, 0.3]))}
    nth, frequency = draw(st.integers(1, len(names) - 1)), draw(st.sampled_from(["quarterly", "continuous"]))
    maturity = draw(some.maturities)
    return Basket(
        references=tuple(names[:-1]), nth=nth, maturity=maturity, recovery=0.4, premium_frequency=frequency, **terms
    )


@given(networks.chains("ABC"), networks.contracts)
def test_the_chain_equals_orders_of_default(market, contract):
    assert legs(CHAIN, market, contract) == pytest.approx(legs(ORDERS, market, contract), **EXACT)


@given(networks.hubs(FIVE), networks.contracts)
def test_folding_equals_the_chain(market, contract):
    if HUB.refusal(problem_of(market, contract)):  # three parties beside the hub, one of them with a delay
        contract = replace(contract, buyer=None)
    assert legs(HUB, market, contract) == pytest.approx(legs(CHAIN, market, contract), **EXACT)


@settings(max_examples=15)
@given(networks.hubs("ABC", fading=True), networks.contracts)
def test_folding_equals_orders_of_default_with_any_fades(market, contract):
    market = replace(market, contagion=[*market.contagion, pricing.HyperbolicLink("Gone", "*", 0.1, 3)])
    assert legs(HUB, market, contract) == pytest.approx(legs(ORDERS, market, contract), **EXACT)


@settings(max_examples=20)
@given(networks.chains("ABC"), baskets("ABC"))
def test_a_basket_split_into_single_firms_equals_the_chain(market, basket):
    assert legs(picker.SPLITTING, market, basket) == pytest.approx(legs(CHAIN, market, basket), **EXACT)


@settings(max_examples=20)
@given(networks.chains(FIVE), networks.contracts | baskets(FIVE))
def test_simulation_agrees_with_the_chain(market, contract):
    assert_within_noise(simulated(market, contract), legs(CHAIN, market, contract))


@settings(max_examples=10)
@given(networks.hubs(FIVE, fading=True), some.swaps)
def test_simulation_agrees_with_folding(market, swap):
    swap = replace(swap, buyer=None)
    assert_within_noise(simulated(market, swap), legs(HUB, market, swap))


@settings(max_examples=10)
@given(networks.hubs(FIVE), some.swaps)
def test_extras_do_not_depend_on_the_engine(market, swap):
    answers = []
    for engine in (CHAIN, HUB):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(picker, "_EXACT", (engine,))
            answer = price(market, replace(swap, buyer=None), include=["risk", "counterparty", "schedule"])
        answers.append(leaves(answer.figures))
    assert answers[0] == pytest.approx(answers[1], **EXACT)


@settings(max_examples=10)
@given(networks.hubs(FIVE))
def test_survival_does_not_depend_on_the_engine(market):
    answers = []
    for engine in (CHAIN, HUB):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(picker, "_EXACT", (engine,))
            joint = [{"A": 1, "B": 4}, {"C": 0, "E": 2}, dict.fromkeys(FIVE, 3)]
            answers.append(leaves(pricing.survival(market, [0, 1, 6], joint=joint).figures))
    assert answers[0] == pytest.approx(answers[1], **EXACT)


@pytest.mark.parametrize(("firms", "hazard", "jump"), [(12, 0.02, 0.05), (6, 0.05, 99), (8, 40, 20)])
def test_a_large_or_stiff_chain_equals_the_birth_chain_of_its_alike_firms(firms, hazard, jump):
    names = [f"F{number}" for number in range(firms)]
    market = Market(FLAT, dict.fromkeys(names, Firm(hazard)), [ConstantLink("*", "*", jump)])
    rates = [(firms - gone) * (hazard + gone * jump) for gone in range(firms + 1)]
    generator = np.diag(rates[:-1], 1) - np.diag(rates)
    # ∫ exp(−rt)·exp(Qt) dt over five years, by the integral of a matrix exponential.
    discounted = generator - 0.04 * np.eye(firms + 1)
    occupied = np.linalg.solve(discounted.T, (expm(5 * discounted) - np.eye(firms + 1))[0])
    basket = Basket(references=names, nth=4, maturity=5, recovery=0, premium_frequency="continuous")
    assert legs(CHAIN, market, basket) == pytest.approx([occupied[3] * rates[3], occupied[:4].sum()], abs=1e-10)


def test_a_hub_with_hundreds_of_alike_spokes_equals_its_closed_form():
    hazard, jump, spokes, time = 0.03, 0.002, 400, 7
    firms = {f"N{number}": Firm(hazard) for number in range(spokes)} | {"Hub": Firm(0.01)}
    market = Market(FLAT, firms, [ConstantLink("*", "Hub", jump), pricing.HyperbolicLink("Hub", "*", 0.3, 2)])
    factor = (hazard * np.exp(-jump * time) - jump * np.exp(-hazard * time)) / (hazard - jump)
    found = price(market, pricing.Bond(issuer="Hub", maturity=time, recovery=0))
    assert found["price"] == pytest.approx(np.exp(-0.05 * time) * factor**spokes, abs=1e-10)
    assert (found.engine, found.standard_errors["price"]) == ("exact", 0)


def test_a_basket_of_independent_firms_follows_the_binomial_law():
    market, chance = Market(FLAT, dict.fromkeys(FIVE, Firm(0.1))), 1 - np.exp(-0.1)
    basket = Basket(
        references=tuple(FIVE), nth=3, maturity=1, recovery=0, premium_frequency="annual", accrual_on_default=False
    )
    fewer = sum(comb(5, gone) * chance**gone * (1 - chance) ** (5 - gone) for gone in range(3))
    assert price(market, basket)["annuity"] == pytest.approx(np.exp(-0.04) * fewer, abs=1e-11)


@pytest.mark.parametrize(("slope", "jump", "maturity"), [(-0.05, 0.03, 10), (0.3, 0.1, 5.2), (1, 0.02, 2)])
def test_three_firms_on_a_real_curve_stay_within_1e_7(slope, jump, maturity):
    knots = (*np.arange(1, 13) / 12, 1.5, *range(2, 11))
    curve = Curve(Steps(tuple(0.045 + 0.004 * np.sin(7 * np.arange(len(knots) + 1))), knots))
    steps = Steps((0.02, 0.035, 0.03, 0.04), (0.73, 1.23, 3.23))
    market = Market(
        pricing.DeterministicRates(curve), dict.fromkeys("ABC", Firm(steps, slope)), [ConstantLink("*", "*", jump)]
    )
    swap = Cds(reference="A", maturity=maturity, recovery=0)
    assert not set(knots) <= set(layout_of(problem_of(market, swap)).span_edges)
    assert legs(ORDERS, market, swap) == pytest.approx(legs(CHAIN, market, swap), abs=1e-7)
