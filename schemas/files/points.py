"""Finds two columns, of times and of figures, in a file whose header is optional. A series of rates is just that."""

from collections import Counter
from collections.abc import Callable, Collection
from typing import Any

from pricing.common.monitor import checked_often
from pricing.inputs.quantities import RATE
from pricing.inputs.readers import shown
from schemas.files.account import Account, Fragment
from schemas.files.columns import is_date, tenor_in, within_range
from schemas.files.headers import Header, read_header
from schemas.files.numbers import spelt
from schemas.files.options import Options
from schemas.files.sheet import FileError, NoTableError, Row, Sheet, fault
from schemas.files.table import (
    MOST_ROWS_ABOVE,
    PASSED_OVER,
    ColumnMap,
    Table,
    check_count,
    headers_of,
    is_gap,
    refuse_absent,
    row_of_units,
    title_of,
    with_units,
)
from schemas.limits import Limits

RATE_HEADERS = "rate", "value", "obsvalue", "oisrate", "ois", "mid", "close"
TIME_HEADERS = "tenor", "term", "maturity", "date"
VALUE_DATES = "effectivedate", "valuedate", "referencedate", "fixingdate", "observationdate"  # and not of publication
SAMPLE = 200  # rows, spread over the file; enough to tell what a column holds
IsTime = Callable[[Row, int], object]  # of the cell at a place


def _starts(row: Row, is_time: IsTime) -> bool:
    """Whether the figures begin here. A line of a title may have a date too, but beside words or alone."""
    others = [row.at(place) for place in row.filled if not is_time(row, place)]
    return len(others) < len(row.filled) and (any(map(spelt, others)) or (len(others) == 1 and is_gap(others[0])))


def _is_figures(row: Row, key: int, is_time: IsTime) -> bool:
    """Whether a row just above the first is a holiday or has a fault, and so must not pass for a header."""
    cell, has_number = row.at(key), any(spelt(row.at(place)) for place in row.filled if place != key)
    is_like_a_time = cell is None or len(str(cell)) < 4 or any(map(str.isdigit, str(cell)))
    return bool(is_time(row, key)) or (has_number and is_like_a_time)


def find_points(
    sheet: Sheet, is_time: IsTime, what: str, mapped: ColumnMap
) -> tuple[Table, list[Header], list[Header]]:
    """The table, its columns of times with the likeliest first, and its columns of numbers."""
    starts = [at for at, row in enumerate(sheet.rows[:MOST_ROWS_ABOVE]) if _starts(row, is_time)]
    if not starts:
        raise NoTableError((), f"no row near the top has {what} and a rate; give those two columns")
    # A note beside the header may have a time too, but in another column.
    places = {
        at: [one for one in sheet.rows[at].filled if is_time(sheet.rows[at], one)] for at in checked_often(starts, 1)
    }
    commonest = Counter([own[0] for own in reversed(places.values())]).most_common(1)[0][0]
    first, keys = next((at, own) for at, own in places.items() if own[0] == commonest)
    while first and _is_figures(sheet.rows[first - 1], keys[0], is_time):
        first -= 1
    table = Table(0, [], sheet.rows[first:], "")
    if first and len((above := sheet.rows[first - 1]).filled) > 1:
        headers = headers_of(above)
        if first > 1 and (units := row_of_units(above, sheet.rows[first - 2])):
            headers = [with_units(one, units.get(one.place, one)) for one in headers_of(sheet.rows[first - 2])]
        rows = [row for row in checked_often(table.rows) if row.cells != above.cells]
        table = Table(above.number, headers, rows, sheet.separator)
        table.refuse_ragged()
    width = max(len(row.cells) for row in table.rows)
    headers = [*table.headers, *[read_header(place, None) for place in range(len(table.headers), width)]]
    refuse_absent(mapped.options, headers)
    table = table._replace(headers=mapped(headers), separator=sheet.separator, title=title_of(sheet, table.header_row))
    others = [header for header in table.headers if header.place not in keys and header.key != PASSED_OVER]
    sample = table.rows[:: 1 + len(table.rows) // SAMPLE]
    numbers = [header for header in checked_often(others, 5) if any(spelt(row.at(header.place)) for row in sample)]
    if not numbers:
        raise NoTableError((), "no column has rates; add one")
    return (
        table,
        sorted([table.headers[at] for at in keys], key=lambda one: one.key not in (*TIME_HEADERS, *VALUE_DATES)),
        numbers,
    )


def only_one(found: list[Header], field: str, account: Account) -> Header:
    """Of several columns of numbers, the one whose header sets it apart."""
    for narrower in (lambda one: one.key == "rate", lambda one: one.key in RATE_HEADERS, lambda one: one.key):
        if len(found) > 1 and len(chosen := list(filter(narrower, found))) == 1:
            found = chosen
    if len(found) > 1:
        names = " and ".join(repr(header.text) for header in found[:5])
        raise FileError((), f"{names} each have numbers; keep one, or pick it as with {account.mend(found[0], field)}")
    account.note(found[0], field)
    return found[0]


def _is_note(row: Row) -> bool:
    first = row.at(row.filled[0])
    is_words = not str(first)[0].isdigit() or " " in str(first)
    return len(row.filled) == 1 and is_words and not tenor_in(first) and not is_date(first)


def read_points(
    account: Account, key: Header, figure: Header, time: Callable[[Row], Any], value: Callable[[Row], float | None]
) -> list[dict[str, Any]]:
    """A value of None is a holiday."""
    values: dict[str | float, float] = {}
    notes = {row.number for row in checked_often(account.table.rows) if row.at(figure.place) is None and _is_note(row)}
    for row in checked_often([row for row in account.table.rows if row.number not in notes]):
        at = time(row)
        if (found := value(row)) is not None and values.setdefault(at, found) != found:
            raise fault(row.number, key.text, f"an earlier row has another rate at {at}; keep one of the two")
    account.warn_of_rows("cells_ignored", sorted(notes), "hold only words")
    return [{"at": at, "value": found} for at, found in values.items()]


def column_map(options: Options, figures: Collection[str]) -> ColumnMap:
    keys = [*TIME_HEADERS, *[figure.replace("_", "") for figure in figures]]
    return ColumnMap(options, lambda header: header.key in keys, f"one of {', '.join(figures)}, tenor and date")


def read_series(sheet: Sheet, options: Options, limits: Limits) -> Fragment:
    table, (key, *other_dates), numbers = find_points(
        sheet, lambda row, at: is_date(row.at(at)), "a date", column_map(options, ["rate"])
    )
    account = Account(table, options)
    account.note(key, "date")
    for header in other_dates if key.key not in (*TIME_HEADERS, *VALUE_DATES) else ():
        account.may_matter(header, f"it has dates, as {key.text!r} has", "date")
    rate = only_one(numbers, "rate", account)
    filled = [row for row in checked_often(table.rows) if not is_gap(row.at(rate.place))]
    check_count(filled, "points", "max_series_points", limits.max_series_points)
    as_day, as_rate = account.columns.day(key), account.columns.number(rate, "rate")

    def day(row: Row) -> str:
        if found := as_day(row):
            return found.isoformat()
        raise fault(row.number, key.text, f"give a date such as YYYY-MM-DD, not {shown(str(row.at(key.place) or ''))}")

    def value(row: Row) -> float | None:
        return None if is_gap(row.at(rate.place)) else within_range(row, rate, as_rate(row), RATE)

    points = read_points(account, key, rate, day, value)
    account.check_units("rates")
    points.sort(key=lambda point: point["at"])
    return account.fragment({"series": points})
