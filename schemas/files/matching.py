"""The one rule by which columns become fields, for any kind of row. docs/files.md states it.

A column under our own name is read. One under another word is read if its cells fit. One that is not read is reported
if its cells fit a field that sets a price, while that field falls to its default.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import islice
from typing import Any, NamedTuple

from pricing.common.monitor import checked_often
from pricing.inputs.readers import shown, slip_of
from schemas.files.account import Account
from schemas.files.columns import UNCOMPUTED, UnsettledError, unsettled
from schemas.files.fields import HELD, LOOSE, OWN, SETTING, WORD, Field, claims
from schemas.files.headers import Header, read_header
from schemas.files.numbers import spelt
from schemas.files.options import IGNORE
from schemas.files.sheet import WIDEST_ROW, Cell, FileError, Row, Uncomputed, fault
from schemas.files.table import PASSED_OVER, is_gap
from schemas.files.values import NAME, Fit, Reader

SAMPLE, FEW = 200, 20  # different cells by which a column is judged: for the field that it names, and for any


class Source(NamedTuple):
    """A column that gives a field, or else the caller's setting."""

    field: Field
    header: Header
    rank: int
    is_strict: bool
    reader: Reader
    setting: Cell = None

    def cell(self, row: Row) -> Cell:
        cell = self.setting or row.at(self.header.place)
        takes_all = cell is None or self.is_strict or self.field.values is NAME  # NA is a ticker
        return cell if takes_all or not _is_blank(cell) else None


def _is_blank(cell: Cell) -> bool:
    return is_gap(cell) and not _is_spoilt(cell)


def _is_spoilt(cell: Cell) -> bool:
    """A formula that failed could have given anything."""
    return isinstance(cell, Uncomputed) or (isinstance(cell, str) and cell.startswith("#") and cell.isupper())


