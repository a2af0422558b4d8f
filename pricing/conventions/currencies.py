"""The conventions of each currency's overnight index swaps."""

from typing import NamedTuple


class SwapConvention(NamedTuple):
    spot_lag: int  # business days
    day_count: str  # of the fixed leg
    index_days: int = 360  # in a year, by which the overnight rate accrues
    payment_lag: int = 0  # business days
    holidays: str | None = None  # whose they are. With none, a tenor has no rule for month ends either


# As swaps trade.
MARKET_CONVENTIONS = {
    "USD": SwapConvention(2, "act/360", 360, 2, "USD"),
    "EUR": SwapConvention(2, "act/360", 360, 1, "EUR"),
    "GBP": SwapConvention(0, "act/365", 365, 0, "GBP"),
    "JPY": SwapConvention(2, "act/365", 365, 2, "JPY"),
    "CHF": SwapConvention(2, "act/360", 360, 2, "CHF"),
    "AUD": SwapConvention(1, "act/365", 365, 2, "AUD"),
}
# As they reproduce the grids that ISDA publishes for the standard CDS.
ISDA_CONVENTIONS = {
    currency: SwapConvention(spot_lag, "act/act" if index_days == 365 else day_count, index_days)
    for currency, (spot_lag, day_count, index_days, *_) in MARKET_CONVENTIONS.items()
}
USUAL_CONVENTION = SwapConvention(2, "act/360")  # for any other currency


def index_days(currency: str | None, day_count: str) -> int:
    """A currency that is not known is taken to accrue as its trade does."""
    if currency in MARKET_CONVENTIONS:
        return MARKET_CONVENTIONS[currency].index_days
    return 365 if day_count.startswith(("act/365", "act/act")) else 360
