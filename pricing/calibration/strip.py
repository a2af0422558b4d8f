"""The quotes of some firms as claims, and the gaps between model and market."""

from typing import NamedTuple

import numpy as np

from pricing.claims.claims import Claims
from pricing.common.arrays import Array, freeze
from pricing.common.cache import QUADRATURE
from pricing.common.monitor import checked_often
from pricing.contracts.swap import PREMIUM, PROTECTION, REBATE, SETTLEMENT_FACTOR, SwapTerms, unit_claims
from pricing.conventions.dates import Maturity, years
from pricing.credit.firms import QuotedFirm


class Reading(NamedTuple):
    """Of each quote, along the last axis."""

    protection: Array  # per unit of loss
    annuity: Array  # clean
    settlement_factor: Array


class Strip:
    """Each firm's quotes, shortest first: their claims, and where to find their legs."""

    def __init__(self, maturities: tuple[tuple[Maturity, ...], ...]) -> None:
        swaps = [[unit_claims(SwapTerms(term)) for term in checked_often(terms, 10)] for terms in maturities]
        merged = dict(zip(maturities, swaps, strict=True))
        claims = {terms: Claims.side_by_side([(swap, [0]) for swap in own]) for terms, own in merged.items()}
        self.claims = [claims[terms] for terms in maturities]
        self.years = np.array([years(term) for terms in maturities for term in terms])
        self.widths = np.concatenate([np.diff([0, *map(years, terms)]) for terms in maturities])
        legs = np.array([swap.legs for own in swaps for swap in own])
        # A contract in years has no rebate and settles today; any leg stands in, with a weight of 0.
        self._standard = (legs > REBATE).astype(float)
        offsets = np.array([PROTECTION, PREMIUM, REBATE, SETTLEMENT_FACTOR])[:, None] % legs
        self._places, self._all_standard = legs.cumsum() - legs + offsets, bool(self._standard.all())
        self.nbytes = sum(one.nbytes for one in claims.values()) + 20 * freeze(self.years, self.widths, self._places)

    def read(self, legs: Array) -> Reading:
        found = legs.take(self._places, axis=-1)
        rebate, factor = found[..., 2, :], found[..., 3, :]
        if not self._all_standard:
            rebate, factor = rebate * self._standard, factor * self._standard + (1 - self._standard)
        return Reading(found[..., 0, :], found[..., 1, :] - rebate, factor)


def strip_of(firms: tuple[QuotedFirm, ...]) -> Strip:
    maturities = tuple([firm.terms for firm in firms])
    return QUADRATURE.get(maturities, lambda: Strip(maturities))


class Targets:
    """Every quote as a coupon and an upfront. Arrays are [quotes] or [rows, quotes]."""

    def __init__(self, strip: Strip, loss: Array, coupon: Array, upfront: Array) -> None:
        self._years, self.loss, self.coupon, self.upfront = strip.years, loss, coupon, upfront
        self._all_at_par = not upfront.any()

    def scale(self, reading: Reading) -> Array:
        """What turns a value into a spread."""
        return reading.annuity if self._all_at_par else np.where(self.upfront == 0, reading.annuity, self._years)

    def gaps(self, reading: Reading) -> Array:
        """Model less market, as a spread. Without an upfront this is nearly linear in the intensity."""
        value: Array = self.loss * reading.protection - self.coupon * reading.annuity
        if not self._all_at_par:
            value -= self.upfront * reading.settlement_factor
        value /= self.scale(reading)
        return value
