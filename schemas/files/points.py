"""Files of two columns: an OIS curve by tenor, and a series of rates by date. A header is optional."""

from collections.abc import Callable
from datetime import date

from pricing.answer import Figures
from pricing.conventions.spellings import date_readings
from pricing.conventions.tenors import parse_tenor
from pricing.inputs import shown
from pricing.monitor import checkpoint
from pricing.quantities import RATE
from schemas.files.columns import Columns, Options, tenor_text, within_range
from schemas.files.headers import Header, read_header
from schemas.files.numbers import spelt
from schemas.files.sheet import Cell, FileError, Row, Sheet, fault
from schemas.files.table import MOST_ROWS_ABOVE, Fragment, Table, check_count, headers_of, is_gap, rows_left_out
from schemas.limits import Limits

RATE_HEADERS = "rate", "value", "obsvalue", "oisrate", "ois", "mid", "close"
SAMPLE = 200


def _tenor(cell: Cell) -> str | None:
    tenor = parse_tenor(cell) if isinstance(cell, str) and len(cell) < 60 else None
    return tenor and tenor_text(tenor)


def _is_date(cell: Cell) -> bool:
    return isinstance(cell, date) or bool(date_readings(str(cell)))


def _is_note(row: Row) -> bool:
    first = row.at(row.filled[0])
    return len(row.filled) == 1 and not str(first)[0].isdigit() and not _tenor(first) and not _is_date(first)


def _find(sheet: Sheet, is_key: Callable[[Cell], object], what: str) -> tuple[Table, Header, Header]:
    """The table, its column of tenors or dates, and its column of rates."""
    first = next((at for at, row in enumerate(sheet.rows[:MOST_ROWS_ABOVE]) if _starts(row, is_key)), None)
    if first is None:
        raise FileError((), f"no row near the top has {what} and a rate; give those two columns")
    keys = [place for place in sheet.rows[first].filled if is_key(sheet.rows[first].at(place))]
    while first and _is_figures(sheet.rows[first - 1], keys[0], is_key):
        first -= 1
    above, rows = sheet.rows[first - 1] if first else None, sheet.rows[first:]
    if above and len(above.filled) > 1:
        table = Table(
            above.number, headers_of(above), [row for row in rows if row.cells != above.cells], sheet.separator
        )
        table.refuse_ragged()
    else:
        table = Table(0, [], rows, "")
    width = max(len(row.cells) for row in rows)
    headers = [*table.headers, *[read_header(place, None) for place in range(len(table.headers), width)]]
    return table, headers[keys[0]], _rate_column(table, [one for one in headers if one.place not in keys])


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


def _rate_column(table: Table, others: list[Header]) -> Header:
    sample = table.rows[:: 1 + len(table.rows) // SAMPLE]
    found = [header for header in others if any(spelt(row.at(header.place)) for row in sample)]
    for narrower in (lambda header: header.key in RATE_HEADERS, lambda header: header.key):
        if len(found) > 1 and len(chosen := list(filter(narrower, found))) == 1:
            found = chosen
    if len(found) != 1:
        names = " and ".join(repr(header.text[:60]) for header in found[:5])
        raise FileError(
            (), f"{names} each have numbers; keep one, or name it 'rate'" if found else "no column has rates; add one"
        )
    return found[0]


def _points(
    table: Table, key: Header, rate: Header, at: Callable[[Row], str], read: Callable[[Row], float], gaps: bool
) -> Fragment:
    values, notes = dict[str, float](), []
    for row in table.rows:
        checkpoint()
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


def read_curve(sheet: Sheet, options: Options, limits: Limits) -> Fragment:
    table, key, rate = _find(sheet, _tenor, "a tenor such as 1Y")
    check_count(table.rows, "points", "max_curve_points", limits.max_curve_points)

    def tenor(row: Row) -> str:
        if found := _tenor(row.at(key.place)):
            return found
        raise fault(
            row.number, key.text, f"give a tenor such as ON, 1W, 6M or 5Y, not {shown(str(row.at(key.place) or ''))}"
        )

    columns = Columns(table.rows, [rate], sheet.separator, options)
    return _points(table, key, rate, tenor, columns.number(rate, "rate"), gaps=False)


def read_series(sheet: Sheet, options: Options, limits: Limits) -> Fragment:
    table, key, rate = _find(sheet, _is_date, "a date with a four-digit year")
    filled = [row for row in table.rows if not is_gap(row.at(rate.place))]
    check_count(filled, "points", "max_series_points", limits.max_series_points)
    columns = Columns(table.rows, [rate], sheet.separator, options)
    as_day = columns.day(key)

    def day(row: Row) -> str:
        if found := as_day(row):
            return found.isoformat()
        raise fault(
            row.number, key.text, f"give a date with a four-digit year, not {shown(str(row.at(key.place) or ''))}"
        )

    return _points(table, key, rate, day, columns.number(rate, "rate"), gaps=True)
