"""One simulation of later values: first its checks, on which the regressions are fitted, and then its paths."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint, report_progress
from pricing.credit.network import Network
from pricing.credit.spread_grid import SpreadGrid, spread_grid
from pricing.engines.later import LaterProblem, Outcome, Sample, States, Values
from pricing.engines.later_values.branches import Branches, FreshSource
from pricing.engines.later_values.decomposition import Decomposition
from pricing.engines.later_values.draws import GROUPS, Laws, Source
from pricing.engines.later_values.forecasts import RatesOnGrid
from pricing.engines.later_values.plan import Plan, failed_member
from pricing.engines.later_values.proxy import Estimate, Proxy, Scene
from pricing.engines.later_values.regression import Observed, Regression
from pricing.engines.later_values.riskless import RisklessValues
from pricing.engines.later_values.schedule import Node, Phase
from pricing.engines.later_values.trunk import Spared, Trunk, Waited
from pricing.engines.problem import Problem
from pricing.engines.simulation.defaults import Members
from pricing.engines.simulation.intensities import Intensities
from pricing.engines.simulation.sampling import Purpose, Run, Sampling
from pricing.engines.simulation.tally import weighted_by_group
from pricing.engines.simulation.variates import Uniforms

STAGE = "Simulating exposure"


class _Event(NamedTuple):
    """An outcome as the paths see it. Outcomes that change no value differently are one."""

    failed: int | None  # a member
    waits: bool


class _Batch(NamedTuple):
    phase: Phase
    trunk: Trunk
    uniforms: Array | None  # for the wait
    riskless: RisklessValues

    def scene(self, node: Node, event: _Event, waited: Waited, paths: Array | None = None) -> Scene:
        """On all its paths, or on some."""
        end = node.end if event.waits else node.start
        rates = self.trunk.model.rates
        factors = None if (every := self.trunk.model.intensities.paths.spread_factors) is None else every[end]
        if paths is None:
            return Scene(self.phase.places, node.start, end, factors, rates, waited.defaults)
        factors = None if factors is None else factors[:, paths]
        return Scene(
            self.phase.places, node.start, end, factors, rates.of_paths(paths), waited.defaults.of_paths(paths)
        )


class _Seen(NamedTuple):
    """What is kept of one event in a check. Arrays end with the paths."""

    time: float
    estimate: Estimate
    riskless: Array
    weights: Array
    residuals: Array  # [pairs of branches, paths]


class _Check(NamedTuple):
    run: "Simulated"
    sample: Sample
    groups: Array
    seen: dict[_Event, _Seen]
    by_trade: Array | None  # the mean residual, [trades, paths]

    def values(self, outcome: Outcome) -> Values:
        event = self.run.events[outcome]
        time, estimate, riskless, weights, residuals = self.seen[event]
        predicted = self.run.predicted(event, time, estimate, self.groups)
        return Values(estimate.values + riskless + predicted, weights, residuals - predicted)

    def share_above_zero(self, amounts: Array) -> Array:
        return np.asarray(amounts > 0)

    def weigh(self, weights: Array, doubts: Array | None = None) -> None:
        if self.by_trade is not None:
            self.run.sums += (self.by_trade * weights) @ (self.groups[:, None] == np.arange(GROUPS))


class _AtNode:
    """The paths of one batch at one node."""

    def __init__(self, run: "Simulated", batch: _Batch, node: Node, ledger: tuple[dict[int, Array], ...]) -> None:
        """The `ledger` gathers the weights on riskless payments by node, as one sum over a batch is far cheaper."""
        self._run = run
        self._batch = batch
        self._node = node
        self._ledger = ledger
        self._spared = batch.trunk.at(node.start)
        self._scenes: dict[_Event, tuple[Scene, Values]] = {}
        self.sample = run.sample(batch, node, self._spared, run.plan.paths)
        if node.years:
            drift = run.proxies[run.first_event.failed].drift(self._after(run.first_event)[0])
            self.sample = self.sample._replace(drift=drift * node.years / run.plan.size.phases)

    def _after(self, event: _Event) -> tuple[Scene, Values]:
        if event not in self._scenes:
            batch, node = self._batch, self._node
            end = node.end if event.waits else node.start
            waited = batch.trunk.wait(self._spared.defaults, node.start, end, event.failed, batch.uniforms)
            scene = batch.scene(node, event, waited)
            estimate = self._run.proxies[event.failed].at(scene)
            values = estimate.values + batch.riskless.value(scene.rates, node.start, end)
            values += self._run.predicted(event, scene.rates.law.grid[end], estimate)
            self._scenes[event] = scene, Values(values, waited.weights)
        return self._scenes[event]

    def values(self, outcome: Outcome) -> Values:
        return self._after(self._run.events[outcome])[1]

    def share_above_zero(self, amounts: Array) -> Array:
        return np.asarray(amounts > 0)

    def weigh(self, weights: Array, doubts: Array | None = None) -> None:
        run = self._run
        scene, _ = self._after(run.first_event)
        deflators = scene.rates.deflators[scene.end]
        for trades, values in run.proxies[run.first_event.failed].of_trades(scene):
            np.add.at(run.sums, trades, weighted_by_group(values, weights * deflators, GROUPS))
            if doubts is not None:
                np.add.at(run.doubts, trades, values @ (doubts * deflators))
        for by_node, added in zip(self._ledger, (weights, doubts), strict=True):
            if added is not None:
                by_node[scene.start] = by_node.get(scene.start, 0) + added


def _spread_grid(networks: Sequence[Network], horizon: float) -> SpreadGrid | None:
    """That of the first network whose spreads move."""
    spreads = next((network.spreads for network in networks if network.volatile_members), None)
    return spread_grid(spreads.mean_reversion, horizon, max(spreads.volatilities)) if spreads else None


class Simulated:
    def __init__(self, later: LaterProblem, plan: Plan, drawn: Problem | None) -> None:
        """If `drawn` is given, defaults are drawn on its rates and network, and weighted to be the problem's own."""
        self.plan = plan
        self._later = later
        network = later.problem.network
        members = Members(network)
        self._parties = [members.of(party)[0] for party in later.parties]
        self._trades = (
            plan.size.trades
            if later is plan.size.later
            else Decomposition(later.trades, (drawn or later.problem).network)
        )
        self.events = {
            outcome: _Event(failed_member(later, self._trades, outcome), outcome.waits and later.wait > 0)
            for outcome in later.outcomes
        }
        self.first_event = self.events[later.outcomes[0]]
        markets = [later.problem, drawn] if drawn else [later.problem]
        grid = plan.schedule.grid
        spreads = _spread_grid([market.network for market in reversed(markets)], float(grid[-1]))
        self._laws = [Laws(RatesOnGrid(rates, grid), Intensities(one, grid, spreads)) for rates, one, _ in markets]
        rates, law = self._laws[0]
        self.proxies = {
            failed: Proxy(self._trades, law, rates, failed) for failed in {one for one, _ in self.events.values()}
        }
        self._regressions: dict[int | None, Regression] = {}
        self.sums = np.zeros((self._trades.trade_count, GROUPS))
        self.doubts = np.zeros(self._trades.trade_count)
        self._batches_done = 0
        self.precision = plan.precision

    def _batches(self, phases: Sequence[tuple[Phase, int, int]], sampling: Sampling) -> Iterator[_Batch]:
        """Each phase comes with its number of batches, and of paths in each."""
        plan = self.plan
        network = self._later.problem.network
        sources = [Source(laws, sampling, plan.stretches) for laws in self._laws]
        thresholds = Uniforms.by_member(sampling, Purpose.THRESHOLDS, network)
        for_waits = Uniforms.by_member(sampling, Purpose.WAITS, network) if self._later.wait else None
        for phase, count, size in phases:
            coarse = [laws.coarsened(phase.places) for laws in self._laws]
            riskless = RisklessValues(self._trades.riskless, coarse[0].rates, self._trades.trade_count)
            for _ in range(count):
                report_progress(STAGE, self._batches_done, plan.batch_count)
                self._batches_done += 1
                draws = [source.draw(laws, size // 2) for source, laws in zip(sources, coarse, strict=True)]
                drawn = thresholds.exponentials(size // 2)
                trunk = Trunk(draws[0], draws[-1], self._parties, drawn, plan.tilts, plan.defaults_until)
                del draws
                yield _Batch(phase, trunk, for_waits.draw(size // 2) if for_waits else None, riskless)
                del trunk

    def sample(self, batch: _Batch, node: Node, spared: Spared, total: int, paths: Array | None = None) -> Sample:
        """Of a batch's paths, or of some, out of a total that stand for this node."""
        chosen = slice(None) if paths is None else paths
        rates = batch.trunk.model.rates
        time = float(rates.law.grid[node.start])
        discounts = np.broadcast_to(rates.discounts[node.start], batch.trunk.size)[chosen]
        chances = spared.weights[chosen] * ((node.years or 1) / total)
        groups = None if paths is None else paths % GROUPS
        error = self.plan.table_error(time)
        return Sample(time, node.places, chances, discounts, spared.intensities[:, chosen], groups, error)

    def predicted(self, event: _Event, time: float, estimate: Estimate, folds: Array | None = None) -> Array | float:
        regression = self._regressions.get(event.failed)
        return regression.predicted(time, estimate, folds) if regression else 0.0

    @cached_property
    def _checks(self) -> list[_Check]:
        plan = self.plan
        if not any(any(proxy.flaws) for proxy in self.proxies.values()) or not plan.checks:
            return []
        sampling = plan.sampling(Run.CHECKS, plan.checks)
        has_spreads = any(laws.intensities.volatilities.any() for laws in self._laws)
        fresh = FreshSource(self._laws[0], sampling, has_spreads)
        shuffle = sampling.generator(Purpose.BRANCH_TIMES)
        batches = self._batches([(phase, len(numbers), numbers.shape[1]) for phase, numbers in plan.checked], sampling)
        checks: list[_Check] = []
        for _, numbers in plan.checked:
            for of_batch in numbers:
                checks += self._checked(
                    next(batches), shuffle.permutation(of_batch), np.bincount(numbers.ravel()), fresh
                )
        for failed in [failed for failed, proxy in self.proxies.items() if any(proxy.flaws)]:
            observed = [
                Observed(seen.time, seen.estimate, seen.residuals.mean(axis=0), check.groups)
                for check in checks
                for event, seen in check.seen.items()
                if event.failed == failed
            ]
            self._regressions[failed] = Regression(self._trades.horizon, observed)
        return checks

    def _checked(self, batch: _Batch, numbers: Array, totals: Array, source: FreshSource) -> Iterator[_Check]:
        """`numbers` has the node at which each path is checked, and `totals` each node's checks in all batches."""
        nodes = batch.phase.nodes
        starts, ends = np.array([node[:2] for node in nodes])[numbers].T
        spared = batch.trunk.at(starts)
        waited = {
            event: batch.trunk.wait(
                spared.defaults, starts, ends if event.waits else starts, event.failed, batch.uniforms
            )
            for event in dict.fromkeys(self.events.values())
        }
        residuals, by_trade = self._residuals(batch, starts, ends, waited, source)
        for number in np.unique(numbers).tolist():
            checkpoint()
            node, paths = nodes[number], np.flatnonzero(numbers == number)
            seen = {}
            for event, one in waited.items():
                scene = batch.scene(node, event, one, paths)
                seen[event] = _Seen(
                    float(scene.rates.law.grid[scene.end]),
                    self.proxies[event.failed].at(scene),
                    batch.riskless.value(scene.rates, scene.start, scene.end),
                    np.broadcast_to(one.weights, len(numbers))[paths],
                    residuals[event][:, paths],
                )
            sample = self.sample(batch, node, spared, int(totals[number]), paths)
            yield _Check(self, sample, paths % GROUPS, seen, None if by_trade is None else by_trade[:, paths])

    def _residuals(
        self, batch: _Batch, starts: Array, ends: Array, waited: dict[_Event, Waited], source: FreshSource
    ) -> tuple[dict[_Event, Array], Array | None]:
        """By event, [pairs of branches, paths]; and the first event's mean by trade, if that is wanted."""
        size = self.plan.size
        grid = batch.trunk.model.rates.law.grid
        last = max(int(grid.searchsorted(self.plan.size.trades.horizon - 2e-9)), int(ends.max()))
        by_time = np.argsort(starts, kind="stable").repeat(size.pairs_a_check)
        turns = np.arange(len(by_time)) % size.pairs_a_check
        residuals = {event: np.zeros((size.pairs_a_check, len(starts))) for event in waited}
        by_trade = np.zeros((self._trades.trade_count, len(starts))) if self._later.by_trade else None
        pairs_at_once = size.largest_batch(last + 1 - int(starts.min())) / 2
        for chosen in np.array_split(np.arange(len(by_time)), np.ceil(len(by_time) / pairs_at_once)):
            paths = by_time[chosen]
            fresh = source.draw(grid, int(starts[paths].min()), last, len(paths))
            branches: dict[bool, Branches] = {}
            for event in [event for event in waited if any(self.proxies[event.failed].flaws)]:
                if event.waits not in branches:
                    nodes = (ends if event.waits else starts)[paths]
                    branches[event.waits] = Branches(batch.trunk, batch.phase.places, fresh, paths, nodes)
                splits = by_trade is not None and event == self.first_event
                rows = branches[event.waits].residuals(
                    self.proxies[event.failed], starts, waited[event].defaults, splits
                )
                residuals[event][turns[chosen], paths] = rows.sum(axis=0)
                if by_trade is not None and splits:
                    np.add.at(by_trade.T, paths, rows.T / size.pairs_a_check)
        return residuals, by_trade

    def checks(self) -> Sequence[States]:
        return self._checks

    def states(self) -> Iterator[States]:
        plan = self.plan
        self.checks()
        sampling = plan.sampling(Run.EXPOSURE, plan.paths)
        phases = [(phase, plan.batches_a_phase, plan.paths_a_batch) for phase in plan.schedule.phases]
        for batch in self._batches(phases, sampling):
            weights, doubts = ledger = dict[int, Array](), dict[int, Array]()
            for node in batch.phase.nodes:
                checkpoint()
                yield _AtNode(self, batch, node, ledger)
            rates = batch.trunk.model.rates
            self.sums += batch.riskless.by_trade(rates, weights, GROUPS)
            self.doubts += batch.riskless.by_trade(rates, doubts, 1)[:, 0]

    def weighed(self) -> tuple[Array, Array]:
        return self.sums, self.doubts
