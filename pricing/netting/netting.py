"""One netting set, opened and sized first, and then valued."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.answers.accuracy import SAMPLED, Accuracy, roughest
from pricing.answers.answer import Figures
from pricing.calibration.fitter import Fitted
from pricing.common.errors import Notice, unwrapped
from pricing.common.monitor import checked_often, checkpoint, unreported
from pricing.contracts.base import RECOVERY_BUMP, Amount, Contract
from pricing.conventions.dates import years
from pricing.credit.roles import named_firms
from pricing.engines.discounting import riskless_legs
from pricing.engines.picker import pick_later
from pricing.engines.problem import Holding, Problem
from pricing.exposure.exposure import values_today
from pricing.exposure.netting_set import NettingSet
from pricing.market.link_checks import NO_EFFECT, independent_names
from pricing.market.market import Market
from pricing.netting.adjustments import Adjustments
from pricing.netting.agreement import MasterAgreement
from pricing.netting.doubts import missing_inputs
from pricing.netting.risk import NettingRisk
from pricing.rates.models import RateModel
from pricing.valuation.bumps import bump_counts, curve_horizon
from pricing.valuation.valuer import Valuer, is_large, leg_amounts
from pricing.valuation.violence import violent_contagion
from pricing.valuation.work import PLAIN, Variations, WorkEstimate


class Asked(NamedTuple):
    """What is wanted of a netting set beside its CVA."""

    times: Sequence[float] | None = None  # of the profile; None for quarterly to the last maturity
    risk: bool = False


class NettedFigures(NamedTuple):
    figures: Figures
    accuracy: Accuracy
    warnings: list[Notice]
    has_errors: bool  # whether even an exact answer gives standard errors


def outside_close_out(contract: Contract, rates: RateModel) -> float:
    """What its value has beyond a close-out today. It is among the payments on which no default bears."""
    legs = riskless_legs(rates, contract.claims())
    sizes = contract.sizes()
    value = contract.worth(sizes, legs.tolist(), contract.strike(sizes, legs.tolist()))
    return float(value - np.asarray(contract.close_out_weights()) @ legs)


def _horizons(
    market: Market, contracts: Sequence[Contract], agreement: MasterAgreement, least: float
) -> dict[str, float]:
    """By firm: until when its quotes must be fitted. A later quote that cannot be is then no obstacle."""
    horizons: dict[str, float] = {}
    for contract in checked_often(contracts):
        for name in named_firms(contract.parties()):
            horizons[name] = max(horizons.get(name, least), contract.claims().credit_horizon)
    if market.contagion:  # linked names are fitted together, so one fit should serve all their trades
        horizons = dict.fromkeys(horizons, max(horizons.values(), default=least))
    last = max([least, *[years(contract.term) for contract in contracts]])
    return horizons | {party.firm: max(last, horizons.get(party.firm, 0)) for party in agreement.parties}


class Netting:
    def __init__(
        self,
        valuer: Valuer,
        market: Market,
        trades: Sequence[tuple[str | int, Contract]],
        agreement: MasterAgreement,
        asked: Asked,
        horizon: float = 0.0,
    ) -> None:
        """The contracts are placed in the market, and netted. Quotes are fitted at least until `horizon`."""
        self._valuer = valuer
        self._market = market
        self._ids = [trade_id for trade_id, _ in trades]
        self._contracts = contracts = [contract for _, contract in trades]
        self._wants_risk = asked.risk
        self._horizon = max(horizon, *[one.claims().horizon for one in checked_often(contracts)])
        self._horizons = _horizons(market, contracts, agreement, horizon)
        self._positions = [
            valuer.open(market, one.parties(), one.claims(), self._horizon_of(one)) for one in checked_often(contracts)
        ]
        last = max(years(contract.term) for contract in contracts)
        quarters = [*(np.arange(1, math.ceil(4 * last - 1e-9)) / 4).tolist(), last]
        self._unfitted = self._set_of(contracts, agreement)._replace(
            times=tuple(quarters if asked.times is None else asked.times), wants_shares=not agreement.csa.is_posted
        )
        self._agreement = agreement
        rates, network, _ = self._unfitted.problem
        engine = pick_later(self._unfitted.later, valuer.method, valuer.fitter.accuracy(rates, network))
        self._adjustments = Adjustments(engine, agreement, valuer.method)
        # A simulated exposure gives today's value too, and more closely than a simulated price.
        self._priced = [one for one in self._positions if not (one.accuracy.is_sampled and engine.accuracy.is_sampled)]

    def _horizon_of(self, contract: Contract) -> float:
        return max([self._horizons[name] for name in named_firms(contract.parties())], default=0.0)

    def _set_of(self, contracts: Sequence[Contract], agreement: MasterAgreement) -> NettingSet:
        """On the network that bears on all the trades and both parties."""
        names = [party.firm for party in agreement.parties]
        everyone = tuple(dict.fromkeys([*names, *[party for contract in contracts for party in contract.parties()]]))
        network, roles = self._valuer.network(self._market, everyone)
        role_of = dict(zip(everyone, roles, strict=True))
        holdings = [
            Holding(tuple([role_of[party] for party in one.parties()]), one.claims())
            for one in checked_often(contracts)
        ]
        horizons = tuple([self._horizons.get(str(name), 0.0) for name in network.names])
        return NettingSet(
            Problem(self._market.rates, self._valuer.up_to(network, horizons), tuple(holdings)),
            tuple([np.asarray(contract.close_out_weights()) for contract in checked_often(contracts)]),
            tuple([role_of[name].firms[0] for name in names]),
            agreement.csa,
        )

    @property
    def _curve_until(self) -> float | None:
        return curve_horizon(self._unfitted.problem.network, self._horizon) if self._valuer.bumps_points else None

    def work(self, estimate: WorkEstimate) -> float:
        rates, network, _ = self._unfitted.problem
        variations = Variations(*bump_counts(rates, network, self._curve_until)) if self._wants_risk else PLAIN
        total = estimate.of_fit(self._market, network, variations) + sum(map(estimate.of, self._priced))
        engine = self._adjustments.engine
        total += engine.cost(self._unfitted.later)
        if moves := variations.runs - 1:
            losses = self._unfitted._replace(times=(), wants_shares=False).later
            total += moves * engine.around(losses, bumped=()).cost(losses)
        return total

    def fitted(self) -> tuple[NettingSet, Fitted, list[Notice]]:
        rates, network, holdings = problem = self._unfitted.problem
        fitted, notices = self._valuer.check(self._market, network, problem.horizon, SAMPLED)
        return self._unfitted._replace(problem=Problem(rates, fitted.network, holdings)), fitted, notices

    def figures(self) -> NettedFigures:
        with unreported():
            netting_set, fitted, notices = self.fitted()
        adjustments = self._adjustments
        exposure = adjustments.exposure(netting_set)
        with unreported():
            values, of_values = self._riskless_values(netting_set)
        cva, dva = adjustments.of(exposure.losses)
        riskless = sum(values)
        rows: list[Figures] = [
            {"id": one, "riskless_value": value} for one, value in zip(self._ids, values, strict=True)
        ]
        for row, share in zip(rows, leg_amounts(exposure.shares), strict=False):
            row["cva"] = adjustments.loss_rates[0] * share
        profile = {name: leg_amounts(by_time) for name, by_time in exposure.profile._asdict().items()}
        undiscounted = {name: profile.pop(f"undiscounted_{name}") for name in ("expected", "potential")}
        figures: Figures = {"riskless_value": riskless, "cva": cva, "dva": dva, "value": riskless - cva + dva}
        figures |= {
            "trades": rows,
            "exposure": {"times": list(netting_set.times), **profile, "undiscounted": undiscounted},
        }
        accuracies = [adjustments.engine.accuracy, *[position.accuracy for position in self._positions]]
        warnings = [*notices, *exposure.notices, *of_values]
        parties = [party.firm for party in self._agreement.parties]
        warnings += violent_contagion(fitted.network, None if self._wants_risk else parties)
        if self._wants_risk:
            risk = self._risk(fitted)
            figures["risk"] = risk.figures(dva - cva, len(self._market.contagion))
            accuracies.append(risk.accuracy)
            warnings += risk.notices
        _, network, holdings = self._unfitted.problem
        has_errors = is_large(self._market, network) or any(holding.counts_defaults for holding in holdings)
        return NettedFigures(figures, roughest(accuracies), self._warnings(warnings), has_errors)

    def _riskless_values(self, netting_set: NettingSet) -> tuple[list[Amount], list[Notice]]:
        """Each trade's clean value, and the warnings on those."""
        valued = {position: unwrapped(one) for position, one in self._valuer.value_all(self._priced).items()}
        adjustments = self._adjustments
        is_drawn = len(valued) < len(self._positions)
        dirty = adjustments.regrouped(values_today(adjustments.engine, netting_set)) if is_drawn else ()
        values: list[Amount] = []
        for row, (contract, position) in enumerate(zip(checked_often(self._contracts), self._positions, strict=True)):
            sizes = contract.sizes()
            if position in valued:
                legs = leg_amounts(valued[position].legs)
                values.append(contract.worth(sizes, legs, contract.strike(sizes, legs)))
            else:
                values.append(dirty[row] + outside_close_out(contract, self._market.rates))
        return values, [notice for one in valued.values() for notice in one.notices]

    def _risk(self, fitted: Fitted) -> NettingRisk:
        sign = min(contract.recovery_bumped()[1] for contract in self._contracts)  # all go down if any would pass 1
        moved = [contract.with_recovery_moved(sign * RECOVERY_BUMP) for contract in checked_often(self._contracts)]
        recovered = self._set_of(moved, self._agreement)
        return NettingRisk(
            self._adjustments, self._valuer.fitter, self._unfitted, fitted, recovered, sign, self._curve_until
        )

    def _warnings(self, of_figures: list[Notice]) -> list[Notice]:
        """The first of each kind."""
        market = self._market
        _, network, holdings = self._unfitted.problem
        warnings = [*[notice for contract in self._contracts for notice in contract.notices(())], *of_figures]
        for contract, holding in zip(self._contracts, holdings, strict=True):
            checkpoint()
            warnings += contract.recovery_notices(market) + independent_names(market, contract.parties())
            warnings += self._valuer.past_last_quote(market, network, holding, holding.claims.horizon)
        if market.contagion and not any(network.jumps):
            warnings.append(NO_EFFECT)
        warnings += missing_inputs(market, self._contracts, self._agreement.csa)
        by_code: dict[str, Notice] = {}
        for notice in warnings:
            by_code.setdefault(notice.code, notice)
        return list(by_code.values())
