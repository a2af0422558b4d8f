import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pricing
from pricing import FractionalVasicek, term_structure
from pricing.rates import history as history_module
from tests import strategies as some
from tests.support import case_request, changed

TERMS = {"r0": 0.05, "long_term_mean": 0.05, "mean_reversion": 0.3, "volatility": 0.01}


def trend(slope):
    return tuple((-years, 0.05 - slope * years) for years in (2, 1, 0.5, 0.25))


@given(some.vasicek_terms, st.floats(-0.02, 0.02))
def test_at_one_half_history_changes_nothing(terms, slope):
    expected = term_structure(pricing.Vasicek(**terms), [0.1, 1, 10])
    # The second is past the shortcut for exactly one half, so it tests the conditioning itself.
    for hurst in (0.5, 0.5 + 1e-12):
        found = term_structure(FractionalVasicek(hurst=hurst, history=trend(slope), **terms), [0.1, 1, 10])
        for name, figures in expected.figures.items():
            assert found[name] == pytest.approx(figures, abs=1e-9)


@given(st.floats(0.55, 0.95), st.floats(0.001, 0.02))
def test_above_one_half_a_rising_history_gives_higher_near_yields(hurst, slope):
    rising, falling = (
        term_structure(FractionalVasicek(hurst=hurst, history=trend(way), **TERMS), [0.05, 0.25, 1])["zero_rates"]
        for way in (slope, -slope)
    )
    assert all(np.greater(rising, falling))


def test_daily_history_without_reversion_is_conditioned_brownian_motion():
    """At a = 0 the rate is r0 + σZ, so plain linear algebra on the covariance of Z gives its law."""
    ages, p = np.arange(1, 501) / 250, 1.5
    rates = 0.05 + np.cumsum(np.random.default_rng(1).normal(0, 2e-4, 501))
    history = tuple(zip(np.arange(-500, 0) / 250, rates[:-1], strict=True))
    model = FractionalVasicek(hurst=p / 2, history=history, **TERMS | {"mean_reversion": 0, "r0": rates[-1]})

    def covariance(one, other):
        return (np.add.outer(one**p, other**p) - np.abs(np.subtract.outer(one, other)) ** p) / 2

    ahead = np.array([0.001, 0.1, 3, 10])
    weights = np.linalg.solve(covariance(ages, ages), covariance(ages, 2 + ahead))
    variance = (2 + ahead) ** p - (weights * covariance(ages, 2 + ahead)).sum(axis=0)
    found = term_structure(model, list(ahead))
    assert found["short_rate_mean"] == pytest.approx(rates[0] + (rates[1:] - rates[0]) @ weights, abs=1e-10)
    assert found["short_rate_variance"] == pytest.approx(1e-4 * variance, abs=1e-12)


def test_history_is_factorised_once(monkeypatch):
    term_structure(FractionalVasicek(hurst=0.71, history=trend(0.01), **TERMS), [1])
    monkeypatch.setattr(history_module, "_factorise", lambda *_: pytest.fail("factorised again"))
    moved = FractionalVasicek(hurst=0.71, history=trend(0.02), **TERMS | {"r0": 0.051, "volatility": 0.02})
    assert term_structure(moved, [2, 7])["zero_rates"][0] > 0.051


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rates.history.1.at": -1 - 1e-11}, "too close"),
        ({"rates.history.1.at": -1}, "same time"),
        ({"rates.history.1.at": 2}, "after today"),
        ({"rates.history.1.at": 0}, "differs from r0"),
    ],
)
def test_unusable_history_is_refused(refusal, changes, words):
    fault = refusal("rates", changed(case_request("history", "rates_history"), changes))
    assert fault["loc"][:2] == ["rates", "history"]
    assert words in fault["msg"]


def test_history_may_be_dated_unordered_and_end_today(answer):
    body = case_request("history", "rates_history")
    points = [{"at": 0, "value": 0.05}, *body["rates"]["history"][::-1]]
    points[2] = {"at": "2025-11-17", "value": 0.036}
    assert answer("rates", changed(body, {"valuation_date": "2026-11-17", "rates.history": points})) == answer(
        "rates", body
    )
