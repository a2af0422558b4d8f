"""Solves for the jumps that meet some targets. Quotes are fitted afresh at every trial."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing.answers.accuracy import APPROXIMATE, EXACT, SAMPLED, roughest
from pricing.answers.answer import Answer, Figures, Job, answer_from
from pricing.calibration.fitter import Guesses
from pricing.common.arrays import Array
from pricing.common.costs import seconds
from pricing.common.errors import LimitError, Location, Notice, PricingError, require, unwrapped, within
from pricing.common.monitor import checkpoint, is_time_short, report_progress
from pricing.contracts.base import Amount
from pricing.credit.links import EVERY_FIRM, Unknown
from pricing.credit.network import Network
from pricing.engines.batches import value_all
from pricing.engines.chain.engine import CHAIN
from pricing.engines.engine import Engine
from pricing.engines.method import AUTO, Method, read_method
from pricing.engines.picker import LUMPING, for_fitted
from pricing.engines.problem import Holding, Problem
from pricing.implied.scan import Scan
from pricing.implied.search import COARSE, FINE, LARGEST_MISS, MEDIUM, Minimum, Point, Search
from pricing.implied.targets import Comparison, PriceTarget, Target
from pricing.inputs.quantities import JUMP, MULTIPLE
from pricing.inputs.readers import Instance, each
from pricing.market.link_checks import independent_names
from pricing.market.market import Market, read_market
from pricing.valuation.moves import Move
from pricing.valuation.valuer import MOST_FIRMS_WITHOUT_ERRORS, Position, Valuer, amounts, leg_amounts
from pricing.valuation.violence import violent_contagion
from pricing.valuation.work import WorkEstimate

# A usual jump from one firm, and a usual sum of those from many.
TYPICAL_JUMP, TYPICAL_SUM = 0.05, 0.4
STEPS_FOR_ONE, STEPS_FOR_SEVERAL = 4, 14  # of a usual search, for the estimate of work
# A later trial as a share of the first, whose nodes it reuses. On a few firms those are most of the work.
LATER_TRIAL, LATER_TRIAL_ON_MANY = 0.06, 0.25
TYPICAL_MULTIPLE = 2.0  # where the search for a proportional link starts
PRECISIONS = {EXACT: FINE, APPROXIMATE: MEDIUM, SAMPLED: COARSE}
# A scan only brackets the root, so it can be noisy.
SCAN_SHARE_OF_PATHS, FEWEST_SCAN_PATHS = 0.05, 1000
SCAN_TOLERANCES = {EXACT: 1e-10, APPROXIMATE: 1e-5, SAMPLED: 0.05}
# A trial whose chain is this many times slower than at the typical jumps, and takes this long, is out of range.
STIFFEST, LONGEST_STIFF_TRIAL = 20.0, seconds(entries=3e8)
OUT_OF_TIME = Notice(
    "search_cut_short",
    "The deadline was near, so these are the best jumps found so far. Give each unknown a min and a max.",
)
_read_targets = each(Instance[Target]((Target,), "a target, such as a PriceTarget or a SpreadAfterDefault"))


class _Sought(NamedTuple):
    location: Location  # where it first appears
    lowest: float
    highest: float
    typical: float


class _Trial(NamedTuple):
    comparisons: list[Comparison]
    notices: list[Notice]
    fitted: Network  # the largest that a target is on


def _unknowns(market: Market) -> dict[str, _Sought]:
    uses: dict[str, list[tuple[Location, Unknown, float]]] = defaultdict(list)
    largest = defaultdict[str, float](lambda: math.inf)
    for position, link in enumerate(market.contagion):
        checkpoint()
        source = link.sources[0]
        sources = market.living if source == EVERY_FIRM else market.firms_in([source])
        members = sum(market.firms[name].count for name in sources)
        for field, jump in link.given_jumps():
            if isinstance(jump, Unknown):
                typical = TYPICAL_MULTIPLE if link.proportional else min(TYPICAL_JUMP, TYPICAL_SUM / max(members, 1))
                largest[jump.solve] = min(largest[jump.solve], (MULTIPLE if link.proportional else JUMP).high / 2)
                uses[jump.solve].append((("contagion", position, *field), jump, typical))
    unknowns = {}
    for name, places in uses.items():
        lowest = max([jump.min for _, jump, _ in places if jump.min is not None], default=0.0)
        highest = min([jump.max for _, jump, _ in places if jump.max is not None], default=largest[name])
        if lowest >= highest:
            here = next((place for place, jump, _ in places if jump.max == highest), places[0][0])
            raise PricingError((*here, "max"), f"{name!r} has no room from {lowest:g} to {highest:g}; widen that")
        typical = min((highest - lowest) / 2, *[usual for _, _, usual in places])
        unknowns[name] = _Sought(places[0][0], lowest, highest, typical)
    return unknowns


class ImplyJob(Job):
    """`imply`, in two steps: `work()` says how long `run()` will take."""

    def __init__(self, market: Market, targets: Sequence[Target], *, method: Method = AUTO) -> None:
        self._market = within(("market",), read_market, market)
        self._method = read_method(method)
        given = within(("targets",), _read_targets, targets)
        self._targets = [within(("targets", row), target.in_market, market) for row, target in enumerate(given)]
        self._questions = [target.question() for target in self._targets]
        self._unknowns = _unknowns(market)
        require(bool(self._unknowns), "contagion", 'nothing is to be solved; give some jump as {"solve": "x"}')
        if len(self._unknowns) > len(given):
            names = ", ".join(map(repr, self._unknowns))
            message = f"{len(given)} targets cannot settle {len(self._unknowns)} unknowns ({names})"
            raise PricingError(("targets",), f"{message}; add targets, give some jumps one name, or fix some")
        self._lowest, self._highest, self._typical = np.array([one[1:] for one in self._unknowns.values()]).T
        # A trial may make a jump 0, and must keep its engine. A link that is given as 0 need not stay.
        active = [link for link in market.contagion if any(link.jumps)]
        self._trial_market = replace(market, contagion=active) if market.idle_links else market
        self._sizer = Valuer(method, bumps_links=True)
        self._positions = self._open(self._sizer, np.clip(self._typical, self._lowest, self._highest))
        self._accuracy = roughest(position.accuracy for position in self._positions)
        self._simulated = self._accuracy.is_sampled
        count = len(self._unknowns)
        self._usual_trials = (1 + count) * (STEPS_FOR_ONE if count == 1 or self._simulated else STEPS_FOR_SEVERAL)
        self._work = 0.0
        self._guesses: Guesses = {}
        self._longest_row = max(STIFFEST * _seconds_a_row(self._positions), LONGEST_STIFF_TRIAL)
        self._seen: dict[bytes, _Trial] = {}

    def _solved(self, jumps: Array) -> Market:
        return self._trial_market.with_jumps(dict(zip(self._unknowns, jumps.tolist(), strict=True)))

    def _open(self, valuer: Valuer, jumps: Array) -> list[Position]:
        market = self._solved(jumps)
        horizon = max(question.claims.credit_horizon for question in self._questions)
        return [
            valuer.open(market, parties if defaulter is None else (*parties, defaulter), claims, horizon)
            for parties, claims, defaulter in self._questions
        ]

    def work(self, limit: float = math.inf) -> float:
        if not self._work:
            a_trial = sum(map(WorkEstimate(self._sizer).of, self._valued_positions()))
            are_many = any(one.problem.network.topology.size > MOST_FIRMS_WITHOUT_ERRORS for one in self._positions)
            share = 1 if self._simulated else LATER_TRIAL_ON_MANY if are_many else LATER_TRIAL
            self._work = a_trial * (1 + self._usual_trials * share)
        return self._work

    def _valued_positions(self) -> Iterator[Position]:
        """With no quotes to fit, a view needs only the smaller network that its default leaves."""
        for position, question in zip(self._positions, self._questions, strict=True):
            if question.defaulter is not None and not position.problem.network.quoted:
                engine, after = _after_default(position.problem, self._method)
                position = replace(position, problem=after, engine=engine)
            yield position

    def _compare(self, jumps: Array, method: Method, explains: bool = False) -> _Trial:
        checkpoint()
        report_progress("Trying jumps", len(self._seen), max(self._usual_trials, len(self._seen) + len(self._unknowns)))
        # A trial too stiff for its exact engine is stepped back from, and not simulated.
        method = replace(method, engine="exact") if self._accuracy == EXACT else method
        valuer = Valuer(method, explains, bumps_links=True, guesses=None if explains else self._guesses)
        asked: list[tuple[Engine, Problem]] = []
        notices: list[Notice] = []
        networks = []
        positions = self._open(valuer, jumps)
        if not self._simulated and _seconds_a_row(positions) > self._longest_row:
            raise LimitError(("contagion",), "these jumps make defaults come too fast; give the unknowns a max")
        for position, question in zip(positions, self._questions, strict=True):
            _, warnings, problem = valuer.prepared(position)
            notices += warnings
            networks.append(problem.network)
            asked.append(
                (position.engine, problem) if question.defaulter is None else _after_default(problem, valuer.method)
            )
        valued = [unwrapped(one) for one in value_all(asked)]
        notices += [notice for one in valued for notice in one.notices]
        comparisons = [
            target.compare(leg_amounts(one.values)) for target, one in zip(self._targets, valued, strict=True)
        ]
        return _Trial(comparisons, notices, max(networks, key=lambda network: network.topology.size))

    def _misses(self, jumps: Array, method: Method | None = None) -> Array | None:
        """With the request's method, unless another is given."""
        try:
            outcome = (None if method else self._seen.get(jumps.tobytes())) or self._compare(
                jumps, method or self._method
            )
        except PricingError:
            return None
        if method is None:
            self._seen[jumps.tobytes()] = outcome
        misses = np.array([np.ravel(comparison.miss)[0] for comparison in outcome.comparisons])
        return misses if np.isfinite(misses).all() else None

    def _scanned(self, search: Search, first: Point) -> list[Minimum]:
        """For one unknown. A simulated scan takes few paths, and only says where to start."""
        few = replace(self._method, paths=max(int(SCAN_SHARE_OF_PATHS * self._method.paths), FEWEST_SCAN_PATHS))
        scan = Scan(
            partial(self._misses, method=few if self._simulated else None),
            float(self._typical[0]),
            (float(self._lowest[0]), float(self._highest[0])),
            SCAN_TOLERANCES[self._accuracy],
        )
        places = [point.jumps for point in scan.starts(search.cost)]
        starts = [Point(jumps, misses) for jumps in places if (misses := self._misses(jumps)) is not None]
        return search.minima(starts, is_near=True) or search.minima([first])

    def _with_errors(self, search: Search, minimum: Minimum) -> dict[str, Amount]:
        """The jumps by name. Simulated ones move with their targets' replicates."""
        jumps, misses = minimum.point
        if self._simulated:
            comparisons = self._seen[jumps.tobytes()].comparisons
            replicates = np.array(np.broadcast_arrays(*[np.atleast_1d(one.miss) for one in comparisons]))
            jumps = jumps[:, None] + search.response(minimum.slopes, replicates - misses[:, None])
        return dict(zip(self._unknowns, amounts(jumps), strict=True))

    def _answer(self) -> Answer:
        weights = np.array([target.weight for target in self._targets])
        bounds = (self._lowest, self._highest)
        search = Search(self._misses, weights, self._typical, bounds, PRECISIONS[self._accuracy])
        if (start := search.start(1)) is None:
            self._compare(np.clip(0, *bounds), self._method, explains=True)  # says why not even the least jumps will do
            raise PricingError(("targets",), "these have no finite value on this market; check them")
        slopes = search.slopes(start)
        for (name, sought), is_idle in zip(self._unknowns.items(), search.idle(slopes), strict=True):
            if is_idle:
                message = f"no target depends on {name!r}; add one that does, or give this jump a number"
                raise PricingError(
                    sought.location, f"{message}. A quoted firm's own CDS does not, as the fit keeps its price"
                )
        minima = self._scanned(search, start) if len(self._unknowns) == 1 else search.minima(search.starts(start))
        exact_fits = [minimum for minimum in minima if np.abs(minimum.point.misses).max() <= LARGEST_MISS]
        best, *others = sorted(exact_fits, key=lambda fit: np.abs(fit.point.jumps / self._typical).sum()) or minima[:1]
        comparisons, notices, fitted = self._seen[best.point.jumps.tobytes()]
        solved = self._with_errors(search, best)
        figures: Figures = {
            "solved": solved,
            "also_solved": [self._with_errors(search, other) for other in others],
            "contagion": [link.as_input(solved) for link in self._market.contagion],
            "targets": [{"given": given, "model": model} for given, model, _ in comparisons],
        }
        warnings = [*self._verdict(search, best, others), *{notice.code: notice for notice in notices}.values()]
        swaps = [target.trade for target in self._targets if isinstance(target, PriceTarget)]
        warnings += {notice for swap in swaps for notice in swap.recovery_notices(self._market)}
        warnings += {notice for swap in swaps for notice in independent_names(self._market, swap.parties())}
        warnings += violent_contagion(fitted)
        is_large = any(position.reports_errors for position in self._positions)
        return answer_from(figures, self._accuracy, warnings, ("targets",), is_large)

    def _verdict(self, search: Search, best: Minimum, others: list[Minimum]) -> list[Notice]:
        point, slopes, was_held_back = best
        notices = []
        names = np.array(list(self._unknowns))
        worst = int(np.abs(point.misses).argmax())
        if abs(point.misses[worst]) > LARGEST_MISS:
            message = (
                f"No jumps meet all the targets. The best found miss target {worst} by {point.misses[worst]:+.2%}."
            )
            for side, bound in (("min", self._lowest), ("max", self._highest)):
                message += "".join(f" {str(name)!r} is at its {side}." for name in names[point.jumps == bound])
            if was_held_back:
                message += " The quotes cannot carry jumps that would come closer."
            notices.append(Notice("targets_missed", message))
        if (loose := names[search.unsettled(point, slopes)]).size:
            listed = ", ".join(map(repr, loose.tolist()))
            message = f"Other values of {listed} meet the targets as well as these. Add a target that tells them apart."
            notices.append(Notice("unknown_not_settled", message))
        elif others:
            message = (
                "Other jumps meet the targets as well as these smallest ones, and price other trades differently. "
                "They are in also_solved. Add a target that tells them apart, or give a min or a max."
            )
            notices.append(Notice("unknown_not_settled", message))
        if is_time_short():
            notices.append(OUT_OF_TIME)
        return notices


def _seconds_a_row(positions: Sequence[Position]) -> float:
    """Of the slowest. Only a chain grows slow with its jumps."""
    chains = [position for position in positions if position.engine in (CHAIN, LUMPING)]
    return max((position.engine.cost(position.problem).row for position in chains), default=0.0)


def _after_default(problem: Problem, method: Method) -> tuple[Engine, Problem]:
    """The last role's firm defaults now. If it is a pool, the other roles are on members that survive."""
    (holding,) = problem.holdings
    *roles, defaulter = holding.roles
    move = Move(problem.rates, problem.network).after_default(defaulter.firms[0])
    after = Problem(move.rates, move.network, (move.spared(Holding(tuple(roles), holding.claims)),))
    return for_fitted(after, method), after


def imply(market: Market, targets: Sequence[Target], *, method: Method = AUTO) -> Answer:
    """The jumps, given as `Unknown("x")` in the market's links, that best meet the targets.

    `market.with_jumps(imply(market, [view])["solved"])` is then ready to price with.

    Args:
        market: With at least one `Unknown` jump.
        targets: Prices, correlations or views, at least as many as the unknowns.
        method: The engine, and the paths and seed of a simulation.
    """
    return ImplyJob(market, targets, method=method).run()
