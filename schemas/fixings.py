"""The overnight rate's past."""

from contextlib import suppress
from datetime import date
from typing import Annotated, Any

from pydantic import Field, PlainValidator, TypeAdapter

from pricing import PricingError
from pricing.conventions.fixings import Fixings as ByDate
from pricing.conventions.spellings import read_date
from pricing.inputs.quantities import RATE
from schemas import hints
from schemas.base import Schema, refuse
from schemas.limits import at_most
from schemas.quantities import Rate
from schemas.times import Date


class Fixing(Schema):
    _elsewhere = hints.POINT
    at: Date = Field(description="The business day from which the rate ran.")
    value: Rate = Field(description="The overnight rate, as a decimal.")


_POINTS = TypeAdapter(list[Fixing])


def _read(points: Any) -> ByDate:
    """A year of them comes with each quote, so models are made only to say what is wrong."""
    with suppress(PricingError, KeyError, TypeError):
        rates = {read_date(point["at"]): RATE(point["value"]) for point in points if len(point) == 2}
        if isinstance(points, list) and len(rates) == len(points):
            return ByDate(rates)
    by_date: dict[date, float] = {}
    for position, point in enumerate(_POINTS.validate_python(points)):
        if by_date.setdefault(point.at, point.value) != point.value:
            refuse({position: f"an earlier entry has another rate for {point.at}; keep one"}, "invalid_input")
    return ByDate(by_date)


Fixings = Annotated[Any, PlainValidator(_read, json_schema_input_type=list[Fixing]), at_most("max_series_points")]
