from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.in_process import FLAT, FRACTIONAL, MODELS, quoted, standard
from pricing import Cds, ConstantLink, Firm, HyperbolicLink, Market, price
from pricing.common.cache import ENTRY_BYTES, RATE_MOMENTS, ByteCache, cache_stats, reset_caches
from pricing.rates.moments import Moments

CDS = Cds(reference="A", seller="B", maturity=5, recovery=0.4, settlement_lag=0.1)


def market(rates=FRACTIONAL, intensity=0.03, jump=0.25, decay=1.5, slope=0.4):
    links = [HyperbolicLink("A", "B", jump, decay), ConstantLink("B", "A", 0.15)]
    return Market(rates, {"A": Firm(intensity, slope), "B": Firm(0.02, 0.3)}, links)


@pytest.fixture(autouse=True)
def empty_caches():
    bounds = {name: stats.max_bytes for name, stats in cache_stats().items()}
    reset_caches()
    yield
    reset_caches(**bounds)


@pytest.mark.parametrize("model", MODELS)
def test_a_tick_in_credit_hits_and_gives_the_cold_answer(model):
    rates = MODELS[model](0.05)
    price(market(rates), CDS)
    before = RATE_MOMENTS.stats()
    ticked = market(rates, intensity=0.035, jump=0.3, decay=1.6), replace(CDS, recovery=0.3, coupon=0.01)
    warm = price(*ticked)
    assert RATE_MOMENTS.stats().misses == before.misses
    assert RATE_MOMENTS.stats().hits > before.hits
    reset_caches()
    assert price(*ticked) == warm


def test_a_new_rate_sensitivity_reuses_the_covariances(monkeypatch):
    first = price(market(), CDS)
    monkeypatch.setattr(Moments, "__init__", lambda *_: pytest.fail("the moments were computed again"))
    assert price(market(slope=0.41), CDS)["swap_rate"] > first["swap_rate"]


def test_a_fit_is_cached_and_gives_the_cold_answer():
    quoted_market = Market(FLAT, {"A": quoted(1)})
    cold, misses = price(quoted_market, standard()), cache_stats()["fits"].misses
    assert price(quoted_market, standard()) == cold
    assert cache_stats()["fits"].misses == misses


def test_the_least_recently_used_entry_goes_first_and_the_bound_holds():
    cache = ByteCache(2 * (800 + ENTRY_BYTES))
    for key in "abac":
        cache.get(key, lambda: np.zeros(100))
    assert cache.get("too large", lambda: np.ones(10_000)).all()
    assert not cache.get("a", lambda: np.ones(100)).any()
    assert cache.get("b", lambda: np.ones(100)).all()
    assert cache.stats().bytes == cache.stats().max_bytes


def test_threads_agree_while_small_caches_churn():
    markets = [market(MODELS["fractional"](0.04 + step / 1000)) for step in range(12)]
    expected = [price(one, CDS) for one in markets]
    reset_caches(rate_moments=150_000, quadrature=200_000)
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda one: price(one, CDS), markets * 10)) == expected * 10
    assert 0 < RATE_MOMENTS.stats().bytes <= 150_000
