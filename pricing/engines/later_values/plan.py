"""What a simulation of later values will draw. Runs on one plan share their times and their random numbers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.claims.claims import SAME_TIME
from pricing.common.arrays import Array
from pricing.common.errors import LimitError
from pricing.common.monitor import checked_often
from pricing.credit.intensity import TYPICAL_RATE
from pricing.credit.network import Network
from pricing.engines.later import LaterProblem
from pricing.engines.later_values.decomposition import Decomposition
from pricing.engines.later_values.draws import GROUPS
from pricing.engines.later_values.flaws import Flaws, failed_member, flaws
from pricing.engines.later_values.precision import GridErrors
from pricing.engines.later_values.rare_defaults import NO_RARE_DEFAULTS, RareDefaults
from pricing.engines.later_values.schedule import Node, Phase, Schedule
from pricing.engines.later_values.sizing import UNIT, Size
from pricing.engines.later_values.trunk import Tilts
from pricing.engines.method import Method
from pricing.engines.problem import Problem
from pricing.engines.simulation.sampling import Run, Sampling, streams_of

STRETCH = 1.35  # of the spreads' first mode. Wider than this, the weights cost more than the tails gain
MOST_STRETCHED = 3  # firms; each makes the weights more uneven
MOST_SPREADS_A_PATH = 100_000  # members × times; even the smallest batch holds them all
# Once only riskless payments are left, so many members are not worth drawing for the sake of the parties, if that is
# before this share of the horizon. The *late* nodes are then valued on paths of the parties alone.
MOST_DRAWN_IN_VAIN, SPLIT = 8, 0.8
LATE_BATCH = 4096  # paths, of the parties alone
FEWEST_CHECKS_A_NODE = 4  # with their neighbours, enough to tell the size of their misses
NODES_IF_QUIET = 8  # a small and smooth residual is checked at only so many slots, and so many of the times asked for


class Checked(NamedTuple):
    phase: Phase  # with only the nodes that are checked
    numbers: Array  # [batches, paths]: the node at which each path is. Those of a batch are close in time


class Batches(NamedTuple):
    phase: Phase  # with only the nodes at which they are valued
    number: int
    paths: int  # in each

    def merged(self, most_paths: int) -> "Batches":
        """The same paths in fewer batches."""
        factors = [one for one in range(2, self.number + 1) if not self.number % one]
        together = max([one for one in factors if one * self.paths <= most_paths], default=1)
        return Batches(self.phase, self.number // together, self.paths * together)


def _thinned(nodes: list[Node]) -> list[Node]:
    """A few, each with the years of those that it stands for."""
    runs = np.array_split(np.arange(len(nodes)), min(len(nodes), NODES_IF_QUIET)) if nodes else []
    return [nodes[run[len(run) // 2]]._replace(years=sum(nodes[one].years for one in run)) for run in runs]


def _checked_phases(size: Size, schedule: Schedule) -> list[Phase]:
    """A regression can be right at some times and wrong between them, so a noisy one is checked in every slot."""
    phases = schedule.phases if size.flaws.is_noisy else [schedule.phases[size.phases // 2]]
    checked = []
    for number, (places, nodes) in enumerate(phases):
        early = [node for node in nodes if schedule.grid[places[node.start]] < size.trades.horizon - SAME_TIME]
        slots = [node._replace(years=node.years / len(phases)) for node in early if node.years]
        asked = [node for node in early if not node.years][number :: len(phases)]
        if kept := slots + asked if size.flaws.is_noisy else _thinned(slots) + _thinned(asked):
            checked.append(Phase(places, sorted(kept)))
    return checked


def _checks(size: Size, schedule: Schedule, times_drawn: int) -> list[Checked]:
    """Half of them span time, and half are at the times asked for. More are early, where the residual is larger."""
    if not size.checks or not (phases := _checked_phases(size, schedule)):
        return []
    times = np.array([schedule.grid[places[node.start]] for places, nodes in phases for node in nodes])
    years = np.array([node.years for phase in phases for node in phase.nodes])
    needs = np.sqrt(1 - times / size.trades.horizon)
    halves = [half / half.sum() for half in (needs * np.sqrt(years), needs * (years == 0)) if half.any()]
    wanted = np.maximum(size.checks * np.mean(halves, axis=0), FEWEST_CHECKS_A_NODE)
    checked = []
    for phase in phases:
        counts, wanted = np.split(wanted, [len(phase.nodes)])
        batches, paths = size.batches(counts.sum(), 2 * times_drawn)
        shares = (np.arange(batches * paths) + 0.5) / (batches * paths)
        checked.append(Checked(phase, (counts.cumsum() / counts.sum()).searchsorted(shares).reshape(batches, paths)))
    return checked


def _chances_of_default(network: Network, horizon: float) -> Array:
    """By member, roughly, and without links."""
    end = np.array([horizon])
    integrals = [
        firm.base.integral(end)[0] + TYPICAL_RATE * firm.rate_loading * horizon for firm in network.intensities
    ]
    return np.repeat(-np.expm1(-np.maximum(integrals, 0)), network.topology.counts)


def _tilts(size: Size) -> Tilts | None:
    """Only where one firm's default changes what another's would cost."""
    later = size.later
    topology = later.problem.network.topology
    parties = {party for party in later.parties if topology.counts[party] == 1}
    infects = any(not parties.issuperset(topology.sources(channel)) for channel in topology.channels)
    counts_defaults = bool(size.trades.baskets or size.trades.pools)
    is_worth_it = (infects or counts_defaults) and size.expected_defaults > 0
    return Tilts.around(size.expected_defaults, counts_defaults) if is_worth_it else None


def _rare_on_branches(size: Size) -> RareDefaults:
    """Among the defaults that move the residual."""
    network = size.later.problem.network
    topology = network.topology
    firms = {firm for channel in topology.channels for firm in topology.sources(channel)}
    firms.update(firm for _, ((roles, _), _) in size.trades.remainder for role in roles for firm in role.firms)
    chances = _chances_of_default(network, size.trades.horizon)
    return RareDefaults.among(firms if size.flaws.is_noisy else (), topology, chances)


def _rare_on_trunk(later: LaterProblem, chances: Array) -> RareDefaults:
    """Among those that reach a party, and so may carry most of its chance of default."""
    topology = later.problem.network.topology
    firms = {firm for party in later.parties for firm in topology.upstream(party)}
    return RareDefaults.among(firms.difference(later.parties), topology, chances)


def _stretches(later: LaterProblem) -> dict[str | None, float]:
    """The factors that a loss grows fastest in: the common one, the parties', and in a small network every one."""
    network = later.problem.network
    if not (spreads := network.spreads):
        return {}
    firms = network.topology.firms if network.topology.size <= MOST_STRETCHED else later.parties
    own = 1 + (STRETCH - 1) * math.sqrt(1 - spreads.correlation)
    stretches = {
        network.names[firm]: own for firm in firms if spreads.volatilities[firm] and network.topology.counts[firm] == 1
    }
    return stretches | {None: 1 + (STRETCH - 1) * math.sqrt(spreads.correlation)}


