"""Files of two columns: an OIS curve by tenor, and a series of rates by date. A header is optional."""

import re
from collections import Counter
from collections.abc import Callable
from datetime import date

from pricing.answers.answer import Figures
from pricing.common.errors import Notice
from pricing.common.monitor import checked_often
from pricing.conventions.tenors import parse_tenor
from pricing.inputs.quantities import RATE
from pricing.inputs.readers import shown
from schemas.files.columns import Columns, day_readings, tenor_text, within_range
from schemas.files.headers import TIME_UNITS, Header, read_header
from schemas.files.numbers import spelt
from schemas.files.options import Options
from schemas.files.sheet import Cell, FileError, NoTableError, Row, Sheet, fault
from schemas.files.table import (
    MOST_ROWS_ABOVE,
    PASSED_OVER,
    ColumnMap,
    Fragment,
    Table,
    check_count,
    headers_of,
    is_gap,
    row_of_units,
    rows_left_out,
    with_units,
)
from schemas.limits import Limits

RATE_HEADERS = "rate", "value", "obsvalue", "oisrate", "ois", "mid", "close"
KEY_HEADERS = "tenor", "term", "maturity", "date"
SAMPLE = 200
LARGEST_RATE_WITHOUT_UNIT = 0.25


def _tenor(cell: Cell) -> str | None:
    tenor = parse_tenor(cell) if isinstance(cell, str) and len(cell) < 60 else None
    return tenor and tenor_text(tenor)


def tenor_of_header(header: Header) -> str | None:
    """Such as `1 Mo` or `5Y (%)`. The key of `1.5 Month` has lost its point."""
    return None if re.search(r"\d[.,]\d", header.text) else _tenor(header.key)


def _is_date(cell: Cell) -> bool:
    return isinstance(cell, date) or bool(day_readings(str(cell)))


def _is_note(row: Row) -> bool:
    first = row.at(row.filled[0])
    return len(row.filled) == 1 and not str(first)[0].isdigit() and not _tenor(first) and not _is_date(first)


def _column_map(options: Options) -> ColumnMap:
    return ColumnMap(options, lambda header: header.key in ("rate", *KEY_HEADERS), "one of rate, tenor and date")


def _first_figures(rows: list[Row], is_key: Callable[[Cell], object]) -> tuple[int, list[int]] | None:
    """The row at which the figures begin, and its columns of tenors or dates. A note by a header may have one too."""
    starts = [(at, row) for at, row in enumerate(rows[:MOST_ROWS_ABOVE]) if _starts(row, is_key)]
    keys = [[place for place in row.filled if is_key(row.at(place))] for _, row in checked_often(starts, 1)]
    if not starts:
        return None
    commonest = Counter([own[0] for own in reversed(keys)]).most_common(1)[0][0]
    return next((at, own) for (at, _), own in zip(starts, keys, strict=True) if own[0] == commonest)


def _find(sheet: Sheet, is_key: Callable[[Cell], object], what: str, options: Options) -> tuple[Table, Header, Header]:
    """The table, its column of tenors or dates, and its column of rates."""
    if (found := _first_figures(sheet.rows, is_key)) is None:
        raise NoTableError((), f"no row near the top has {what} and a rate; give those two columns")
    first, keys = found
    while first and _is_figures(sheet.rows[first - 1], keys[0], is_key):
        first -= 1
    above, rows = sheet.rows[first - 1] if first else None, sheet.rows[first:]
    table = Table(0, [], rows, "")
    if above and len(above.filled) > 1:
        rows = [row for row in checked_often(rows) if row.cells != above.cells]
        headers = headers_of(above)
        if first > 1 and (units := row_of_units(above, sheet.rows[first - 2])):
            headers = [
                with_units(one, units.get(one.place, one)) for one in headers_of(sheet.rows[first - 2])
            ] or headers
        table = Table(above.number, headers, rows, sheet.separator)
        table.refuse_ragged()
    width = max(len(row.cells) for row in rows)
    headers = [*table.headers, *[read_header(place, None) for place in range(len(table.headers), width)]]
    mapped = _column_map(options)
    mapped.refuse_absent(headers)
    table = table._replace(headers=mapped(headers))
    key = next((one for one in table.headers if one.place in keys and one.key in KEY_HEADERS), table.headers[keys[0]])
    others = [header for header in table.headers if header.place not in keys and header.key != PASSED_OVER]
    return table, key, _rate_column(table, others, options)


