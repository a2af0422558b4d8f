"""CVA's identities, which need no reference figure, and its two engines against each other."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pricing
from pricing import Basket, Cds, ConstantLink, Counterparty, Firm, HyperbolicLink, Market, Method, Trade, cva, price
from pricing.calibration import fit
from tests import networks
from tests import strategies as some
from tests.networks import FLAT, quoted_from
from tests.support import case_request, changed, leaves

NAMES = ("A", "B", "C", "Bank", "Us")
BANK, US = Counterparty("Bank", 0.4), Counterparty("Us", 0.25)
FEW = Method(paths=8000)
SIMULATED = Method("simulation", 20_000)

chains = networks.chains(NAMES).filter(lambda market: isinstance(market.rates, pricing.DeterministicRates))
terms = st.fixed_dictionaries(
    {
        "maturity": st.floats(0.3, 7) | st.sampled_from(["2Y", "5Y"]),
        "recovery": st.floats(0, 0.7),
        "coupon": st.floats(0, 0.15),
        "side": st.sampled_from(["buy", "sell"]),
        "notional": st.floats(0.2, 1),
    }
)
swaps = st.builds(lambda name, own: Cds(reference=name, **own), st.sampled_from("ABC"), terms) | st.builds(
    lambda nth, own: Basket(references=("A", "B", "C"), nth=nth, **own), st.integers(1, 2), terms
)
netting_sets = st.lists(swaps, min_size=1, max_size=3)


def run(market, contracts, counterparty=BANK, **options):
    trades = [Trade(*row) for row in enumerate(contracts)]
    return cva(replace(market, valuation_date="2026-11-17"), trades, counterparty, **{"times": [1.1]} | options)


def opposite(swap):
    return replace(swap, side="sell" if swap.side == "buy" else "buy")


def error_of(answer, path):
    return leaves(answer.standard_errors or {}).get(path, 0)


@pytest.mark.long
@settings(max_examples=25)
@given(some.markets, some.maturities, st.sampled_from(["quarterly", "continuous"]))
def test_protection_without_a_coupon_loses_what_a_risky_seller_does_not_pay(market, maturity, frequency):
    swap = Cds(reference="A", maturity=maturity, recovery=0.4, coupon=0, premium_frequency=frequency)
    risky = price(market, replace(swap, seller="B"), include=["counterparty"])
    if "negative_intensity" not in dict(risky.warnings):
        found = run(market, [swap], Counterparty("B", 0.3), method=FEW)
        noise = 4.5 * error_of(found, "cva") + (1e-9 if found.engine == "exact" else 0.003 * found["cva"])
        assert found["cva"] == pytest.approx(-0.7 * risky["counterparty_adjustment"], abs=noise)


@pytest.mark.parametrize("method", [pricing.Method(), pytest.param(Method("simulation", 2000), marks=pytest.mark.long)])
@settings(max_examples=8)
@given(chains, netting_sets, st.sampled_from([None, 0, 0.02]))
def test_our_cva_is_their_dva_and_the_order_of_trades_changes_nothing(method, market, contracts, threshold):
    ours = run(market, contracts, own=US, threshold=threshold, method=method)
    theirs = run(market, map(opposite, contracts[::-1]), US, own=BANK, threshold=threshold, method=method)
    assert (ours["cva"], ours["dva"], ours["value"]) == pytest.approx(
        (theirs["dva"], theirs["cva"], -theirs["value"]), abs=1e-9
    )
    if threshold is None:
        assert sum(row["cva"] for row in ours["trades"]) == pytest.approx(ours["cva"], abs=1e-12)


@pytest.mark.parametrize("method", [pricing.Method(), pytest.param(Method("simulation", 2000), marks=pytest.mark.long)])
@settings(max_examples=8)
@given(chains, netting_sets)
def test_what_leaves_nothing_at_risk_costs_nothing(method, market, contracts):
    hedged = run(market, [*contracts, *map(opposite, contracts)], own=US, method=method)
    unlinked = run(replace(market, contagion=()), contracts, own=US, threshold=0, method=method)
    for found in (hedged, unlinked):
        assert (found["cva"], found["dva"], *found["exposure"]["at_default"]) == pytest.approx((0, 0, 0), abs=1e-9)
    bare, huge = (run(market, contracts, own=US, threshold=threshold, method=method) for threshold in (None, 1e9))
    assert leaves([huge["cva"], huge["dva"], huge["exposure"]]) == pytest.approx(
        leaves([bare["cva"], bare["dva"], bare["exposure"]])
    )


@settings(max_examples=15)
@given(chains, netting_sets)
def test_netting_never_costs_more_than_the_trades_alone(market, contracts):
    assert run(market, contracts)["cva"] <= sum(run(market, [one])["cva"] for one in contracts) + 1e-9


@pytest.mark.long
@settings(max_examples=15)
@given(chains, netting_sets, st.sampled_from([None, 0, 0.02]))
def test_the_two_engines_agree(market, contracts, threshold):
    exact, drawn = (run(market, contracts, own=US, threshold=threshold, method=how) for how in (FEW, SIMULATED))
    assert (exact.engine, drawn.engine) == ("exact", "simulation")
    found, scale = leaves(drawn.figures), exact["cva"] + exact["dva"]
    for path, value in leaves(exact.figures).items():
        if "potential" not in path:  # a percentile of a few states can fall on either side of one
            assert found[path] == pytest.approx(
                value, abs=4.5 * error_of(drawn, path) + 0.005 * (abs(value) + scale) + 1e-5
            ), path


def test_protection_that_is_still_to_be_paid_is_part_of_the_exposure():
    market = Market(FLAT, {"A": Firm(0.1), "Bank": Firm(0.05)}, [HyperbolicLink("A", "Bank", 1, 2)])
    for delay in ({"settlement_lag": 0.5}, {"protection_paid": "at_maturity"}):
        swap = Cds(reference="A", maturity=3, recovery=0.4, coupon=0, **delay)
        lost = -0.6 * price(market, replace(swap, seller="Bank"), include=["counterparty"])["counterparty_adjustment"]
        found = run(market, [swap], method=Method(paths=40_000))
        assert found["cva"] == pytest.approx(lost, abs=4.5 * error_of(found, "cva"))


def linked_quotes():
    firms = dict.fromkeys(("A", "Bank", "Us"), Firm(0.03))
    return quoted_from(Market(FLAT, firms, [ConstantLink("*", "*", 0.05)]), firms, (2.0, 5.0))


def test_risk_equals_bumping_by_hand():
    market, swap = linked_quotes(), Cds(reference="A", maturity=5, recovery=0.4, coupon=0.03)
    found = run(market, [swap], own=US, include=["risk"])
    bank, reference = market.firms["Bank"], market.firms["A"]
    wider = bank.with_quotes(tuple(replace(quote, par_spread=quote.par_spread + 1e-4) for quote in bank.quotes))
    by_hand = {
        "cs01.Bank.total": (replace(market, firms=market.firms | {"Bank": wider}), swap),
        "ir01": (replace(market, rates=FLAT.shifted(1e-4)), swap),
        "contagion01.0": (replace(market, contagion=[ConstantLink("*", "*", 0.0501)]), swap),
        "recovery01": (
            replace(market, firms=market.firms | {"A": replace(reference, recovery=0.41)}),
            replace(swap, recovery=0.41),
        ),
    }
    for path, (bumped, contract) in by_hand.items():
        moved = run(bumped, [contract], own=US)
        assert leaves(found["risk"])[path] == pytest.approx(
            moved["dva"] - moved["cva"] - found["dva"] + found["cva"], abs=1e-10
        )
    gone = price(
        Market(FLAT, {"A": Firm(0.03), "Us": Firm(0.03), "Bank": pricing.DefaultedFirm(0)}, market.contagion), swap
    )
    on_default = {"A": 0, "Bank": -0.6 * gone["value"], "Us": 0}
    assert {
        name: change + found["dva"] - found["cva"] for name, change in found["risk"]["jump_to_default"].items()
    } == pytest.approx(on_default, abs=1e-8)


@pytest.mark.long
def test_a_simulated_fit_and_risk_agree_with_the_exact(monkeypatch):
    market, swap = linked_quotes(), Cds(reference="A", maturity=5, recovery=0.4, coupon=0.03)
    exact = leaves(run(market, [swap], include=["risk"]).figures)
    monkeypatch.setattr(fit, "exact_engine", lambda *_: None)
    drawn = run(market, [swap], include=["risk"], method=FEW)
    for path, value in leaves(drawn.figures).items():
        assert value == pytest.approx(
            exact[path], abs=4.5 * error_of(drawn, path) + 0.005 * abs(exact[path]) + 5e-4 * exact["cva"]
        ), path


@pytest.mark.parametrize(
    ("changes", "where"),
    [
        ({"trades.0.seller": "Us"}, ["trades", 0, "seller"]),
        ({"trades.1.coupon": None}, ["trades", 1, "coupon"]),
        ({"trades.1.reference": "Nobody"}, ["trades", 1, "reference"]),
        ({"trades.0.contagion": []}, ["trades", 0, "contagion"]),
        ({"trades.0.type": "bond"}, ["trades", 0, "type"]),
        ({"trades.0.maturity": "5Y"}, ["trades", 0, "maturity"]),
        ({"trades": []}, ["trades"]),
        ({"own.firm": "Bank"}, ["own", "firm"]),
        ({"firms.Bank": {"defaulted_at": 0}}, ["counterparty", "firm"]),
        ({"collateral": {"threshold": 0, "margin_period": 14}}, ["collateral", "margin_period"]),
        ({"collateral": {"threshold": 0, "minimum_transfer": 1e5}}, ["collateral", "minimum_transfer"]),
        ({"collateral": {"threshold": -1}}, ["collateral", "threshold"]),
        ({"trades.0.settlement_lag": 0.1, "method": {"engine": "exact"}}, ["method", "engine"]),
    ],
)
def test_a_bad_row_or_party_fails_the_request(refusal, changes, where):
    assert refusal("cva", changed(case_request("cva", "bilateral"), changes))["loc"] == where


def test_the_profile_is_quarterly_to_the_last_maturity_by_default(answer):
    exposure = answer("cva", case_request("cva", "we_sold"))["exposure"]
    assert exposure["times"] == [*[quarter / 4 for quarter in range(1, 13)], 3.1]
    assert [exposure[name][-1] for name in ("expected", "potential", "at_default")] == [0, 0, 0]
