"""Random markets that two engines can both take, and a way to ask one engine in particular."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

import pricing
from benchmarks.accuracy import problem_of
from pricing import Cds, Firm, Market, Quote, QuotedFirm, price
from pricing.answers.jackknife import squeezed
from pricing.engines.batches import value_one
from tests import strategies as some

FLAT = pricing.DeterministicRates(pricing.Curve.flat(0.04))
jumps, decays = st.floats(0, 0.4), st.floats(0.1, 30)
contagion_sensitivities = st.just(1.0) | st.floats(0, 2)


def legs(engine, market, contract):
    problem = problem_of(market, contract)
    assert engine.refusal(problem) is None
    with np.errstate(all="ignore"):
        return squeezed(value_one(engine, problem).values)


@st.composite
def steady(draw, names, links):
    """No default depends on a random rate. One more firm may have defaulted, and infects all the others."""
    rates = draw(some.rates)
    slopes = st.floats(0, 0.5) if isinstance(rates, pricing.DeterministicRates) else st.just(0.0)
    firms = {name: draw(st.builds(Firm, some.steps(0.02, 0.3), slopes, contagion_sensitivities)) for name in names}
    past = [pricing.ConstantLink("Gone", "*", 0.02)] if draw(st.booleans()) else []
    return Market(rates, firms | {"Gone": pricing.DefaultedFirm(-0.5)}, [*draw(links), *past])


@st.composite
def lasting_link(draw, names):
    source, target, third = draw(st.permutations(names))[:3]
    pairs = [(source, target), (source, target), ("*", target), (source, "*"), ("*", "*")]
    kinds = [pricing.ConstantLink(*pair, draw(jumps)) for pair in pairs]
    return draw(st.sampled_from([*kinds, pricing.InteractionLink((source, third), target, draw(jumps))]))


def chains(names):
    return steady(names, st.lists(lasting_link(names), min_size=1, max_size=2 * len(names)))


@st.composite
def hub_links(draw, names, fading):
    hub = draw(st.sampled_from(names))
    others = [name for name in names if name != hub]
    pairs = [pair for other in (*others, "*") for pair in ((hub, other), (other, hub))]
    links = []
    for pair in draw(st.lists(st.sampled_from(pairs), min_size=2, max_size=2 * len(names))):
        kinds = [pricing.ConstantLink(*pair, draw(jumps))]
        if fading:
            kinds += [
                kind(*pair, draw(jumps), draw(decays)) for kind in (pricing.HyperbolicLink, pricing.ExponentialLink)
            ]
        links.append(draw(st.sampled_from(kinds)))
    # Links of no size make every firm bear, and this one the hub.
    return [*links, pricing.ConstantLink("*", hub, 0), pricing.ConstantLink(hub, "*", 0)]


def hubs(names, fading=False):
    return steady(names, hub_links(names, fading))


loans = st.builds(
    pricing.Loan,
    borrower=st.just("A"),
    principal=st.just(1.0),
    rate=st.floats(0, 0.1),
    maturity=st.integers(1, 10),
    recovery=some.steps(0.2, 0.8),
    payment_frequency=st.sampled_from(["monthly", "continuous"]),
    prepayment_intensity=st.sampled_from([0, 0.1]),
)
bonds = st.builds(
    pricing.Bond, issuer=st.just("A"), maturity=some.maturities, recovery=st.just(0.4), recovery_of=st.just("par")
)
loan_swaps = st.builds(
    pricing.LoanCds, loan=loans, maturity=st.just(1.0), seller=st.just("B"), settlement_lag=st.sampled_from([0, 0.1])
)
contracts = some.swaps | some.swaps | bonds | loans | loan_swaps


def quoted_from(market, names, maturities):
    """The market with these firms given by the par spreads that it implies for them."""

    def quoted(name):
        spreads = [price(market, Cds(reference=name, maturity=term, recovery=0.4))["swap_rate"] for term in maturities]
        firm = market.firms[name]
        quotes = tuple(map(Quote, maturities, spreads))
        return QuotedFirm(quotes, 0.4, firm.rate_sensitivity, firm.contagion_sensitivity, firm.count)

    return replace(market, firms={**market.firms, **{name: quoted(name) for name in names}})