def _starts(row: Row, is_key: Callable[[Cell], object]) -> bool:
    """Whether the figures begin here. A line of a title may have a date too, but beside words or alone."""
    others = [row.at(place) for place in row.filled if not is_key(row.at(place))]
    return len(others) < len(row.filled) and (any(map(spelt, others)) or (len(others) == 1 and is_gap(others[0])))


def _is_figures(row: Row, key: int, is_key: Callable[[Cell], object]) -> bool:
    """Whether a row just above the first is a holiday or has a fault, and so must not pass for a header."""
    cell, has_number = row.at(key), any(spelt(row.at(place)) for place in row.filled if place != key)
    return bool(is_key(cell)) or (
        has_number and (cell is None or len(str(cell)) < 4 or any(map(str.isdigit, str(cell))))
    )


def _rate_column(table: Table, others: list[Header], options: Options) -> Header:
    sample = table.rows[:: 1 + len(table.rows) // SAMPLE]
    found = [header for header in checked_often(others, 5) if any(spelt(row.at(header.place)) for row in sample)]
    for narrower in (
        lambda header: header.key == "rate",
        lambda header: header.key in RATE_HEADERS,
        lambda header: header.key,
    ):
        if len(found) > 1 and len(chosen := list(filter(narrower, found))) == 1:
            found = chosen
    if not found:
        raise NoTableError((), "no column has rates; add one")
    if len(found) > 1:
        names = " and ".join(repr(header.text[:60]) for header in found[:5])
        mend = options.example("column", f"{found[0].text[:60]}:rate")
        raise FileError((), f"{names} each have numbers; keep one, or pick it as with {mend}")
    return found[0]


def _points(
    table: Table, key: Header, rate: Header, at: Callable[[Row], str], read: Callable[[Row], float], gaps: bool
) -> Fragment:
    values, notes = dict[str, float](), []
    for row in checked_often(table.rows):
        if row.at(rate.place) is None and _is_note(row):
            notes.append(row.number)
            continue
        time = at(row)
        if not (gaps and is_gap(row.at(rate.place))):
            value = within_range(row, rate, read(row), RATE)
            if values.setdefault(time, value) != value:
                raise fault(row.number, key.text, f"an earlier row has another rate at {time}; keep one of the two")
    points: list[Figures] = [
        {"at": time, "value": value} for time, value in (sorted(values.items()) if gaps else values.items())
    ]
    warnings = table.ignored((key, rate)) + rows_left_out(notes, "hold only words")
    return Fragment({"series" if gaps else "ois_rates": points}, warnings)


def _turned(sheet: Sheet, options: Options) -> tuple[Sheet, list[Notice]] | None:
    """A curve along a row as two columns. Of several dated rows it is the latest."""
    for at, header in enumerate(sheet.rows[:MOST_ROWS_ABOVE]):
        tenors = {one.place: one for one in headers_of(header) if tenor_of_header(one)}
        rows = (
            [row for row in checked_often(sheet.rows[at + 1 :]) if any(spelt(row.at(place)) for place in tenors)]
            if len(tenors) > 1
            else []
        )
        if rows:
            break
    else:
        return None
    table = Table(header.number, headers_of(header), rows, sheet.separator)
    table.refuse_ragged()
    days = [one for one in table.headers if one.place not in tenors and _is_date(rows[0].at(one.place))][:1]
    row, warnings = rows[0], table.ignored([*tenors.values(), *days])
    if len(rows) > 1:
        as_day = Columns(rows, [], sheet.separator, options).day(days[0]) if days else lambda _: None
        dated = [(day, one) for one in checked_often(rows) if (day := as_day(one))]
        latest = max((day for day, _ in dated), default=None)
        if len(dated) < len(rows) or sum(day == latest for day, _ in dated) > 1:
            raise FileError((rows[1].number,), f"row {rows[1].number}: it is a second curve; keep one, or date each")
        row = next(one for day, one in dated if day == latest)
        warnings.append(Notice("latest_row_taken", f"Of {len(rows):,} dated rows the latest was taken: {latest}."))
    points = [
        Row(row.number, [tenor_of_header(one), _with_unit(row.at(place), one.unit)])
        for place, one in tenors.items()
        if not is_gap(row.at(place))
    ]
    return Sheet([Row(header.number, ["tenor", "rate"]), *points], sheet.separator), warnings


def _with_unit(cell: Cell, unit: str | None) -> Cell:
    number = spelt(cell)
    return f"{cell}{unit}" if unit and number and not number.unit else cell


def _with_tenors(sheet: Sheet, options: Options) -> Sheet:
    """Bare numbers under a header such as `Tenor (M)` become tenors."""
    for at, header in enumerate(sheet.rows[:MOST_ROWS_ABOVE]):
        for one in _column_map(options)(headers_of(header)):
            if unit := one.time_unit if one.key in KEY_HEADERS else TIME_UNITS.get(one.key):
                rows = [_with_tenor(row, one.place, unit) for row in checked_often(sheet.rows[at + 1 :])]
                return sheet._replace(rows=[*sheet.rows[: at + 1], *rows])
    return sheet


def _with_tenor(row: Row, place: int, unit: str) -> Row:
    if (number := spelt(row.at(place))) is None or number.unit or number.is_ambiguous:
        return row
    count = next(iter(number.readings.values())) * (12 if unit == "Y" else 1)
    tenor = f"{count.normalize():f}{'M' if unit == 'Y' else unit}"
    return Row(row.number, [*row.cells[:place], tenor, *row.cells[place + 1 :]])


def read_curve(sheet: Sheet, options: Options, limits: Limits) -> Fragment:
    sheet, warnings = _turned(sheet, options) or (_with_tenors(sheet, options), [])
    table, key, rate = _find(sheet, _tenor, "a tenor such as 1Y", options)
    check_count(table.rows, "points", "max_curve_points", limits.max_curve_points)

    def tenor(row: Row) -> str:
        if found := _tenor(row.at(key.place)):
            return found
        message = f"give a tenor such as ON, 1W, 6M or 5Y, not {shown(str(row.at(key.place) or ''))}"
        raise fault(row.number, key.text, message)

    columns = Columns(table.rows, [rate], sheet.separator, options)
    fields, more = _points(table, key, rate, tenor, columns.number(rate, "rate"), gaps=False)
    if abs(largest := max(columns.without_unit, key=abs, default=0)) > LARGEST_RATE_WITHOUT_UNIT:
        mend = f"set {options.name('units')} to percent, or to decimal if that is meant"
        raise FileError((), f"the rates have no unit, and as a decimal {largest:g} is {largest:.0%} a year; {mend}")
    return Fragment(fields, warnings + more)


def read_series(sheet: Sheet, options: Options, limits: Limits) -> Fragment:
    table, key, rate = _find(sheet, _is_date, "a date", options)
    filled = [row for row in checked_often(table.rows) if not is_gap(row.at(rate.place))]
    check_count(filled, "points", "max_series_points", limits.max_series_points)
    columns = Columns(table.rows, [rate], sheet.separator, options)
    as_day = columns.day(key)

    def day(row: Row) -> str:
        if found := as_day(row):
            return found.isoformat()
        raise fault(row.number, key.text, f"give a date such as YYYY-MM-DD, not {shown(str(row.at(key.place) or ''))}")

    fields, warnings = _points(table, key, rate, day, columns.number(rate, "rate"), gaps=True)
    return Fragment(fields, warnings + columns.unit_notices("rates"))
