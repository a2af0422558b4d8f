"""What a simulation of later values will draw. Runs on one plan share their times and their random numbers."""

import math

import numpy as np

from pricing.common.arrays import Array
from pricing.common.errors import LimitError
from pricing.credit.intensity import TYPICAL_RATE
from pricing.credit.topology import ALL
from pricing.engines.later import LaterProblem, Outcome, Precision
from pricing.engines.later_values.decomposition import Decomposition
from pricing.engines.later_values.draws import GROUPS
from pricing.engines.later_values.proxy import Flaws, flaws
from pricing.engines.later_values.schedule import Schedule
from pricing.engines.later_values.sizing import FEWEST_CHECKS_A_NODE, MOST_PHASES, NODES_IF_QUIET, UNIT, Size
from pricing.engines.later_values.trunk import Tilts
from pricing.engines.method import Method
from pricing.engines.simulation.defaults import Members
from pricing.engines.simulation.sampling import Run, Sampling, streams_of

STRETCH = 1.35  # of the spreads' first mode. Wider than this, the weights cost more than the tails gain
MOST_STRETCHED = 3  # firms; each makes the weights more uneven
MOST_SPREADS_A_PATH = 100_000  # members × times; even the smallest batch holds them all
# Of a trade's notional times the chance of a default that bears on it: what `make coverage` finds that a table leaves.
TABLE_ERROR = 1e-4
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
        self.schedule = Schedule(
            later, size.phases, trades.horizon, math.inf if size.flaws.is_noisy else NODES_IF_QUIET
        )
        times = max(len(phase.places) for phase in self.schedule.phases)
        if size.has_spreads and size.members * times > MOST_SPREADS_A_PATH:
            message = f"the spreads of {size.members:,} firms at {times:,} times are over the limit of memory"
            raise LimitError(
                ("spreads",), f"{message}; give at most {MOST_SPREADS_A_PATH // times:,} firms, or fewer times"
            )
        is_today = not (later.spans_time or later.wait or any(later.times))  # when all paths are alike
        self.batches_a_phase, self.paths_a_batch = size.batches(UNIT if is_today else size.paths / size.phases, times)
        self.paths = size.phases * self.batches_a_phase * self.paths_a_batch
        self.checked_nodes = self._checked_nodes()  # [batches, paths]: the node at which each path is checked
        self.checks_a_node = np.bincount(self.checked_nodes.ravel())
        self.batch_count = size.phases * self.batches_a_phase + len(self.checked_nodes)
        self.tilts = None if is_today or not any(others) or not self.defaults_until else self._tilts(later)
        self.stretches = {} if is_today else self._stretches(later)
        self._coarseness = MOST_PHASES / size.phases if later.spans_time else 1
        firms = Members(network).firm
        self._table_errors = np.zeros((2, trades.trade_count))  # and until when
        for cover in trades.covers:
            chance = chances[firms[list(cover.members)]].sum()
            at_stake = np.abs(cover.weights).max() * max(one[0] for one in cover.outstanding.values())
            self._table_errors[0, cover.trade] += self._coarseness * TABLE_ERROR * at_stake * min(chance, 1)
            self._table_errors[1, cover.trade] = cover.claims.credit_horizon

    @property
    def precision(self) -> Precision:
        size = self.size
        branches = 2 * size.pairs_a_check * self.checked_nodes.size
        rarest = 1 / branches if branches and size.flaws.is_noisy else 0.0
        return Precision(GROUPS, self.paths, self._coarseness * GRID_ERROR, rarest, self.schedule.timing_errors)

    def table_error(self, time: float) -> float:
        """In the value of all the trades."""
        errors, ends = self._table_errors
        return float(np.linalg.norm(errors * np.maximum(ends - time, 0) / max(self.defaults_until, 1e-9)))

    def sampling(self, run: Run, paths: int) -> Sampling:
        grid = self.schedule.grid
        return Sampling(paths, self._seed, grid, grid, self._streams, [], run, GROUPS)

    def _checked_nodes(self) -> Array:
        """Half of the checks span time, and half are at the times asked for. A batch has nodes that are close."""
        size = self.size
        phase = self.schedule.checks
        times = self.schedule.grid[phase.places[[node.start for node in phase.nodes]]]
        is_checked = times < size.trades.horizon
        if not size.checks or not is_checked.any():
            return np.empty((0, 0), dtype=np.intp)
        years = np.array([node.years for node in phase.nodes])
        if not size.flaws.is_noisy and (asked := np.flatnonzero(is_checked & (years == 0))).size > NODES_IF_QUIET:
            is_checked[asked] = False
            is_checked[asked[np.linspace(0, len(asked) - 1, NODES_IF_QUIET).astype(np.intp)]] = True
        # The residual shrinks as the trades run off, and a short one's is large for only a few years.
        needs = is_checked * np.sqrt(np.maximum(1 - times / size.trades.horizon, 0))
        parts = [part / part.sum() for part in (needs * np.sqrt(years), needs * (years == 0)) if part.any()]
        wanted = np.maximum(size.checks * np.mean(parts, axis=0), FEWEST_CHECKS_A_NODE * is_checked)
        count, paths = size.batches(wanted.sum(), len(phase.places) * 2)
        shares = (np.arange(count * paths) + 0.5) / (count * paths)
        return np.asarray((wanted.cumsum() / wanted.sum()).searchsorted(shares).reshape(count, paths))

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
