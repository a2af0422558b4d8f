"""What `include` and scenarios add to a trade's answer: its schedule, the cost of its counterparties, its risk."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Literal, NamedTuple, TypeVar, cast

import numpy as np

from pricing.answers.answer import Figures
from pricing.answers.jackknife import squeezed
from pricing.common.arrays import Array
from pricing.common.errors import Notice, PricingError, unwrapped, within
from pricing.common.monitor import checked_often, tracked
from pricing.contracts.base import Contract, Sizes, with_recovery_bumped
from pricing.credit.network import Network
from pricing.engines.batches import Legs
from pricing.engines.picker import for_bumps, for_defaults
from pricing.engines.problem import Holding
from pricing.engines.variations import Request, value_requests
from pricing.inputs.readers import Choice, each
from pricing.market.firm_checks import check_intensities
from pricing.market.rate_checks import check_rates, rate_slopes
from pricing.rates.models import RateModel
from pricing.valuation.bumps import Bumps, Insured, RiskScope, bump_counts, curve_horizon
from pricing.valuation.firm_risk import FirmChanges, doubts_on_firms, firm_changes, has_shortcut
from pricing.valuation.moves import Move, move_requests
from pricing.valuation.risk import Changes, Pick, in_turn, risk_figure_count, risk_figures
from pricing.valuation.scenarios import Stress
from pricing.valuation.schedule import schedule_figures, survival_claims
from pricing.valuation.valuer import Position, Valuer, amounts, possible
from pricing.valuation.violence import violent_contagion
from pricing.valuation.work import Variations

Extra = Literal["schedule", "counterparty", "risk"]
Word = TypeVar("Word", bound=str)
# By purpose, [legs, moves, networks], and if simulated a last axis of replicates.
ExtraLegs = Mapping[str, Array]


def read_words(field: str, given: object, choices: Sequence[Word]) -> tuple[Word, ...]:
    """One word stands for a list of one."""
    words = within((field,), each(Choice(*choices)), [given] if isinstance(given, str) else given or ())
    return cast("tuple[Word, ...]", words)


class Batch(NamedTuple):
    """A contract on networks that differ only in their names and numbers. The position stands for them all."""

    contract: Contract
    position: Position
    networks: tuple[Network, ...]

    @property
    def insured(self) -> Insured:
        roles = self.position.holding.roles
        return roles[0].firms if roles else (), self.contract.recovery_bumped()[1]

    @property
    def recovery_bumped(self) -> Holding:
        """What is left of a tranche after so many defaults moves with the recovery too."""
        bumped, _ = self.contract.recovery_bumped()
        roles = list(self.position.holding.roles)
        if self.position.holding.counts_defaults:
            outline = self.position.market.outline(bumped.without_counterparties().parties())
            for number, role in enumerate(outline.roles):
                roles[number] = role._replace(firms=roles[number].firms)
        return Holding(tuple(roles), bumped.claims())

    def holding_on(self, rates: RateModel) -> Holding:
        holding = self.position.holding
        contract = self.contract if rates is self.position.market.rates else self.contract.on_rates(rates)
        return holding if contract is self.contract else holding._replace(claims=contract.claims())


def _by_move(outcomes: Sequence[Legs | PricingError], networks: int) -> Array:
    """As in `ExtraLegs`, from rows for each move on each network in turn."""
    rows = np.concatenate([squeezed(unwrapped(outcome).values) for outcome in outcomes])
    return np.moveaxis(rows.reshape(-1, networks, *rows.shape[1:]), 2, 0)


def _with_changes(legs: Array, changes: Array | None) -> Array:
    """After the first move, which is none, further ones that make these changes to [legs, moves]."""
    if changes is None:
        return legs
    return np.concatenate((legs[:, :1], legs[:, :1] + changes[:, :, None], legs[:, 1:]), axis=1)


class Extras:
    """Prepares the networks of some batches, values all that they need together, and then reports on any trade."""

    def __init__(self, valuer: Valuer, include: Collection[Extra], stresses: Sequence[Stress] = ()) -> None:
        self._valuer = valuer
        self.include = include
        self._stresses = stresses
        # By scenario that has any: the firms that default in it.
        self.defaults = {
            one.scenario.name: frozenset(one.scenario.defaults) for one in stresses if one.scenario.defaults
        }
        self._bumps: dict[Network, Bumps] = {}
        self._firm_changes: dict[Position, FirmChanges] = {}
        self._doubts: dict[Position, list[Notice]] = {}
        self._stressed: dict[Network, list[Move]] = {}

    def __bool__(self) -> bool:
        return bool(self.include or self._stresses)

    @cached_property
    def name_bytes(self) -> int:
        """Of the scenarios' names, which every table of results repeats."""
        return sum(len(stress.scenario.name.encode()) for stress in self._stresses)

    def variations(self, position: Position, with_points: bool = True) -> Variations:
        rates, network, _ = position.problem
        until = curve_horizon(network, position.problem.horizon) if with_points and self._valuer.bumps_points else None
        bumps = rate_bumps = 0
        if "risk" in self.include:
            bumps, rate_bumps = bump_counts(rates, network, until, moves_firms=not has_shortcut(position))
        further = sum(one in self.include for one in ("schedule", "counterparty")) + len(self._stresses)
        return Variations(bumps, rate_bumps, further)

    def figure_count(self, position: Position, with_points: bool = True) -> int:
        """About how many figures are added to an answer."""
        network = position.problem.network
        count = len(self._stresses) + (14 if "counterparty" in self.include else 0)
        if "schedule" in self.include:
            count += 10 * position.holding.claims.payment_count
        if "risk" in self.include:
            count += 6 + len(position.market.contagion) // 4 + sum(map(risk_figure_count, network.firms))
            curve = position.market.rates.given_curve
            count += len(curve.points) if curve and with_points and self._valuer.bumps_points else 0
        return count

    def prepare(self, batches: Sequence[Batch]) -> dict[Network, PricingError]:
        """Bump and stress their networks, in place of any earlier ones. Returns those for which that fails."""
        self._bumps = {}
        self._stressed = defaultdict(list)
        faults = {}
        self._firm_changes = {}
        self._doubts = {}
        by_network: dict[Network, list[Batch]] = defaultdict(list)
        for batch in checked_often(batches, 1) if "risk" in self.include else ():
            for network in batch.networks:
                by_network[network].append(batch)
        longest = max([batch.position.problem.horizon for batch in batches], default=0.0)
        until = max([curve_horizon(network, longest) for network in by_network], default=0.0)
        scope = RiskScope(until if self._valuer.bumps_points else None)
        for network, own in tracked("Bumping", by_network.items()):
            try:
                self._bump(network, own, scope)
            except PricingError as error:
                faults[network] = error.under()
        for number in tracked("Scenarios", range(len(self._stresses))):
            faults = self._stress(number, batches) | faults
        return faults

    def _bump(self, network: Network, batches: Sequence[Batch], scope: RiskScope) -> None:
        fitter, rates = self._valuer.fitter, batches[0].position.market.rates
        positions = [batch.position for batch in batches]
        # Networks of one batch must be bumped alike, so a shortcut is only for one that is alone in its batches.
        is_alone = all(len(batch.networks) == 1 for batch in batches)
        if is_alone and (changes := firm_changes(fitter, network, positions)):
            self._firm_changes.update(zip(positions, changes, strict=True))
            scope = scope._replace(moves_firms=False)
        insured = list(dict.fromkeys([batch.insured for batch in batches]))
        self._bumps[network] = Bumps(fitter, rates, network, fitter.fit(rates, network), insured, scope)

    def _stress(self, number: int, batches: Sequence[Batch]) -> dict[Network, PricingError]:
        stress = self._stresses[number]
        fitter = self._valuer.fitter
        moved = dict[Network, Network]()
        faults = {}
        by_horizon = sorted(batches, key=lambda batch: batch.position.problem.horizon)
        longest = {network: batch.position for batch in by_horizon for network in batch.networks}
        for network in longest:
            try:
                moved[network] = stress.moved(network)
            except PricingError as error:
                faults[network] = error.under()
        if stress.scenario.moves_quotes:
            fitter.fit_lone_firms(stress.rates, list(moved.values()))
        for network, stressed in moved.items():
            horizon = longest[network].problem.horizon
            try:
                bounds, _ = check_rates(stress.rates, horizon, rate_slopes(stressed, longest[network].accuracy))
                check_intensities(stress.rates, fitter.fit(stress.rates, stressed).network, horizon, bounds, ())
                self._stressed[network].append(stress.applied(fitter, stressed))
            except PricingError as error:
                faults[network] = error.under()
        prefix = f"in the scenario {stress.scenario.name!r}"
        return {
            network: type(one)(("scenarios", number), f"{prefix}, {one.message}") for network, one in faults.items()
        }

    def _requests(self, batch: Batch) -> Iterator[tuple[str, list[Request]]]:
        contract, position, networks = batch
        rates = position.market.rates
        roles, _ = position.holding
        engine = position.engine
        fitted = tuple([self._valuer.fitter.fit(rates, network).network for network in networks])
        if "schedule" in self.include:
            claims = survival_claims(contract.periods(contract.sizes(), rates))
            yield "schedule", [Request(engine, rates, fitted, Holding(roles, claims))]
        if "counterparty" in self.include and contract.counterparties():
            # The seller and buyer stay in the market, where they can still infect the reference.
            riskless = contract.without_counterparties()
            role_of = dict(zip(contract.parties(), roles, strict=True))
            holding = Holding(tuple([role_of[party] for party in riskless.parties()]), riskless.claims())
            yield "riskless", [Request(engine, rates, fitted, holding)]
        if "risk" in self.include:
            yield from self._risk_requests(batch)
        if self._stresses:
            moves = in_turn(self._stressed[network] for network in networks)
            yield "scenarios", move_requests(engine, batch.holding_on, moves)

    def _risk_requests(self, batch: Batch) -> Iterator[tuple[str, list[Request]]]:
        """The first move of the bumps and of the defaults is no move. On the same paths, its noise cancels theirs."""
        _, position, networks = batch
        by_network = [self._bumps[network] for network in networks]
        insured = batch.insured
        engine = for_bumps(position.engine, by_network[0].unmoved.network)
        small = in_turn([bumps.unmoved, *bumps.moves] for bumps in by_network)
        yield "bumps", move_requests(engine, batch.holding_on, small)
        yield (
            "recovery",
            move_requests(engine, lambda _: batch.recovery_bumped, [bumps.recoveries[insured] for bumps in by_network]),
        )
        is_known = position in self._firm_changes and self._firm_changes[position].defaults is not None
        defaults = in_turn([bumps.fitted, *([] if is_known else bumps.defaults)] for bumps in by_network)
        yield "defaults", move_requests(for_defaults(position.engine), batch.holding_on, defaults)

    def notices(self, batch: Batch) -> list[Notice]:
        has_risk = "risk" in self.include
        if not (has_risk or self.defaults):
            return []
        fitted = self._valuer.fitter.fit(batch.position.market.rates, batch.networks[0]).network
        violence = violent_contagion(fitted, None if has_risk else frozenset().union(*self.defaults.values()))
        if not has_risk:
            return violence
        return [*self._bumps[batch.networks[0]].notices, *self._doubts.get(batch.position, ()), *violence]

    def value(self, batches: Sequence[Batch]) -> list[ExtraLegs | PricingError]:
        needs = [dict(self._requests(batch)) if self else {} for batch in batches]
        outcomes = iter(value_requests([one for need in needs for requests in need.values() for one in requests]))
        by_batch: list[ExtraLegs | PricingError] = []
        for batch, need in zip(batches, needs, strict=True):
            by_purpose = {purpose: [next(outcomes) for _ in requests] for purpose, requests in need.items() if requests}
            try:
                legs = {name: _by_move(parts, len(batch.networks)) for name, parts in by_purpose.items()}
            except PricingError as error:
                by_batch.append(error.under())
                continue
            if "bumps" in legs:
                self._doubts[batch.position] = doubts_on_firms(batch.position, legs["bumps"][:, 0])
            if changes := self._firm_changes.get(batch.position):
                legs["bumps"] = _with_changes(legs["bumps"], changes.bumps)
                legs["defaults"] = _with_changes(legs["defaults"], changes.defaults)
            by_batch.append(legs)
        return by_batch

    def figures(self, batch: Batch, extra_legs: ExtraLegs, pick: Pick, sizes: Sizes, legs: Array) -> Figures:
        """For one trade on one of the batch's networks, or for columns of them. `legs` are their own."""
        contract, position, networks = batch
        rates = position.market.rates
        figures = Figures()
        picked = {purpose: values[:, :, pick] for purpose, values in extra_legs.items()}
        strike = contract.strike(sizes, amounts(legs))
        value = contract.worth(sizes, amounts(legs), strike)

        def values(purpose: str, contract: Contract = contract, sizes: Sizes = sizes) -> Array:
            """After each move."""
            return np.asarray(contract.worth(sizes, list(contract.own_legs(sizes, picked[purpose])), strike))

        if "schedule" in self.include:
            chances = possible(picked["schedule"][:, 0], position.accuracy)
            figures["schedule"] = schedule_figures(rates, contract.periods(sizes, rates), chances)
        if "counterparty" in self.include:
            riskless = contract.without_counterparties()
            riskless_legs = amounts(
                possible(picked["riskless"][:, 0], position.accuracy) if "riskless" in picked else legs
            )
            figures["without_counterparty_risk"] = riskless.figures(sizes, riskless_legs, rates)
            figures["counterparty_adjustment"] = value - riskless.worth(sizes, riskless_legs, strike)
        if "risk" in self.include:
            bumped, sign = contract.recovery_bumped()
            small = values("bumps")
            defaults = values("defaults")
            (recovery01,) = amounts(sign * (values("recovery", bumped, with_recovery_bumped(sizes, sign)) - small[0]))
            moved = Changes(amounts(small[1:] - small[0]), recovery01, amounts(defaults[1:] - defaults[0]))
            links = len(position.market.contagion)
            figures["risk"] = risk_figures(self._bumps[networks[0]], moved, networks, pick, links)
        if self._stresses:
            names = [stress.scenario.name for stress in self._stresses]
            figures["scenarios"] = dict(zip(names, amounts(values("scenarios") - value), strict=True))
        return figures
