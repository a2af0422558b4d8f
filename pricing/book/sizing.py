"""What a book will cost in time and memory, counted batch by batch as it is opened."""

from collections.abc import Hashable

from pricing.book.batch import BookBatch
from pricing.book.network_groups import NetworkGroup
from pricing.common.costs import seconds
from pricing.credit.network import Network
from pricing.valuation.extras import Extras
from pricing.valuation.risk import risk_figure_count
from pricing.valuation.valuer import Valuer
from pricing.valuation.work import Variations, WorkEstimate

PLAIN_FIGURES = 16  # about so many in a row with no extras
BYTES_A_FIGURE = 28  # as JSON, with its key
# The rows of an answer beyond so many bytes wait compressed, in this share of the room.
MOST_BYTES_UNPACKED, PACKED_SHARE = 200_000_000, 0.4
RECORDS_A_BATCH = 30  # as measured, to open it and to report on it


class Sizing:
    def __init__(self, valuer: Valuer, extras: Extras, refits: int, with_points: bool) -> None:
        """`refits` is how many scenarios move the quotes. `with_points` counts the risk of each point of the curve."""
        self._with_points = with_points
        self._estimate = WorkEstimate(valuer)
        self._extras = extras
        self._refits = refits
        self._networks: set[Network] = set()
        self._claims: set[Hashable] = set()
        self._a_fit: dict[NetworkGroup, float] = {}
        self._firms: dict[str | None, int] = {}
        self.work = 0.0
        self._answer_bytes = 0.0
        self._claim_bytes = 0
        self._widest = 0

    @property
    def nbytes(self) -> float:
        packed = max(self._answer_bytes - MOST_BYTES_UNPACKED, 0)
        return self._claim_bytes + self._answer_bytes - (1 - PACKED_SHARE) * packed

    @property
    def columns(self) -> int:
        """About how many a table of the answer has. Every firm brings its own for risk."""
        return self._widest + (sum(self._firms.values()) if "risk" in self._extras.include else 0)

    def add(self, batch: BookBatch) -> None:
        position = batch.position
        rows = len(batch.rows)
        variations = self._extras.variations(position, self._with_points)
        claims = position.holding.claims
        figures = PLAIN_FIGURES + self._extras.figure_count(position, self._with_points)
        self.work += self._fits(batch, variations) + self._estimate.of(position, variations)
        self.work += seconds(records=RECORDS_A_BATCH, figures=rows * figures)
        has_errors = position.reports_errors or position.accuracy.is_sampled
        names = position.problem.network.names
        keys = 2 * sum(len(name or "") for name in names) if "risk" in self._extras.include else 0
        self._claim_bytes += self._extras.name_bytes * (1 + rows // 100)
        self._answer_bytes += rows * (BYTES_A_FIGURE * figures + keys) * (1.7 if has_errors else 1)
        self._widest = max(self._widest, figures * (1 + has_errors))
        if claims.key not in self._claims:
            self._claims.add(claims.key)
            self._claim_bytes += claims.nbytes

    def _fits(self, batch: BookBatch, variations: Variations) -> float:
        """The second network of a group shows what each further one costs, as the first pays for what they share."""
        total = 0.0
        group = batch.network_group
        for number, member in enumerate(batch.members):
            if (network := member.network) not in self._networks:
                self._networks.add(network)
                self._firms.update(zip(network.names, map(risk_figure_count, network.firms), strict=True))
                if (a_fit := self._a_fit.get(group)) is None:
                    a_fit = self._estimate.of_fit(group.market, network, variations)
                    a_fit *= 1 + self._refits / (1 + variations.bumps)
                    if number:
                        self._a_fit[group] = a_fit
                total += a_fit + seconds(records=variations.runs + self._refits)
        return total
