"""An index CDS, or a tranche of it: a claim on the count of defaults."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Self, cast

import numpy as np

from pricing.answer import Figures
from pricing.claims import Claims
from pricing.contracts.base import Amount, Expectation, Periods, Sizes
from pricing.contracts.cds import FixedNotionalSwap, check_references
from pricing.contracts.swap import PROTECTION, REBATE, SwapTerms, unit_claims
from pricing.credit.firms import DefaultedFirm
from pricing.credit.roles import Layer, Party
from pricing.errors import Location, PricingError, require
from pricing.inputs import Readers, each, read_fields, read_name
from pricing.market import Market
from pricing.quantities import SHARE
from pricing.rates.models import RateModel

# The first two roles. A seller and a buyer come after them.
STILL_TO_LOSE, OUTSTANDING = 0, 1
FIELDS: Readers = {"references": each(read_name), "attachment": SHARE, "detachment": SHARE}
NOTHING = 1e-12


@dataclass(frozen=True, kw_only=True)
class Index(FixedNotionalSwap):
    """`Index(references=["Pool"], maturity="5Y", recovery=0.4, attachment=0.03, detachment=0.07)` is a tranche.

    References weigh the same, a pool stands for all its members, and some may have defaulted. `notional` is the
    tranche's at inception. Losses eat it from the bottom of the pool, and recoveries write it down from the top.
    """

    references: Sequence[str]
    attachment: float = 0.0
    detachment: float = 1.0

    def __post_init__(self) -> None:
        read_fields(self, FIELDS)
        check_references(self.references)
        super().__post_init__()
        message = f"give a share above the attachment, {self.attachment:g}"
        require(self.detachment > self.attachment + NOTHING, "detachment", message)

    @property
    def gone(self) -> float:
        """The share of the references that have defaulted, once a market has said."""
        return 0.0

    def _layer(self, counts_loss: bool) -> Layer:
        return Layer(tuple(self.references), self.attachment, self.detachment, self.recovery, counts_loss)

    @property
    def factor(self) -> float:
        return self._layer(False).outstanding(self.gone)

    def unit_loss(self, sizes: Sizes) -> Amount:
        return 1.0

    @property
    def is_quoted_by_spread(self) -> bool:
        return (self.attachment, self.detachment) == (0, 1)

    def insured(self) -> tuple[str, ...]:
        return tuple(self.references)

    def parties(self) -> tuple[Party, ...]:
        return (self._layer(True), self._layer(False), *self.counterparties())

    def named(self) -> Sequence[tuple[Location, str]]:
        references = [(("references", position), name) for position, name in enumerate(self.references)]
        return [*references, *self.named_counterparties()]

    def in_market(self, market: Market) -> Self:
        for location, name in self.named():
            (market.check_known if location[0] == "references" else market.check_alive)(name, location)
        firms = [market.firms[name] for name in self.references]
        gone = sum(firm.count for firm in firms if isinstance(firm, DefaultedFirm)) / sum(firm.count for firm in firms)
        terms = {field.name: getattr(self, field.name) for field in fields(Index)}
        found = _SeasonedIndex(**terms, defaulted_share=gone) if gone or self.gone else self
        if found.factor < NOTHING:
            message = (
                f"with {gone:.1%} of the references defaulted, nothing of this tranche is outstanding; price another"
            )
            raise PricingError(("attachment" if found._layer(True).lost(gone) > 0.5 else "detachment",), message)
        return cast(Self, found)

    def claims(self) -> Claims:
        return _claims(self.terms(), self.factor)

    def alike(self) -> Hashable:
        return super().alike(), self._layer(True), self.gone

    def figures(self, sizes: Sizes, legs: Sequence[Amount], rates: RateModel) -> Figures:
        return super().figures(sizes, legs, rates) | {"factor": self.factor}

    def periods(self, sizes: Sizes) -> Periods:
        (schedule, amounts, payers, *_), notional = super().periods(sizes), sizes["notional"]
        loss = Expectation("expected_loss", STILL_TO_LOSE, notional * self._layer(True).lost(1), -notional)
        return Periods(schedule, amounts, tuple([role + 1 for role in payers]), expected=(loss,))


@dataclass(frozen=True, kw_only=True)
class _SeasonedIndex(Index):
    defaulted_share: float

    @property
    def gone(self) -> float:
        return self.defaulted_share


@lru_cache(maxsize=256)
def _claims(terms: SwapTerms, factor: float) -> Claims:
    """A swap on what is outstanding, but for its protection, which pays on what is lost."""
    swap = Claims.side_by_side([(unit_claims(terms), range(OUTSTANDING, OUTSTANDING + 3))])
    payments = [replace(one, amounts=one.amounts * np.where(one.legs == REBATE, factor, 1)) for one in swap.payments]
    streams = [
        replace(one, terms=one.terms._replace(trigger=STILL_TO_LOSE)) if one.leg == PROTECTION else one
        for one in swap.streams
    ]
    return Claims(swap.legs, payments, streams)
