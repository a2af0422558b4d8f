"""Reads a file of any kind, in any format."""

from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import Field

from pricing.common.errors import Notice, PricingError
from pricing.conventions.spellings import DateOrder
from pricing.inputs.readers import shown
from schemas import answers
from schemas.base import ANY_CASE, Schema
from schemas.files.account import Fragment
from schemas.files.agreements import read_agreements
from schemas.files.columns import UnsettledError
from schemas.files.curves import read_curve
from schemas.files.options import Options, Units
from schemas.files.other_workbooks import is_other_workbook, loses_cells, other_pages
from schemas.files.points import read_series
from schemas.files.quotes import read_quotes
from schemas.files.sheet import FileError, NoTableError, Page, Sheet
from schemas.files.table import MOST_ROWS_ABOVE, listed
from schemas.files.text import read_text
from schemas.files.trades import read_trades
from schemas.files.xlsx_reader import check_archive, xlsx_pages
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
UNPACKED_TIMES = 10  # a body's limit; XML packs about so well, and far better is a zip bomb
OTHER_FORMATS = {
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
    b"<": "HTML or XML",
    b"{": "JSON",
}
CELLS_LOST = Notice(
    "formats_unread",
    "The workbook has errors such as #N/A, merged rows, or currencies in its number formats. In xls and ods these are "
    "not read, so defaults stand in. Save it as xlsx.",
)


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
    at: str | float = Field(description="A tenor, a date or years.")
    value: float = Field(description="The rate or the factor, as a decimal.")


class ReadColumn(answers.Part):
    header: str = Field(description="As in the file, or the column's letter if it has none.")
    field: str | None = Field(
        description="What it was read as, in the first row that used it. Null if it was not read."
    )


class Assumed(answers.Part):
    type: str = Field(description="The kind of row.")
    field: str = Field(description="A field that sets a price, and that such rows lack.")
    value: str | float | bool = Field(description="The default that stands in for it, or words for that.")
    rows: int = Field(description="How many lack it.")


class ReadAnswer(answers.Part):
    """One field that is ready to be put into a request, and the account of how it was read."""

    trades: list[dict[str, object]] | answers.Absent = answers.optional("For `/v1/book` or `/v1/cva`.")
    firms: dict[str, dict[str, object]] | answers.Absent = answers.optional("From quotes, for any market.")
    ois_rates: list[Point] | answers.Absent = answers.optional("For `rates.curve`.")
    discount_factors: list[Point] | answers.Absent = answers.optional("The same, if the file has those instead.")
    zero_rates: list[Point] | answers.Absent = answers.optional("The same, continuously compounded.")
    series: list[Point] | answers.Absent = answers.optional("For `/v1/estimate`, earliest first.")
    agreements: dict[str, dict[str, object]] | answers.Absent = answers.optional("For `/v1/book`.")
    columns: list[ReadColumn] = Field(description="What each column became, in the file's order.")
    assumed: list[Assumed] = Field(description="The defaults that set prices.")
    warnings: list[answers.Notice] = Field(description="Columns and rows that were ignored, and cells not read.")


def reading_seconds(body: bytes) -> float:
    """Bounds, and not estimates: a few bytes of a workbook can stand for many cells."""
    return 1 + 1e-5 * len(body) if body.startswith(ZIP) or is_other_workbook(body) else 3e-6 * len(body)


def read_file(kind: FileKind, body: bytes, options: Options, limits: Limits, content_type: str = "") -> Fragment:
    if content_type.lower().startswith("multipart/"):
        raise FileError((), "send the file itself as the body, as curl's --data-binary @FILE does, and not a form")
    for start, name in OTHER_FORMATS.items():
        if body.startswith(start):
            raise FileError((), f"this file is {name}; save it as CSV or xlsx")
    if options.settings and kind not in ("trades", "quotes"):
        raise FileError(("set",), "only trades and quotes have fields to set; leave it out")
    if body.startswith(ZIP):
        check_archive(body, UNPACKED_TIMES * limits.max_body_bytes)
    if is_other_workbook(body):
        pages = list(other_pages(body, options.most_cells))
        fragment = _read_workbook(kind, pages, options._replace(has_formats=False), limits)
        fragment.warnings.extend([CELLS_LOST] * loses_cells(body))
        return fragment
    if body.startswith(ZIP):
        return _read_workbook(kind, xlsx_pages(body, options.most_cells), options, limits)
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


def _has_table(kind: FileKind, page: Page, options: Options, limits: Limits) -> bool:
    """By its first rows."""
    try:
        READERS[kind](page.read(2 * MOST_ROWS_ABOVE), options, limits)
    except PricingError as error:
        return isinstance(error, UnsettledError)
    return True


def _read_workbook(kind: FileKind, pages: list[Page], options: Options, limits: Limits) -> Fragment:
    """From the sheet that the options name, or else the first visible one that has the table."""
    chosen = [page for page in pages if page.is_visible]
    if options.sheet is not None:
        chosen = [page for page in pages if page.name.strip().casefold() == options.sheet.strip().casefold()][:1]
        if not chosen:
            mend = f"set {options.name('sheet')} to one of {_names(pages)}"
            raise FileError(("sheet",), f"no sheet is named {shown(options.sheet)}; {mend}")
    reasons = []
    for at, page in enumerate(chosen):
        try:
            fragment = READERS[kind](page.read(None), options, limits)
        except NoTableError as error:
            reasons.append(error.message)
            continue
        others = [other for other in chosen[at + 1 :] if _has_table(kind, other, options, limits)]
        if at or others:
            message = (
                f"The table was read from the sheet {_names([page])}. "
                + f"So could be {_names(others)}. " * bool(others)
            )
            fragment.warnings.insert(
                0, Notice("sheet_chosen", f"{message}Set {options.name('sheet')} to read another.")
            )
        return fragment
    reason = reasons[0] if reasons else "the workbook has no visible sheet"
    raise FileError((), f"{reason}. These sheets were tried: {_names(chosen) or 'none'}")


def _names(pages: list[Page]) -> str:
    return listed([repr(page.name[:60]) for page in pages])
