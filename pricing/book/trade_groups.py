"""A book's trades in groups: those that differ only in their sizes, their parties, their own links and their dates."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple, TypeVar

from pricing.common.arrays import places_by
from pricing.common.errors import PricingError, within
from pricing.common.monitor import checked_often, checkpoint
from pricing.contracts.base import Contract, mixed_currencies, with_changes, with_unchecked_dates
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

    def __init__(self, contract: Contract, terms: Mapping[str, Sequence[Hashable]] | None = None) -> None:
        """`terms` has the fields that change the claims, and in which its rows differ."""
        self.contract = contract
        self.terms = terms or {}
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

    def at(self, places: Sequence[int]) -> "TradeGroup":
        """With some of its rows."""
        kept = TradeGroup(self.contract, {name: taken(column, places) for name, column in self.terms.items()})
        sizes = {name: taken(column, places) for name, column in self.sizes.items()}
        kept.extend(taken(self.rows, places), taken(self.parties, places), taken(self.links, places), sizes)
        return kept

    def by_terms(self) -> Iterator[tuple["TradeGroup", dict[str, Hashable]]]:
        """The rows that have the same terms, with those."""
        if not self.terms:
            yield self, {}
        for terms, places in places_by(list(zip(*self.terms.values(), strict=True))).items():
            part = self.at(places)
            part.terms = {}
            yield part, dict(zip(self.terms, terms, strict=True))

    @property
    def horizon(self) -> float:
        """Until when its firms' intensities matter."""
        return self.contract.claims().credit_horizon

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
            self.add_alike(contract, [row], None, [links], {}, {})

    def accept(self, row: int, trade: Trade) -> Contract | None:
        """The trade's contract in the market, or None once its fault has been recorded. Its dates are checked later."""
        checkpoint()
        if isinstance(trade.contract, Contract):
            self.counterparties[row] = trade.contract.counterparty
            self.references[row] = "|".join(trade.contract.insured()) or None
        try:
            if isinstance(trade.contract, PricingError):
                raise trade.contract.under("contract")
            within(("contagion",), optional(read_links), trade.contagion)
            return within(("contract",), with_unchecked_dates, self.market, trade.contract)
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
        terms: Mapping[str, Sequence[Hashable]],
    ) -> None:
        """Rows that are `contract` but for these `parties`, `sizes` and `terms`, each of which is sound by itself."""
        if contract.currency:
            self._currencies.add(contract.currency)
        key = rows[0] if terms else contract.alike()
        trade_group = self._trade_groups.get(key) or self._trade_groups.setdefault(key, TradeGroup(contract, terms))
        columns = {name: sizes.get(name) or [size] * len(rows) for name, size in contract.sizes().items()}
        trade_group.extend(rows, parties or [contract.parties()] * len(rows), links, columns)

    def with_own_claims(self, groups: Iterable[TradeGroup]) -> Iterator[TradeGroup]:
        """Split until one contract has the claims of all its rows. Those whose dates have a fault go to the errors."""
        for group in checked_often(groups, 20):
            for part, changes in checked_often(group.by_terms(), 20):
                try:
                    if changes:
                        part.contract = with_unchecked_dates(self.market, with_changes(part.contract, **changes))
                    part.contract.check_dates()
                except PricingError as error:
                    self.refuse(part.rows, error.under("contract"), has_own_links=False)
                else:
                    yield part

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
