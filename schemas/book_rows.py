"""Reads a book's rows as columns. Rows with the same terms are checked once; one with anything odd is read alone."""

import math
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from datetime import date
from itertools import chain
from typing import Any

from pydantic import TypeAdapter, ValidationError

from pricing import PricingError
from pricing.book.trade_groups import Book, OwnLinks, Trade, taken
from pricing.common.arrays import places_by
from pricing.common.monitor import checkpoint
from pricing.contracts.base import Contract
from pricing.conventions.dates import years_between
from pricing.conventions.spellings import read_time
from pricing.credit.firms import recovery_of
from pricing.inputs.quantities import BOND_PRICE, FACTOR, MONEY, RATE
from pricing.inputs.readers import LONGEST_NAME, Range
from pricing.market.market import Market
from schemas.links import Links, resolve_links
from schemas.times import Context
from schemas.trades import LONGEST_ID, is_id, read_trade

Cells = Sequence[Any]  # of JSON
ROWS_AT_ONCE = 5000  # bounds the time between checkpoints
# Within these ranges a size changes no claim. A bond with no coupon has fewer, and the highest recoveries bump down.
_SWAP_SIZES = {"notional": MONEY, "coupon": Range(0, 1, "[)")}
_RECOVERY = {"recovery": Range(0, 0.98)}
SIZES = {
    "cds": _SWAP_SIZES | _RECOVERY | {"factor": FACTOR},
    "basket": _SWAP_SIZES | _RECOVERY,
    "index": _SWAP_SIZES,
    "bond": {"face": MONEY, "coupon": Range(0, 1, "()"), "market_price": BOND_PRICE, **_RECOVERY},
    "rate_swap": {"notional": MONEY, "fixed_rate": RATE},
}
# These change the claims, and a tape takes them as columns.
DATES = {
    "bond": ("maturity", "issue_date", "first_coupon_date", "last_coupon_date"),
    "rate_swap": ("maturity", "start_date"),
}
RATES = {"rate_swap": ("margin", "fixing", "compounded_so_far")}
PARTIES = {"cds": ("reference", "seller", "buyer"), "bond": ("issuer",)}  # in the order of their roles
_LINKS: TypeAdapter[Any] = TypeAdapter(Links)


def _kinds(cells: Cells) -> set[type]:
    return set(map(type, cells))


def _is_plain(cell: object, allowed: Range) -> bool:
    return isinstance(cell, float | int) and not isinstance(cell, bool) and allowed.least <= cell <= allowed.most


def _odd_sizes(cells: Cells, allowed: Range) -> Iterable[int]:
    with suppress(OverflowError):
        if (
            _kinds(cells) <= {float, int}
            and _is_plain(min(cells), allowed)
            and _is_plain(max(cells), allowed)
            and math.isfinite(sum(cells))
        ):
            return ()  # the sum shows a NaN, which a comparison may pass over
    return [place for place, cell in enumerate(cells) if not _is_plain(cell, allowed)]


def _odd_ids(cells: Cells) -> Iterable[int]:
    kinds = _kinds(cells)
    if (kinds == {str} and max(map(len, cells)) <= LONGEST_ID) or (kinds == {int} and is_id(max(map(abs, cells)))):
        return ()
    return [place for place, cell in enumerate(cells) if not is_id(cell)]


def _is_name(cell: object) -> bool:
    return isinstance(cell, str) and 0 < len(cell) <= LONGEST_NAME


def _odd_labels(cells: Cells) -> Iterable[int]:
    if _kinds(cells) == {str} and all(map(_is_name, set(cells))):
        return ()
    return [place for place, cell in enumerate(cells) if not _is_name(cell)]


def _odd_parties(columns: Sequence[Cells], living: frozenset[str]) -> Iterable[int]:
    if len(columns) == 1 and _kinds(columns[0]) == {str} and living.issuperset(columns[0]):
        return ()
    return [
        place
        for place, names in enumerate(zip(*columns, strict=True))
        if _kinds(names) != {str} or len(living.intersection(names)) < len(names)
    ]


def _as_keys(cells: Cells) -> Sequence[Hashable]:
    """Equal only for cells that read the same: true equals 1, and a list has no hash."""
    return cells if _kinds(cells) in ({str}, {float}, {int}) else list(map(repr, cells))


