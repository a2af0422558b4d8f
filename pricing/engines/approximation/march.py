"""Follows the count of defaults k, and who is still alive given k.

With p_k the law of the count, and a_ik the chance that name i is alive given k,

    p_k′        = Λ_{k−1}·p_{k−1} − Λ_k·p_k,   Λ_k = Σ_i λ_ik·a_ik
    (p_k·a_ik)′ = p_{k−1}·a_{i,k−1}·(Λ + ξ_i − λ_i)_{k−1} − p_k·a_ik·(Λ + ξ_i)_k

ξ_ik is what knowing that i is alive adds to the rate of the next default. It is the only approximation (survivors.py).

Given k, the shares change slowly, so each cell of time has one mean for them. p takes a Radau step across the cell
(count_law.py). With the terms of its `Passage`, the second equation integrates to

    a_k·(1 + ξ·dwell)_k = kept_k·a_k(start) + (1 − kept_k)·a_{k−1}·(1 + (ξ − λ)·wait)_{k−1}

which is bidiagonal in k. The two are solved in turn.

Each step also gives its `back`, which takes the gradient of some figure to the step's result, and gives that to its
inputs: reverse accumulation (Griewank and Walther 2008, chapter 3). `d_x` is the gradient to x.

Arrays are [firms, levels of k] unless they say otherwise.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array
from pricing.engines.approximation.count_law import NEGLIGIBLE, Passage, laws_in_cell, of_next_level, passage
from pricing.engines.approximation.survivors import ALL_ALIVE, added_up, excess_rates

ROUNDS, FIRST_ROUNDS = 2, 3  # of solving in turn. The first cell starts from a poor guess
# ξ is above −Λ in truth, so 1 + ξ·dwell is positive. A round that starts far off must not divide by what is left of it.
LEAST_DIVISOR = 0.1


class Edge(NamedTuple):
    """The state between two cells."""

    law: Array  # [levels]: p
    shares: Array  # a

    @staticmethod
    def today(counts: Array, levels: int) -> "Edge":
        """No level above 0 has any probability, so their shares are only a guess."""
        return Edge(np.eye(levels)[0], np.tile(1 - np.arange(levels) / counts.sum(), (len(counts), 1)))


class Cell(NamedTuple):
    laws: Array  # [nodes, levels]: p
    rates: Array  # λ·a, for one member of each firm
    end: Edge


def _totals(counts: Array, rates: Array) -> Array:
    """Λ. The last level stands for all those after it, so nothing leaves it."""
    totals: Array = counts @ rates
    totals[-1] = 0
    return totals


def _to_rates(counts: Array, d_totals: Array) -> Array:
    return np.outer(counts, np.append(d_totals[:-1], 0))


def _recurrence(terms: Array, carried: Array, backward: bool = False) -> Array:
    """x_k = terms_k + carried_{k−1}·x_{k−1}, or its transpose, with all firms laid end to end as one banded system."""
    from scipy.linalg.blas import dtbsv  # it adds much to a worker's memory

    bands = np.empty((2, terms.size), order="F")
    np.negative(carried.ravel(), out=bands[1])
    solved: Array = dtbsv(1, bands, terms.ravel(), lower=1, diag=1, trans=int(backward))
    return solved.reshape(terms.shape)


def _mean_shares(
    first_shares: Array, hazards: Array, excess: Array, through: Passage
) -> tuple[Array, Callable[[Array], tuple[Array, Array, Array, Passage]]]:
    """Solves the bidiagonal equation, for its left side. `back` gives the gradients to the four arguments."""
    wait, dwell, kept, _ = through
    net_excess = excess - hazards
    surviving = np.maximum(1 + net_excess * wait, 0)  # how the next default scales the chance of being alive
    divisors = np.maximum(1 + excess * dwell, LEAST_DIVISOR)
    arriving = of_next_level(1 - kept)
    carried = surviving * arriving / divisors
    from_start = first_shares * kept
    from_start[:, 0] = 1
    shares = _recurrence(from_start, carried) / divisors

    def back(d_shares: Array) -> tuple[Array, Array, Array, Passage]:
        d_from_start = _recurrence(d_shares / divisors, carried, backward=True)
        d_inflow = of_next_level(d_from_start) * shares  # of surviving × arriving
        d_divisors = -d_from_start * shares * (divisors > LEAST_DIVISOR)
        d_surviving = d_inflow * arriving * (surviving > 0)
        d_net_excess = d_surviving * np.where(wait < 1 / NEGLIGIBLE, wait, 0)
        d_from_start[:, 0] = 0
        d_kept = (d_from_start * first_shares).sum(axis=0)
        d_kept[1:] -= (d_inflow * surviving).sum(axis=0)[:-1]
        d_wait, d_dwell = (d_surviving * net_excess).sum(axis=0), (d_divisors * excess).sum(axis=0)
        d_through = Passage(d_wait, d_dwell, d_kept, np.zeros_like(kept))
        return d_from_start * kept, -d_net_excess, d_net_excess + d_divisors * dwell, d_through

    return shares, back


def _round(
    start: Edge, guess: Array, counts: Array, hazards: Array, width: float, is_first: bool
) -> tuple[Array, Array, Callable[[Array, Array | float], tuple[Edge, Array, Array]]]:
    """Better mean shares than the guess, and `Passage.onward`. `back` gives the gradients to start, guess and λ."""
    through, passage_back = passage(start.law, _totals(counts, hazards * guess), width, is_first)
    excess, excess_back = excess_rates(counts, guess, hazards)
    rough, mean_shares_back = _mean_shares(start.shares, hazards, excess, through)
    shares, added_up_back = added_up(counts, rough)

    def back(d_shares: Array, d_onward: Array | float) -> tuple[Edge, Array, Array]:
        d_first_shares, d_hazards, d_excess, d_through = mean_shares_back(added_up_back(d_shares))
        d_guess, d_by_excess = excess_back(d_excess)
        d_law, d_totals = passage_back(d_through._replace(onward=d_through.onward + d_onward))
        d_rates = _to_rates(counts, d_totals)
        return Edge(d_law, d_first_shares), d_guess + d_rates * hazards, d_hazards + d_by_excess + d_rates * guess

    return shares, through.onward, back


def next_cell(
    start: Edge, counts: Array, hazards: Array, width: float, is_first: bool
) -> tuple[Cell, Callable[[Cell], tuple[Edge, Array]]]:
    """`counts` has the members of each firm, and `hazards` is λ. `back` gives the gradients to the start and to λ."""
    shares = start.shares
    rounds_back = []
    for _ in range(FIRST_ROUNDS if is_first else ROUNDS):
        shares, onward, round_back = _round(start, shares, counts, hazards, width, is_first)
        rounds_back.append(round_back)
    rates = hazards * shares
    rates[:, -1] = 0
    laws, laws_back = laws_in_cell(start.law, _totals(counts, rates), width)
    # The mean share is that at the mean moment of the stay. A straight line through it gives the share at the end.
    drift = shares - start.shares
    on_the_line = shares + onward * drift

    def back(d: Cell) -> tuple[Edge, Array]:
        d_law, d_totals = laws_back(np.vstack((d.laws, d.end.law)))
        d_rates = d.rates + _to_rates(counts, d_totals)
        d_rates[:, -1] = 0
        d_line = d.end.shares * ((on_the_line >= 0) & (on_the_line <= ALL_ALIVE))
        d_hazards = d_rates * shares
        d_first_shares = -d_line * onward
        d_shares = d_rates * hazards + d_line * (1 + onward)
        d_onward: Array | float = (d_line * drift).sum(axis=0)
        for round_back in reversed(rounds_back):
            d_start, d_shares, d_in_round = round_back(d_shares, d_onward)
            d_law += d_start.law
            d_first_shares += d_start.shares
            d_hazards += d_in_round
            d_onward = 0.0  # only the last round's is used
        return Edge(d_law, d_first_shares + d_shares), d_hazards

    return Cell(laws[:-1], rates, Edge(laws[-1], on_the_line.clip(0, 1))), back
