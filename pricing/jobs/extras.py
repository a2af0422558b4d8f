"""What `include` adds to a trade's answer: its schedule, the cost of its counterparties, and its risk."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Sequence
from typing import Literal, cast, get_args

import numpy as np

from pricing.answer import Figures
from pricing.arrays import Array
from pricing.claims import Claims, Payments
from pricing.contracts.base import Contract, Periods
from pricing.credit.network import Network
from pricing.engines.batches import value_all
from pricing.engines.engine import Engine
from pricing.engines.problem import Holding, Problem
from pricing.errors import PricingError, unwrapped
from pricing.inputs import Choice, each, read_at
from pricing.jobs.bumps import Bumps, bump_counts
from pricing.jobs.risk import bumped_problems, paths, risk_figures
from pricing.jobs.valuer import Position, Valued, Valuer, amounts, possible, variation
from pricing.monitor import checkpoint, tracked
from pricing.rates.moments import discount_factors

Extra = Literal["schedule", "counterparty", "risk"]
_read_extras = each(Choice(*get_args(Extra)))
# Seconds charged for a figure in the answer. This bounds the answer's memory as much as its time.
WORK_A_FIGURE = 5e-6


def read_include(include: object) -> Collection[Extra]:
    """One word stands for a list of one."""
    found = read_at(("include",), _read_extras, [include] if isinstance(include, str) else include or ())
    return cast("tuple[Extra, ...]", found)


def position_work(valuer: Valuer, position: Position, include: Collection[Extra]) -> float:
    """Seconds for a position with its extras."""
    bumps, rate_bumps = bump_counts(*position.problem[:2]) if "risk" in include else (0, 0)
    return valuer.work(position, bumps, rate_bumps, ("schedule" in include) + ("counterparty" in include))


def trade_work(position: Position, include: Collection[Extra]) -> float:
    figures = 30 if "counterparty" in include else 0
    if "schedule" in include:
        figures += 6 * position.holding.claims.payment_count
    if "risk" in include:
        network = position.problem.network
        figures += 16 + len(position.market.contagion) + 2 * len(network.firms) + network.first_steps[-1]
    return WORK_A_FIGURE * figures


class Extras:
    """Values all the further problems that some trades need together, and then reports on each trade."""

    def __init__(self, valuer: Valuer, include: Collection[Extra], trades: Sequence[tuple[Contract, Valued]]) -> None:
        self._include, self._discounts = include, dict[bytes, list[float]]()
        self._bumps = _bumps_by_network(valuer, trades) if "risk" in include else {}
        self._places: dict[Hashable, slice] = {}
        self._stacked: dict[Hashable, Array] = {}
        asked: list[tuple[Engine, Problem]] = []
        for contract, valued in trades:
            checkpoint()
            for key, problems in self._needs(contract, valued).values():
                if key not in self._places:
                    first = len(asked)
                    asked += problems()
                    self._places[key] = slice(first, len(asked))
        self._found = value_all(asked)

    def _needs(
        self, contract: Contract, valued: Valued
    ) -> dict[str, tuple[Hashable, Callable[[], list[tuple[Engine, Problem]]]]]:
        """By purpose: a key that alike trades share, and the problems behind it."""
        position, needs = valued.position, dict[str, tuple[Hashable, Callable[[], list[tuple[Engine, Problem]]]]]()
        market, (roles, _), network = position.market, position.holding, position.problem.network
        if "schedule" in self._include:
            periods = contract.periods()
            key = position, periods.schedule.ends.tobytes(), periods.payers, len(periods.expected)
            needs["survival"] = key, lambda: [valued.varied(Holding(roles, _survival_claims(periods)))]
        if "counterparty" in self._include and len(contract.without_counterparties().parties()) < len(roles):
            # The seller and buyer stay in the market, where they can still infect the reference.
            riskless = contract.without_counterparties()
            needs["riskless"] = (
                (position, "riskless"),
                lambda: [
                    valued.varied(
                        Holding(
                            tuple([roles[position.parties.index(party)] for party in riskless.parties()]),
                            riskless.claims(),
                        )
                    )
                ],
            )
        if isinstance(bumps := self._bumps.get(network), Bumps):
            bumped, sign = contract.recovery_bumped()
            holding, moved = (
                Holding(market.outline(bumped.parties()).roles, bumped.claims()),
                bumps.recoveries[contract.insured(), sign],
            )
            needs["risk"] = (position, "risk"), lambda: bumped_problems(position, bumps)
            needs["recovery"] = (
                (position, holding.key, sign),
                lambda: [variation(position, Problem(market.rates, moved, (holding,)))],
            )
        return needs

    def _legs(self, key: Hashable) -> Array:
        """[legs, problems], or simulated [legs, problems, 1 + groups]."""
        if key not in self._stacked:
            self._stacked[key] = np.stack([unwrapped(one).values for one in self._found[self._places[key]]], axis=1)
        return self._stacked[key]

    def figures(self, contract: Contract, valued: Valued) -> Figures:
        figures: Figures = {}
        position, legs = valued.position, amounts(valued.legs)
        found = {purpose: self._legs(key) for purpose, (key, _) in self._needs(contract, valued).items()}
        strike = contract.strike(legs)
        value = contract.worth(legs, strike)
        if "schedule" in self._include:
            figures["schedule"] = self._schedule(position, contract.periods(), possible(found["survival"][:, 0]))
        if "counterparty" in self._include:
            riskless = contract.without_counterparties()
            own = amounts(possible(found["riskless"][:, 0])) if "riskless" in found else legs
            figures["without_counterparty_risk"] = riskless.figures([riskless], own, position.market.rates)
            figures["counterparty_adjustment"] = value - riskless.worth(own, strike)
        if "risk" in self._include:
            network = position.problem.network
            if isinstance(bumps := self._bumps[network], PricingError):
                raise bumps.under()
            changes = np.asarray(contract.worth(list(found["risk"]), strike) - value)
            bumped, sign = contract.recovery_bumped()
            recovery01 = sign * (bumped.worth(amounts(found["recovery"][:, 0]), strike) - value)
            by_path = zip(paths(bumps, network.names), amounts(changes), strict=True)
            figures["risk"] = risk_figures(by_path, recovery01, len(position.market.contagion))
        return figures

    def _schedule(self, position: Position, periods: Periods, survival: Array) -> list[Figures]:
        schedule = periods.schedule
        survival, *left = np.split(survival, 1 + len(periods.expected))
        if (key := schedule.paid.tobytes()) not in self._discounts:
            self._discounts[key] = discount_factors(position.market.rates, schedule.paid).tolist()
        columns = {
            "start": schedule.starts.tolist(),
            "end": schedule.ends.tolist(),
            "payment_time": schedule.paid.tolist(),
            "year_fraction": schedule.fractions.tolist(),
            "amount": periods.amounts.tolist(),
            "discount_factor": self._discounts[key],
            "survival": amounts(survival),
            **{name: values.tolist() for name, values in periods.more.items()},
            **{
                one.name: amounts(np.maximum(one.offset + one.scale * own, 0))
                for one, own in zip(periods.expected, left, strict=True)
            },
        }
        columns.update(zip(("start_date", "end_date", "payment_date"), zip(*schedule.dates, strict=True), strict=False))
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _survival_claims(periods: Periods) -> Claims:
    ends, watched = periods.schedule.ends, [periods.payers, *[(one.role,) for one in periods.expected]]
    count = len(ends)
    chances = [
        Payments(number * count + np.arange(count), np.ones(count), np.zeros(count), dict.fromkeys(roles, ends))
        for number, roles in enumerate(watched)
    ]
    return Claims(count * len(watched), chances)


def _bumps_by_network(valuer: Valuer, trades: Sequence[tuple[Contract, Valued]]) -> dict[Network, Bumps | PricingError]:
    recoveries: dict[Network, dict[tuple[tuple[str, ...], float], Valued]] = defaultdict(dict)
    for contract, valued in trades:
        recoveries[valued.position.problem.network][contract.insured(), contract.recovery_bumped()[1]] = valued
    found: dict[Network, Bumps | PricingError] = {}
    for network, by_key in tracked("Bumping", recoveries.items()):
        position, fitted, _, _ = next(iter(by_key.values()))
        try:
            found[network] = Bumps(valuer.fitter, position.market.rates, network, fitted, list(by_key))
        except PricingError as error:
            found[network] = error.under()
    return found
