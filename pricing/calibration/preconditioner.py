"""A cheap stand-in for the inverse Jacobian of a large fit.

The market sees each firm's whole hazard: its own steps, plus the mean of its links given that it is alive. The
residuals say how far that whole must move, firm by firm. The links' part then moves in proportion to the defaults
expected among their sources, and the steps make up the difference.
"""

import numpy as np

from pricing.calibration.group import FitGroup
from pricing.calibration.strip import QuoteLegs, Targets
from pricing.common.arrays import Array, matrix_of
from pricing.credit.topology import ALL

TIMES = 24
TYPICAL_RATE = 0.03
LEAST_ANNUITY = 1e-12


class Preconditioner:
    def __init__(self, group: FitGroup, targets: Targets) -> None:
        network = group.network
        strip = group.strip
        topology = network.topology
        self._targets = targets
        self._widths = strip.widths
        counts = np.array([len(firm.quotes) for firm in group.firms])
        self.owner = np.repeat(np.arange(len(counts)), counts)
        self.firsts = counts.cumsum() - counts
        self._is_first = np.diff(self.owner, prepend=-1) > 0
        self._by_rank = [(self.firsts + rank)[counts > rank] for rank in range(counts.max())]
        self._members = np.array(group.members)
        self._lowest = group.lowest_steps()

        times = strip.years.max() * ((np.arange(TIMES) + 0.5) / TIMES) ** 2
        lengths = np.where(np.append(self._is_first[1:], True), np.inf, strip.widths)
        self._overlaps = np.clip(times - (strip.years - strip.widths)[:, None], 0, lengths[:, None])
        self._middles = np.abs(times - (strip.years - strip.widths / 2)[:, None]).argmin(axis=1)
        self._given = np.array([firm.base.integral(times) for firm in network.intensities])
        # Rows are the firms and ALL. Columns are the same, and then the links that are already on.
        size = len(network.firms)
        self._counts = np.array(topology.counts)[:, None]
        entries = []
        for channel, jump in zip(topology.channels, network.jumps, strict=True):
            share = channel.times_on(members) / members if (members := topology.members(channel)) else channel.times
            sources = [size if source == ALL else source for source in channel.sources] or [size + 1]
            entries += [(abs(jump) * share / len(sources) ** 2, channel.target % (size + 1), one) for one in sources]
        self._weights = matrix_of(entries, (size + 1, size + 2))
        self._on_itself = np.zeros((size, 1))
        for weight, target, source in entries:
            if target == source == size:
                self._on_itself += weight
            elif target == source or (source <= size and size in (target, source)):
                self._on_itself[min(target, source)] += weight

    def _by_step(self, legs: Array) -> Array:
        return np.where(self._is_first, legs, np.diff(legs, prepend=0))

    def hazards(self, quote_legs: QuoteLegs) -> Array:
        """Each firm's whole hazard over each of its steps."""
        annuities = np.maximum(self._by_step(quote_legs.annuity), LEAST_ANNUITY)
        result: Array = np.maximum(self._by_step(quote_legs.protection) / annuities, 0)
        return result

    def from_links(self, steps: Array, quote_legs: QuoteLegs) -> Array:
        result: Array = self.hazards(quote_legs) - (steps - self._lowest)
        return result

    def _hazard_changes(self, quote_legs: QuoteLegs, residuals: Array) -> Array:
        """Newton's step for each firm by itself, quote by quote from the shortest."""
        hazards = self.hazards(quote_legs)
        widths = self._widths
        targets = self._targets
        annuities = np.maximum(self._by_step(quote_legs.annuity), LEAST_ANNUITY)
        mean_times = widths / (2 + (hazards + TYPICAL_RATE) * widths / 2)
        coupons = targets.coupon + np.where(targets.upfront == 0, residuals, 0)
        wanted = -residuals * targets.scale(quote_legs)
        changes = np.zeros(len(residuals))
        lost, protection, annuity = np.zeros((3, len(self.firsts)))  # the changes so far, by firm
        for own in self._by_rank:
            firms = self.owner[own]
            loss = targets.loss[own]
            hazard = hazards[own]
            weight = annuities[own]
            margin = loss * hazard - coupons[own]
            settled = loss * protection[firms] - coupons[own] * annuity[firms] - weight * lost[firms] * margin
            slope = weight * np.maximum(loss - mean_times[own] * margin, 0.05 * loss)
            changes[own] = change = np.clip((wanted[own] - settled) / slope, -0.9 * hazard - 1e-3, 3 * hazard + 0.1)
            lost_annuity = weight * (lost[firms] + mean_times[own] * change)
            protection[firms] += weight * change - hazard * lost_annuity
            annuity[firms] -= lost_annuity
            lost[firms] += widths[own] * change
        return changes

    def _pressure(self, hazards: Array) -> Array:
        """In the middle of each step: the jumps into its firm, each times the defaults expected of its source."""
        integrals = self._given.copy()
        integrals[self._members] = np.add.reduceat(hazards[:, None] * self._overlaps, self.firsts)
        chances = -np.expm1(-np.maximum(integrals, 0))
        defaults = chances * self._counts
        pressure = self._weights @ np.vstack((defaults, defaults.sum(axis=0), np.ones(TIMES)))
        result: Array = (pressure[:-1] + pressure[-1] - self._on_itself * chances)[
            self._members[self.owner], self._middles
        ]
        return result

    def __call__(self, steps: Array, quote_legs: QuoteLegs, residuals: Array) -> Array:
        """The change in the steps that should close the residuals."""
        hazards = self.hazards(quote_legs)
        changes = self._hazard_changes(quote_legs, residuals)
        now = self._pressure(hazards)
        then = self._pressure(hazards + changes)
        growth = np.where(now > 1e-14, then / now - 1, 0).clip(-1, 1)
        result: Array = changes - self.from_links(steps, quote_legs) * growth
        return result
