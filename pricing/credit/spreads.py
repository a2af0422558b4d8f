"""Spreads that move (Black and Karasinski 1991). A firm's base intensity h gives way to

    φ(t)·exp(σ·x(t)),   dx = −a·x·dt + dW,   x(0) = 0,

where φ keeps the firm's own survival curve. Any two members' W have correlation ρ, and all are independent of rates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from pricing.common.arrays import Array
from pricing.credit.firms import LivingFirm
from pricing.credit.spread_grid import factor_variance
from pricing.inputs.quantities import SHARE, SPREAD_REVERSION, SPREAD_VOLATILITY
from pricing.inputs.readers import LEFT_OUT, Readers, read_fields

SPREAD_BUMP = 0.01  # as `spread_vega` and `correlation01` are defined
FIELDS: Readers = {"volatility": SPREAD_VOLATILITY, "mean_reversion": SPREAD_REVERSION, "correlation": SHARE}


@dataclass(frozen=True)
class Spreads:
    """How all firms' spreads move: `Market(rates, firms, spreads=Spreads(0.6, correlation=0.4))`.

    `volatility` is σ, for every firm without a `spread_volatility` of its own; 0.6 is 60% a year. `mean_reversion` is
    a, per year, and `correlation` is ρ, between any two firms.
    Left out it is 0, and an answer that it would change severalfold warns.
    """

    volatility: float
    mean_reversion: float = 0.0
    correlation: float = LEFT_OUT

    def __post_init__(self) -> None:
        read_fields(self, FIELDS)

    def volatility_of(self, firm: LivingFirm) -> float:
        return self.volatility if firm.spread_volatility is None else firm.spread_volatility


class SpreadFactor(NamedTuple):
    """The same for the firms of a network. Prepayment has a volatility of 0."""

    volatilities: tuple[float, ...]
    mean_reversion: float
    correlation: float

    def among(self, firms: Sequence[int]) -> "SpreadFactor":
        return self._replace(volatilities=tuple([self.volatilities[firm] for firm in firms]))

    def chances_below(self, firm: int, times: Array, shares: Array) -> Array:
        """About the chance that a firm's base intensity has fallen below a share of its mean, at each time."""
        deviations = self.volatilities[firm] * np.sqrt(factor_variance(self.mean_reversion, times)) + 1e-12
        return np.asarray(ndtr(np.log(np.maximum(shares, 1e-300)) / deviations + deviations / 2) * (shares > 0))

    def bumps(self, firms: int) -> dict[str, tuple["SpreadFactor", float]]:
        """For each sensitivity: the bumped factor, and the sign to give the change in value. `firms` come first."""
        raised = [volatility + SPREAD_BUMP for volatility in self.volatilities[:firms]]
        sign = 1 if self.correlation + SPREAD_BUMP <= 1 else -1
        return {
            "spread_vega": (self._replace(volatilities=(*raised, *self.volatilities[firms:])), 1),
            "correlation01": (self._replace(correlation=self.correlation + sign * SPREAD_BUMP), sign),
        }
