"""Finds the table in a sheet: its header, the rows under it, and the columns that are left unread."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from pricing.answer import Figures
from pricing.errors import LimitError, Notice
from pricing.inputs import slip_of
from schemas.files.headers import Header, read_header
from schemas.files.sheet import FileError, Row, Sheet, fault

MOST_ROWS_ABOVE, MOST_LISTED = 40, 20
GAPS = frozenset((".", "-", "--", "na", "n/a", "n.a.", "#n/a", "#n/a n/a", "nd", "nan", "null"))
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
        for row in filter(self.is_ragged, self.rows):
            raise FileError((row.number,), f"row {row.number}: {RAGGED}")

    def named(self, names: Mapping[str, str]) -> dict[str, Header]:
        """The columns whose keys are in `names`, by the field that each stands for."""
        found: dict[str, Header] = {}
        for header in self.headers:
            if (field := names.get(header.key)) and found.setdefault(field, header) is not header:
                raise fault(self.header_row, header.text, f"{found[field].text!r} gives {field} already; remove one")
        return found

    def refuse_slips(self, names: Mapping[str, str]) -> None:
        for header in self.headers:
            if header.key not in names and (meant := slip_of(header.key, names)):
                message = f"did you mean {names[meant]!r}? Correct it, or give it a name further from a field's"
                raise fault(self.header_row, header.text, message)

    def ignored(self, used: Iterable[Header]) -> list[Notice]:
        """Of the columns that hold anything."""
        unused = {place for row in self.rows for place in row.filled} - {header.place for header in used}
        headers = [self.headers[at] if at < len(self.headers) else read_header(at, None) for at in sorted(unused)]
        texts = [repr(header.text[:60]) if header.key else f"{header.text} (no header)" for header in headers]
        return [Notice("columns_ignored", f"These columns were ignored: {listed(texts, 100)}.")] if texts else []


def listed(texts: Sequence[str], most: int = MOST_LISTED) -> str:
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def rows_left_out(numbers: Sequence[int], reason: str) -> list[Notice]:
    return [Notice("cells_ignored", f"These rows {reason}: {listed(list(map(str, numbers)))}.")] if numbers else []


def is_gap(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and cell.lower() in GAPS)


def headers_of(row: Row) -> list[Header]:
    return [read_header(place, cell) for place, cell in enumerate(row.cells)]


def find_table(sheet: Sheet, score: Callable[[list[Header]], int], wanted: str) -> Table:
    """The header is the row near the top that scores best. A title above it is passed over, and so is its repeat."""
    scores = [score(headers_of(row)) for row in sheet.rows[:MOST_ROWS_ABOVE]]
    if not any(scores):
        raise FileError((), f"no row near the top is a header with {wanted}; add one")
    header = sheet.rows[first := scores.index(max(scores))]
    rows = [row for row in sheet.rows[first + 1 :] if row.cells != header.cells]
    headers = headers_of(header)
    if rows and (units := _units(rows[0])) is not None:
        headers, rows = [one._replace(unit=units.get(one.place) or one.unit) for one in headers], rows[1:]
    return Table(header.number, headers, rows, sheet.separator)


def _units(row: Row) -> dict[int, str | None] | None:
    """By column, if the row holds nothing but units."""
    found = [read_header(place, f"({str(row.at(place)).strip('()[]')})") for place in row.filled]
    return None if any(header.key for header in found) else {header.place: header.unit for header in found}


def check_count(entries: Collection[object], what: str, limit: str, most: int) -> None:
    if len(entries) > most:
        raise LimitError((), f"{len(entries):,} {what} are over the limit of {most:,} ({limit}); split the file")
