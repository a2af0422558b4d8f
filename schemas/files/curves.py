"""A file of a discount curve: par OIS rates, discount factors or zero rates, down two columns or along a row."""

import math
import re
from collections.abc import Callable

from pricing.common.monitor import checked_often
from pricing.conventions.tenors import Tenor
from pricing.inputs.quantities import DISCOUNT_FACTOR, RATE
from pricing.inputs.readers import shown
from schemas.files.account import Account, Fragment
from schemas.files.columns import is_date, tenor_in, tenor_of_header, within_range
from schemas.files.headers import TIME_UNITS, Header, key_of
from schemas.files.numbers import spelt
from schemas.files.options import Options
from schemas.files.points import TIME_HEADERS, column_map, find_points, only_one, read_points
from schemas.files.sheet import Cell, FileError, Row, Sheet, fault
from schemas.files.table import MOST_ROWS_ABOVE, Table, check_count, headers_of, is_gap, title_of
from schemas.limits import Limits

# A column's field, and the list that it gives. Of several the first is taken: it is what the others were made from.
LISTS = {"rate": "ois_rates", "discount_factor": "discount_factors", "zero_rate": "zero_rates"}
# By the words of a header. Any other has par rates.
WORDS = {
    "forward": re.compile(r"forward|fwd"),
    "discount_factor": re.compile(r"discountfactor|discfactor|^(?!.*(rate|yield)).*(discount|\bdfs?)\b"),
    "zero_rate": re.compile(r"zero|spot|\bzc\b"),
}
PAR_WORDS = re.compile(r"rate|par|ois|swap|market|quote|mid|yield|value|close|last|bid|ask|sofr|sonia|estr")
LABEL = re.compile(r"(zero|forward|fwd|discountfactor|df)(coupon)?(rate)?s?")  # a cell that says what its row has
TIMES_A_YEAR = {"continuous": 0, "semi": 2, "quarterly": 4, "annual": 1}
LARGEST_RATE_WITHOUT_UNIT = 0.25  # more is likely a percentage
NEARLY_WHOLE = 0.05  # of a month, as a month is 0.08 years in some files


def _field_of(header: Header) -> str:
    text = f"{header.key} {' '.join(header.words)}"
    return next((name for name, words in WORDS.items() if words.search(text)), "rate")


def _figure(account: Account, numbers: list[Header]) -> tuple[str, Header]:
    """Beside zero rates or factors, a column of other numbers has par rates only if its header says so."""
    numbers = [one for one in numbers if one.is_mapped and one.key not in TIME_HEADERS] or numbers
    has_others = any(_field_of(header) != "rate" for header in numbers)
    for name in LISTS:
        found = [header for header in numbers if _field_of(header) == name]
        if found := [one for one in found if PAR_WORDS.search(one.key)] if name == "rate" and has_others else found:
            return name, only_one(found, name, account)
    message = "forward rates do not say over which periods they run; give par OIS rates, zero rates or discount factors"
    raise fault(account.table.header_row, numbers[0].text, message)


def _counted(sheet: Sheet, options: Options) -> tuple[int, Header] | None:
    """The row and column of a header such as `Tenor (M)`, `Years` or `Maturity`, under which a number is a time."""
    for row in sheet.rows[:MOST_ROWS_ABOVE]:
        for one in column_map(options, LISTS)(headers_of(row)):
            unit = one.time_unit if one.key in TIME_HEADERS else TIME_UNITS.get(one.key)
            if unit or one.key == "maturity":
                return row.number, one._replace(time_unit=unit)
    return None


def _time_reader(account: Account, key: Header, is_par: bool, is_counted: bool) -> Callable[[Row], str | float]:
    as_time = account.columns.time(key, is_future=True)

    def read(row: Row) -> str | float:
        cell = row.at(key.place)
        time = as_time(row) if is_counted or tenor_in(cell) or not (is_par or spelt(cell)) or is_date(cell) else ""
        if is_par and isinstance(time, float) and abs(12 * time - round(12 * time)) < NEARLY_WHOLE:
            time = str(Tenor(round(12 * time), 0))
        if time == "" or (is_par and not tenor_in(time)):
            raise fault(row.number, key.text, f"give a tenor such as ON, 1W, 6M or 5Y, not {shown(str(cell or ''))}")
        return tenor_in(time) or time

    return read


def _value_reader(account: Account, name: str, header: Header) -> Callable[[Row], float]:
    read = account.columns.number(header, "share" if name == "discount_factor" else "rate")
    stated = next((word for word in TIMES_A_YEAR if word in header.text.lower()), None)
    times = TIMES_A_YEAR[stated] if stated and name == "zero_rate" else 0
    if name == "zero_rate":
        taken = (
            f"compounded {'once' if times == 1 else f'{times} times'} a year" if times else "continuously compounded"
        )
        mend = "If they are not, give discount factors, or put annual or semiannual in the header."
        account.warn("compounding_assumed", f"The zero rates were taken as {taken}, on ACT/365F. {mend}")

    def value(row: Row) -> float:
        found = within_range(row, header, read(row), DISCOUNT_FACTOR if name == "discount_factor" else RATE)
        return times * math.log1p(found / times) if times else found

    return value


