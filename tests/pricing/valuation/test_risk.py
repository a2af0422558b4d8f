import math

import pytest

from schemas import examples
from tests.support import case_request, changed, find, leaves, looping, trader

BP = 1e-4
FRACTIONAL = {"model": "fractional_vasicek", "mean_reversion": 0.3, "volatility": 0.01, "hurst": 0.7}
CONTRACTS = {
    "cds": examples.CDS["wrong_way"]["value"]["contract"] | {"settlement_lag": 0.1},
    "bond": examples.BOND["dated"]["value"]["contract"],
    "loan": examples.LOAN["mortgage"]["value"]["contract"] | {"maturity": 4},
    "loan-cds": {
        "loan": examples.LOAN["mortgage"]["value"]["contract"],
        "seller": "Bank",
        "maturity": 3,
        "coupon": 0.02,
        "settlement_lag": 0.1,
    },
}


def plus(change):
    return lambda value: value + change


def worth(found):
    return found.get("value", found.get("price"))


def quoted_market():
    """Two quoted firms in a loop, and a third that is no party but can hurt the reference."""
    changes = {
        "rates": FRACTIONAL | {"curve": trader()["rates"]["curve"]},
        "firms.Acme.rate_sensitivity": 0.1,
        "firms.Supplier": {"base_intensity": 0.02},
        "firms.Unrelated": {"base_intensity": 0.02},
    }
    body = changed(trader(), changes)
    body["contagion"] += [
        {"model": "constant", "source": "Supplier", "target": "Acme", "jump": 0.05},
        {"model": "constant", "source": "Acme", "target": "Unrelated", "jump": 0.05},
    ]
    return body


@pytest.mark.parametrize("route", CONTRACTS)
def test_each_sensitivity_equals_bumping_the_request(answer, route):
    body = quoted_market() | {"contract": CONTRACTS[route]}
    found = answer(route, body | {"include": ["risk"]})
    recovery = "contract.loan.recovery" if route == "loan-cds" else "contract.recovery"
    bumps = {
        "intensity01.Supplier": {"firms.Supplier.base_intensity": plus(BP)},
        "ir01": {f"rates.curve.ois_rates.{point}.value": plus(BP) for point in range(4)},
        **{f"ir01_buckets.{point}": {f"rates.curve.ois_rates.{point}.value": plus(BP)} for point in range(4)},
        "recovery01": {recovery: plus(0.01), "firms.Acme.quotes.recovery": plus(0.01)},
        "vega": {"rates.volatility": plus(BP)},
        "hurst01": {"rates.hurst": plus(0.01)},
        **{f"contagion01.{link}": {f"contagion.{link}.jump": plus(BP)} for link in range(4)},
    }
    for name, count in (("Acme", 3), ("Bank", 2)):
        buckets = [{f"firms.{name}.quotes.cds.{quote}.par_spread": plus(BP)} for quote in range(count)]
        bumps |= {f"cs01.{name}.buckets.{quote}": bump for quote, bump in enumerate(buckets)}
        bumps[f"cs01.{name}.total"] = {path: change for bump in buckets for path, change in bump.items()}
    risk = leaves(found["risk"])
    assert set(risk) == {*bumps, *(f"jump_to_default.{name}" for name in ("Acme", "Bank", "Supplier"))}
    size = max(CONTRACTS[route].get("notional", 0), CONTRACTS[route].get("face", 0)) or 500_000
    for path, bump in bumps.items():
        expected = worth(answer(route, changed(body, bump))) - worth(found)
        assert risk[path] == pytest.approx(expected, abs=1e-10 * size), path

    fitted = body | {"firms": answer("calibrate", quoted_market())["firms"]}
    after = worth(answer(route, changed(fitted, {"firms.Supplier.defaulted_at": 0})))
    assert risk["jump_to_default.Supplier"] == pytest.approx(after - worth(found), abs=1e-10 * size)


def test_rates_given_by_parameters_move_together(answer):
    body = changed(case_request("history", "cds_history"), {"contract.coupon": 0.01})
    paths = ["rates.r0", "rates.long_term_mean", *(f"rates.history.{point}.value" for point in range(4))]
    found = answer("cds", body | {"include": ["risk"]})
    expected = answer("cds", changed(body, dict.fromkeys(paths, plus(BP))))["value"] - found["value"]
    assert found["risk"]["ir01"] == pytest.approx(expected, abs=1e-12)


def test_an_upfront_quote_moves_through_its_quoted_spread(answer):
    body = case_request("standard", "upfront_quotes")
    found = answer("cds", body | {"include": ["risk"]})
    wider = {"maturity": "5Y", "coupon": 0.05, "quoted_spread": found["standard"]["quoted_spread"] + BP}
    expected = answer("cds", changed(body, {"firms.X.quotes.cds.2": wider}))["value"] - found["value"]
    assert found["risk"]["cs01"]["X"]["buckets"] == pytest.approx([0, 0, expected], abs=1e-3)


