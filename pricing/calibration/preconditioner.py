"""A preconditioner for large fits: an approximate inverse of the Jacobian of the residuals to the steps.

The market sees a firm's whole hazard m = h + c: its base intensity, plus its mean contagion intensity given that it is
alive. Three moves take the residuals to a change in h:

1. Δm, firm by firm, from a linearised bootstrap of its quotes (O'Kane 2008, chapter 7).
2. Δc = c·(g(m + Δm)/g(m) − 1), where g is the `MeanField` intensity. c itself is known: it is m − h.
3. Δh = Δm − Δc. The part of c that is proportional to h follows h, which divides that by 1 + its multiple.

Arrays have an entry for each quote, firm by firm and shortest first, unless they say otherwise. Hazards are per year.
"""

from collections.abc import Callable

import numpy as np

from pricing.calibration.group import FitGroup
from pricing.calibration.strip import QuoteLegs, Targets
from pricing.common.arrays import Array
from pricing.credit.mean_field import MeanField

TIMES = 24  # at which the mean field is sampled
TYPICAL_RATE = 0.03  # discounts within a step
LEAST_ANNUITY = 1e-12  # keeps a quote's spread finite where its firm is all but sure to have defaulted
LEAST_SLOPE = 0.05  # as a share of the loss; a quote near certain default would otherwise ask for any step
LARGEST_GUESSED_MULTIPLE = 2.0  # the mean field spreads an avalanche over all defaults, and so overstates it
NO_CONTAGION = 1e-14  # what links add below this is rounding, and not to be divided by


def without_multiples(group: FitGroup, hazards: Array) -> Array:
    """A guess at the steps from one at the whole hazards, of which proportional links will bring a part."""
    network = group.network
    if not network.topology.has_proportional:
        return hazards
    years = group.strip.years - group.strip.widths / 2
    times, places = np.unique(years, return_inverse=True)
    chances = -np.expm1(-np.array([firm.base.integral(times) for firm in network.intensities]).clip(0))
    owners = np.repeat(group.members, [len(firm.quotes) for firm in group.firms])
    multiples = MeanField(network.topology, network.with_only(proportional=True).jumps)(chances)[owners, places]
    result: Array = hazards / (1 + multiples.clip(0, LARGEST_GUESSED_MULTIPLE))
    return result


