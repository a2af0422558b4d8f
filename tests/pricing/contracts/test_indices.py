"""Pools, indices and tranches, against identities that need no reference figure."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

import pricing
from benchmarks.indices import CDX, tranche_book, unlike_names
from pricing import BandedLink, Basket, Cds, ConstantLink, Firm, Index, Market, Method, PricingError, Trade, price
from tests import strategies as some
from tests.networks import FLAT
from tests.support import FUZZ_EXAMPLES, case_request, changed, leaves

LEGS = "protection_leg", "annuity", "value"
few = settings(max_examples=max(FUZZ_EXAMPLES // 3, 1))
terms = st.fixed_dictionaries(
    {
        "maturity": st.sampled_from(["3Y", "5Y"]) | st.floats(0.5, 8),
        "recovery": st.floats(0, 0.8),
        "coupon": st.floats(0, 0.05),
        "accrual_on_default": st.booleans(),
    }
)
bands = st.dictionaries(st.integers(1, 12), st.floats(0, 0.03), min_size=1, max_size=3).map(lambda by: [*by.items()])
points = st.sets(st.integers(1, 99), max_size=4).map(lambda cuts: [0, *[cut / 100 for cut in sorted(cuts)], 1])


def market(firms, links=(), rates=FLAT):
    return Market(rates, firms, links, valuation_date="2026-11-17")


@few
@given(st.integers(2, 60), st.integers(0, 3), bands, points, terms, st.sampled_from([None, "Bank"]), some.rates)
def test_tranches_that_tile_the_pool_add_up_to_the_index(count, gone, bands, points, terms, seller, rates):
    firms = {"Pool": Firm(0.02, count=count), "Bank": Firm(0.01)}
    firms |= {"Gone": pricing.DefaultedFirm(-0.1, gone)} if gone else {}
    pool = market(firms, [BandedLink("*", "Pool", bands), ConstantLink("Pool", "Bank", 0.01)], rates)
    index = Index(references=[name for name in firms if name != "Bank"], seller=seller, **terms)
    tranches = [
        Trade(low, replace(index, attachment=low, detachment=high, notional=high - low))
        for low, high in pairwise(points)
    ]
    rows, whole = pricing.price_book(pool, tranches)["results"], price(pool, index)
    assert all("outstanding" in row["error"][0]["msg"] for row in rows if "error" in row)
    for name in LEGS:
        assert sum(row.get(name, 0) for row in rows) == pytest.approx(whole[name], abs=1e-9)


def spelt_out(pool, spread=0.0):
    """Its members as firms of their own. A `spread` between their intensities keeps them from being lumped again."""
    member = pool.firms["Pool"]
    names = [f"M{number}" for number in range(member.count)]
    firms = {
        name: replace(member, count=1, base_intensity=member.steps.shifted(spread * (2 * at + 1 - len(names))))
        for at, name in enumerate(names)
    }
    return names, replace(pool, firms={"Bank": pool.firms["Bank"], **firms})


@few
@given(st.integers(2, 6), some.steps(0.02, 0.2), bands, st.floats(0, 0.2), terms, st.sampled_from([0, 0.2]))
def test_a_pool_equals_its_members_spelt_out(count, steps, bands, jump, terms, lag):
    links = [BandedLink("*", "*", bands), ConstantLink("Bank", "*", jump), ConstantLink("*", "Bank", jump / 2)]
    pool = market({"Pool": Firm(steps, contagion_sensitivity=0.7, count=count), "Bank": Firm(0.02)}, links)
    (names, apart), terms = spelt_out(pool, 1e-9), terms | {"seller": "Bank", "settlement_lag": lag}
    for contract in (
        lambda names: Index(references=names, attachment=0.1, detachment=0.3, **terms),
        lambda names: Basket(references=names, nth=2, **terms),
        lambda names: Cds(reference=names[len(names) // 2], **terms),
    ):
        one, other = price(pool, contract(["Pool"])), price(apart, contract(names))
        assert (one.engine, other.engine) == ("exact", "exact")
        assert [one[name] for name in LEGS] == pytest.approx([other[name] for name in LEGS], abs=2e-8)


@few
@given(st.lists(some.firms, min_size=1, max_size=20), terms, some.rates)
def test_an_index_without_links_is_the_mean_of_its_cds(firms, terms, rates):
    names = [f"N{number}" for number in range(len(firms))]
    unlinked = market(dict(zip(names, firms, strict=True)), rates=rates)
    index = price(unlinked, Index(references=names, **terms))
    singles = [price(unlinked, Cds(reference=name, **terms)) for name in names]
    assert index.engine == "exact"
    for name in LEGS:
        assert index[name] == pytest.approx(np.mean([one[name] for one in singles]), abs=1e-9)


def test_alike_firms_are_lumped_and_so_exact_with_their_fit_and_risk():
    member = pricing.QuotedFirm([pricing.Quote("5Y", 0.01)], 0.4, count=20)
    pool = market({"Pool": member}, [ConstantLink("*", "*", 0.004)])
    apart = replace(pool, firms={f"M{number}": replace(member, count=1) for number in range(20)})
    tranche = Index(references=["Pool"], maturity="5Y", recovery=0.4, coupon=0.01, attachment=0.03, detachment=0.1)
    one = price(pool, tranche, include="risk")
    other = price(apart, replace(tranche, references=list(apart.firms)), include="risk")
    assert other.engine == "exact"
    assert other["value"] == pytest.approx(one["value"], abs=1e-9)
    assert other["risk"]["jump_to_default"]["M7"] == pytest.approx(one["risk"]["jump_to_default"]["Pool"], abs=1e-8)
    assert 20 * other["risk"]["cs01"]["M7"]["total"] == pytest.approx(one["risk"]["cs01"]["Pool"]["total"], rel=0.01)


def test_an_unlinked_pools_expected_loss_is_binomial():
    tranche = Index(references=["Pool"], maturity=5, recovery=0.4, attachment=0.03, detachment=0.07, notional=100)
    schedule = price(market({"Pool": Firm(0.02, count=125)}), tranche, include="schedule")["schedule"]
    losses = np.clip(0.6 * np.arange(126) / 125 - 0.03, 0, 0.04) / 0.04
    for period in schedule:
        chances = binom.pmf(np.arange(126), 125, -np.expm1(-0.02 * period["end"]))
        assert period["expected_loss"] == pytest.approx(100 * chances @ losses, abs=1e-8)


@pytest.mark.parametrize("decay", [0, 1.5])
def test_the_simulation_takes_pools(decay):
    links = [pricing.HyperbolicLink("*", "*", 0.05, decay), BandedLink("Pool", "Pool", [(1, 0.02), (2, 0.1)])]
    pool = market({"Pool": Firm(0.05, count=2 if decay else 9), "Bank": Firm(0.02)}, links)
    terms = {"maturity": "5Y", "recovery": 0.4, "coupon": 0.01, "seller": "Bank"}
    for contract in (Index(references=["Pool"], detachment=0.4, **terms), Cds(reference="Pool", **terms)):
        exact, drawn = (price(pool, contract, method=Method(engine, 20_000)) for engine in ("exact", "simulation"))
        for name in LEGS:
            assert drawn[name] == pytest.approx(exact[name], abs=4 * drawn.standard_errors[name] + 1e-5)


def test_simulated_tranches_share_their_paths(answer):
    book = tranche_book(unlike_names(20), CDX) | {"method": {"paths": 4000}}
    book["trades"].append(book["trades"][0] | {"detachment": 1, "notional": 1e9})
    *tranches, whole = answer("book", book)["results"]
    assert whole["engine"] == "simulation"
    for name in LEGS:
        assert sum(one[name] for one in tranches) == pytest.approx(whole[name], rel=1e-9)


def test_a_pools_jump_to_default_is_one_members(answer):
    body = case_request("indices", "senior_tranche_from_an_insurer")
    name = body["contract"]["references"][0]
    body = changed(body, {"contract.attachment": 0, "contract.detachment": 0.03, "contract.maturity": 5})
    before, count = answer("index", body | {"include": ["risk"]}), body["firms"][name]["count"]
    after = changed(body, {f"firms.{name}.count": count - 1, "firms.Gone": {"defaulted_at": 0}})
    after["contagion"] += [link | {"source": "Gone"} for link in after["contagion"] if link["source"] == name]
    after["contract"]["references"].append("Gone")
    paid = body["contract"]["notional"] * (1 - body["contract"]["recovery"]) / count / 0.03
    change = answer("index", after)["value"] + paid - before["value"]
    assert before["risk"]["jump_to_default"][name] == pytest.approx(change, abs=0.01)


def test_a_standard_tranche_carries_its_factor(answer):
    found = answer("index", case_request("indices", "after_three_defaults_0_0.15"))
    standard, contract = found["standard"], case_request("indices", "after_three_defaults_0_0.15")["contract"]
    assert "quoted_spread" not in standard
    assert 0 < found["factor"] < 1
    per_unit = standard["clean_upfront"] / contract["notional"] / found["factor"]
    assert standard["clean_price"] == pytest.approx(100 * (1 - per_unit))
    assert set(leaves(found["standard_errors"]).values()) == {0}


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"contract.attachment": 0.5, "contract.detachment": 0.3}, "detachment", "above the attachment"),
        ({"contract.detachment": 7}, "detachment", "7% is 0.07"),
        ({"contract.references": ["Pool", "Pool"]}, "references", "each once"),
        ({"firms.Pool.count": 2.5}, "count", "whole number"),
        ({"contagion.0.bands.1.until": 6}, "bands", "its own until"),
        ({"contagion.0.bands.0.jump": {"solve": "x"}}, "jump", "/v1/imply"),
        ({"contagion.0": {"model": "interaction", "sources": ["Pool"], "target": "*", "jump": 1}}, "sources", "pool"),
    ],
)
def test_bad_input_names_its_field(refusal, changes, field, words):
    fault = refusal("index", changed(case_request("indices", "quoted_pool_0_1"), changes))
    assert (fault["loc"][-1], words in fault["msg"]) == (field, True), fault


def test_a_tranche_with_nothing_outstanding_is_refused():
    seasoned = market({"Pool": Firm(0.02, count=90), "Gone": pricing.DefaultedFirm(-1, count=10)})
    with pytest.raises(PricingError, match="nothing of this tranche is outstanding"):
        price(seasoned, Index(references=["Pool", "Gone"], maturity=5, recovery=0.4, detachment=0.03))
