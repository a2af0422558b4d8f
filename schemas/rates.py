"""Interest-rate models."""

from functools import lru_cache
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, ValidationInfo
from pydantic_core import from_json, to_json

import pricing
from pricing.inputs.quantities import HURST, JUMP_INTENSITY, MEAN_REVERSION, PRICE_OF_RISK, VOLATILITY
from pricing.rates.models import RateModel
from schemas.base import ANY_CASE, Schema, tagged
from schemas.curves import CurveField, JumpSteps, RatePoint, by_time, resolve_curve, resolve_steps
from schemas.limits import NO_LIMITS, Limits, at_most
from schemas.quantities import Rate, number
from schemas.times import Context

CURVE = "Today's curve: a flat, continuously compounded rate, or points."


class DeterministicRates(Schema):
    """Rates follow today's forward curve, as in the ISDA standard model."""

    model: Annotated[Literal["deterministic"], ANY_CASE] = Field(description="The kind of rate model.")
    curve: CurveField = Field(description=CURVE)

    def resolve(self, context: Context) -> RateModel:
        return pricing.DeterministicRates(resolve_curve(self.curve, context))


class _MeanReverting(Schema):
    model: str
    mean_reversion: Annotated[float, number(MEAN_REVERSION)] = Field(
        description="Speed of reversion a, per year. May be 0."
    )
    volatility: Annotated[float, number(VOLATILITY)] = Field(
        description="Absolute volatility σ of the short rate: 0.01 is 100 bp over one year."
    )
    r0: Rate | None = Field(None, description="Today's short rate, per year. Give it with `long_term_mean`.")
    long_term_mean: Rate | None = Field(None, description="The level b to which the rate reverts, per year.")
    market_price_of_risk: Annotated[float, number(PRICE_OF_RISK)] | None = Field(
        None, description="λ, which turns b into b − λσ/a. Default 0. Only with `r0`."
    )
    curve: CurveField | None = Field(
        None, description=f"{CURVE} In place of `r0` and `long_term_mean`; the model then reprices it exactly."
    )

    def _shared(self, context: Context) -> dict[str, Any]:
        return {
            "mean_reversion": self.mean_reversion,
            "volatility": self.volatility,
            "r0": self.r0,
            "long_term_mean": self.long_term_mean,
            "market_price_of_risk": self.market_price_of_risk,
            "curve": None if self.curve is None else resolve_curve(self.curve, context),
        }


class VasicekRates(_MeanReverting):
    """dr = a(b − r)dt + σ dW."""

    model: Annotated[Literal["vasicek"], ANY_CASE] = Field(description="The kind of rate model.")

    def resolve(self, context: Context) -> RateModel:
        return pricing.Vasicek(**self._shared(context))


class FractionalVasicekRates(_MeanReverting):
    """dr = a(b − r)dt + σ dZ, where Z is fractional Brownian motion."""

    model: Annotated[Literal["fractional_vasicek"], ANY_CASE] = Field(description="The kind of rate model.")
    hurst: Annotated[float, number(HURST)] = Field(
        description="Hurst index: 0.5 is Vasicek, above it moves persist, below it they reverse."
    )
    calculus: Annotated[Literal["exact", "wick"], ANY_CASE] = Field(
        "exact",
        description="`exact` is the true law of the rate. `wick` is the model behind the bond price in Hao, Liu and "
        "Wang (2014): an ordinary Vasicek rate whose variance rate is 2Hσ²(age + t)^(2H − 1).",
    )
    history: Annotated[list[RatePoint], at_most("max_history_points")] | None = Field(
        None,
        description="Short rates seen before today, which condition the future. With `curve`, only its variance.",
    )

    def resolve(self, context: Context) -> RateModel:
        history: dict[float, float] = {}
        if self.history:
            history = by_time(self.history, "at", context, ("history",), future=False)
            context.check_span(-min(history), self.history[0].at, ("history",))
            if history.pop(0.0, self.r0) != self.r0 and self.r0 is not None:
                raise pricing.PricingError(("history",), "the point at time 0 differs from r0; make them equal")
        return pricing.FractionalVasicek(
            hurst=self.hurst, calculus=self.calculus, history=tuple(history.items()), **self._shared(context)
        )


class JumpVasicekRates(_MeanReverting):
    """dr = a(b − r)dt + σ dW + q(t) dN, where N is a Poisson process."""

    model: Annotated[Literal["jump_vasicek"], ANY_CASE] = Field(description="The kind of rate model.")
    jump_intensity: Annotated[float, number(JUMP_INTENSITY)] = Field(description="Expected number of jumps a year.")
    jump_size: JumpSteps = Field(description="The jump q in the short rate, as a decimal: a number or steps in time.")

    def resolve(self, context: Context) -> RateModel:
        size = resolve_steps(self.jump_size, context, "jump_size")
        return pricing.JumpVasicek(jump_intensity=self.jump_intensity, jump_size=size, **self._shared(context))


AnyRates = DeterministicRates | VasicekRates | FractionalVasicekRates | JumpVasicekRates
_read_any = tagged(AnyRates, "model")
LONGEST_REMEMBERED, MOST_REMEMBERED = 4096, 32  # bytes of JSON, which hold a whole OIS curve; and so under 5 MB in all


class GivenRates:
    """A desk sends the same rates with every quote until they tick, so they are checked and built once."""

    def __init__(self, given: AnyRates) -> None:
        self._given = given
        self._last: tuple[Context, RateModel] | None = None

    def resolve(self, context: Context) -> RateModel:
        if (last := self._last) is None or last[0] != context:
            last = self._last = context, self._given.resolve(context)
        return last[1]


@lru_cache(maxsize=MOST_REMEMBERED)
def _remembered(text: bytes, curve_points: int, history_points: int) -> GivenRates:
    limits = Limits(max_curve_points=curve_points, max_history_points=history_points)
    return GivenRates(_read_any(from_json(text), limits))


def _read(data: Any, info: ValidationInfo) -> GivenRates:
    """With no limits the caller is in this process, and its data need not be JSON."""
    limits = info.context or NO_LIMITS
    if limits is NO_LIMITS or len(text := to_json(data)) > LONGEST_REMEMBERED:
        return GivenRates(_read_any(data, info.context))
    return _remembered(text, limits.max_curve_points, limits.max_history_points)


Rates = Annotated[GivenRates, PlainValidator(_read, json_schema_input_type=AnyRates)]
