"""A book's results as a flat table: a row a trade, a column a figure."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, Protocol, TypeVar

from pricing.answers.answer import Answer, Figure
from pricing.book.tables import Table
from pricing.common.errors import LimitError
from pricing.common.monitor import checked_often, checkpoint
from pricing.jobs.book import BookJob
from schemas.json_text import Text
from schemas.results.risk_rows import BucketLabels
from schemas.trades import KINDS, field_paths

Kept = TypeVar("Kept")
Path = tuple[str | int, ...]
LAST: tuple[Path, ...] = ("engine",), ("warnings",), ("error",)
# What a spreadsheet would run. It skips blanks first, and some take the full-width signs too.
FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
TELLING = (
    "type",
    "reference",
    "references",
    "issuer",
    "borrower",
    "counterparty",
    "side",
    "notional",
    "face",
    "principal",
)
TERMS = dict.fromkeys(
    name
    for name in (*TELLING, *[path for kind in KINDS for path in field_paths(kind)])
    if name not in ("id", "contagion")
)
BETWEEN_CELLS, ROWS_A_PART = "\0", 200


def _flatten(tree: Figure, path: Path, flat: dict[Path, Figure]) -> None:
    if not isinstance(tree, dict | list):
        flat[path] = tree
        return
    for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
        _flatten(branch, (*path, key), flat)


def flat_result(result: Figure) -> dict[Path, Figure]:
    flat: dict[Path, Figure] = {}
    for key, branch in result.items() if isinstance(result, dict) else ():
        if key == "warnings":
            flat[key,] = " | ".join([notice["code"] for notice in branch])
        elif key == "error":
            location = branch[0]["loc"]
            field = ".".join(map(str, location[2:] if location[:1] == ["trades"] else location))
            flat[key,] = f"{field}: {branch[0]['msg']}" if field else branch[0]["msg"]
        else:
            _flatten(branch, (key,), flat)
    return flat


class PricedBook(Protocol):
    """A book that is priced here, or by a server."""

    trades: Sequence[Any]  # as they were sent
    bucket_labels: BucketLabels

    def __len__(self) -> int: ...

    def write(self, take: Callable[[Table], None]) -> Answer: ...


def terms_of(trade: Any) -> dict[str, Figure]:
    """A trade's own fields as a file of trades has them, without its id and its links."""
    terms: dict[str, Figure] = {}
    for name, term in trade.items() if isinstance(trade, dict) else ():
        if isinstance(term, list):
            parts = [":".join(map(str, one.values())) if isinstance(one, dict) else str(one) for one in term]
            terms[name] = "|".join(parts)
        elif name == "weights" and isinstance(term, dict):
            terms[name] = "|".join([f"{firm}:{weight}" for firm, weight in term.items()])
        elif isinstance(term, dict):
            terms |= {f"{name}.{inner}": one for inner, one in terms_of(term).items()}
        elif term is not None:
            terms[name] = term
    return {name: term for name, term in terms.items() if name in TERMS}


def term_names(trades: Sequence[Any]) -> list[str]:
    """Those that some trade has, with the most telling first."""
    names = {name for trade in checked_often(trades) for name in terms_of(trade)}
    return [name for name in TERMS if name in names]


def term_header(name: str) -> str:
    return f"trade.{name}" if name == "factor" else name  # which is a figure too


class FlatResults(Generic[Kept]):
    """Runs a book. Each row is kept with only its own cells, in whatever form `keep` gives them."""

    def __init__(
        self, job: PricedBook, keep: Callable[[list[Figure]], Kept], watch: Callable[[int, Figure], None] | None = None
    ) -> None:
        """`watch` is shown each row's number and result."""
        self._watch = watch
        self._keep, self._layouts = keep, dict[tuple[Path, ...], int]()
        self._rows: dict[int, tuple[int, Kept]] = {}
        self.summary: Answer = job.write(self._take)
        layouts = list(self._layouts)
        in_order = dict.fromkeys([self._rows[row][0] for row in range(len(job))])
        paths = dict.fromkeys([("id",), *[path for layout in in_order for path in layouts[layout] if path not in LAST]])
        # Each part of the answer stays together, though its columns come from different rows.
        parts = {
            part: rank for rank, part in enumerate(dict.fromkeys([path[:1] for path in paths if len(path) > 1]), 1)
        }
        places = {path: at for at, path in enumerate([*sorted(paths, key=lambda path: parts.get(path[:1], 0)), *LAST])}
        self.header = [".".join(map(str, path)) for path in places]
        self._places = [[places[path] for path in layout] for layout in layouts]

    def _take(self, table: Table) -> None:
        for row, result in zip(table.rows, table.as_rows(), strict=True):
            checkpoint()
            if self._watch:
                self._watch(row, result)
            flat = flat_result(result)
            self._rows[row] = self._layouts.setdefault(tuple(flat), len(self._layouts)), self._keep(list(flat.values()))

    def sparse_rows(self, cells_of: Callable[[Kept], Sequence[Figure]]) -> Iterator[dict[int, Figure]]:
        """In order, with each cell under its column's place. Each can be taken once."""
        for row in range(len(self._rows)):
            checkpoint()
            layout, kept = self._rows.pop(row)
            yield dict(zip(self._places[layout], cells_of(kept), strict=True))


def _csv_text(cell: Figure) -> str:
    if not isinstance(cell, str):
        return str(cell)
    text = ("'" + cell if FORMULA.match(cell) else cell).replace(BETWEEN_CELLS, "\ufffd")
    return '"' + text.replace('"', '""') + '"' if NEEDS_QUOTES.search(text) else text


def check_width(job: BookJob, most_bytes: int) -> None:
    if len(job) * job.columns > most_bytes / 2:
        size = f"{len(job):,} rows of about {job.columns:,} columns"
        message = f"as a table, {size} are over the limit of {most_bytes:,} bytes (max_book_bytes)"
        raise LimitError(("trades",), f"{message}; ask for JSON, or split the book by name")


def book_csv(job: PricedBook) -> tuple[Text, Answer]:
    """The file in parts, and the rest of the answer. The trades' own terms come last, so no figure's column moves."""
    names = term_names(job.trades)
    results = FlatResults(job, lambda cells: BETWEEN_CELLS.join(map(_csv_text, cells)))
    parts, lines = [], [",".join(map(_csv_text, [*results.header, *map(term_header, names)]))]
    for filled, trade in zip(results.sparse_rows(lambda kept: kept.split(BETWEEN_CELLS)), job.trades, strict=True):
        cells: list[Figure] = [""] * len(results.header)
        for place, cell in filled.items():
            cells[place] = cell
        terms = terms_of(trade)
        cells += [_csv_text(terms.get(name, "")) for name in names]
        if len(lines) == ROWS_A_PART:
            parts.append("\r\n".join([*lines, ""]).encode())
            lines = []
        lines.append(",".join(map(str, cells)))
    return Text.of([*parts, "\r\n".join([*lines, ""]).encode()]), results.summary
