"""Turns each kind of quote into a coupon and an upfront, and back."""

import math

from pricing.common.errors import CalibrationError
from pricing.contracts.base import Amount
from pricing.contracts.flat_hazard import quoted_spreads, upfront_of
from pricing.conventions.dates import years
from pricing.credit.firms import Quote, QuotedFirm, quote_positions
from pricing.rates.models import RateModel


def quote_error(name: str, firm: QuotedFirm, position: int, cause: str) -> CalibrationError:
    quote = firm.quotes[position]
    return CalibrationError(
        ("firms", name, "quotes", "cds", quote_positions(firm)[0][position], quote.field),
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
            upfront = quote.clean_upfront
            if quote.quoted_spread is not None:
                upfront = self._upfront(rates, quote, firm.recovery)
                if math.isnan(upfront):
                    raise quote_error(name, firm, position, "no flat hazard gives so high a spread; lower it")
            rows.append((1 - firm.recovery, quote.par_spread or quote.coupon or 0.0, upfront))
        return rows

    def _upfront(self, rates: RateModel, quote: Quote, recovery: float) -> float:
        key = rates, quote, recovery
        if key not in self._upfronts:
            self._upfronts[key] = upfront_of(rates, quote.term, quote.quoted_spread or 0, quote.coupon or 0, recovery)
        return self._upfronts[key]


def as_quoted_spread(rates: RateModel, quote: Quote, recovery: float, upfront: Amount) -> Amount:
    """The quoted spread that stands for an upfront on this quote's contract."""
    coupon = quote.coupon or 0.0
    near = coupon + upfront / years(quote.term)
    return quoted_spreads(rates, quote.term, upfront, coupon, recovery, near)
