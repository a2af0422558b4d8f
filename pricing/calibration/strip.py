"""The quotes of some firms as claims, and the residuals between model and market."""

from typing import NamedTuple

import numpy as np

from pricing.claims.claims import Claims
from pricing.common.arrays import Array, freeze
from pricing.common.cache import QUADRATURE
from pricing.common.monitor import checked_often
from pricing.contracts.swap import PREMIUM, PROTECTION, REBATE, SETTLEMENT_FACTOR, SwapTerms, unit_claims
from pricing.conventions.dates import Maturity, years
from pricing.credit.firms import QuotedFirm


class QuoteLegs(NamedTuple):
    """Of each quote, along the last axis."""

    protection: Array  # per unit of loss
    annuity: Array  # clean
    settlement_factor: Array

    def row(self, number: int) -> "QuoteLegs":
        """[replicates, quotes], of [replicates, rows, quotes]."""
        return QuoteLegs(*[part[:, number].copy() for part in self])


class Strip:
    """Each firm's quotes, shortest first: their claims, and where to find their legs."""

    def __init__(self, maturities: tuple[tuple[Maturity, ...], ...]) -> None:
        swaps = [[unit_claims(SwapTerms(term)) for term in checked_often(terms, 10)] for terms in maturities]
        merged = dict(zip(maturities, swaps, strict=True))
        claims = {
            terms: Claims.side_by_side([(swap, [0]) for swap in firm_swaps]) for terms, firm_swaps in merged.items()
        }
        self.claims = [claims[terms] for terms in maturities]
        self.years = np.array([years(term) for terms in maturities for term in terms])
        self.horizon = float(self.years.max())
        self.widths = np.concatenate([np.diff([0, *map(years, terms)]) for terms in maturities])
        legs = np.array([swap.legs for firm_swaps in swaps for swap in firm_swaps])
        # A contract in years has no rebate and settles today; any leg stands in, with a weight of 0.
        self._standard = (legs > REBATE).astype(float)
        offsets = np.array([PROTECTION, PREMIUM, REBATE, SETTLEMENT_FACTOR])[:, None] % legs
        self._places = legs.cumsum() - legs + offsets
        self._all_standard = bool(self._standard.all())
        self.nbytes = sum(one.nbytes for one in claims.values()) + 20 * freeze(self.years, self.widths, self._places)

    def read(self, legs: Array) -> QuoteLegs:
        by_kind = legs.take(self._places, axis=-1)
        rebate = by_kind[..., 2, :]
        factor = by_kind[..., 3, :]
        if not self._all_standard:
            rebate = rebate * self._standard
            factor = factor * self._standard + (1 - self._standard)
        return QuoteLegs(by_kind[..., 0, :], by_kind[..., 1, :] - rebate, factor)

    def read_back(self, d_quote_legs: QuoteLegs, legs: int) -> Array:
        """The transpose of `read`."""
        protection, annuity, factor = d_quote_legs
        by_kind = [protection, annuity, -annuity * self._standard, factor * self._standard]
        return np.bincount(self._places.ravel(), np.ravel(by_kind), legs)


def strip_of(firms: tuple[QuotedFirm, ...]) -> Strip:
    maturities = tuple([firm.terms for firm in firms])
    return QUADRATURE.get(maturities, lambda: Strip(maturities))


class Targets:
    """Every quote as a coupon and an upfront. Arrays are [quotes] or [rows, quotes]."""

    def __init__(self, strip: Strip, loss: Array, coupon: Array, upfront: Array) -> None:
        self._strip = strip
        self.loss = loss
        self.coupon = coupon
        self.upfront = upfront
        self._all_at_par = not upfront.any()

    def scale(self, quote_legs: QuoteLegs) -> Array:
        """What turns a value into a spread."""
        return (
            quote_legs.annuity
            if self._all_at_par
            else np.where(self.upfront == 0, quote_legs.annuity, self._strip.years)
        )

    def values(self, quote_legs: QuoteLegs) -> Array:
        """Of each quote's swap to its buyer, with the upfront paid."""
        value: Array = self.loss * quote_legs.protection - self.coupon * quote_legs.annuity
        if not self._all_at_par:
            value -= self.upfront * quote_legs.settlement_factor
        return value

    def residuals(self, quote_legs: QuoteLegs) -> Array:
        """Model less market, as a spread. Without an upfront this is nearly linear in the intensity."""
        residuals: Array = self.values(quote_legs) / self.scale(quote_legs)
        return residuals

    def residuals_back(self, d_residuals: Array, quote_legs: QuoteLegs, legs: int) -> Array:
        """The gradient to so many legs, at a fit. The values are 0 there, so the scale's own slope drops out."""
        d_values = d_residuals / self.scale(quote_legs)
        return self._strip.read_back(QuoteLegs(*[self.loss, -self.coupon, -self.upfront] * d_values), legs)
