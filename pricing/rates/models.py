"""The short-rate models: dr = a(b − r)dt + σ dZ + q(t) dN."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, Self, cast

import numpy as np

from pricing.common.arrays import Array, decayed_span
from pricing.common.errors import PricingError, require, within
from pricing.inputs.quantities import HURST, JUMP_INTENSITY, MEAN_REVERSION, PRICE_OF_RISK, RATE, VOLATILITY
from pricing.inputs.readers import Choice, Range, Readers, each, read_fields
from pricing.inputs.steps import Steps, as_steps, stepped
from pricing.rates.curve import Curve, read_curve
from pricing.rates.fractional import FractionalNoise
from pricing.rates.gaussian import GaussianNoise
from pricing.rates.history import RememberingNoise
from pricing.rates.jumps import Jumps
from pricing.rates.markov import MarkovNoise
from pricing.rates.nodes import Nodes, Tilted
from pricing.rates.reversion import span_integral


def _read_history(value: object) -> tuple[tuple[float, float], ...]:
    points = each(each(Range(-1000, 1000)))(value.items() if isinstance(value, Mapping) else value)
    if any(len(point) != 2 for point in points):
        raise PricingError((), "give pairs of years before today, as negatives, and the short rate then")
    return tuple(sorted([(time, RATE(rate)) for time, rate in points]))


VASICEK_FIELDS: Readers = {
    "mean_reversion": MEAN_REVERSION,
    "volatility": VOLATILITY,
    "r0": RATE,
    "long_term_mean": RATE,
    "market_price_of_risk": PRICE_OF_RISK,
    "curve": read_curve,
}
FRACTIONAL_FIELDS: Readers = {
    "hurst": HURST,
    "calculus": Choice("exact", "wick"),
    "history": _read_history,
}
JUMP_FIELDS: Readers = {"jump_intensity": JUMP_INTENSITY, "jump_size": stepped(RATE)}


class RateModel(ABC):
    """A short rate is a drift, plus `volatility` times a Gaussian noise, plus jumps."""

    volatility: float = 0.0
    history: tuple[tuple[float, float], ...] = ()

    @abstractmethod
    def drift(self, times: Array) -> tuple[Array, Array]:
        """The deterministic parts of R and of r."""

    @abstractmethod
    def shifted(self, change: float) -> Self:
        """The model with all its rates moved by `change`."""

    @property
    @abstractmethod
    def knots(self) -> tuple[float, ...]:
        """The times at which the law of r changes abruptly."""

    @property
    def forwards(self) -> Steps | None:
        """Today's forward rates, if they are given. The rest of the drift is smooth."""
        return None

    @property
    def levels(self) -> tuple[float, ...]:
        """The rates that set its mean."""
        return self.forwards.values if self.forwards else (0.0,)

    @property
    def given_curve(self) -> Curve | None:
        return cast("Curve | None", getattr(self, "curve", None))

    @property
    def as_of(self) -> date | None:
        """The valuation date, if the model's curve was built on one."""
        return curve.as_of if (curve := self.given_curve) else None

    def with_point_shifted(self, time: float, change: float) -> Self:
        """With the rate at one point of its curve moved. Each is made once, as results are cached by it."""
        shifted: dict[tuple[float, float], Self] = self.__dict__.setdefault("_by_point", {})
        if (time, change) not in shifted:
            curve = cast(Curve, self.given_curve).with_point_shifted(time, change)
            shifted[time, change] = replace(self, curve=curve)  # type: ignore[type-var]  # only dataclasses have one
        return shifted[time, change]

    @property
    def reversion(self) -> float:
        return 0.0

    @property
    def hurst_index(self) -> float:
        return 0.5

    @property
    def noise(self) -> GaussianNoise | None:
        return None

    @property
    def jumps(self) -> Jumps | None:
        return None

    @property
    def remembered(self) -> tuple[tuple[float, float], ...]:
        """The past rates on which the future depends."""
        return ()

    @property
    def past(self) -> tuple[RememberingNoise, Array] | None:
        """If the future depends on the past: the noise, and its value at each time seen but the first."""
        return None

    @cached_property
    def key_bytes(self) -> int:
        """The memory that the model keeps alive as part of a cache key."""
        return 160 * (len(self.knots) + len(self.history))

    @cached_property
    def key(self) -> Hashable:
        """Equal for equal models. A set keeps its hash, which every look-up in a cache asks for again."""
        return frozenset([(type(self), *[getattr(self, name) for name in getattr(self, "__dataclass_fields__", ())])])

    @cached_property
    def bumps(self) -> Mapping[str, tuple["RateModel", float]]:
        """For each rate sensitivity: the bumped model, and the sign to give the change in value."""
        return self._bumps()

    def _bumps(self) -> dict[str, tuple[Self, float]]:
        return {"ir01": (self.shifted(1e-4), 1)}


