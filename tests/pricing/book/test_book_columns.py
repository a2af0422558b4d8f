"""A book's columns against the single route, its scenarios against moves made by hand, and its limits."""

import copy
import gc
import json
from dataclasses import replace
from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pricing
from benchmarks.books import standard_book, unlike_loans, with_own_links, with_schedules
from pricing import Cds, ConstantLink, Firm, Market, Quote, QuotedFirm, Scenario, Trade, price, price_book
from pricing.conventions.dates import dates_back, periods_back
from schemas import examples
from schemas.book_json import book_json
from schemas.books import BookRequest
from schemas.limits import DEFAULT_LIMITS, Limits
from tests import strategies as some
from tests.networks import FLAT
from tests.support import FUZZ_EXAMPLES, changed, leaves

TODAY = date(2026, 11, 17)
NAMES = [f"N{number}" for number in range(8)]
few = settings(max_examples=max(FUZZ_EXAMPLES // 4, 1))
names, sizes, sides = st.sampled_from(NAMES), st.floats(0.5, 2), st.sampled_from(["buy", "sell"])
recoveries, coupons = st.sampled_from([0, 0.25, 0.4, 1]), st.sampled_from([None, 0, 0.01, 0.05])


def quoted(spread):
    return QuotedFirm([Quote("2Y", 0.8 * spread), Quote("5Y", spread)], 0.4)


@st.composite
def markets(draw):
    firms = {name: draw(st.floats(0.01, 0.06).map(quoted)) for name in NAMES[:7]}
    firms |= {"N7": Firm(0.03), "Bank": quoted(0.01), "Pool": Firm(0.02, count=10)}
    links = [ConstantLink("Bank", name, 0.02) for name in draw(st.sets(names, max_size=3).map(sorted))]
    return Market(draw(some.curves.map(pricing.DeterministicRates) | some.random_rates()), firms, links, TODAY)


def loans(maturities=None, **terms):
    maturities = st.just(2) if maturities is None else maturities
    shared = {"borrower": names, "principal": sizes, "rate": st.just(0.06), "recovery": st.just(0.5)}
    return st.builds(pricing.Loan, maturity=maturities, **shared | terms)


swap = {"coupon": coupons, "side": sides, "seller": st.sampled_from([None, "Bank"])}
fixed = swap | {"maturity": st.just("3Y"), "recovery": recoveries, "notional": sizes}
KINDS = {
    "cds": st.builds(Cds, reference=names, **fixed),
    "bond": st.builds(
        pricing.Bond,
        issuer=names,
        maturity=st.just("3Y"),
        recovery=recoveries,
        face=sizes,
        coupon=st.sampled_from([0, 0.03, 0.07]),
        side=sides,
        settlement_days=st.just(2),
    ),
    "loan": loans(prepayment_intensity=st.sampled_from([0, 0.05, 0.1])),
    "loan_cds": st.builds(pricing.LoanCds, loan=loans(), maturity=st.just(1.5), **swap),
    "basket": st.builds(pricing.Basket, references=st.sampled_from([NAMES[:2], NAMES[1:3]]), nth=st.just(1), **fixed),
    "index": st.builds(pricing.Index, references=st.just(["Pool"]), detachment=st.sampled_from([0.1, 1]), **fixed),
}
own_links = st.sampled_from([None, None, (), (ConstantLink("N7", "*", 0.01),)])


def assert_rows_equal_singles(market, trades, include=(), tolerance=1e-9):
    rows = price_book(market, trades, include=include)["results"]
    for trade, row in zip(trades, rows, strict=True):
        own = market if trade.contagion is None else replace(market, contagion=trade.contagion)
        try:
            single = {"id": trade.id, **price(own, trade.contract, include=include).to_dict()}
        except pricing.PricingError as error:
            single = {"id": trade.id, "error": [row["error"][0] | {"msg": error.message}]}
        assert leaves(row) == pytest.approx(leaves(single), abs=tolerance), trade


@pytest.mark.parametrize("kind", KINDS)
@few
@given(market=markets(), data=st.data(), include=st.sets(st.sampled_from(["risk", "schedule", "counterparty"])))
def test_a_row_equals_the_single_answer(kind, market, data, include):
    rows = data.draw(st.lists(st.tuples(KINDS[kind], own_links), min_size=8, max_size=14))
    assert_rows_equal_singles(market, [Trade(row, *own) for row, own in enumerate(rows)], sorted(include))


@few
@given(
    markets(),
    st.sampled_from(["monthly", "quarterly"]),
    st.sampled_from([0, 0.08]),
    st.sampled_from([st.floats(0, 0.9), st.just(pricing.Steps((0.7, 0.4), (1.3,)))]),
    st.booleans(),
    st.data(),
)
def test_unlike_loans_on_a_tape_equal_the_single_answers(market, frequency, prepayment, recovery, is_dated, data):
    terms = st.integers(1, 8).map(lambda years: f"{2026 + years}-02-05" if is_dated else years)
    drawn = loans(terms, recovery=recovery, balloon=st.sampled_from([0, 0.3]))
    trades = [
        Trade(
            row, replace(data.draw(drawn), rate=row / 150, payment_frequency=frequency, prepayment_intensity=prepayment)
        )
        for row in range(14)
    ]
    assert_rows_equal_singles(market, trades, ["risk"] if frequency == "quarterly" else [], 1e-8)


def test_a_loan_too_long_for_the_rates_spoils_no_other_on_its_tape():
    wild = Market(pricing.Vasicek(mean_reversion=0, volatility=0.06, curve=0.04), {"A": Firm(0.02)})
    terms = [
        pricing.Loan(borrower="A", principal=1, rate=0.05, maturity=years, recovery=0.5)
        for years in (*range(1, 14), 90)
    ]
    assert price_book(wild, [Trade(*row) for row in enumerate(terms)])["totals"]["left_out"] == 1
    assert_rows_equal_singles(wild, [Trade(*row) for row in enumerate(terms)])


@given(st.integers(1, 4000), st.integers(0, 1500), st.sampled_from([1, 3, 6, 12]))
def test_periods_are_counted_as_their_dates_are_listed(days, offset, months):
    today = TODAY + timedelta(offset)
    dates = dates_back(last := today + timedelta(days), months, today)
    assert periods_back(last, months, today) == (dates[0], dates[1], len(dates) - 1)


def by_hand(market, scenario):
    def moved(name, firm):
        scale = scenario.spread_scale.get(name, 1)
        if isinstance(firm, Firm):
            return replace(firm, base_intensity=firm.steps.values[0] * scale + scenario.spread_shift)
        quotes = [replace(one, par_spread=one.par_spread * scale + scenario.spread_shift) for one in firm.quotes]
        return replace(firm, quotes=quotes)

    firms = {name: moved(name, firm) for name, firm in market.firms.items()}
    market = replace(market, rates=market.rates.shifted(scenario.rate_shift), firms=firms)
    for name, firm in pricing.calibrate(market)["firms"].items():
        ends, values = zip(*[step.values() for step in firm["base_intensity"]], strict=True)
        firms[name] = Firm(pricing.Steps(values, ends[:-1]), count=firms[name].count)
    return replace(market, firms=firms | {name: pricing.DefaultedFirm(0) for name in scenario.defaults})


scenarios = st.builds(
    Scenario,
    st.just("move"),
    st.floats(-0.005, 0.02),
    st.dictionaries(names, st.floats(0.8, 3)),
    st.floats(0, 0.01),
    st.sampled_from([[], ["Bank"]]),
)


@few
@given(markets(), scenarios, st.lists(st.one_of(*KINDS.values()), min_size=6, max_size=12))
def test_a_scenario_equals_the_same_move_made_by_hand(market, scenario, contracts):
    riskless = [one.without_counterparties() for one in contracts]
    trades = [
        Trade(row, replace(one, coupon=0.02) if hasattr(one, "seller") else one) for row, one in enumerate(riskless)
    ]
    found, after = price_book(market, trades, scenarios=[scenario]), price_book(by_hand(market, scenario), trades)
    for trade, row, moved in zip(trades, found["results"], after["results"], strict=True):
        change = (
            trade.contract.sign * (moved["price"] - row["price"]) if "price" in row else moved["value"] - row["value"]
        )
        assert row["scenarios"]["move"] == pytest.approx(change, abs=1e-8)
    change = after["totals"]["value"] - found["totals"]["value"]
    assert found["totals"]["scenarios"]["move"] == pytest.approx(change, abs=1e-7)


def test_small_scenarios_are_the_risk_figures_and_protection_that_falls_due_counts():
    market = Market(
        FLAT, {"A": quoted(0.02), "B": quoted(0.03), "Bank": quoted(0.01)}, [ConstantLink("Bank", "A", 0.1)], TODAY
    )
    trades = [
        Trade(name, Cds(reference=name, seller="Bank", maturity="5Y", recovery=0.4, coupon=0.01)) for name in "AB"
    ]
    moves = [Scenario("ir", rate_shift=1e-4), Scenario("cs", spread_shift={"A": 1e-4})]
    moves += [Scenario(" ".join(gone), defaults=gone) for gone in (["A"], ["Bank"], ["A", "Bank"], ["Bank", "A"])]
    row, other = price_book(market, trades, include="risk", scenarios=moves)["results"]
    risk, on_default = row["risk"], row["risk"]["jump_to_default"]
    expected = [risk["ir01"], risk["cs01"]["A"]["total"], on_default["A"], *[-row["value"]] * 3]
    assert list(row["scenarios"].values()) == pytest.approx(expected, abs=1e-11)
    assert on_default["A"] == pytest.approx(0.6 - row["value"], abs=0.002)
    assert other["scenarios"]["A"] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("scenario", "loc", "words"),
    [
        ({"defaults": ["Nobody"]}, ["defaults", 0], "not in firms"),
        ({"spread_scale": {"Nobody": 2}}, ["spread_scale", "Nobody"], "not in firms"),
        ({"spread_shift": 50}, ["spread_shift"], "50 bp is 0.005"),
        ({"name": "first"}, ["name"], "earlier scenario"),
    ],
)
def test_a_bad_scenario_is_named(refusal, scenario, loc, words):
    fault = refusal("book", standard_book(2) | {"scenarios": [{"name": "first"}, {"name": "second"} | scenario]})
    assert (fault["loc"], words in fault["msg"]) == (["scenarios", 1, *loc], True)


def test_a_scenario_that_one_name_cannot_take_spoils_only_its_rows(answer):
    body = standard_book(40, names=8) | {"scenarios": [{"name": "tight", "spread_shift": {"N1": -0.5}}]}
    for trade, row in zip(body["trades"], answer("book", body)["results"], strict=True):
        assert ("in the scenario 'tight'" in str(row.get("error"))) == (trade["reference"] == "N1")


def job_of(body, limits=DEFAULT_LIMITS):
    return BookRequest.model_validate(body).job(limits)


@pytest.mark.parametrize("body", [standard_book(60, 3), with_schedules(30), unlike_loans(30), with_own_links(30)])
def test_the_json_is_the_python_answer(body):
    body = body | {
        "include": [*body.get("include", []), "risk"],
        "scenarios": [{"name": '5% "up", %b', "spread_scale": 2}],
    }
    body["trades"] = [
        trade | {"id": f'%s,"{trade["id"]}' if trade["id"] % 7 else trade["id"]} for trade in body["trades"]
    ]
    expected = json.loads(json.dumps(job_of(body).run().to_dict(), default=str))
    assert json.loads(b"".join(book_json(job_of(body))[0].parts)) == expected


def test_a_book_leaves_nothing_for_the_collector():
    body = standard_book(200) | {"include": ["risk", "schedule"], "scenarios": [{"name": "up", "rate_shift": 0.01}]}
    book_json(job_of(body))
    gc.collect()
    gc.disable()
    try:
        book_json(job_of(body))
        assert gc.collect() == 0
    finally:
        gc.enable()


def test_a_book_too_large_for_memory_is_refused_with_a_size_that_fits():
    limits = Limits(max_book_bytes=2_000_000)
    with pytest.raises(pricing.PricingError, match="max_book_bytes") as refused:
        job_of(with_schedules(1000), limits).work()
    fitting = job_of(with_schedules(int(refused.value.message.split("about ")[1].split()[0])), limits)
    assert 1_000_000 < book_json(fitting)[0].size < 2_000_000


def test_a_very_large_answer_arrives_whole(answer):
    found = answer("book", changed(with_schedules(2200), {"trades.5.recovery": 40}))
    assert [row["id"] for row in found["results"]] == list(range(2200))
    assert found["totals"]["left_out"] == 1


def test_rows_that_wait_compressed_come_back_the_same(monkeypatch):
    body = copy.deepcopy(examples.BOOK["scenarios"]["value"])
    body["trades"] += [body["trades"][0] | {"id": "100% more", "notional": 5}]
    plain = b"".join(book_json(job_of(body))[0].parts)
    monkeypatch.setattr("schemas.book_json.MOST_BYTES_UNPACKED", 0)
    monkeypatch.setattr("schemas.book_json.BYTES_A_PART", 1)
    text, _ = book_json(job_of(body))
    assert (text.size, b"".join(text.parts)) == (len(plain), plain)
