"""Reads a file of any kind, in any format."""

from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import Field

from pricing.common.errors import Notice
from pricing.conventions.spellings import DateOrder
from schemas import answers
from schemas.base import ANY_CASE, Schema
from schemas.files.agreements import read_agreements
from schemas.files.options import Options, Units
from schemas.files.points import read_curve, read_series
from schemas.files.quotes import read_quotes
from schemas.files.sheet import FileError, NoTableError, Sheet
from schemas.files.table import Fragment, listed
from schemas.files.text import read_text
from schemas.files.trades import read_trades
from schemas.files.xlsx_reader import read_xlsx
from schemas.limits import Limits

FileKind = Literal["trades", "quotes", "curve", "series", "agreements"]
READERS: dict[FileKind, Callable[[Sheet, Options, Limits], Fragment]] = {
    "trades": read_trades,
    "quotes": read_quotes,
    "curve": read_curve,
    "series": read_series,
    "agreements": read_agreements,
}
ZIP = b"PK\x03\x04"
UNPACKED_TIMES = 10
OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
    b"<": "HTML or XML",
    b"{": "JSON",
}


class ReadQuery(Schema):
    kind: Annotated[FileKind, ANY_CASE]
    units: Annotated[Units, ANY_CASE] | None = None
    dates: Annotated[DateOrder, ANY_CASE] | None = None
    column: list[str] = Field(default_factory=list)
    set: list[str] = Field(default_factory=list)
    sheet: str | None = None

    @property
    def options(self) -> Options:
        return Options(self.units, self.dates, self.column, self.set, self.sheet)


class Point(answers.Part):
    at: str = Field(description="A tenor or a date.")
    value: float = Field(description="The rate, as a decimal.")


class ReadAnswer(answers.Part):
    """One of the five fields, ready to be put into a request."""

    trades: list[dict[str, object]] | answers.Absent = answers.optional("For `/v1/book` or `/v1/cva`.")
    firms: dict[str, dict[str, object]] | answers.Absent = answers.optional("From quotes, for any market.")
    ois_rates: list[Point] | answers.Absent = answers.optional("For `rates.curve`.")
    series: list[Point] | answers.Absent = answers.optional("For `/v1/estimate`, earliest first.")
    agreements: dict[str, dict[str, object]] | answers.Absent = answers.optional("For `/v1/book`.")
    warnings: list[answers.Notice] = Field(description="Columns and rows that were ignored, and cells not read.")


def reading_seconds(body: bytes) -> float:
    """Bounds, and not estimates: a few bytes of a workbook can stand for many cells."""
    return 1 + 1e-5 * len(body) if body.startswith(ZIP) else 3e-6 * len(body)


def read_file(kind: FileKind, body: bytes, options: Options, limits: Limits, content_type: str = "") -> Fragment:
    if content_type.lower().startswith("multipart/"):
        raise FileError((), "send the file itself as the body, as curl's --data-binary @FILE does, and not a form")
    for start, name in OTHER_FORMATS.items():
        if body.startswith(start):
            raise FileError((), f"this file is {name}; save it as CSV or xlsx")
    if options.settings and kind not in ("trades", "quotes"):
        raise FileError(("set",), "only trades and quotes have fields to set; leave it out")
    if body.startswith(ZIP):
        return _read_workbook(kind, body, options, limits)
    if options.sheet:
        raise FileError(("sheet",), f"only a workbook has sheets; leave {options.name('sheet')} out")
    sheet = read_text(body, content_type, options.most_cells)
    if not sheet.rows:
        raise FileError((), "the file is empty")
    try:
        return READERS[kind](sheet, options, limits)
    except FileError as error:
        if len(sheet.rows) > 1:
            raise
        message = f"{error.message}. The file has one line; curl's -d joins lines, and --data-binary does not"
        raise FileError((), message) from None


def _read_workbook(kind: FileKind, body: bytes, options: Options, limits: Limits) -> Fragment:
    """From the first visible sheet that has the table."""
    passed_over: dict[str, NoTableError] = {}
    for name, sheet in read_xlsx(body, UNPACKED_TIMES * limits.max_body_bytes, options):
        try:
            fields, warnings = READERS[kind](sheet, options, limits)
        except NoTableError as error:
            passed_over[name] = error.under()
            continue
        if passed_over:
            mend = f"Set {options.name('sheet')} to read another."
            warnings.insert(0, Notice("sheet_chosen", f"The table was found on the sheet {name[:60]!r}. {mend}"))
        return Fragment(fields, warnings)
    names = listed([repr(name[:60]) for name in passed_over])
    reason = next((error.message for error in passed_over.values()), "the workbook has no visible sheet")
    raise FileError((), f"{reason}. These sheets were tried: {names or 'none'}")
