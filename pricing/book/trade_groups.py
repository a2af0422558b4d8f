"""A book's trades in groups: those that differ only in their sizes, their parties and their own links."""

from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple, TypeVar

import numpy as np

from pricing.common.arrays import places_by
from pricing.common.errors import PricingError, within
from pricing.common.monitor import checkpoint
from pricing.contracts.base import Contract, checked, mixed_currencies
from pricing.contracts.loan_tape import LoanTape
from pricing.credit.links import Link
from pricing.credit.roles import Party
from pricing.inputs.readers import Instance, each, optional
from pricing.market.market import Market, read_links, read_market

Cell = TypeVar("Cell")
OwnLinks = tuple[Link, ...] | None


class Trade(NamedTuple):
    """A row of a book: `Trade("T-1", Cds(...))`. Its own `contagion`, if given, replaces the market's.

    A caller that could not build the contract passes the error instead, which keeps the row in its place.
    """

    id: str | int
    contract: Contract | PricingError
    contagion: Sequence[Link] | None = None


read_trades = each(Instance((Trade,), "a Trade(id, contract)"))


def taken(cells: Sequence[Cell], places: Sequence[int]) -> Sequence[Cell]:
    """The cells at some places."""
    return itemgetter(*places)(cells) if len(places) > 1 else [cells[place] for place in places]


class TradeGroup:
    """`contract` speaks for all the rows. The rest are columns."""

    def __init__(self, contract: Contract) -> None:
        self.contract = contract
        self.rows: list[int] = []
        self.parties: list[tuple[Party, ...]] = []
        self.links: list[OwnLinks] = []
        self.sizes: dict[str, list[float]] = defaultdict(list)

    def extend(
        self,
        rows: Sequence[int],
        parties: Sequence[tuple[Party, ...]],
        links: Sequence[OwnLinks],
        sizes: Mapping[str, Sequence[float]],
    ) -> None:
        self.rows += rows
        self.parties += parties
        self.links += links
        for name, column in sizes.items():
            self.sizes[name] += column

    def keeping(self, rows: Container[int]) -> "TradeGroup":
        """With those of its rows that are among these."""
        places = [place for place, row in enumerate(self.rows) if row in rows]
        kept = TradeGroup(self.contract)
        sizes = {name: taken(column, places) for name, column in self.sizes.items()}
        kept.extend(taken(self.rows, places), taken(self.parties, places), taken(self.links, places), sizes)
        return kept

    @property
    def horizon(self) -> float:
        """Until when its firms' intensities matter."""
        sizes = {name: np.array(column) for name, column in self.sizes.items()} if self.is_tape else {}
        return self.contract.serving(sizes).claims().credit_horizon

    @property
    def is_tape(self) -> bool:
        return isinstance(self.contract, LoanTape)

    def places_by_parties(self) -> Iterable[tuple[tuple[tuple[Party, ...], OwnLinks], list[int]]]:
        """Each distinct pair of parties and own links, and where it stands."""
        if self.links.count(None) == len(self.links):
            return [((parties, None), places) for parties, places in places_by(self.parties).items()]
        return places_by(list(zip(self.parties, self.links, strict=True))).items()


class Book:
    """Is filled row by row, or many rows at a time. A row's fault is kept in `errors`, and spoils no other."""

    def __init__(self, market: Market, count: int) -> None:
        self.market = market
        self.ids: list[str | int] = [""] * count
        self.counterparties: list[str | None] = [None] * count
        self.references: list[str | None] = [None] * count  # several are joined with |
        self.errors: dict[int, PricingError] = {}
        # A netting set needs each row's own contract, which a trade group does not keep.
        self.trade_at: Callable[[int], Trade] | None = None
        self._trade_groups: dict[Hashable, TradeGroup] = {}
        self._currencies: set[str] = set()

    @staticmethod
    def of(market: Market, trades: Iterable[Trade]) -> "Book":
        given = within(("trades",), read_trades, trades)
        book = Book(within(("market",), read_market, market), len(given))
        book.trade_at = given.__getitem__
        for row, trade in enumerate(given):
            book.add(row, trade)
        return book

    def add(self, row: int, trade: Trade) -> None:
        self.ids[row] = trade.id
        if contract := self.accept(row, trade):
            links = None if trade.contagion is None else tuple(trade.contagion)
            self.add_alike(contract, [row], None, [links], {})

    def accept(self, row: int, trade: Trade) -> Contract | None:
        """The trade's contract as it stands in the market, or None once its fault has been recorded."""
        checkpoint()
        if isinstance(trade.contract, Contract):
            self.counterparties[row] = trade.contract.counterparty
            self.references[row] = "|".join(trade.contract.insured()) or None
        try:
            if isinstance(trade.contract, PricingError):
                raise trade.contract.under("contract")
            within(("contagion",), optional(read_links), trade.contagion)
            return checked(self.market, trade.contract)
        except PricingError as error:
            self.refuse([row], error, has_own_links=True)
            return None

    def add_alike(
        self,
        contract: Contract,
        rows: Sequence[int],
        parties: Sequence[tuple[Party, ...]] | None,
        links: Sequence[OwnLinks],
        sizes: Mapping[str, Sequence[float]],
    ) -> None:
        """Rows that are known to be sound, and that are `contract` but for these `parties` and `sizes`."""
        if contract.currency:
            self._currencies.add(contract.currency)
        trade_group = self._trade_groups.get(key := contract.alike()) or self._trade_groups.setdefault(
            key, TradeGroup(contract)
        )
        columns = {name: sizes.get(name) or [size] * len(rows) for name, size in contract.sizes().items()}
        trade_group.extend(rows, parties or [contract.parties()] * len(rows), links, columns)

    def refuse(self, rows: Iterable[int], error: PricingError, has_own_links: bool) -> None:
        """A fault of the contract or of a trade's own links is placed in each row."""
        location = error.location[1:] if error.location[:1] == ("contract",) else error.location
        is_in_row = error.location[:1] == ("contract",) or (has_own_links and location[:1] == ("contagion",))
        for row in rows:
            self.errors[row] = type(error)(("trades", row, *location) if is_in_row else location, error.message)

    def trade_groups(self) -> list[TradeGroup]:
        """Once all rows are in."""
        kept = []
        for trade_group in self._trade_groups.values():
            if trade_group.contract.currency and len(self._currencies) > 1:
                self.refuse(trade_group.rows, mixed_currencies(self._currencies).under("contract"), has_own_links=False)
            else:
                kept.append(trade_group)
        return kept
