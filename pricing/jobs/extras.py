"""What `include` adds to a trade's answer: its schedule, the cost of its counterparties, and its risk."""

from collections.abc import Collection, Hashable, Sequence
from typing import Literal, get_args

import numpy as np

from pricing.answer import Figures
from pricing.claims import Claims, Payments
from pricing.contracts.base import Contract, Periods
from pricing.credit.wiring import named_firms
from pricing.errors import PricingError, require
from pricing.jobs.risk import Bumps, Risk, bump_counts
from pricing.jobs.valuer import Position, Valuer
from pricing.rates.moments import discount_factors

Extra = Literal["schedule", "counterparty", "risk"]
# Seconds charged for a figure in the answer. This bounds the answer's memory as much as its time.
WORK_A_FIGURE = 5e-6


class Extras:
    """Collects the further positions that trades need, values them together, and then reports on each trade."""

    def __init__(self, valuer: Valuer, include: Collection[Extra]) -> None:
        require(set(include) <= set(get_args(Extra)), "include", "list any of schedule, counterparty and risk")
        self._valuer, self._include = valuer, include
        self._followers: dict[Hashable, Position] = {}
        self._bumps: dict[Hashable, Bumps] = {}
        self._risks: dict[Position, Risk] = {}
        self._discounts: dict[bytes, list[float]] = {}

    def position_work(self, position: Position) -> float:
        """Seconds for a position with its extras."""
        bumps, rate_bumps = bump_counts(position) if "risk" in self._include else (0, 0)
        # A further position has nodes of its own, so it costs about as much as a bump of the rates.
        further = ("schedule" in self._include) + ("counterparty" in self._include)
        return self._valuer.work(position, bumps, rate_bumps + further)

    def trade_work(self, position: Position) -> float:
        figures = 0
        if "schedule" in self._include:
            figures += 6 * position.problem.claims.payment_count
        if "risk" in self._include:
            system = position.problem.system
            figures += 16 + len(position.market.contagion) + sum(2 + len(firm.steps.values) for firm in system.firms)
        return WORK_A_FIGURE * (figures + 30 * ("counterparty" in self._include))

    def value(self, trades: Sequence[tuple[Contract, Position]]) -> None:
        for contract, position in trades:
            if "schedule" in self._include:
                self._survival(position, contract.periods())
            if "counterparty" in self._include:
                self._riskless(position, contract.without_counterparties())
            if "risk" in self._include:
                try:
                    self._risk(position).recovery_position(contract)
                except PricingError as error:
                    position.error = error.under()
        self._valuer.value(list(self._followers.values()))
        self._valuer.value_bumped([one for risk in self._risks.values() for one in risk.positions])

    def figures(self, contract: Contract, position: Position) -> Figures:
        figures: Figures = {}
        legs = position.amounts()
        if "schedule" in self._include:
            figures["schedule"] = self._schedule(position, contract.periods())
        if "counterparty" in self._include:
            riskless, strike = contract.without_counterparties(), contract.strike(legs)
            riskless_legs = self._riskless(position, riskless).amounts()
            figures["without_counterparty_risk"] = riskless.figures([riskless], riskless_legs, position.market.rates)
            figures["counterparty_adjustment"] = contract.worth(legs, strike) - riskless.worth(riskless_legs, strike)
        if "risk" in self._include:
            figures["risk"] = self._risk(position).figures(contract)
        return figures

    def _riskless(self, position: Position, contract: Contract) -> Position:
        """The seller and buyer stay in the market, where they can still infect the reference."""
        if (parties := contract.parties()) == position.parties:
            return position
        key = position, "riskless"
        if key not in self._followers:
            self._followers[key] = position.following(position.market, parties, contract.claims())
        return self._followers[key]

    def _survival(self, position: Position, periods: Periods) -> Position:
        ends = periods.schedule.ends
        key = position, ends.tobytes(), periods.payers
        if key not in self._followers:
            count = len(ends)
            chances = Payments(np.arange(count), np.ones(count), np.zeros(count), dict.fromkeys(periods.payers, ends))
            self._followers[key] = position.following(position.market, position.parties, Claims(count, [chances]))
        return self._followers[key]

    def _schedule(self, position: Position, periods: Periods) -> list[Figures]:
        schedule = periods.schedule
        if (key := schedule.paid.tobytes()) not in self._discounts:
            self._discounts[key] = discount_factors(position.market.rates, schedule.paid).tolist()
        columns = {
            "start": schedule.starts.tolist(),
            "end": schedule.ends.tolist(),
            "payment_time": schedule.paid.tolist(),
            "year_fraction": schedule.fractions.tolist(),
            "amount": periods.amounts.tolist(),
            "discount_factor": self._discounts[key],
            "survival": self._survival(position, periods).amounts(),
        }
        columns.update(zip(("start_date", "end_date", "payment_date"), zip(*schedule.dates, strict=True), strict=False))
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def _risk(self, position: Position) -> Risk:
        if position not in self._risks:
            names = named_firms(position.parties)
            if (key := (id(position.market), *names)) not in self._bumps:
                self._bumps[key] = Bumps(position.market, names)
            self._risks[position] = Risk(position, self._bumps[key])
        return self._risks[position]
