"""Writes an xlsx workbook in which text stays text."""

import re
from collections.abc import Iterable, Sequence
from typing import IO, NamedTuple

from pricing.common.errors import LimitError
from pricing.common.monitor import checked_often

MOST_COLUMNS, MOST_ROWS, LONGEST_TEXT = 16_384, 1_048_576, 32_767  # Excel's limits
NARROWEST, WIDEST = 12, 32  # characters
LEAST_AMOUNT = 100  # a figure this large is shown as money
LARGEST = 1e308  # about the largest number that a cell holds
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Worksheet(NamedTuple):
    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[object]]
    shown: int = MOST_COLUMNS  # columns; the rest are a collapsed group, which repeats another sheet's


def write_xlsx(file: IO[bytes], sheets: Sequence[Worksheet], most_cells: int | None = None) -> None:
    """With `most_cells` it is built in memory, as a container may have no disk to write to."""
    from xlsxwriter import Workbook

    if (widest := max(len(sheet.header) for sheet in sheets)) > MOST_COLUMNS:
        raise LimitError((), f"{widest:,} columns are over the {MOST_COLUMNS:,} of a sheet; write CSV or JSON")
    options = {"in_memory" if most_cells else "constant_memory": True, "default_date_format": "yyyy-mm-dd"}
    book = Workbook(file, options)
    bold, money, quoted = map(book.add_format, ({"bold": True}, {"num_format": "#,##0.00"}, {"quote_prefix": True}))
    cells = 0
    for name, header, rows, shown in sheets:
        page = book.add_worksheet(name)
        page.freeze_panes(1, 1)
        for place, title in enumerate(header):
            width = min(max(len(title) + 2, NARROWEST), WIDEST)
            page.set_column(place, place, width, None, {"level": 1, "hidden": True} if place >= shown else {})
            page.write_string(0, place, _text(title), bold)
        if shown < len(header) < MOST_COLUMNS:  # the column after a group carries its button
            page.set_column(len(header), len(header), None, None, {"collapsed": True})
        for number, row in enumerate(checked_often(rows, 20), 1):
            filled = [(place, value) for place, value in enumerate(row) if value is not None]
            cells += sum(place < shown for place, _ in filled)
            if number >= MOST_ROWS or cells > (most_cells or cells):
                limit = f"{MOST_ROWS:,} rows a sheet" if number >= MOST_ROWS else f"{most_cells:,} cells over HTTP"
                raise LimitError((), f"the workbook is over the limit of {limit}; ask for CSV or JSON")
            for place, value in filled:
                if isinstance(value, int | float) and not abs(value) < LARGEST:  # as a bad row's NaN
                    page.write_string(number, place, _text(str(value)))
                elif isinstance(value, str):
                    is_like_a_formula = value.lstrip().startswith(("=", "+", "-", "@"))
                    page.write_string(number, place, _text(value), quoted if is_like_a_formula else None)
                elif isinstance(value, float) and abs(value) >= LEAST_AMOUNT:
                    page.write_number(number, place, value, money)
                else:
                    page.write(number, place, value)
    book.close()


def _text(text: str) -> str:
    return NOT_IN_XML.sub("\ufffd", text)[:LONGEST_TEXT]