class _Reader:
    def __init__(self, given: list[Any], market: Market, context: Context) -> None:
        self._given, self._context, self._living = given, context, frozenset(market.living)
        self._recoveries = {name: recovery_of(firm) for name, firm in market.firms.items()}
        self._links: dict[str, OwnLinks] = {}
        self.book = Book(market, len(given))

    def read(self, rows: range) -> None:
        given = self._given[rows.start : rows.stop]
        fields = [tuple(data) if isinstance(data, dict) else () for data in given]
        for names, places in places_by(fields).items():
            if "id" not in names or "type" not in names:
                self._alone(taken(rows, places))
                continue
            own = taken(rows, places)
            for alike in places_by(_as_keys([data["type"] for data in taken(given, places)])).values():
                checkpoint()
                self._read_columns(taken(own, alike))

    def _trade(self, row: int) -> Trade:
        if isinstance(data := self._given[row], dict) and _is_name(name := data.get("counterparty")):
            self.book.counterparties[row] = name  # even if the row is bad, as its netting set is then not whole
        return read_trade(data, self._context)

    def _alone(self, rows: Iterable[int]) -> None:
        for row in rows:
            self.book.add(row, self._trade(row))

    def _first_sound(self, rows: Sequence[int]) -> tuple[int, Contract | None]:
        """Its place and its contract. The rows before it have gone to the book's errors."""
        contracts = enumerate(self.book.accept(row, self._trade(row)) for row in rows)
        return next(((place, contract) for place, contract in contracts if contract), (0, None))

    def _own_links(self, cell: object) -> OwnLinks:
        """None if they have a fault."""
        if (key := repr(cell)) not in self._links:
            checkpoint()
            self._links[key] = None
            with suppress(ValidationError, PricingError):
                self._links[key] = tuple(resolve_links(_LINKS.validate_python(cell, context=self._context.limits)))
        return self._links[key]

    def _plain_date(self, cell: object, is_ahead: bool) -> date | None:
        """None unless it is a date within the limit on maturities."""
        try:
            day = read_time(cell) if isinstance(cell, str) else None
        except PricingError:
            return None
        if not (isinstance(day, date) and (today := self._context.calendar.valuation_date)):
            return None
        years = years_between(today, day)
        return day if abs(years) <= self._context.limits.max_maturity_years and (years > 0 or not is_ahead) else None

    def _plain_terms(self, kind: str, columns: dict[str, Cells]) -> dict[str, Sequence[Hashable]]:
        """Reads the terms that a tape takes. In the columns, each cell that is plain is left the same as any other."""
        terms: dict[str, Sequence[Hashable]] = {}
        for name in columns.keys() & DATES.get(kind, ()):
            keys = _as_keys(columns[name])
            is_ahead = (kind, name) == ("bond", "maturity")  # a swap's last payment follows its maturity
            days = {
                key: self._plain_date(cell, is_ahead)
                for key, cell in dict(zip(keys, columns[name], strict=True)).items()
            }
            terms[name] = list(map(days.__getitem__, keys))
        for name in columns.keys() & RATES.get(kind, ()):
            terms[name] = [float(cell) if _is_plain(cell, RATE) else None for cell in columns[name]]
        for name, own in terms.items():
            columns[name] = [repr(cell) if term is None else "" for cell, term in zip(columns[name], own, strict=True)]
        return terms

    def _read_columns(self, rows: Sequence[int]) -> None:
        """The rows have the same type and fields."""
        first = self._given[rows[0]]
        cells = list(chain.from_iterable(map(dict.values, taken(self._given, rows))))
        columns: dict[str, Cells] = {name: cells[at :: len(first)] for at, name in enumerate(first)}
        given = {name for name, own in columns.items() if any(cell is not None for cell in own)}
        kind, ids = str(first["type"]).strip().lower(), columns.pop("id")
        names = [columns.pop(name) for name in PARTIES.get(kind, ()) if name in given]
        sizes = {name: columns.pop(name) for name in SIZES.get(kind, ()) if name in given}
        odd = {*_odd_ids(ids), *_odd_parties(names, self._living)}
        facing = columns.pop("counterparty", None) or [None] * len(rows)
        if "counterparty" in given:
            odd.update(_odd_labels(facing))
        if names and "recovery" not in given:  # each row takes that of its own firm
            sizes["recovery"] = [self._recoveries.get(name) if isinstance(name, str) else None for name in names[0]]
        odd.update(*[_odd_sizes(own, SIZES[kind][name]) for name, own in sizes.items()])
        links: list[OwnLinks] = [None] * len(rows)
        if "contagion" in given:
            links = [self._own_links(cell) for cell in columns.pop("contagion")]
            odd.update(place for place, own in enumerate(links) if own is None)

        for row, own_id in zip(rows, ids, strict=True):
            self.book.ids[row] = own_id
        self._alone([rows[place] for place in odd])
        terms = {} if "floating" in given else self._plain_terms(kind, columns)
        varying = [keys for keys in map(_as_keys, columns.values()) if keys.count(keys[0]) < len(keys)]
        by_terms = places_by(varying[0] if len(varying) == 1 else list(zip(*varying, strict=True)) or [()] * len(rows))
        parties = list(zip(*names, strict=True))
        for alike in by_terms.values():
            places = [place for place in alike if place not in odd] if odd else alike
            first_sound, contract = self._first_sound(taken(rows, places))
            if not contract:
                continue
            places = places[first_sound:]
            own = taken(rows, places)
            for row, place in zip(own, places, strict=True):
                self.book.counterparties[row] = facing[place]
                self.book.references[row] = names[0][place] if names else self.book.references[own[0]]
            self.book.add_alike(
                contract,
                own,
                taken(parties, places) if parties else None,
                taken(links, places),
                {name: taken(column, places) for name, column in sizes.items()},
                {name: taken(column, places) for name, column in terms.items() if column[places[0]] is not None},
            )


def read_book(given: list[Any], market: Market, context: Context) -> Book:
    reader = _Reader(given, market, context)
    for start in range(0, len(given), ROWS_AT_ONCE):
        reader.read(range(start, min(start + ROWS_AT_ONCE, len(given))))
    return reader.book
