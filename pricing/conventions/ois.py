"""A discount curve from OIS rates, with a flat forward rate up to each swap's last payment.

A period from s to e that is paid at p is worth (P(s)/P(e) − 1 − rate·fraction)·P(p), and a quoted swap is worth 0.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache
from itertools import pairwise
from numbers import Integral
from typing import Literal, get_args

import numpy as np

from pricing.common.arrays import Array
from pricing.common.errors import PricingError, within
from pricing.conventions.currencies import ISDA_CONVENTIONS, MARKET_CONVENTIONS, SwapConvention, index_days
from pricing.conventions.dates import DAYS_A_YEAR
from pricing.conventions.day_counts import read_day_count
from pricing.conventions.rolls import as_date
from pricing.conventions.spellings import read_currency, read_date
from pricing.conventions.swap_periods import LONGEST_IN_DAYS, SwapTerms, swap_periods
from pricing.conventions.tenors import Tenor, parse_tenor
from pricing.inputs.quantities import BUSINESS_DAYS, RATE
from pricing.inputs.readers import Choice, optional, read_pairs
from pricing.rates.curve import Curve, forwards_through

Conventions = Literal["isda", "market"]
MOST_STEPS, TOLERANCE = 60, 1e-11  # of Newton's method, in a log discount factor
HIGHEST_FORWARD = 5  # 500% a year; a search that gets so far has no root


@dataclass(frozen=True)
class OisCurve(Curve):
    valuation_date: date
    convention: SwapConvention
    rates: tuple[tuple[Tenor, float], ...]
    currency: str | None = field(default=None, compare=False)

    @property
    def as_of(self) -> date:
        return self.valuation_date

    def _with_changes(self, changes: Sequence[float]) -> Curve:
        rates = tuple([(tenor, rate + change) for (tenor, rate), change in zip(self.rates, changes, strict=True)])
        return replace(_bootstrap(self.valuation_date, self.convention, rates, self.currency), points=self.points)

    def shifted(self, change: float) -> Curve:
        return self._with_changes([change] * len(self.rates))

    def with_point_shifted(self, time: float, change: float) -> Curve:
        """Two tenors that end on one day move together, as they must agree."""
        swaps = _quoted_swaps(self.valuation_date, self.convention, tuple([tenor for tenor, _ in self.rates]))
        return self._with_changes([change * (paid[-1] == time) for _, _, paid, _ in swaps])


def traded_convention(curve: Curve | None, currency: str | None) -> SwapConvention | None:
    """The market's, with any term in which the curve's quotes were said to differ from the currency's."""
    market = MARKET_CONVENTIONS.get(currency or "")
    if not isinstance(curve, OisCurve):
        return market
    quoted = curve.convention
    if market is None or quoted.holidays:
        return quoted
    usual = ISDA_CONVENTIONS[currency or ""]
    return market._replace(
        spot_lag=quoted.spot_lag,
        day_count=market.day_count if quoted.day_count == usual.day_count else quoted.day_count,
    )


def ois_curve(
    valuation_date: date | str,
    currency: str | None,
    rates: Mapping[int, float] | Mapping[str, float] | Mapping[Tenor, float],
    *,
    spot_lag: int | None = None,
    day_count: str | None = None,
    conventions: Conventions = "isda",
) -> Curve:
    """The curve that reprices swaps from spot: `ois_curve(today, "USD", {"ON": 0.043, "1W": 0.043, "5Y": 0.039})`.

    Args:
        valuation_date: Today.
        currency: Picks the conventions: USD, EUR, GBP, JPY, CHF or AUD.
        rates: Par rates by tenor. A whole number is a tenor in months.
        spot_lag: Business days to spot, in place of the currency's, or for any other currency.
        day_count: The same for the fixed leg's day count.
        conventions: "isda" is the curve of the standard CDS, which knows no holidays and no payment lag. "market" is
            as swaps trade.
    """
    today = within(("valuation_date",), read_date, valuation_date)
    currency = within(("currency",), optional(read_currency), currency)
    is_market = within(("conventions",), Choice(*get_args(Conventions)), conventions) == "market"
    lag = within(("spot_lag",), optional(BUSINESS_DAYS), spot_lag)
    count = within(("day_count",), optional(read_day_count), day_count or None)
    known = ", ".join(MARKET_CONVENTIONS)
    if usual := (MARKET_CONVENTIONS if is_market else ISDA_CONVENTIONS).get(currency or ""):
        convention = usual._replace(spot_lag=usual.spot_lag if lag is None else lag, day_count=count or usual.day_count)
    elif is_market:
        raise PricingError((), f"the market's conventions need a currency out of {known}; give one, or leave them out")
    elif lag is None or count is None:
        raise PricingError((), f"ois_rates need a currency out of {known}, or else both spot_lag and day_count")
    else:
        convention = SwapConvention(lag, count, index_days(None, count))
    by_tenor = [(_as_tenor(tenor), within((str(tenor),), RATE, rate)) for tenor, rate in read_pairs(rates)]
    if not by_tenor:
        raise PricingError((), "give one or more rates")
    return _bootstrap(today, convention, tuple(by_tenor), currency)


