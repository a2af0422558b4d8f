import random
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import pricing
from benchmarks.accuracy import problem_of, random_rates, random_trades
from benchmarks.in_process import FLAT, FRACTIONAL, JUMPS, looping_market
from pricing import Basket, Cds, ConstantLink, Firm, Market, Method, price
from pricing.engines.simulation import avalanches, default_times, sampling, tally
from pricing.engines.simulation.rate_paths import RatePaths
from pricing.jobs.price import PriceJob
from pricing.rates.moments import describe
from tests.support import changed, leaves, looping

CDS = Cds(reference="A", seller="B", maturity=3, recovery=0.4, coupon=0.01, settlement_lag=0.25)
NAMES = tuple("ABCDEF")


def simulated(paths=4000, seed=1):
    return Method("simulation", paths, seed)


def scores(found, exact, bias=0.0):
    """Each figure's miss, in standard errors."""
    errors, figures, wanted = leaves(found.standard_errors), leaves(found.figures), leaves(exact.figures)
    return {path: (figures[path] - wanted[path]) / (error + bias) for path, error in errors.items() if error + bias}


def six_firms(*links):
    return Market(FLAT, {name: Firm(0.03 + number / 100) for number, name in enumerate(NAMES)}, links)


@pytest.mark.parametrize("rates", [FLAT, FRACTIONAL])
def test_errors_cover_the_exact_price_as_often_as_they_claim(rates):
    market, seeds = looping_market(rates), 300
    exact = price(market, CDS)
    misses = np.array(
        [list(scores(price(market, CDS, method=simulated(4000, seed)), exact).values()) for seed in range(seeds)]
    )
    for width, claimed in ((1, 0.6827), (1.96, 0.95)):
        covered = (np.abs(misses) < width).mean(axis=0)
        assert covered == pytest.approx([claimed] * 4, abs=3.3 * np.sqrt(claimed * (1 - claimed) / seeds))


@pytest.mark.long
def test_the_engines_agree_on_random_trades():
    found = []
    for seed, (market, contract) in enumerate(random_trades(60, seed=5, most_points=10_000)):
        exact = price(market, contract)
        if contract.maturity <= 10 and "negative_intensity" not in dict(exact.warnings):
            drawn = price(market, contract, method=simulated(10_000, seed))
            found += [] if "few_paths" in dict(drawn.warnings) else scores(drawn, exact, bias=3e-6).values()
    assert len(found) > 80
    assert np.abs(found).max() < 4.5


def test_the_grids_bias_is_under_1e_5():
    """The drawn R is Gaussian with known mean and variance, so its bias can be had without any noise."""
    draw, weight, checked = random.Random(3), 1.7, 0
    while checked < 25:
        maturity = draw.choice([1, 5, 10])
        rates, times = random_rates(draw, maturity), np.linspace(0, maturity, 777)
        _, _, mean, variance, _ = describe(rates, times)
        if rates.jumps or not rates.noise or variance.max() > 1:
            continue
        plan = sampling.plan(problem_of(looping_market(rates), replace(CDS, maturity=maturity)), 1000, 0)
        paths = RatePaths(rates, plan)
        drawn_mean, root = (sampling.interpolate(plan.grid, rows, times) for rows in (paths.mean, paths.root))
        drawn = np.exp(-weight * drawn_mean[:, 0] + weight**2 / 2 * (root**2).sum(axis=1))
        bias = (drawn - np.exp(-weight * mean + weight**2 / 2 * variance)) * np.exp(-0.05 * times)
        assert max(np.abs(bias).max(), abs(bias.mean()) * maturity) < 1e-5, rates
        checked += 1


@pytest.mark.parametrize("rates", [FRACTIONAL, JUMPS, replace(FRACTIONAL, mean_reversion=20, calculus="wick")])
def test_simulated_rate_moments_match(rates):
    times = [0.3, 1, 5]
    drawn = pricing.term_structure(rates, times, method=simulated(40_000))
    assert np.abs(list(scores(drawn, pricing.term_structure(rates, times), bias=1e-7).values())).max() < 4.5


def test_the_seed_alone_decides_the_answer(monkeypatch):
    market = looping_market(JUMPS)
    first = price(market, CDS, method=simulated(5001))
    assert price(market, CDS, method=simulated(5001)) == first
    assert price(market, CDS, method=simulated(5001, seed=2))["value"] != first["value"]
    monkeypatch.setattr(tally, "NUMBERS_AT_ONCE", 1)
    assert price(market, CDS, method=simulated(5001)).figures == pytest.approx(first.figures, rel=1e-12)


def test_memory_does_not_grow_with_paths():
    def peak(paths):
        tracemalloc.start()
        price(looping_market(FRACTIONAL), CDS, method=simulated(paths))
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(600_000) < 1.2 * peak(100_000) < 150 * 2**20


def test_a_first_to_default_swap_ignores_links_among_its_names():
    basket = Basket(references=NAMES, nth=1, maturity=5, recovery=0.4)
    linked = price(
        six_firms(ConstantLink("*", "*", 0.5), pricing.HyperbolicLink("A", "B", 2, 3)), basket, method=simulated()
    )
    assert linked.figures == pytest.approx(price(six_firms(), basket, method=simulated()).figures, rel=1e-7)
    assert "contagion_has_no_effect" in dict(linked.warnings)
    pooled = price(Market(FLAT, {"A": Firm(0.33)}), Cds(reference="A", maturity=5, recovery=0.4))
    assert np.abs(list(scores(linked, pooled).values())).max() < 4.5


