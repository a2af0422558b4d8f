"""The estimator, against least squares, the exact likelihood and simulated series."""

import json
import math
import subprocess
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import dblquad
from scipy.linalg import cho_factor, cho_solve, toeplitz
from scipy.optimize import minimize
from scipy.stats import linregress

import pricing
from benchmarks.estimator import simulated, study
from benchmarks.servers import COMMAND
from pricing import PricingError, estimate
from pricing.estimation.shocks import autocovariance

MODELS = "vasicek", "fractional_vasicek"


def daily(values):
    return [(day / 252, float(value)) for day, value in enumerate(values)]


@pytest.mark.parametrize("count", [300, 301])
def test_vasicek_is_the_regression_on_the_point_before(count):
    series = simulated(3, 0.5, count, mean_reversion=8)
    values = np.array(series)[:, 1]
    line, found = linregress(values[:-1], values[1:]), estimate(series, "vasicek")
    reversion, variance = -252 * math.log(line.slope), np.var(values[1:] - line.slope * values[:-1])
    assert found["rates"] == pytest.approx(
        {
            "model": "vasicek",
            "r0": values[-1],
            "mean_reversion": reversion,
            "long_term_mean": line.intercept / (1 - line.slope),
            "volatility": math.sqrt(variance * 2 * reversion / (1 - line.slope**2)),
        },
        abs=1e-9,
    )
    assert found.standard_errors["rates"]["mean_reversion"] == pytest.approx(252 * line.stderr / line.slope, rel=0.01)


@pytest.mark.parametrize(("reversion", "hurst"), [(0.01, 0.2), (0.7, 0.8), (-0.1, 0.6)])
def test_the_shocks_covary_as_their_definition_says(reversion, hurst):
    for lag in (2, 63, 64, 300):

        def integrand(one, other, lag=lag):
            return math.exp(-reversion * (2 - one - other)) * (lag + one - other) ** (2 * hurst - 2)

        expected = hurst * (2 * hurst - 1) * dblquad(integrand, 0, 1, 0, 1)[0]
        assert autocovariance(reversion, hurst, 400)[lag] == pytest.approx(expected, rel=1e-6)


def exact_fit(values, start):
    def cost(point):
        count, step = len(values) - 1, point[0] / 252
        factor = cho_factor(toeplitz(autocovariance(step, point[1], count)))
        columns = np.column_stack((values[1:] - math.exp(-step) * values[:-1], np.ones(count)))
        gram = columns.T @ cho_solve(factor, columns)
        return count / 2 * math.log(gram[0, 0] - gram[0, 1] ** 2 / gram[1, 1]) + np.log(factor[0].diagonal()).sum()

    return minimize(cost, start, method="Nelder-Mead", options={"xatol": 1e-2, "fatol": 1e-3}).x


@pytest.mark.parametrize("hurst", [0.25, 0.75])
def test_the_fractional_fit_is_typically_within_half_an_error_of_the_exact_likelihoods(hurst):
    gaps = []
    for seed in range(8):
        found = estimate(series := simulated(seed, hurst, 300, mean_reversion=6), "fractional_vasicek")
        ours, errors = (
            [part["rates"][name] for name in ("mean_reversion", "hurst")] for part in (found, found.standard_errors)
        )
        gaps.append((ours - exact_fit(np.array(series)[:, 1], [6, hurst])) / errors)
    assert np.median(np.abs(gaps), axis=0).max() < 0.5


@pytest.mark.parametrize(("model", "hurst"), [("vasicek", 0.5), *[(MODELS[1], hurst) for hurst in (0.2, 0.5, 0.8)]])
def test_intervals_cover_the_truth_and_clean_series_get_no_warning(model, hurst):
    bias, coverage, warnings = study(model, hurst, series=30, points=1261, mean_reversion=5)
    assert min(coverage.values()) >= 0.8
    assert abs(bias.get("hurst", 0)) < 0.015
    assert warnings.total() <= 2


def test_a_rough_series_is_not_taken_for_a_smooth_one_that_reverts_at_once():
    found = [estimate(simulated(seed, 0.2, 500), MODELS[1])["rates"]["hurst"] for seed in range(12)]
    assert max(found) < 0.35


