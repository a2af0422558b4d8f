"""Reads the sheets of an xlsx workbook as a person sees them: with merged cells filled, and the units of formats."""

import io
import math
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial, reduce
from xml.parsers import expat

from pricing.common.errors import LimitError, PricingError
from pricing.common.monitor import checked_often
from schemas.files.sheet import Cell, FileError, Page, Rows, Sheet, Uncomputed, put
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

MOST_PARTS = 20_000  # the zip's directory is read in one step that cannot be stopped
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
        names = set(archive.namelist())
        by_kind = {kind: name for kind, name in parts.values() if name in names}
        self.sheets = [
            (sheet["name"], sheet.get("state", "visible") == "visible", parts[sheet["id"]][1])
            for sheet in listed["sheet"][:MOST_SHEETS]
            if parts.get(sheet.get("id", ""), ("",))[0] == "worksheet"  # a module of macros is listed with no part
        ]
        # A program that cannot work formulas out stores 0 for each, and asks the spreadsheet to do it on opening.
        self.is_uncomputed = any(one.get("fullCalcOnLoad") in TRUE for one in listed["calcPr"])
        is_old = any(one.get("date1904") in TRUE for one in listed["workbookPr"])
        self.day_zero = DAY_ZERO_ON_OLD_MACS if is_old else DAY_ZERO
        self.strings = (
            SharedStrings().read(archive, by_kind["sharedStrings"]).strings if "sharedStrings" in by_kind else []
        )
        self.formats = Styles().read(archive, by_kind["styles"]).formats if "styles" in by_kind else []


class _Cells(TextHandler):
    def __init__(self, book: Workbook, most_cells: int, most_rows: int | None) -> None:
        super().__init__()
        self._most_rows = most_rows or math.inf
        self._book = book
        self._rows = Rows(most_cells)
        self._merged: list[str] = []
        self._spoilt: list[tuple[str, Cell]] = []  # the areas of array formulas that were never worked out
        self._area = ""  # of the last formula, if it is one of those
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
        elif name == "f":
            self.text.clear()
            self._area = attributes.get("ref", "") if attributes.get("t") in ("array", "dataTable") else ""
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
                put(self._cells, self._place, cell, self._number)
            if isinstance(cell, Uncomputed) and self._area:
                self._spoilt.append((self._area, cell))
        elif name == "f":
            self._formula = "".join(self.text)
        elif name == "row":
            self._rows.add(self._number, self._cells)
            self.is_done = len(self._rows.found) >= self._most_rows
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
        for area, formula in checked_often(self._spoilt):
            self._rows.fill(*_corners(area), formula)
        for area in checked_often(self._merged):
            self._rows.merge(*_corners(area))
        return Sheet(self._rows.found)


def _corners(area: str) -> tuple[int, int, int, int]:
    """Top, left, bottom and right."""
    corners = [(int(number), _column(letters)) for letters, number in ADDRESS.findall(area)]
    return *corners[0], *corners[-1]


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except PricingError:
        raise
    except DAMAGE:
        message = "this is a zip file, but not an xlsx workbook that can be read; save it again as xlsx or CSV"
        raise FileError((), message) from None


def check_archive(body: bytes, most_bytes: int) -> None:
    if body.count(b"PK\x01\x02") > MOST_PARTS:
        raise LimitError((), f"the workbook has over {MOST_PARTS:,} parts; save the sheet by itself")
    with _refusing_damage(), zipfile.ZipFile(io.BytesIO(body)) as archive:
        if sum(part.file_size for part in archive.infolist()) > most_bytes:  # no part can outgrow its stated size
            raise LimitError(
                (), f"the workbook unpacks to over {most_bytes:,} bytes (ten times max_body_bytes); split it"
            )


def xlsx_pages(body: bytes, most_cells: int) -> list[Page]:
    with _refusing_damage():
        book = Workbook(archive := zipfile.ZipFile(io.BytesIO(body)))

    def read(part: str, most_rows: int | None) -> Sheet:
        with _refusing_damage():
            return _Cells(book, most_cells, most_rows).read(archive, part).sheet()

    return [Page(name, is_visible, partial(read, part)) for name, is_visible, part in book.sheets]
