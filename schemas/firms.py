"""Firms, and the quotes that can stand for their intensities."""

from typing import Annotated

from pydantic import Field, StringConstraints

import pricing
from pricing.common.errors import within
from pricing.credit.firms import AnyFirm
from pricing.inputs import quantities
from pricing.inputs.readers import LEFT_OUT, LONGEST_NAME
from schemas import hints
from schemas.base import Schema
from schemas.curves import CURVE_SIZED, IntensitySteps, resolve_steps
from schemas.quantities import Coupon, Sensitivity, Share, Spread, number, whole_number
from schemas.times import Context, Time

Name = Annotated[str, StringConstraints(min_length=1, max_length=LONGEST_NAME)]
Volatility = Annotated[float, number(quantities.SPREAD_VOLATILITY)]


class Spreads(Schema):
    """Lets each firm's base intensity move lognormally around its own curve."""

    _elsewhere = hints.SPREADS
    volatility: Volatility = Field(description="Of the log of an intensity: 0.6 is 60% a year.")
    mean_reversion: Annotated[float, number(quantities.SPREAD_REVERSION)] = Field(
        0.0, description="Of that log, per year."
    )
    correlation: Share = Field(
        0.0, description="Between any two firms' moves. At 0, no price today changes, only exposure."
    )

    def resolve(self) -> pricing.Spreads:
        is_given = "correlation" in self.model_fields_set
        return pricing.Spreads(self.volatility, self.mean_reversion, self.correlation if is_given else LEFT_OUT)


class Quote(Schema):
    """A quarterly CDS between riskless parties. Give one of `par_spread`, `quoted_spread`, `upfront` and `price`."""

    _elsewhere = hints.QUOTE
    maturity: Time = Field(description="Years, or a date or tenor for the standard contract.")
    par_spread: Spread | None = Field(None, description="The coupon at which the contract is worth nothing, per year.")
    quoted_spread: Spread | None = Field(
        None, description="The market's shorthand for an upfront, through one flat hazard, per year. Needs `coupon`."
    )
    upfront: Annotated[float, number(quantities.UPFRONT)] | None = Field(
        None, description="Clean upfront per unit of notional, positive when the buyer pays. Needs `coupon`."
    )
    price: Annotated[float, number(quantities.PRICE)] | None = Field(
        None, description="100 − 100 × the upfront, as high-yield names are quoted. Needs `coupon`."
    )
    coupon: Coupon | None = Field(None, description="The running coupon per year: 0.01 is 100 bp.")

    def resolve(self, context: Context) -> pricing.Quote:
        maturity = context.maturity(self.maturity, rolls=True)
        return pricing.Quote(maturity, self.par_spread, self.quoted_spread, self.upfront, self.coupon, self.price)


class Quotes(Schema):
    _elsewhere = hints.QUOTES
    recovery: Annotated[float, number(quantities.QUOTED_RECOVERY)] = Field(
        description="The share recovered that the quotes assume, such as 0.4."
    )
    cds: Annotated[list[Quote], CURVE_SIZED] = Field(min_length=1, description="The quotes, in any order.")

    def resolve(self, context: Context) -> tuple[pricing.Quote, ...]:
        return tuple([within(("quotes", "cds", at), quote.resolve, context) for at, quote in enumerate(self.cds)])


class Firm(Schema):
    """Give one of `base_intensity`, `quotes` and `defaulted_at`."""

    _elsewhere = hints.FIRM
    base_intensity: IntensitySteps | None = Field(
        None, description="Default intensity per year before rates and links: a number or steps in time."
    )
    quotes: Quotes | None = Field(
        None, description="CDS quotes. The base intensity is fitted so that the whole model reprices them."
    )
    defaulted_at: Time | None = Field(
        None, description="When it defaulted: today or before. Its links are on. Only `count` and `recovery` are used."
    )
    recovery: Share | None = Field(
        None,
        description="For trades on it that give none. Default: that of its `quotes`. If it has defaulted: what its "
        "auction paid.",
    )
    rate_sensitivity: Sensitivity = Field(0.0, description="The intensity rises by this multiple of the short rate.")
    contagion_sensitivity: Annotated[float, number(quantities.CONTAGION_SENSITIVITY)] = Field(
        1.0, description="Multiplies every link into this firm, so that one link can hit wide names harder than tight."
    )
    count: Annotated[int, whole_number(quantities.MEMBERS)] = Field(
        1,
        description="Makes it a pool of so many alike firms. In `references` it stands for all, elsewhere for one.",
    )

    spread_volatility: Volatility | None = Field(
        None, description="Its own, in place of the market's `spreads.volatility`."
    )

    def resolve(self, context: Context) -> AnyFirm:
        if self.defaulted_at is not None:
            years = context.calendar.years(self.defaulted_at, ("defaulted_at",))
            return pricing.DefaultedFirm(years, self.count, self.recovery)
        shared = self.rate_sensitivity, self.contagion_sensitivity, self.count, self.recovery, self.spread_volatility
        if self.quotes is None:
            if self.base_intensity is None:
                raise pricing.PricingError((), "give one of base_intensity, quotes and defaulted_at")
            return pricing.Firm(resolve_steps(self.base_intensity, context, "base_intensity"), *shared)
        if self.base_intensity is not None:
            raise pricing.PricingError(("quotes",), "give quotes or base_intensity, not both")
        return pricing.QuotedFirm(self.quotes.resolve(context), self.quotes.recovery, *shared)