@dataclass(frozen=True)
class DeterministicRates(RateModel):
    """Rates that follow today's forward curve, or stay flat: `DeterministicRates(0.04)`."""

    curve: Curve

    def __init__(self, curve: Curve | float) -> None:
        object.__setattr__(self, "curve", within(("curve",), read_curve, curve))

    @property
    def knots(self) -> tuple[float, ...]:
        return self.curve.forwards.knots

    @property
    def forwards(self) -> Steps:
        return self.curve.forwards

    def drift(self, times: Array) -> tuple[Array, Array]:
        return self.curve.forwards.integral(times), self.curve.forwards.at(times)

    def shifted(self, change: float) -> Self:
        return replace(self, curve=self.curve.shifted(change))


@dataclass(frozen=True, kw_only=True)
class Vasicek(RateModel):
    """Give `r0` and `long_term_mean`, or a `curve` that the model then reprices exactly.

    `Vasicek(mean_reversion=0.1, volatility=0.01, curve=0.04)`.
    """

    mean_reversion: float
    volatility: float = field()  # required, though the base class has a value
    r0: float | None = None
    long_term_mean: float | None = None
    market_price_of_risk: float | None = None
    curve: Curve | None = None

    def __post_init__(self) -> None:
        read_fields(self, VASICEK_FIELDS)
        if self.curve is None:
            message = "give both r0 and long_term_mean, or else a curve to fit"
            require(self.r0 is not None, "r0", message)
            require(self.long_term_mean is not None, "long_term_mean", message)
        else:
            require(
                self.r0 is None and self.long_term_mean is None and not self.market_price_of_risk,
                "curve",
                "a curve fixes the drift: remove r0, long_term_mean and market_price_of_risk, or the curve",
            )

    @property
    def reversion(self) -> float:
        return self.mean_reversion

    @property
    def knots(self) -> tuple[float, ...]:
        return self.curve.forwards.knots if self.curve else ()

    @property
    def forwards(self) -> Steps | None:
        return self.curve.forwards if self.curve else None

    @property
    def levels(self) -> tuple[float, ...]:
        return self.curve.forwards.values if self.curve else (self.r0 or 0.0, self.long_term_mean or 0.0)

    @property
    def noise(self) -> GaussianNoise | None:
        return MarkovNoise(self.mean_reversion) if self.volatility else None

    def drift(self, times: Array) -> tuple[Array, Array]:
        if self.curve is None:
            return self._mean_from(self.r0 or 0.0, times)
        # Add what the noise takes from E exp(−R), and its derivative.
        integral = self.curve.forwards.integral(times)
        rate = self.curve.forwards.at(times)
        if noise := self.noise:
            same = np.arange(len(times))
            covariances = noise.covariances(times, same, same)
            integral = integral + self.volatility**2 / 2 * covariances.integrals
            rate = rate + self.volatility**2 * covariances.early_rate
        if jumps := self.jumps:
            nodes = Nodes.single(times)
            jumps.add_to(law := Tilted.zeros(nodes), nodes, np.ones(1))
            integral = integral + law.log_transform
            rate = rate - law.means[0]
        return integral, rate

    def _mean_from(self, start: float, times: Array) -> tuple[Array, Array]:
        a = self.mean_reversion
        pull = a * ((self.long_term_mean or 0.0) - start) - (self.market_price_of_risk or 0.0) * self.volatility
        return start * times + pull * span_integral(a, times), start + pull * decayed_span(a, times)

    def _shifted_fields(self, change: float) -> dict[str, Any]:
        if self.curve:
            return {"curve": self.curve.shifted(change)}
        return {"r0": (self.r0 or 0.0) + change, "long_term_mean": (self.long_term_mean or 0.0) + change}

    def shifted(self, change: float) -> Self:
        return replace(self, **self._shifted_fields(change))

    def _bumps(self) -> dict[str, tuple[Self, float]]:
        return super()._bumps() | {"vega": (replace(self, volatility=self.volatility + 1e-4), 1)}


