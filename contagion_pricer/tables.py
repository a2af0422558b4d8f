"""Reads a desk's tables, from files or DataFrames, by the same rules as the service."""

import os
import sys
import warnings
from collections.abc import Mapping
from datetime import date, datetime, time
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, Unpack

from pydantic import ValidationError

from pricing import Quote, QuotedFirm, Trade
from pricing.common.errors import within
from pricing.conventions.spellings import DateOrder
from schemas.base import first_fault
from schemas.files.options import Options, Units
from schemas.files.reader import READERS, FileKind, ReadQuery, read_file
from schemas.files.sheet import Cell, Rows, Sheet, tidy
from schemas.limits import NO_LIMITS
from schemas.trades import undated_trade

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | pd.Series[Any]"


class FileWarning(UserWarning):
    """Something in a table was left unread or assumed: `warnings.simplefilter("error", FileWarning)` refuses that."""


class ReadOptions(TypedDict, total=False):
    units: Units
    dates: DateOrder
    sheet: str
    columns: Mapping[str, str]  # a header, and the field that it holds or "ignore"
    settings: Mapping[str, object]  # a field, and its value in the rows that lack it


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime):
        return value.date() if value.time() == time() else value.isoformat()
    if isinstance(value, date):
        return value
    # A whole number goes as text, so that a long id keeps its digits.
    return float(value) if isinstance(value, Real) and not hasattr(value, "__index__") else tidy(str(value))


def _sheet(table: "pd.DataFrame | pd.Series[Any]") -> Sheet:
    """An index that is more than row numbers is the first column."""
    import pandas as pd

    frame = table if isinstance(table, pd.DataFrame) else table.to_frame(table.name or "rate")
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(
            names=[name or "date" if frame.index.dtype.kind == "M" else name or "name" for name in frame.index.names]
        )
    rows = Rows(sys.maxsize)
    rows.add(1, [tidy(str(name)) for name in frame.columns])
    by_row = zip(frame.itertuples(index=False), frame.isna().itertuples(index=False), strict=True)
    for number, (values, gaps) in enumerate(by_row, 2):
        rows.add(number, [None if is_gap else _cell(value) for value, is_gap in zip(values, gaps, strict=True)])
    return Sheet(rows.found)


def _read(kind: FileKind, source: Source, given: ReadOptions) -> Any:
    pairs = {"columns": "column", "settings": "set"}
    query = {
        pairs.get(name, name): [f"{a}:{b}" for a, b in one.items()] if isinstance(one, Mapping) else one
        for name, one in given.items()
    }
    try:
        options: Options = ReadQuery.model_validate(query | {"kind": kind}).options._replace(most_cells=sys.maxsize)
    except ValidationError as error:
        raise first_fault(error) from None
    if isinstance(source, str | os.PathLike):
        fields, notices = read_file(kind, Path(source).read_bytes(), options, NO_LIMITS)
    else:
        fields, notices = READERS[kind](_sheet(source), options, NO_LIMITS)
    for notice in notices:
        warnings.warn(notice.message, FileWarning, stacklevel=3)
    (part,) = fields.values()
    return part


def read_trades(source: Source, **options: Unpack[ReadOptions]) -> list[Trade]:
    """Rows for `price_book` or `cva`: `read_trades("trades.csv", columns={"Way": "side"})`.

    A row that cannot be read has its error in place of a contract, and a book reports it on that row.

    Args:
        source: The path of a CSV or xlsx file, or a pandas DataFrame, in which NaN is an empty cell.
        **options: What the table leaves open: `units`, `dates`, `sheet`, and the dicts `columns` and `settings`.
    """
    return list(map(undated_trade, _read("trades", source, options)))


def read_quotes(source: Source, **options: Unpack[ReadOptions]) -> dict[str, QuotedFirm]:
    """Firms by name, for a `Market`: `read_quotes("quotes.csv", units="bp")`.

    Args:
        source: The path of a CSV or xlsx file, or a pandas DataFrame, in which NaN is an empty cell.
        **options: What the table leaves open: `units`, `dates`, `sheet`, and the dicts `columns` and `settings`.
    """
    return {
        name: within(
            (name,), QuotedFirm, [Quote(**quote) for quote in firm["quotes"]["cds"]], firm["quotes"]["recovery"]
        )
        for name, firm in _read("quotes", source, options).items()
    }


def read_curve(source: Source, **options: Unpack[ReadOptions]) -> dict[str, float]:
    """OIS rates by tenor: `ois_curve(today, "USD", read_curve("sofr.csv", units="percent"))`.

    Args:
        source: The path of a CSV or xlsx file, or a pandas DataFrame, in which NaN is an empty cell.
        **options: What the table leaves open: `units`, `dates`, `sheet`, and the dicts `columns` and `settings`.
    """
    return {point["at"]: point["value"] for point in _read("curve", source, options)}


def read_series(source: Source, **options: Unpack[ReadOptions]) -> dict[date, float]:
    """Rates by date: `estimate(read_series("short_rate.csv", units="percent"), "vasicek")`.

    Args:
        source: The path of a CSV or xlsx file, or a pandas DataFrame, in which NaN is an empty cell.
        **options: What the table leaves open: `units`, `dates`, `sheet`, and the dicts `columns` and `settings`.
    """
    return {date.fromisoformat(point["at"]): point["value"] for point in _read("series", source, options)}
