"""Proportional links and groups, against the plain links that they stand for."""

import pickle
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricing import (
    BandedLink,
    Basket,
    Cds,
    ConstantLink,
    Counterparty,
    DefaultedFirm,
    ExponentialLink,
    Firm,
    Index,
    InteractionLink,
    Market,
    Method,
    PricingError,
    Quote,
    QuotedFirm,
    Scenario,
    Spreads,
    Steps,
    Trade,
    Vasicek,
    cva,
    index_basis,
    price,
    price_book,
)
from tests.networks import FLAT
from tests.support import leaves

HAZARDS = {"A": 0.02, "B": 0.05, "C": 0.01, "Dealer": 0.03}
FIRMS = {name: Firm(hazard) for name, hazard in HAZARDS.items()} | {"Gone": DefaultedFirm(-1.0)}
GROUPS = {"Names": ["A", "C", "Gone"], "Pair": ["B", "Dealer"]}
RISKY = Cds(reference="A", seller="Dealer", maturity=5, recovery=0.4, coupon=0.01, settlement_lag=0.25)
SECOND = Basket(references=["A", "B", "C"], nth=2, maturity=5, recovery=0.4)
ENDS = st.sampled_from([*GROUPS, "A", "B"])


def by_pairs(source, target, jump, proportional):
    """On flat hazards, a multiple is one more plain jump."""
    return [
        ConstantLink(one, other, jump * (HAZARDS[other] if proportional else 1))
        for one in GROUPS.get(source, [source])
        for other in GROUPS.get(target, [target])
        if one != other and other in HAZARDS
    ]


@settings(max_examples=25)
@given(st.lists(st.tuples(ENDS, ENDS, st.floats(0.01, 0.5), st.booleans()), min_size=1, max_size=3))
def test_links_equal_their_plain_pairs(terms):
    terms = [one for one in terms if one[0] != one[1] or one[0] in GROUPS]
    market = Market(FLAT, FIRMS, [ConstantLink(*one[:3], proportional=one[3]) for one in terms], groups=GROUPS)
    plain = Market(FLAT, FIRMS, [link for one in terms for link in by_pairs(*one)])
    for contract in (RISKY, SECOND):
        ours, theirs = (price(one, contract, include=["risk"]) for one in (market, plain))
        assert ours["swap_rate"] == pytest.approx(theirs["swap_rate"], abs=1e-9)
        for name, change in theirs["risk"]["jump_to_default"].items():
            assert ours["risk"]["jump_to_default"][name] == pytest.approx(change, abs=1e-8)


STEPPED = FIRMS | {"A": Firm(Steps((0.01, 0.06, 0.02), (1, 3))), "C": Firm(Steps((0.05, 0.01), (2,)), count=3)}
MIXED = [
    BandedLink("Names", "Names", [(2, 1.0), (9, 4.0)], proportional=True),
    ConstantLink("Dealer", "Names", 3, proportional=True),
    InteractionLink(["Pair"], "A", 0.2),
    BandedLink("Names", "Dealer", [(2, 0.0), (9, 0.3)]),
]


@pytest.mark.parametrize("contract", [RISKY, SECOND], ids=["cds", "basket"])
def test_simulation_confirms_the_chain(contract):
    market = Market(FLAT, STEPPED, MIXED, groups=GROUPS)
    exact, simulated = (price(market, contract, method=Method(one, 40_000)) for one in ("exact", "simulation"))
    assert abs(exact["swap_rate"] - simulated["swap_rate"]) < 4 * simulated.standard_errors["swap_rate"]


def test_simulated_cva_confirms_the_chain():
    market = Market(FLAT, STEPPED, MIXED, spreads=Spreads(0), groups=GROUPS)
    trades = [
        Trade(1, Cds(reference="A", maturity=5, recovery=0.4, coupon=0.02)),
        Trade(2, replace(SECOND, coupon=0.01)),
    ]
    exact, simulated = (
        cva(market, trades, Counterparty("Dealer", 0.4), method=Method(one, 40_000)) for one in ("exact", "simulation")
    )
    assert abs(exact["cva"] - simulated["cva"]) < 4 * simulated.standard_errors["cva"]


def test_a_fading_multiple_on_random_rates():
    rates = Vasicek(r0=0.04, mean_reversion=0.2, long_term_mean=0.05, volatility=0.01)
    firms = {"A": Firm(0.02, 0.3), "Dealer": Firm(0.1, 0.2)}
    exact = price(Market(rates, firms, [ExponentialLink("Dealer", "A", 0.2, 1)]), replace(RISKY, seller=None))
    market = Market(rates, firms, [ExponentialLink("Dealer", "A", 10, 1, proportional=True)])
    found = price(market, replace(RISKY, seller=None))
    assert abs(exact["swap_rate"] - found["swap_rate"]) < 4 * found.standard_errors["swap_rate"]


