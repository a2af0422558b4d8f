"""Fits many unlinked firms at once, each as a row of one batch, by a bootstrap of all steps in each pass:

    step_k ← step_k − (value_k − value_{k−1}) / (loss·(annuity_k − annuity_{k−1}))

value_k is that of quote k's swap. It is exact if survival does not change, so a few passes settle it (O'Kane 2008).
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress

import numpy as np

from pricing.calibration.group import Fit, FitGroup, Residuals
from pricing.calibration.newton import TOLERANCE
from pricing.calibration.quotes import Converter
from pricing.common.errors import PricingError
from pricing.engines.orders.engine import ORDERS
from pricing.engines.variations import grouping
from pricing.market.rate_checks import check_rates, rate_slopes

# Fewer firms fit as quickly one by one, and so does one that needs more passes.
FEWEST_TOGETHER, MOST_PASSES = 6, 25


def fit_together(groups: Sequence[FitGroup], converter: Converter) -> list[Fit | None]:
    """Each group is one firm. None stands for one that is best fitted alone, which also says what is wrong with it."""
    alike: dict[Hashable, list[FitGroup]] = defaultdict(list)
    for group in groups:
        alike[group.network.derived(grouping).key, group.firms[0].terms].append(group)
    fits: dict[FitGroup, Fit] = {}
    for members in alike.values():
        if len(members) >= FEWEST_TOGETHER and members[0].network.topology.size == 1:
            with suppress(PricingError):
                fits |= _fit_alike(members, converter)
    return [fits.get(group) for group in groups]


def _fit_alike(groups: list[FitGroup], converter: Converter) -> dict[FitGroup, Fit]:
    """Each pass gives every step the change that would close its part of the residuals at unchanged survival."""
    heaviest = max(groups, key=lambda group: group.network.derived(grouping).weight)
    check_rates(heaviest.rates, heaviest.strip.horizon, rate_slopes(heaviest.network, ORDERS.accuracy))
    residuals = Residuals(heaviest, ORDERS, converter).of_rows(groups, converter)
    lowest = heaviest.lowest_steps()
    targets = residuals.targets
    steps = np.array([group.firms[0].steps.values for group in groups]) + lowest
    highest = 1.5 * np.abs(residuals.start).max() + 0.1  # that the nodes serve
    for _ in range(MOST_PASSES):
        misses = residuals(steps)
        fitted = steps
        errors = np.abs(misses).max(axis=1)
        if errors.max() < TOLERANCE:
            break
        quote_legs = residuals.estimates
        values = np.diff(misses * targets.scale(quote_legs), prepend=0)
        annuities = np.diff(quote_legs.annuity, prepend=0)
        steps = np.clip(np.nan_to_num(steps - values / (targets.loss * annuities)), lowest, highest)
    return {
        group: Fit(group.with_steps(fitted[row]), residuals.row(row))
        for row, group in enumerate(groups)
        if errors[row] < TOLERANCE
    }
