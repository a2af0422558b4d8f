"""Warns where links make one default far more violent than any has been.

Jumps that fit an index's tranches can double its spread at the first default. They are good for tranches, and for
little else. The mean 5Y spread is taken from the count of defaults among the linked names, as a pure birth process:
it is the defaults that are expected, over the years for which the names are expected to live.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from pricing.common.arrays import places_by
from pricing.common.errors import Notice
from pricing.credit.intensity import TYPICAL_RATE
from pricing.credit.network import Network
from pricing.credit.roles import MOST_COUNTED
from pricing.engines.chain.radau import BirthStep, radau_rule
from pricing.engines.later_values.forecasts import RatesOnGrid
from pricing.engines.later_values.outlook import OwnIntensities
from pricing.engines.later_values.pools import STAGES, PoolIntensity
from pricing.engines.simulation.intensities import Intensities
from pricing.rates.models import DeterministicRates

# Fewer names are no crowd, and doubling their spreads is more than Lehman's default did.
FEWEST_NAMES, MOST_RATIO = 10, 2.0
YEARS, STEPS = 5, 10  # the market's usual tenor, in half years


class _Loop(NamedTuple):
    """Names that can all infect one another."""

    names: frozenset[str | None]
    members: int
    ratio: float  # of their mean spread just after the first default, to today's


def _ratio(network: Network, firms: list[int]) -> float:
    grid = np.linspace(0, YEARS, STEPS + 1)
    own = OwnIntensities(Intensities(network, grid), RatesOnGrid(DeterministicRates(TYPICAL_RATE), grid), None)
    members = np.flatnonzero(np.isin(own.law.members.firm, firms))
    size = len(members)
    intensity = PoolIntensity(members, size, YEARS, own)
    counts = np.arange(size + 1)
    laws = np.eye(2, size + 1)  # from no default, and from one
    gone = [laws @ counts]
    for cell in range(STEPS):
        rates = np.tile(intensity.rates(cell, cell + 1, counts, multiplier=0.0), (2, 1))
        slopes = -np.diff(laws * rates, prepend=0)
        laws = laws + BirthStep(radau_rule(STAGES), rates, YEARS / STEPS).changes(slopes)[-1]
        gone.append(laws @ counts)
    before, after = (gone[-1] - gone[0]) / np.trapezoid(size - np.array(gone), grid, axis=0)
    return float(after / before) if before > 0 else 1.0


def _loops(network: Network) -> list[_Loop]:
    topology = network.topology
    loops = []
    for firms in places_by([topology.upstream(firm) for firm in topology.firms]).values():
        members = sum(topology.counts[firm] for firm in firms)
        if members >= FEWEST_NAMES and topology.into(firms[0]):
            loops.append(_Loop(frozenset(network.names[firm] for firm in firms), members, _ratio(network, firms)))
    return loops


def violent_contagion(fitted: Network, defaulters: Collection[str | None] | None = None) -> list[Notice]:
    """For an answer that shows the default of one of these firms, or of any; or that has set the links."""
    if not fitted.jumps or not FEWEST_NAMES <= fitted.topology.size <= MOST_COUNTED:
        return []
    for names, members, ratio in fitted.derived(_loops):
        if ratio > MOST_RATIO and (defaulters is None or not names.isdisjoint(defaulters)):
            message = (
                f"Under these links, the first default among {members:,} names takes their mean 5Y spread to about "
                f"{ratio:.1f} times today's. Lehman's raised its peers' by three quarters. Such jumps may fit "
                "tranches, but overstate what one default does. For that, imply them from a spread_after_default."
            )
            return [Notice("violent_contagion", message)]
    return []
