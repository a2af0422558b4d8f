"""What a simulation of later values will draw. Runs on one plan share their times and their random numbers."""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.common.errors import LimitError
from pricing.credit.intensity import TYPICAL_RATE
from pricing.credit.topology import ALL
from pricing.engines.later import LaterProblem, Outcome, Precision
from pricing.engines.later_values.decomposition import Decomposition
from pricing.engines.later_values.draws import GROUPS
from pricing.engines.later_values.proxy import Flaws, flaws
from pricing.engines.later_values.schedule import Node, Phase, Schedule
from pricing.engines.later_values.sizing import FEWEST_CHECKS_A_NODE, MOST_PHASES, NODES_IF_QUIET, UNIT, Size
from pricing.engines.later_values.trunk import Tilts
from pricing.engines.method import Method
from pricing.engines.simulation.defaults import Members
from pricing.engines.simulation.sampling import Run, Sampling, streams_of

STRETCH = 1.35  # of the spreads' first mode. Wider than this, the weights cost more than the tails gain
MOST_STRETCHED = 3  # firms; each makes the weights more uneven
MOST_SPREADS_A_PATH = 100_000  # members × times; even the smallest batch holds them all
# Of a trade's notional times the chance of a default that bears on it: what `make coverage` finds that a table leaves.
TABLE_ERROR, BASKET_YEARS = 1e-4, 5
GRID_ERROR = 1e-3  # the same of a figure, for the grids in time. Both are for the most phases, and grow with fewer


def failed_member(later: LaterProblem, trades: Decomposition, outcome: Outcome) -> int | None:
    """The member that defaults in an outcome. None too if its default would change no value."""
    if outcome.failed is None or not trades.watched:
        return None
    network = later.problem.network
    party = later.parties[outcome.failed]
    member = Members(network).of(party)[0]
    is_source = any(party in network.topology.sources(channel) for channel in network.topology.channels)
    return member if is_source or member in trades.watched else None


def _chances_of_default(later: LaterProblem, horizon: float) -> Array:
    """By firm, roughly, and without links."""
    end = np.array([horizon])
    firms = later.problem.network.intensities
    integrals = [firm.base.integral(end)[0] + TYPICAL_RATE * firm.rate_loading * horizon for firm in firms]
    return np.asarray(-np.expm1(-np.maximum(integrals, 0)))


class Checked(NamedTuple):
    phase: Phase  # with only the nodes that are checked
    numbers: Array  # [batches, paths]: the node at which each path is. Those of a batch are close in time


