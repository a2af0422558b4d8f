"""A file as numbered rows of cells, and the faults and warnings that point into it."""

import unicodedata
from bisect import bisect_left
from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple, cast

from pricing.common.errors import LimitError, PricingError
from pricing.common.monitor import checked_often
from schemas.files.numbers import spelt

Cell = str | float | date | None  # text is trimmed, and never empty
MOST_CELLS, WIDEST_ROW = 3_000_000, 2000  # keep one sheet within a worker's memory
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\xad\x1a")) | dict.fromkeys(
    map(ord, "\xa0\u202f"), " "
)


class Row(NamedTuple):
    number: int  # as a spreadsheet shows it
    cells: Sequence[Cell]

    def at(self, place: int) -> Cell:
        return self.cells[place] if place < len(self.cells) else None

    @property
    def filled(self) -> list[int]:
        return [place for place, cell in enumerate(self.cells) if cell is not None]


class Sheet(NamedTuple):
    rows: list[Row]  # without the empty ones
    separator: str = ""  # if it was text


class Page(NamedTuple):
    """A sheet of a workbook, which has not been read yet."""

    name: str
    is_visible: bool
    read: Callable[[int | None], Sheet]  # about so many of its first rows, or all


class FileError(PricingError):
    code = "unreadable_file"


class NoTableError(FileError):
    """The sheet holds something else, so a workbook's next one is worth a look."""


class Uncomputed(str):
    """A formula that its writer stored without working it out."""


def tidy(text: str) -> str | None:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(INVISIBLE))
    return text.strip(" \t\r\n\x1a").strip() or None


def letters(place: int) -> str:
    """A column's name in a spreadsheet: A, B, ... AA."""
    return (letters(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


def fault(row: int, header: str, message: str) -> FileError:
    return FileError((row, header[:60]), f"row {row}, column {header[:60]!r}: {message}")


def too_many_cells(row: int, most_cells: int = MOST_CELLS) -> LimitError:
    limit = f"{most_cells:,} cells and {WIDEST_ROW:,} columns"
    return LimitError((), f"by row {row:,} the file is over the limit of {limit}; split it")


class Rows:
    """Collects a sheet's rows within the limits."""

    def __init__(self, most_cells: int) -> None:
        self._most_cells = most_cells
        self.found: list[Row] = []
        self._cells = 0

    def count(self, number: int, cells: int) -> None:
        self._cells += cells
        if self._cells > self._most_cells:
            raise too_many_cells(number, self._most_cells)

    def add(self, number: int, cells: Sequence[Cell]) -> None:
        self.count(number, len(cells) + 1)
        if any(cells[WIDEST_ROW:]):
            raise too_many_cells(number)
        if any(cell is not None for cell in cells):
            self.found.append(Row(number, cells[:WIDEST_ROW]))

    def _between(self, top: int, bottom: int) -> list[Row]:
        first, last = (bisect_left(self.found, number, key=lambda row: row.number) for number in (top, bottom + 1))
        return self.found[first:last]

    def fill(self, top: int, left: int, bottom: int, right: int, cell: Cell) -> None:
        """In the rows that have anything else."""
        places = range(left, min(right, WIDEST_ROW - 1) + 1)
        for row in checked_often(self._between(top, bottom), 20):
            self.count(row.number, len(places) + max(places.stop - len(row.cells), 0))
            for place in places:
                put(cast("list[Cell]", row.cells), place, cell, row.number)

    def merge(self, top: int, left: int, bottom: int, right: int) -> None:
        """A merged cell stands in every row that it spans. Only a number also spans columns, as a title does not."""
        for cell in [row.at(left) for row in self._between(top, top) if row.at(left) is not None]:
            self.fill(top, left, bottom, right if spelt(cell) else left, cell)


def put(cells: list[Cell], place: int, cell: Cell, row: int) -> None:
    if not 0 <= place < WIDEST_ROW:
        raise too_many_cells(row)
    cells += [None] * (place + 1 - len(cells))
    cells[place] = cell
