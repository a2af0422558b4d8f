"""The readers of claims at later times, held to the price, and the percentile held to an enumeration of states."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pricing
from pricing import Cds, Counterparty, Firm, Index, Market, Method, Trade, cva
from pricing.answers.jackknife import standard_error
from pricing.claims.claims import AT_ONCE, Claims, Delay, Payments, Stream, Terms
from pricing.claims.profile import Profile
from pricing.credit.roles import NthDefault
from pricing.engines.batches import value_one
from pricing.engines.chain.engine import CHAIN
from pricing.engines.chain.later import LATER_CHAIN
from pricing.engines.later_values.engine import LaterSimulation
from pricing.engines.method import AUTO
from pricing.engines.problem import Holding, Problem
from pricing.exposure.exposure import exposure, values_today
from pricing.exposure.netting_set import NettingSet
from pricing.valuation.valuer import Valuer
from tests import networks
from tests.networks import FLAT

PARTIES = ("A", "B", NthDefault(("A", "C"), 2), "Bank")
LEGS = 3
markets = networks.chains(("A", "B", "C", "Bank")).filter(lambda one: isinstance(one.rates, pricing.DeterministicRates))
roles = st.lists(st.integers(0, 2), max_size=3, unique=True)
times = st.lists(st.floats(0.1, 4), min_size=1, max_size=4).map(np.array)


@st.composite
def payments(draw, waits):
    paid = draw(times)
    legs = np.array([draw(st.integers(0, LEGS - 1)) for _ in paid])
    alive = {role: paid * (draw(st.sampled_from([1, 0.5])) if waits else 1) for role in draw(roles)}
    return Payments(legs, np.linspace(0.1, 0.3, len(paid)), paid, alive)


@st.composite
def streams(draw, waits):
    trigger = draw(st.sampled_from([None, 0, 1, 2]))
    # The basket holds A, so neither can be a condition on the other's default.
    free = [role for role in draw(roles) if trigger is None or (role != trigger and {role, trigger} != {0, 2})]
    delay = draw(st.sampled_from([AT_ONCE, Delay(0.3)])) if waits and trigger is not None else AT_ONCE
    alive = tuple((role, delay if place == 0 else AT_ONCE) for place, role in enumerate(sorted(free)))
    end = draw(st.floats(0.5, 4))
    amounts = Profile(np.array([0, end / 3, end]), np.array([0.5, 0.2]), np.array([0, draw(st.floats(0, 0.2))]))
    return Stream(draw(st.integers(0, LEGS - 1)), amounts, Terms(trigger, alive, delay))


def claims(waits):
    parts = st.lists(payments(waits), max_size=3), st.lists(streams(waits), min_size=1, max_size=3)
    return st.builds(Claims, st.just(LEGS), *parts)


weights = st.lists(st.floats(-1, 1), min_size=LEGS, max_size=LEGS).map(np.array)


def priced(market, drawn, leg_weights):
    """The netting set of these claims alone, and its value today."""
    network, (*their_roles, bank) = Valuer(AUTO).network(market, PARTIES)
    problem = Problem(market.rates, network, (Holding(tuple(their_roles), drawn),))
    return NettingSet(problem, (leg_weights,), bank.firms, times=(0.0,)), leg_weights @ value_one(
        CHAIN, problem
    ).values[:, 0]


@settings(max_examples=40)
@given(markets, claims(waits=False), weights)
def test_on_the_chain_exposure_today_is_the_price(market, drawn, leg_weights):
    netting_set, value = priced(market, drawn, leg_weights)
    assert LATER_CHAIN.refusal(netting_set.later) is None
    profile = exposure(LATER_CHAIN, netting_set).profile
    assert profile.expected[0, 0] - profile.negative[0, 0] == pytest.approx(value, abs=1e-8)


@pytest.mark.long
@settings(max_examples=15)
@given(markets, claims(waits=True), weights)
def test_on_paths_exposure_today_is_the_price(market, drawn, leg_weights):
    netting_set, value = priced(market, drawn, leg_weights)
    if not drawn.is_markov:
        assert LATER_CHAIN.refusal(netting_set.later)
    engine = LaterSimulation(Method(paths=20_000))
    with np.errstate(all="ignore"):
        profile = exposure(engine, netting_set).profile
        (today,) = values_today(engine, netting_set)
    for replicates in (profile.expected[0] - profile.negative[0], today):
        assert replicates[0] == pytest.approx(value, abs=4.5 * standard_error(replicates) + 1e-9)


HAZARDS = {"A": 0.03, "B": 0.08, "C": 0.15, "D": 0.05, "E": 0.2}
COUPONS = {"A": 0.05, "B": 0.01, "C": 0.16, "D": 0.005, "E": 0.05}


def enumerated_percentile(time, maturity=5, rate=0.04):
    """Unlinked names with a continuous premium have values in closed form."""
    states = []
    for alive in product([True, False], repeat=len(HAZARDS)):
        value = 0.0
        chance = 1.0
        for is_alive, (name, hazard) in zip(alive, HAZARDS.items(), strict=True):
            annuity = -math.expm1(-(rate + hazard) * (maturity - time)) / (rate + hazard)
            value += is_alive * (0.6 * hazard - COUPONS[name]) * annuity
            chance *= math.exp(-hazard * time) if is_alive else -math.expm1(-hazard * time)
        states.append((max(value, 0) * math.exp(-rate * time), chance))
    values, chances = np.transpose(sorted(states))
    return values[chances.cumsum().searchsorted(0.95)]


@pytest.mark.parametrize("engine", ["exact", "simulation"])
def test_potential_is_the_percentile_of_an_enumeration(engine):
    market = Market(FLAT, {name: Firm(hazard) for name, hazard in HAZARDS.items()} | {"Bank": Firm(0.02)})
    terms = {"maturity": 5, "recovery": 0.4, "premium_frequency": "continuous"}
    trades = [Trade(name, Cds(reference=name, coupon=coupon, **terms)) for name, coupon in COUPONS.items()]
    when = [0.1, 0.5, 1, 2, 3.5]
    answer = cva(market, trades, Counterparty("Bank", 0.4), times=when, method=Method(engine))
    expected = list(map(enumerated_percentile, when))
    assert len(set(np.round(expected, 3))) == len(when)
    errors = answer.standard_errors["exposure"]["potential"]
    for figure, value, error in zip(answer["exposure"]["potential"], expected, errors, strict=True):
        assert figure == pytest.approx(value, abs=1e-9 + 3 * error)
        assert error < 0.1 * value


def test_potential_on_a_pool_is_that_of_its_binomial_law():
    market = Market(FLAT, {"Pool": Firm(0.04, count=30), "Bank": Firm(0.02)})
    index = Index(references=["Pool"], maturity=5, recovery=0.4, coupon=0.01, premium_frequency="continuous")
    chance = -math.expm1(-0.04 * 2)
    below = np.cumsum([math.comb(30, gone) * chance**gone * (1 - chance) ** (30 - gone) for gone in range(30, -1, -1)])
    expected = below.searchsorted(0.95) / 30 * (0.024 - 0.01) * -math.expm1(-0.08 * 3) / 0.08 * math.exp(-0.08)
    for engine, tolerance in (("exact", 1e-8), ("simulation", 1e-4)):
        answer = cva(market, [Trade(1, index)], Counterparty("Bank", 0.4), times=[2], method=Method(engine, 20_000))
        assert answer["exposure"]["potential"] == pytest.approx([expected], rel=tolerance)
