"""The `fast` engine, against the chain, simulation and bumps."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.approximation import errors, errors_in_risk, errors_with_unlike_losses, random_market
from benchmarks.bootstraps import moved
from benchmarks.indices import bands_to_imply, one_tranche, real_index
from pricing import BandedLink, Basket, Cds, ConstantLink, Firm, Index, Market, Method, Steps, price
from tests.networks import FLAT
from tests.support import changed

FAST = Method("fast")


@settings(max_examples=5)
@given(st.integers(0, 10**6))
def test_against_the_chain_of_three_pools(seed):
    assert max(errors(random_market(seed, (16, 10, 4)))) < 0.005


@pytest.mark.long
def test_against_the_chain_of_fourteen_names():
    assert max(errors(random_market(1, (1,) * 14))) < 0.005


def test_alike_names_leave_only_the_error_of_the_steps():
    assert max(errors(random_market(2, (60, 1)))) < 2e-3
    assert max(errors(Market(FLAT, {"Pool": Firm(0.01, count=60)}, [ConstantLink("*", "*", 0.004)]))) < 1e-6


def unlike(count, jumps=(0.5, 2, 8)):
    firms = {f"N{n}": Firm(Steps((0.002 * 12 ** (n / count), 0.003 * 10 ** (n / count)), (2,))) for n in range(count)}
    return Market(FLAT, firms, [BandedLink("*", "*", list(zip((3, 8, count), jumps, strict=True)), proportional=True)])


@pytest.mark.parametrize("count", [30, pytest.param(125, marks=pytest.mark.long)])
def test_against_simulation(count):
    market = unlike(count)
    names, terms = list(market.firms), {"maturity": 5, "recovery": 0.4}
    for contract in (
        Index(references=names, attachment=0.03, detachment=0.07, **terms),
        Index(references=names[:9], weights={"N0": 5}, **terms),
        Basket(references=names, nth=3, **terms),
        Cds(reference=names[-1], **terms),
    ):
        near, simulated = (price(market, contract, method=one) for one in (FAST, Method(paths=20_000)))
        assert (near.engine, simulated.engine) == ("approximation", "simulation")
        assert "faster_engine" in dict(simulated.warnings)
        assert abs(near["swap_rate"] - simulated["swap_rate"]) < 4 * simulated.standard_errors["swap_rate"]


def test_what_it_cannot_take_is_simulated_with_no_hint():
    market = unlike(20)
    risky = Cds(reference="N1", seller="N2", maturity=5, recovery=0.4)
    for engine in ("fast", "auto"):
        answer = price(market, risky, method=Method(engine, 2000))
        assert answer.engine == "simulation"
        assert "faster_engine" not in dict(answer.warnings)
        assert ("seller" in dict(answer.warnings).get("simulated_instead", "")) == (engine == "fast")
    assert price(replace(market, contagion=[]), risky, method=FAST).engine == "exact"


@pytest.mark.parametrize(
    ("count", "engine", "label"), [(5, "auto", "exact"), (125, "fast", "approximation"), (16, "auto", "simulation")]
)
def test_tranches_add_up_and_names_reprice_their_quotes(client, count, engine, label):
    book = real_index(count)
    if count < 125:
        book["contagion"][0]["bands"] = [{"until": 1, "jump": 1}, {"until": count, "jump": 3}]
    first = book["trades"][0]
    whole = first | {"id": "index", "detachment": 1, "notional": 1e9}
    names = [{"id": name, "type": "cds", "reference": name, "maturity": "3Y"} for name in book["firms"]]
    body = book | {"trades": [*book["trades"], whole, *names], "method": {"engine": engine, "paths": 20_000}}
    answer = client.post("/v1/book", json=body).json()
    *tranches, index = answer["results"][:6]
    assert answer["engine"] == label
    assert sum(row["value"] for row in tranches) == pytest.approx(index["value"], abs=1e-7 * 1e9)
    for row in answer["results"][6:]:
        quote = book["firms"][row["id"]]["quotes"]["cds"][3]["par_spread"]
        assert abs(row["swap_rate"] - quote) < 1e-8 + 4.5 * row["standard_errors"]["swap_rate"]


def test_risk_equals_bumps(client):
    body = one_tranche(real_index(30), 1)

    def value(changes):
        return client.post("/v1/index", json=changed(body, changes)).json()["value"]

    def slope(paths):
        """Per basis point."""
        up, down = (value(dict.fromkeys(paths, lambda figure, size=size: figure + size)) for size in (1e-5, -1e-5))
        return 5 * (up - down)

    base, risk = value({}), client.post("/v1/index", json=body | {"include": ["risk"]}).json()["risk"]
    for name in ("N3", "N29"):
        quotes = [f"firms.{name}.quotes.cds.{place}.par_spread" for place in range(8)]
        assert risk["cs01"][name]["total"] == pytest.approx(slope(quotes), rel=0.005)
        assert risk["cs01"][name]["buckets"][5] == pytest.approx(slope(quotes[5:6]), rel=0.005)
    bands = [f"contagion.0.bands.{band}.jump" for band in range(5)]
    assert risk["contagion01"][0] == pytest.approx(slope(bands), rel=0.02)
    fitted = client.post("/v1/calibrate", json={name: part for name, part in body.items() if name != "contract"}).json()
    gone = value({"firms": fitted["firms"] | {"N29": {"defaulted_at": 0}}})
    paid = body["contract"]["notional"] * np.clip((0.6 / 30 - 0.03) / 0.04, 0, 1)
    assert risk["jump_to_default"]["N29"] == pytest.approx(gone + paid - base, rel=0.002)


@pytest.mark.parametrize("as_pool", [True, pytest.param(False, marks=pytest.mark.long)])
def test_five_bands_meet_five_tranches_but_are_not_settled_by_them(client, as_pool):
    """The tranches add up to the index, which the fit has fixed already."""
    book = moved(real_index(as_pool=as_pool), 1.0)
    answer = client.post("/v1/imply", json=bands_to_imply(book, client.post("/v1/book", json=book).json())).json()
    assert [one["model"] for one in answer["targets"]] == pytest.approx(
        [one["given"] for one in answer["targets"]], 1e-4
    )
    assert [warning["code"] for warning in answer["warnings"]] == ["unknown_not_settled", "violent_contagion"]


def test_it_warns_where_a_few_names_are_distressed():
    market = unlike(20)
    tranche = Index(references=list(market.firms), maturity=5, recovery=0.4, attachment=0.15, detachment=0.3)
    distressed = replace(market, firms={**market.firms, "N0": Firm(0.3)})
    assert not price(market, tranche, method=FAST).warnings
    assert "rough_approximation" in dict(price(distressed, tranche, method=FAST).warnings)


@settings(max_examples=15)
@given(st.integers(0, 199))
def test_unlike_losses_against_the_chain(seed):
    assert all(error < (0.2 if warns else 0.02) for error, warns in errors_with_unlike_losses(seed))


def test_risk_on_unlike_losses_warns_though_the_price_need_not():
    market = unlike(20)
    like = Index(references=list(market.firms), maturity=5, recovery=0.4, detachment=0.1)
    weighted = replace(like, weights={"N0": 1.2})
    assert "rough_approximation" not in dict(price(market, weighted, method=FAST).warnings)
    assert "rough_approximation" not in dict(price(market, like, method=FAST, include=["risk"]).warnings)
    assert "recovery01" in dict(price(market, weighted, method=FAST, include=["risk"]).warnings)["rough_approximation"]


def test_very_uneven_weights_are_simulated_and_the_answer_says_so():
    market = unlike(20)
    tranche = Index(references=list(market.firms), weights={"N0": 30}, maturity=5, recovery=0.4, detachment=0.1)
    answer = price(market, tranche, method=Method("fast", 2000))
    assert (answer.engine, "uneven" in dict(answer.warnings)["simulated_instead"]) == ("simulation", True)


@pytest.mark.long
@pytest.mark.parametrize("seed", [8, 20, 41, 55, 2])
def test_risk_is_within_five_percent_of_the_chains_or_warns(seed):
    found = errors_in_risk(seed)
    assert len(found) > 2
    assert all(warns or error < 0.05 for error, warns in found)
