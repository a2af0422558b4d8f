"""One step of y′ = Q·y + g, for a bidiagonal Q, by Radau IIA collocation (Hairer and Wanner 1996, section IV.5).

With μ_m the eigenvalues of the method's matrix, the solution a share θ of the way across a step of width w is

    y(θ) = y(0) + w·Σ_m W_m(θ)·(I − w·μ_m·Q)⁻¹·y′(0).

The method is L-stable, so a step may be far longer than the fastest rate in Q.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from pricing.common.arrays import Array, gauss_rule


class RadauRule(NamedTuple):
    """Of each pair of conjugate poles only one is kept, with twice the weight."""

    poles: Array  # μ
    weights: Array  # W, as [Gauss nodes and then the step's end, poles]


@cache
def radau_rule(stages: int) -> RadauRule:
    """`stages` is even, and is also the number of Gauss nodes."""
    nodes = legendre.legroots([0] * (stages - 1) + [-1, 1])  # on [−1, 1]
    integrals = legendre.legint(np.linalg.inv(legendre.legvander(nodes, stages - 1)), lbnd=-1, scl=0.5)
    poles, vectors = np.linalg.eig(legendre.legval(nodes, integrals).T)
    read_at = np.append(2 * gauss_rule(stages)[0] - 1, 1)
    weights = legendre.legval(read_at, integrals).T @ vectors * np.linalg.solve(vectors, np.ones(stages))
    return RadauRule(poles[poles.imag > 0], 2 * weights[:, poles.imag > 0])


class BirthStep:
    """A step of a pure birth process, which leaves state k at rates[k]. The last state's rate is 0."""

    def __init__(self, rule: RadauRule, rates: Array, width: float, killing: Array | None = None) -> None:
        """`rates` is [..., states]. All chains are laid end to end, and solved as one banded system.

        The process may also end altogether, at a `killing` rate in each state.
        """
        self._weights = width * rule.weights
        self._bands = np.empty((2, len(rule.poles) * rates.size), dtype=complex, order="F")
        self._bands[1] = np.outer(-width * rule.poles, rates.ravel()).ravel()
        self._bands[0] = 1 - self._bands[1]
        if killing is not None:
            self._bands[0] += np.outer(width * rule.poles, np.broadcast_to(killing, rates.shape).ravel()).ravel()

    def solved(self, right_sides: Array, backward: bool = False) -> Array:
        """[poles, states]: (I − w·μ·Q)⁻¹, or its transpose, on [states] or on a row for each pole."""
        from scipy.linalg.blas import ztbsv  # it adds much to a worker's memory

        by_pole = np.empty((self._weights.shape[1], right_sides.shape[-1]), dtype=complex)
        by_pole[:] = right_sides
        solved: Array = ztbsv(1, self._bands, by_pole.ravel(), lower=1, trans=int(backward), overwrite_x=1)
        return solved.reshape(by_pole.shape)

    def changes(self, slopes: Array, backward: bool = False) -> Array:
        """[Gauss nodes and the end, ..., states]: y(θ) − y(0), from y′(0).

        Forward, y is the law of the chain. Backward, it is a value in each state, and time runs the other way.
        """
        result: Array = (self._weights @ self.solved(slopes.ravel(), backward)).real.reshape(-1, *slopes.shape)
        return result
