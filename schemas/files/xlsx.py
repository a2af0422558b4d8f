"""Reads the first sheet of an xlsx workbook, and writes one."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from datetime import date, datetime, time
from decimal import Decimal
from typing import IO

from pricing.errors import LimitError, PricingError
from pricing.monitor import checkpoint
from schemas.files.sheet import Cell, FileError, Rows, Sheet, tidy

MOST_COLUMNS, LONGEST_TEXT = 16_384, 32_767
LITERAL = re.compile(r'"[^"]*"|\\.')  # in a number format, where a percent sign scales nothing
# A program may write a formula and leave it to a spreadsheet to work out.
NEVER_WORKED_OUT = re.compile(rb"(?:</f>|<f [^<>]{0,200}/>)(?:<v ?/>|<v></v>)?</c>")
Raw = list[tuple[object, str, str]]  # each cell's value, number format and type


def _cell(value: object, number_format: str) -> Cell:
    if isinstance(value, datetime):
        return value.date() if value.time() == time() else value.isoformat()
    if isinstance(value, float | int) and not isinstance(value, bool):
        # What shows as 2% has its unit in the cell.
        if "%" in number_format and "%" in LITERAL.sub("", number_format):
            return f"{Decimal(repr(value)).scaleb(22):.0f}e-20%"  # with no mark that could be misread
        return value
    return value if value is None or isinstance(value, date) else tidy(str(value))


def _raw_rows(body: bytes, with_formulas: bool) -> Iterator[Raw]:
    from openpyxl import load_workbook

    warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions, which do not matter here
    with closing(
        load_workbook(io.BytesIO(body), read_only=True, data_only=not with_formulas, keep_links=False)
    ) as book:
        sheet = next(one for one in book.worksheets if one.sheet_state == "visible")
        sheet.reset_dimensions()  # those that it states may be wrong
        for row in sheet.iter_rows():
            yield [(cell.value, cell.number_format or "", cell.data_type) for cell in row]


def _rows(body: bytes, has_bare_formulas: bool) -> Iterator[list[Cell]]:
    """A formula without a value stands as its text, so that it cannot pass for an empty cell."""
    formulas = _raw_rows(body, with_formulas=True)
    for row in _raw_rows(body, with_formulas=False):
        if has_bare_formulas:
            row = [
                other if own[0] is None and own[2] == "n" else own
                for own, other in zip(row, next(formulas), strict=True)
            ]
        yield [None if value is None else _cell(value, number_format) for value, number_format, _ in row]


def read_xlsx(body: bytes, most_bytes: int) -> Sheet:
    rows = Rows()
    for number, cells in enumerate(_unless_damaged(body, most_bytes), 1):
        checkpoint()
        rows.add(number, cells)
    return Sheet(rows.found)


def _unless_damaged(body: bytes, most_bytes: int) -> Iterator[list[Cell]]:
    try:
        yield from _rows(body, _look_inside(body, most_bytes))
    except PricingError:
        raise
    except Exception:  # a damaged workbook can fail anywhere in the library
        message = "this is a zip file, but not an xlsx workbook that can be read; save it again as xlsx or CSV"
        raise FileError((), message) from None


def _look_inside(body: bytes, most_bytes: int) -> bool:
    """Refuses what unpacks too far, and says whether some formula has no value. No part can outgrow its stated size."""
    with zipfile.ZipFile(io.BytesIO(body)) as archive:
        if sum(part.file_size for part in archive.infolist()) > most_bytes:
            message = f"the workbook unpacks to over {most_bytes:,} bytes (ten times max_body_bytes); split it"
            raise LimitError((), message)
        sheets = [name for name in archive.namelist() if "worksheets/" in name and name.endswith(".xml")]
        return any(NEVER_WORKED_OUT.search(archive.read(name)) for name in sheets)


def write_xlsx(file: IO[bytes], header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Text is stored as text, whatever it begins with."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if len(header) > MOST_COLUMNS:
        raise LimitError((), f"{len(header):,} columns are over the {MOST_COLUMNS:,} of a sheet; write CSV or JSON")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Results")
    sheet.freeze_panes = "B2"

    def stored(value: object) -> object:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value)[:LONGEST_TEXT])
        cell.data_type, cell.quotePrefix = "s", value.lstrip().startswith(("=", "+", "-", "@"))
        return cell

    sheet.append(list(map(stored, header)))
    for row in rows:
        sheet.append(list(map(stored, row)))
    book.save(file)
