"""Reads a book's rows as columns. Rows with the same terms are checked once; one with anything odd is read alone."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from pydantic import TypeAdapter, ValidationError

from pricing import PricingError
from pricing.book.lots import Book, OwnLinks
from pricing.inputs import Range
from pricing.market import Market
from pricing.monitor import checkpoint
from pricing.quantities import MONEY
from schemas.links import Links, resolve_links
from schemas.times import Context
from schemas.trades import LONGEST_ID, is_id, read_trade

Cells = Sequence[Any]  # of JSON
ROWS_AT_ONCE = 5000
# Within these ranges a size changes no claim. A bond with no coupon has fewer, and the highest recoveries bump down.
_SWAP_SIZES = {"notional": MONEY, "coupon": Range(0, 1, "[)")}
_RECOVERY = {"recovery": Range(0, 0.98)}
SIZES = {
    "cds": _SWAP_SIZES | _RECOVERY,
    "basket": _SWAP_SIZES | _RECOVERY,
    "index": _SWAP_SIZES,
    "bond": {"face": MONEY, "coupon": Range(0, 1, "()"), **_RECOVERY},
}
PARTIES = {"cds": ("reference", "seller", "buyer"), "bond": ("issuer",)}  # in the order of their roles
_LINKS: TypeAdapter[Any] = TypeAdapter(Links)


def _kinds(cells: Cells) -> set[type]:
    return set(map(type, cells))


def _odd_sizes(cells: Cells, allowed: Range) -> Iterable[int]:
    def is_plain(cell: object) -> bool:
        return isinstance(cell, float | int) and not isinstance(cell, bool) and allowed.least <= cell <= allowed.most

    with suppress(OverflowError):
        if _kinds(cells) <= {float, int} and is_plain(min(cells)) and is_plain(max(cells)) and sum(cells) >= 0:
            return ()  # the sum shows a NaN, which a comparison may pass over
    return [place for place, cell in enumerate(cells) if not is_plain(cell)]


def _odd_ids(cells: Cells) -> Iterable[int]:
    kinds = _kinds(cells)
    if (kinds == {str} and max(map(len, cells)) <= LONGEST_ID) or (kinds == {int} and is_id(max(map(abs, cells)))):
        return ()
    return [place for place, cell in enumerate(cells) if not is_id(cell)]


def _odd_parties(columns: Sequence[Cells], living: frozenset[str]) -> Iterable[int]:
    if len(columns) == 1 and _kinds(columns[0]) == {str} and living.issuperset(columns[0]):
        return ()
    return [
        place
        for place, names in enumerate(zip(*columns, strict=True))
        if _kinds(names) != {str} or len(living.intersection(names)) < len(names)
    ]


def _as_keys(cells: Cells) -> Iterable[Hashable]:
    """Equal only for cells that read the same: true equals 1, and a list has no hash."""
    return cells if _kinds(cells) in ({str}, {float}, {int}) else map(repr, cells)


class _Reader:
    def __init__(self, given: list[Any], market: Market, context: Context) -> None:
        self._given, self._context, self._living = given, context, frozenset(market.living)
        self._links: dict[str, OwnLinks] = {}
        self.book = Book(market, len(given))

    def read(self, rows: range) -> None:
        by_fields: dict[Hashable, list[int]] = defaultdict(list)
        for row in rows:
            data = self._given[row]
            if isinstance(data, dict) and "id" in data and isinstance(kind := data.get("type"), str):
                by_fields[kind, *data].append(row)
            else:
                self._alone([row])
        for alike in by_fields.values():
            checkpoint()
            self._read_columns(alike)

    def _alone(self, rows: Iterable[int]) -> None:
        for row in rows:
            self.book.add(row, read_trade(self._given[row], self._context))

    def _own_links(self, cell: object) -> OwnLinks:
        """None if they have a fault."""
        if (key := repr(cell)) not in self._links:
            checkpoint()
            self._links[key] = None
            with suppress(ValidationError, PricingError):
                self._links[key] = tuple(resolve_links(_LINKS.validate_python(cell, context=self._context.limits)))
        return self._links[key]

    def _read_columns(self, rows: list[int]) -> None:
        """The rows have the same type and fields."""
        first = self._given[rows[0]]
        cells = zip(*[self._given[row].values() for row in rows], strict=True)
        columns: dict[str, Cells] = dict(zip(first, cells, strict=True))
        given = {name for name, own in columns.items() if own.count(None) < len(own)}
        kind, ids = first["type"].strip().lower(), columns.pop("id")
        names = [columns.pop(name) for name in PARTIES.get(kind, ()) if name in given]
        sizes = {name: columns.pop(name) for name in SIZES.get(kind, ()) if name in given}
        odd = {*_odd_ids(ids), *_odd_parties(names, self._living)}
        odd.update(*[_odd_sizes(own, SIZES[kind][name]) for name, own in sizes.items()])
        links: list[OwnLinks] = [None] * len(rows)
        if "contagion" in given:
            links = [self._own_links(cell) for cell in columns.pop("contagion")]
            odd.update(place for place, own in enumerate(links) if own is None)
        self._alone([rows[place] for place in odd])

        by_terms: dict[Hashable, list[int]] = defaultdict(list)
        for place, terms in enumerate(zip(*map(_as_keys, columns.values()), strict=True)):
            if place not in odd:
                by_terms[terms].append(place)
        parties = list(zip(*names, strict=True))
        for places in by_terms.values():
            own = [rows[place] for place in places]
            for row, place in zip(own, places, strict=True):
                self.book.ids[row] = ids[place]
            if contract := self.book.accept(own[0], read_trade(self._given[own[0]], self._context)):
                self.book.add_alike(
                    contract,
                    own,
                    [parties[place] for place in places] if parties else None,
                    [links[place] for place in places],
                    {name: [column[place] for place in places] for name, column in sizes.items()},
                )
            else:
                self._alone(own[1:])


def read_book(given: list[Any], market: Market, context: Context) -> Book:
    reader = _Reader(given, market, context)
    for start in range(0, len(given), ROWS_AT_ONCE):
        reader.read(range(start, min(start + ROWS_AT_ONCE, len(given))))
    return reader.book
