"""Finds the table in a sheet: its header, the rows under it, and the columns that are left unread."""

from collections.abc import Callable, Collection, Container, Iterable, Mapping, Sequence
from typing import NamedTuple

from pricing.answers.answer import Figures
from pricing.common.errors import LimitError, Notice
from pricing.common.monitor import checked_often
from pricing.inputs.readers import shown, slip_of
from schemas.files.headers import Header, key_of, read_header
from schemas.files.options import IGNORE, Options
from schemas.files.sheet import Cell, FileError, NoTableError, Row, Sheet, fault

MOST_ROWS_ABOVE, MOST_LISTED = 40, 20
GAPS = frozenset((".", "-", "--", "na", "n/a", "n.a.", "#n/a", "#n/a n/a", "nd", "nan", "null"))
# One slip from a field's name, and no slip.
ORDINARY_WORDS = frozenset(("date", "rates", "sector", "trader", "seniority", "ticket", "site", "team"))
PASSED_OVER = "\0"  # the key of a column that the caller has said to ignore
TOTALS = "total", "totals", "sum", "subtotal", "grandtotal"
RAGGED = "it has more cells than the header; put quotation marks around any cell that holds the separator"


class Fragment(NamedTuple):
    """Part of a request."""

    fields: Figures
    warnings: list[Notice]


class Table(NamedTuple):
    header_row: int
    headers: list[Header]
    rows: list[Row]
    separator: str

    def is_ragged(self, row: Row) -> bool:
        """In text, a cell past the header's last shows that a separator has split another."""
        return bool(self.separator) and any(cell is not None for cell in row.cells[len(self.headers) :])

    def refuse_ragged(self) -> None:
        for row in filter(self.is_ragged, checked_often(self.rows)):
            raise FileError((row.number,), f"row {row.number}: {RAGGED}")

    def named(self, names: Mapping[str, str]) -> dict[str, Header]:
        """The columns whose keys are in `names`, by the field that each stands for."""
        found: dict[str, Header] = {}
        for header in self.headers:
            if (field := names.get(header.key)) and found.setdefault(field, header) is not header:
                raise fault(self.header_row, header.text, f"{found[field].text!r} gives {field} already; remove one")
        return found

    def refuse_slips(self, names: Mapping[str, str], known: Container[str], options: Options) -> None:
        """`known` are keys that are words in their own right."""
        for header in checked_often(self.headers, 20):
            is_known = header.key in names or header.key in known or header.key in ORDINARY_WORDS
            if not is_known and (meant := slip_of(header.key, names)):
                ignoring = options.example("column", f"{header.text[:60]}:{IGNORE}")
                message = f"did you mean {names[meant]!r}? Correct it, or pass it over with {ignoring}"
                raise fault(self.header_row, header.text, message)

    def unread(self, used: Iterable[Header]) -> list[Header]:
        """The other columns that hold anything, but for those that the caller has said to ignore."""
        places = {place for row in checked_often(self.rows) for place in row.filled} - {header.place for header in used}
        headers = [self.headers[at] if at < len(self.headers) else read_header(at, None) for at in sorted(places)]
        return [header for header in headers if header.key != PASSED_OVER]

    def cells(self, header: Header) -> set[Cell]:
        return {row.at(header.place) for row in self.rows} - {None}

    def with_column(self, text: str, cell: Cell) -> "Table":
        """With one more column, which holds the same in every row."""
        width = len(self.headers)
        rows = [
            Row(row.number, [*row.cells[:width], *[None] * (width - len(row.cells)), cell, *row.cells[width:]])
            for row in checked_often(self.rows)
        ]
        return self._replace(headers=[*self.headers, read_header(width, text)], rows=rows)

    def ignored(self, used: Iterable[Header]) -> list[Notice]:
        texts = [repr(header.text[:60]) if header.key else f"{header.text} (no header)" for header in self.unread(used)]
        return [Notice("columns_ignored", f"These columns were ignored: {listed(texts, 100)}.")] if texts else []


def listed(texts: Sequence[str], most: int = MOST_LISTED) -> str:
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def rows_left_out(numbers: Sequence[int], reason: str) -> list[Notice]:
    return [Notice("cells_ignored", f"These rows {reason}: {listed(list(map(str, numbers)))}.")] if numbers else []


def is_gap(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and cell.lower() in GAPS)


def headers_of(row: Row) -> list[Header]:
    return [read_header(place, cell) for place, cell in enumerate(row.cells)]


class ColumnMap:
    """The columns that the caller has named. It gives each header the key of its field."""

    def __init__(self, options: Options, is_field: Callable[[Header], bool], fields: str) -> None:
        """`fields` lists some, for a message."""
        self._options = options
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
            return header._replace(key=f"other{header.key}") if header.key in taken else header
        return with_units(header, target)._replace(key=PASSED_OVER if target.key == IGNORE else target.key)

    def refuse_absent(self, headers: list[Header]) -> None:
        present = {key for header in headers for key in (header.key, key_of(header.text))}
        for text, _ in self._options.mapped_columns():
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
    mapped.refuse_absent(headers)
    if rows and (units := row_of_units(rows[0], header)):
        headers = [with_units(one, units.get(one.place, one)) for one in headers]
        rows = rows[1:]
    return Table(header.number, mapped(headers), rows, sheet.separator)


def row_of_units(row: Row, header: Row) -> dict[int, Header]:
    """By column, if the row holds nothing but units, and cells that are merged with the header's."""
    places = [place for place in row.filled if row.at(place) != header.at(place)]
    units = {place: read_header(place, f"({str(row.at(place)).strip('()[]')})") for place in places}
    return {} if any(unit.key for unit in units.values()) else units


def check_count(entries: Collection[object], what: str, limit: str, most: int) -> None:
    if len(entries) > most:
        raise LimitError((), f"{len(entries):,} {what} are over the limit of {most:,} ({limit}); split the file")
