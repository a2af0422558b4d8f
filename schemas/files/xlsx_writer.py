"""Writes an xlsx workbook in which text stays text."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import IO, NamedTuple

from pricing.common.errors import LimitError

MOST_COLUMNS, LONGEST_TEXT = 16_384, 32_767
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Worksheet(NamedTuple):
    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[object]]


def write_xlsx(file: IO[bytes], sheets: Sequence[Worksheet]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    if (widest := max(len(sheet.header) for sheet in sheets)) > MOST_COLUMNS:
        raise LimitError((), f"{widest:,} columns are over the {MOST_COLUMNS:,} of a sheet; write CSV or JSON")
    book = Workbook(write_only=True)

    def stored(value: object) -> object:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(page, NOT_IN_XML.sub("\ufffd", value)[:LONGEST_TEXT])
        cell.data_type = "s"
        cell.quotePrefix = value.lstrip().startswith(("=", "+", "-", "@"))
        return cell

    for name, header, rows in sheets:
        page = book.create_sheet(name)
        page.freeze_panes = "B2"
        for row in chain([header], rows):
            page.append(list(map(stored, row)))
    book.save(file)
