"""Requests from the whole range that the schemas accept get possible figures or a clear refusal."""

import math
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.routes import CONTRACT_ROUTES, MARKET_ROUTES
from benchmarks import servers
from schemas.answers import ErrorAnswer
from tests.support import leaves

ANSWERS = {route.path: route.answer for route in (*CONTRACT_ROUTES, *MARKET_ROUTES)}
NAMES = "ABCD"


def ranged(usual, low, high, **ends):
    """Mostly ordinary values, so that one extreme at a time reaches the engines."""
    return st.integers(0, 7).flatmap(lambda die: st.floats(low, high, **ends) if die == 7 else st.floats(*usual))


def some(required, **optional):
    return st.fixed_dictionaries(required, optional=optional)


def choice(*values):
    return st.sampled_from(values)


rate = ranged((0.01, 0.08), -1, 1, exclude_min=True, exclude_max=True)
share = ranged((0.1, 0.7), 0, 1)
coupon = ranged((0, 0.08), 0, 1, exclude_max=True)
money = ranged((1, 1e7), 1e-12, 1e18)
intensity = ranged((0.005, 0.3), -1, 1e6)
sensitivity = ranged((0, 0.5), -50, 50)
years = ranged((0.01, 12), 0, 100)
time = st.one_of(years, years, choice("1D", "1M", "6M", "5Y", "100Y", "2026-11-18", "2029-02-28"))
maturity = st.one_of(years, choice("3M", "1Y", "5Y", "30Y", "2026-11-18", "2026-12-20", "2031-08-31"))
frequency = choice("monthly", "quarterly", "semiannual", "annual")


def entries(field, times, values):
    return st.lists(some({field: times, "value": values}), min_size=1, max_size=3, unique_by=lambda entry: entry[field])


def steps(values):
    return values | entries("until", time, values)


curve = st.one_of(
    rate,
    some({"zero_rates": entries("at", time, rate)}),
    some({"discount_factors": entries("at", time, ranged((0.7, 1), 0, 10, exclude_min=True))}),
    some({"ois_rates": entries("at", choice("1M", "18M", "5Y", "100Y"), rate)}),
)


def random_rates(model, required=None, **optional):
    shared = {
        "model": st.just(model),
        "mean_reversion": ranged((0.1, 2), 0, 1000),
        "volatility": ranged((0, 0.02), 0, 1, exclude_max=True),
        **(required or {}),
    }
    own = some(
        shared | {"r0": rate, "long_term_mean": rate}, market_price_of_risk=ranged((0, 0.1), -10, 10), **optional
    )
    return own | some(shared | {"curve": curve})


rates = st.one_of(
    some({"model": st.just("deterministic"), "curve": curve}),
    random_rates("vasicek"),
    random_rates(
        "fractional_vasicek",
        {"hurst": ranged((0.1, 0.9), 0, 1, exclude_min=True, exclude_max=True), "calculus": choice("exact", "wick")},
        history=entries("at", ranged((-5, -0.1), -100, 0), rate),
    ),
    random_rates("jump_vasicek", {"jump_intensity": ranged((0, 1), 0, 1000), "jump_size": steps(rate)}),
)
spread = ranged((0.02, 0.025), 0, 10, exclude_max=True)
quote = st.one_of(
    some({"maturity": maturity, "par_spread": spread}),
    some({"maturity": maturity, "quoted_spread": spread, "coupon": coupon}),
    some({"maturity": maturity, "upfront": ranged((0, 0.01), -1.9, 1.9), "coupon": coupon}),
)
quotes = some({"recovery": ranged((0.2, 0.5), 0, 1, exclude_max=True), "cds": st.lists(quote, min_size=1, max_size=2)})
living = some({"base_intensity": steps(intensity)}, rate_sensitivity=sensitivity) | some(
    {"quotes": quotes}, rate_sensitivity=ranged((0, 0.1), -50, 50)
)
pool = some({}, count=choice(1, 1, 2, 3, 30), contagion_sensitivity=ranged((0, 1.5), 0, 1000))
living = st.builds(dict.__or__, living, pool)
jump, decay = ranged((0, 0.05), -99, 99), ranged((0, 5), 0, 1e6)
ends = st.permutations("ABC*D")


def link(model, **fields):
    return st.builds(
        lambda names, rest: {"source": names[0], "target": names[1], **rest},
        ends,
        some({"model": st.just(model), "jump": jump, **fields}),
    )


