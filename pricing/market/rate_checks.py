"""Refuses rates that cannot mean what they say, and warns of those that may surprise."""

from collections.abc import Sequence

import numpy as np

from pricing.answers.accuracy import Accuracy
from pricing.common.errors import Notice, PricingError
from pricing.credit.network import Network
from pricing.rates.bounds import RateBounds, convexity, rate_bounds
from pricing.rates.models import RateModel
from pricing.rates.plausibility import check_history

# Logarithms of the factor by which the rate's tails raise a discounted payment.
CONVEXITY_TO_WARN, CONVEXITY_TO_REFUSE = 2.0, 25.0
LARGEST_EXPONENT = 600.0  # exp overflows at 709
# Outside these a rate is likely a percentage given as a decimal.
LOWEST_LIKELY_RATE, HIGHEST_LIKELY_RATE = -0.1, 0.3
MOST_RATES_TOGETHER = 4  # three firms and prepayment


def rate_slopes(network: Network, accuracy: Accuracy) -> tuple[float, ...]:
    """The rate sensitivities whose moments an engine needs. A simulation needs none."""
    return () if accuracy.is_sampled else network.derived(_largest_slopes)


def _largest_slopes(network: Network) -> tuple[float, ...]:
    """An exact problem on more firms is a sum of smaller ones."""
    return tuple(sorted([firm.rate_loading for firm in network.intensities], key=abs)[-MOST_RATES_TOGETHER:])


def check_rates(rates: RateModel, horizon: float, slopes: Sequence[float] = ()) -> tuple[RateBounds, list[Notice]]:
    """`slopes` are those of an exact problem. A simulated default is a yes or a no, so only discounting counts."""
    bounds = rate_bounds(rates, horizon)
    rising = 1.0
    falling = 0.0
    for slope in slopes:
        rising = rising + max(slope, 0)
        falling = falling + min(slope, 0)
    tails = convexity(rates, bounds, rising, horizon)
    if falling:
        tails = max(tails, convexity(rates, bounds, falling, horizon))
    if not tails <= CONVEXITY_TO_REFUSE:
        jumps_at_fault = max(rising, -falling) ** 2 * bounds.variance < CONVEXITY_TO_REFUSE
        field = "jump_size" if jumps_at_fault else "volatility"
        raise PricingError(
            ("rates", field),
            f"the rate's variance explodes within {horizon:g} years, so no figure would mean anything; "
            f"lower {field} or rate_sensitivity, raise mean_reversion, or shorten the maturity",
        )
    if not bounds.largest_mean * horizon < LARGEST_EXPONENT:
        message = f"the mean short rate reaches {bounds.largest_mean:.3g} a year; give rates as decimals, such as 0.05"
        raise PricingError(("rates",), message)
    notices = _check_rate_units(rates, horizon)
    if rates.history:
        notices += check_history(rates, horizon)
    if tails <= CONVEXITY_TO_WARN:
        return bounds, notices
    message = (
        f"Within {horizon:g} years, rare paths of very negative rates carry most of a payment's value. "
        "Check volatility and mean_reversion; simulated standard errors may be too small."
    )
    return bounds, [*notices, Notice("high_rate_variance", message)]


def _check_rate_units(rates: RateModel, horizon: float) -> list[Notice]:
    """Of the zero rates, as a forward rate between two close points can be wild on a sound curve."""
    forwards = rates.forwards
    levels = rates.levels
    if min(levels) >= LOWEST_LIKELY_RATE and max(levels) <= HIGHEST_LIKELY_RATE:
        return []
    if forwards:
        times = np.array([*forwards.knots, 1.5 * max(forwards.knots, default=1.0), max(horizon, 1e-6)])
        levels = tuple((forwards.integral(times) / times).tolist())
    for level in levels:
        if not LOWEST_LIKELY_RATE <= level <= HIGHEST_LIKELY_RATE:
            message = (
                f"An interest rate is {level:.0%} a year. Rates are decimals: for {level:.2g}%, give {level / 100:.2g}."
            )
            return [Notice("check_units", message)]
    return []
