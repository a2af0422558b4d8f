"""Warns of a history that the rate model takes far too seriously."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing.common.cache import RATE_MOMENTS
from pricing.common.errors import Notice
from pricing.rates.bounds import SAMPLE_SHARES
from pricing.rates.models import FractionalVasicek, RateModel
from pricing.rates.moments import describe

LARGEST_MOVE = 0.01  # a whole percentage point, which no desk would miss
MOST_DEVIATIONS = 6.0  # a normal step is so large about twice in a billion
MEND = "Use fewer, smoother points, check volatility and hurst, or give the market's curve in place of r0."


class _Verdict(NamedTuple):
    notices: tuple[Notice, ...]
    nbytes: int = 1024


def check_history(rates: RateModel, horizon: float) -> tuple[Notice, ...]:
    """With a curve, the market fixes the mean, and the past rates' levels count for nothing."""
    if not isinstance(rates, FractionalVasicek) or not rates.history or rates.curve:
        return ()
    return RATE_MOMENTS.get((_Verdict, rates.key, horizon), lambda: _judge(rates, horizon), rates.key_bytes).notices


def _judge(rates: FractionalVasicek, horizon: float) -> _Verdict:
    times = max(horizon, 1e-6) * SAMPLE_SHARES[1:]
    _, _, mean, variance, _ = describe(rates, times) - describe(replace(rates, history=()), times)
    moves = (mean - variance / 2) / times
    worst = np.abs(moves).argmax()
    faults = []
    if abs(moves[worst]) > LARGEST_MOVE:
        faults.append(f"The history moves the zero rate at {times[worst]:.3g} years by {moves[worst]:+.2%}.")
    if rates.remembered:
        seen, levels = np.array([*rates.history, (0.0, rates.r0)]).T
        gaps = np.diff(seen)
        pulled = -np.expm1(-rates.mean_reversion * gaps) * (rates.long_term_mean - levels[:-1])
        deviations = np.abs(np.diff(levels) - pulled) / (rates.volatility * gaps**rates.hurst + 1e-12)
        if deviations[step := deviations.argmax()] > MOST_DEVIATIONS:
            size = f"{np.diff(levels)[step]:+.2%} at {seen[step + 1]:.3g} years"
            faults.append(
                f"The history's step of {size} is {deviations[step]:.3g} standard deviations under this model."
            )
    return _Verdict((Notice("history_moves_rates", " ".join([*faults, MEND])),) if faults else ())
