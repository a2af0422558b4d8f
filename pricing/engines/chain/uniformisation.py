"""Moves the chain through time by uniformisation (Jensen 1953).

Let steps come as a Poisson process, at a rate that no state's total rate exceeds. Then exp(Qt) is a
Poisson mixture of the powers of P = I + Q/rate. Every term is positive, so nothing cancels however stiff the
chain is.
"""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.special import gammaln, xlogy

from pricing.common.arrays import Array, freeze, gauss_rule
from pricing.engines.chain.states import States

MOST_MEAN_STEPS = 200.0  # expected, in one step


def term_count(mean_steps: float) -> int:
    """Enough terms that the Poisson tail is under 1e-15."""
    return math.ceil(mean_steps + 8.2 * math.sqrt(mean_steps) + 10 / (1 + math.log(1 + 0.3 / mean_steps)) + 2)


def poisson(mean_steps: Array, terms: int) -> Array:
    """[..., terms]: the chance of each number of steps, where `mean_steps` are expected."""
    counts = np.arange(terms)
    chances: Array = np.exp(xlogy(counts, mean_steps[..., None]) - mean_steps[..., None] - gammaln(counts + 1))
    result: Array = chances / chances.sum(axis=-1, keepdims=True)
    return result


def step_level(mean_steps: float) -> float:
    """Rounded up to one of a few levels, so that the Poisson weights can be kept."""
    return float(2 ** (math.ceil(4 * math.log2(max(mean_steps, 1e-6))) / 4))


@lru_cache(maxsize=128)
def panel_weights(mean_steps: float, nodes: int) -> Array:
    """[nodes + 1, terms]: the Poisson weights at the Gauss nodes of a panel, and at its end."""
    weights = poisson(mean_steps * np.append(gauss_rule(nodes)[0], 1), term_count(mean_steps))
    freeze(weights)
    return weights


class Generator:
    """Q for each row of a batch, while no intensity changes."""

    def __init__(self, states: States, base_hazards: Array, contagion: Array) -> None:
        """`base_hazards` is [rows, firms], and `contagion` is [rows, firms, states]."""
        self._states = states
        self.flows: Array = (
            base_hazards[:, :, None] + contagion
        ) * states.alive  # the rate at which each firm loses a member
        self._exits = self.flows.sum(axis=1)
        self.rate = float(np.abs(self._exits).max())

    def forward(self, chances: Array, rate: float, terms: int) -> Array:
        """[terms, rows, states]: the law after each number of steps, from [rows, states]."""
        before = self._states.before
        inflows = self.flows[:, np.arange(len(before))[:, None], before]
        return self._powers(chances, inflows, before, rate, terms)

    def backward(self, values: Array, rate: float, terms: int, discount: float = 0, paid: Array | None = None) -> Array:
        """[terms, ..., rows, states]: the mean of `values` that many steps on, from each state.

        They may be discounted at a yearly rate, and `paid` may add something at each step.
        """
        return self._powers(values, self.flows, self._states.after, rate, terms, discount, paid)

    def _powers(
        self,
        start: Array,
        flows: Array,
        neighbours: Array,
        rate: float,
        terms: int,
        discount: float = 0,
        paid: Array | None = None,
    ) -> Array:
        neighbours = np.vstack((neighbours, np.arange(self._states.count)))
        weights = np.concatenate((flows, rate - discount - self._exits[:, None]), axis=1) / rate
        powers = np.empty((terms, *start.shape))
        powers[0] = start
        for step, (before, after) in enumerate(pairwise(powers)):
            moves = before.take(neighbours, axis=-1, mode="clip")  # the mode only spares a check of the bounds
            moves *= weights
            np.add.reduce(moves, axis=-2, out=after)
            if paid is not None:
                after += paid[step]
        return powers