class Preconditioner:
    def __init__(self, group: FitGroup, targets: Targets) -> None:
        network = group.network
        strip = group.strip
        self._targets = targets
        self._widths = strip.widths
        self._members = np.array(group.members)
        self._lowest = group.lowest_steps()
        quote_counts = np.array([len(firm.quotes) for firm in group.firms])
        self.owner = np.repeat(np.arange(len(quote_counts)), quote_counts)  # each quote's firm, within the group
        self.firsts = quote_counts.cumsum() - quote_counts  # each firm's first quote
        self._is_first = np.diff(self.owner, prepend=-1) > 0
        # Every firm's shortest quote, then every firm's second, and so on.
        self._by_rank = [(self.firsts + rank)[quote_counts > rank] for rank in range(quote_counts.max())]

        times = strip.horizon * ((np.arange(TIMES) + 0.5) / TIMES) ** 2
        starts = strip.years - strip.widths
        is_last = np.append(self._is_first[1:], True)
        lengths = np.where(is_last, np.inf, strip.widths)  # a firm's last step goes on for ever
        self._overlaps = np.clip(times - starts[:, None], 0, lengths[:, None])  # [quotes, times]: years in the step
        self._middles = np.abs(times - (strip.years - strip.widths / 2)[:, None]).argmin(axis=1)
        self._given_integrals = np.array([firm.base.integral(times) for firm in network.intensities])
        self._added, self._multiples = (
            MeanField(network.topology, np.abs(network.with_only(kind).jumps).tolist()) for kind in (False, True)
        )

    def _by_step(self, legs: Array) -> Array:
        """The part of each quote's leg that falls after the firm's quote before it."""
        return np.where(self._is_first, legs, np.diff(legs, prepend=0))

    def _annuities(self, quote_legs: QuoteLegs) -> Array:
        result: Array = np.maximum(self._by_step(quote_legs.annuity), LEAST_ANNUITY)
        return result

    def hazards(self, quote_legs: QuoteLegs) -> Array:
        """m over each step: protection is the hazard times the annuity."""
        result: Array = np.maximum(self._by_step(quote_legs.protection) / self._annuities(quote_legs), 0)
        return result

    def from_links(self, steps: Array, quote_legs: QuoteLegs) -> Array:
        """c over each step."""
        result: Array = self.hazards(quote_legs) - (steps - self._lowest)
        return result

    def transposed(self, steps: Array, quote_legs: QuoteLegs) -> Callable[[Array], Array]:
        """About J⁻ᵀ, from each firm's own block. A quote's value is the loss times Σ annuity·m over its steps."""
        hazards = self.hazards(quote_legs)
        before, multiples = self._contagion(hazards, steps)
        multiples *= self.from_links(steps, quote_legs) / np.maximum(before, NO_CONTAGION)
        by_step = self._targets.loss * self._annuities(quote_legs) * np.maximum(1 + multiples, LEAST_SLOPE)
        has_next = np.append(~self._is_first[1:], False)

        def solved(d_steps: Array) -> Array:
            from_here_on = d_steps / by_step  # the sum of the weights of the quotes that cover each step
            weights: Array = (from_here_on - has_next * np.roll(from_here_on, -1)) * self._targets.scale(quote_legs)
            return weights

        return solved

    def _hazard_changes(self, quote_legs: QuoteLegs, residuals: Array) -> Array:
        """Δm. A higher hazard adds protection in its own step, and shrinks both legs from then on."""
        targets = self._targets
        hazards = self.hazards(quote_legs)
        annuities = self._annuities(quote_legs)
        mean_times = self._widths / (2 + (hazards + TYPICAL_RATE) * self._widths / 2)  # into each step, by its annuity
        coupons = targets.coupon + np.where(targets.upfront == 0, residuals, 0)
        wanted = -residuals * targets.scale(quote_legs)  # the change in each quote's value
        changes = np.zeros(len(residuals))
        # By firm, what the changes so far have added to its integrated hazard and to its two legs.
        added_integral, added_protection, added_annuity = np.zeros((3, len(self.firsts)))
        for quotes in self._by_rank:
            firms = self.owner[quotes]
            loss = targets.loss[quotes]
            hazard = hazards[quotes]
            annuity = annuities[quotes]
            carry = loss * hazard - coupons[quotes]  # the value of one unit of annuity in this step
            from_earlier = loss * added_protection[firms] - coupons[quotes] * added_annuity[firms]
            from_earlier -= annuity * added_integral[firms] * carry
            slope = annuity * np.maximum(loss - mean_times[quotes] * carry, LEAST_SLOPE * loss)
            # A linear step is trusted from about a tenth of the hazard to about four times it.
            change = np.clip((wanted[quotes] - from_earlier) / slope, -0.9 * hazard - 1e-3, 3 * hazard + 0.1)
            lost_annuity = annuity * (added_integral[firms] + mean_times[quotes] * change)
            added_protection[firms] += annuity * change - hazard * lost_annuity
            added_annuity[firms] -= lost_annuity
            added_integral[firms] += self._widths[quotes] * change
            changes[quotes] = change
        return changes

    def _contagion(self, hazards: Array, steps: Array) -> tuple[Array, Array]:
        """g(m) in the middle of each step, and the multiple of h in it."""
        integrals = self._given_integrals.copy()  # [firms of the network, times]
        integrals[self._members] = np.add.reduceat(hazards[:, None] * self._overlaps, self.firsts)
        chances = -np.expm1(-np.maximum(integrals, 0))
        places = self._members[self.owner], self._middles
        multiples = self._multiples(chances)[places]
        return self._added(chances)[places] + np.abs(steps) * multiples, multiples

    def __call__(self, steps: Array, quote_legs: QuoteLegs, residuals: Array) -> Array:
        """Δh."""
        hazards = self.hazards(quote_legs)
        changes = self._hazard_changes(quote_legs, residuals)
        before, multiples = self._contagion(hazards, steps)
        after, _ = self._contagion(hazards + changes, steps)
        growth = np.where(before > NO_CONTAGION, after / before - 1, 0).clip(-1, 1)
        links = self.from_links(steps, quote_legs)
        # The mean field only shares c out between the two kinds of link.
        multiples *= links / np.maximum(before, NO_CONTAGION)
        result: Array = (changes - links * growth) / np.maximum(1 + multiples * (1 + growth), LEAST_SLOPE)
        return result
