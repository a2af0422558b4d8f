"""What the checks and the paths of one simulation share: its tables, and the way that it draws a batch."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import report_progress
from pricing.engines.later import LaterProblem, Sample
from pricing.engines.later_values.decomposition import Decomposition
from pricing.engines.later_values.draws import GROUPS, Laws, Source
from pricing.engines.later_values.flaws import failed_member
from pricing.engines.later_values.plan import Batches, Plan
from pricing.engines.later_values.proxy import Proxy, Scene
from pricing.engines.later_values.rare_defaults import NO_RARE_DEFAULTS, RareDefaults
from pricing.engines.later_values.riskless import RisklessValues
from pricing.engines.later_values.schedule import Node, Phase
from pricing.engines.later_values.trunk import Spared, Tilts, Trunk, Waited
from pricing.engines.problem import Problem
from pricing.engines.simulation.sampling import Purpose, Sampling
from pricing.engines.simulation.variates import Uniforms


class Event(NamedTuple):
    """An outcome as the paths see it. Outcomes that give the same values are one event."""

    failed: int | None  # a member
    waits: bool


class Batch(NamedTuple):
    phase: Phase
    trunk: Trunk
    uniforms: Array | None  # for the wait
    riskless: RisklessValues

    def after(self, spared: Spared, event: Event, starts: int | Array, ends: int | Array) -> Waited:
        return self.trunk.wait(spared.defaults, starts, ends if event.waits else starts, event.failed, self.uniforms)

    def scene(self, node: Node, event: Event, waited: Waited, paths: Array | None = None) -> Scene:
        """On all its paths, or on some."""
        end = node.end if event.waits else node.start
        rates, defaults = self.trunk.model.rates, waited.defaults
        factors = None if (by_time := self.trunk.model.intensities.paths.spread_factors) is None else by_time[end]
        if paths is not None:
            rates, defaults = rates.of_paths(paths), defaults.of_paths(paths)
            factors = None if factors is None else factors[:, paths]
        return Scene(self.phase.places, node.start, end, factors, rates, defaults)


class Population(NamedTuple):
    """The firms that some nodes need."""

    laws: list[Laws]  # of the problem, and then of the market on which defaults are drawn, if that is another
    parties: list[int]  # members
    tilts: Tilts | None
    rare: RareDefaults
    defaults_until: float


class Setup:
    def __init__(self, later: LaterProblem, plan: Plan, drawn: Problem | None) -> None:
        """If `drawn` is given, defaults are drawn on its rates and network, and weighted to be the problem's own.

        The choice of models and grids is then made on that network too, so that no bump can change it.
        """
        self.later = later
        self.plan = plan
        markets = [later.problem, drawn] if drawn else [later.problem]
        is_planned = later is plan.size.later
        self.trades = plan.size.trades if is_planned else Decomposition(later.trades, markets[-1].network)
        self.events = {
            outcome: Event(failed_member(later, self.trades, outcome), outcome.waits) for outcome in later.outcomes
        }
        self.first_event = self.events[later.outcomes[0]]
        grid = plan.schedule.grid
        self._markets = markets
        self.laws = Laws.of(markets, grid[: plan.last_place + 1])
        members = self.laws[0].intensities.members
        self.everyone = Population(
            self.laws,
            [members.of(one)[0] for one in later.parties],
            plan.tilts,
            plan.rare_on_trunk,
            plan.defaults_until,
        )
        failures = dict.fromkeys(event.failed for event in self.events.values())
        self.proxies = {failed: Proxy(self.trades, self.laws[0], failed) for failed in failures}
        # The two sums of `weigh`.
        self.by_group = np.zeros((self.trades.trade_count, GROUPS))
        self.in_doubt = np.zeros(self.trades.trade_count)
        self._batches_done = 0

    def parties_alone(self) -> Population:
        """For the nodes at which only riskless payments are left, if no link reaches a party."""
        part = self.later.problem.network.topology.part(frozenset(self.later.parties))
        markets = [market._replace(network=market.network.part(part)) for market in self._markets]
        laws = Laws.of(markets, self.plan.schedule.grid)
        members = laws[0].intensities.members
        parties = [members.of(part.firms.index(one))[0] for one in self.later.parties]
        return Population(laws, parties, None, NO_RARE_DEFAULTS, 0.0)

    def batches(self, population: Population, phases: Sequence[Batches], sampling: Sampling) -> Iterator[Batch]:
        plan = self.plan
        network = population.laws[0].intensities.network
        sources = [Source(laws, sampling, plan.stretches) for laws in population.laws]
        thresholds = Uniforms.by_member(sampling, Purpose.THRESHOLDS, network)
        for_waits = Uniforms.by_member(sampling, Purpose.WAITS, network) if self.later.wait else None

        def trunk(coarse: list[Laws], pairs: int) -> Trunk:
            draws = [source.draw(laws, pairs) for source, laws in zip(sources, coarse, strict=True)]
            return Trunk(draws[0], draws[-1], thresholds.exponentials(pairs), *population[1:])

        for phase, count, size in phases:
            coarse = [laws.coarsened(phase.places, plan.schedule.grid[phase.places]) for laws in population.laws]
            riskless = RisklessValues(self.trades.riskless, coarse[0].rates, self.trades.trade_count)
            for _ in range(count):
                report_progress("Simulating exposure", self._batches_done, plan.batch_count)
                self._batches_done += 1
                uniforms = for_waits.draw(size // 2) if for_waits else None
                yield Batch(phase, trunk(coarse, size // 2), uniforms, riskless)

    def sample(self, batch: Batch, node: Node, spared: Spared, total: int, paths: Array | None = None) -> Sample:
        """Of a batch's paths, or of some, out of a total that stand for this node."""
        chosen = slice(None) if paths is None else paths
        rates = batch.trunk.model.rates
        time = float(rates.law.grid[node.start])
        discounts = rates.discounts[node.start]
        return Sample(
            time,
            node.places,
            chances=spared.weights[chosen] * ((node.years or 1) / total),
            discounts=discounts[chosen] if len(discounts) > 1 else discounts.item(),
            intensities=spared.intensities[:, chosen],
            groups=None if paths is None else paths % GROUPS,
            error=self.plan.errors.in_values(time),
        )
