"""Reads xls and ods workbooks, by python-calamine. It gives no number formats, and an error as an empty cell."""

import io
import json
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import takewhile
from pathlib import Path
from threading import Thread

from pricing.common.monitor import checked_often, checkpoint
from schemas.files.sheet import Cell, FileError, Page, Rows, Sheet, tidy, too_many_cells

XLS, ODS = b"\xd0\xcf\x11\xe0", b"application/vnd.oasis.opendocument.spreadsheet"
# BIFF8's BoolErr and Formula records, where they hold an error ([MS-XLS] 2.4.24 and 2.4.127).
ERROR_IN_XLS = re.compile(rb"\x05\x02\x08\x00.{7}\x01|\x06\x00.{8}\x02.[\x00\x07\x0f\x17\x1d\x24\x2a]...\xff\xff", re.S)
LOST_IN_ODS = re.compile(rb'value-type="(error|currency)"|number-rows-spanned="(?!1")')
CURRENCY_IN_XLS = re.compile(
    rb"\[\0\$\0[^-].{1,5}-\0|\[\$[^-\0]{1,3}-[0-9A-F]{3,4}\]", re.S
)  # a format such as [$€-407]
SECONDS_BETWEEN_CHECKS = 0.05  # how soon a stopped request ends its reader


def is_other_workbook(body: bytes) -> bool:
    return body.startswith(XLS) or (body.startswith(b"PK") and ODS in body[:200])


def _printed(body: bytes, most_cells: int) -> bytes:
    command = [sys.executable, "-P", str(Path(__file__).with_name("calamine_process.py")), str(most_cells)]
    printed: list[bytes] = []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        (talk := Thread(target=lambda: printed.append(process.communicate(body)[0]))).start()
        try:
            while talk.is_alive():
                talk.join(SECONDS_BETWEEN_CHECKS)
                checkpoint()
        finally:
            process.kill()
            talk.join()
    if process.returncode:
        raise FileError((), "this xls or ods workbook is damaged, vast or has a password; save it as CSV or xlsx")
    return printed[0]


def _cell(value: str | float) -> Cell:
    if isinstance(value, str | bool):
        return tidy(str(value))
    return int(value) if value % 1 == 0 and abs(value) < 2**53 else float(f"{value:.15g}")  # all that a sheet shows


def _sheet(lines: list[bytes], merged: list[list[list[int]]], most_cells: int, most_rows: int | None) -> Sheet:
    if lines[-1:] == [b"null"]:
        raise too_many_cells(1, most_cells)
    rows = Rows(most_cells)
    for number, line in enumerate(checked_often(lines[:most_rows], 20), 1):
        rows.add(number, [_cell(value) for value in json.loads(line)])
    for (top, left), (bottom, right) in merged:
        rows.merge(top + 1, left, bottom + 1, right)
    return Sheet(rows.found)


def other_pages(body: bytes, most_cells: int) -> Iterator[Page]:
    lines = iter(_printed(body, most_cells).splitlines())
    for name, is_visible, merged in map(json.loads, lines):
        own = list(takewhile(lambda line: line != b'"end"', lines))
        yield Page(name, is_visible, partial(_sheet, own, merged, most_cells))


def loses_cells(body: bytes) -> bool:
    """Whether it has errors, currencies in its formats, or in ods merged rows. calamine gives none of those."""
    if body.startswith(XLS):
        return bool(ERROR_IN_XLS.search(body) or CURRENCY_IN_XLS.search(body))
    with suppress(KeyError), zipfile.ZipFile(io.BytesIO(body)) as archive:
        return bool(LOST_IN_ODS.search(archive.read("content.xml")))
    return False
