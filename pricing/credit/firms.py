"""The firms of a market."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

from pricing.conventions.dates import Dated, Maturity, check_maturity, years
from pricing.errors import PricingError, require
from pricing.steps import Steps, as_steps


def _check_sensitivities(firm: "Firm | QuotedFirm") -> None:
    if not math.isfinite(firm.rate_sensitivity):
        raise PricingError(("rate_sensitivity",), "give a finite number")
    if not 0 <= firm.contagion_sensitivity < math.inf:
        raise PricingError(("contagion_sensitivity",), "give a number of 0 or more")


@dataclass(frozen=True)
class Firm:
    """Defaults with intensity base_intensity(t) + rate_sensitivity·r(t), plus the links that are on.

    `contagion_sensitivity` multiplies every link into it.
    """

    base_intensity: float | Steps
    rate_sensitivity: float = 0.0
    contagion_sensitivity: float = 1.0
    steps: Steps = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        _check_sensitivities(self)
        steps = as_steps(self.base_intensity)
        self.__dict__.update(base_intensity=steps, steps=steps)


@dataclass(frozen=True)
class Quote:
    """A quarterly CDS between riskless parties: `par_spread`, or `coupon` with `quoted_spread` or `upfront`."""

    maturity: Maturity
    par_spread: float | None = None
    quoted_spread: float | None = None
    upfront: float | None = None
    coupon: float | None = None

    def __post_init__(self) -> None:
        check_maturity(self.maturity)
        absent = (self.par_spread, self.quoted_spread, self.upfront).count(None)
        require(absent == 2, self.field, "give exactly one of par_spread, quoted_spread and upfront")
        if self.par_spread is not None:
            require(self.coupon is None, "coupon", "a par_spread takes no coupon; remove it, or give quoted_spread")
        elif self.coupon is None:
            raise PricingError(("coupon",), f"{self.field} needs the contract's coupon, such as 0.01")

    @property
    def field(self) -> str:
        """The name of the figure that is quoted."""
        if self.upfront is not None:
            return "upfront"
        return "par_spread" if self.quoted_spread is None else "quoted_spread"

    @property
    def label(self) -> str:
        maturity = self.maturity
        return str(maturity.maturity) if isinstance(maturity, Dated) else f"{maturity:g} years"


@dataclass(frozen=True)
class QuotedFirm:
    """A firm whose base intensity is fitted, one step a quote, so that the whole model reprices them."""

    quotes: tuple[Quote, ...]
    recovery: float
    rate_sensitivity: float = 0.0
    contagion_sensitivity: float = 1.0

    def __post_init__(self) -> None:
        _check_sensitivities(self)
        if not 0 <= self.recovery < 1:
            raise PricingError(("quotes", "recovery"), "give a recovery from 0 up to, but not including, 1")
        if not 0 < len(self.quotes) == len(set(self.maturities)):
            raise PricingError(("quotes", "cds"), "give one or more quotes, each with a maturity of its own")

    @cached_property
    def maturities(self) -> tuple[float, ...]:
        """In years, in the order of `quotes`."""
        return tuple([years(quote.maturity) for quote in self.quotes])

    @cached_property
    def order(self) -> list[int]:
        """The positions of the quotes, shortest first."""
        return sorted(range(len(self.quotes)), key=self.maturities.__getitem__)

    @cached_property
    def widest_spread(self) -> float:
        return max([quote.par_spread or quote.quoted_spread or 0.0 for quote in self.quotes])

    @cached_property
    def terms(self) -> tuple[Maturity, ...]:
        """The quotes' maturities as given, shortest first."""
        return tuple([self.quotes[position].maturity for position in self.order])

    @cached_property
    def steps(self) -> Steps:
        """A first guess at the intensity, spread / (1 − recovery), on the knots of the fit."""
        values, start, lost, annuity, protection = [], 0.0, 0.0, 0.0, 0.0
        for position in self.order:
            quote, end = self.quotes[position], self.maturities[position]
            spread = quote.par_spread or quote.quoted_spread or (quote.coupon or 0) + (quote.upfront or 0) / end
            average = max(spread, 0) / (1 - self.recovery) * (365 / 360 if isinstance(quote.maturity, Dated) else 1)
            # The spread is about the steps' average, weighted by survival and a typical discount.
            width = end - start
            weight = width * math.exp(-min(lost + (average + 0.03) * width / 2, 30))
            value = min(max((average * (annuity + weight) - protection) / weight, average / 4), 4 * average)
            values.append(value)
            start, lost = end, lost + (value + 0.03) * width
            annuity, protection = annuity + weight, protection + value * weight
        return Steps(tuple(values), tuple(sorted(self.maturities)[:-1]))

    def with_quotes(self, quotes: tuple[Quote, ...]) -> "QuotedFirm":
        return replace(self, quotes=quotes)

    @cached_property
    def _hash(self) -> int:
        return hash((self.quotes, self.recovery, self.rate_sensitivity, self.contagion_sensitivity))

    def __hash__(self) -> int:
        return self._hash


@dataclass(frozen=True)
class DefaultedFirm:
    """Defaulted `defaulted_at` years from today, which is 0 or less. Its links are on."""

    defaulted_at: float

    def __post_init__(self) -> None:
        require(-math.inf < self.defaulted_at <= 0, "defaulted_at", "give today (0) or a time before it")


LivingFirm = Firm | QuotedFirm
AnyFirm = Firm | QuotedFirm | DefaultedFirm