@pytest.mark.parametrize("name", ["par_curve_ois", "between_pillars", "inverted", "upfront_quotes"])
def test_buckets_add_up_to_the_total(answer, name):
    cs01 = answer("cds", case_request("standard", name) | {"include": ["risk"]})["risk"]["cs01"]["X"]
    # What is left is convexity: about a basis point times the duration, over the loss on default.
    assert sum(cs01["buckets"]) == pytest.approx(cs01["total"], rel=1e-3)


def test_a_bump_may_take_a_step_just_below_zero(answer):
    quotes = [{"maturity": 1, "par_spread": 0}, {"maturity": 2, "par_spread": 0}]
    body = changed(
        looping(maturity=1, seller=None), {"firms.A": {"quotes": {"recovery": 0.4, "cds": quotes}}, "contagion": []}
    )
    buckets = answer("cds", body | {"include": ["risk"]})["risk"]["cs01"]["A"]["buckets"]
    assert buckets == pytest.approx([1e7 * BP * 0.98, 0], rel=0.01, abs=1e-6)


def test_a_sale_mirrors_a_purchase(answer):
    body = examples.CDS["wrong_way"]["value"] | {"include": ["risk", "counterparty"]}
    bought, sold = leaves(answer("cds", body)), leaves(answer("cds", changed(body, {"contract.side": "sell"})))
    for path, figure in bought.items():
        mirrored = path.startswith("risk.") or path.endswith(("value", "counterparty_adjustment"))
        assert sold[path] == (-figure if mirrored else figure), path


def test_a_swap_without_a_coupon_is_struck_at_its_swap_rate(answer):
    extras = {"include": ["risk", "counterparty"]}
    found = answer("cds", looping(coupon=None) | extras)
    struck = answer("cds", looping(coupon=found["swap_rate"]) | extras)
    assert leaves(found["risk"]) == pytest.approx(leaves(struck["risk"]), abs=1e-7)
    assert found["counterparty_adjustment"] == pytest.approx(struck["counterparty_adjustment"], abs=1e-7)


def test_jump_to_default_of_the_parties(answer):
    body = changed(looping(), {"rates": {"model": "deterministic", "curve": 0.05}}) | {"include": ["risk"]}
    found = answer("cds", body)
    # The seller must outlive the lag with its link on: 0.02 + 0.3 × 0.05 + 0.25 a year.
    paid = 6e6 * math.exp(-(0.05 + 0.285) * 0.1)
    assert found["risk"]["jump_to_default"] == pytest.approx(
        {"A": paid - found["value"], "B": -found["value"]}, abs=1e-6
    )
    dated = answer("cds", examples.CDS["wrong_way"]["value"] | {"include": ["risk"]})
    assert dated["risk"]["jump_to_default"]["Bank"] == pytest.approx(-dated["value"], abs=1e-7)


@pytest.mark.parametrize(("recovery_of", "riskless"), [("par", False), ("treasury", True)])
def test_jump_to_default_of_an_issuer(answer, recovery_of, riskless):
    found = answer("bond", trader(contract=CONTRACTS["bond"] | {"recovery_of": recovery_of}, include=["risk"]))
    recovered = 0.4 * (found["default_free_price"] if riskless else 100)
    assert found["risk"]["jump_to_default"]["Acme"] == pytest.approx(recovered - found["price"], abs=1e-10)


def test_the_counterparty_figures_are_the_trade_without_its_counterparties(answer):
    found, riskless = answer("cds", looping() | {"include": ["counterparty"]}), answer("cds", looping(seller=None))
    assert found["without_counterparty_risk"] == {name: riskless[name] for name in found["without_counterparty_risk"]}
    assert found["counterparty_adjustment"] == pytest.approx(found["value"] - riskless["value"], abs=1e-7)
    assert found["counterparty_adjustment"] < 0


def test_simulated_risk_uses_common_random_numbers(answer):
    body = looping(maturity=3) | {"include": ["risk", "counterparty", "schedule"]}
    exact, drawn = answer("cds", body), answer("cds", body | {"method": {"engine": "simulation", "paths": 60_000}})
    errors = leaves(drawn["standard_errors"])
    for path in (
        "risk.intensity01.A",
        "risk.ir01",
        "risk.recovery01",
        "risk.jump_to_default.A",
        "counterparty_adjustment",
        "schedule.7.survival",
    ):
        assert abs(find(drawn, path) - find(exact, path)) < 4.5 * errors[path], path
    assert max(errors[f"risk.{name}"] for name in ("intensity01.A", "ir01", "vega", "hurst01")) < errors["value"] / 4


def test_a_default_in_a_basket_brings_the_next_one_nearer(answer):
    body = changed(examples.BASKET["third_of_ten"]["value"], {"contract.coupon": 0.02, "method": {"paths": 10_000}})
    found = answer("basket", body | {"include": ["risk"]})
    after = {"firms.Name10.defaulted_at": 0, "contract.nth": 2, "contract.references": lambda names: names[:-1]}
    expected = answer("basket", changed(body, after))["value"] - found["value"]
    assert found["risk"]["jump_to_default"]["Name10"] == pytest.approx(expected, abs=1e-9)
