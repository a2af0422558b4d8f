"""The values that a field can have: how its cells are read, and whether some cell could be one."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from pricing.common.errors import PricingError
from pricing.conventions.spellings import date_readings
from pricing.inputs.readers import shown
from schemas.files.columns import ALLOWED_UNITS, Columns, Quantity, as_text, is_date, tenor_in
from schemas.files.headers import Header, key_of
from schemas.files.numbers import spelt
from schemas.files.sheet import Cell, Row, fault

Reader = Callable[[Row], Any]
Span = tuple[float, float]
LARGEST_RATE = 5000  # even in basis points
VAGUE = re.compile(r"\d*|[yn]|a+")  # as likely a count, a flag or a rating
TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d")


class Fit(IntEnum):
    OTHER_QUANTITY = -1  # such as money where a rate belongs
    NO = 0
    POSSIBLE = 1  # but a label might be the same, or it is the default anyway
    TELLING = 2


class Values:
    """Names, which any cell could be."""

    def reader(self, columns: Columns, header: Header) -> Reader:
        return lambda row: self.parsed(as_text(row.at(header.place)))

    def parsed(self, text: str) -> Any:
        return text

    def fit(self, cell: Cell, header: Header, default: object) -> Fit:
        return Fit.POSSIBLE


@dataclass(frozen=True)
class Number(Values):
    quantity: Quantity
    possible: Span = -math.inf, math.inf
    telling: Span = -math.inf, math.inf  # without its ends
    is_whole: bool = False

    def reader(self, columns: Columns, header: Header) -> Reader:
        return columns.number(header, self.quantity)

    def fit(self, cell: Cell, header: Header, default: object) -> Fit:
        number, units = spelt(cell), ALLOWED_UNITS[self.quantity]
        if not number or ((unit := number.unit or header.unit) and unit not in units):
            return Fit.NO
        value = min([float(one.scaleb(units.get(unit or "", 0))) for one in number.readings.values()], key=abs)
        if (number.currency and self.quantity != "money") or (self.quantity == "rate" and abs(value) >= LARGEST_RATE):
            return Fit.OTHER_QUANTITY
        if not self.possible[0] <= value <= self.possible[1] or (self.is_whole and value % 1):
            return Fit.NO
        return Fit.TELLING if value != default and (unit or self.telling[0] < value < self.telling[1]) else Fit.POSSIBLE


@dataclass(frozen=True)
class Times(Values):
    """Dates, tenors or years."""

    is_future: bool = False

    def reader(self, columns: Columns, header: Header) -> Reader:
        return columns.time(header, self.is_future)

    def fit(self, cell: Cell, header: Header, default: object) -> Fit:
        return Fit.TELLING if is_date(cell) or tenor_in(cell) else Fit.POSSIBLE if spelt(cell) else Fit.NO


class Days(Values):
    """Dates, which may have a time of day. Its reader gives a date, or None."""

    def reader(self, columns: Columns, header: Header) -> Reader:
        as_day = columns.day(header)
        return lambda row: as_day(row) or self.parsed(str(row.at(header.place)))

    def parsed(self, text: str) -> Any:
        return date_readings(text[:10]).get(None) if TIMESTAMP.match(text) else None

    def fit(self, cell: Cell, header: Header, default: object) -> Fit:
        return Fit.TELLING if is_date(cell) or self.parsed(str(cell)) else Fit.NO


@dataclass(frozen=True)
class Words(Values):
    """One of a few. Any other is passed on, and the book says which it takes."""

    meaning: Callable[[str], Any]  # raises for a word that it does not know
    is_vague: Callable[[str], object] = VAGUE.fullmatch  # by its key: whether a label might well be that word

    def reader(self, columns: Columns, header: Header) -> Reader:
        return lambda row: self.parsed(_with_time_unit(row.at(header.place), header))

    def parsed(self, text: str) -> Any:
        with suppress(LookupError, PricingError):
            return self.meaning(text)
        return re.sub(r"[\s-]+", "_", text.lower())

    def fit(self, cell: Cell, header: Header, default: object) -> Fit:
        with suppress(LookupError, PricingError):
            is_default = self.meaning(text := _with_time_unit(cell, header)[:100]) == default
            return Fit.POSSIBLE if is_default or self.is_vague(key_of(text)) else Fit.TELLING
        return Fit.NO


def _with_time_unit(cell: Cell, header: Header) -> str:
    """12 under `Frequency (months)` is 12M, and not twelve times a year."""
    return text + header.time_unit if (text := as_text(cell)).isdigit() and header.time_unit else text


def keys(words: str) -> list[str]:
    return [key_of(word) for word in words.split(",") if word]


def one_of(spellings: Mapping[Any, str]) -> Words:
    """From each value, and its spellings other than itself."""
    meanings = {key: value for value, words in spellings.items() for key in keys(f"{value},{words}")}
    return Words(lambda text: meanings[key_of(text)])


@dataclass(frozen=True)
class Listed(Values):
    """Such as `A|B`."""

    each: Values

    def parsed(self, text: str) -> list[str]:
        return [part.strip() for part in text.split("|") if part.strip()]

    def fit(self, cell: Cell, header: Header, default: object) -> Fit:
        return min([self.each.fit(part, header, default) for part in self.parsed(str(cell))], default=Fit.NO)


@dataclass(frozen=True)
class Pairs(Values):
    """Such as `2029-03-15:0.25|2030-03-15:0.25`."""

    are_dated: bool

    def parsed(self, text: str) -> Any:
        """None if they are not."""
        parts = [part.rpartition(":") for part in text.split("|") if part.strip()]
        with suppress(ValueError):
            pairs = {key.strip(): float(number) for key, _, number in parts}
            if len(pairs) == len(parts) and all(pairs) and math.isfinite(sum(pairs.values())):
                return [{"at": at, "value": value} for at, value in pairs.items()] if self.are_dated else pairs
        return None

    def reader(self, columns: Columns, header: Header) -> Reader:
        def read(row: Row) -> Any:
            if pairs := self.parsed(text := as_text(row.at(header.place))):
                return pairs
            message = f"give each date or name once, as in X:0.25|Y:0.5, not {shown(text)}"
            raise fault(row.number, header.text, message)

        return read

    def fit(self, cell: Cell, header: Header, default: object) -> Fit:
        is_time_of_day = re.search(r"\d:\d\d$|\d:\d\d:", str(cell)[-20:]) and "|" not in str(cell)
        return Fit.TELLING if not is_time_of_day and self.parsed(str(cell)) else Fit.NO


NAME, RATE = Values(), Number("rate")
MONEY = Number("money", telling=(999, math.inf))
SHARE = Number("share", (0, 100), (0, 1))  # up to 100, so that a percentage without its sign gets an error
