"""Exposure, from any engine's values at later times: each figure is a sum of `terms` over the states.

Its standard error has the noise between the groups of paths, and beside that what all groups share:

- the bias that the `checks` bound;
- outcomes too rare to have come up often;
- the engine's grids.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain

import numpy as np

from pricing.answers.jackknife import from_groups, standard_error, with_error
from pricing.common.arrays import Array
from pricing.common.errors import Notice
from pricing.common.monitor import checked_often, step_of
from pricing.engines.later import LaterEngine, LaterProblem, LaterValues, States
from pricing.engines.simulation.few_paths import few_paths, missing_error
from pricing.exposure.checks import Checks
from pricing.exposure.netting_set import Exposure, ExposureProfile, NettingSet
from pricing.exposure.percentile import Percentile
from pricing.exposure.terms import EXPECTED, ROWS_A_TIME, UNDISCOUNTED, Rows, Terms

# The true figure lies between the estimate and the estimate plus the gap, so the whole gap is two standard errors.
ERRORS_IN_A_GAP = 2
ROUGH = 0.03  # of a figure: a gap that is warned of
MATERIAL = 0.02  # of the largest figure of its sort; a rough figure below that is no cause for a warning
SHARES_ON_GRIDS = 10  # times the error of a figure, on each trade's value where either sign counts
ERROR_OF_CHANGES = 3e-3  # of a difference between two runs, from their coarser grids
ROUGH_EXPOSURE = Notice(
    "rough_exposure",
    "The later value of these trades could be told only roughly, so paths may stand on the wrong side of 0. The CVA or "
    "DVA may then be over 3% too low, which its standard error includes. Raise method.paths.",
)
LEAST_SHARE = 1e-9  # of a sum; what is left below that may be rounding
TINY = 1e-300  # keeps a quotient finite, and changes no other


class _Figures:
    """Arrays have an entry for each row, as in `terms`."""

    def __init__(self, netting_set: NettingSet, later: LaterValues) -> None:
        self._set = netting_set
        self._later = later
        self._precision = later.precision
        groups = later.precision.groups
        self._rows = rows = Rows(netting_set)
        self._checks = Checks(later.checks(), netting_set, rows, groups)
        self._terms, self._chances = np.zeros((2, rows.count, groups))
        self._unsecured = np.zeros(rows.count)  # the chances of the states without collateral, where V's error matters
        self._sizes = np.zeros(rows.count)  # the figure, if claims of either sign counted
        self._table_errors, self._blurs = np.zeros((2, rows.count))
        self._percentiles = defaultdict[int, Percentile](lambda: Percentile(2 * len(netting_set.times), groups))
        self._first_places = np.arange(len(netting_set.times))
        for states in later.states():
            self._add(states, rows.terms(states))
        self._means = self._with_errors()

    def _add(self, states: States, terms: Terms) -> None:
        time, places, *_, value_error, drift = states.sample
        rows, chances, weights, claims, counted, is_secured, *_ = terms
        groups = self._precision.groups
        self._terms[rows] += (counted * claims).reshape(len(rows), -1, groups).sum(axis=1)
        self._chances[rows] += chances.reshape(len(rows), -1, groups).sum(axis=1)
        if groups > 1:
            unsecured = weights * ~is_secured if is_secured.any() else weights
            self._checks.note(states.sample, terms)
            self._unsecured[rows] += unsecured.sum(axis=1)
            self._sizes[rows] += np.vecdot(weights, np.abs(claims))
            self._table_errors[rows] += value_error and value_error * np.vecdot(unsecured, claims > -value_error)
        if drift:
            self._blurs[rows] += np.abs(np.vecdot(weights, terms.blur))
        if places:
            self._first_places[places] = places[0]
            for kind in EXPECTED, UNDISCOUNTED:
                self._percentiles[rows[kind]].add(claims[kind] * (counted[kind] > 0), weights[kind])
        elif self._set.wants_shares:
            # A trade's share jumps where the whole set changes sign, so the grids leave more error in it.
            on_grids = SHARES_ON_GRIDS * self._precision.share * (len(self._set.weights) > 1)
            doubts = self._checks.wrong_side(time, claims[0]) + on_grids + (np.abs(claims[0]) < drift / 2)
            states.weigh(counted[0], chances[0] * doubts)

    def _telling_paths(self) -> Array:
        """How many equal outcomes would make each figure as noisy as it is (Kish 1965)."""
        plain = from_groups(self._terms)
        return np.asarray((plain[:, 0] / (standard_error(plain) + 1e-9 * plain[:, 0] + TINY)) ** 2)

    def _with_errors(self) -> Array:
        """[rows, replicates]. A time past the last payment has had no states, and is 0."""
        precision = self._precision
        losses = self._rows.losses
        means = from_groups(self._terms + self._checks.corrections)
        chances = from_groups(self._chances) + TINY
        # A group may have all the chance of a state. The mean without it is then not known, and counts as 0.
        means[losses:] = np.where(chances > LEAST_SHARE * chances[:, :1], means / chances, 0)[losses:]
        scales = np.append(np.ones(losses), chances[losses:, 0])
        if precision.groups > 1:
            counts = self._telling_paths()
            # The few outcomes that came up may all have been small, so one that did not is sized by the usual claim.
            an_outcome = np.maximum(
                self._terms.sum(axis=1) / (counts + TINY), self._sizes / precision.paths / (1 + counts) ** 2
            )
            timing = np.append(precision.timing[:losses], np.zeros(len(means) - losses))
            errors = (
                np.maximum(self._checks.gaps, 0) / ERRORS_IN_A_GAP,
                self._checks.unseen_errors(),
                an_outcome * missing_error(counts),
                precision.share * means[:, 0] * scales,
                self._table_errors,
                self._blurs,
                timing * self._unsecured / chances[:, 0],
            )
            means = with_error(means, np.linalg.norm(errors / scales, axis=0), np.arange(len(means)) % 2)
        return means

    def _potential(self, rows: Array) -> Array:
        """[times, replicates]."""
        percentiles = self._percentiles
        found = [percentiles.pop(row).estimate() if row in percentiles else (0, 0) for row in checked_often(rows, 1)]
        levels, noise = np.reshape(found, (-1, 2)).T
        errors = (
            noise,
            self._checks.high_errors[rows] * (self._sizes[rows] > 0),
            self._precision.share * levels,
            self._table_errors[rows] / (self._checks.counted_chances[rows] + TINY) * (levels > 0),
        )
        return with_error(levels[:, None].repeat(self._means.shape[1], axis=1), np.linalg.norm(errors, axis=0))

    def losses(self) -> Array:
        return self._means[: self._rows.losses]

    def profile(self) -> ExposureProfile:
        expected, undiscounted, negative, at_default = map(self._rows.of_profile, range(ROWS_A_TIME))
        means = self._means
        figures = means[expected], self._potential(expected), means[at_default], means[negative]
        return ExposureProfile(
            *[one[self._first_places] for one in (*figures, means[undiscounted], self._potential(undiscounted))]
        )

    def shares(self) -> Array:
        """The total has the regression as a control, and the shares have not. The difference is dealt out."""
        if not self._set.wants_shares:
            return self._means[:0]
        sums, doubts = self._later.weighed()
        shares = from_groups(sums)
        sizes = np.abs(shares[:, :1]) + TINY
        shares += (self._means[0] - shares.sum(axis=0)) * sizes / sizes.sum()
        return with_error(shares, np.hypot(doubts / ERRORS_IN_A_GAP, self._precision.timing[0]))

    def notices(self) -> list[Notice]:
        if self._precision.groups == 1:
            return []
        count = self._rows.losses
        losses, profile = np.split(self._means[:, 0], [count])
        is_material = np.concatenate([part > MATERIAL * part.max(initial=0) for part in (losses, profile)])
        notices = few_paths(self._telling_paths()[is_material].min(initial=np.inf), int(self._precision.paths))
        is_rough = self._checks.gaps[:count] > ROUGH * np.maximum(losses, MATERIAL * self._sizes[:count])
        return [*notices, ROUGH_EXPOSURE] if is_rough.any() else notices


def exposure(engine: LaterEngine, netting_set: NettingSet) -> Exposure:
    figures = _Figures(netting_set, engine.later_values(netting_set.later))
    return Exposure(figures.losses(), figures.shares(), figures.profile(), figures.notices())


def changes(engine: LaterEngine, unmoved: NettingSet, moved: Sequence[NettingSet], are_bumps: bool) -> Array:
    """[moved, parties, replicates]: in the losses. Bumps keep the firms, and change their numbers a little."""
    engine = engine.around(unmoved.later, [one.problem for one in moved] if are_bumps else None)
    losses = []
    for done, netting_set in enumerate([unmoved, *moved]):
        with step_of("Bumping", done, 1 + len(moved)):
            losses.append(_Figures(netting_set, engine.later_values(netting_set.later)).losses())
    differences = np.array(losses)[1:] - losses[0]
    return with_error(differences, ERROR_OF_CHANGES * differences[..., 0], 3 + np.arange(differences.shape[1]))


def closed_out(engine: LaterEngine, netting_set: NettingSet) -> Array:
    """[replicates]: the loss if the counterparty defaults now."""
    now = netting_set._replace(times=(0.0,), wants_shares=False)
    return np.asarray(_Figures(now, engine.later_values(now.later._replace(spans_time=False))).profile().at_default[0])


def values_today(engine: LaterEngine, netting_set: NettingSet) -> Array:
    """[trades, replicates]. With tables as controls, they have far less noise than prices on as many paths."""
    later = engine.later_values(LaterProblem(netting_set.problem, netting_set.weights, times=(0.0,), by_trade=True))
    for states in chain(later.checks(), later.states()):
        states.weigh(states.sample.chances)
    return with_error(from_groups(later.weighed()[0]), later.precision.today, source=2)
