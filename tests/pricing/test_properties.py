"""What must hold in any market."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pricing
from pricing import Bond, Cds, ConstantLink, Firm, Market, price
from tests import strategies as some


def same_figures(one, other, tolerance=1e-9):
    return one.figures == pytest.approx(other.figures, abs=tolerance)


@given(some.markets, some.swaps, some.vasicek_terms)
def test_a_hurst_index_of_one_half_and_no_jumps_give_vasicek(market, cds, terms):
    expected = price(replace(market, rates=pricing.Vasicek(**terms)), cds)
    for rates in (
        pricing.FractionalVasicek(hurst=0.5, **terms),
        pricing.FractionalVasicek(hurst=0.5, calculus="wick", **terms),
        pricing.JumpVasicek(jump_intensity=0, jump_size=0.02, **terms),
        pricing.JumpVasicek(jump_intensity=1, jump_size=0, **terms),
    ):
        assert same_figures(price(replace(market, rates=rates), cds), expected)


@given(some.vasicek_terms, st.floats(0.05, 3), st.floats(0.02, 0.3), st.floats(0, 0.3), some.maturities)
def test_without_links_a_bond_is_vasiceks_closed_form(terms, a, hazard, slope, maturity):
    terms |= {"mean_reversion": a}
    span, mean, weight = (1 - math.exp(-a * maturity)) / a, terms["long_term_mean"], 1 + slope
    variance = terms["volatility"] ** 2 * ((maturity - span) / a**2 - span**2 / (2 * a))
    integral = mean * maturity + (terms["r0"] - mean) * span
    expected = math.exp(-hazard * maturity - weight * integral + weight**2 * variance / 2)
    market = Market(pricing.Vasicek(**terms), {"A": Firm(hazard, slope), "B": Firm(0.1)})
    assert price(market, Bond(issuer="A", maturity=maturity, recovery=0))["price"] == pytest.approx(expected, abs=1e-11)


@given(st.floats(-0.01, 0.1), st.floats(0.02, 5), st.floats(0, 5), st.floats(0, 1), st.floats(0.003, 30))
def test_without_links_a_swap_is_the_independent_closed_form(rate, reference, seller, lag, maturity):
    market = Market(pricing.DeterministicRates(pricing.Curve.flat(rate)), {"A": Firm(reference), "B": Firm(seller)})
    terms = {"maturity": maturity, "recovery": 0.4, "settlement_lag": lag, "premium_frequency": "continuous"}
    found, total = price(market, Cds(reference="A", seller="B", **terms)), rate + reference + seller
    assert found["annuity"] == pytest.approx(-math.expm1(-total * maturity) / total, abs=1e-10)
    assert found["swap_rate"] == pytest.approx(0.6 * reference * math.exp(-(rate + seller) * lag), abs=1e-10)


@given(some.curves, st.data(), st.lists(some.maturities, min_size=1, max_size=4))
def test_a_fitted_model_reprices_its_curve(curve, data, times):
    starts, ends = (0, *curve.forwards.knots), (*curve.forwards.knots, math.inf)
    pieces = list(zip(curve.forwards.values, starts, ends, strict=True))
    expected = [math.exp(-sum(rate * max(min(t, end) - start, 0) for rate, start, end in pieces)) for t in times]
    found = pricing.term_structure(data.draw(some.random_rates(curve)), times)
    assert found["discount_factors"] == pytest.approx(expected, abs=1e-12)


@given(some.markets, some.maturities, st.sampled_from(["treasury", "par"]))
def test_a_firms_own_bond_ignores_links_out_of_it(market, maturity, recovery_of):
    bond = Bond(issuer="A", maturity=maturity, recovery=0.4, coupon=0.05, recovery_of=recovery_of)
    more = [*market.contagion, ConstantLink("A", "B", 1.5), pricing.HyperbolicLink("A", "C", 0.7, 3)]
    assert price(replace(market, contagion=more), bond)["price"] == pytest.approx(
        price(market, bond)["price"], abs=1e-9
    )


@given(some.markets, st.sets(st.integers(0, 100), min_size=2, max_size=5))
def test_survival_never_rises(market, tenths):
    found = pricing.survival(market, [tenth / 10 for tenth in sorted(tenths)])
    for curve in found["survival"].values():
        assert (np.diff([1, *curve, 0]) <= 1e-12).all()


@given(some.markets, some.swaps, st.permutations(["Zeta", "Ærø", "A"]), st.randoms(use_true_random=False))
def test_renaming_and_reordering_change_nothing(market, cds, names, random):
    new = dict(zip("ABC", names, strict=True)) | {None: None}

    def renamed(link):
        if isinstance(link, pricing.InteractionLink):
            return replace(link, sources=tuple(new[name] for name in link.sources[::-1]), target=new[link.target])
        return replace(link, source=new[link.source], target=new[link.target])

    firms, links = [(new[name], firm) for name, firm in market.firms.items()], list(map(renamed, market.contagion))
    random.shuffle(firms)
    random.shuffle(links)
    other = replace(cds, reference=new["A"], seller=new[cds.seller], buyer=new[cds.buyer])
    assert same_figures(price(Market(market.rates, dict(firms), links), other), price(market, cds), 1e-12)


@given(some.markets, some.swaps, st.floats(0, 0.3))
def test_a_star_stands_for_every_other_firm(market, cds, jump):
    market = replace(market, firms={**market.firms, "D": pricing.DefaultedFirm(-0.5)})
    spelt = [pricing.ExponentialLink(one, other, jump, 2) for one in "ABCD" for other in "ABCD" if one != other]
    starred = replace(market, contagion=[pricing.ExponentialLink("*", "*", jump, 2)])
    assert same_figures(price(starred, cds), price(replace(market, contagion=spelt), cds), 1e-12)


@given(some.markets, some.swaps)
def test_links_said_to_have_no_effect_have_none(market, cds):
    found = price(market, cds)
    warned = "contagion_has_no_effect" in dict(found.warnings)
    assert not warned or same_figures(found, price(replace(market, contagion=()), cds))
