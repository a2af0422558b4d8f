"""Warns where links carry a firm's spread far past its last quote.

Up to that quote the fit takes off whatever links add. Beyond it the last step goes on, while defaults keep switching
links on. The par spread at a later time T is taken as (1 − R)·Σ P·ΔQ / Σ P·Q·Δt over quarters up to T.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from pricing.calibration.fitter import Fitted
from pricing.claims.claims import Claims, Payments
from pricing.common.arrays import Array
from pricing.common.errors import Notice
from pricing.credit.firms import QuotedFirm, ShortenedFirm
from pricing.credit.network import Network
from pricing.credit.roles import Role
from pricing.engines.batches import Legs, value_all
from pricing.engines.picker import LUMPING
from pricing.engines.problem import Holding, Problem
from pricing.rates.models import RateModel
from pricing.rates.moments import discount_factors

WIDEST_RATIO = 1.5  # of spreads, at the maturity and at the last quote; a usual curve flattens out
QUARTER = 0.25  # years; the market's premium period
# A contract that ends this little after the last quote, in years and as a share of it, has no time to run away.
SLACK_IN_YEARS, SLACK_AS_SHARE = 0.02, 0.05


class SpreadCurves(NamedTuple):
    """Par spreads by firm, at each of the times."""

    times: Array
    spreads: dict[int, Array]


class Extrapolation:
    """Serves one request. It values all linked firms of a network at once, as a book asks about each in turn."""

    def __init__(self) -> None:
        self._curves: dict[Network, SpreadCurves] = {}

    def notices(self, rates: RateModel, network: Network, fitted: Fitted, role: Role, horizon: float) -> list[Notice]:
        """For a contract up to `horizon` on the firms of a role. `network` still has its quotes."""
        outlasted = [firm for firm in role.firms if _is_outlasted(network, firm, horizon)]
        if not outlasted:
            return []
        if network not in self._curves or self._curves[network].times[-1] < horizon:
            self._curves[network] = _spread_curves(rates, fitted, math.ceil(horizon))
        times, spreads = self._curves[network]
        for firm in filter(spreads.__contains__, outlasted):
            last = max(cast(QuotedFirm, network.firms[firm]).maturities)
            quoted, reached = np.interp([last, horizon], times, spreads[firm])
            if reached > WIDEST_RATIO * quoted:
                message = (
                    f"The quotes on {network.names[firm]!r} end at {last:.3g} years, at about {1e4 * quoted:.0f} bp. "
                    f"By {horizon:.3g} years links carry its spread to about {1e4 * reached:.0f} bp, which no quote "
                    "holds back. Add a quote at or past the maturity."
                )
                return [Notice("past_last_quote", message)]
        return []


def _is_outlasted(network: Network, number: int, horizon: float) -> bool:
    firm = network.firms[number]
    if not isinstance(firm, QuotedFirm) or isinstance(firm, ShortenedFirm):
        return False
    if horizon <= SLACK_IN_YEARS + (1 + SLACK_AS_SHARE) * max(firm.maturities):
        return False
    return any(network.jumps[channel] > 0 for channel in network.topology.into(number))


def _spread_curves(rates: RateModel, fitted: Fitted, horizon: int) -> SpreadCurves:
    times = np.arange(QUARTER, horizon + QUARTER / 2, QUARTER)
    count = len(times)
    survival = Claims(count, [Payments(np.arange(count), np.ones(count), np.zeros(count), {0: times})])
    discounts = discount_factors(rates, times)
    spreads = {}
    for stage, group, stage_fit in fitted.stages:
        if not group.network.jumps:
            continue
        network = group.problem(stage_fit.firms).network
        holdings = [Holding((Role((member,)),), survival) for member in group.members]
        # The fit's first engine is the quickest that takes these firms, and is close enough.
        engine = LUMPING if stage.lumps else stage.engines[0]
        outcomes = value_all([(engine, Problem(rates, network, (holding,))) for holding in holdings])
        for firm, quoted, outcome in zip(stage.members, group.firms, outcomes, strict=True):
            if isinstance(outcome, Legs):
                chances = outcome.values[:, 0]
                defaults = -np.diff(chances, prepend=1)
                annuities = (QUARTER * discounts * (chances + defaults / 2)).cumsum()
                spreads[firm] = (1 - quoted.recovery) * (discounts * defaults).cumsum() / annuities
    return SpreadCurves(times, spreads)
