"""Writes a book's answer as JSON, straight from its columns."""

import zlib
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from pydantic_core import to_json

from pricing.answers.answer import Answer, Column, Figure
from pricing.book.sizing import MOST_BYTES_UNPACKED
from pricing.book.tables import Table
from schemas.json_text import Text
from schemas.results.flat import PricedBook

BYTES_A_PART = 1_000_000  # large enough to compress well, and small enough not to stall a write
BETWEEN_CELLS = b"\0"  # which JSON never holds bare


def _texts(cells: Sequence[Figure]) -> list[bytes]:
    if not isinstance(cells[0], list):
        texts = to_json(cells)[1:-1].split(b",")
        if len(texts) == len(cells):  # no cell has a comma
            return texts
    # Rows share the very same names and lists of warnings.
    known = {key: to_json(cell) for key, cell in dict(zip(map(id, cells), cells, strict=True)).items()}
    return [known[key] for key in map(id, cells)]


def _pattern(tree: Figure, columns: list[list[bytes]]) -> bytes:
    """A row with `%b` for each column, whose texts are added to `columns`."""
    if isinstance(tree, Column):
        columns.append(_texts(tree.cells))
        return b"%b"
    if isinstance(tree, dict):
        pairs = [_pattern(key, columns) + b":" + _pattern(branch, columns) for key, branch in tree.items()]
        return b"{" + b",".join(pairs) + b"}"
    if isinstance(tree, list):
        return b"[" + b",".join([_pattern(branch, columns) for branch in tree]) + b"]"
    return to_json(tree).replace(b"%", b"%%")


class _PackedRow(NamedTuple):
    pattern: bytes  # shared by the rows of its table, so that their keys are held once
    cells: bytes  # compressed

    def text(self) -> bytes:
        return self.pattern % tuple(zlib.decompress(self.cells).split(BETWEEN_CELLS))


class _Rows:
    """Takes a book's rows in any order, and gives them back in their own."""

    def __init__(self, count: int) -> None:
        self._rows: list[bytes | _PackedRow] = [b""] * count
        self.size = max(count - 1, 0)  # the commas

    def take(self, table: Table) -> None:
        columns: list[list[bytes]] = []
        if len(table.rows) == 1:
            pattern, columns = b"%b", [[to_json(table.figures)]]
        else:
            pattern = _pattern(table.figures, columns)
        for row, cells in zip(table.rows, zip(*columns, strict=True), strict=True):
            self._rows[row] = text = pattern % cells
            self.size += len(text)
            if self.size > MOST_BYTES_UNPACKED:
                self._rows[row] = _PackedRow(pattern, zlib.compress(BETWEEN_CELLS.join(cells), 1))

    def parts(self) -> Iterator[bytes]:
        rows, part, size = self._rows, list[bytes](), 0
        rows.reverse()
        while rows:
            row = rows.pop()
            part.append(row if isinstance(row, bytes) else row.text())
            size += len(part[-1])
            if size > BYTES_A_PART and rows:
                yield b",".join([*part, b""])
                part, size = [], 0
        yield b",".join(part)


def book_json(job: PricedBook) -> tuple[Text, Answer]:
    """The text in parts, so that a large answer is never held twice; and the answer without its results."""
    rows = _Rows(len(job))
    summary = job.write(rows.take)
    opening, closing = b'{"results":[', b"]," + to_json(summary.to_dict())[1:]
    return Text(len(opening) + rows.size + len(closing), chain([opening], rows.parts(), [closing])), summary
