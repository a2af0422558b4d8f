"""1e-8 per unit notional, far from the ordinary: against Markov chains, slow quadrature and finer nodes."""

import itertools

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

import pricing
from benchmarks.accuracy import problem_of, quadrature_error, random_trades
from pricing import Bond, ConstantLink, Firm, Market, price
from pricing.engines.orders import integrand as engine
from pricing.engines.orders.cost import point_count
from pricing.engines.orders.layout import layout_of
from pricing.engines.orders.points import all_points
from pricing.rates.fractional import FractionalNoise
from pricing.rates.markov import MarkovNoise

RATE = 0.04
FLAT = pricing.DeterministicRates(pricing.Curve.flat(RATE))
STATES = list(itertools.product((0, 1), repeat=3))


def chain(scale):
    """Three firms with constant links and an interaction, and the generator of their eight states."""
    bases = scale * np.array([0.5, 1, 2])
    jumps = scale * np.array([[0, 1, 0.3], [2, 0, 0.5], [-0.2, 1.5, 0]])
    links = [ConstantLink("ABC"[i], "ABC"[j], jumps[i, j]) for i in range(3) for j in range(3) if i != j]
    links.append(pricing.InteractionLink(("B", "C"), "A", -scale))
    generator = np.zeros((8, 8))
    for (row, state), firm in itertools.product(enumerate(STATES), range(3)):
        if not state[firm]:
            intensity = bases[firm] + state @ jumps[:, firm] - scale * (state == (0, 1, 1))
            generator[row, row + 2 ** (2 - firm)] += intensity
            generator[row, row] -= intensity
    return Market(FLAT, dict(zip("ABC", map(Firm, bases), strict=True)), links), generator


@pytest.mark.parametrize("maturity", [1 / 365, 1, 30])
@pytest.mark.parametrize("scale", [0.02, 3])
def test_three_firms_match_their_markov_chain(scale, maturity):
    market, generator = chain(scale)
    a_alive, b_alive = 1 - np.array(STATES).T[:2]
    discounted = generator - RATE * np.eye(8)
    at_maturity = expm(discounted * maturity)[0]
    time_spent = np.linalg.solve(discounted.T, at_maturity - np.eye(8)[0])
    a_defaults = generator * np.outer(a_alive, 1 - a_alive)

    bond = Bond(issuer="A", maturity=maturity, recovery=0.4, recovery_of="par")
    expected = at_maturity @ a_alive + 0.4 * time_spent @ a_defaults.sum(axis=1)
    assert price(market, bond)["price"] == pytest.approx(expected, abs=1e-9)

    terms = {"maturity": maturity, "recovery": 0, "settlement_lag": 0.2, "premium_frequency": "continuous"}
    found = price(market, pricing.Cds(reference="A", seller="B", **terms))
    assert found["protection_leg"] == pytest.approx(
        time_spent @ a_defaults @ expm(discounted * 0.2) @ b_alive, abs=1e-9
    )
    assert found["annuity"] == pytest.approx(time_spent @ (a_alive * b_alive), abs=1e-9)


@pytest.mark.parametrize("maturity", [1 / 365, 5, 30])
@pytest.mark.parametrize(("source", "jump"), [(0.05, 0.5), (4, 20)])
@pytest.mark.parametrize(
    ("kind", "integral"),
    [(pricing.HyperbolicLink, mpmath.log1p), (pricing.ExponentialLink, lambda x: -mpmath.expm1(-x))],
)
def test_a_decay_of_100_matches_slow_quadrature(kind, integral, source, jump, maturity):
    def density(time):
        return source * mpmath.exp(-source * time - jump / 100 * integral(100 * (maturity - time)))

    cuts = [maturity * share for share in (0, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 1)]
    expected = mpmath.exp(-0.02 * maturity) * (mpmath.exp(-source * maturity) + mpmath.quad(density, cuts))
    market = Market(FLAT, {"A": Firm(source), "B": Firm(0.02)}, [kind("A", "B", jump, 100)])
    assert pricing.survival(market, [maturity])["survival"]["B"] == pytest.approx([float(expected)], abs=1e-9)


def test_a_jump_equal_to_the_sources_intensity_has_its_finite_limit():
    market = Market(FLAT, {"A": Firm(0.1), "B": Firm(0.02)}, [ConstantLink("A", "B", 0.1)])
    assert pricing.survival(market, [5])["survival"]["B"] == pytest.approx([np.exp(-0.6) * 1.5], abs=1e-12)


