"""When a simulation values the trades.

The time of a default is integrated out by the midpoint rule, on a few hundred *slots*. They are narrow where a short
trade or a risky party needs it, and are cut at the dates on which the value jumps, the largest first. The slots are
dealt out in turn to some *phases*, each of which has its own paths on its own grid. So the rule is as fine as all the
phases together, while a path is valued in only one slot of so many.

One fine grid holds the times of all the phases. Tables are solved on it once.
"""

from typing import NamedTuple

import numpy as np

from pricing.claims.claims import SAME_TIME
from pricing.common.arrays import Array, subdivided
from pricing.common.monitor import checked_often
from pricing.engines.later import LaterProblem
from pricing.engines.simulation.sampling import widest_spread_cell
from pricing.rates.markov import MarkovNoise
from pricing.rates.models import RateModel
from pricing.rates.moments import discount_factors

# For each phase: how many even slots, and how many more for dates.
FEWEST_SLOTS, MOST_EVEN_SLOTS, SLOTS_A_YEAR, MOST_CUTS = 12, 24, 3, 24
# For each phase: a slot is at most this share of the time since today, counted from half the shortest trade's life
# before it; and the parties' integrated intensity grows by at most the second figure, until it has passed the third.
WIDEST_SHARE_OF_AGE, MOST_LOSS_A_SLOT, LAST_LOSS = 0.5, 0.5, 8.0
FLOATING = 0.01  # about how far a floating payment is from its forecast, per unit of notional
IN_A_WAIT = 2e-4  # about the chance of a default then
MOST_MARKS = 40  # of each kind on a phase's grid: maturities, and the dates of payments that a random rate moves
SHORT_LIFE = 2.1  # years
MOST_FINE_MARKS = 400  # of each kind on the fine grid: maturities, and knots of the intensities
WIDEST_STEP_WITHOUT_CREDIT = 0.5  # years
RATE_STEP_ERROR, MOST_RATE_STEPS = 2.5e-4, 250  # a rate that reverts fast takes shorter steps, up to so many
MOST_LOSS_A_FINE_STEP, NARROWEST_FINE_STEP = 0.04, 0.025  # of any member's integrated intensity; years
# A rate with memory is also drawn at times ever closer before a node, as its forecast rests most on the latest past.
# The closest is a share of the wait, or of the time since today. What is then left out is under 0.3% of a figure.
LADDER_RATIO, CLOSEST_OF_WAIT, CLOSEST_OF_AGE, MOST_RUNGS = 3.0, 1 / 9, 1 / 24, 800
LONGEST_LADDER = 7  # rungs, which reach from the closest time to the widest step


class Node(NamedTuple):
    """A time at which the trades are valued."""

    start: int  # on its phase's grid
    end: int  # of the wait
    years: float  # that it stands for, if it spans time
    places: list[int]  # among the times that were asked for


class Phase(NamedTuple):
    places: Array  # of its grid's times on the fine grid
    nodes: list[Node]  # in order of time


class _Dates(NamedTuple):
    """When the value jumps."""

    times: Array
    net: Array  # the jump's discounted size, on today's curve
    gross: Array

    @staticmethod
    def of(later: LaterProblem) -> "_Dates":
        parts = [np.empty((3, 0))]
        parties = set(later.parties)
        for (roles, claims), weights in checked_often(later.trades):
            parts += [np.array([one.leaves_at, one.paid, one.amounts * weights[one.legs]]) for one in claims.payments]
            # Where protection starts or ends, so does what a party's own default makes due, and what a wait can bring.
            for stream in claims.streams:
                is_on_party = (trigger := stream.terms.trigger) is not None and not parties.isdisjoint(
                    roles[trigger].firms
                )
                edges, sizes = stream.amounts.edges[1:], stream.amounts.jumps * weights[stream.leg]
                parts.append(np.array([edges, edges, -sizes * (1 if is_on_party else IN_A_WAIT)])[:, sizes != 0])
        times, paid, amounts = np.hstack(parts)
        distinct, places = np.unique(paid, return_inverse=True)
        amounts *= discount_factors(later.problem.rates, distinct)[places]
        distinct, places = np.unique(times.round(10), return_inverse=True)
        return _Dates(distinct, np.abs(np.bincount(places, amounts)), np.bincount(places, np.abs(amounts)))