@dataclass(frozen=True, kw_only=True)
class FractionalVasicek(Vasicek):
    """Driven by fractional noise: `FractionalVasicek(mean_reversion=0.1, volatility=0.01, hurst=0.7, curve=0.04)`.

    `history` holds pairs of years before today, as negatives, and the short rate then.
    `calculus="wick"` is the model behind Theorem 2 of Hao, Liu and Wang (2014), which has no memory.
    """

    hurst: float
    calculus: Literal["exact", "wick"] = "exact"
    history: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        read_fields(self, FRACTIONAL_FIELDS)
        if self.history:
            rising = all(early < late for early, late in pairwise(self._seen))
            require(rising, "history", "give distinct times before today")

    @cached_property
    def _seen(self) -> tuple[float, ...]:
        return (*[time for time, _ in self.history], 0.0)

    @property
    def hurst_index(self) -> float:
        return self.hurst

    @property
    def remembered(self) -> tuple[tuple[float, float], ...]:
        return self.history if self.calculus == "exact" and self.hurst != 0.5 else ()

    @property
    def noise(self) -> GaussianNoise | None:
        if not self.volatility:
            return None
        if self.calculus == "wick":
            return MarkovNoise(self.mean_reversion, self.hurst, -self.history[0][0] if self.history else 0.0)
        if self.remembered:
            return RememberingNoise(self.mean_reversion, self.hurst, self._seen)
        return FractionalNoise(self.mean_reversion, self.hurst)

    @property
    def past(self) -> tuple[RememberingNoise, Array] | None:
        if not self.remembered or self.curve:  # a curve fixes the mean, and history only narrows the variance
            return None
        rates = np.array([*[rate for _, rate in self.history], self.r0])
        ages = np.array(self._seen[1:]) - self._seen[0]
        noise = RememberingNoise(self.mean_reversion, self.hurst, self._seen)
        return noise, rates[1:] - self._mean_from(rates[0], ages)[1]

    def _shifted_fields(self, change: float) -> dict[str, Any]:
        history = tuple((time, rate + change) for time, rate in self.history)
        return super()._shifted_fields(change) | {"history": history}

    def _bumps(self) -> dict[str, tuple[Self, float]]:
        sign = 1 if self.hurst + 0.01 < 1 else -1
        return super()._bumps() | {"hurst01": (replace(self, hurst=self.hurst + sign * 0.01), sign)}


@dataclass(frozen=True, kw_only=True)
class JumpVasicek(Vasicek):
    """The rate also jumps by `jump_size`, at `jump_intensity` times a year.

    `JumpVasicek(mean_reversion=0.1, volatility=0.01, jump_intensity=0.5, jump_size=0.0025, curve=0.04)`.
    """

    jump_intensity: float
    jump_size: float | Steps

    def __post_init__(self) -> None:
        super().__post_init__()
        read_fields(self, JUMP_FIELDS)

    @cached_property
    def knots(self) -> tuple[float, ...]:
        return tuple(sorted({*super().knots, *as_steps(self.jump_size).knots}))

    @property
    def jumps(self) -> Jumps | None:
        size = as_steps(self.jump_size)
        if not self.jump_intensity or not any(size.values):
            return None
        return Jumps(self.mean_reversion, self.jump_intensity, size)
