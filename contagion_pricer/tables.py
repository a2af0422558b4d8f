"""Reads a desk's tables, from files or DataFrames, by the same rules as the service."""

import os
import sys
import warnings
from collections.abc import Collection, Mapping
from datetime import date, datetime, time
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, Unpack

from pydantic import ValidationError

from pricing import Agreement, Collateral, Curve, PricingError, Quote, QuotedFirm, Trade
from pricing.common.errors import within
from pricing.conventions.calendar import Calendar
from pricing.conventions.spellings import DateOrder, read_currency, read_date
from schemas.base import first_fault
from schemas.curves import CurvePoints
from schemas.files.columns import as_text
from schemas.files.headers import key_of
from schemas.files.options import Options, Units
from schemas.files.reader import READERS, FileKind, ReadQuery, read_file
from schemas.files.sheet import Cell, Rows, Sheet, tidy
from schemas.limits import NO_LIMITS
from schemas.times import Context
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
    if isinstance(value, Collection) and not isinstance(value, str | bytes):  # as a file lists them
        return "|".join(map(_listed, value.items() if isinstance(value, Mapping) else value)) or None
    # A whole number goes as text, so that a long id keeps its digits.
    return float(value) if isinstance(value, Real) and not hasattr(value, "__index__") else tidy(str(value))


def _listed(entry: Any) -> str:
    """A name, or a pair of a name or date and a number."""
    parts = entry.values() if isinstance(entry, Mapping) else entry if isinstance(entry, tuple | list) else [entry]
    return ":".join([as_text(_cell(part)) for part in parts])


def _index_columns(frame: "pd.DataFrame") -> "dict[str, pd.Index[Any]]":
    """The levels that are more than row numbers, and that no column repeats."""
    levels: dict[str, pd.Index[Any]] = {}
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        name = str(level.name or ("date" if level.dtype.kind == "M" else "name"))
        twins = [at for at, column in enumerate(frame.columns) if key_of(str(column)) == key_of(name)]
        is_repeated = any(list(frame.iloc[:, at]) == list(level) for at in twins)
        if (level.name or level.dtype.kind not in "iu") and not is_repeated:
            levels[f"{name} (index {len(levels) + 1})" if twins or name in levels else name] = level
    return levels


def _sheet(table: "pd.DataFrame | pd.Series[Any]") -> Sheet:
    import pandas as pd

    frame = table if isinstance(table, pd.DataFrame) else table.to_frame(table.name or "rate")
    levels = _index_columns(frame)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    columns: list[Any] = [*levels.values(), *[column for _, column in frame.items()]]
    cells = [[None if is_gap else _cell(one) for one, is_gap in zip(own, own.isna(), strict=True)] for own in columns]
    rows = Rows(sys.maxsize)
    for number, row in enumerate([map(tidy, [*levels, *names]), *zip(*cells, strict=True)], 1):
        rows.add(number, list(row))
    return Sheet(rows.found)


def _read(kind: FileKind, source: Source, given: ReadOptions) -> dict[str, Any]:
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
        fields, notices, *_ = read_file(kind, Path(source).read_bytes(), options, NO_LIMITS)
    else:
        fields, notices, *_ = READERS[kind](_sheet(source), options, NO_LIMITS)
    for notice in notices:
        warnings.warn(notice.message, FileWarning, stacklevel=3)
    return fields


def read_trades(source: Source, **options: Unpack[ReadOptions]) -> list[Trade]:
    """Rows for `price_book` or `cva`: `read_trades("trades.csv", columns={"Way": "side"})`.

    A row that cannot be read has its error in place of a contract, and a book reports it on that row.

    Args:
        source: The path of a CSV or a workbook, or a pandas DataFrame, in which NaN is an empty cell.
        **options: What the table leaves open: `units`, `dates`, `sheet`, and the dicts `columns` and `settings`.
    """
    return list(map(undated_trade, _read("trades", source, options)["trades"]))


def read_quotes(source: Source, **options: Unpack[ReadOptions]) -> dict[str, QuotedFirm]:
    """Firms by name, for a `Market`: `read_quotes("quotes.csv", units="bp")`.

    Args:
        source: The path of a CSV or a workbook, or a pandas DataFrame, in which NaN is an empty cell.
        **options: What the table leaves open: `units`, `dates`, `sheet`, and the dicts `columns` and `settings`.
    """
    return {
        name: within(
            (name,), QuotedFirm, [Quote(**quote) for quote in firm["quotes"]["cds"]], firm["quotes"]["recovery"]
        )
        for name, firm in _read("quotes", source, options)["firms"].items()
    }


def read_curve(source: Source, **options: Unpack[ReadOptions]) -> dict[str, float]:
    """OIS rates by tenor: `ois_curve(today, "USD", read_curve("sofr.csv", units="percent"))`.

    Args:
        source: The path of a CSV or a workbook, or a pandas DataFrame, in which NaN is an empty cell.
        **options: What the table leaves open: `units`, `dates`, `sheet`, and the dicts `columns` and `settings`.
    """
    ((kind, points),) = _read("curve", source, options).items()
    if kind != "ois_rates":
        raise PricingError((), f"this table has {kind}, and not par OIS rates; read it with load_curve")
    return {point["at"]: point["value"] for point in points}


def load_curve(
    source: Source, valuation_date: date | str, currency: str | None = None, **options: Unpack[ReadOptions]
) -> Curve:
    """From OIS rates, discount factors or zero rates: `DeterministicRates(load_curve("zeros.csv", today))`.

    Args:
        source: The path of a CSV or a workbook, or a pandas DataFrame, in which NaN is an empty cell.
        valuation_date: The day from which its tenors and dates count.
        currency: It gives OIS rates their conventions.
        **options: What the table leaves open: `units`, `dates`, `sheet`, and the dicts `columns` and `settings`.
    """
    today = within(("valuation_date",), read_date, valuation_date)
    calendar = Calendar(today, currency and within(("currency",), read_currency, currency))
    points = CurvePoints.model_validate(_read("curve", source, options), context=NO_LIMITS)
    return points.resolve(Context(calendar, NO_LIMITS))


def read_agreements(source: Source, **options: Unpack[ReadOptions]) -> dict[str, Agreement]:
    """Terms by counterparty: `price_book(market, trades, agreements=read_agreements("agreements.csv"))`.

    Args:
        source: The path of a CSV or a workbook, or a pandas DataFrame, in which NaN is an empty cell.
        **options: What the table leaves open: `units`, `dates`, `sheet`, and the dict `columns`.
    """

    def agreement(recovery: float | None = None, collateral: dict[str, Any] | None = None) -> Agreement:
        return Agreement(recovery, within(("collateral",), Collateral, **collateral) if collateral else None)

    by_name = _read("agreements", source, options)["agreements"]
    return {name: within((name,), agreement, **terms) for name, terms in by_name.items()}


def read_series(source: Source, **options: Unpack[ReadOptions]) -> dict[date, float]:
    """Rates by date: `estimate(read_series("short_rate.csv", units="percent"), "vasicek")`.

    Args:
        source: The path of a CSV or a workbook, or a pandas DataFrame, in which NaN is an empty cell.
        **options: What the table leaves open: `units`, `dates`, `sheet`, and the dicts `columns` and `settings`.
    """
    return {date.fromisoformat(point["at"]): point["value"] for point in _read("series", source, options)["series"]}
