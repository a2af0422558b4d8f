"""The firms of a market."""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter

from pricing.common.errors import PricingError, require, within
from pricing.conventions.calendar import Calendar, GivenMaturity, known, read_maturity
from pricing.conventions.dates import Dated, Maturity, years
from pricing.conventions.spellings import Time, read_time
from pricing.credit.intensity import Intensity
from pricing.inputs.quantities import (
    CONTAGION_SENSITIVITY,
    COUPON,
    INTENSITY,
    MEMBERS,
    PRICE,
    QUOTED_RECOVERY,
    RATE_SENSITIVITY,
    SHARE,
    SPREAD,
    SPREAD_VOLATILITY,
    UPFRONT,
)
from pricing.inputs.readers import Instance, Readers, each, read_fields, set_fields
from pricing.inputs.steps import Steps, as_steps, stepped

SHARED_FIELDS: Readers = {
    "rate_sensitivity": RATE_SENSITIVITY,
    "contagion_sensitivity": CONTAGION_SENSITIVITY,
    "count": MEMBERS,
    "spread_volatility": SPREAD_VOLATILITY,
}
FIRM_FIELDS: Readers = {"base_intensity": stepped(INTENSITY), "recovery": SHARE, **SHARED_FIELDS}
QUOTE_FIELDS: Readers = {
    "maturity": read_maturity,
    "par_spread": SPREAD,
    "quoted_spread": SPREAD,
    "upfront": UPFRONT,
    "price": PRICE,
    "coupon": COUPON,
}


@dataclass(frozen=True)
class Firm:
    """Defaults with intensity base_intensity(t) + rate_sensitivity·r(t), plus the links that are on.

    `Firm(0.02)` has a flat hazard of 2% a year. `contagion_sensitivity` multiplies every link into it.
    With a `count` it is a pool of that many alike firms. `recovery` is for trades on it that give none.
    `spread_volatility` replaces that of the market's `Spreads`.
    """

    base_intensity: float | Steps
    rate_sensitivity: float = 0.0
    contagion_sensitivity: float = 1.0
    count: int = 1
    recovery: float | None = None
    spread_volatility: float | None = None
    steps: Steps = field(init=False, repr=False, compare=False)
    intensity: Intensity = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        read_fields(self, FIRM_FIELDS)
        steps = as_steps(self.base_intensity)
        intensity = Intensity(steps, self.contagion_sensitivity, self.rate_sensitivity)
        set_fields(self, base_intensity=steps, steps=steps, intensity=intensity)


@dataclass(frozen=True)
class Quote:
    """A quarterly CDS between riskless parties: `par_spread`, or `coupon` with `quoted_spread`, `upfront` or `price`.

    `Quote("5Y", par_spread=0.02)`, or `Quote("5Y", upfront=0.043, coupon=0.01)`.
    """

    maturity: GivenMaturity
    par_spread: float | None = None
    quoted_spread: float | None = None
    upfront: float | None = None
    coupon: float | None = None
    price: float | None = None

    def __post_init__(self) -> None:
        read_fields(self, QUOTE_FIELDS)
        absent = (self.par_spread, self.quoted_spread, self.upfront, self.price).count(None)
        require(absent == 3, self.field, "give exactly one of par_spread, quoted_spread, upfront and price")
        if self.par_spread is not None:
            require(self.coupon is None, "coupon", "a par_spread takes no coupon; remove it, or give quoted_spread")
        elif self.coupon is None:
            raise PricingError(("coupon",), f"{self.field} needs the contract's coupon, such as 0.01")

    @property
    def term(self) -> Maturity:
        return known(self.maturity)

    @property
    def clean_upfront(self) -> float:
        """Per unit of notional, if it is quoted as an upfront or a price; otherwise 0."""
        return (self.upfront or 0.0) if self.price is None else 1 - self.price / 100

    @property
    def field(self) -> str:
        """The name of the figure that is quoted."""
        if self.price is not None:
            return "price"
        if self.upfront is not None:
            return "upfront"
        return "par_spread" if self.quoted_spread is None else "quoted_spread"

    @property
    def label(self) -> str:
        maturity = self.term
        return str(maturity.maturity) if isinstance(maturity, Dated) else f"{maturity:g} years"


_read_quotes = each(Instance((Quote,), 'a Quote, such as Quote("5Y", par_spread=0.02)'))


