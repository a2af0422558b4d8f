"""What a netting set loses in the scenarios in which its counterparty defaults:

    loss = −(1 − R)·(V − C − initial margin)⁺

V is its dirty value just after the scenario's defaults. The collateral C follows its value just before them, once
rates and spreads have moved.
"""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from pricing.answers.accuracy import roughest
from pricing.answers.jackknife import squeezed
from pricing.common.errors import unwrapped
from pricing.common.monitor import checked_often
from pricing.contracts.base import Amount, Contract
from pricing.market.market import Market
from pricing.netting.agreement import MasterAgreement
from pricing.netting.netting import outside_close_out
from pricing.valuation.extras import Batch, Extras
from pricing.valuation.scenarios import Stress
from pricing.valuation.valuer import Valuer, leg_amounts
from pricing.valuation.work import WorkEstimate


class CloseOut:
    def __init__(
        self,
        valuer: Valuer,
        market: Market,
        contracts: Sequence[Contract],
        agreement: MasterAgreement,
        stresses: Sequence[Stress],
        horizon: float,
    ) -> None:
        """The counterparty defaults in each of the `stresses`. Quotes are fitted until `horizon`."""
        self._valuer = valuer
        self._contracts = contracts
        self._agreement = agreement
        self._names = [stress.scenario.name for stress in stresses]
        # Each scenario twice: before its defaults, and after them.
        self._stages = [
            stress.with_defaults(f"{number} {bool(defaults)}", defaults)
            for number, stress in enumerate(stresses)
            for defaults in ((), stress.scenario.defaults)
        ]
        self._extras = Extras(valuer, (), self._stages)
        self._positions = [
            valuer.open(market, one.parties(), one.claims(), horizon) for one in checked_often(contracts)
        ]
        self.accuracy = roughest(position.accuracy for position in self._positions)

    def work(self, estimate: WorkEstimate) -> float:
        return sum(estimate.of(position, self._extras.variations(position)) for position in self._positions)

    def _dirty_values(self) -> list[Amount]:
        """At each stage."""
        extras = self._extras
        pairs = zip(self._contracts, self._positions, strict=True)
        batches = [Batch(contract, position, (position.problem.network,)) for contract, position in pairs]
        valued = self._valuer.value_all(self._positions)
        for fault in extras.prepare(batches).values():
            raise fault
        values: list[Amount] = [0.0] * len(self._stages)
        for batch, extra_legs in zip(checked_often(batches, 20), extras.value(batches), strict=True):
            contract = batch.contract
            sizes = contract.sizes()
            legs = unwrapped(valued[batch.position]).legs
            today = contract.worth(sizes, leg_amounts(legs), contract.strike(sizes, leg_amounts(legs)))
            figures = extras.figures(batch, unwrapped(extra_legs), 0, sizes, squeezed(legs))
            changes = cast("Mapping[str, Amount]", figures["scenarios"]).values()
            for stage, (stress, change) in enumerate(zip(self._stages, changes, strict=True)):
                values[stage] = values[stage] + today + change - outside_close_out(contract, stress.rates)
        return values

    def losses(self) -> dict[str, Amount]:
        """By scenario, as changes in value."""
        values = list(map(np.asarray, self._dirty_values()))
        csa = self._agreement.csa
        loss_rate = 1 - self._agreement.counterparty.recovery
        return {
            name: 0 - loss_rate * np.maximum(csa.unsecured(0, after, csa.held(before, 1.0), 1.0), 0)
            for name, before, after in zip(self._names, values[::2], values[1::2], strict=True)
        }