def _as_tenor(given: object) -> Tenor:
    tenor = Tenor(int(given), 0) if isinstance(given, Integral) else parse_tenor(str(given))
    if tenor is None or min(tenor) != 0 or not 0 < max(tenor) <= (LONGEST_IN_DAYS if tenor.days else 3000):
        message = "give tenors from ON up: days or weeks up to a year, or months or years, such as 1W, 6M or 5Y"
        raise PricingError((), f"{message}, not {str(given)[:40]!r}")
    return tenor


@lru_cache(maxsize=16)
def _quoted_swaps(today: date, convention: SwapConvention, tenors: tuple[Tenor, ...]) -> list[Array]:
    """For each, [4, periods]: their starts, ends and payments in years, and their fractions."""
    periods = swap_periods(list(map(SwapTerms, tenors)), today, convention)
    periods.faults.raise_any()
    columns = np.array([periods.starts, periods.ends, periods.paid, periods.fractions])
    return np.split(columns, np.flatnonzero(np.diff(periods.swaps)) + 1, axis=1)


@lru_cache(maxsize=64)
def _bootstrap(
    today: date, convention: SwapConvention, rates: tuple[tuple[Tenor, float], ...], currency: str | None
) -> Curve:
    swaps = _quoted_swaps(today, convention, tuple([tenor for tenor, _ in rates]))
    points = tuple([float(paid[-1]) for _, _, paid, _ in swaps])
    order = sorted(range(len(rates)), key=points.__getitem__)
    for one, later in pairwise(order):
        if points[one] == points[later] and rates[one][1] != rates[later][1]:
            day = as_date(today.toordinal() + round(DAYS_A_YEAR * swaps[one][1, -1]))
            raise PricingError(
                (), f"{rates[one][0]} and {rates[later][0]} both end on {day}, at different rates; keep one"
            )
    times = [0.0]
    integrals = [0.0]
    for time, place in {points[place]: place for place in order}.items():
        tenor, rate = rates[place]
        if (forward := _solve_forward(swaps[place], rate, times, integrals)) is None:
            message = f"no discount factor reprices the {tenor} rate of {rate:g}; check it against its neighbours"
            raise PricingError((), message)
        integrals.append(integrals[-1] + forward * (time - times[-1]))
        times.append(time)
    forwards = forwards_through(dict(zip(times, integrals, strict=True)))
    return OisCurve(forwards, today, convention, rates, currency, points=points)


# From a period's start, end and payment: the logs of P(s)·P(p)/P(e), and of P(p).
_IN_A_PERIOD = np.array([[1.0, -1, 1], [0, 0, 1]])


def _solve_forward(swap: Array, rate: float, times: list[float], integrals: list[float]) -> float | None:
    """The flat forward rate past the curve so far at which the swap is worth nothing, by Newton's method."""
    dates, fractions = swap[:3], swap[3]
    values = np.exp(-_IN_A_PERIOD @ np.interp(dates, times, integrals))
    values[1] *= -1 - rate * fractions
    values, spans = values.ravel(), (_IN_A_PERIOD @ np.maximum(dates - times[-1], 0)).ravel()
    length = float(spans[-1])
    forward = 0.0
    for _ in range(MOST_STEPS):
        discounted = values * np.exp(-forward * spans)
        slope = float(discounted @ spans)
        if not slope < 0 or abs(forward) > HIGHEST_FORWARD:
            return None
        step = float(discounted.sum()) / slope
        forward += max(-1, min(1, step * length)) / length
        if abs(step * length) < TOLERANCE:
            return forward
    return None
