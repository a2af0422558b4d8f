"""The rows of one trade group whose networks are in one network group. Engines value them in one call."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from pricing.book.network_groups import NetworkGroup, TradeNetwork, TradeNetworks
from pricing.book.tapes.tape import Tape
from pricing.book.trade_groups import Book, TradeGroup
from pricing.common.arrays import Array
from pricing.common.errors import Notice, PricingError
from pricing.contracts.base import Contract
from pricing.engines.problem import Holding
from pricing.valuation.extras import Batch
from pricing.valuation.valuer import Position, Valuer


@dataclass(frozen=True)
class BookBatch:
    """Arrays have an entry for each row."""

    contract: Contract
    position: Position  # on one of the members
    members: Sequence[TradeNetwork]
    member_of: Array
    rows: Array  # in the book
    sizes: dict[str, Array]
    fitted_until: float  # years
    warnings: Sequence[tuple[Notice, ...]] = ()  # once the rows have been checked

    @property
    def terms(self) -> Batch:
        return Batch(self.contract, self.position, tuple([member.network for member in self.members]))

    @property
    def network_group(self) -> NetworkGroup:
        return self.members[0].network_group

    @property
    def tape(self) -> Tape[Any] | None:
        return self.contract if isinstance(self.contract, Tape) else None

    @property
    def is_shared(self) -> bool:
        """Whether it has claims or quotes for the sake of other trades. Its rows may then do better without them."""
        return bool(self.tape) or 0 < self.position.holding.claims.credit_horizon < self.fitted_until

    def keeping(self, places: Array) -> "BookBatch":
        """Some of its rows, and only the networks and claims that they need."""
        used, member_of = np.unique(self.member_of[places], return_inverse=True)
        sizes = {name: column[places] for name, column in self.sizes.items()}
        contract = self.contract.serving(sizes)
        holding = self.position.holding
        problem = self.position.problem._replace(holdings=(Holding(holding.roles, contract.claims()),))
        return BookBatch(
            contract,
            replace(self.position, problem=problem),
            [self.members[member] for member in used.tolist()],
            member_of,
            self.rows[places],
            sizes,
            self.fitted_until,
            [self.warnings[place] for place in places.tolist()] if self.warnings else (),
        )

    def by_member(self) -> list["BookBatch"]:
        order = np.argsort(self.member_of, kind="stable")
        return list(map(self.keeping, np.split(order, np.flatnonzero(np.diff(self.member_of[order])) + 1)))


def open_batches(
    book: Book, trade_group: TradeGroup, trade_networks: TradeNetworks, valuer: Valuer, horizon: float
) -> Iterator[BookBatch]:
    """Rows that cannot be opened go to the book's errors. Quotes are fitted until the horizon."""
    network_groups: dict[NetworkGroup, list[tuple[TradeNetwork, list[int]]]] = defaultdict(list)
    for (parties, links), places in trade_group.places_by_parties():
        if isinstance(member := trade_networks.find(parties, links, horizon), PricingError):
            book.refuse([trade_group.rows[place] for place in places], member, has_own_links=links is not None)
        else:
            network_groups[member.network_group].append((member, places))
    rows = np.array(trade_group.rows)
    sizes = {name: np.array(column, dtype=float) for name, column in trade_group.sizes.items()}
    pending = list(network_groups.values())
    while pending:
        entries = pending.pop()
        chosen = np.array([*chain(*[places for _, places in entries])])
        parties, network, network_group = entries[0][0]
        own_sizes = {name: column[chosen] for name, column in sizes.items()}
        contract = trade_group.contract.serving(own_sizes)
        try:
            position = valuer.position(
                network_group.market, parties, network, Holding(network_group.roles, contract.claims())
            )
        except PricingError as error:
            book.refuse(rows[chosen].tolist(), error, network_group.has_own_links)
            continue
        if position.accuracy.is_sampled and len(entries) > 1:  # each network has random numbers of its own
            pending += [[entry] for entry in entries]
            continue
        member_of = np.repeat(np.arange(len(entries)), [len(places) for _, places in entries])
        members = [member for member, _ in entries]
        yield BookBatch(contract, position, members, member_of, rows[chosen], own_sizes, horizon)