def _thinned(nodes: list[Node]) -> list[Node]:
    """A few, each with the years of those that it stands for."""
    runs = np.array_split(np.arange(len(nodes)), min(len(nodes), NODES_IF_QUIET)) if nodes else []
    return [nodes[run[len(run) // 2]]._replace(years=sum(nodes[one].years for one in run)) for run in runs]


class Plan:
    def __init__(self, later: LaterProblem, method: Method, share: float) -> None:
        """It takes a share of the paths that the problem would take by itself."""
        network = later.problem.network
        topology = network.topology
        self._seed = method.seed
        self._streams = streams_of(network)
        trades = Decomposition(later.trades, network)
        failures = {failed_member(later, trades, outcome) for outcome in later.outcomes}
        found = [flaws(trades, network, later.problem.rates, failed) for failed in failures]
        is_party_reached = any(topology.into(party) for party in later.parties)
        self.defaults_until = later.problem.horizon if is_party_reached else trades.horizon
        chances = _chances_of_default(later, self.defaults_until)
        others = [count - (firm in later.parties) for firm, count in enumerate(topology.counts)]
        self.size = size = Size(
            later, trades, Flaws(*map(any, zip(*found, strict=True))), float(chances @ others), share * method.paths
        )
        # A default in a wait or on a branch gains all or nothing, by the side of a maturity on which it falls.
        self.schedule = Schedule(later, size.phases, trades.horizon, bool(later.wait) or size.flaws.is_noisy)
        times = max(len(phase.places) for phase in self.schedule.phases)
        if size.has_spreads and size.members * times > MOST_SPREADS_A_PATH:
            message = f"the spreads of {size.members:,} firms at {times:,} times are over the limit of memory"
            raise LimitError(
                ("spreads",), f"{message}; give at most {MOST_SPREADS_A_PATH // times:,} firms, or fewer times"
            )
        is_today = not (later.spans_time or later.wait or any(later.times))  # when all paths are alike
        self.batches_a_phase, self.paths_a_batch = size.batches(UNIT if is_today else size.paths / size.phases, times)
        self.paths = size.phases * self.batches_a_phase * self.paths_a_batch
        self.checked = self._checked() if size.checks else []
        self.checks = sum(one.numbers.size for one in self.checked)
        self.batch_count = size.phases * self.batches_a_phase + sum(len(one.numbers) for one in self.checked)
        self.tilts = None if is_today or not any(others) or not self.defaults_until else self._tilts(later)
        self.stretches = {} if is_today else self._stretches(later)
        self._coarseness = MOST_PHASES / size.phases if later.spans_time else 1
        firms = Members(network).firm
        self._notionals = np.array([np.abs(weights).max() for weights in later.weights])
        self._table_errors, self._ends = np.zeros((2, trades.trade_count))
        for cover in trades.covers:
            chance = chances[firms[list(cover.members)]].sum()
            share = max(one[0] for one in cover.outstanding.values())
            self._ends[cover.trade] = cover.claims.credit_horizon
            self._table_errors[cover.trade] += TABLE_ERROR * self._notionals[cover.trade] * share * min(chance, 1)
        for cover in chain.from_iterable(trades.baskets.values()):  # a longer one's horizons are further apart
            self._table_errors[cover.trade] *= max(self._ends[cover.trade] / BASKET_YEARS, 1)
        self._table_errors *= self._coarseness

    @property
    def precision(self) -> Precision:
        size = self.size
        branches = 2 * size.pairs_a_check * self.checks
        rarest = 1 / branches if branches and size.flaws.is_noisy else 0.0
        today = self._table_errors + rarest * self._notionals
        return Precision(GROUPS, self.paths, self._coarseness * GRID_ERROR, today, self.schedule.timing_errors)

    def table_error(self, time: float) -> float:
        """In the value of all the trades."""
        years_left = np.maximum(self._ends - time, 0)
        return float(np.linalg.norm(self._table_errors * years_left / max(self.defaults_until, 1e-9)))

    def sampling(self, run: Run, paths: int) -> Sampling:
        grid = self.schedule.grid
        return Sampling(paths, self._seed, grid, grid, self._streams, [], run, GROUPS)

    def _checked(self) -> list[Checked]:
        """A regression can be right at some times and wrong between them, so a noisy one is checked in every slot.

        Half of the checks span time, and half are at the times asked for.
        """
        size = self.size
        grid = self.schedule.grid
        phases = self.schedule.phases if size.flaws.is_noisy else [self.schedule.phases[size.phases // 2]]
        by_phase = []
        for number, (places, nodes) in enumerate(phases):
            early = [node for node in nodes if grid[places[node.start]] < size.trades.horizon]
            slots = [node._replace(years=node.years / len(phases)) for node in early if node.years]
            asked = [node for node in early if not node.years][number :: len(phases)]
            by_phase.append(
                Phase(places, sorted(slots + asked if size.flaws.is_noisy else _thinned(slots) + _thinned(asked)))
            )
        times, years = np.reshape(
            [(grid[places[node.start]], node.years) for places, nodes in by_phase for node in nodes], (-1, 2)
        ).T
        needs = np.sqrt(1 - times / size.trades.horizon)  # the residual shrinks as the trades run off
        parts = [part / part.sum() for part in (needs * np.sqrt(years), needs * (years == 0)) if part.any()]
        wanted = np.maximum(size.checks * sum(parts, 0 * times) / max(len(parts), 1), FEWEST_CHECKS_A_NODE)
        checked = []
        for phase, counts in zip(
            by_phase, np.split(wanted, np.cumsum([len(one.nodes) for one in by_phase])), strict=False
        ):
            if phase.nodes:
                batches, paths = size.batches(counts.sum(), 2 * len(phase.places))
                shares = (np.arange(batches * paths) + 0.5) / (batches * paths)
                checked.append(
                    Checked(phase, (counts.cumsum() / counts.sum()).searchsorted(shares).reshape(batches, paths))
                )
        return checked

    def _tilts(self, later: LaterProblem) -> Tilts | None:
        """Only where one firm's default changes what another's would cost."""
        topology = later.problem.network.topology
        parties = {party for party in later.parties if topology.counts[party] == 1}
        infects = any(
            ALL in channel.sources or not parties.issuperset(channel.sources) for channel in topology.channels
        )
        trades = self.size.trades
        return Tilts.around(self.size.expected_defaults) if infects or trades.baskets or trades.pools else None

    @staticmethod
    def _stretches(later: LaterProblem) -> dict[str | None, float]:
        """The factors that a loss grows fastest in: the common one, the parties', and in a small network every one."""
        network = later.problem.network
        if not (spreads := network.spreads):
            return {}
        firms = network.topology.firms if network.topology.size <= MOST_STRETCHED else later.parties
        own = 1 + (STRETCH - 1) * math.sqrt(1 - spreads.correlation)
        stretches = {
            network.names[firm]: own
            for firm in firms
            if spreads.volatilities[firm] and network.topology.counts[firm] == 1
        }
        return stretches | {None: 1 + (STRETCH - 1) * math.sqrt(spreads.correlation)}
