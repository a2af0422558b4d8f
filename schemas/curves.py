"""Steps, points and discount curves."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field, PlainValidator, TypeAdapter, ValidationInfo

from pricing import Curve, PricingError, Steps, ois_curve
from pricing.common.errors import Location, require, within
from pricing.conventions.ois import Conventions
from pricing.conventions.tenors import Tenor
from pricing.inputs.quantities import DISCOUNT_FACTOR
from schemas import hints
from schemas.base import ANY_CASE, Reader, Schema
from schemas.limits import at_most
from schemas.quantities import INTENSITY, RATE, SHARE, BusinessDays, DayCount, Rate, number
from schemas.times import Context, Time

CURVE_SIZED = at_most("max_curve_points")
OIS_TERMS = "spot_lag", "day_count", "conventions"


class Step(Schema):
    until: Time = Field(description="When this value ends. The last step's value goes on for ever.")
    value: float


class IntensityStep(Step):
    value: Annotated[float, INTENSITY] = Field(description="Intensity, per year.")


class JumpStep(Step):
    value: Rate = Field(description="Size of a jump in the short rate, as a decimal.")


class RecoveryStep(Step):
    value: Annotated[float, SHARE] = Field(description="Share recovered, from 0 to 1.")


def number_or(scalar: Reader, other: Any) -> PlainValidator:
    """Reads a number or the other form. Choosing by JSON type keeps the errors to the form that was meant."""
    adapter: TypeAdapter[Any] = TypeAdapter(other)

    def read(value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, (list, dict)):
            return adapter.validate_python(value, context=info.context)
        return scalar.validate(value)

    return PlainValidator(read, json_schema_input_type=Annotated[float, scalar] | other)


def _stepped(scalar: Reader, step: Any) -> PlainValidator:
    return number_or(scalar, Annotated[list[step], Field(min_length=1), CURVE_SIZED])


IntensitySteps = Annotated[float | list[IntensityStep], _stepped(INTENSITY, IntensityStep)]
JumpSteps = Annotated[float | list[JumpStep], _stepped(RATE, JumpStep)]
RecoverySteps = Annotated[float | list[RecoveryStep], _stepped(SHARE, RecoveryStep)]


def by_time(
    entries: Sequence[Any], field: str, context: Context, location: Location, future: bool
) -> dict[float, float]:
    """The values of steps or points by years from today, in the order given. They must all lie on one side of today."""
    values: dict[float, float] = {}
    for position, entry in enumerate(entries):
        here = (*location, position, field)
        time = context.calendar.years(getattr(entry, field), here)
        if time in values:
            raise PricingError(here, "an earlier entry has the same time; keep one of the two")
        if time < 0 if future else time > 0:
            side = "before today; remove it" if future else "after today; give past times as negative years or dates"
            raise PricingError(here, f"this lies {side}")
        values[time] = entry.value
    return values


def resolve_steps(steps: float | Sequence[Step], context: Context, field: str) -> Steps:
    if isinstance(steps, float):
        return Steps((steps,))
    values = dict(sorted(by_time(steps, "until", context, (field,), future=True).items()))
    if len(values) > 1:
        values.pop(0.0, None)  # a step that ends today covers nothing
    return Steps(tuple(values.values()), tuple(values)[:-1])


class RatePoint(Schema):
    _elsewhere = hints.POINT
    at: Time = Field(description="The time of the point.")
    value: Rate = Field(description="A rate per year, as a decimal.")


class FactorPoint(Schema):
    at: Time = Field(description="The time of the point.")
    value: Annotated[float, number(DISCOUNT_FACTOR)] = Field(description="Today's value of 1 paid then.")


class CurvePoints(Schema):
    """Give exactly one of the three lists. Forward rates are flat between points and past the last."""

    discount_factors: Annotated[list[FactorPoint], CURVE_SIZED] | None = Field(None, description="Discount factors.")
    zero_rates: Annotated[list[RatePoint], CURVE_SIZED] | None = Field(
        None, description="Zero rates, continuously compounded, ACT/365F."
    )
    ois_rates: Annotated[list[RatePoint], CURVE_SIZED] | None = Field(
        None, description="Par OIS rates at tenors such as ON, 1W, 6M or 5Y. Needs `valuation_date`."
    )
    spot_lag: BusinessDays | None = Field(None, description="For `ois_rates`: days to spot, if not the `currency`'s.")
    day_count: DayCount | None = Field(
        None, description="For `ois_rates`, if not the `currency`'s. Here `act/act` is ISDA's."
    )
    conventions: Annotated[Conventions, ANY_CASE] | None = Field(
        None,
        description="For `ois_rates`. `market` has the currency's holidays and payment lag, as swaps trade. Default: "
        "`isda`, the curve of the standard CDS, which has neither.",
    )

    def resolve(self, context: Context) -> Curve:
        given = [name for name in ("discount_factors", "zero_rates", "ois_rates") if getattr(self, name) is not None]
        if len(given) != 1:
            raise PricingError((), "give exactly one of discount_factors, zero_rates and ois_rates")
        here = (given[0],)
        if self.ois_rates is not None:
            return _ois(self, self.ois_rates, context)
        for name in OIS_TERMS:
            require(getattr(self, name) is None, name, f"only ois_rates take this; remove it from {given[0]}")
        build = Curve.from_discount_factors if self.zero_rates is None else Curve.from_zero_rates
        values = by_time(getattr(self, given[0]), "at", context, here, future=True)
        try:
            return build(values)
        except PricingError as error:
            raise PricingError(here, error.message) from None


def _ois(curve: CurvePoints, points: list[RatePoint], context: Context) -> Curve:
    rates: dict[Tenor, float] = {}
    for position, point in enumerate(points):
        here, tenor = ("ois_rates", position, "at"), point.at
        if tenor in (0, Tenor(0, 0)):
            continue
        if not isinstance(tenor, Tenor) or min(tenor) != 0:
            raise PricingError(here, "give a tenor in one unit, such as ON, 1W, 6M or 5Y")
        if tenor in rates:
            raise PricingError(here, "an earlier entry has the same tenor; keep one of the two")
        context.check_span(tenor.months / 12, tenor, here)
        rates[tenor] = point.value
    today, currency = context.calendar.today(("ois_rates",)), context.calendar.currency
    try:
        built = ois_curve(
            today,
            currency,
            rates,
            spot_lag=curve.spot_lag,
            day_count=curve.day_count,
            conventions=curve.conventions or "isda",
        )
    except PricingError as error:
        raise PricingError(("ois_rates",), error.message) from None
    ends: dict[object, float] = dict(zip(rates, built.points, strict=True))
    return (
        built if len(rates) == len(points) else replace(built, points=tuple([ends.get(one.at, 0.0) for one in points]))
    )


CurveField = Annotated[float | CurvePoints, number_or(RATE, CurvePoints)]


def resolve_curve(curve: float | CurvePoints, context: Context) -> Curve:
    return Curve.flat(curve) if isinstance(curve, float) else within(("curve",), curve.resolve, context)
