"""The law p of the count of defaults across one cell of time, and how the count passes through each level.

    p_k′ = Λ_{k−1}·p_{k−1} − Λ_k·p_k

Arrays are [levels of k] unless they say otherwise. Each function also gives its `back`, as march.py explains.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array, gauss_rule
from pricing.engines.chain.radau import BirthStep, radau_rule

NODES = 6  # a cell; with them a Radau step is of order 11
NEGLIGIBLE = 1e-13  # a probability, or a rate; a level with less is taken to be passed through at once
TINY = 1e-200  # keeps 0/0 at 0


def of_next_level(values: Array) -> Array:
    """Along the last axis, with 0 after the last."""
    shifted = np.zeros_like(values)
    shifted[..., :-1] = values[..., 1:]
    return shifted


def laws_in_cell(start: Array, totals: Array, width: float) -> tuple[Array, Callable[[Array], tuple[Array, Array]]]:
    """p at [nodes and the end, levels], from p at the start and Λ. `back` gives the gradients to those two."""
    rule = radau_rule(NODES)
    step = BirthStep(rule, totals, width)
    leaving = totals * start
    by_pole = step.solved(np.append(0, leaving[:-1]) - leaving)

    def back(d_laws: Array) -> tuple[Array, Array]:
        d_slopes = step.solved(width * rule.weights.T @ d_laws, backward=True)  # [poles, levels]
        d_flows = of_next_level(d_slopes) - d_slopes  # of the flow from each level to the next
        d_totals = (d_flows * (start + width * rule.poles[:, None] * by_pole)).real.sum(axis=0)
        return d_laws.sum(axis=0) + totals * d_flows.real.sum(axis=0), d_totals

    return start + (width * rule.weights @ by_pole).real, back


class Passage(NamedTuple):
    """What the second equation of march.py needs of the first, once it is integrated over a cell."""

    wait: Array  # 1/Λ: years until the next default
    dwell: Array  # years spent at the level in this cell, by the probability that passes through it
    kept: Array  # the share of that probability which is weighted to the cell's start; the rest arrives from below
    # How far the end of the cell lies past the mean moment of the stay, over how far that is from its start.
    onward: Array


def passage(
    start: Array, totals: Array, width: float, is_first: bool
) -> tuple[Passage, Callable[[Passage], tuple[Array, Array]]]:
    """From p at the start and Λ. In the first cell no share is known at the start, so none is carried onward."""
    signed_laws, laws_back = laws_in_cell(start, totals, width)
    laws = np.maximum(signed_laws, 0)
    nodes, weights = gauss_rule(NODES)
    moments = np.array([width * weights, weights * nodes, weights * (1 - nodes)])
    stay, to_mean, to_end = moments @ laws[:-1]
    to_mean += NEGLIGIBLE
    farthest = 0 if is_first else 1  # a line is followed no further past its mean than it came
    onward = np.minimum(to_end / to_mean, farthest)
    from_start = np.maximum(start, 0) + onward * laws[-1]
    through = from_start + np.append(0, (totals * stay)[:-1]) + NEGLIGIBLE
    wait = 1 / np.maximum(totals, TINY)
    dwell = np.minimum(stay / through, wait)
    kept = from_start / through

    def back(d: Passage) -> tuple[Array, Array]:
        is_cut_short = dwell < wait  # by the end of the cell
        d_through = -(d.dwell * is_cut_short * dwell + d.kept * kept) / through
        d_from_start = d.kept / through + d_through
        d_leaving = of_next_level(d_through)
        d_stay = d.dwell * is_cut_short / through + d_leaving * totals
        d_to_end = (d.onward + d_from_start * laws[-1]) * (onward < farthest) / to_mean
        d_laws = np.vstack((moments.T @ [d_stay, -d_to_end * onward, d_to_end], d_from_start * onward))
        d_start, d_totals = laws_back(d_laws * (signed_laws > 0))
        d_wait = d.wait + d.dwell * ~is_cut_short
        d_totals += d_leaving * stay - d_wait * np.where(totals > NEGLIGIBLE, wait, 0) ** 2
        return d_start + d_from_start * (start > 0), d_totals

    return Passage(wait, dwell, kept, onward), back