def _check_they_are_par(account: Account, figure: Header) -> None:
    """Where the header does not say what the figures are, the title or another column may."""
    mends = f"{account.mend(figure, 'zero_rate')} for zero rates, or {account.mend(figure, 'rate')} for par rates"
    for header in checked_often(account.unread(), 1):
        for row in [row for row in account.table.rows if LABEL.fullmatch(key_of(str(row.at(header.place))))]:
            message = f"it says {shown(row.at(header.place))}, and forward rates cannot be read; give {mends}"
            raise fault(row.number, header.text, message)
    if re.search("zero|spot [rc]|forward", account.table.title) or "discount" in figure.key:
        account.warn(
            "column_may_matter", f"The column {figure.text!r} was read as par rates, but may not be. Give {mends}."
        )


def _read_columns(sheet: Sheet, options: Options, limits: Limits) -> Fragment:
    top, counted = _counted(sheet, options) or (0, None)

    def is_tenor(row: Row, place: int) -> object:
        is_counted = counted and place == counted.place and row.number > top
        return tenor_in(row.at(place)) or (is_counted and spelt(row.at(place)) and not is_date(row.at(place)))

    by_tenor = any(
        is_tenor(row, place) for row in checked_often(sheet.rows[:MOST_ROWS_ABOVE], 1) for place in row.filled
    )
    is_time = is_tenor if by_tenor else lambda row, place: is_date(row.at(place))
    table, (key, *_), numbers = find_points(sheet, is_time, "a tenor such as 1Y", column_map(options, LISTS))
    check_count(table.rows, "points", "max_curve_points", limits.max_curve_points)
    account = Account(table, options)
    name, figure = _figure(account, numbers)
    is_counted = bool(counted and key.place == counted.place)
    key = key._replace(time_unit=counted.time_unit) if counted and is_counted else key
    account.note(key, "tenor" if by_tenor else "date")
    if name == "rate" and not figure.is_mapped and len(numbers) == 1:
        _check_they_are_par(account, figure)
    times = _time_reader(account, key, name == "rate", is_counted)
    points = read_points(account, key, figure, times, _value_reader(account, name, figure))
    if abs(largest := max(account.columns.without_unit, key=abs, default=0)) > LARGEST_RATE_WITHOUT_UNIT:
        mend = f"set {options.name('units')} to percent, or to decimal if that is meant"
        mend += f". For discount factors, give {account.mend(figure, 'discount_factor')}"
        raise FileError((), f"the rates have no unit, and as a decimal {largest:g} is {largest:.0%} a year; {mend}")
    return account.fragment({LISTS[name]: points})


def _along_a_row(sheet: Sheet) -> Table | None:
    for at, header in enumerate(sheet.rows[:MOST_ROWS_ABOVE]):
        if len(places := [one.place for one in headers_of(header) if tenor_of_header(one)]) > 1:
            rows = [row for row in checked_often(sheet.rows[at + 1 :]) if any(spelt(row.at(one)) for one in places)]
            if rows:
                return Table(header.number, headers_of(header), rows, sheet.separator)
    return None


def _latest_row(account: Account) -> Row:
    rows = account.table.rows
    days = [one for one in account.table.headers if not tenor_of_header(one) and is_date(rows[0].at(one.place))]
    for header in days[:1]:
        account.note(header, "date")
    if len(rows) == 1:
        return rows[0]
    as_day = account.columns.day(days[0]) if days else lambda _: None
    dated = [(day, row) for row in checked_often(rows) if (day := as_day(row))]
    latest = max((day for day, _ in dated), default=None)
    if len(dated) < len(rows) or sum(day == latest for day, _ in dated) > 1:
        raise FileError((rows[1].number,), f"row {rows[1].number}: it is a second curve; keep one, or date each")
    account.warn("latest_row_taken", f"Of {len(rows):,} dated rows the latest was taken: {latest}.")
    return next(row for day, row in dated if day == latest)


def _with_unit(cell: Cell, unit: str | None) -> Cell:
    number = spelt(cell)
    return f"{cell}{unit}" if unit and number and not number.unit else cell


def read_curve(sheet: Sheet, options: Options, limits: Limits) -> Fragment:
    """A curve along a row is turned into two columns, with the row's label as their header."""
    if (table := _along_a_row(sheet)) is None:
        return _read_columns(sheet, options, limits)
    table.refuse_ragged()
    account = Account(table, options)
    row, points = _latest_row(account), []
    for header in table.headers:
        if tenor := tenor_of_header(header):
            account.note(header, tenor)
            if not is_gap(cell := row.at(header.place)):
                points.append(Row(row.number, [tenor, _with_unit(cell, header.unit)]))
    labels = [cell for header in account.unread() if isinstance(cell := row.at(header.place), str) and not spelt(cell)]
    label = next((one.text for one in headers_of(Row(0, labels)) if _field_of(one) != "rate" or one.unit), "rate")
    title = Row(0, [title_of(sheet, table.header_row) or "curve"])
    turned = _read_columns(
        Sheet([title, Row(table.header_row, ["tenor", label]), *points], sheet.separator), options, limits
    )
    whole = account.fragment(turned.fields)
    return whole._replace(warnings=whole.warnings + turned.warnings)
