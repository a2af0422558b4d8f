"""A network's Markov chain for a batch of parameters (Herbertsson and Rootzén 2008). With Q its generator,

    forward:  dp/dt = p·Q   gives the law of who has defaulted
    backward: du/dt = −Q·u  gives, in each state, the mean of what comes later.

Q is constant between knots, and from each state it leads only to those with one more default.
"""

import math
from collections.abc import Iterator

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.credit.network import Network
from pricing.engines.chain.states import states_of
from pricing.engines.chain.uniformisation import (
    MOST_MEAN_STEPS,
    Generator,
    panel_weights,
    poisson,
    step_level,
    term_count,
)
from pricing.engines.quadrature.grid import TimeGrid

NUMBERS_AT_ONCE = 4_000_000  # 32 MB an array


class Chain:
    def __init__(self, network: Network, parameters: Array, edges: Array, base_hazards: Array) -> None:
        """`base_hazards` is [rows, firms, stretches], between the `edges`, before any further default."""
        self.states = states_of(network.topology)
        self.edges = edges
        self._base_hazards = base_hazards
        _, jumps, loadings = network.split(parameters)
        self._multiples: Array | None = None  # of each firm's base intensity, which proportional links add
        if network.topology.has_proportional:
            is_proportional = np.array([channel.proportional for channel in network.topology.channels])
            self._multiples = self.states.contagion(jumps * is_proportional, loadings)
            self._bases = parameters[:, network.steps_at((edges[:-1] + edges[1:]) / 2)]
            jumps = jumps * ~is_proportional
        self._contagion = self.states.contagion(jumps, loadings)
        self.rows = len(parameters)

    def generator(self, stretch: int) -> Generator:
        contagion = self._contagion
        if self._multiples is not None:
            contagion = contagion + self._bases[:, :, stretch, None] * self._multiples
        return Generator(self.states, self._base_hazards[:, :, stretch], contagion)

    def laws(self, grid: TimeGrid) -> Iterator[tuple[slice, Generator, Array]]:
        """For each panel: its nodes, its generator, and the chance of each state, [rows, nodes, states]."""
        for nodes, generator, weights, powers in self.laws_by_step(grid):
            yield nodes, generator, np.tensordot(weights, powers, 1).swapaxes(0, 1)

    def laws_by_step(self, grid: TimeGrid) -> Iterator[tuple[slice, Generator, Array, Array]]:
        """The same before it is mixed: weights [nodes, steps], and the law after each step [steps, rows, states]."""
        chances = np.zeros((self.rows, self.states.count))
        chances[:, 0] = 1
        stretches = self.edges[1:-1].searchsorted(grid.middles).tolist()
        first = 0
        generator = self.generator(0)
        current = 0
        for stretch, width, count in zip(stretches, grid.widths.tolist(), grid.counts.tolist(), strict=True):
            checkpoint()
            if stretch != current:
                generator = self.generator(stretch)
                current = stretch
            mean_steps = step_level(generator.rate * width)
            weights = panel_weights(mean_steps, count)
            powers = generator.forward(chances, mean_steps / width, weights.shape[1])
            yield slice(first, first + count), generator, weights[:-1], powers
            chances = (weights[-1] @ powers.reshape(len(powers), -1)).reshape(chances.shape)
            first = first + count

    def expected(self, values: Array, starts: Array, ends: Array) -> Array:
        """[times, rows, states]: from each state at a start, the mean of `values` at the matching end."""
        distinct, owner = np.unique(ends, return_inverse=True)  # those that share an end share one backward pass
        earliest = np.full(len(distinct), np.inf)
        np.minimum.at(earliest, owner, starts)
        shape = self.rows, self.states.count
        carried = np.broadcast_to(values, (len(distinct), *shape)).copy()
        means = np.broadcast_to(values, (len(starts), *shape)).copy()
        for generator, early, late in self.steps_back(float(starts.min()), float(distinct[-1])):
            rate = max(generator.rate, 1e-9)
            terms = term_count(rate * (late - early))
            active = np.flatnonzero((distinct > early) & (earliest < late))
            for chosen in np.array_split(active, 1 + len(active) * terms * math.prod(shape) // NUMBERS_AT_ONCE):
                checkpoint()
                powers = generator.backward(carried[chosen], rate, terms)
                tops = np.minimum(distinct[chosen], late)
                for place, (one, top) in enumerate(zip(chosen, tops, strict=True)):
                    arrived = np.flatnonzero((owner == one) & (starts >= early) & (starts < top))
                    moved = np.tensordot(
                        poisson(rate * (top - np.append(starts[arrived], early)), terms), powers[:, place], 1
                    )
                    means[arrived] = moved[:-1]
                    carried[one] = moved[-1]
        return means

    def steps_back(self, start: float, end: float) -> Iterator[tuple[Generator, float, float]]:
        """From `end` back to `start`, in steps of one generator and few enough uniformisation steps."""
        for stretch in reversed(range(len(self.edges) - 1)):
            early, late = max(self.edges[stretch], start), min(self.edges[stretch + 1], end)
            if early < late:
                generator = self.generator(stretch)
                cuts = np.linspace(early, late, 2 + int(generator.rate * (late - early) / MOST_MEAN_STEPS)).tolist()
                yield from ((generator, cuts[step - 1], cuts[step]) for step in range(len(cuts) - 1, 0, -1))

    def rates(self) -> list[float]:
        """The fastest total rate of default on each stretch."""
        alive = self.states.alive
        totals = self._base_hazards.swapaxes(1, 2) @ alive + (self._contagion * alive).sum(axis=1)[:, None]
        if self._multiples is not None:
            totals += self._bases.swapaxes(1, 2) @ (self._multiples * alive)
        return list(np.abs(totals).max(axis=(0, 2)).tolist())
