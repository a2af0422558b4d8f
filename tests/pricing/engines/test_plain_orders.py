"""The engine by orders of default (Yu 2007) in its plainest form: the reference for it, and its explanation.

Firm i defaults at the rate λ_i(t) = h_i + β_i·r(t) + the jumps from the firms that have defaulted. Given the path of r,
the density of defaults at t_1 < … < t_k, and of no other until T, is

    Π_j λ_j(t_j) · exp(−Σ_i ∫ λ_i, up to i's default or T).

A price is that, discounted, averaged over r, integrated over the times, and summed over the orders that pay. The
engine does the same. All that it adds is other rates, links and claims, a careful choice of nodes, and caches.
"""

import math
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricing import Bond, Cds, ConstantLink, Firm, Market, Vasicek, price

NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)


class ShortRate(NamedTuple):
    """dr = a·(mean − r)·dt + σ·dW (Vasicek 1977). It and its integral R are jointly normal."""

    r0: float
    a: float
    mean: float
    sigma: float

    def decayed(self, t):
        return -math.expm1(-self.a * t) / self.a

    def mean_r(self, t):
        return self.mean + (self.r0 - self.mean) * math.exp(-self.a * t)

    def mean_integral(self, t):
        return self.mean * t + (self.r0 - self.mean) * self.decayed(t)

    def cov_r_r(self, s, t):
        return self.sigma**2 * math.exp(-self.a * abs(t - s)) * self.decayed(2 * min(s, t)) / 2

    def cov_r_integral(self, s, t):
        """Of r(s) and R(t). Past the earlier time, each only carries on what r was then."""
        both = min(s, t)
        until_then = (self.sigma * self.decayed(both)) ** 2 / 2
        return until_then * math.exp(-self.a * (s - both)) + self.cov_r_r(both, both) * self.decayed(t - both)

    def cov_integrals(self, s, t):
        early, late = sorted((s, t))
        variance = (self.sigma / self.a) ** 2 * (early - 2 * self.decayed(early) + self.decayed(2 * early) / 2)
        return variance + self.cov_r_integral(early, early) * self.decayed(late - early)


class Model(NamedTuple):
    rate: ShortRate
    base: dict  # h, by firm
    loading: dict  # β, by firm
    jumps: dict  # by source and target


def normal_moment(means, covariances):
    """E[Π x] for jointly normal x (Isserlis 1918): the first stands alone, or is paired with one of the others."""
    if not means:
        return 1.0
    first, *others = means

    def without(*gone):
        return normal_moment({one: mean for one, mean in means.items() if one not in gone}, covariances)

    return means[first] * without(first) + sum(covariances[first, other] * without(first, other) for other in others)


def discounted_density(model, defaults, until):
    """`defaults` has the time of each firm that defaults by `until`, which is also when the payment is made."""
    rate, base, loading, jumps = model
    ends = {firm: defaults.get(firm, until) for firm in base}
    # The exponent is a known part, and X = R(until) + Σ β_i·R(end_i).
    known = sum(base[firm] * end for firm, end in ends.items())
    known += sum(jump * max(ends[to] - defaults[by], 0) for (by, to), jump in jumps.items() if by in defaults)
    terms = [(1.0, until), *[(loading[firm], end) for firm, end in ends.items()]]
    mean = sum(weight * rate.mean_integral(t) for weight, t in terms)
    variance = sum(one * other * rate.cov_integrals(s, t) for one, s in terms for other, t in terms)
    # Weighting by exp(−X) leaves r normal, and lowers its mean by its covariance with X.
    intensities = {}
    for firm, time in defaults.items():
        r = rate.mean_r(time) - sum(weight * rate.cov_r_integral(time, t) for weight, t in terms)
        contagion = sum(jumps.get((earlier, firm), 0) for earlier, then in defaults.items() if then < time)
        intensities[firm] = base[firm] + loading[firm] * r + contagion
    covariances = {
        (one, other): loading[one] * loading[other] * rate.cov_r_r(defaults[one], defaults[other])
        for one, other in permutations(defaults, 2)
    }
    return math.exp(-known - mean + variance / 2) * normal_moment(intensities, covariances)


def over_times(order, end, integrand):
    """∫ integrand({firm: time}) over all times of default in that order before `end`, by Gauss's rule."""
    if not order:
        return integrand({})
    *earlier, last = order
    return sum(
        weight * end / 2 * over_times(earlier, time, lambda times, time=time: integrand(times | {last: time}))
        for weight, time in zip(WEIGHTS, end * (NODES + 1) / 2, strict=True)
    )


def orders_of(firms):
    """Of any of them: none, each alone, each pair either way round."""
    return [order for count in range(len(firms) + 1) for order in permutations(firms, count)]


def zero_coupon_bond(model, issuer, maturity):
    """It pays 1 in any order of defaults that leaves the issuer out."""
    orders = orders_of(model.base.keys() - {issuer})
    return sum(over_times(one, maturity, lambda times: discounted_density(model, times, maturity)) for one in orders)


def protection(model, reference, seller, maturity):
    """It pays 1 at the reference's default, in any order that ends with it and leaves the seller out."""
    orders = [(*order, reference) for order in orders_of(model.base.keys() - {reference, seller})]
    return sum(
        over_times(one, maturity, lambda times: discounted_density(model, times, times[reference])) for one in orders
    )


@settings(max_examples=6)
@given(seed=st.integers(0, 10**6), seller=st.sampled_from([None, "B"]))
def test_the_engine_gives_what_its_plain_form_does(seed, seller):
    draw = np.random.default_rng(seed).uniform
    rate, maturity = ShortRate(draw(0.02, 0.06), draw(0.1, 0.6), draw(0.03, 0.07), draw(0.005, 0.02)), draw(1, 6)
    base, loading = ({firm: draw(0.01, most) for firm in "ABC"} for most in (0.08, 0.5))
    model = Model(rate, base, loading, {pair: draw(0, 0.2) for pair in permutations("ABC", 2)})
    market = Market(
        Vasicek(r0=rate.r0, mean_reversion=rate.a, long_term_mean=rate.mean, volatility=rate.sigma),
        {firm: Firm(base[firm], loading[firm]) for firm in base},
        [ConstantLink(*pair, jump) for pair, jump in model.jumps.items()],
    )
    bond = price(market, Bond(issuer="A", maturity=maturity, recovery=0))
    swap = price(market, Cds(reference="A", seller=seller, maturity=maturity, recovery=0))
    assert bond["price"] == pytest.approx(zero_coupon_bond(model, "A", maturity), rel=1e-9)
    assert swap["protection_leg"] == pytest.approx(protection(model, "A", seller, maturity), rel=1e-9)
