"""Reads the cells of one column. What a cell leaves open, its column may settle; nothing is guessed."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import cache
from typing import Literal

from pricing.common.errors import PricingError
from pricing.common.monitor import checked_often
from pricing.conventions.spellings import FARTHEST_YEARS, DateOrder, date_readings
from pricing.conventions.tenors import Tenor, parse_tenor
from pricing.inputs.readers import shown
from schemas.files.headers import Header
from schemas.files.numbers import MONEY_UNITS, RATE_UNITS, Mark, Spelt, spelt
from schemas.files.options import Options
from schemas.files.sheet import Cell, FileError, Row, Uncomputed, fault

Quantity = Literal["rate", "share", "money", "time", "plain"]  # a rate is what `units` applies to
TWO_DIGIT_YEAR = re.compile(r"(\w{1,9}[-/. ]+\w{1,9}[-/., ]+)'?(\d\d)(\s+0?0:00(?::00)?)?")
FIRST_YEAR_OF_THE_LAST_CENTURY = 69  # of two digits, as POSIX has it
ALLOWED_UNITS = {"rate": RATE_UNITS, "share": RATE_UNITS, "money": MONEY_UNITS, "time": {}, "plain": {}}
EXAMPLES = {
    "rate": "0.01, 1% or 100bp",
    "share": "0.4 or 40%",
    "money": "1000000 or 10MM",
    "time": "5",
    "plain": "0.25",
}
YEAR_AND_MONTH = re.compile(r"(19|20|21)\d\d(0[1-9]|1[0-2])")  # as loan tapes have it
A_YEAR = {"M": 12, "W": 365 / 7, "D": 365}
# To doubt a cell with no unit: a notional is seldom smaller, and a time in years seldom longer.
LEAST_LIKELY_AMOUNT, MOST_LIKELY_YEARS = 10_000, 10
UNCOMPUTED = "is a formula that was never worked out; open the workbook in a spreadsheet and save it again"


class UnsettledError(FileError):
    """A doubt about a whole column, which no single row can take the blame for."""


def _mark_shown(cells: Iterable[Cell]) -> set[Mark]:
    return {number.shows for number in map(spelt, checked_often(set(cells))) if number and number.shows}


def tenor_in(cell: Cell) -> str | None:
    tenor = parse_tenor(cell) if isinstance(cell, str) and len(cell) < 60 else None
    return tenor and ("ON" if tenor == Tenor(0, 1) else str(tenor))


def tenor_of_header(header: Header) -> str | None:
    """Such as `1 Mo` or `5Y (%)`. The key of `1.5 Month` has lost its point."""
    return None if re.search(r"\d[.,]\d", header.text) else tenor_in(header.key)


def is_date(cell: Cell) -> bool:
    return isinstance(cell, date) or bool(day_readings(as_text(cell)))


def _may_hide_a_unit(cell: Cell, quantity: Quantity, unit: str | None) -> bool:
    """1% is stored as 0.01, which a unit would scale again. 10 MM and 60 months may be stored as 10 and 60."""
    if not isinstance(cell, float | int) or not cell:
        return False
    if quantity in ("rate", "share"):
        return abs(cell) < 1 and unit not in (None, "decimal")
    return not unit and (
        abs(cell) < LEAST_LIKELY_AMOUNT if quantity == "money" else quantity == "time" and cell > MOST_LIKELY_YEARS
    )


class Columns:
    """Gives a reader for each column of some rows. A reader takes a row whose cell is filled, or raises a FileError."""

    def __init__(self, rows: Sequence[Row], separator: str, options: Options) -> None:
        self._rows, self._separator, self._options = rows, separator, options
        self.without_unit: list[float] = []  # the rates read so far that nothing gave a unit
        self.may_hide_units: dict[str, None] = {}  # the headers of columns whose unknown formats could matter
        self.bare: set[Quantity] = set()  # those of which some figure was read with no unit
        self._marks: dict[int, set[Mark]] = {}

    def _mark(self, header: Header, number: Spelt, can_be_thousands: bool, text: str) -> Mark | None:
        """The decimal mark of a cell such as 1,250: by its column, or else by the file."""
        sign: Mark = "," if "," in text else "."
        for marks in (self._marks.get(header.place, set()), set[Mark]().union(*self._marks.values())):
            if len(marks) == 1:
                return next(iter(marks))
            if not can_be_thousands:
                return sign
            if marks:
                return None
        # Where decimals have commas, spreadsheets separate cells with semicolons.
        return "." if self._separator == "," else None

    def number(self, header: Header, quantity: Quantity) -> Callable[[Row], float]:
        """Ask for every column's before reading any, as one may show the decimal mark of another."""
        if quantity != "time" and header.place not in self._marks:
            self._marks[header.place] = _mark_shown([row.at(header.place) for row in self._rows])
        allowed, given = ALLOWED_UNITS[quantity], self._options.units if quantity == "rate" else None
        if header.unit and header.unit not in allowed:
            raise FileError((header.text,), f"column {header.text!r}: {header.unit!r} is no unit for it; remove that")

        def read(row: Row) -> float:
            cell = row.at(header.place)
            number = spelt(cell)
            if isinstance(cell, Uncomputed):
                raise fault(row.number, header.text, f"{_shown(cell)} {UNCOMPUTED}")
            if not number or (number.unit and number.unit not in allowed) or (number.currency and quantity != "money"):
                raise fault(row.number, header.text, f"give a number such as {EXAMPLES[quantity]}, not {_shown(cell)}")
            unit, mark = number.unit or header.unit or given, next(iter(number.readings))
            if quantity == "rate" and not unit:
                self.without_unit.append(float(number.readings[mark]))
            if number.is_ambiguous:
                found = self._mark(header, number, quantity == "money" or unit in ("bp", "bps"), str(cell))
                if found is None:
                    both = " or ".join(f"{one.normalize():f}" for one in sorted(number.readings.values()))
                    raise unsettled(row, header, f"{_shown(cell)} can be {both}; write it without a thousands mark")
                mark = found
            value = float(number.readings[mark].scaleb(allowed[unit] if unit else 0))
            if quantity == "rate" and not unit and abs(value) >= 1:
                mend = f"set {self._options.name('units')} to percent or bp, or add (%) or (bp) to the header"
                raise unsettled(row, header, f"{_shown(cell)} is 1 or more, so it is hardly a decimal; {mend}")
            if not unit and not header.time_unit:
                self.bare.add(quantity)
            if not self._options.has_formats and _may_hide_a_unit(cell, quantity, unit or header.time_unit):
                self.may_hide_units[header.text] = None
            if not math.isfinite(value):
                raise fault(row.number, header.text, f"{_shown(cell)} is too large for a number; correct it")
            return value

        return read

    def _date_order(self, header: Header) -> DateOrder | None:
        firsts: dict[DateOrder | None, Row] = {}
        for text, row in checked_often({row.at(header.place): row for row in reversed(self._rows)}.items()):
            if isinstance(text, str) and len(readings := date_readings(text)) == 1:
                firsts[next(iter(readings))] = row
        if "dmy" in firsts and "mdy" in firsts:
            other = firsts["mdy"]
            message = f"this has the day first, and {_shown(other.at(header.place))} in row {other.number} the month"
            raise unsettled(firsts["dmy"], header, f"{message}; write all dates as YYYY-MM-DD")
        return next(filter(None, firsts), None)

    def day(self, header: Header, is_future: bool = False) -> Callable[[Row], date | None]:
        """Its reader gives None for a cell that is no date. `is_future` puts every two-digit year in this century."""
        name, settled = self._options.name("dates"), cache(lambda: self._options.dates or self._date_order(header))
        known: dict[str, dict[DateOrder | None, date]] = {}

        def read(row: Row) -> date | None:
            if isinstance(cell := row.at(header.place), date):
                return cell
            order = settled()
            readings = known.get(text := as_text(cell)) or known.setdefault(text, day_readings(text, is_future))
            if readings and None not in readings and not self._options.dates and TWO_DIGIT_YEAR.fullmatch(text):
                mend = f"set {name} to dmy or mdy, or write YYYY-MM-DD"
                raise unsettled(row, header, f"{_shown(cell)} does not show which part is the year; {mend}")
            if found := readings.get(None) or readings.get(order):
                return found
            if readings and order:
                raise unsettled(row, header, f"{_shown(cell)} is no date in the order {order}; correct {name}")
            if len(set(readings.values())) > 1:
                both = " or ".join(map(str, readings.values()))
                raise unsettled(row, header, f"{_shown(cell)} is ambiguous: it can be {both}; set {name} to dmy or mdy")
            return next(iter(readings.values()), None)

        return read

    def time(self, header: Header, is_future: bool = False) -> Callable[[Row], str | float]:
        """Tenors, dates or years, as a request gives them."""
        as_day, as_number = self.day(header, is_future), self.number(header._replace(unit=None), "time")

        def read(row: Row) -> str | float:
            if tenor := tenor_in(cell := row.at(header.place)):
                return tenor
            if day := as_day(row):
                return day.isoformat()
            if YEAR_AND_MONTH.fullmatch(text := as_text(cell)):
                return f"{text[:4]}-{text[4:]}-01"
            if spelt(cell) and (time := _in_its_unit(row, header, as_number(row))) is not None:
                return time
            kinds = "a tenor such as 5Y, a date, or a number of years"
            reason = (
                f"{_shown(cell)} {UNCOMPUTED}" if isinstance(cell, Uncomputed) else f"give {kinds}, not {_shown(cell)}"
            )
            raise fault(row.number, header.text, reason)

        return read


