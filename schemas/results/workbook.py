"""A book's results as sheets that a person can read."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from pricing.answers.answer import Answer
from schemas.results import risk_rows
from schemas.results.flat import FlatResults, PricedBook, flat_result, term_header, term_names, terms_of
from schemas.results.xlsx_writer import MOST_COLUMNS, Worksheet

APART = (
    "risk.",
    "scenarios.",
    "schedule.",
    "standard_errors.risk.",
    "standard_errors.scenarios.",
    "standard_errors.schedule.",
)
SUMS = "value", "priced", "left_out", "cva", "dva", "counterparty_adjustment"
OF_A_SET = "riskless_value", "cva", "dva", "value"
PROFILE = "times", "expected", "potential", "at_default", "negative"
WHOLE_BOOK = "(all)"


def _is_date(column: str) -> bool:
    return column.rpartition(".")[2] in ("maturity", "accrual_start") or column.endswith("_date")


def _as_date(cell: object) -> object:
    """A server's answer has its dates as text."""
    try:
        return date.fromisoformat(cell) if isinstance(cell, str) and "-" in cell else cell
    except ValueError:
        return cell


def _sheet(name: str, rows: Sequence[Mapping[str, object]]) -> Worksheet:
    """With a column for each key that some row has."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    return Worksheet(name, header, ([row.get(key) for key in header] for row in rows))


class _Book:
    def __init__(self, job: PricedBook) -> None:
        self._job = job
        self._risks: dict[int, tuple[object, Any]] = {}
        results = FlatResults(job, list, self._keep_risk)
        self.summary = results.summary
        self._header = results.header
        self._rows = list(results.sparse_rows(list))
        self._groups = [(WHOLE_BOOK, WHOLE_BOOK, self.summary["totals"])]
        self._groups += [(by, *pair) for by, own in self.summary.get("groups", {}).items() for pair in own.items()]
        self._sets: Mapping[str, Any] = self.summary.get("netting_sets", {})

    def _keep_risk(self, row: int, result: Any) -> None:
        if "risk" in result:
            self._risks[row] = result["id"], result["risk"]

    def _columns(self, places: Sequence[int]) -> Iterator[list[object]]:
        dates = {place for place in places if _is_date(self._header[place])}
        for row in self._rows:
            yield [_as_date(row.get(place)) if place in dates else row.get(place) for place in places]

    def _places(self, prefix: str) -> list[int]:
        return [place for place, name in enumerate(self._header) if name.startswith(prefix)]

    def trades(self) -> Worksheet:
        names = term_names(self._job.trades)
        places = [place for place, name in enumerate(self._header) if not name.startswith(APART)]
        shown = len(names) + len(places)
        # A program that reads only the first sheet must find every figure on it.
        places += sorted(set(range(len(self._header))) - set(places))[: max(MOST_COLUMNS - shown, 0)]
        header = ["id", *map(term_header, names), *[self._header[place] for place in places[1:]]]
        rows = (
            [
                cells[0],
                *[_as_date(terms.get(name)) if _is_date(name) else terms.get(name) for name in names],
                *cells[1:],
            ]
            for cells, terms in zip(self._columns(places), map(terms_of, self._job.trades), strict=True)
        )
        return Worksheet("Trades", header, rows, shown)

    def totals(self) -> Worksheet:
        rows = [
            {"by": by, "name": name} | {key: sums[key] for key in SUMS if key in sums}
            for by, name, sums in self._groups
        ]
        return _sheet("Totals", rows)

    def netting_sets(self) -> Worksheet:
        rows = []
        for name, figures in self._sets.items():
            row = {"counterparty": name} | {key: figures[key] for key in OF_A_SET if key in figures}
            if figures.get("engine") == "simulation" and "cva" in figures:
                row["cva standard error"] = figures["standard_errors"]["cva"]
            row |= {f"close-out: {scenario}": loss for scenario, loss in figures.get("scenarios", {}).items()}
            notes = flat_result({key: figures[key] for key in ("engine", "warnings", "error") if key in figures})
            rows.append(row | {str(path[0]): note for path, note in notes.items()})
        return _sheet("Netting sets", rows)

    def exposure(self) -> Worksheet:
        profiles = {name: figures["exposure"] for name, figures in self._sets.items() if "exposure" in figures}
        rows = [
            (name, *row)
            for name, own in profiles.items()
            for row in zip(*[own[key] for key in PROFILE], *own.get("undiscounted", {}).values(), strict=True)
        ]
        undiscounted = "undiscounted.expected", "undiscounted.potential"
        return Worksheet("Exposure", ["counterparty", "years", *PROFILE[1:], *undiscounted] if rows else (), rows)

    def risk(self) -> Worksheet:
        """Of the whole book, and then of each trade. A change of 0 has no row."""
        if "risk" not in self.summary["totals"]:
            return Worksheet("Risk", (), ())
        by_trade = [(WHOLE_BOOK, self.summary["totals"]["risk"]), *[self._risks[row] for row in sorted(self._risks)]]
        labels = self._job.bucket_labels
        rows = ((name, *row) for name, risk in by_trade for row in risk_rows.risk_rows(risk, labels) if row[-1])
        return Worksheet("Risk", ["id", *risk_rows.HEADER], rows)

    def scenarios(self) -> Worksheet:
        """The totals and each group, which have the close-outs in them, and then each trade."""
        names = list(self.summary["totals"].get("scenarios", ()))
        rows: list[Sequence[object]] = [
            [by, name, *sums.get("scenarios", {}).values()] for by, name, sums in self._groups
        ]
        rows += [["trade", *cells] for cells in self._columns([0, *self._places("scenarios.")])] if names else []
        return Worksheet("Scenarios", ["by", "name", *names] if names else (), rows)

    def results(self) -> Worksheet:
        """Every figure, with the columns of the CSV, for programs."""
        header = self._header if len(self._header) <= MOST_COLUMNS else ()
        return Worksheet("Results", header, self._columns(range(len(header))))


def book_sheets(job: PricedBook) -> tuple[list[Worksheet], Answer]:
    """Those that have something to show, and the rest of the answer."""
    book = _Book(job)
    warnings = Worksheet("Warnings", ("code", "message"), book.summary.warnings)
    sheets = book.trades(), book.totals(), book.netting_sets(), book.exposure(), book.risk(), book.scenarios(), warnings
    return [sheet for sheet in (*sheets, book.results()) if sheet.header], book.summary
