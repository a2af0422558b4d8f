"""Reads the sheets of an xlsx workbook as a person sees them: with merged cells filled, and the units of formats."""

import io
import math
import re
import zipfile
import zlib
from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache, reduce
from typing import cast
from xml.parsers import expat

from pricing.common.errors import LimitError, PricingError
from pricing.common.monitor import checked_often, checkpoint
from pricing.inputs.readers import shown
from schemas.files.numbers import spelt
from schemas.files.options import Options
from schemas.files.sheet import WIDEST_ROW, Cell, FileError, Rows, Sheet, Uncomputed, too_many_cells
from schemas.files.table import listed
from schemas.files.xlsx_formats import DAY_ZERO, DAY_ZERO_ON_OLD_MACS
from schemas.files.xlsx_parts import (
    MOST_SHEETS,
    Attributes,
    Elements,
    SharedStrings,
    Styles,
    TextHandler,
    relations,
    unescaped,
)

MOST_PARTS = 20_000
ADDRESS = re.compile(r"\$?([A-Z]{1,3})\$?(\d{1,7})")
TRUE = "1", "true"
# A damaged archive or part can fail in any of these ways.
DAMAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, LookupError, ValueError, RuntimeError, OSError)


@lru_cache(maxsize=20_000)
def _column(letters: str) -> int:
    return reduce(lambda number, letter: 26 * number + ord(letter) - ord("A") + 1, letters[:4], 0) - 1


class Workbook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        main = dict(relations(archive, "").values())["officeDocument"]
        parts = relations(archive, main)
        listed = Elements("sheet", "calcPr", "workbookPr").read(archive, main).by_name
        by_kind = dict(parts.values())
        self.sheets = [
            (sheet["name"], sheet.get("state", "visible") == "visible", parts[sheet["id"]][1])
            for sheet in listed["sheet"][:MOST_SHEETS]
            if parts[sheet["id"]][0] == "worksheet"
        ]
        # A program that cannot work formulas out stores 0 for each, and asks the spreadsheet to do it on opening.
        self.is_uncomputed = any(one.get("fullCalcOnLoad") in TRUE for one in listed["calcPr"])
        is_old = any(one.get("date1904") in TRUE for one in listed["workbookPr"])
        self.day_zero = DAY_ZERO_ON_OLD_MACS if is_old else DAY_ZERO
        has_strings = by_kind.get("sharedStrings") in archive.namelist()
        self.strings = SharedStrings().read(archive, by_kind["sharedStrings"]).strings if has_strings else []
        self.formats = Styles().read(archive, by_kind["styles"]).formats if "styles" in by_kind else []


class _Cells(TextHandler):
    def __init__(self, book: Workbook, most_cells: int) -> None:
        super().__init__()
        self._book = book
        self._rows = Rows(most_cells)
        self._merged: list[str] = []
        self._number = 0
        self._cells: list[Cell] = []  # of the row so far, up to its last filled one
        self._place = -1
        self._attributes: Attributes = {}
        self._value = ""
        self._formula: str | None = None

    def start(self, name: str, attributes: Attributes) -> None:
        if name == "c":
            address = attributes.get("r")
            self._place = _column(address.rstrip("0123456789")) if address else self._place + 1
            self._attributes = attributes
            self._value = ""
            self._formula = None
        elif name == "row":
            self._number = int(attributes.get("r", self._number + 1))
            self._cells = []
            self._place = -1
        elif name == "mergeCell":
            self._rows.count(self._number, 2)
            self._merged.append(attributes["ref"])
        else:
            super().start(name, attributes)

    def end(self, name: str) -> None:
        if name == "v":
            self._value = "".join(self.text)
        elif name == "c":
            if (cell := self._cell()) is not None:
                _put(self._cells, self._place, cell, self._number)
        elif name == "f":
            self._formula = "".join(self.text)
        elif name == "row":
            self._rows.add(self._number, self._cells)
        else:
            super().end(name)

    def _cell(self) -> Cell:
        kind, value, book = self._attributes.get("t", "n"), self._value, self._book
        if self._formula is not None and kind == "n" and (not value or (book.is_uncomputed and not float(value))):
            return Uncomputed(f"={self._formula}")
        if kind == "inlineStr":
            return self.take_runs()
        if not value:
            return None
        if kind == "n":
            style = int(self._attributes.get("s", 0))
            number = int(value) if value.isdecimal() and len(value) < 20 else float(value)
            is_styled = style < len(book.formats) and math.isfinite(number)
            return book.formats[style].cell(number, book.day_zero) if is_styled else number
        if kind == "s":
            return book.strings[int(value)]
        return str(value in TRUE) if kind == "b" else unescaped(value)

    def sheet(self) -> Sheet:
        """A merged cell stands in every row that it spans. Only a number also spans columns, as a title does not."""
        rows, numbers = self._rows.found, [row.number for row in self._rows.found]
        for area in self._merged:
            checkpoint()
            corners = [(_column(letters), int(number)) for letters, number in ADDRESS.findall(area)]
            (left, top), (right, bottom) = corners[0], corners[-1]
            spanned = rows[bisect_left(numbers, top) : bisect_left(numbers, bottom + 1)]
            if spanned and spanned[0].number == top and (cell := spanned[0].at(left)) is not None:
                places = range(left, min(right, WIDEST_ROW - 1) + 1 if spelt(cell) else left + 1)
                for row in checked_often(spanned, 20):
                    self._rows.count(row.number, len(places) + max(places.stop - len(row.cells), 0))
                    for place in places:
                        _put(cast("list[Cell]", row.cells), place, cell, row.number)
        return Sheet(rows)


def _put(cells: list[Cell], place: int, cell: Cell, row: int) -> None:
    if not 0 <= place < WIDEST_ROW:
        raise too_many_cells(row)
    cells += [None] * (place + 1 - len(cells))
    cells[place] = cell


def read_xlsx(body: bytes, most_bytes: int, options: Options) -> Iterator[tuple[str, Sheet]]:
    """The sheet that the options name, or else each visible one in turn."""
    try:
        if body.count(b"PK\x01\x02") > MOST_PARTS:
            raise LimitError((), f"the workbook has over {MOST_PARTS:,} parts; save the sheet by itself")
        with zipfile.ZipFile(io.BytesIO(body)) as archive:
            if sum(part.file_size for part in archive.infolist()) > most_bytes:  # no part can outgrow its stated size
                message = f"the workbook unpacks to over {most_bytes:,} bytes (ten times max_body_bytes); split it"
                raise LimitError((), message)
            book = Workbook(archive)
            for part, name in _chosen(book, options).items():
                yield name, _Cells(book, options.most_cells).read(archive, part).sheet()
    except PricingError:
        raise
    except DAMAGE:
        message = "this is a zip file, but not an xlsx workbook that can be read; save it again as xlsx or CSV"
        raise FileError((), message) from None


def _chosen(book: Workbook, options: Options) -> dict[str, str]:
    """Names by part."""
    if options.sheet is None:
        return {part: name for name, is_visible, part in book.sheets if is_visible}
    for name, _, part in book.sheets:
        if name.strip().casefold() == options.sheet.strip().casefold():
            return {part: name}
    names = listed([repr(name[:60]) for name, _, _ in book.sheets])
    raise FileError(
        ("sheet",), f"no sheet is named {shown(options.sheet)}; set {options.name('sheet')} to one of {names}"
    )