def _in_its_unit(row: Row, header: Header, number: float) -> str | float | None:
    """A bare number as a time. None if it is too large for one, as a date's serial number is."""
    if header.time_unit in ("M", "W", "D"):
        is_tenor = number.is_integer() and 0 <= number < 100_000
        return f"{number:.0f}{header.time_unit}" if is_tenor else number / A_YEAR[header.time_unit]
    if not header.time_unit and "term" in header.key.replace("termination", ""):
        message = f"a term of {number:g} can be months or years; add (months) or (years) to the header"
        raise unsettled(row, header, f"{message}, or write it as {number:g}M")
    return number if abs(number) <= FARTHEST_YEARS else None


def day_readings(text: str, is_future: bool = False) -> dict[DateOrder | None, date]:
    """As `date_readings`, but a year may also have two digits, if it comes last."""
    if len(text) < 30 and (match := TWO_DIGIT_YEAR.fullmatch(text)) and not text[:4].isdigit():
        century = 19 if int(match[2]) >= FIRST_YEAR_OF_THE_LAST_CENTURY and not is_future else 20
        text = f"{match[1]}{century}{match[2]}"
    return date_readings(text)


def _shown(cell: Cell) -> str:
    return "an empty cell" if cell is None else shown(cell if isinstance(cell, float | int) else str(cell))


def unsettled(row: Row, header: Header, message: str) -> UnsettledError:
    error = fault(row.number, header.text, message)
    return UnsettledError(error.location, error.message)


def within_range(row: Row, header: Header, value: float, allowed: Callable[[object], float]) -> float:
    try:
        return allowed(value)
    except PricingError as error:
        raise fault(row.number, header.text, error.message) from None


def as_text(cell: Cell) -> str:
    """A name or an id, which a spreadsheet may have taken for a number."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