def test_random_problems_agree_with_finer_nodes_and_with_their_estimate():
    for trade in random_trades(150, seed=7, most_points=20_000):
        problem = problem_of(*trade)
        assert quadrature_error(problem) < 1e-8, trade
        points = sum(len(part.row) for part in all_points(engine.claims_on_firms(problem), layout_of(problem)))
        assert points < 8 * point_count(problem), trade


def test_a_fast_reverting_rate_is_followed_after_a_change_of_jump_size():
    size = pricing.Steps((0.035, 0.003), (1.155,))
    terms = {"r0": 0.08, "long_term_mean": 0.03, "mean_reversion": 37, "volatility": 0.005}
    rates = pricing.JumpVasicek(jump_intensity=3, jump_size=size, **terms)
    cds = pricing.Cds(reference="A", maturity=10, recovery=0, premium_ends_on=(), premium_frequency="continuous")

    def discount(time):
        return pricing.term_structure(rates, [time])["discount_factors"][0]

    expected = quad(discount, 0, 10, points=[0.3, 1.155, 1.5], epsabs=1e-11, epsrel=1e-11)[0]
    assert price(Market(rates, {"A": Firm(0.01)}), cds)["annuity"] == pytest.approx(expected, abs=1e-9)


def test_a_problem_too_large_to_cache_gets_the_same_figures(monkeypatch):
    market, _ = chain(0.1)
    market = Market(
        FLAT, {name: Firm(pricing.Steps((0.1, 0.3, 0.2), (1.1, 3.3)), 0.2) for name in "ABC"}, market.contagion
    )
    bond = Bond(issuer="A", maturity=7, recovery=0.4, recovery_of="par")
    expected = price(market, bond)["price"]
    pricing.common.cache.reset_caches()
    monkeypatch.setattr(engine, "MOST_POINTS_CACHED", 10)
    assert price(market, bond)["price"] == pytest.approx(expected, abs=1e-13)
    pricing.common.cache.reset_caches()


def covariances(noise, early, late):
    return np.ravel(noise.covariances(np.array([early, late]), np.array([0]), np.array([1])))


def integral(function, *cuts):
    return quad(function, cuts[0], cuts[-1], points=cuts[1:-1], epsabs=1e-13, epsrel=1e-12, limit=400)[0]


@pytest.mark.parametrize("a", [0, 1e-7, 0.3, 2, 40])
@pytest.mark.parametrize("hurst", [0.2, 0.7])
def test_fractional_covariances_match_their_definition(a, hurst):
    s, t, p = 1.5, 4.0, 2 * hurst

    def with_driver(time, end):
        return integral(
            lambda u: np.exp(-a * (end - u)) * (time**p + u**p - abs(time - u) ** p) / 2, 0, min(time, end), end
        )

    both = integral(lambda u: np.exp(-a * (s - u)) * with_driver(u, t), 0, s)
    early, late = with_driver(s, t) - a * both, with_driver(t, s) - a * both
    rates = (s**p + t**p - (t - s) ** p) / 2 - a * with_driver(s, t) - a * late
    assert covariances(FractionalNoise(a, hurst), s, t) == pytest.approx([both, early, late, rates], abs=1e-9)


@pytest.mark.parametrize("a", [1e-7, 0.3, 40])
@pytest.mark.parametrize(("hurst", "age"), [(0.5, 0), (0.7, 0), (0.3, 2)])
def test_wick_covariances_match_their_definition(a, hurst, age):
    s, t = 1.5, 4.0

    def span(x):
        return -np.expm1(-a * x) / a

    def fade(x):
        return np.exp(-a * x)

    expected = [
        integral(lambda u, f=f, g=g: 2 * hurst * (age + u) ** (2 * hurst - 1) * f(s - u) * g(t - u), 0, s)
        for f, g in ((span, span), (fade, span), (span, fade), (fade, fade))
    ]
    assert covariances(MarkovNoise(a, hurst, age), s, t) == pytest.approx(expected, abs=1e-10)


def test_default_correlations_match_the_markov_chain_both_ways_round():
    market, generator = chain(0.05)
    chances, defaulted = expm(generator * 4)[0], np.array(STATES).T
    covariance = np.cov(defaulted, aweights=chances, bias=True)
    expected = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    found = pricing.survival(market, [0, 4])["default_correlations"]
    assert found["A"]["B"] == found["B"]["A"] == pytest.approx([0, expected], abs=1e-9)