@dataclass(frozen=True)
class QuotedFirm:
    """A firm whose base intensity is fitted, one step a quote, so that the whole model reprices them.

    `QuotedFirm([Quote("3Y", 0.016), Quote("5Y", 0.02)], recovery=0.4)`. `recovery` is what the quotes assume. Trades
    on the firm that give none take `own_recovery`, or failing that the same.
    """

    quotes: Sequence[Quote]
    recovery: float
    rate_sensitivity: float = 0.0
    contagion_sensitivity: float = 1.0
    count: int = 1
    own_recovery: float | None = None
    spread_volatility: float | None = None

    def __post_init__(self) -> None:
        read_fields(self, {**SHARED_FIELDS, "own_recovery": SHARE})
        object.__setattr__(self, "recovery", within(("quotes", "recovery"), QUOTED_RECOVERY, self.recovery))
        object.__setattr__(self, "quotes", within(("quotes", "cds"), _read_quotes, self.quotes))
        is_dated = all(isinstance(quote.maturity, float | Dated) for quote in self.quotes)
        if not self.quotes or (is_dated and len(self.quotes) > len(set(self.maturities))):
            raise PricingError(("quotes", "cds"), "give one or more quotes, each with a maturity of its own")

    def on_calendar(self, calendar: Calendar) -> "QuotedFirm":
        """With its dates and tenors counted from the market's valuation date."""
        quotes = list(self.quotes)
        for position, quote in enumerate(quotes):
            try:
                if (maturity := calendar.maturity(quote.maturity, rolls=True)) is not quote.maturity:
                    quotes[position] = replace(quote, maturity=maturity)
            except PricingError as error:
                raise error.under("quotes", "cds", position) from None
        return self if all(map(operator.is_, quotes, self.quotes)) else self.with_quotes(tuple(quotes))

    @cached_property
    def maturities(self) -> tuple[float, ...]:
        """In years, in the order of `quotes`."""
        return tuple([years(quote.term) for quote in self.quotes])

    @cached_property
    def order(self) -> list[int]:
        """The positions of the quotes, shortest first."""
        return sorted(range(len(self.quotes)), key=self.maturities.__getitem__)

    @cached_property
    def rising_maturities(self) -> tuple[float, ...]:
        return tuple(sorted(self.maturities))

    @cached_property
    def widest_spread(self) -> float:
        return max([quote.par_spread or quote.quoted_spread or 0.0 for quote in self.quotes])

    @cached_property
    def terms(self) -> tuple[Maturity, ...]:
        """The quotes' maturities as given, shortest first."""
        return tuple([self.quotes[position].term for position in self.order])

    @cached_property
    def steps(self) -> Steps:
        """A first guess at the intensity, spread / (1 − recovery), on the knots of the fit."""
        values = []
        start = 0.0
        lost = 0.0
        annuity = 0.0
        protection = 0.0
        for position in self.order:
            quote = self.quotes[position]
            end = self.maturities[position]
            spread = quote.par_spread or quote.quoted_spread or (quote.coupon or 0) + quote.clean_upfront / end
            average = max(spread, 0) / (1 - self.recovery) * (365 / 360 if isinstance(quote.maturity, Dated) else 1)
            # The spread is about the steps' average, weighted by survival and a typical discount.
            width = end - start
            weight = width * math.exp(-min(lost + (average + 0.03) * width / 2, 30))
            value = min(max((average * (annuity + weight) - protection) / weight, average / 4), 4 * average)
            values.append(value)
            start = end
            lost = lost + (value + 0.03) * width
            annuity = annuity + weight
            protection = protection + value * weight
        return Steps(tuple(values), self.rising_maturities[:-1])

    @cached_property
    def intensity(self) -> Intensity:
        """With the first guess as its base."""
        return Intensity(self.steps, self.contagion_sensitivity, self.rate_sensitivity)

    def with_quotes(self, quotes: tuple[Quote, ...]) -> "QuotedFirm":
        return replace(self, quotes=quotes)

    @cached_property
    def _hash(self) -> int:
        return hash(_ALL_FIELDS(self))

    def __hash__(self) -> int:
        return self._hash


_ALL_FIELDS = attrgetter(*QuotedFirm.__dataclass_fields__)


@dataclass(frozen=True)
class ShortenedFirm(QuotedFirm):
    """A quoted firm without the later quotes, which the question does not need."""

    positions: tuple[int, ...] = field(default=(), compare=False)  # of its quotes among all that were given
    given: int = field(default=0, compare=False)

    __hash__ = QuotedFirm.__hash__

    def __post_init__(self) -> None:
        """Its fields have been read once already."""

    @staticmethod
    def of(firm: QuotedFirm, count: int) -> "ShortenedFirm":
        """With so many of the shortest quotes."""
        positions = tuple(firm.order[:count])
        terms = {name: getattr(firm, name) for name in QuotedFirm.__dataclass_fields__}
        terms["quotes"] = tuple([firm.quotes[position] for position in positions])
        short = ShortenedFirm(**terms, positions=positions, given=len(firm.quotes))
        # Each step's first guess depends only on the quotes up to it, so what is known of the whole holds here too.
        maturities = firm.rising_maturities[:count]
        steps = Steps(firm.steps.values[:count], maturities[:-1])
        set_fields(short, maturities=maturities, rising_maturities=maturities, order=list(range(count)), steps=steps)
        return short


def quote_positions(firm: QuotedFirm) -> tuple[Sequence[int], int]:
    """Where its quotes stood in the request, and how many were there."""
    if isinstance(firm, ShortenedFirm):
        return firm.positions, firm.given
    return range(len(firm.quotes)), len(firm.quotes)


@dataclass(frozen=True)
class DefaultedFirm:
    """A firm whose links are on: `DefaultedFirm(-0.5)` defaulted half a year ago. A date or tenor will do too.

    `recovery` is what its auction paid, which an index on it has already settled.
    """

    defaulted_at: Time | str
    count: int = 1
    recovery: float | None = None

    def __post_init__(self) -> None:
        read_fields(self, {"defaulted_at": read_time, "count": MEMBERS, "recovery": SHARE})
        if isinstance(self.defaulted_at, float):
            require(self.defaulted_at <= 0, "defaulted_at", "give today (0) or a time before it")

    @property
    def years(self) -> float:
        return Calendar().years(read_time(self.defaulted_at), ("defaulted_at",))

    def on_calendar(self, calendar: Calendar) -> "DefaultedFirm":
        return replace(self, defaulted_at=calendar.years(read_time(self.defaulted_at), ("defaulted_at",)))


LivingFirm = Firm | QuotedFirm
NetworkFirm = Intensity | QuotedFirm  # a firm as a network holds it: fitted or given, or still to be fitted
AnyFirm = Firm | QuotedFirm | DefaultedFirm


def recovery_of(firm: AnyFirm) -> float | None:
    """What a trade on the firm recovers if it gives no figure of its own."""
    return firm.own_recovery if isinstance(firm, QuotedFirm) and firm.own_recovery is not None else firm.recovery
