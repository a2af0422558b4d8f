"""The first stage of a simulation: states that each branch a few times. The regressions are fitted on them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import SAME_TIME
from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.engines.later import Outcome, Sample, Values
from pricing.engines.later_values.batches import Batch, Event, Setup
from pricing.engines.later_values.branches import Branches, FreshSource
from pricing.engines.later_values.draws import GROUPS
from pricing.engines.later_values.plan import Batches
from pricing.engines.later_values.proxy import Estimate
from pricing.engines.later_values.regression import Observed, Regression
from pricing.engines.later_values.trunk import Waited
from pricing.engines.simulation.sampling import Purpose, Run


class _Seen(NamedTuple):
    """What is kept of one event in a check. Arrays end with the paths."""

    time: float
    estimate: Estimate
    riskless: Array
    weights: Array
    residuals: Array  # [pairs of branches, paths]


class Regressions(dict[int | None, Regression]):
    """By the member that has failed, where the proxy then has a residual."""

    def predicted(self, event: Event, time: float, estimate: Estimate, folds: Array | None = None) -> Array | float:
        return self[event.failed].predicted(time, estimate, folds) if event.failed in self else 0.0


class _Check(NamedTuple):
    """Some paths at one node."""

    setup: Setup
    regressions: Regressions  # filled once all the checks are drawn
    sample: Sample
    groups: Array
    seen: dict[Event, _Seen]
    by_trade: Array | None  # the first event's mean residual, [trades, paths]

    def values(self, outcome: Outcome) -> Values:
        event = self.setup.events[outcome]
        time, estimate, riskless, weights, residuals = self.seen[event]
        predicted = self.regressions.predicted(event, time, estimate, folds=self.groups)
        return Values(estimate.values + riskless + predicted, weights, residuals - predicted)

    def share_above_zero(self, amounts: Array) -> Array:
        return np.asarray(amounts > 0)

    def weigh(self, weights: Array, doubts: Array | None = None) -> None:
        if self.by_trade is not None:
            self.setup.by_group += (self.by_trade * weights) @ (self.groups[:, None] == np.arange(GROUPS))


class Checking:
    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self._flawed = [failed for failed, proxy in setup.proxies.items() if any(proxy.flaws)]
        self.regressions = Regressions()
        self.checks = list(self._checks()) if self._flawed and setup.plan.checks else []
        self.regressions |= {failed: self._fitted(failed) for failed in self._flawed if self.checks}

    def _fitted(self, failed: int | None) -> Regression:
        """With a wait and without, one regression serves, so that its noise cancels in their difference."""
        observed = [
            Observed(seen.time, seen.estimate, seen.residuals.mean(axis=0), check.groups)
            for check in self.checks
            for event, seen in check.seen.items()
            if event.failed == failed
        ]
        return Regression(self.setup.trades.horizon, observed)

    def _checks(self) -> Iterator[_Check]:
        setup = self.setup
        sampling = setup.plan.sampling(Run.CHECKS, setup.plan.checks)
        source = FreshSource(setup.laws, sampling, setup.plan.rare_on_branches)
        shuffle = sampling.generator(Purpose.BRANCH_TIMES)  # so that a path's node says nothing of how it was drawn
        checked = setup.plan.checked
        batches = setup.batches(
            setup.everyone, [Batches(phase, *numbers.shape) for phase, numbers in checked], sampling
        )
        for _, numbers in checked:
            for of_batch in numbers:
                yield from self._of_batch(
                    next(batches), shuffle.permutation(of_batch), np.bincount(numbers.ravel()), source
                )

    def _of_batch(self, batch: Batch, numbers: Array, totals: Array, source: FreshSource) -> Iterator[_Check]:
        """`numbers` has the node at which each path is checked, and `totals` each node's checks in all batches."""
        setup = self.setup
        nodes = batch.phase.nodes
        starts, ends = np.array([(node.start, node.end) for node in nodes])[numbers].T
        spared = batch.trunk.at(starts)
        by_event = {event: batch.after(spared, event, starts, ends) for event in dict.fromkeys(setup.events.values())}
        residuals, by_trade = self._residuals(batch, starts, ends, by_event, source)
        for number in np.unique(numbers).tolist():
            checkpoint()
            paths = np.flatnonzero(numbers == number)
            seen = {}
            for event, waited in by_event.items():
                scene = batch.scene(nodes[number], event, waited, paths)
                seen[event] = _Seen(
                    scene.time,
                    setup.proxies[event.failed].at(scene),
                    batch.riskless.value(scene.rates, scene.start, scene.end),
                    np.broadcast_to(waited.weights, len(numbers))[paths],
                    residuals[event][:, paths],
                )
            sample = setup.sample(batch, nodes[number], spared, int(totals[number]), paths)
            shares = None if by_trade is None else by_trade[:, paths]
            yield _Check(setup, self.regressions, sample, paths % GROUPS, seen, shares)

    def _residuals(
        self, batch: Batch, starts: Array, ends: Array, by_event: dict[Event, Waited], source: FreshSource
    ) -> tuple[dict[Event, Array], Array | None]:
        """By event, [pairs of branches, paths]; and the first event's mean by trade, if that is wanted."""
        setup = self.setup
        size = setup.plan.size
        grid = batch.trunk.model.rates.law.grid  # on which any jumps are drawn
        last = max(int(grid.searchsorted(size.trades.horizon - 2 * SAME_TIME)), int(ends.max()))
        residuals = {event: np.zeros((size.pairs_a_check, len(starts))) for event in by_event}
        by_trade = np.zeros((setup.trades.trade_count, len(starts))) if setup.later.by_trade else None
        # Pairs go in order of time, so that the later ones need only the later part of the grid.
        in_order = np.argsort(starts, kind="stable").repeat(size.pairs_a_check)
        pairs_at_once = size.largest_batch(last + 1 - int(starts.min())) / 2
        for pairs in np.array_split(np.arange(len(in_order)), np.ceil(len(in_order) / pairs_at_once)):
            paths = in_order[pairs]
            fresh = source.draw(grid, int(starts[paths].min()), last, len(paths))
            for waits, nodes in (False, starts), (True, ends):
                events = [event for event in by_event if event.waits == waits and event.failed in self._flawed]
                if not events:
                    continue
                branches = Branches(batch.trunk, batch.phase.places, fresh, paths, nodes[paths])
                for event in events:
                    is_split = by_trade is not None and event == setup.first_event
                    rows = branches.residuals(setup.proxies[event.failed], starts, by_event[event].defaults, is_split)
                    residuals[event][pairs % size.pairs_a_check, paths] = rows.sum(axis=0)
                    if by_trade is not None and is_split:
                        np.add.at(by_trade.T, paths, rows.T / size.pairs_a_check)
        return residuals, by_trade
