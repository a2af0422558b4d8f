"""Writes a book's answer as JSON, straight from its columns."""

from collections.abc import Iterator, Sequence

from pydantic_core import to_json

from pricing.answer import Answer, Column, Figure
from pricing.book.tables import Table
from pricing.jobs.book import BookJob

ROWS_A_PART = 200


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


def _rows(table: Table) -> list[bytes]:
    if len(table.rows) == 1:
        return [to_json(table.figures)]
    columns: list[list[bytes]] = []
    pattern = _pattern(table.figures, columns)
    return [pattern % cells for cells in zip(*columns, strict=True)]


def book_json(job: BookJob) -> tuple[list[bytes], Answer]:
    """The text in parts, so that a large answer is never held twice; and the answer without its results."""
    rows = [b""] * len(job)

    def take(table: Table) -> None:
        for row, text in zip(table.rows, _rows(table), strict=True):
            rows[row] = text

    summary = job.write(take)
    return [b'{"results":[', *_parts(rows), b"]," + to_json(summary.to_dict())[1:]], summary


def _parts(rows: list[bytes]) -> Iterator[bytes]:
    for start in range(0, len(rows), ROWS_A_PART):
        own = slice(start, start + ROWS_A_PART)
        part, rows[own] = b",".join(rows[own]), [b""] * len(rows[own])
        yield b"," + part if start else part
