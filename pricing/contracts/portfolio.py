"""What swaps on many references share: each may recover its own share, so loss and notional fall by different steps."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from pricing.claims.claims import Claims
from pricing.common.errors import Location, require
from pricing.contracts.cds import FixedNotionalSwap
from pricing.contracts.swap import PROTECTION, REBATE, SwapTerms, unit_claims
from pricing.inputs.readers import each, read_fields, read_name
from pricing.market.market import Market

# The first two roles. A seller and a buyer come after them.
STILL_TO_LOSE, OUTSTANDING = 0, 1


@dataclass(frozen=True, kw_only=True)
class PortfolioSwap(FixedNotionalSwap):
    references: Sequence[str]

    def __post_init__(self) -> None:
        read_fields(self, {"references": each(read_name)})
        is_set = 0 < len(self.references) == len(set(self.references))
        require(is_set, "references", "list one or more firms, each once")
        super().__post_init__()

    def insured(self) -> tuple[str, ...]:
        return tuple(self.references)

    def named(self) -> Sequence[tuple[Location, str]]:
        references = [(("references", position), name) for position, name in enumerate(self.references)]
        return [*references, *self.named_counterparties()]

    def without_groups(self, market: Market) -> Self:
        """With each group's firms in its place."""
        if not (market.groups and market.groups.keys() & set(self.references)):
            return self
        for position, name in enumerate(self.references):
            if name not in market.groups:
                market.check_known(name, ("references", position))
        (name, times), *_ = Counter(firms := market.firms_in(self.references)).most_common(1)
        require(times == 1, "references", f"with the groups' firms, {name!r} stands twice; list each firm once")
        return replace(self, references=firms)

    def recoveries_in(self, market: Market, names: Sequence[str]) -> tuple[float, ...]:
        """Of some living references: the contract's, or else each one's own."""
        return tuple([market.recovery(name) if self.recovery is None else self.recovery for name in names])


def moved_recoveries(recoveries: Sequence[float], change: float) -> tuple[float, ...]:
    return tuple([max(recovery + change, 0) for recovery in recoveries])


@lru_cache(maxsize=256)
def portfolio_claims(terms: SwapTerms, outstanding: float) -> Claims:
    """A swap on what is outstanding, but for its protection, which pays on what is lost."""
    swap = Claims.side_by_side([(unit_claims(terms), range(OUTSTANDING, OUTSTANDING + 3))])
    payments = [
        replace(claim, amounts=claim.amounts * np.where(claim.legs == REBATE, outstanding, 1))
        for claim in swap.payments
    ]
    streams = [
        replace(stream, terms=stream.terms._replace(trigger=STILL_TO_LOSE)) if stream.leg == PROTECTION else stream
        for stream in swap.streams
    ]
    return Claims(swap.legs, payments, streams)
