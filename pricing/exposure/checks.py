"""What an engine's checks say of each figure: a correction, and a bound on the bias that is left.

Let u be an estimated claim, and u + ε the true one. A check gives unbiased samples e of ε. Adding e wherever u > 0
corrects the figure to first order. That leaves the mean of (u + ε)·1{u > 0}, which is a lower bound: the estimate may
choose the wrong side of 0. The *gap* to the true figure is at most

    (ε² + 2·c·y + c²) / (4·√(u² + h²)),   y = −sign(u)·ε,   c = √(u² + h²) − |u|,

for any h, and that is tightest at h = |ε| (Scarf 1958). The product of two independent samples has the mean ε², so the
bound needs no nested simulation (Abbas-Turki, Crépey and Saadeddine 2023). A threshold is a kink too, and is bounded
in the same way.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from pricing.common.arrays import Array
from pricing.common.monitor import checked_often
from pricing.engines.later import Sample, States
from pricing.exposure.netting_set import NettingSet
from pricing.exposure.terms import ROWS_A_TIME, Kink, Rows, Terms

NEIGHBOURS = 3  # on either side in time. One time has too few checks to tell the size of their misses
TAIL, FEWEST_IN_TAIL = 0.1, 4  # of the weight, and in number: the checks that speak for a high percentile
TINY = 1e-300  # keeps a quotient finite, and changes no other


class _Misses(NamedTuple):
    """At one time. Arrays are [states]."""

    weights: Array
    distances: Array  # u
    means: Array  # of the samples e
    squares: Array  # the mean of e², which has their noise in it
    products: Array  # the mean of the products of two, which has not

    @staticmethod
    def by_row(weights: Array, kink: Kink) -> list["_Misses"]:
        distances, samples = kink
        means = samples.mean(axis=1)
        products = means**2 - samples.var(axis=1, ddof=1) / samples.shape[1]
        return list(map(_Misses, weights, distances, means, (samples**2).mean(axis=1), products))

    def highest(self) -> "_Misses":
        order = np.argsort(-self.distances)
        count = self.weights[order].cumsum().searchsorted(TAIL * self.weights.sum()) + 1
        return _Misses(*[part[order[: max(count, FEWEST_IN_TAIL)]] for part in self])

    def square(self) -> float:
        """The mean of ε², at one standard error above its estimate."""
        terms = self.weights * self.products / (self.weights.sum() + TINY)
        return float(max(terms.sum(), 0) + np.linalg.norm(terms))

    def gap(self, typical_error: float) -> float:
        reach = np.hypot(self.distances, typical_error) + TINY
        slack = reach - np.abs(self.distances)
        bounds = (self.products - 2 * slack * np.sign(self.distances) * self.means + slack**2) / (4 * reach)
        return float(self.weights @ np.where(self.squares > 0, bounds, 0))


def _joined(series: Sequence[_Misses]) -> _Misses:
    return _Misses(*map(np.concatenate, zip(*series, strict=True)))


def _mean(values: Array, weights: Array) -> float:
    return float(values @ weights / (weights.sum() + TINY))


class _Series:
    """The misses behind one party's loss, or behind one kind of row of the profile, in order of time."""

    def __init__(self) -> None:
        self.times: list[float] = []
        self.rows: list[int] = []
        self.misses: list[_Misses] = []

    def add(self, time: float, row: int, misses: _Misses) -> None:
        self.times.append(time)
        self.rows.append(row)
        self.misses.append(misses)

    def measured(self) -> Array:
        """[4, times]: the gap; about |ε|; the same where the claim is high; and one check's miss, with its noise."""
        every = _joined(self.misses)
        share = min(every.square() / (_mean(every.squares, every.weights) + TINY), 1)  # of e², that is not noise
        columns = []
        for place, own in enumerate(self.misses):
            weights, distances, means, squares, _ = _joined(
                self.misses[max(place - NEIGHBOURS, 0) : place + NEIGHBOURS + 1]
            )
            error = np.sqrt(share * _mean(squares, weights))
            high_error = max(np.sqrt(own.highest().square()), error / 2)
            is_counted = (distances > 0) | ((distances > 0).sum() < 2)
            columns.append([own.gap(error), error, high_error, np.sqrt(_mean(means**2, weights * is_counted))])
        return np.transpose(columns)