class Match:
    """Some rows of one kind, and the columns that give each of their fields."""

    def __init__(self, account: Account, fields: Sequence[Field], rows: Sequence[Row], kind: str) -> None:
        self._account = account
        self._fields = fields
        self._rows = rows
        self.kind = kind
        self.sources: dict[str, list[Source]] = {}  # by field, surest first
        self._unknown: list[Header] = []
        self._passed_over: list[tuple[Header, Field]] = []  # though the header names the field
        self._rows_by_given: dict[frozenset[str], list[Row]] = defaultdict(list)
        for name, value in account.options.set_fields():
            self._take_setting(name, value)
        for header in checked_often(account.table.headers, 1):
            if header.key != PASSED_OVER:
                self._take_column(header)
        for sources in self.sources.values():
            sources.sort(key=lambda source: source.rank)

    def _take_setting(self, name: str, value: str) -> None:
        header = read_header(WIDEST_ROW, name)._replace(text=self._account.options.example("set", f"{name}:{value}"))
        if not (found := claims(header, self._fields)) or (field := found[0][1]).is_foreign:
            return
        try:
            setting = field.values.reader(self._account.columns, header)(Row(0, [*[None] * WIDEST_ROW, value]))
        except FileError as error:
            raise FileError(("set",), error.message.removeprefix("row 0, ")) from None
        self.sources.setdefault(field.name, []).append(Source(field, header, SETTING, True, lambda _: setting, value))

    def _take_column(self, header: Header) -> None:
        found = claims(header, self._fields)
        if not found or (HELD <= found[0][0] < LOOSE and self._is_set(found[0][1])):
            self._unknown.append(header)
            return
        rank, field = found[0]
        is_strict = (rank == OWN and field.is_strict) or (header.is_mapped and not field.is_foreign)
        # Our own name goes on even to a kind that lacks the field, for the book to refuse.
        if is_strict or (not field.is_foreign and self._holds(header, field)):
            reader = field.values.reader(self._account.columns, header)
            self.sources.setdefault(field.name, []).append(Source(field, header, rank, is_strict, reader))
        elif rank < LOOSE:
            self._passed_over.append((header, field))
        else:
            self._unknown.append(header)

    def _is_set(self, field: Field) -> bool:
        return any(source.rank == SETTING for source in self.sources.get(field.name, ()))

    def _sample(self, header: Header, rows: Sequence[Row]) -> list[Cell]:
        cells = dict.fromkeys([row.at(header.place) for row in rows])
        return list(islice((cell for cell in cells if not _is_blank(cell)), SAMPLE))

    def _fits(self, header: Header, field: Field, cells: Sequence[Cell]) -> set[Fit]:
        return {Fit.POSSIBLE if _is_spoilt(cell) else field.values.fit(cell, header, field.default) for cell in cells}

    def _holds(self, header: Header, field: Field) -> bool:
        """One cell that fits will do, as a slip in another must not cost every row its field."""
        fits = self._fits(header, field, self._sample(header, self._rows)) or {Fit.POSSIBLE}
        return max(fits) > Fit.NO and not (field.is_tolerant and Fit.OTHER_QUANTITY in fits)

    def refuse_slips(self) -> None:
        """Of the keys, in the name of a field that no column gives."""
        fields = {one.name: one for one in self._fields if one.is_strict and not one.is_foreign}
        for header in checked_often(self._unknown, 1):
            meant = slip_of(header.key, fields.keys() - self.sources.keys())
            if meant and self._holds(header, fields[meant]):
                mend = f"Correct it, or pass it over with {self._account.mend(header, IGNORE)}"
                raise fault(self._account.table.header_row, header.text, f"did you mean {meant!r}? {mend}")

    def filled(self, row: Row, name: str) -> list[Source]:
        sources = self.sources.get(name)
        return [source for source in sources if source.cell(row) is not None] if sources else []

    def surest(self, row: Row, name: str, among: Sequence[Source] | None = None) -> Source | None:
        """The first that the row fills with something to read. Others as sure must agree with it."""
        filled = [
            one for one in (self.filled(row, name) if among is None else among) if not self._is_passed_over(row, one)
        ]
        for other in filled[1:]:
            if (filled[0].rank, other.rank) == (OWN, WORD) and other.cell(row) != filled[0].cell(row):
                self._account.may_matter(other.header, f"it differs from {filled[0].header.text!r}", name)
            if other.rank == filled[0].rank and self.read(row, other) != self.read(row, filled[0]):
                mend = f"pass one over, as with {self._account.mend(other.header, IGNORE)}"
                raise unsettled(row, other.header, f"it disagrees with {filled[0].header.text!r} on the {name}; {mend}")
        return filled[0] if filled else None

    def _is_passed_over(self, row: Row, source: Source) -> bool:
        field, header, cell = source.field, source.header, source.cell(row)
        if source.is_strict or not field.is_tolerant or field.values.fit(cell, header, None) > Fit.NO:
            return False
        if _is_spoilt(cell) and field.default is not None:
            return False
        message = f"{shown(str(cell))} is no {field.name}, and was passed over"
        self._account.warn("unreadable_cell", fault(row.number, header.text, message).message)
        return True

    def read(self, row: Row, source: Source) -> Any:
        self._account.note(source.header, source.field.name)
        if isinstance(cell := source.cell(row), Uncomputed) and source.field.name != "id":
            raise fault(row.number, source.header.text, f"{shown(cell)} {UNCOMPUTED}")
        return source.reader(row)

    def value(self, row: Row, name: str) -> Any:
        """None if the row lacks it."""
        return self.read(row, source) if (source := self.surest(row, name)) else None

    def has_given(self, row: Row, names: Collection[str]) -> None:
        """Every other field of the row falls to its default."""
        self._rows_by_given[frozenset(names)].append(row)

    @property
    def has_unread(self) -> bool:
        """Whether its rows fill a column that gives them no field."""
        unread = [*self._unknown, *[header for header, _ in self._passed_over]]
        return any(self._sample(header, self._rows) for header in checked_often(unread, 1))

    def _lacking(self, name: str) -> list[Row]:
        return [row for given, rows in self._rows_by_given.items() if name not in given for row in rows]

    def defaulting(self) -> list[tuple[Field, list[Row]]]:
        """The fields that set a price and that some rows lack, with those rows."""
        priced = [field for field in self._fields if field.default is not None and not field.is_foreign]
        return [(field, rows) for field in priced if (rows := self._lacking(field.name))]

    def close(self, read_otherwise: Collection[Header] = ()) -> None:
        """Once its rows are read: says what was assumed, and which columns may have said otherwise."""
        defaulting = self.defaulting()
        for field, rows in defaulting:
            self._account.assume(self.kind, field.name, field.default, len(rows))
        for header, field in checked_often(self._passed_over, 1):
            self._report_named(header, field)
        for header in checked_often([one for one in self._unknown if one not in read_otherwise], 1):
            cells = self._sample(header, self._rows)
            fitting = [(field, rows) for field, rows in defaulting if cells and self._tells(header, field, cells)]
            if names := [
                field.name for field, rows in fitting if any(not _is_blank(row.at(header.place)) for row in rows)
            ]:
                reason = f"its cells could be {' or '.join(names)}, which {self.kind} rows lack"
                self._account.may_matter(header, reason, names[0])

    def _tells(self, header: Header, field: Field, cells: Sequence[Cell]) -> bool:
        cells = cells[:FEW]
        if field.values.fit(cells[0], header, None) <= Fit.NO and not _is_spoilt(cells[0]):  # as most do not
            return False
        return min(fits := self._fits(header, field, cells)) > Fit.NO and Fit.TELLING in fits

    def _report_named(self, header: Header, field: Field) -> None:
        cells = self._sample(header, self._rows if field.is_foreign else self._lacking(field.name))
        if field.default is None or not cells:
            return
        if not field.is_foreign:
            message = f"cells such as {shown(str(cells[0]))} are no {field.name}, so that is {field.default}"
            self._account.warn("column_unfit", f"The column {header.text!r} was passed over: {message}.")
        elif self._fits(header, field, cells) & {Fit.TELLING, Fit.NO if all(map(spelt, cells)) else None}:
            self._account.may_matter(header, f"{self.kind} rows have no {field.name}, so prices leave it out", None)


class ForgivingMatch(Match):
    """A cell that cannot be read is passed on as text, so that the book gives that row alone its error."""

    def read(self, row: Row, source: Source) -> Any:
        try:
            return super().read(row, source)
        except UnsettledError:
            raise
        except FileError as error:
            self._account.warn("unreadable_cell", error.message)
            return f"[{source.cell(row)}]"  # in brackets, as the book would take some such text for a number
