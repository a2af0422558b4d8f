"""Follows the count of defaults k, and who is still alive given k.

With p_k the law of the count, and a_ik the chance that name i is alive given k,

    p_k′        = Λ_{k−1}·p_{k−1} − Λ_k·p_k,   Λ_k = Σ_i λ_ik·a_ik
    (p_k·a_ik)′ = p_{k−1}·a_{i,k−1}·(Λ + ξ_i − λ_i)_{k−1} − p_k·a_ik·(Λ + ξ_i)_k

ξ_ik is what knowing that i is alive adds to the rate of the next default. It is the only approximation: Hájek's (1964)
covariance of a draw of fixed size. With v = a(1 − a) and c_i = v_i / max(1 − v_i/Σv, ½),

    a_i·ξ_i = c_i·(λ_i − Σ c·λ / Σ c).

Given k, the shares a change slowly, so each cell of time has one mean for them. p takes a Radau step across the cell.
The second equation, integrated over the cell, is then bidiagonal in k. The two are solved in turn.

Arrays are [firms, levels of k] unless they say otherwise.
"""

from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array, gauss_rule
from pricing.engines.chain.radau import BirthStep, radau_rule

NODES = 6  # a cell
ROUNDS, FIRST_ROUNDS = 2, 3  # of solving in turn. The first cell starts from a poor guess
NEGLIGIBLE = 1e-13  # a probability; a level with less is taken to be passed through at once
TINY = 1e-200


class Cell(NamedTuple):
    laws: Array  # [nodes, levels]: p
    rates: Array  # λ·a, for one member of each firm
    last_law: Array  # [levels], at the cell's end
    last_shares: Array  # a, at the cell's end

    @staticmethod
    def before_today(counts: Array, levels: int) -> "Cell":
        """No level above 0 has any probability, so their shares are only a guess."""
        shares = np.tile(1 - np.arange(levels) / counts.sum(), (len(counts), 1))
        return Cell(np.empty((0, levels)), np.zeros_like(shares), np.eye(levels)[0], shares)


def _laws(start: Array, totals: Array, width: float) -> Array:
    """[nodes and the end, levels]."""
    slopes = -totals * start
    slopes[1:] -= slopes[:-1].copy()
    result: Array = start + BirthStep(radau_rule(NODES), totals, width).changes(slopes)
    return result


def _totals(counts: Array, rates: Array) -> Array:
    """Λ. The last level stands for all those after it."""
    totals: Array = counts @ rates
    totals[-1] = 0
    return totals


def _surplus(counts: Array, shares: Array, hazards: Array) -> Array:
    """ξ."""
    gone = 1 - shares
    damping = shares * gone
    damping *= -1 / (counts @ damping + TINY)
    damping += 1
    gone /= np.maximum(damping, 0.5, out=damping)
    weights = np.multiply(gone, shares, out=damping)  # c
    total = counts @ weights
    weights *= hazards
    gone *= hazards - counts @ weights / (total + TINY)
    return gone


def _recurrence(own: Array, carried: Array) -> Array:
    """x_k = own_k + carried_{k−1}·x_{k−1} for every firm, laid end to end as one banded system."""
    from scipy.linalg.blas import dtbsv  # it adds much to a worker's memory

    bands = np.empty((2, own.size), order="F")
    np.negative(carried.ravel(), out=bands[1])
    bands[1, own.shape[1] - 1 :: own.shape[1]] = 0
    solved: Array = dtbsv(1, bands, own.ravel(), lower=1, diag=1, overwrite_x=1)
    return solved.reshape(own.shape)


def _add_up(counts: Array, shares: Array) -> None:
    """Level k has all but k members alive. What a round leaves open of that is shared out by the names' variances."""
    np.minimum(shares, 1, out=shares)
    variances = shares * (1 - shares)
    missing = counts.sum() - np.arange(shares.shape[1]) - counts @ shares
    variances *= (missing / (counts @ variances + NEGLIGIBLE)).clip(-1, 1)
    shares += variances


def next_cell(before: Cell, counts: Array, hazards: Array, width: float) -> Cell:
    """`counts` has the members of each firm, and `hazards` is λ."""
    start, first_shares = before.last_law, before.last_shares
    early = np.maximum(start, 0)
    shares = first_shares
    nodes, weights = gauss_rule(NODES)
    is_first = not len(before.laws)
    for _ in range(FIRST_ROUNDS if is_first else ROUNDS):
        totals = _totals(counts, hazards * shares)
        laws = np.maximum(_laws(start, totals, width), 0)
        stay = width * weights @ laws[:-1]  # the mean time at each level
        leaving = totals * stay
        # The mean share is that at the mean moment of the stay. A straight line through it gives the share at the end.
        to_mean, to_end = (weights * span @ laws[:-1] for span in (nodes, 1 - nodes))
        onward = np.minimum(to_end / (to_mean + NEGLIGIBLE), 0 if is_first else 1)
        kept = early + onward * laws[-1]
        arriving = np.append(0, leaving[:-1]) + NEGLIGIBLE
        mass = kept + arriving
        surplus = _surplus(counts, shares, hazards)
        passed_on = surplus - hazards
        passed_on *= 1 / np.maximum(totals, TINY)
        passed_on += 1
        surplus *= np.minimum(stay / mass, 1 / np.maximum(totals, TINY))
        surplus += 1
        held = np.maximum(surplus, 0.1, out=surplus)
        # Solved for held × shares, which needs one division less.
        np.maximum(passed_on, 0, out=passed_on)
        passed_on *= np.append(arriving[1:] / mass[1:], 0)
        passed_on /= held
        own = first_shares * (kept / mass)
        own[:, 0] = 1
        shares = _recurrence(own, passed_on)
        shares /= held
        _add_up(counts, shares)
    rates = hazards * shares
    rates[:, -1] = 0
    laws = _laws(start, _totals(counts, rates), width)
    last_shares = (shares + onward * (shares - first_shares)).clip(0, 1)
    return Cell(laws[:-1], rates, laws[-1], last_shares)
