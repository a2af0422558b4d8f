"""Exposure by simulation, on any market and under any agreement."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pricing.answers.accuracy import SAMPLED
from pricing.answers.jackknife import with_error
from pricing.common.arrays import Array
from pricing.common.monitor import tracked
from pricing.credit.intensity import TYPICAL_RATE
from pricing.engines.method import Method
from pricing.engines.problem import Problem
from pricing.engines.simulation.likelihood import with_floors
from pricing.engines.simulation.sampling import Run, Sampling, streams_of
from pricing.exposure.collateral import NO_CSA
from pricing.exposure.netting_set import Exposure, NettingSet
from pricing.exposure.simulated.estimates import with_discretisation
from pricing.exposure.simulated.figures import simulated_exposure, simulated_losses
from pricing.exposure.simulated.run import Plan, Regressions, Simulated
from pricing.exposure.simulated.schedule import Schedule, whole_batches
from pricing.exposure.simulated.sizing import (
    MOST_PILOT_PATHS,
    PHASES_FOR_MOVES,
    PILOT_SHARE,
    SHARE_FOR_MOVES,
    ExposureSize,
)
from pricing.exposure.simulated.trunk import GROUPS, TILTS, Tilts
from pricing.rates.bounds import history_work

STRETCH = 1.35
MOST_STRETCHED = 3  # firms; each makes the weights more uneven
ERROR_OF_TABLES = 2e-5  # in a value, per unit of notional
ERROR_OF_CHANGES = 3e-3  # as DISCRETISATION, on the coarser grids of the moved sets


def _expected_defaults(netting_set: NettingSet) -> float:
    """Of the members other than the parties, by the horizon, without links."""
    problem = netting_set.problem
    network = problem.network
    end = np.array([problem.horizon])
    integrals = [
        max(firm.base.integral(end)[0] + TYPICAL_RATE * firm.rate_loading * end[0], 0) for firm in network.intensities
    ]
    counts = [count - (firm in netting_set.parties) for firm, count in enumerate(network.topology.counts)]
    return float(-np.expm1(-np.array(integrals)) @ counts)


class SimulatedExposure:
    """Its times and random numbers are planned for `baseline`, so variations on that netting set share them."""

    accuracy = SAMPLED

    def __init__(self, method: Method, baseline: NettingSet) -> None:
        self._method = method
        self._baseline = baseline
        self._schedule = Schedule(baseline)

    @cached_property
    def _size(self) -> ExposureSize:
        rates, network, holdings = self._baseline.problem
        simulated = Simulated(self._baseline)
        return ExposureSize(
            members=network.topology.size,
            trades=len(holdings),
            distinct_claims=len({claims.key for _, claims in holdings}),
            states=sum(counts.members.size + len(counts.members) for counts in simulated.trades.counts),
            worlds=len(simulated.worlds),
            has_residual=simulated.has_residual,
            has_spreads=bool(network.volatile_members),
            has_margin_period=bool(self._baseline.csa.margin_period),
            has_random_rate=bool(rates.noise or rates.jumps),
            has_jumps=bool(rates.jumps),
            expected_defaults=_expected_defaults(self._baseline),
            cells=self._schedule.cells,
            horizon=self._schedule.horizon,
        )

    @property
    def _paths(self) -> float:
        return self._method.paths * self._size.share_of_paths

    def _tilts(self) -> Tilts | None:
        """Only where one firm's default changes what another's would cost."""
        network = self._baseline.problem.network
        parties = {party for party in self._baseline.parties if network.topology.counts[party] == 1}
        infects = any(not parties.issuperset(channel.sources) for channel in network.topology.channels)
        counts_defaults = any(holding.counts_defaults for holding in self._baseline.problem.holdings)
        return Tilts.around(self._size.expected_defaults) if infects or counts_defaults else None

    def _stretches(self) -> dict[str | None, float]:
        """The factors that a loss grows fastest in: the common one, the parties', and in a small network every one."""
        network = self._baseline.problem.network
        if not (spreads := network.spreads):
            return {}
        firms = network.topology.firms if network.topology.size <= MOST_STRETCHED else self._baseline.parties
        own = 1 + (STRETCH - 1) * math.sqrt(1 - spreads.correlation)
        stretches = {
            network.names[firm]: own
            for firm in firms
            if spreads.volatilities[firm] and network.topology.counts[firm] == 1
        }
        return stretches | {None: 1 + (STRETCH - 1) * math.sqrt(spreads.correlation)}

    def _plan(
        self, paths: float, shares: Sequence[float | None], times: tuple[float, ...], run: Run = Run.EXPOSURE
    ) -> Plan:
        phases = [self._schedule.phase(share, times) for share in shares]
        batches, pairs = whole_batches(paths, len(phases), self._size.largest_batch(len(times)), GROUPS * len(TILTS))
        grid = phases[0].grid
        streams = streams_of(self._baseline.problem.network)
        sampling = Sampling(2 * pairs * batches * len(phases), self._method.seed, grid, grid, streams, [], run, GROUPS)
        return Plan(phases, batches, pairs, sampling, self._tilts(), self._stretches())

    def _pilot(self, simulated: Simulated, times: tuple[float, ...], share: float | None = 0.5) -> Regressions:
        return simulated.pilot(self._plan(min(PILOT_SHARE * self._paths, MOST_PILOT_PATHS), [share], times, Run.PILOT))

    def cost(self, netting_set: NettingSet, variations: int = 0) -> float:
        size = self._size
        times = len(netting_set.times)
        total = size.seconds(self._paths, size.phases(self._paths, times), times) + history_work(
            netting_set.problem.rates
        )
        if size.has_residual:
            total += size.seconds(PILOT_SHARE * self._paths, 1, times)
        return total + 1.5 * variations * size.seconds(SHARE_FOR_MOVES * self._paths, PHASES_FOR_MOVES, 0)

    def exposure(self, netting_set: NettingSet) -> Exposure:
        plan = self._plan(
            self._paths, _midpoints(self._size.phases(self._paths, len(netting_set.times))), netting_set.times
        )
        pilot = self._pilot(Simulated(netting_set._replace(wants_shares=False)), netting_set.times)
        return simulated_exposure(Simulated(netting_set), plan, pilot)

    def values_today(self, netting_set: NettingSet) -> Array:
        """[trades, replicates]. With its tables as controls, it has far less noise than a price on as many paths."""
        now = (0.0,)
        plain = netting_set._replace(parties=(), csa=NO_CSA, times=now)
        plan = self._plan(SHARE_FOR_MOVES * self._paths, [None], now, Run.PRICE)._replace(tilts=None, stretches={})
        simulated = Simulated(plain)
        errors = np.full(len(netting_set.weights), ERROR_OF_TABLES)
        errors[simulated.trades.remainder.trades] += 1 / plan.sampling.paths  # it may pay on none of the paths
        gross = [float(np.abs(weights).max()) for weights in netting_set.weights]
        return with_error(simulated.values_today(plan), errors * gross)

    def changes(self, unmoved: NettingSet, moved: Sequence[NettingSet], are_bumps: bool) -> Array:
        """Bumped sets keep the defaults of the unmoved one, with likelihood ratios, and keep its regressions."""
        plan = self._plan(SHARE_FOR_MOVES * self._paths, _midpoints(PHASES_FOR_MOVES), ())
        rates, network, _ = problem = unmoved.problem
        drawn = Problem(rates, with_floors(network, problem.horizon), ()) if are_bumps else None
        shared = self._pilot(Simulated(unmoved), ()) if are_bumps else None
        losses = []
        for netting_set in tracked("Bumping", [unmoved, *moved]):
            simulated = Simulated(netting_set, drawn)
            losses.append(
                simulated_losses(simulated, plan, self._pilot(simulated, ()) if shared is None else dict(shared))
            )
        return with_discretisation(np.array(losses[1:]).reshape(-1, *losses[0].shape) - losses[0], ERROR_OF_CHANGES)

    def closed_out(self, netting_set: NettingSet) -> Array:
        now = (0.0,)
        simulated = Simulated(netting_set._replace(times=now))
        plan = self._plan(SHARE_FOR_MOVES * self._paths, [None], now)
        result: Array = simulated_exposure(simulated, plan, self._pilot(simulated, now, None)).profile.at_default[0]
        return result


def _midpoints(count: int) -> list[float]:
    return [(phase + 0.5) / count for phase in range(count)]