class Checks:
    """Arrays have an entry for each row."""

    def __init__(self, checks: Sequence[States], netting_set: NettingSet, rows: Rows, groups: int) -> None:
        self.corrections = np.zeros((rows.count, groups))
        self.gaps, self.high_errors = np.zeros((2, rows.count))
        self._noise, self._counted, self._profile_misses = np.zeros((3, rows.count))
        self._loss_misses = [np.zeros((2, 1))] * rows.losses  # times, and the size of a miss at each
        self.counted_chances, self._chances_by_misses = np.zeros((2, rows.count))  # of the states that have a claim
        self._unchecked_errors = np.zeros(rows.count)  # about |ε| at a time that has no checks
        self._loss_errors = np.zeros((2, 1))  # times, and |ε| at each after the counterparty's default
        at_zero, at_threshold = ([_Series() for _ in range(rows.losses + ROWS_A_TIME)] for _ in range(2))
        for states in checked_often(sorted(checks, key=lambda one: one.sample.time), 20):
            time, places, *_ = states.sample
            terms = rows.terms(states)
            self._correct(terms, np.asarray(states.sample.groups))
            if netting_set.wants_shares and not places:
                states.weigh(terms.counted[0])
            for series, weights, kink in (
                (at_zero, terms.weights, terms.at_zero),
                (at_threshold, terms.counted, terms.at_threshold),
            ):
                for number, misses in enumerate(_Misses.by_row(weights, kink) if kink else ()):
                    series[number + rows.losses * bool(places)].add(time, terms.rows[number], misses)
        for one in [one for one in at_threshold if one.times]:
            np.add.at(self.gaps, one.rows, one.measured()[0])
        for number, one in [(number, one) for number, one in enumerate(at_zero) if one.times]:
            gaps, errors, high_errors, misses_by_time = one.measured()
            np.add.at(self.gaps, one.rows, gaps)
            if number == 0:
                self._loss_errors = np.array([one.times, errors])
            if number < rows.losses:
                self._loss_misses[number] = np.array([one.times, misses_by_time])
                continue
            profile = rows.of_profile(number - rows.losses)
            self.high_errors[profile] = np.interp(netting_set.times, one.times, high_errors)
            self._unchecked_errors[profile] = np.interp(netting_set.times, one.times, errors)
            self._unchecked_errors[one.rows] = 0
            self._profile_misses[one.rows] = misses_by_time

    def _correct(self, terms: Terms, groups: Array) -> None:
        assert terms.at_zero, "a check has misses"
        corrections = terms.counted * terms.at_zero.misses.mean(axis=1)
        np.add.at(self.corrections, (terms.rows[:, None], groups), corrections)
        self._noise[terms.rows] += (corrections**2).sum(axis=1)
        self._counted[terms.rows] += np.count_nonzero(terms.counted, axis=1)

    def note(self, sample: Sample, terms: Terms) -> None:
        """Of the states that the checks stand for. After the last check, there is nothing left to miss."""
        if sample.places:
            misses = self._profile_misses[terms.rows]
        else:
            misses = np.array([np.interp(sample.time, times, sizes, right=0) for times, sizes in self._loss_misses])
        chances = terms.counted.sum(axis=1)
        self.counted_chances[terms.rows] += chances
        self._chances_by_misses[terms.rows] += chances * misses

    def unseen_errors(self) -> Array:
        """What a correction's own standard error lacks, if it rests on no checks, or on a few that miss little."""
        lacking = np.maximum(self._chances_by_misses**2 / (self._counted + 1) - self._noise, 0)
        return np.asarray(np.sqrt(lacking) + self.counted_chances * self._unchecked_errors / 2)

    def wrong_side(self, time: float, claims: Array) -> Array | float:
        """About the chance that each of the counterparty's claims has the other sign in truth."""
        error = np.interp(time, *self._loss_errors)
        return ndtr(np.abs(claims) / -error) if error else 0.0
