"""The approximation's gradient, against central differences."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricing import BandedLink, Basket, Cds, DefaultedFirm, Firm, Index, Market, Method, Steps
from pricing.engines.approximation.engine import APPROXIMATION
from pricing.valuation.valuer import Valuer
from tests.networks import FLAT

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
