"""A group of firms' quotes as one set of claims, and the gaps between model and market."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pricing.arrays import Array, freeze
from pricing.claims import Claims
from pricing.contracts.flat_hazard import quoted_spreads, upfronts
from pricing.contracts.swap import PREMIUM, PROTECTION, REBATE, SETTLEMENT_FACTOR, SwapTerms, unit_claims
from pricing.conventions.dates import Maturity, years
from pricing.credit.firms import Quote, QuotedFirm
from pricing.errors import CalibrationError
from pricing.rates.models import RateModel


class Strip:
    """The claims of each firm's quotes, shortest first, and how to read their legs."""

    def __init__(self, maturities: tuple[tuple[Maturity, ...], ...]) -> None:
        parts = [(unit_claims(SwapTerms(term)), role) for role, terms in enumerate(maturities) for term in terms]
        self.claims = Claims.side_by_side(parts)
        self.years = np.array([years(term) for terms in maturities for term in terms])
        sizes = np.array([claims.legs for claims, _ in parts])
        first, self._dated = sizes.cumsum() - sizes, sizes > REBATE
        # A contract in years has no rebate and settles today; `_dated` masks what it reads there.
        self._legs = first + np.array([[PROTECTION], [PREMIUM], [REBATE], [SETTLEMENT_FACTOR]]) % sizes
        freeze(self.years, self._dated, self._legs)

    def read(self, legs: Array) -> tuple[Array, Array, Array]:
        """Each quote's unit protection, clean annuity and settlement discount factor."""
        protection, premium, rebate, factor = legs.take(self._legs, axis=-1).swapaxes(0, -2)
        return protection, premium - rebate * self._dated, np.where(self._dated, factor, 1)


@lru_cache(maxsize=32)
def _strip(maturities: tuple[tuple[Maturity, ...], ...]) -> Strip:
    return Strip(maturities)


def strip_of(firms: tuple[QuotedFirm, ...]) -> Strip:
    return _strip(tuple([tuple([firm.quotes[position].maturity for position in firm.order]) for firm in firms]))


class Targets(NamedTuple):
    """Every quote as a coupon and an upfront. Arrays are [quotes] or [batch, quotes]."""

    loss: Array
    coupon: Array
    upfront: Array

    def gaps(self, strip: Strip, legs: Array) -> Array:
        """Model less market, as a spread. Without an upfront this is nearly linear in the intensity."""
        protection, annuity, factor = strip.read(legs)
        value = self.loss * protection - self.coupon * annuity - self.upfront * factor
        result: Array = value / np.where(self.upfront == 0, annuity, strip.years)
        return result


def quote_error(name: str, firm: QuotedFirm, position: int, cause: str) -> CalibrationError:
    quote = firm.quotes[position]
    return CalibrationError(
        ("firms", name, "quotes", "cds", position, quote.field),
        f"the {quote.field} of {getattr(quote, quote.field):g} on {name!r} at {quote.label} cannot be fitted: {cause}",
    )


class Converter:
    """Turns quotes into coupons and upfronts. It remembers them, as a set of bumps repeats most quotes."""

    def __init__(self) -> None:
        self._upfronts: dict[tuple[RateModel, Quote, float], float] = {}

    def terms(self, rates: RateModel, name: str, firm: QuotedFirm) -> list[tuple[float, float, float]]:
        """Loss, coupon and upfront of each quote, shortest first."""
        rows = []
        for position in firm.order:
            quote = firm.quotes[position]
            upfront = quote.upfront or 0.0
            if quote.quoted_spread is not None:
                upfront = self._upfront(rates, quote, firm.recovery)
                if math.isnan(upfront):
                    raise quote_error(name, firm, position, "no flat hazard gives so high a spread; lower it")
            rows.append((1 - firm.recovery, quote.par_spread or quote.coupon or 0.0, upfront))
        return rows

    def _upfront(self, rates: RateModel, quote: Quote, recovery: float) -> float:
        key = rates, quote, recovery
        if key not in self._upfronts:
            spread, coupon = np.array([quote.quoted_spread]), np.array([quote.coupon])
            self._upfronts[key] = float(upfronts(rates, quote.maturity, spread, coupon, recovery)[0])
        return self._upfronts[key]


def as_quoted_spread(rates: RateModel, quote: Quote, recovery: float, upfront: float) -> float:
    """The quoted spread that stands for an upfront on this quote's contract."""
    coupon = quote.coupon or 0.0
    near = coupon + upfront / years(quote.maturity)
    return float(quoted_spreads(rates, quote.maturity, upfront, coupon, recovery, near))
