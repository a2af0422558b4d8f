"""Reads a series of short rates."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.errors import PricingError, require, within
from pricing.conventions.dates import DAYS_A_YEAR
from pricing.conventions.spellings import read_time
from pricing.conventions.tenors import Tenor
from pricing.inputs.quantities import RATE
from pricing.inputs.readers import each, read_pairs, shown

When = float | date | str | Tenor  # the last only to be refused
GivenSeries = Mapping[float, float] | Mapping[date, float] | Mapping[str, float] | Iterable[tuple[When, float]]


class Series(NamedTuple):
    """Earliest first."""

    years: Array
    values: Array

    def every(self, nth: int) -> "Series":
        """Each nth point, counted back from the last."""
        return Series(*[part[::-nth][::-1] for part in self])

    @property
    def step(self) -> float:
        """Points count as evenly spaced over their span."""
        return float(self.years[-1] - self.years[0]) / (len(self.years) - 1)


def _read_point(point: object) -> tuple[float | date, float]:
    if not isinstance(point, tuple | list) or len(point) != 2:
        raise PricingError((), f"give a pair: a date or years, and the rate then; not {shown(point)}")
    if isinstance(time := within(("at",), read_time, point[0]), Tenor):
        raise PricingError(("at",), "give a date or a number of years, not a tenor")
    return time, within(("value",), RATE, point[1])


def read_series(given: object) -> Series:
    points = within(("series",), each(_read_point), read_pairs(given) if hasattr(given, "items") else given)
    require(bool(points), "series", "give the short rate at many dates")
    values: dict[float, float] = {}
    for position, (time, value) in enumerate(points):
        if isinstance(time, date) != isinstance(points[0][0], date):
            raise PricingError(("series", position, "at"), "give all the times as dates, or all as years")
        if (years := time.toordinal() / DAYS_A_YEAR if isinstance(time, date) else time) in values:
            raise PricingError(("series", position, "at"), "an earlier point has the same time; keep one of the two")
        values[years] = value
    return Series(*np.array(sorted(values.items())).T)
