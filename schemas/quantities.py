"""Numbers as fields. Their ranges are those of `pricing`."""

from typing import Annotated, get_args

from pricing.conventions import day_counts
from pricing.inputs import quantities
from pricing.inputs.readers import Range, WholeNumber
from schemas.base import Reader


def number(allowed: Range) -> Reader:
    lower = "minimum" if allowed.ends[0] == "[" else "exclusiveMinimum"
    upper = "maximum" if allowed.ends[1] == "]" else "exclusiveMaximum"
    return Reader(allowed, {"type": "number", lower: allowed.low, upper: allowed.high})


def whole_number(allowed: WholeNumber) -> Reader:
    return Reader(allowed, {"type": "integer", "minimum": allowed.low, "maximum": allowed.high})


RATE, SHARE, INTENSITY = number(quantities.RATE), number(quantities.SHARE), number(quantities.INTENSITY)

DayCount = Annotated[
    day_counts.DayCount,
    Reader(day_counts.read_day_count, {"type": "string", "enum": list(get_args(day_counts.DayCount))}),
]
Rate = Annotated[float, RATE]
Share = Annotated[float, SHARE]
Coupon = Annotated[float, number(quantities.COUPON)]
Spread = Annotated[float, number(quantities.SPREAD)]
Sensitivity = Annotated[float, number(quantities.RATE_SENSITIVITY)]
Money = Annotated[float, number(quantities.MONEY)]
BusinessDays = Annotated[int, whole_number(quantities.BUSINESS_DAYS)]
