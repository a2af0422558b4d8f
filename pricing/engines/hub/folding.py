"""Folds spokes into the hub.

While the hub lives, its spokes are independent. A spoke with survival Q and hazard h by itself, whose link into
the hub has the integral K, multiplies the hub's survival by

    φ(t) = Q(t) + ∫₀ᵗ h(s)·Q(s)·exp(−K(t − s)) ds,

which is a further hazard of −φ′/φ. The product over all spokes is found once. Taking the few spokes that an
event watches out of it again gives that event, so a book costs time in proportion to its names.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import Array, sparse_matrix
from pricing.engines.hub.convolution import Convolutions, Kernel, Rule
from pricing.engines.hub.star import Star
from pricing.engines.problem import Problem
from pricing.engines.quadrature.base_hazards import BaseHazards
from pricing.engines.quadrature.grid import TimeGrid
from pricing.engines.quadrature.readout import Event

SMALLEST_CHANCE = 1e-300  # a firm's factor is divided out again, so it must not be 0


class Hazards(NamedTuple):
    """A hazard and its integral, both [rows, ..., nodes]."""

    level: Array
    integral: Array


class Folded(NamedTuple):
    base: Hazards  # by firm: before any further default
    added: Hazards  # by firm: what one member adds to the hub
    total: Hazards  # what all spokes add
    sizes: Array  # [rows, arms]


class Folder:
    def __init__(self, problem: Problem, star: Star, grid: TimeGrid, rule: Rule) -> None:
        self._network = problem.network
        self._star = star
        self._grid = grid
        self._hazards = BaseHazards(problem.rates, problem.network, grid.middles)
        self._spokes = list(star.inward)
        kernels = [kernel for arms in star.inward.values() for kernel in (Kernel(arms), Kernel(arms, arms))]
        self._convolve = Convolutions(rule, kernels, star.decay_kernels)
        self._counts = np.array(problem.network.topology.counts, dtype=float)

    def __call__(self, parameters: Array) -> Folded:
        grid = self._grid
        spokes = self._spokes
        lasting = self._hazards.lasting(parameters)
        base = Hazards(lasting.take(grid.panel, axis=-1), grid.integral(lasting))
        self._hazards.add_fading(parameters, grid.times, *base)
        sizes = self._star.sizes(*self._network.split(parameters)[1:])
        survival = np.exp(-base.integral[:, spokes])
        infected = self._convolve((base.level[:, spokes] * survival).repeat(2, axis=1), sizes)
        factor = np.maximum(survival + infected[:, ::2], SMALLEST_CHANCE)
        # Where φ is lost in rounding, so is all that it multiplies; the bound keeps that from harming other firms.
        most = np.abs(sizes).sum(axis=1).max()
        added = Hazards(np.zeros_like(base.level), np.zeros_like(base.level))
        added.level[:, spokes] = (infected[:, 1::2] / factor).clip(-most, most)
        added.integral[:, spokes] = -np.log(factor)
        return Folded(base, added, Hazards(self._counts @ added.level, self._counts @ added.integral), sizes)


class Curves:
    """Events in which all that are watched must be alive at the same moment.

    If the hub is not among them, it may have defaulted before, and has infected the others since.
    """

    def __init__(self, star: Star, rule: Rule, firms: int, events: Sequence[Event]) -> None:
        self._hub = hub = star.hub
        triggers = [None if event.trigger is None else event.trigger.firms[0] for event in events]
        watched = [
            {trigger, *[role.firms[0] for role, _ in event.alive]}
            for trigger, event in zip(triggers, events, strict=True)
        ]
        spokes = [tuple(sorted(firm for firm in firm_set if firm is not None and firm != hub)) for firm_set in watched]
        sets = {firm_set: number for number, firm_set in enumerate(dict.fromkeys(spokes))}
        self._sets = np.array([sets[firm_set] for firm_set in spokes], dtype=np.intp)
        rows, columns = np.array([(row, firm) for firm_set, row in sets.items() for firm in firm_set]).reshape(-1, 2).T
        self._members = sparse_matrix(np.ones(len(rows)), rows, columns, (len(sets), firms))
        self._hub_watched = np.array([hub in firm_set for firm_set in watched], dtype=bool)
        self._by_hub = [number for number, trigger in enumerate(triggers) if trigger == hub]
        self._by_spoke = [number for number, trigger in enumerate(triggers) if trigger not in (None, hub)]
        self._triggers = [triggers[number] or 0 for number in self._by_spoke]

        def arms(firm_set: tuple[int, ...]) -> tuple[int, ...]:
            return tuple([arm for firm in firm_set for arm in star.outward.get(firm, ())])

        self._exposed = sorted({sets[spokes[number]] for number in np.flatnonzero(~self._hub_watched)})
        self._struck = [
            number for number in self._by_spoke if hub not in watched[number] and triggers[number] in star.outward
        ]
        by_number = list(sets)
        kernels = [Kernel(arms(by_number[row])) for row in self._exposed]
        kernels += [Kernel(arms(spokes[number]), star.outward[triggers[number] or 0]) for number in self._struck]
        self._convolve = Convolutions(rule, kernels, star.decay_kernels)

    def _over_spokes(self, by_firm: Array) -> Array:
        """[rows, firms, nodes] to [rows, sets of spokes, nodes]."""
        rows, firms, nodes = by_firm.shape
        sums: Array = self._members @ by_firm.swapaxes(0, 1).reshape(firms, -1)
        return sums.reshape(-1, rows, nodes).swapaxes(0, 1)

    def __call__(self, folded: Folded) -> Array:
        """[rows, events, nodes]."""
        base, added, total, sizes = folded
        sets = self._sets
        # The hub's survival and density, given that each set of spokes lives.
        hub_lives = np.exp(self._over_spokes(added.integral) - (base.integral[:, self._hub] + total.integral)[:, None])
        hub_falls = hub_lives * ((base.level[:, self._hub] + total.level)[:, None] - self._over_spokes(added.level))
        infected = self._convolve(hub_falls[:, [*self._exposed, *sets[self._struck]]], sizes)
        either = hub_lives.copy()
        either[:, self._exposed] += infected[:, : len(self._exposed)]
        curves: Array = np.where(self._hub_watched[:, None], hub_lives[:, sets], either[:, sets])
        curves[:, self._by_hub] = hub_falls[:, sets[self._by_hub]]
        curves[:, self._by_spoke] *= base.level[:, self._triggers]
        curves[:, self._struck] += infected[:, len(self._exposed) :]
        curves *= np.exp(-self._over_spokes(base.integral))[:, sets]
        return curves