def _distinct(*parts: Array) -> Array:
    times = np.unique(np.concatenate(parts))
    return times[np.diff(times, prepend=-1) > 2 * SAME_TIME]


def _largest(times: Array, sizes: Array, most: int) -> Array:
    """The distinct times whose sizes add up to the most."""
    distinct, places = np.unique(times.round(10), return_inverse=True)
    return distinct[np.argsort(-np.bincount(places, sizes), kind="stable")[:most]]


def rate_step_error(rates: RateModel, step: float) -> float:
    """The share of an exposure that is lost as the rate's integral is read linearly between the times of a grid.

    That leaves out a variance of σ²·step³/48, or if the rate reverts within a step, (σ/a)²·step/4. What has accrued in
    a period has about (σ/a)²/2, and an exposure goes as the root of its variance.
    """
    return min(rates.reversion**2 * step**3 / 48, step / 4) if rates.noise or rates.jumps else 0.0


def _widest_rate_step(rates: RateModel, horizon: float) -> float:
    step = WIDEST_STEP_WITHOUT_CREDIT
    while rate_step_error(rates, step) > RATE_STEP_ERROR and horizon / step < MOST_RATE_STEPS:
        step *= 0.8
    return step


class Schedule:
    def __init__(self, later: LaterProblem, phases: int, credit_horizon: float, marks_maturities: bool) -> None:
        """No default matters after the `credit_horizon`, but for a party's."""
        self._later = later
        self.horizon = max(later.problem.horizon, 1e-6)
        self._credit_horizon = credit_horizon
        self.rate_step = _widest_rate_step(later.problem.rates, self.horizon)
        self.timing_errors = [0.0] * len(later.parties)
        edges = self._slots(phases) if later.spans_time else np.zeros(1)
        middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        slots = [(middles[phase::phases], phases * widths[phase::phases]) for phase in range(phases)]
        asked = np.array([time for time in later.times if time < self.horizon - SAME_TIME])
        shared = self._shared_marks(marks_maturities)
        marks = [self._marks(np.append(times, asked), shared) for times, _ in slots]
        self.grid = self._fine_grid(marks)
        self._middles = (self.grid[1:] + self.grid[:-1]) / 2
        self.phases = [self._phase(one, *pair) for one, pair in zip(marks, slots, strict=True)]

    def _slots(self, phases: int) -> Array:
        """Their edges."""
        later = self._later
        horizon = self.horizon
        shortest = max(min(claims.horizon or horizon for _, claims in later.problem.holdings), 1e-4 * horizon)
        times = horizon * np.linspace(0, 1, 400) ** 3
        bases = [later.problem.network.intensities[party].base for party in later.parties]
        losses = np.maximum.accumulate(sum(base.integral(times) for base in bases) + 0 * times)
        even = min(max(SLOTS_A_YEAR * horizon, FEWEST_SLOTS), MOST_EVEN_SLOTS) * times / horizon
        needs = even, np.log(shortest / 2 + times) / WIDEST_SHARE_OF_AGE, losses.clip(0, LAST_LOSS) / MOST_LOSS_A_SLOT
        slots_so_far = phases * np.append(0, np.diff(needs).max(axis=0).cumsum())
        dates = _Dates.of(later)
        widths = np.interp(dates.times, times[1:], np.diff(times) / np.diff(slots_so_far))
        alive = np.exp(-np.interp(dates.times, times, losses))
        sizes = (dates.net + FLOATING * dates.gross) * widths * alive
        order = np.argsort(-sizes, kind="stable")
        cut, uncut = np.split(order, [MOST_CUTS * phases])
        for party, base in enumerate(bases):
            # A jump inside a slot is misplaced by an even share of its width.
            self.timing_errors[party] = float(np.linalg.norm((sizes * base.at(dates.times))[uncut]) / np.sqrt(12))
        knots = np.array([knot for base in bases for knot in base.knots[:MOST_MARKS]])
        cuts = _distinct(np.array([0, horizon]), dates.times[cut], knots).clip(0, horizon)
        edges = np.interp(subdivided(np.interp(cuts, times, slots_so_far), 1.0), slots_so_far, times)
        return edges[np.diff(edges, prepend=-1) > 10 * SAME_TIME]

    def _maturities(self, most: int) -> Array:
        ends = [claims.credit_horizon for _, claims in self._later.problem.holdings]
        return _largest(np.array(ends), np.array([np.abs(one).max() for one in self._later.weights]), most)

    def _shared_marks(self, marks_maturities: bool) -> Array:
        """The times on every phase's grid."""
        later = self._later
        rates, network, _ = later.problem
        marks = [np.array([0, self._credit_horizon, self._credit_horizon + later.wait, self.horizon + later.wait])]
        if marks_maturities:
            marks.append(self._maturities(MOST_MARKS))
        if network.topology.has_proportional:  # their sampler needs the base intensities flat within a cell
            marks.append(np.array([knot for knot in network.knots if knot < self.horizon]))
        if rates.noise or rates.jumps:  # the rate is read between the times of a grid, which a short swap would feel
            payments = [
                np.array([one.paid, np.abs(one.amounts * weights[one.legs]) / claims.horizon])
                for (roles, claims), weights in checked_often(later.trades)
                for one in claims.payments
                if not roles and claims.horizon - min(other.paid.min() for other in claims.payments) < SHORT_LIFE
            ]
            times, sizes = np.hstack([np.empty((2, 0)), *payments])
            marks.append(_largest(times, sizes, MOST_MARKS))
        return np.concatenate(marks)

    def _marks(self, starts: Array, shared: Array) -> Array:
        """The times that one phase's grid must have."""
        wait = self._later.wait
        valued = _distinct(starts, starts + wait)
        marks = _distinct(valued, shared)
        noise = self._later.problem.rates.noise
        if noise is None or isinstance(noise, MarkovNoise):
            return marks
        valued = valued[valued > 0]
        gaps = valued - marks[marks.searchsorted(valued - 4 * SAME_TIME).clip(1) - 1]
        closest = np.minimum(CLOSEST_OF_AGE * valued, CLOSEST_OF_WAIT * wait if wait else np.inf)
        rungs = closest[:, None] * LADDER_RATIO ** np.arange(
            max(min(LONGEST_LADDER, MOST_RUNGS // max(len(valued), 1)), 1)
        )
        return _distinct(marks, (valued[:, None] - rungs)[rungs < 0.7 * gaps[:, None]])

    def _filled(self, marks: Array, fineness: float, widest: float = np.inf) -> Array:
        """With enough times between the marks. Spreads and defaults need more than the rate does."""
        network = self._later.problem.network
        split = int(marks.searchsorted(self._credit_horizon - 2 * SAME_TIME))
        for_credit = widest_spread_cell(network)
        for_rest = for_credit if network.volatile_members else WIDEST_STEP_WITHOUT_CREDIT
        for_credit, for_rest = (min(step, self.rate_step) for step in (for_credit, for_rest))
        early = subdivided(marks[: split + 1], min(for_credit / fineness, widest))
        return np.append(early[:-1], subdivided(marks[split:], for_rest / fineness))

    def _fine_grid(self, marks: list[Array]) -> Array:
        network = self._later.problem.network
        knots = np.array([knot for knot in network.knots if knot < self._credit_horizon])
        knots = knots[:: 1 + len(knots) // MOST_FINE_MARKS]
        riskiest = max([firm.typical_size for firm in network.intensities], default=0.0)
        widest = max(MOST_LOSS_A_FINE_STEP / (riskiest + 1e-9), NARROWEST_FINE_STEP, self._credit_horizon / 400)
        maturities = self._maturities(MOST_FINE_MARKS)
        shortest = np.linspace(0, maturities[maturities > 0].min(initial=self.horizon), FEWEST_SLOTS)
        return self._filled(_distinct(*marks, knots, maturities, shortest), 2, widest)

    def nearest(self, time: float) -> int:
        """Its place on the fine grid."""
        return int(self._nearest(np.array(time)))

    def _nearest(self, times: Array) -> Array:
        return np.asarray(self._middles.searchsorted(times))

    def _phase(self, marks: Array, middles: Array, years: Array) -> Phase:
        later = self._later
        places = np.unique(self._nearest(self._filled(marks, 1)))

        def node(time: float, span: float) -> Node:
            start, end = places.searchsorted(self._nearest(np.array([time, time + later.wait]))).tolist()
            return Node(start, end, span, [])

        asked: dict[int, Node] = {}
        for place, time in enumerate(later.times):
            if time < self.horizon - SAME_TIME:
                one = node(time, 0.0)
                asked.setdefault(one.start, one).places.append(place)
        return Phase(places, sorted([*map(node, middles.tolist(), years.tolist()), *asked.values()]))
