"""Reading files in tests, and making awkward workbooks."""

import io
import zipfile

import openpyxl

from schemas.files.options import Options
from schemas.files.reader import read_file
from schemas.limits import DEFAULT_LIMITS
from tests.support import workbook

HEADER = ["Id", "Reference", "Side", "Notional", "Coupon", "Maturity"]
SOLD = {"type": "cds", "reference": "Acme", "side": "sell", "notional": 1e7, "coupon": 0.01, "maturity": "5Y"}


def read(kind, content, **options):
    return read_file(
        kind, content.encode() if isinstance(content, str) else content, Options(**options), DEFAULT_LIMITS
    )


def codes(fragment):
    return [notice.code for notice in fragment.warnings]


def edited(rows, edit):
    book, file = openpyxl.load_workbook(io.BytesIO(workbook(rows))), io.BytesIO()
    edit(book)
    book.save(file)
    return file.getvalue()


def rewritten(body, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(body)) as source, zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return file.getvalue()
