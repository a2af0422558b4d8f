"""A credit support annex (CSA): who posts collateral, and how much."""

import math
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.errors import PricingError, require
from pricing.conventions.calendar import Calendar
from pricing.conventions.spellings import Time, read_time
from pricing.conventions.tenors import Tenor
from pricing.inputs.quantities import THRESHOLD
from pricing.inputs.readers import LEFT_OUT, Choice, Readers, read_fields

FIELDS: Readers = {
    "threshold": THRESHOLD,
    "own_threshold": THRESHOLD,
    "posted_by": Choice("both", "counterparty", "own"),
    "initial_margin": THRESHOLD,
    "margin_period": read_time,
}
LONGEST_MARGIN_PERIOD = 366 / 365  # a year, leap or not; more is surely days given as years
SIGNS = 1, -1  # of our value, to the survivor of the counterparty and of ourselves


class Csa(NamedTuple):
    """Pairs are for the counterparty and then ourselves. Values are ours, and discounted, as is what they give."""

    thresholds: tuple[float, float] = math.inf, math.inf  # each posts what it owes beyond this
    initial_margins: tuple[float, float] = 0.0, 0.0
    margin_period: float = 0.0  # years

    @property
    def is_posted(self) -> bool:
        return min(self.thresholds) < math.inf

    def mirrored(self) -> "Csa":
        return Csa(self.thresholds[::-1], self.initial_margins[::-1], self.margin_period)

    def held(self, values: Array, discounts: Array | float) -> Array:
        """The variation margin that we hold, or have posted if it is negative."""
        theirs, ours = self.thresholds
        result: Array = values - np.minimum(np.maximum(values, -ours * discounts), theirs * discounts)
        return result

    def to_threshold(self, values: Array, discounts: Array | float) -> Array | None:
        """The distance of each value from the nearest at which collateral starts. Under full collateral none does."""
        theirs, ours = self.thresholds
        return (
            np.minimum(np.abs(values - theirs * discounts), np.abs(values + ours * discounts))
            if theirs + ours
            else None
        )

    def unsecured(self, party: int, claims: Array, held: Array | float, discounts: Array | float) -> Array:
        """What a party that defaults owes beyond all its collateral. Below 0, the survivor loses nothing."""
        result: Array = SIGNS[party] * (claims - held) - self.initial_margins[party] * discounts
        return result


NO_CSA = Csa()


@dataclass(frozen=True)
class Collateral:
    """The terms of a CSA, for `cva`: `Collateral(threshold=0, margin_period="14D")`.

    The counterparty posts what it owes beyond `threshold`, and we what we owe beyond `own_threshold`, which defaults to
    the same. Add any minimum transfer to them. `posted_by` is who posts at all. Each side that does also keeps
    `initial_margin` apart. Collateral stops at a default, and the close-out comes `margin_period` later: years, or a
    tenor. Left out it is 0, and the answer warns.
    """

    threshold: float
    own_threshold: float | None = None
    posted_by: Literal["both", "counterparty", "own"] = "both"
    initial_margin: float = 0.0
    margin_period: Time | str = LEFT_OUT

    def __post_init__(self) -> None:
        read_fields(self, FIELDS)
        require(not isinstance(self.margin_period, date), "margin_period", "give years, or a tenor such as 14D")

    def csa(self, calendar: Calendar) -> Csa:
        """A tenor in days or weeks needs no valuation date."""
        period = read_time(self.margin_period)
        years = (
            period.days / 365
            if isinstance(period, Tenor) and not period.months
            else calendar.years(period, ("margin_period",))
        )
        if not 0 <= years <= LONGEST_MARGIN_PERIOD:
            raise PricingError(("margin_period",), f"give years from 0 to 1, not {years:g}; for 14 days give 14D")
        they_post = self.posted_by != "own"
        we_post = self.posted_by != "counterparty"
        ours = self.threshold if self.own_threshold is None else self.own_threshold
        return Csa(
            (self.threshold if they_post else math.inf, ours if we_post else math.inf),
            (self.initial_margin * they_post, self.initial_margin * we_post),
            LEFT_OUT if self.margin_period is LEFT_OUT else years,
        )
