"""A master agreement: its two parties, its collateral, and which trades can stand under it."""

from dataclasses import dataclass
from typing import NamedTuple

from pricing.common.errors import PricingError
from pricing.contracts.base import Contract
from pricing.contracts.swap import Swap
from pricing.exposure.collateral import NO_CSA, Collateral, Csa
from pricing.inputs.quantities import SHARE
from pricing.inputs.readers import Instance, read_fields, read_name
from pricing.market.market import Market


@dataclass(frozen=True)
class Counterparty:
    """A party to a master agreement, and the share of a claim on it that is recovered: `Counterparty("Bank", 0.4)`."""

    firm: str
    recovery: float

    def __post_init__(self) -> None:
        read_fields(self, {"firm": read_name, "recovery": SHARE})


read_party = Instance((Counterparty,), 'a Counterparty, such as Counterparty("Bank", 0.4)')


read_collateral = Instance((Collateral,), "a Collateral, such as Collateral(threshold=0)")


@dataclass(frozen=True)
class Agreement:
    """The terms with one counterparty of a book: `Agreement(recovery=0.3, collateral=Collateral(threshold=0))`.

    `recovery` is the share of a claim on it that is recovered, and defaults to the firm's own.
    """

    recovery: float | None = None
    collateral: Collateral | None = None

    def __post_init__(self) -> None:
        read_fields(self, {"recovery": SHARE, "collateral": read_collateral})


class MasterAgreement(NamedTuple):
    counterparty: Counterparty
    own: Counterparty | None  # None if we cannot default
    csa: Csa = NO_CSA

    @property
    def parties(self) -> list[Counterparty]:
        return [self.counterparty, self.own] if self.own else [self.counterparty]

    def check(self, market: Market) -> None:
        if self.own and self.own.firm == self.counterparty.firm:
            raise PricingError(("own", "firm"), "this is the counterparty; name our own firm, or leave own out")
        for field, party in zip(("counterparty", "own"), self.parties, strict=False):
            market.check_alive(party.firm, (field, "firm"))

    def netted(self, contract: Contract) -> Contract:
        """The contract between parties that cannot default. It may name these two, each on its own side."""
        theirs = self.counterparty.firm
        if contract.counterparty not in (None, theirs):
            raise PricingError(("counterparty",), f"this netting set faces {theirs!r}; price other firms' trades apart")
        if not isinstance(contract, Swap) or not contract.counterparties():
            return contract
        their_field, our_field = ("seller", "buyer") if contract.side == "buy" else ("buyer", "seller")
        why = f"side is {contract.side}, so the {their_field} is the counterparty and the {our_field} is our own firm"
        ours = getattr(contract, our_field)
        if ours == theirs or (self.own and ours not in (None, self.own.firm)):
            raise PricingError((our_field,), f"{why}; correct the side or the name")
        if getattr(contract, their_field) not in (None, theirs):
            raise PricingError((their_field,), f"{why}; name {theirs!r}, or price this trade apart")
        return contract.without_counterparties()
