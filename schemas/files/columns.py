"""Reads the cells of one column. What a cell leaves open, its column may settle; nothing is guessed."""

import math
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import Literal, NamedTuple

from pricing.conventions.spellings import FARTHEST_YEARS, DateOrder, date_readings
from pricing.conventions.tenors import Tenor, parse_tenor
from pricing.errors import PricingError
from pricing.inputs import shown
from pricing.monitor import checkpoint
from schemas.files.headers import Header
from schemas.files.numbers import MONEY_UNITS, RATE_UNITS, Mark, Spelt, spelt
from schemas.files.sheet import Cell, FileError, Row, fault

Units = Literal["decimal", "percent", "bp"]
Quantity = Literal["rate", "share", "money", "plain"]  # a rate is what `units` applies to
ALLOWED_UNITS = {"rate": RATE_UNITS, "share": RATE_UNITS, "money": MONEY_UNITS, "plain": {}}
EXAMPLES = {"rate": "0.01, 1% or 100bp", "share": "0.4 or 40%", "money": "1000000 or 10MM", "plain": "0.25"}


class Options(NamedTuple):
    units: Units | None = None
    dates: DateOrder | None = None
    units_name: str = "units"  # as the caller knows the two options
    dates_name: str = "dates"


class UnsettledError(FileError):
    """A doubt about a whole column, which no single row can take the blame for."""


def _mark_shown(cells: Iterable[Cell]) -> set[Mark]:
    return {number.shows for number in map(spelt, set(cells)) if number and number.shows}


def tenor_text(tenor: Tenor) -> str:
    return "ON" if tenor == Tenor(0, 1) else str(tenor)


class Columns:
    """Gives a reader for each column of some rows. A reader takes a row whose cell is filled, or raises a FileError."""

    def __init__(self, rows: Sequence[Row], numeric: Iterable[Header], separator: str, options: Options) -> None:
        self._rows, self._separator, self._options = rows, separator, options
        self._marks: dict[int, set[Mark]] = {}
        for header in numeric:
            checkpoint()
            self._marks[header.place] = _mark_shown([row.at(header.place) for row in rows])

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
        allowed, given = ALLOWED_UNITS[quantity], self._options.units if quantity == "rate" else None
        if header.unit and header.unit not in allowed:
            raise FileError((header.text,), f"column {header.text!r}: {header.unit!r} is no unit for it; remove that")

        def read(row: Row) -> float:
            cell = row.at(header.place)
            number = spelt(cell)
            if (
                not number
                or (number.unit and number.unit not in allowed)
                or (number.has_currency and quantity != "money")
            ):
                raise fault(row.number, header.text, f"give a number such as {EXAMPLES[quantity]}, not {_shown(cell)}")
            unit, mark = number.unit or header.unit or given, next(iter(number.readings))
            if number.is_ambiguous:
                found = self._mark(header, number, quantity == "money" or unit in ("bp", "bps"), str(cell))
                if found is None:
                    both = " or ".join(f"{one.normalize():f}" for one in sorted(number.readings.values()))
                    raise _unsettled(row, header, f"{_shown(cell)} can be {both}; write it without a thousands mark")
                mark = found
            value = float(number.readings[mark].scaleb(allowed[unit] if unit else 0))
            if quantity == "rate" and not unit and abs(value) >= 1:
                mend = f"set {self._options.units_name} to percent or bp, or add (%) or (bp) to the header"
                raise _unsettled(row, header, f"{_shown(cell)} is 1 or more, so it is hardly a decimal; {mend}")
            if not math.isfinite(value):
                raise fault(row.number, header.text, f"{_shown(cell)} is too large for a number; correct it")
            return value

        return read

    def _date_order(self, header: Header) -> DateOrder | None:
        firsts: dict[DateOrder | None, Row] = {}
        for text, row in {row.at(header.place): row for row in reversed(self._rows)}.items():
            checkpoint()
            if isinstance(text, str) and len(readings := date_readings(text)) == 1:
                firsts[next(iter(readings))] = row
        if "dmy" in firsts and "mdy" in firsts:
            other = firsts["mdy"]
            message = f"this has the day first, and {_shown(other.at(header.place))} in row {other.number} the month"
            raise _unsettled(firsts["dmy"], header, f"{message}; write all dates as YYYY-MM-DD")
        return next(filter(None, firsts), None)

    def day(self, header: Header) -> Callable[[Row], date | None]:
        """Its reader gives None for a cell that is no date."""
        order, name = self._options.dates or self._date_order(header), self._options.dates_name
        known: dict[str, dict[DateOrder | None, date]] = {}

        def read(row: Row) -> date | None:
            if isinstance(cell := row.at(header.place), date):
                return cell
            readings = known.get(text := str(cell)) or known.setdefault(text, date_readings(text))
            if found := readings.get(None) or readings.get(order):
                return found
            if readings and order:
                raise _unsettled(row, header, f"{_shown(cell)} is no date in the order {order}; correct {name}")
            if len(set(readings.values())) > 1:
                both = " or ".join(map(str, readings.values()))
                raise _unsettled(
                    row, header, f"{_shown(cell)} is ambiguous: it can be {both}; set {name} to dmy or mdy"
                )
            return next(iter(readings.values()), None)

        return read

    def time(self, header: Header) -> Callable[[Row], str | float]:
        """Tenors, dates or years, as a request gives them."""
        as_day, as_years = self.day(header), self.number(header._replace(unit=None), "plain")

        def read(row: Row) -> str | float:
            if isinstance(cell := row.at(header.place), str) and len(cell) < 60 and (tenor := parse_tenor(cell)):
                return tenor_text(tenor)
            if day := as_day(row):
                return day.isoformat()
            if spelt(cell) and abs(years := as_years(row)) <= FARTHEST_YEARS:  # more is a date's serial number
                return years
            kinds = "a tenor such as 5Y, a date with a four-digit year, or a number of years"
            raise fault(row.number, header.text, f"give {kinds}, not {_shown(cell)}")

        return read


def _shown(cell: Cell) -> str:
    return "an empty cell" if cell is None else shown(cell if isinstance(cell, float | int) else str(cell))


def _unsettled(row: Row, header: Header, message: str) -> UnsettledError:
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
