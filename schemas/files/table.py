"""Finds the table in a sheet: its header, and the rows under it."""

from collections.abc import Callable, Collection, Container, Mapping, Sequence
from typing import NamedTuple

from pricing.common.errors import LimitError
from pricing.common.monitor import checked_often
from pricing.inputs.readers import shown
from schemas.files.headers import Header, key_of, read_header
from schemas.files.options import IGNORE, Options
from schemas.files.sheet import Cell, FileError, NoTableError, Row, Sheet, fault

MOST_ROWS_ABOVE, MOST_LISTED = 40, 20  # rows of titles above a header, and items named in one message
GAPS = frozenset((".", "-", "--", "na", "n/a", "n.a.", "#n/a", "#n/a n/a", "nd", "nan", "null"))
PASSED_OVER = "\0"  # the key of a column that the caller has said to ignore
TOTALS = "total", "totals", "sum", "subtotal", "grandtotal"
RAGGED = "it has more cells than the header; put quotation marks around any cell that holds the separator"


class Table(NamedTuple):
    header_row: int
    headers: list[Header]
    rows: list[Row]
    separator: str
    title: str = ""  # all that stands above the header

    def is_ragged(self, row: Row) -> bool:
        """In text, a cell past the header's last shows that a separator has split another."""
        return bool(self.separator) and any(cell is not None for cell in row.cells[len(self.headers) :])

    def refuse_ragged(self) -> None:
        for row in filter(self.is_ragged, checked_often(self.rows)):
            raise FileError((row.number,), f"row {row.number}: {RAGGED}")

    def refuse_twins(self, fields: Mapping[Header, str]) -> None:
        first: dict[str, Header] = {}
        for header, field in fields.items():
            if first.setdefault(field, header) != header:
                raise fault(self.header_row, header.text, f"{first[field].text!r} gives {field} already; remove one")

    def cells(self, header: Header) -> set[Cell]:
        return {row.at(header.place) for row in self.rows} - {None}


def listed(texts: Sequence[object], most: int = MOST_LISTED) -> str:
    return ", ".join(map(str, texts[:most])) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def is_gap(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and cell.lower() in GAPS)


def headers_of(row: Row) -> list[Header]:
    return [read_header(place, cell) for place, cell in enumerate(row.cells)]


class ColumnMap:
    """The columns that the caller has named. It gives each header the key of its field."""

    def __init__(self, options: Options, is_field: Callable[[Header], object], fields: str) -> None:
        """`fields` lists some, for a message."""
        self.options = options
        self._fields: dict[str, Header] = {}
        for text, field in options.mapped_columns():
            target = self._fields[key_of(text)] = read_header(0, field)
            if target.key != IGNORE and not is_field(target):
                raise FileError(("column",), f"{shown(field)} is no field of this file; give {IGNORE} or {fields}")

    def _target(self, header: Header) -> Header | None:
        return self._fields.get(key_of(header.text)) or self._fields.get(header.key)

    def __call__(self, headers: list[Header]) -> list[Header]:
        """A column that the caller has named wins over any other of that field's name."""
        taken = {target.key for header in headers if (target := self._target(header))} if self._fields else ()
        return [self._mapped(header, taken) for header in headers] if taken else headers

    def _mapped(self, header: Header, taken: Container[str]) -> Header:
        if (target := self._target(header)) is None:
            return header._replace(key=f"other{header.key}", words=()) if header.key in taken else header
        key = PASSED_OVER if target.key == IGNORE else target.key
        return with_units(header, target)._replace(key=key, words=target.words, is_mapped=True)


def refuse_absent(options: Options, headers: list[Header]) -> None:
    """Each column that the caller has named must be among these."""
    present = {key for header in headers for key in (header.key, key_of(header.text))}
    for text, _ in () if options.is_one_of_several else options.mapped_columns():
        if key_of(text) not in present:
            names = listed([repr(header.text[:60]) for header in headers if header.key])
            raise FileError(("column",), f"no column is headed {shown(text)}; the headers are {names}")


def with_units(header: Header, other: Header) -> Header:
    return header._replace(
        unit=other.unit or header.unit,
        time_unit=other.time_unit or header.time_unit,
        currency=other.currency or header.currency,
    )


def find_table(sheet: Sheet, score: Callable[[list[Header]], int], wanted: str, mapped: ColumnMap) -> Table:
    """The header is the row near the top that scores best. A title above it is passed over, and so is its repeat."""
    scores = [score(mapped(headers_of(row))) for row in checked_often(sheet.rows[:MOST_ROWS_ABOVE], 1)]
    if not any(scores):
        raise NoTableError((), f"no row near the top is a header with {wanted}")
    first = scores.index(max(scores))
    header = sheet.rows[first]
    rows = [row for row in checked_often(sheet.rows[first + 1 :]) if row.cells != header.cells]
    headers = headers_of(header)
    refuse_absent(mapped.options, headers)
    if rows and (units := row_of_units(rows[0], header)):
        headers = [with_units(one, units.get(one.place, one)) for one in headers]
        rows = rows[1:]
    return Table(header.number, mapped(headers), rows, sheet.separator, title_of(sheet, header.number))


def title_of(sheet: Sheet, header_row: int) -> str:
    above = [row for row in sheet.rows[:MOST_ROWS_ABOVE] if row.number < header_row]
    return " ".join([str(cell)[:200] for row in above for cell in row.cells if cell]).lower()


def row_of_units(row: Row, header: Row) -> dict[int, Header]:
    """By column, if the row holds nothing but units, and cells that are merged with the header's."""
    places = [place for place in row.filled if row.at(place) != header.at(place)]
    units = {place: read_header(place, f"({str(row.at(place)).strip('()[]')})") for place in places}
    return {} if any(unit.key for unit in units.values()) else units


def check_count(entries: Collection[object], what: str, limit: str, most: int) -> None:
    if len(entries) > most:
        raise LimitError((), f"{len(entries):,} {what} are over the limit of {most:,} ({limit}); split the file")
