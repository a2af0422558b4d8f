"""Estimates a Vasicek or fractional Vasicek model from a series of short rates."""

import math
from typing import Literal, cast

import numpy as np

from pricing.answers.answer import Answer, Job
from pricing.common.costs import seconds
from pricing.common.errors import PricingError, require, within
from pricing.estimation.doubts import check_hurst, check_reversion, check_series, check_tails
from pricing.estimation.likelihood import FASTEST_REVERSION, StepFit, fit_brownian, fit_fractional
from pricing.estimation.series import GivenSeries, read_series
from pricing.inputs.quantities import MEAN_REVERSION, NTH, RATE, VOLATILITY
from pricing.inputs.readers import Choice
from pricing.rates.models import FractionalVasicek, Vasicek

EstimatedModel = Literal["vasicek", "fractional_vasicek"]
FEWEST_POINTS = {"vasicek": 20, "fractional_vasicek": 30}
WIDEST_ERROR = 1.0  # of a rate, which is then not known at all


class Estimate(Answer):
    """The answer of `estimate`. `Market(answer.model, firms)` prices with it."""

    @property
    def model(self) -> Vasicek:
        terms = {name: value for name, value in self["rates"].items() if name != "model"}
        return FractionalVasicek(**terms) if "hurst" in terms else Vasicek(**terms)


class EstimateJob(Job):
    """`estimate`, in two steps: `work()` says how long `run()` will take."""

    def __init__(self, series: GivenSeries, model: EstimatedModel, every: int = 1) -> None:
        self._model = within(("model",), Choice(*FEWEST_POINTS), model)
        given = read_series(series)
        self._series = given.every(within(("every",), NTH, every))
        fewest = FEWEST_POINTS[self._model]
        count = len(self._series.values)
        require(
            len(given.values) >= fewest, "series", f"this is too short; give {fewest} points or more, best hundreds"
        )
        require(count >= fewest, "every", f"this leaves {count} points, and {fewest} are needed; give a smaller one")
        message = (
            "the rate is constant, or moves by the same at every step, so it has no volatility; give a longer span"
        )
        require(np.ptp(np.diff(self._series.values)) > 1e-12, "series", message)

    def work(self, limit: float = math.inf) -> float:
        count = len(self._series.values)
        return seconds(tables=2, points=count) if self._model == "vasicek" else seconds(tables=15, points=4 * count)

    def _long_term_mean(self, fit: StepFit) -> tuple[float, float]:
        """With its standard error. Without reversion it has no effect, and is given as the series' mean."""
        values = self._series.values
        pull = -math.expm1(-fit.reversion)
        if pull <= 0:
            return float(values.mean()), WIDEST_ERROR
        beyond = float(values[-1] - values[0]) / (len(values) - 1) / pull
        # The reversion tends to come out too high by this share, which would make the mean look better known.
        bias = min(2 * fit.covariance[0, 0] / fit.reversion**2, 0.75)
        error = math.hypot(fit.drift_error, beyond * math.sqrt(fit.covariance[0, 0])) / pull / (1 - bias)
        return float(values[:-1].mean()) + beyond, min(error, WIDEST_ERROR)

    def _answer(self) -> Answer:
        series = self._series
        is_fractional = self._model == "fractional_vasicek"
        fit_of = fit_fractional if is_fractional else fit_brownian
        step = series.step
        fit = fit_of(series.values)
        # A slight pull towards a level that no rate can have is only a trend.
        if fit.reversion < 0 or abs(self._long_term_mean(fit)[0]) >= RATE.high:
            fit = fit_of(series.values, reverts=False)
        if fit.reversion > FASTEST_REVERSION - 1e-6 or fit.reversion / step > MEAN_REVERSION.high:
            message = "each point is all but independent of the one before; give the rate's levels, at a shorter step"
            raise PricingError(("series",), message)
        mean, mean_error = self._long_term_mean(fit)
        volatility = fit.scale / step**fit.hurst
        message = f"it implies a volatility of {volatility:.3g} a year; give rates as decimals, and times as years"
        require(1e-12 < volatility < VOLATILITY.high, "series", message)
        slopes = np.array([0, -math.log(step), 1])  # of the log of the volatility
        estimates = {
            "r0": (float(series.values[-1]), 0.0),
            "mean_reversion": (fit.reversion / step, math.sqrt(fit.covariance[0, 0]) / step),
            "long_term_mean": (mean, mean_error),
            "volatility": (volatility, volatility * math.sqrt(slopes @ fit.covariance @ slopes)),
        }
        warnings = [*check_series(series), *check_reversion(fit), *check_tails(fit)]
        if is_fractional:
            estimates["hurst"] = fit.hurst, math.sqrt(fit.covariance[1, 1])
            warnings += check_hurst(series, fit)
        rates = {"model": self._model, **{name: value for name, (value, _) in estimates.items()}}
        errors = {"rates": {name: error for name, (_, error) in estimates.items()}}
        return Estimate({"rates": rates, "points": len(series.values), "step": step}, "exact", warnings, errors)


def estimate(series: GivenSeries, model: EstimatedModel, *, every: int = 1) -> Estimate:
    """A rate model from the short rate's past: `estimate({"2026-01-02": 0.036, ...}, "fractional_vasicek")`.

    Args:
        series: Maps dates or years to rates, as a pandas Series does, or lists such pairs.
        model: "vasicek" or "fractional_vasicek".
        every: Takes each nth point, counted back from the last.
    """
    return cast(Estimate, EstimateJob(series, model, every).run())