def _flaws(later: LaterProblem, trades: Decomposition, bumped: Sequence[Problem]) -> Flaws:
    """Of any outcome on any of the markets, as a bump may bring a link or a volatility where there was 0."""
    failures = {failed_member(later, trades, outcome) for outcome in later.outcomes}
    found = [flaws(trades, one, failed) for one in checked_often([later.problem, *bumped], 5) for failed in failures]
    return Flaws(*map(any, zip(*found, strict=True)))


def _check_memory(size: Size, times: int) -> None:
    if size.has_spreads and size.members * times > MOST_SPREADS_A_PATH:
        message = f"the spreads of {size.members:,} firms at {times:,} times are over the limit of memory"
        raise LimitError(
            ("spreads",), f"{message}; give at most {MOST_SPREADS_A_PATH // times:,} firms, or fewer times"
        )


class Plan:
    def __init__(self, later: LaterProblem, method: Method, share: float, bumped: Sequence[Problem] = ()) -> None:
        """It takes a share of the paths that the problem would take by itself, and serves the `bumped` problems too."""
        network = later.problem.network
        horizon = later.problem.horizon
        self._seed = method.seed
        self._streams = streams_of(network)
        trades = Decomposition(later.trades, network)
        is_party_reached = any(network.topology.into(party) for party in later.parties)
        self.defaults_until = horizon if is_party_reached else trades.horizon
        chances = _chances_of_default(network, self.defaults_until)
        first_members = np.cumsum([0, *network.topology.counts])
        expected_defaults = float(np.delete(chances, first_members[list(later.parties)]).sum())
        self.size = size = Size(later, trades, _flaws(later, trades, bumped), expected_defaults, share * method.paths)
        self.errors = GridErrors(size, chances)

        # A default in a wait or on a branch gains all or nothing, by the side of a maturity on which it falls.
        self.schedule = schedule = Schedule(later, size.phases, trades.horizon, bool(later.wait) or size.flaws.is_noisy)
        splits = size.members > MOST_DRAWN_IN_VAIN and later.parties and self.defaults_until < SPLIT * horizon
        self.last_place = schedule.nearest(trades.horizon + later.wait) if splits else len(schedule.grid) - 1
        self._times_drawn = max(int(places.searchsorted(self.last_place)) + 1 for places, _ in schedule.phases)
        _check_memory(size, self._times_drawn)

        is_today = not (later.spans_time or later.wait or any(later.times))  # when all paths are alike
        number, paths = size.batches(UNIT if is_today else size.paths / size.phases, self._times_drawn)
        self.paths = size.phases * number * paths
        self.early: list[Batches] = []
        self.late: list[Batches] = []
        late_from = trades.horizon - SAME_TIME if splits else math.inf
        for places, nodes in schedule.phases:
            early = [node for node in nodes if schedule.grid[places[node.start]] < late_from]
            self.early.append(Batches(Phase(places, early), number, paths))
            if late := nodes[len(early) :]:
                self.late.append(Batches(Phase(places, late), number, paths).merged(LATE_BATCH))
        self.checked = _checks(size, schedule, self._times_drawn)
        self.checks = sum(one.numbers.size for one in self.checked)
        self.tilts = None if is_today else _tilts(size)
        self.rare_on_trunk = NO_RARE_DEFAULTS if is_today else _rare_on_trunk(later, chances)
        self.rare_on_branches = _rare_on_branches(size)
        self.stretches = {} if is_today else _stretches(later)

    @property
    def batch_count(self) -> int:
        return sum(one.number for one in self.early + self.late) + sum(len(one.numbers) for one in self.checked)

    @property
    def seconds(self) -> float:
        return self.size.seconds(self.schedule, self._times_drawn)

    def sampling(self, run: Run, paths: int) -> Sampling:
        grid = self.schedule.grid
        return Sampling(paths, self._seed, grid, grid, self._streams, [], run, GROUPS)