links = st.one_of(
    link("constant"),
    link("hyperbolic", decay=decay),
    link("exponential", decay=decay),
    some(
        {
            "model": st.just("banded"),
            "source": choice("*", "C"),
            "target": choice("*", "A"),
            "bands": st.lists(some({"until": st.integers(1, 40), "jump": jump}), min_size=1, max_size=2),
        }
    ),
    some(
        {
            "model": st.just("interaction"),
            "sources": choice(["B", "C"], ["B", "D"]),
            "target": choice("A", "*"),
            "jump": jump,
        }
    ),
)
market = some(
    {
        "valuation_date": st.just("2026-11-17") | st.dates(date(1800, 1, 1), date(2400, 12, 31)).map(str),
        "currency": choice("USD", "JPY", "EUR", "GBP"),
        "rates": rates,
        "firms": some(dict.fromkeys("ABC", living) | {"D": living | some({"defaulted_at": ranged((-2, 0), -1000, 0)})}),
        "contagion": st.lists(links, max_size=3),
        "method": some({"engine": choice("auto", "auto", "simulation"), "paths": choice(100, 101, 1500)}),
    }
)
swap = {"seller": st.just("B"), "coupon": coupon, "side": choice("buy", "sell"), "accrual_on_default": st.booleans()}
swap["settlement_lag"] = ranged((0, 0.3), 0, 10)
two_sided = swap | {
    "buyer": st.just("C"),
    "premium_frequency": choice("quarterly", "quarterly", "monthly", "continuous"),
    "premium_ends_on": st.lists(choice("reference", "seller", "buyer"), max_size=3),
    "protection_paid": choice("at_default", "at_maturity"),
    "seller_survives_to": choice("payment", "maturity"),
}
loan = some(
    {
        "borrower": st.just("A"),
        "principal": money,
        "rate": rate,
        "maturity": choice(1, 12, 100, "30Y"),
        "recovery": steps(share),
    },
    payment_frequency=frequency | st.just("continuous"),
    prepayment_intensity=intensity,
    prepayment_rate_sensitivity=ranged((-0.05, 0.1), -50, 50),
)
priced = {"maturity": maturity, "recovery": share}
CONTRACTS = {
    "cds": some({"reference": st.just("A"), **priced}, notional=money, **two_sided),
    "bond": some(
        {"issuer": st.just("A"), **priced},
        face=money,
        coupon=coupon,
        coupon_frequency=frequency,
        recovery_of=choice("treasury", "par"),
    ),
    "loan": loan,
    "loan-cds": some({"loan": loan, "maturity": maturity}, premium_on=choice("balance", "principal"), **two_sided),
    "basket": some({"references": st.just(["A", "C"]), "nth": choice(1, 2), **priced}, **swap),
    "index": some(
        {"references": choice(["A", "C"], ["D", "A"], ["A"]), **priced},
        attachment=ranged((0, 0.1), 0, 1),
        detachment=ranged((0.1, 1), 0, 1),
        **swap,
    ),
}
include = st.lists(choice("schedule", "counterparty", "risk"), max_size=2)
trade = st.one_of(
    [
        terms.map(lambda terms, kind=kind: terms | {"id": 1, "type": kind.replace("-", "_")})
        for kind, terms in CONTRACTS.items()
    ]
)
netted = st.one_of(
    some({"type": st.just("cds"), "id": st.just(1), "reference": st.just("A"), "coupon": coupon, **priced}),
    some({"type": st.just("index"), "id": st.just(2), "references": st.just(["A", "D"]), "coupon": coupon, **priced}),
)
view = {"type": st.just("spread_after_default"), "firm": st.just("A"), "defaulter": st.just("B"), "recovery": share}
target = st.one_of(
    some({"type": st.just("price"), "trade": netted, "swap_rate": spread}),
    some({"type": st.just("default_correlation"), "firms": st.just(["A", "B"]), "at": time, "value": share}),
    some(view | {"maturity": maturity, "value": spread}),
)
sought = [{"model": "constant", "source": "B", "target": "*", "jump": {"solve": "x"}}]
times = st.lists(time, min_size=1, max_size=3)
QUESTIONS = {kind: some({"contract": terms}, include=include) for kind, terms in CONTRACTS.items()} | {
    "book": some({"trades": st.lists(trade, max_size=3).map(lambda trades: trades * 2)}, include=include),
    "survival": some({"times": times}, joint=st.lists(some({"A": time}, B=time, C=time), max_size=2)),
    "rates": some({"times": times}),
    "calibrate": st.just({}),
    "cva": some(
        {"counterparty": some({"firm": st.just("B"), "recovery": share}), "trades": st.lists(netted, max_size=2)},
        own=some({"firm": st.just("C"), "recovery": share}),
        collateral=some({"threshold": choice(0, 0.01)}),
        include=choice([], [], ["risk"]),
    ),
    "imply": some({"contagion": st.just(sought), "targets": st.lists(target, min_size=1, max_size=2)}),
}
NEVER_NEGATIVE = ("protection_leg", "annuity", "swap_rate", "price", "default_free_price", "recovery_value")


@pytest.fixture(scope="module")
def impatient():
    with servers.service(PRICER_MAX_WORK_SECONDS="1") as server, servers.client(server.url) as client:
        yield client


@pytest.mark.parametrize("route", [pytest.param(one, marks=[pytest.mark.long] * (one == "imply")) for one in QUESTIONS])
@given(market=market, data=st.data())
def test_every_request_gets_possible_figures_or_a_clear_refusal(impatient, route, market, data):
    reply = impatient.post(f"/v1/{route}", json=market | data.draw(QUESTIONS[route]))
    assert reply.status_code in (200, 422)
    (ANSWERS[route] if reply.status_code == 200 else ErrorAnswer).model_validate(reply.json())
    for path, figure in leaves(reply.json()).items():
        steps = path.split(".")
        assert figure is not None, path
        assert not isinstance(figure, float) or math.isfinite(figure), path
        if steps[-1] in NEVER_NEGATIVE or "standard_errors" in steps or "variance" in path:
            assert figure >= 0, path
        if "standard_errors" not in steps and ("survival" in steps or "joint" in steps):
            assert 0 <= figure <= 1, path
