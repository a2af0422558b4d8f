"""Turns exposure into CVA and DVA."""

import numpy as np

from pricing.answers.jackknife import regrouped
from pricing.common.arrays import Array
from pricing.contracts.base import Amount
from pricing.engines.later import LaterEngine
from pricing.engines.method import Method
from pricing.engines.simulation.sampling import group_count
from pricing.exposure.exposure import closed_out, exposure
from pricing.exposure.netting_set import Exposure, ExposureProfile, NettingSet
from pricing.netting.agreement import MasterAgreement
from pricing.valuation.valuer import leg_amounts


class Adjustments:
    def __init__(self, engine: LaterEngine, agreement: MasterAgreement, method: Method) -> None:
        self.engine = engine
        self.method = method
        self.loss_rates = [1 - party.recovery for party in agreement.parties]

    def regrouped(self, replicates: Array) -> Array:
        """With as many replicates as a simulated price has, so that the two can be added."""
        return regrouped(replicates, group_count(self.method.paths))

    def exposure(self, netting_set: NettingSet) -> Exposure:
        """No figure is below 0, as rounding or noise could make one."""
        losses, shares, profile, notices = exposure(self.engine, netting_set)
        shares = shares - shares[:, :1] * (losses[0, 0] <= 0)
        losses, *by_time = (self.regrouped(part - np.minimum(part[..., :1], 0)) for part in (losses, *profile))
        return Exposure(losses, self.regrouped(shares), ExposureProfile(*by_time), notices)

    def of(self, losses: Array) -> tuple[Amount, Amount]:
        """CVA and DVA, from [parties, replicates]."""
        cva, *dva = (rate * loss for rate, loss in zip(self.loss_rates, leg_amounts(losses), strict=True))
        return cva, dva[0] if dva else 0.0

    def net(self, losses: Array) -> Amount:
        """DVA less CVA, from an engine's own replicates."""
        cva, dva = self.of(self.regrouped(losses))
        return dva - cva

    def closed_out(self, netting_set: NettingSet, party: int) -> Amount:
        """DVA less CVA, if a party defaults now."""
        loss = closed_out(self.engine, netting_set.mirrored() if party else netting_set)
        losses = np.zeros((len(self.loss_rates), len(loss)))
        losses[party] = loss - min(loss[0], 0)
        return self.net(losses)
