"""Survival probabilities, joint ones, and default correlations."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from pricing.answers.accuracy import roughest
from pricing.answers.answer import Answer, Figures, Job, answer_from
from pricing.answers.jackknife import squeezed
from pricing.claims.claims import Claims, Payments
from pricing.common.arrays import Array
from pricing.common.errors import LimitError, PricingError, require, unwrapped, within
from pricing.common.monitor import checkpoint
from pricing.conventions.calendar import Calendar
from pricing.conventions.spellings import Time, read_time
from pricing.engines.method import AUTO, Method
from pricing.inputs.readers import each, read_flag, read_pairs
from pricing.market.link_checks import NO_EFFECT
from pricing.market.market import Market, read_market
from pricing.valuation.valuer import MOST_FIRMS_WITHOUT_ERRORS, ROUNDING, Position, Valuer, impossible_figure
from pricing.valuation.work import WorkEstimate

MOST_FIGURES = 20_000  # each is a leg of one problem, so this bounds its memory

# The firms that must be alive, each with as many horizons as there are figures.
Question = dict[str, Array]


class SurvivalJob(Job):
    """`survival`, in two steps: `work()` says how long `run()` will take."""

    def __init__(
        self,
        market: Market,
        times: Sequence[Time | str],
        *,
        joint: Sequence[Mapping[str, Time | str]] = (),
        correlations: bool = True,
        method: Method = AUTO,
    ) -> None:
        calendar = within(("market",), read_market, market).calendar
        years = read_times(times, calendar)
        correlations = within(("correlations",), read_flag, correlations)
        require(bool(market.living), "firms", "give at least one firm that has not defaulted")
        staggered: list[Question] = []
        for position, horizons in enumerate(within(("joint",), each(read_pairs), joint)):
            checkpoint()
            if not horizons:
                raise PricingError(("joint", position), "map one or more firms to times from today on")
            staggered.append({})
            for name, time in horizons:
                market.check_alive(str(name), here := ("joint", position, str(name)))
                staggered[-1][str(name)] = np.array([calendar.horizon(within(here, read_time, time), here)])
        count = len(market.living)
        if len(years) * (count + (math.comb(count, 2) if correlations else 0)) + len(staggered) > MOST_FIGURES:
            message = f"the answer would pass the limit of {MOST_FIGURES} figures; give fewer times or firms"
            raise LimitError(("times",), f"{message}, or set correlations to false" if correlations else message)

        self._market = market
        self._joint_count = len(staggered)
        self._valuer = Valuer(method)
        self._horizon = max(years + [float(until[0]) for question in staggered for until in question.values()])
        self._pairs = list(combinations(market.living, 2)) if correlations else []
        grid = np.array(years)
        questions = [dict.fromkeys(names, grid) for names in (*zip(market.living), *self._pairs)]
        questions += staggered
        # Unrelated firms do not bear on one another's figures, so exact answers are found one by one.
        self._positions = []
        for question in questions:
            checkpoint()
            self._positions.append(self._open([question]))
            if self._positions[-1].accuracy.is_sampled:
                self._positions = [self._open(questions)]
                break
        self._times = len(years)
        self._work = 0.0

    def _open(self, questions: list[Question]) -> Position:
        roles = {name: role for role, name in enumerate(dict.fromkeys(name for one in questions for name in one))}
        payments = []
        legs = 0
        for question in questions:
            count = len(next(iter(question.values())))
            alive = {roles[name]: until for name, until in question.items()}
            payments.append(Payments(legs + np.arange(count), np.ones(count), np.zeros(count), alive))
            legs += count
        return self._valuer.open(self._market, tuple(roles), Claims(legs, payments), self._horizon)

    def work(self, limit: float = math.inf) -> float:
        self._work = self._work or sum(map(WorkEstimate(self._valuer).of, self._positions))
        return self._work

    def _answer(self) -> Answer:
        positions = self._positions
        names = self._market.living
        outcomes = self._valuer.value_all(positions)
        valued = [unwrapped(outcomes[position]) for position in positions]
        legs = np.concatenate([one.legs for one in valued])
        if legs[:, 0].max() > 1 + ROUNDING:  # a replicate only carries the error, and may pass 1
            raise impossible_figure()
        chances = squeezed(legs - np.maximum(legs[:, :1] - 1, 0))
        split = len(chances) - self._joint_count
        curves = chances[:split].reshape(-1, self._times, *chances.shape[1:])
        by_name = dict(zip(names, curves, strict=False))
        correlations: dict[str, Figures] = {}
        for (one, other), both in zip(self._pairs, curves[len(names) :], strict=True):
            values = list(_correlation(by_name[one], by_name[other], both))
            correlations.setdefault(one, {})[other] = correlations.setdefault(other, {})[one] = values
        figures: Figures = {
            "survival": {name: list(curve) for name, curve in by_name.items()},
            "joint": list(chances[split:]),
            "default_correlations": correlations,
        }
        by_code = {notice.code: notice for one in valued for notice in one.notices}
        warnings = list(by_code.values())
        if self._market.contagion and not any(position.feels_contagion for position in positions):
            warnings.append(NO_EFFECT)
        return answer_from(
            figures,
            roughest(position.accuracy for position in positions),
            warnings,
            ("times",),
            self._market.wiring.topology.size > MOST_FIRMS_WITHOUT_ERRORS,
        )


def _correlation(one: Array, other: Array, both: Array) -> Array:
    """Of the two default indicators. It is 0 where either is certain, or so nearly that rounding would decide."""
    variances = one * (1 - one), other * (1 - other)
    uncertain = np.minimum(*variances) > ROUNDING
    return np.where(uncertain, (both - one * other) / np.sqrt(variances[0] * variances[1]), 0).clip(-1, 1)


def read_times(times: object, calendar: Calendar) -> list[float]:
    moments = within(("times",), each(read_time), times)
    require(bool(moments), "times", "list one or more times, from today on")
    return [calendar.horizon(time, ("times", position)) for position, time in enumerate(moments)]


def survival(
    market: Market,
    times: Sequence[Time | str],
    *,
    joint: Sequence[Mapping[str, Time | str]] = (),
    correlations: bool = True,
    method: Method = AUTO,
) -> Answer:
    """Each living firm's survival curve: `survival(market, [1, 5])["survival"]["Acme"]`.

    Args:
        market: The rates, the firms and their links.
        times: When to report: years, dates or tenors.
        joint: `[{"A": 1, "B": 4}]` asks for the probability that A outlives 1 and B outlives 4.
        correlations: Whether to report the default correlation of every pair of firms.
        method: The engine, and the paths and seed of a simulation.
    """
    return SurvivalJob(market, times, joint=joint, correlations=correlations, method=method).run()
