"""The second stage of a simulation: many paths, each valued at every node by the proxy and the regression."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.engines.later import Outcome, States, Values
from pricing.engines.later_values.batches import Batch, Event, Setup
from pricing.engines.later_values.checking import Checking
from pricing.engines.later_values.draws import GROUPS
from pricing.engines.later_values.proxy import Scene
from pricing.engines.later_values.schedule import Node
from pricing.engines.later_values.trunk import Waited
from pricing.engines.simulation.sampling import Run
from pricing.engines.simulation.tally import weighted_by_group


class _Weighed(NamedTuple):
    """By node: what `weigh` was given. Riskless payments are summed once for a batch, which is far cheaper."""

    weights: defaultdict[int, Array]
    doubts: defaultdict[int, Array]


class _AtNode:
    """The paths of one batch at one node."""

    def __init__(self, checking: Checking, batch: Batch, node: Node, weighed: _Weighed) -> None:
        self._checking = checking
        self._setup = setup = checking.setup
        self._batch = batch
        self._node = node
        self._weighed = weighed
        self._spared = batch.trunk.at(node.start)
        self._by_event: dict[Event, tuple[Scene, Values]] = {}
        self.sample = setup.sample(batch, node, self._spared, setup.plan.paths)
        if node.years:
            scene = batch.scene(node, Event(None, False), Waited(self._spared.defaults, 1.0))
            drift = setup.proxies[setup.first_event.failed].drift(scene)
            self.sample = self.sample._replace(drift=drift * node.years / setup.plan.size.phases)

    def _after(self, event: Event) -> tuple[Scene, Values]:
        if event not in self._by_event:
            batch, node = self._batch, self._node
            waited = batch.after(self._spared, event, node.start, node.end)
            scene = batch.scene(node, event, waited)
            estimate = self._setup.proxies[event.failed].at(scene)
            values = estimate.values + batch.riskless.value(scene.rates, scene.start, scene.end)
            values += self._checking.regressions.predicted(event, scene.time, estimate)
            self._by_event[event] = scene, Values(values, waited.weights)
        return self._by_event[event]

    def values(self, outcome: Outcome) -> Values:
        return self._after(self._setup.events[outcome])[1]

    def share_above_zero(self, amounts: Array) -> Array:
        return np.asarray(amounts > 0)

    def weigh(self, weights: Array, doubts: Array | None = None) -> None:
        setup = self._setup
        doubts = 0 * weights if doubts is None else doubts
        scene, _ = self._after(setup.first_event)
        deflators = scene.rates.deflators[scene.end]
        for trades, values in setup.proxies[setup.first_event.failed].of_trades(scene):
            np.add.at(setup.by_group, trades, weighted_by_group(values, weights * deflators, GROUPS))
            np.add.at(setup.in_doubt, trades, values @ (doubts * deflators))
        self._weighed.weights[scene.start] += weights
        self._weighed.doubts[scene.start] += doubts


class Simulated:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._checking = Checking(setup)
        self.precision = setup.plan.errors.precision(setup.plan.schedule, setup.plan.paths, setup.plan.checks)

    def checks(self) -> Sequence[States]:
        return self._checking.checks

    def _batches(self) -> Iterator[Batch]:
        setup = self._setup
        plan = setup.plan
        sampling = plan.sampling(Run.EXPOSURE, plan.paths)
        yield from setup.batches(setup.everyone, plan.early, sampling)
        if plan.late:
            yield from setup.batches(setup.parties_alone(), plan.late, sampling)

    def states(self) -> Iterator[States]:
        setup = self._setup
        for batch in self._batches():
            weighed = _Weighed(*[defaultdict(partial(np.zeros, batch.trunk.size)) for _ in _Weighed._fields])
            for node in batch.phase.nodes:
                checkpoint()
                yield _AtNode(self._checking, batch, node, weighed)
            setup.by_group += batch.riskless.by_trade(batch.trunk.model.rates, weighed.weights, GROUPS)
            setup.in_doubt += batch.riskless.by_trade(batch.trunk.model.rates, weighed.doubts, 1)[:, 0]

    def weighed(self) -> tuple[Array, Array]:
        return self._setup.by_group, self._setup.in_doubt
