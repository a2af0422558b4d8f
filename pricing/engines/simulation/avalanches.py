"""Default times where one default can set off a hundred: the same total hazard construction, event by event.

While no link fades, every intensity λ is flat until the next default or the end of the cell. With ℓ what is left of a
member's threshold, the next default is that of the largest λ/ℓ, and comes after ℓ/λ (Anderson 2007). In each round
every path takes one step, to whichever of the two events is sooner. So the rounds number the cells plus the defaults of
the busiest path. Were the paths to cross each cell together, it would be their product.

Arrays are [paths, members] here, as each round picks paths.
"""

import numpy as np

from pricing.common.arrays import Array
from pricing.common.monitor import checkpoint
from pricing.credit.links import LASTING
from pricing.credit.network import Network
from pricing.engines.simulation.defaults import NEVER
from pricing.engines.simulation.early_stop import Recorder
from pricing.engines.simulation.intensities import PathIntensities

FEWEST_SOURCES = 16  # members behind one link. Among fewer, runs of defaults are short
PRECISION = np.float32  # it halves the time, and moves a default by seconds
LEAST_LEFT = 1e-20  # of a threshold, as rounding may use up all of it
LONGEST_WAIT = 1e6  # years


def can_avalanche(network: Network) -> bool:
    topology = network.topology
    channels = [channel for channel, jump in zip(topology.channels, network.jumps, strict=True) if jump]
    if any(channel.decay_kernel != LASTING for channel in channels):
        return False
    return any(topology.members(channel) >= FEWEST_SOURCES for channel in channels)


def _without_links(intensities: PathIntensities, edges: Array) -> Array:
    """[cells, paths or 1, members]: the intensity from each edge to the next. It is flat there."""
    first = intensities.without_links(edges[0])
    rates = np.empty((len(edges) - 1, *first.T.shape), PRECISION)
    for cell, edge in enumerate(edges[:-1].tolist()):
        rates[cell] = intensities.without_links(edge).astype(PRECISION).T
    return rates


def race(intensities: PathIntensities, edges: Array, thresholds: Array, since: Array, recorder: Recorder) -> None:
    """Records the defaults after each path's own time. Between two `edges` of the grid, Λ bends only at a default."""
    law = intensities.law
    defaults = recorder.defaults
    inner = law.grid[edges[1:-1]]
    edges = edges[inner.searchsorted(since.min(), side="right") : inner.searchsorted(recorder.until.max()) + 2]
    if len(edges) < 2:
        return
    times = law.grid[edges]
    unlinked = _without_links(intensities, edges)
    bases = law.hazards[edges[:-1]].astype(PRECISION)
    paths = np.flatnonzero(since < np.minimum(recorder.until, times[-1]))
    reached = intensities.integrated_at(since, defaults) if since.any() else 0.0
    left = np.ascontiguousarray((thresholds - reached).T[paths], PRECISION)
    added, multiples = np.ascontiguousarray(law.contagion.switched_on(defaults, paths).swapaxes(1, 2), PRECISION)
    now = since[paths]
    cells = times[1:-1].searchsorted(now, side="right")
    while len(paths):
        checkpoint()
        rates = unlinked[cells, paths if unlinked.shape[1] > 1 else 0]
        rates += added
        if law.network.topology.has_proportional:
            rates += multiples * bases[cells]
        np.maximum(left, LEAST_LEFT, out=left)
        urgencies = rates / left
        first = urgencies.argmax(axis=1)
        waits = 1 / np.maximum(urgencies[np.arange(len(paths)), first], 1 / LONGEST_WAIT).astype(float)
        ends = np.minimum(times[cells + 1], recorder.until[paths])
        has_default = now + waits <= ends
        rates *= np.where(has_default, waits, ends - now).astype(PRECISION)[:, None]
        left -= rates
        now = np.where(has_default, now + waits, ends)
        cells += ~has_default
        if (hit := np.flatnonzero(has_default)).size:
            recorder.record(first[hit], paths[hit], now[hit])
            left[hit, first[hit]] = NEVER
            added[hit], multiples[hit] = law.contagion.switched_on(defaults, paths[hit]).swapaxes(1, 2)
        if not (goes_on := now < np.minimum(recorder.until[paths], times[-1])).all():
            paths, now, cells, left, added, multiples = (
                part[goes_on] for part in (paths, now, cells, left, added, multiples)
            )