def test_a_basket_of_one_is_a_cds():
    market = looping_market(FRACTIONAL)
    basket = Basket(references=("A",), nth=1, seller="B", maturity=3, recovery=0.4, coupon=0.01, settlement_lag=0.25)
    found = price(market, basket, method=simulated(50_000))
    assert found == price(market, CDS, method=simulated(50_000))
    assert np.abs(list(scores(found, price(market, CDS)).values())).max() < 4.5


@pytest.mark.parametrize(("source", "target"), [("*", "*"), ("*", "A"), ("F", "*"), ("Gone", "*")])
def test_star_links_equal_the_links_they_stand_for(source, target):
    firms = {**six_firms().firms, "Gone": pricing.DefaultedFirm(-0.2)}
    pairs = [
        (one, other)
        for one in firms
        for other in NAMES
        if one != other and source in ("*", one) and target in ("*", other)
    ]
    loan = pricing.Loan(borrower="A", principal=1, rate=0.05, maturity=5, recovery=0.4, prepayment_intensity=0.2)
    # Links of no size make all firms bear, so that each takes the same random numbers in both markets.
    order = [ConstantLink(name, "A", 0) for name in NAMES[1:]]
    for contract in (Basket(references=NAMES, nth=3, maturity=5, recovery=0.4), loan):
        starred, spelt = (
            price(
                Market(FLAT, firms, order + [pricing.HyperbolicLink(*pair, 0.2, 2) for pair in given]),
                contract,
                method=simulated(),
            )
            for given in ([(source, target)], pairs)
        )
        assert np.abs(list(scores(starred, spelt).values())).max() < 1e-3


def test_auto_simulates_what_no_exact_engine_takes_and_exact_refuses(answer, refusal):
    links = [{"model": "constant", "source": source, "target": target, "jump": 0.1} for source, target in ("CA", "DC")]
    body = changed(looping(), {"firms.C": {"base_intensity": 0.02}, "firms.D": {"base_intensity": 0.02}})
    assert answer("cds", body | {"contagion": links[:1]})["engine"] == "exact"
    assert answer("cds", body | {"contagion": links, "method": {"paths": 2000}})["engine"] == "simulation"
    fault = refusal("cds", body | {"contagion": links, "method": {"engine": "exact"}})
    assert fault["loc"] == ["method", "engine"]
    assert "three firms" in fault["msg"]
    assert "random rate" in fault["msg"]


def test_too_few_paying_paths_bring_a_warning():
    market = Market(FLAT, {"A": Firm(1e-4), "B": Firm(0.05)})
    assert "few_paths" in dict(price(market, CDS, method=simulated(2000)).warnings)
    assert not price(looping_market(FLAT), CDS, method=simulated(2000)).warnings


def test_the_estimate_knows_that_a_basket_ends_at_its_nth_default():
    names = tuple(f"F{number}" for number in range(125))
    market = Market(FLAT, dict.fromkeys(names, Firm(0.01)), [ConstantLink("*", "*", 0.05)])
    early, late = (
        PriceJob(market, Basket(references=names, nth=nth, maturity=5, recovery=0.4), method=simulated(10**5)).work()
        for nth in (3, 125)
    )
    assert early < late / 10


def crowd(**market):
    """Twenty quoted names with an avalanche among them, and a dealer that infects one."""
    firms = {
        f"N{row}": pricing.QuotedFirm(
            [pricing.Quote(2.0, 0.004 + row / 1e3), pricing.Quote(5.0, 0.01 + row / 500)], 0.4
        )
        for row in range(20)
    }
    links = [
        pricing.BandedLink("Crowd", "Crowd", [(3, 0.2), (20, 2.0)], proportional=True),
        ConstantLink("Crowd", "Bank", 0.01),
        ConstantLink("Bank", "N0", 0.02),
    ]
    return Market(FLAT, firms | {"Bank": Firm(0.02)}, links, groups={"Crowd": list(firms)}, **market)


@pytest.mark.parametrize("spreads", [None, pricing.Spreads(0.6, 0.1, 0.4)])
def test_an_avalanche_event_by_event_has_the_defaults_of_the_search_on_the_grid(monkeypatch, spreads):
    firms = {name: Firm(pricing.Steps((0.01 + row / 400, 0.04), (2.0,))) for row, name in enumerate(crowd().firms)}
    market = replace(crowd(spreads=spreads), firms=firms)
    basket = Basket(references=["Crowd"], nth=8, maturity=5, recovery=0.4, seller="Bank", settlement_lag=0.1)
    races = []
    monkeypatch.setattr(default_times, "race", lambda *arguments: races.append(avalanches.race(*arguments)))
    by_events = price(market, basket, method=simulated())
    assert races
    monkeypatch.setattr(default_times, "can_avalanche", lambda _: False)
    assert by_events.figures == pytest.approx(price(market, basket, method=simulated()).figures, rel=1e-5)


def test_fast_reads_a_name_of_a_simulated_fit_by_its_mean_hazard():
    market = crowd(spreads=pricing.Spreads(0.6, 0.1, 0.4))
    for maturity, quote in ((5, 0.03), (3.5, None)):
        swap = Cds(reference="N10", maturity=maturity, recovery=0.4)
        fast, plain = (price(market, swap, method=Method(engine, 8000)) for engine in ("fast", "auto"))
        errors = [answer.standard_errors["swap_rate"] for answer in (fast, plain)]
        assert fast["swap_rate"] == pytest.approx(plain["swap_rate"], abs=4 * np.hypot(*errors))
        assert errors[0] < errors[1]
        assert quote is None or fast["swap_rate"] == pytest.approx(quote, abs=errors[0])
