"""Turns exposure into CVA and DVA, and gives their sensitivities."""

from collections.abc import Sequence

import numpy as np

from pricing.answers.answer import Figures
from pricing.answers.jackknife import regrouped, squeezed
from pricing.calibration.fitter import Fitted
from pricing.common.arrays import Array
from pricing.common.errors import unwrapped
from pricing.common.monitor import checked_often, tracked
from pricing.contracts.base import RECOVERY_BUMP, Amount
from pricing.contracts.cds import FixedNotionalSwap
from pricing.contracts.swap import REBATE, Swap
from pricing.credit.network import Network
from pricing.engines.batches import value_all
from pricing.engines.method import Method
from pricing.engines.picker import for_fitted
from pricing.engines.problem import Holding, Problem
from pricing.engines.simulation.sampling import group_count
from pricing.exposure.netting_set import Exposure, ExposureEngine, NettingSet, collateral
from pricing.market.market import Market
from pricing.valuation.bumps import Bumps
from pricing.valuation.risk import Changes, risk_figures
from pricing.valuation.valuer import Valuer, leg_amounts


def leg_weights(swap: Swap) -> Array:
    """What one unit of each leg adds to a close-out, which is at the dirty value.

    The accrued that a new standard trade hands back at settlement is not among what a held one pays.
    """
    units = np.eye(swap.claims().legs)
    units[REBATE : REBATE + 1] = 0
    return np.asarray(swap.worth(swap.sizes(), list(units), swap.coupon or 0.0))


def netting_holdings(
    valuer: Valuer, market: Market, swaps: Sequence[Swap], names: Sequence[str]
) -> tuple[Network, tuple[Holding, ...], tuple[int, ...]]:
    """The network that bears on all the swaps and the named parties, each swap on it, and those parties' firms."""
    everyone = tuple(dict.fromkeys([*names, *[party for swap in swaps for party in swap.parties()]]))
    network, roles = valuer.network(market, everyone)
    role_of = dict(zip(everyone, roles, strict=True))
    holdings = [
        Holding(tuple([role_of[party] for party in swap.parties()]), swap.claims()) for swap in checked_often(swaps)
    ]
    return network, tuple(holdings), tuple([role_of[name].firms[0] for name in names])


class Adjustments:
    def __init__(self, engine: ExposureEngine, losses: Sequence[float], method: Method) -> None:
        """`losses` has the share of a claim on each party that is not recovered."""
        self._engine = engine
        self.losses = losses
        self._groups = group_count(method.paths)

    def exposure(self, netting_set: NettingSet) -> Exposure:
        """No figure is below 0, as rounding or noise could make one. Replicates match those of a simulated price."""
        losses, shares, profile = self._engine.exposure(netting_set)
        shares = shares - shares[:, :1] * (losses[0, 0] <= 0)
        losses, profile = (part - np.minimum(part[..., :1], 0) for part in (losses, profile))
        return Exposure(*[regrouped(part, self._groups) for part in (losses, shares, profile)])

    def of(self, exposure: Exposure) -> tuple[Amount, Amount]:
        """CVA and DVA."""
        found = [loss * owed for loss, owed in zip(self.losses, leg_amounts(exposure.losses), strict=True)]
        return found[0], found[1] if len(found) > 1 else 0.0

    def net(self, netting_set: NettingSet) -> Amount:
        cva, dva = self.of(self.exposure(netting_set._replace(times=(), wants_shares=False)))
        return dva - cva


def cva_risk(
    adjustments: Adjustments,
    valuer: Valuer,
    market: Market,
    unfitted: NettingSet,
    fitted: Fitted,
    swaps: Sequence[FixedNotionalSwap],
    dirty_value: Amount,
    base: Amount,
) -> Figures:
    """Changes in DVA less CVA, which is `base`."""
    rates, network, holdings = unfitted.problem
    sign = min(swap.recovery_bumped()[1] for swap in swaps)  # all go down if any would pass 1
    insured = tuple(sorted({firm for roles, _ in holdings for firm in roles[0].firms}))
    bumps = Bumps(valuer.fitter, rates, network, fitted, [(insured, sign)])
    nets = [
        adjustments.net(unfitted._replace(problem=bump.move.problem(holdings)))
        for bump in tracked("Bumping", bumps.small)
    ]
    for firm, move in enumerate(bumps.defaults):
        problem = move.problem(holdings)
        if firm in unfitted.parties:
            nets.append(
                _closed_out(
                    adjustments,
                    valuer.method,
                    unfitted._replace(problem=problem),
                    unfitted.parties.index(firm),
                    dirty_value,
                )
            )
        else:
            parties = tuple([move.defaults[0][1].firms.index(party) for party in unfitted.parties])
            nets.append(adjustments.net(unfitted._replace(problem=problem, parties=parties)))
    moved = [swap.with_recovery_moved(sign * RECOVERY_BUMP) for swap in swaps]
    _, own_holdings, _ = netting_holdings(
        valuer, market, moved, [str(network.names[firm]) for firm in unfitted.parties]
    )
    problem = bumps.recoveries[insured, sign].problem(own_holdings)
    recovered = unfitted._replace(problem=problem, weights=tuple(map(leg_weights, moved)))
    changes = [net - base for net in nets]
    recovery01 = sign * (adjustments.net(recovered) - base)
    return risk_figures(
        bumps,
        Changes(changes[: len(bumps.small)], recovery01, changes[len(bumps.small) :]),
        [network],
        0,
        len(market.contagion),
    )


def _closed_out(adjustments: Adjustments, method: Method, after: NettingSet, party: int, dirty_value: Amount) -> Amount:
    """DVA less CVA if a party defaults now. The collateral is that for the value just before."""
    rates, network, holdings = after.problem
    problems = [Problem(rates, network, (holding,)) for holding in holdings]
    found = value_all([(for_fitted(one, method), one) for one in problems])
    value = sum(weights @ squeezed(unwrapped(legs).values) for weights, legs in zip(after.weights, found, strict=True))
    sign = 1 if party == 0 else -1
    owed = np.maximum(sign * (value - collateral(np.asarray(dirty_value), after.threshold)), 0)
    return -sign * adjustments.losses[party] * (owed if owed.ndim else float(owed))