def test_a_simulated_fit_gives_back_the_quotes_and_their_risk():
    """A quoted firm's own CDS has the price and the cs01 that it would have with no links."""
    firms = {name: QuotedFirm([Quote(2, 0.015), Quote(5, 0.02)], 0.4) for name in "AB"}
    links = [ExponentialLink("*", "*", 15, 0.5, proportional=True)]
    own = Cds(reference="A", maturity=5, coupon=0.01)
    alone, linked = (price(Market(FLAT, firms, some), own, include=["risk"]) for some in ([], links))
    found, errors = leaves(linked.figures), leaves(linked.standard_errors)
    for name in ("swap_rate", "risk.cs01.A.total"):
        expected = leaves(alone.figures)[name]
        assert abs(found[name] - expected) < 4 * errors[name] + 0.005 * expected


def test_a_group_stands_for_its_firms_in_references_weights_and_scenarios():
    market = pickle.loads(pickle.dumps(Market(FLAT, FIRMS, groups=GROUPS)))
    terms = {"maturity": 5, "recovery": 0.4, "coupon": 0.01}
    by_group = Index(references=["Names", "B"], weights={"Names": 2, "C": 3}, **terms)
    by_firm = Index(references=["A", "C", "Gone", "B"], weights={"A": 2, "Gone": 2, "C": 3}, **terms)
    scenarios = [Scenario("group", spread_scale={"Names": 2}), Scenario("firms", spread_scale={"A": 2, "C": 2})]
    first, second = price_book(market, [Trade(1, by_group), Trade(2, by_firm)], scenarios=scenarios)["results"]
    assert first | {"id": 2} == second
    assert first["scenarios"]["group"] == first["scenarios"]["firms"] > 0
    singles = {name: price(market, Cds(reference=name, **terms))["value"] for name in "ABC"}
    assert first["value"] == pytest.approx((2 * singles["A"] + singles["B"] + 3 * singles["C"]) / 8, abs=1e-10)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Market(FLAT, FIRMS, groups={"A": ["B"]}), "already names a firm"),
        (lambda: Market(FLAT, FIRMS, groups={"G": ["Z"]}), "'Z' is not in firms"),
        (lambda: ConstantLink("A", "B", 125), "below 100"),
        (lambda: price(Market(FLAT, FIRMS, groups=GROUPS), replace(RISKY, reference="Pair")), "is a group"),
        (lambda: price(Market(FLAT, FIRMS, groups=GROUPS), replace(SECOND, references=["Pair", "B"])), "twice"),
        (lambda: price(Market(FLAT, FIRMS, [ConstantLink("B", "A", -1.5, proportional=True)]), RISKY), "negative"),
        (
            lambda: price(Market(FLAT, FIRMS), Index(references=["A"], weights={"B": 2}, maturity=5, recovery=0)),
            "among",
        ),
    ],
)
def test_refusals(build, words):
    with pytest.raises(PricingError, match=words):
        build()


def test_names_scaled_by_the_index_basis_reprice_every_quote_of_the_index(client):
    tenors = {"1Y": 0.5, "3Y": 0.8, "5Y": 1.0, "7Y": 1.1}
    firms = {
        f"N{n}": QuotedFirm([Quote(tenor, share * 0.004 * (1 + n)) for tenor, share in tenors.items()], 0.3 + n / 50)
        for n in range(7)
    }
    market = Market(FLAT, firms | {"Gone": DefaultedFirm("-1Y", recovery=0.1)}, (), "2026-11-17")
    upfronts = {"5Y": 0.02, "2Y": 0.001}
    quotes = [Quote(tenor, upfront=upfront, coupon=0.01) for tenor, upfront in upfronts.items()]
    answer = index_basis(market, list(market.firms), quotes, 0.4, weights={"N0": 2})
    body = {
        "valuation_date": "2026-11-17",
        "rates": {"model": "deterministic", "curve": 0.04},
        "firms": answer["firms"],
    }
    for tenor, upfront in upfronts.items():
        index = {"references": list(market.firms), "weights": {"N0": 2}, "maturity": tenor, "coupon": 0.01}
        priced = client.post("/v1/index", json=body | {"contract": index}).json()
        assert priced["standard"]["clean_price"] == pytest.approx(100 - 100 * upfront, abs=1e-7)
    scaled = [quote["par_spread"] / 0.004 for quote in answer["firms"]["N0"]["quotes"]["cds"]]
    assert scaled == pytest.approx([0.5 * answer["scales"][1], *[answer["scales"][0] * one for one in (0.8, 1, 1.1)]])
