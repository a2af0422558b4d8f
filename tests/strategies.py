"""Ordinary random markets, in which every intensity stays positive."""

from hypothesis import strategies as st

import pricing
from pricing import Firm, Market, Steps

NAMES = "ABC"
maturities = st.floats(0.05, 12)
reversions = st.just(0.0) | st.floats(0.05, 3)
vasicek_terms = st.fixed_dictionaries(
    {
        "r0": st.floats(0.02, 0.08),
        "long_term_mean": st.floats(0.02, 0.08),
        "mean_reversion": reversions,
        "volatility": st.floats(0.001, 0.012),
    }
)


@st.composite
def steps(draw, low, high):
    knots = sorted(draw(st.sets(st.integers(1, 80), max_size=2)))
    values = tuple(draw(st.floats(low, high)) for _ in range(len(knots) + 1))
    return Steps(values, tuple(knot / 10 for knot in knots))


curves = steps(0.01, 0.08).map(pricing.Curve)


@st.composite
def random_rates(draw, curve=None):
    terms = draw(vasicek_terms)
    if curve:
        terms |= {"r0": None, "long_term_mean": None, "curve": curve}
    return draw(
        st.one_of(
            st.just(pricing.Vasicek(**terms)),
            st.builds(
                lambda hurst, calculus: pricing.FractionalVasicek(hurst=hurst, calculus=calculus, **terms),
                st.floats(0.1, 0.85),
                st.sampled_from(["exact", "wick"]),
            ),
            st.builds(
                lambda intensity, size: pricing.JumpVasicek(jump_intensity=intensity, jump_size=size, **terms),
                st.floats(0, 1),
                steps(0, 0.01),
            ),
        )
    )


rates = curves.map(pricing.DeterministicRates) | random_rates()
firms = st.builds(Firm, steps(0.02, 0.3), st.just(0.0) | st.floats(0, 0.1))


@st.composite
def links(draw):
    source, target, third = draw(st.permutations(NAMES))
    jump, decay = draw(st.floats(0, 0.5)), draw(st.floats(0, 5))
    kinds = [
        pricing.ConstantLink(source, target, jump),
        pricing.HyperbolicLink(source, target, jump, decay),
        pricing.ExponentialLink(source, target, jump, decay),
        pricing.InteractionLink((source, third), target, jump),
    ]
    return draw(st.sampled_from(kinds))


markets = st.builds(Market, rates, st.fixed_dictionaries(dict.fromkeys(NAMES, firms)), st.lists(links(), max_size=4))
swaps = st.builds(
    pricing.Cds,
    reference=st.just("A"),
    seller=st.sampled_from([None, "B"]),
    buyer=st.sampled_from([None, "C"]),
    maturity=maturities,
    recovery=st.floats(0, 0.8),
    coupon=st.floats(0, 0.05),
    settlement_lag=st.sampled_from([0, 0.25]),
    premium_frequency=st.sampled_from(["quarterly", "annual", "continuous"]),
    protection_paid=st.sampled_from(["at_default", "at_maturity"]),
)
