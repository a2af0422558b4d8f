"""Says why a quote cannot be fitted, and what would mend it."""

import math

import numpy as np

from pricing.calibration.fixed_point import FixedPointIteration
from pricing.calibration.group import Residuals
from pricing.calibration.newton import Solution
from pricing.calibration.quotes import quote_error
from pricing.common.arrays import Array
from pricing.common.errors import CalibrationError

# A factor is given with this much to spare, so that it still fits after rounding and on other random numbers.
MARGIN, SIMULATED_MARGIN = 0.995, 0.96


def failure(residuals: Residuals, solution: Solution, floor: Array) -> CalibrationError:
    group = residuals.group
    at_floor = solution.steps <= floor + 1e-9
    has_links = bool(group.network.jumps)
    missed = min(solution.missed, key=lambda quote: (has_links and not at_floor[quote], quote))
    quotes = [(member, position) for member, firm in enumerate(group.firms) for position in firm.order]
    member, position = quotes[missed]
    if has_links and at_floor[missed] and solution.residuals[missed] >= 0:
        iteration = FixedPointIteration(residuals, floor)
        shares = iteration.shrink_factors(residuals, solution.steps, together=False)
        if shares is not None and shares[member] > MARGIN:  # it is only dragged down by another firm's links
            member = int(shares.argmin())
            its_quotes = [quote for quote, (owner, _) in enumerate(quotes) if owner == member]
            position = quotes[max(its_quotes, key=lambda quote: (at_floor[quote], solution.residuals[quote]))][1]
        mend = "lower their jumps, or raise the quote"
        if shares is not None:
            mend = _shrinking(residuals, iteration, solution, shares, member)
        cause = f"the contagion links into this firm alone exceed it; {mend}"
    elif solution.residuals[missed] < 0:
        cause = "even an immediate default is worth less; lower it, or check the recovery and the shorter quotes"
    elif not at_floor[missed]:
        cause = "no step of the intensity moves it there, as earlier steps make default nearly certain; remove it"
    else:
        cause = "the curve would need a negative hazard before that date; raise it or lower the shorter quotes"
        if group.firms[member].rate_sensitivity:
            cause += ", or lower rate_sensitivity"
    return quote_error(group.names[member], group.firms[member], position, cause)


def _shrinking(
    residuals: Residuals, iteration: FixedPointIteration, solution: Solution, shares: Array, member: int
) -> str:
    margin = SIMULATED_MARGIN if residuals.engine.accuracy.is_sampled else MARGIN
    factor = _rounded_down(margin * shares[member])
    sensitivity = _rounded_down(margin * shares[member] * residuals.group.firms[member].contagion_sensitivity)
    mend = f"shrink the jumps into it by a factor of {factor:g} (a contagion_sensitivity of {sensitivity:g} does that)"
    mend += ", or raise the quote"
    if (others := int(np.count_nonzero(shares < 1 - 1e-3)) - 1) > 0:
        mend += f". {others} more of the {len(shares)} firms that are fitted together have the same fault"
        if (common := iteration.shrink_factors(residuals, solution.steps, together=True)) is not None:
            mend += (
                f"; the jumps into all {len(shares)} fit once multiplied by {_rounded_down(margin * common.min()):g}"
            )
    return mend


def _rounded_down(value: float) -> float:
    """To two significant figures."""
    unit = 10.0 ** (math.floor(math.log10(max(value, 1e-300))) - 1)
    return float(f"{math.floor(value / unit) * unit:.2g}")
