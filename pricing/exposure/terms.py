"""What each state adds to each figure. With X the claim after a close-out, and C the collateral on the value V before,

    term = chance × (±(X − C) − initial margin)⁺.

A party's loss takes that times its intensity, over all time. A profile takes it at one time, over the chances' sum.

Each figure has a *row*: first the parties' losses, and then four for each time of the profile.
"""

from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.engines.later import NOW, States
from pricing.exposure.collateral import SIGNS
from pricing.exposure.netting_set import ROUNDING, NettingSet

ROWS_A_TIME = 4  # as named on the next line
EXPECTED, UNDISCOUNTED, NEGATIVE, AT_DEFAULT = range(ROWS_A_TIME)
LEAST_INTENSITY = 1e-100  # a counterparty that cannot default just then is taken to do so regardless of the state


class Kink(NamedTuple):
    """In a check: how far an estimate is from a kink, and samples of its error."""

    distances: Array  # [rows, states]
    misses: Array  # [rows, samples, states]


class Terms(NamedTuple):
    """Of some states. Arrays are [rows, states]."""

    rows: Array
    chances: Array
    weights: Array  # the chances, with the likelihood ratio of the margin period
    claims: Array  # what the party owes beyond its collateral; below 0, the survivor loses nothing
    counted: Array  # the weights, where the claim is above 0
    is_secured: Array  # [states]: whether collateral is held, and so moves with V
    blur: Array | float  # what each would gain if the value drifted across its years, and so perhaps across a kink
    at_zero: Kink | None = None  # of the claim
    at_threshold: Kink | None = None  # of V, where collateral starts


class Rows:
    def __init__(self, netting_set: NettingSet) -> None:
        self._set = netting_set
        self._rounding = ROUNDING * netting_set.notionals.sum()
        self.losses = len(netting_set.parties)
        self.count = self.losses + ROWS_A_TIME * len(netting_set.times)

    def of_profile(self, kind: int) -> Array:
        """[times]."""
        return np.arange(self.losses + kind, self.count, ROWS_A_TIME)

    def terms(self, states: States) -> Terms:
        csa = self._set.csa
        _, places, chances, discounts, intensities, *_, drift = states.sample
        scales = np.ones((ROWS_A_TIME if places else self.losses, np.size(discounts) if places else 1))
        if places:  # times that are the same share the rows of the first
            rows = self.losses + ROWS_A_TIME * places[0] + np.arange(ROWS_A_TIME)
            parties, failures = [0, 0, 1, 0], [None, None, None, 0]
            chances = np.array([chances, chances, chances, chances * (intensities[0] + LEAST_INTENSITY)])
            scales[UNDISCOUNTED] /= discounts
        else:
            rows = np.arange(self.losses)
            parties, failures = [*range(self.losses)], [*range(self.losses)]
            chances = chances * intensities
        afters = [states.values(self._set.close_out(failed)) for failed in failures]
        before = states.values(NOW) if csa.is_posted else None
        pairs = list(zip(parties, afters, strict=True))

        def unsecured(shift: float) -> tuple[Array, Array]:
            """With the collateral, if the value were higher by so much."""
            held = csa.held(before.amounts + shift, discounts) if before else np.zeros(1)
            return np.array([csa.unsecured(party, one.amounts, held - shift, discounts) for party, one in pairs]), held

        claims, held = unsecured(0.0)
        blur: Array | float = 0.0
        if drift:  # from the two ends of those years, as a claim may be above 0 only just there
            high, low = (np.maximum(unsecured(side * drift / 2)[0], 0) for side in (1, -1))
            has_trades = np.abs([after.amounts for after in afters]) > self._rounding  # those that have ended stay at 0
            blur = (high + low - 2 * np.maximum(claims, 0)) / 4 * has_trades
        weights = np.array([row * after.weights for row, after in zip(chances, afters, strict=True)])
        counted = weights * states.share_above_zero(claims - self._rounding)
        terms = Terms(rows, chances, weights, claims * scales, counted, held != 0, blur)
        if afters[0].misses is None:
            return terms
        of_value = np.asarray(before.misses) if before else np.zeros(1)
        misses = np.array(
            [SIGNS[party] * (np.asarray(after.misses) - terms.is_secured * of_value) for party, after in pairs]
        )
        distances = csa.to_threshold(before.amounts, discounts) if before else None
        return terms._replace(
            at_zero=Kink(terms.claims, misses * scales[:, None]),
            at_threshold=None if distances is None else Kink(distances * scales, of_value * scales[:, None]),
        )