def test_overnight_rates_have_heavy_tails_and_no_one_hurst_index():
    draw = np.random.default_rng(1)
    policy = 0.02 + np.repeat(0.0025 * np.cumsum(np.repeat([1, 0, -1, 0, 1], 12)), 42)
    series = daily(policy + 0.003 * (np.arange(2520) % 21 == 0) + 2e-4 * draw.standard_normal(2520))
    messages = dict(estimate(series, MODELS[1]).warnings)
    assert "every" in messages["heavy_tails"]
    assert "every" in messages["hurst_depends_on_step"]


@pytest.mark.parametrize("model", MODELS)
def test_a_cycle_of_rises_shows_no_reversion_and_still_prices(model):
    rises = 0.002 * np.exp(np.arange(500) / 160) + 1e-4 * np.random.default_rng(2).standard_normal(500).cumsum()
    found = estimate(daily(rises), model)
    assert found["rates"]["mean_reversion"] == 0
    assert "longer span" in dict(found.warnings)["no_mean_reversion"]
    assert pricing.term_structure(found.model, [0])["short_rate_mean"] == [pytest.approx(rises[-1])]


def test_every_counts_back_from_the_last_point_in_any_order():
    series = simulated(4, 0.5, 503)
    assert estimate(dict(reversed(series)), "vasicek", every=5) == estimate(series[2::5], "vasicek")


def test_a_long_gap_and_figures_in_percent_get_warnings():
    series = [(at + (at > 1), 10 * value) for at, value in simulated(4, 0.5, 503)]
    assert {"uneven_steps", "check_units"} <= dict(estimate(series, "vasicek").warnings).keys()


@pytest.mark.parametrize(
    ("series", "options", "words"),
    [
        (daily([0.03] * 100), {}, "series: the rate is constant"),
        (daily([0.03, 0.04, 0.035]), {}, "series: this is too short"),
        (simulated(1, 0.5, 100), {"every": 10}, "every: this leaves 10 points"),
        (daily([0.03, 0.04] * 50), {}, "independent of the one before"),
        (daily([3.6] * 100), {}, "3.6% is 0.036"),
        (daily([0.03, math.nan]), {}, "series.1.value"),
        ([(0, 0.03), ("2026-01-01", 0.03)], {}, "all the times as dates"),
        ([(0, 0.03), (0, 0.04)], {}, "same time"),
        ([0.03, 0.04], {}, "give a pair"),
    ],
)
def test_what_cannot_be_estimated_is_refused(series, options, words):
    with pytest.raises(PricingError, match=words):
        estimate(series, "vasicek", **options)


@given(
    st.lists(st.sampled_from([0, 0, 0, 1e-9, 1e-4, -1e-4, 0.0025, -0.004]), min_size=30, max_size=120),
    st.sampled_from([np.cumsum, np.asarray, lambda moves: np.cumsum(np.cumsum(moves)) / 50]),
    st.sampled_from(MODELS),
)
def test_any_series_gives_a_model_or_a_refusal(moves, shape, model):
    try:
        found = estimate(daily(0.03 + shape(moves)), model)
    except PricingError as error:
        found = error
    if isinstance(found, PricingError):
        assert found.location == ("series",)
    else:
        assert found.model.volatility > 0
        assert all(0 <= error < math.inf for error in found.standard_errors["rates"].values())


def test_a_download_goes_through_the_command_and_the_routes_alike(client, answer, tmp_path):
    days = [day for day in (date(2020, 1, 1) + timedelta(count) for count in range(1400)) if day.weekday() < 5]
    cells = [f"{100 * value:.4f}" if at % 40 else "." for at, (_, value) in enumerate(simulated(5, 0.6, len(days)))]
    lines = [f"{day.month}/{day.day}/{day.year},{cell}" for day, cell in zip(days, cells, strict=True)]
    (file := tmp_path / "rates.csv").write_text("\n".join(["DATE,SOFR", *reversed(lines)]))
    words = "estimate", file, "--model", MODELS[1], "--units", "percent"
    printed = json.loads(subprocess.run([*COMMAND, *words], capture_output=True, check=True).stdout)
    series = client.post("/v1/read/series?units=percent", content=file.read_bytes()).json()["series"]
    assert printed == answer("estimate", {"model": MODELS[1], "series": series})
    assert printed["rates"]["hurst"] == pytest.approx(0.6, abs=0.07)
    assert answer("rates", {"rates": printed["rates"], "times": [0]})["short_rate_mean"] == [series[-1]["value"]]
