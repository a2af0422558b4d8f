"""Points packed into arrays, so that one matrix product gives every exponent and every intensity.

At each point the integrand is exp(exponent) times up to three intensities. Both are linear in the credit
parameters: each firm's steps, then each channel's jump. `Loadings` is that linear map, and `Offsets` is
what the rate adds to it. Their columns are the N exponents, then N intensities for each of J slots.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from pricing.common.arrays import Array, Matrix, digest, freeze, sparse_matrix
from pricing.common.monitor import checked_often
from pricing.credit.topology import Channel
from pricing.engines.orders.layout import Layout
from pricing.engines.orders.points import POINTS_AT_ONCE, Points
from pricing.engines.orders.smoothing import Spans, smoothing_changes
from pricing.rates.models import RateModel
from pricing.rates.moments import tilted
from pricing.rates.nodes import SPOT_PAIRS, Nodes

NOBODY = -1  # pads a list of defaulters
LARGEST_DENSE = 1_200_000  # entries, or about 10 MB; a larger design is kept as factors


class Block:
    def __init__(self, parts: list[Points], layout: Layout) -> None:
        self.ends = np.hstack([part.ends for part in parts])
        self.log_weights = np.concatenate([part.log_weights for part in parts])
        slots = max(len(part.defaulters) for part in parts)
        padded = [part.defaulters + (NOBODY,) * (slots - len(part.defaulters)) for part in parts]
        sizes = [len(part.row) for part in parts]
        self.defaulters = np.repeat(np.array(padded, dtype=np.int8).T, sizes, axis=1)  # [J, N]

        runs = [np.flatnonzero(np.diff(part.row, prepend=-1)) for part in parts]
        self.run_starts = np.concatenate(
            [run + first for run, first in zip(runs, np.cumsum([0, *sizes]), strict=False)]
        )
        self.run_weights = np.vstack([part.rows.weights[part.row[run]] for part, run in zip(parts, runs, strict=True)])

        # Row 0 of the nodes discounts. A firm that ignores the rate has no row, and any row serves as its spot.
        sensitive = np.array(layout.sensitive, dtype=bool)
        paid = np.concatenate([part.rows.paid[part.row] for part in parts])
        row_of = np.append(sensitive.cumsum() * sensitive, 0)
        self.nodes = Nodes(np.vstack((paid, self.ends[sensitive])), row_of[self.defaulters])
        self.spans: Spans | None = None
        if layout.span_edges is not None and slots:
            horizons = np.hstack([part.rows.horizons[:, part.row] for part in parts])
            self.spans = Spans.around(self.default_times(), layout.span_edges, horizons)
        self.key = digest((self.nodes.key, self.log_weights, self.defaulters, self.ends, *(self.spans or ())))
        arrays = self.ends, self.log_weights, self.defaulters, self.run_starts, self.run_weights
        self.nbytes = freeze(*arrays, *(self.spans or ())) + self.nodes.nbytes

    def default_times(self) -> Array:
        """[J, N], and 0 in an empty slot."""
        return np.where(self.defaulters == NOBODY, 0, self.ends[self.defaulters, np.arange(self.size)])

    @property
    def size(self) -> int:
        return len(self.log_weights)


def packed(points: Iterable[Points]) -> Iterator[list[Points]]:
    """The points of each block."""
    parts: list[Points] = []
    size = 0
    for part in points:
        if size and size + len(part.row) > POINTS_AT_ONCE:
            yield parts
            parts = []
            size = 0
        parts.append(part)
        size += len(part.row)
    if parts:
        yield parts


class Loadings:
    """Dense where that is small, as it is quickest; otherwise sparse, with a dozen entries a point."""

    def __init__(self, block: Block, layout: Layout, channels: tuple[Channel, ...], alone: bool) -> None:
        steps = sum(len(knots) + 1 for knots in layout.knots)
        count = steps + len(channels)
        columns = block.size * (1 + len(block.defaulters))
        # Past the parameters come each step's integral up to its start, so a point needs two entries a firm.
        self._accumulate = np.zeros((count, steps))
        entries: list[tuple[Array, Array, Array]] = []
        first = 0
        for firm, knots in enumerate(layout.knots):
            starts = np.array((0, *knots))
            firm_steps = slice(first, first + len(starts))
            self._accumulate[firm_steps, firm_steps] = np.triu(
                np.diff(starts, append=0)[:, None] * np.ones(len(starts)), 1
            )
            entries += _firm_entries(block, firm, starts, first, count)
            first += len(starts)
        for parameter, channel in enumerate(checked_often(channels), steps):
            entries += _channel_entries(block, channel, parameter)

        self._sparse: Matrix | None = None
        if alone and count * columns <= LARGEST_DENSE:
            matrix = np.zeros((count + steps, columns))
            for rows, places, values in entries:
                matrix[rows, places] = values
            self._dense = matrix[:count] + self._accumulate @ matrix[count:]
            self.nbytes = freeze(self._dense, self._accumulate)
        else:
            rows, places, values = (np.concatenate(part) for part in zip(*entries, strict=True))
            self._sparse = sparse = sparse_matrix(values, places, rows, (columns, count + steps))
            self.nbytes = freeze(sparse.data, sparse.indices, sparse.indptr, self._accumulate)

    def apply(self, parameters: Array) -> Array:
        """[..., parameters] to [..., columns]."""
        if self._sparse is None:
            result: Array = parameters.dot(self._dense)
            return result
        extended = np.concatenate((parameters, parameters @ self._accumulate), axis=-1)
        return np.ascontiguousarray((self._sparse @ extended.T).T)


def _firm_entries(block: Block, firm: int, starts: Array, first: int, count: int) -> list[tuple[Array, Array, Array]]:
    ends = block.ends[firm]
    step = starts[1:].searchsorted(ends)
    past_first = np.flatnonzero(step)
    slot, point = np.nonzero(block.defaulters == firm)
    return [
        (first + step, np.arange(block.size), starts[step] - ends),
        (count + first + step[past_first], past_first, np.full(len(past_first), -1.0)),
        (first + step[point], (1 + slot) * block.size + point, np.ones(len(point))),
    ]


def _channel_entries(block: Block, channel: Channel, parameter: int) -> list[tuple[Array, Array, Array]]:
    ends = block.ends[channel.target]
    ages = ends + channel.age
    already = channel.decay_kernel.integral(np.array(channel.age))
    for source in channel.sources:
        ages = np.minimum(ages, (ends - block.ends[source]) * (block.defaulters == source).any(axis=0))
    on = np.flatnonzero(ages > 0)
    slot, point = np.nonzero((block.defaulters == channel.target) & (ages > 0))
    return [
        (np.full(len(on), parameter), on, already - channel.decay_kernel.integral(ages[on])),
        (np.full(len(point), parameter), (1 + slot) * block.size + point, channel.decay_kernel.level(ages[point])),
    ]


class Offsets:
    """The rate's part of each column, and the cumulants among the intensities, for some rate sensitivities."""

    def __init__(self, block: Block, rates: RateModel, sensitivities: tuple[float, ...], keep: bool) -> None:
        law = tilted(rates, block.nodes, np.array([1.0, *filter(None, sensitivities)]), keep)
        slopes = np.array([*sensitivities, 0.0])[block.defaulters]
        # An empty slot holds a factor of 1.
        intensities = slopes * law.means + (block.defaulters == NOBODY)
        exponents = law.log_transform + block.log_weights
        if block.spans and (forwards := rates.forwards):
            rate, integral = smoothing_changes(forwards, block.spans, block.default_times())
            exponents = exponents - (slopes * integral).sum(axis=0)
            intensities = intensities + slopes * rate
        self.columns = np.concatenate((exponents, intensities.ravel()))
        pairs = zip(law.covariances, SPOT_PAIRS[len(slopes)], strict=True)
        self.cumulants = [covariance * slopes[one] * slopes[other] for covariance, (one, other) in pairs]
        if len(slopes) == 3:
            self.cumulants.append(law.third_cumulant * slopes.prod(axis=0))
        self.nbytes = freeze(self.columns, *self.cumulants)
