"""The likelihood of some defaults under any intensities (Brémaud 1981, chapter VI). Between two times s and t, a member
that is alive at s adds

    log λ(τ)·1{τ ≤ t} − (Λ(min(τ, t)) − Λ(s))

to its log. Paths that were drawn under one law, weighted by the ratio of two likelihoods, give means under the other.
A small change in an intensity then moves every path's weight a little, where a second run would move a few paths' fate.
"""

from dataclasses import replace

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.credit.network import Network
from pricing.engines.simulation.defaults import Defaults
from pricing.engines.simulation.intensities import Intensities, PathIntensities
from pricing.engines.simulation.paths import Paths
from pricing.engines.simulation.sampling import Sampling

LEAST_INTENSITY = 1e-100  # keeps a logarithm finite
STEP_BUMP = 1e-7  # small enough to be a slope, and large enough to keep eight digits
# A weight can only scale the defaults that were drawn, so they are drawn at no less than this intensity, as long as
# that adds fewer defaults to a path than the second figure.
FLOOR, MOST_ADDED_DEFAULTS = 0.004, 0.3
PROPORTIONAL_FLOOR = 1e-5  # lower, as a proportional link multiplies the floor too


def log_likelihoods(intensities: PathIntensities, defaults: Defaults, since: Array | None, until: Array) -> Array:
    """[members, paths], between two times of each path's own. `since` is None for today."""
    checkpoint()
    times = defaults.by_member
    logs = -intensities.integrated_at(until, defaults)
    is_alive = np.ones(times.shape, dtype=bool) if since is None else times > since
    members, paths = np.nonzero(is_alive & (times <= until))
    levels, integrals = intensities.at_defaults(members, paths, defaults)
    logs[members, paths] = np.log(np.maximum(levels, LEAST_INTENSITY)) - integrals
    return logs if since is None else (logs + intensities.integrated_at(since, defaults)) * is_alive


def with_floors(network: Network, horizon: float) -> Network:
    """The network on which to draw defaults that will be reweighted. It has no noise from a fit."""
    floor = min(FLOOR, MOST_ADDED_DEFAULTS / max(horizon * network.topology.size, 1e-9))
    if network.topology.has_proportional:  # the links would multiply it
        floor = min(floor, PROPORTIONAL_FLOOR)
    firms = {
        number: firm.with_base([max(value, floor) for value in firm.base.values])
        for number, firm in enumerate(network.intensities)
        if min(firm.base.values) >= 0
    }
    return replace(network.with_firms(firms), noise=None)


class StepScores:
    """The slope of a path's log-likelihood in each step of each firm.

    A member's own part depends on no other firm's steps, so one bump serves the kth step of every firm.
    """

    def __init__(self, network: Network, sampling: Sampling) -> None:
        firsts = np.array(network.first_steps)
        counts = np.diff(firsts)
        self._steps = int(firsts[-1])
        self._first_members = np.cumsum([0, *network.topology.counts[:-1]])
        self._bumps = []
        for rank in range(counts.max()):
            firms = np.flatnonzero(counts > rank)
            parameters = np.array(network.parameters())
            parameters[firsts[firms] + rank] += STEP_BUMP
            law = Intensities(network.with_parameters(parameters), sampling.grid, sampling.spread_grid)
            self._bumps.append((firms, firsts[firms] + rank, law))

    def on(self, paths: Paths, defaults: Defaults, until: Array, unbumped: Array) -> Array:
        """[steps, paths]. `unbumped` are the network's own `log_likelihoods`."""
        scores = np.empty((self._steps, paths.size))
        for firms, steps, law in self._bumps:
            # The likelihood is nearly linear in a step, even at 0, where its log is not.
            slopes = np.expm1(log_likelihoods(law.on(paths), defaults, None, until) - unbumped) / STEP_BUMP
            has_pools = len(slopes) > len(self._first_members)
            scores[steps] = (np.add.reduceat(slopes, self._first_members) if has_pools else slopes)[firms]
        return scores
