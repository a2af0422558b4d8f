"""The approximation's gradient against central differences, and risk from parts against whole bumps."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricing import (
    BandedLink,
    Basket,
    Cds,
    ConstantLink,
    DefaultedFirm,
    Firm,
    Index,
    Market,
    Method,
    Quote,
    QuotedFirm,
    Steps,
    price,
)
from pricing.engines.approximation.engine import APPROXIMATION
from pricing.valuation.valuer import Valuer
from tests.networks import FLAT
from tests.support import leaves

LINKS = {
    "plain": BandedLink("*", "*", [(2, 0.002), (6, 0.01), (99, 0.004)]),
    "proportional": BandedLink("*", "*", [(2, 0.5), (6, 2), (99, 4)], proportional=True),
    "avalanche": BandedLink("*", "*", [(2, 1), (5, 5), (8, 0.5), (99, 400)], proportional=True),
}


def uneven_market(draw, link):
    """Names and a pool, with knots, sensitivities and recoveries of their own, after one default."""
    firms = {"Gone": DefaultedFirm(-0.5, recovery=0.3)}
    for number in range(18):
        steps = Steps(tuple(np.exp(draw.uniform(-7, -4, 3))), (draw.choice([0.7, 1.0]), 3.0))
        terms = {"contagion_sensitivity": draw.uniform(0.5, 1.5), "recovery": draw.choice([0.4, 0.4, 0.3])}
        firms[f"N{number}"] = Firm(steps, count=1 if number else 12, **terms)
    return Market(FLAT, firms, [link])


@pytest.mark.parametrize("link", LINKS)
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_the_gradient_of_every_kind_of_event(link, seed):
    draw = np.random.default_rng(seed)
    market = uneven_market(draw, LINKS[link])
    tranche = Index(references=list(market.firms), maturity=4.3, attachment=0.07, detachment=0.3, coupon=0.01)
    for contract in (
        tranche,
        replace(tranche, recovery=0.4),
        replace(tranche, attachment=0.3, detachment=1),
        replace(tranche, attachment=0, detachment=1),
        Basket(references=market.living, nth=3, maturity=4),
        Cds(reference="N3", maturity=2),
    ):
        placed = contract.in_market(market)
        problem = Valuer(Method()).open(market, placed.parties(), placed.claims()).problem
        assert APPROXIMATION.refusal(problem) is None
        parameters, count = np.array(problem.network.parameters()), problem.network.first_steps[-1]
        weights, move = draw.normal(size=problem.legs), np.zeros_like(parameters)
        move[:count] = 1e-6 * parameters[:count] * draw.normal(size=count)
        up, down = APPROXIMATION.prepare(problem).legs(np.array([parameters + move, parameters - move])).legs[:, :, 0]
        terms = APPROXIMATION.gradient(problem)(weights) * move[:count]
        assert terms.sum() == pytest.approx((up - down) @ weights / 2, abs=1e-6 * np.abs(terms).sum() + 1e-15)


def quoted_market(draw, link):
    """Par and quoted spreads in any order, a firm that no link reaches, and one without quotes."""
    firms = {"Unquoted": Firm(0.002, recovery=0.4)}
    for number in range(17):
        spread = float(np.exp(draw.uniform(-5.3, -4)))
        quotes = [Quote(2, par_spread=0.6 * spread), Quote(5, quoted_spread=spread, coupon=0.01)]
        quotes += [Quote(3.5, par_spread=0.8 * spread)] * (number % 2)
        firms[f"N{number}"] = QuotedFirm(quotes, draw.choice([0.4, 0.4, 0.3]))
    return Market(FLAT, firms, [replace(link, target="Linked")], groups={"Linked": list(firms)[:-1]})


def moved(market, name, size, position):
    firm = market.firms[name]
    if isinstance(firm, Firm):
        return replace(market, firms={**market.firms, name: replace(firm, base_intensity=firm.steps.shifted(size))})
    quotes = list(firm.quotes)
    quotes[position] = replace(
        quotes[position], **{quotes[position].field: getattr(quotes[position], quotes[position].field) + size}
    )
    return replace(market, firms={**market.firms, name: firm.with_quotes(tuple(quotes))})


@pytest.mark.parametrize("link", LINKS)
@settings(max_examples=1)
@given(seed=st.integers(0, 10**6))
def test_the_gradient_through_the_fit(link, seed):
    links = LINKS | {"plain": BandedLink("*", "*", [(2, 0.001), (99, 0.003)])}
    links["avalanche"] = replace(LINKS["avalanche"], bands=[(2, 1), (5, 5), (8, 0.5), (99, 100)])
    market = quoted_market(np.random.default_rng(seed), links[link])
    tranche = Index(references=list(market.firms), maturity=5, attachment=0.05, detachment=0.2, coupon=0.01)
    with patch("pricing.valuation.bumps.firm_moves", side_effect=AssertionError("it fell back on bumps")):
        risk = price(market, tranche, method=Method("fast"), include=["risk"])["risk"]
    for name, position in (("Unquoted", 0), ("N1", 0), ("N1", 2), ("N16", 0), ("N4", 1)):
        up, down = (
            price(moved(market, name, size, position), tranche, method=Method("fast")) for size in (1e-6, -1e-6)
        )
        found = risk["cs01"][name]["buckets"][position] if name in risk["cs01"] else risk["intensity01"][name]
        # A quoted spread moves its upfront by a whole basis point, whose convexity is a few parts in 10,000.
        assert found == pytest.approx(50 * (up["value"] - down["value"]), rel=1e-3 if position == 1 else 1e-4, abs=2e-9)


def test_risk_from_the_parts_of_a_whole_index_equals_that_from_copies_of_it(monkeypatch):
    market = quoted_market(np.random.default_rng(1), LINKS["plain"])
    firms = {**market.firms, **{f"M{number}": Firm(0.01 + number / 1e3, recovery=0.3) for number in range(4)}}
    firms["Pool"] = Firm(0.02, recovery=0.25, count=3)
    links = [ConstantLink("N1", "N2", 0.05), ConstantLink("M0", "N1", 0.02), ConstantLink("Pool", "M1", 0.03)]
    market = Market(FLAT, firms, links)
    index = Index(
        references=list(firms)[1:], weights={"N3": 4}, maturity=4, coupon=0.01, notional=1e6, seller="Unquoted"
    )
    with patch("pricing.valuation.bumps.firm_moves", side_effect=AssertionError("it made copies")):
        from_parts = price(market, index, include=["risk"])["risk"]
    monkeypatch.setattr("pricing.valuation.firm_risk.FEWEST_TO_SPLIT", 1000)
    assert leaves(from_parts) == pytest.approx(leaves(price(market, index, include=["risk"])["risk"]), abs=1e-5)
