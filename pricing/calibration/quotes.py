"""A group of firms' quotes as one set of claims, and the gaps between model and market."""

import math

import numpy as np

from pricing.arrays import Array, freeze
from pricing.cache import QUADRATURE
from pricing.claims import Claims
from pricing.contracts.flat_hazard import quoted_spreads, upfront_of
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
        self.widths = np.concatenate([np.diff([0, *map(years, terms)]) for terms in maturities])
        # Columns give each quote's unit protection, then its clean annuity, then its settlement discount factor.
        reading, self._today, first = np.zeros((self.claims.legs, 3, len(parts))), np.ones(len(parts)), 0
        for quote, (claims, _) in enumerate(parts):
            own = reading[first : first + claims.legs, :, quote]
            own[PROTECTION, 0] = own[PREMIUM, 1] = 1
            if claims.legs > REBATE:
                own[REBATE, 1], own[SETTLEMENT_FACTOR, 2], self._today[quote] = -1, 1, 0
            first += claims.legs
        self._reading = reading.reshape(first, -1)
        self.nbytes = self.claims.nbytes + freeze(self.years, self.widths, self._reading, self._today)

    def read(self, legs: Array) -> tuple[Array, Array, Array]:
        """Each quote's unit protection, clean annuity and settlement discount factor."""
        found, count = legs.dot(self._reading), len(self.years)
        return found[..., :count], found[..., count : 2 * count], found[..., 2 * count :] + self._today


def strip_of(firms: tuple[QuotedFirm, ...]) -> Strip:
    maturities = tuple([firm.terms for firm in firms])
    return QUADRATURE.get(maturities, lambda: Strip(maturities))


class Targets:
    """Every quote as a coupon and an upfront. Arrays are [quotes] or [batch, quotes]."""

    def __init__(self, strip: Strip, loss: Array, coupon: Array, upfront: Array) -> None:
        self._strip, self._loss, self._coupon, self._upfront = strip, loss, coupon, upfront
        self._all_at_par = not upfront.any()

    def gaps(self, legs: Array) -> Array:
        """Model less market, as a spread. Without an upfront this is nearly linear in the intensity."""
        protection, annuity, factor = self._strip.read(legs)
        value: Array = self._loss * protection - self._coupon * annuity
        if self._all_at_par:
            return value / annuity
        value -= self._upfront * factor
        value /= np.where(self._upfront == 0, annuity, self._strip.years)
        return value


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
            self._upfronts[key] = upfront_of(
                rates, quote.maturity, quote.quoted_spread or 0, quote.coupon or 0, recovery
            )
        return self._upfronts[key]


def as_quoted_spread(rates: RateModel, quote: Quote, recovery: float, upfront: float) -> float:
    """The quoted spread that stands for an upfront on this quote's contract."""
    coupon = quote.coupon or 0.0
    near = coupon + upfront / years(quote.maturity)
    return float(quoted_spreads(rates, quote.maturity, upfront, coupon, recovery, near))
