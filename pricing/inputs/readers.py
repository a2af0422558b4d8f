"""Reads what callers give, from Python and over HTTP alike. It takes what has one meaning, and refuses the rest."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from functools import cache
from numbers import Integral, Real
from typing import TYPE_CHECKING, Generic, TypeVar

from pricing.common.errors import PricingError

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Value = TypeVar("Value")
Read = Callable[[object], Value]  # raises a PricingError without a location
Readers = Mapping[str, Read[object]]  # by field
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
UNITS = ("%", 100), (" bp", 10_000)
LONGEST_NAME = 500  # characters; a name is repeated in the keys of every row's risk


class NotANumberError(PricingError):
    code = "not_a_number"


class OutOfRangeError(PricingError):
    code = "out_of_range"


def shown(value: object) -> str:
    """A value as a message may quote it: short, and in JSON's words."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    text = str(value).lower() if isinstance(value, bool) else "null" if value is None else repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


def as_number(value: object) -> float | None:
    """A finite number, or text that spells one."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, str):
        text = value.strip().replace("−", "-")
        value = float(text) if len(text) < 100 and NUMBER.fullmatch(text) else None
    if isinstance(value, bool) or not isinstance(value, float | int | Real | Decimal):
        return None
    try:
        number = float(value)
    except (OverflowError, ValueError):
        return None
    return number if math.isfinite(number) else None


class Range:
    """Reads a number between `ends` written as in mathematics. A `scaled` one may be mistyped in percent."""

    def __init__(self, low: float, high: float, ends: str = "[]", scaled: bool = False) -> None:
        self.low = low
        self.high = high
        self.ends = ends
        self._scaled = scaled
        self.least = math.nextafter(low, high) if ends[0] == "(" else low
        self.most = math.nextafter(high, low) if ends[1] == ")" else high

    def __call__(self, value: object) -> float:
        if type(value) is float and self.least <= value <= self.most:
            return value
        if (number := as_number(value)) is None:
            raise NotANumberError((), _not_a_number(value))
        if self.least <= number <= self.most:
            return number
        above, below = "above" if self.ends[0] == "(" else "at least", "below" if self.ends[1] == ")" else "at most"
        message = f"give a number {above} {self.low:g} and {below} {self.high:g}, not {number:g}"
        hints = [
            f"{number:g}{unit} is {number / per:g}" for unit, per in UNITS if self.least <= number / per <= self.most
        ]
        if self._scaled and hints:
            message += f"; figures are decimals, so {' and '.join(hints)}"
        raise OutOfRangeError((), message)


def _not_a_number(value: object) -> str:
    message = f"give a finite number, not {shown(value)}"
    if isinstance(value, str) and ("%" in value or "bp" in value.lower()):
        return f"{message}; write 1% or 100 bp as 0.01"
    if isinstance(value, str) and any(map(str.isdigit, value[:40])):
        return f"{message}; use a point for decimals, and no thousands separator or unit"
    return message


class WholeNumber:
    def __init__(self, low: int, high: int) -> None:
        self.low, self.high = low, high

    def __call__(self, value: object) -> int:
        if isinstance(value, str) and value.strip().isascii() and value.strip().isdigit() and len(value) < 40:
            value = int(value)
        number = int(value) if isinstance(value, Integral) and not isinstance(value, bool) else as_number(value)
        if number is None or number != int(number) or not self.low <= number <= self.high:
            raise OutOfRangeError((), f"give a whole number from {self.low:,} to {self.high:,}, not {shown(value)}")
        return int(number)


class Choice:
    """Reads one of some words, in any letter case."""

    def __init__(self, *words: str) -> None:
        self._words = words

    def __call__(self, value: object) -> str:
        if isinstance(value, str):
            if value in self._words:
                return value
            if (word := value.strip().lower()) in self._words:
                return word
        raise PricingError((), f"give one of {', '.join(self._words)}, not {shown(value)}")


class Instance(Generic[Value]):
    """Reads an object of some classes, which `example` shows how to make."""

    def __init__(self, kinds: tuple[type[Value], ...], example: str) -> None:
        self._kinds = kinds
        self._example = example

    def __call__(self, value: object) -> Value:
        if not isinstance(value, self._kinds):
            raise PricingError((), f"give {self._example}, not {shown(value)}")
        return value


def each(read: Read[Value]) -> Read[tuple[Value, ...]]:
    """Reads a list, or any other collection but text."""

    def read_all(values: object) -> tuple[Value, ...]:
        if not isinstance(values, list | tuple) and (
            isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable)
        ):
            raise PricingError((), f"give a list, not {shown(values)}")
        entries: list[Value] = []
        try:
            for value in values:
                entries.append(read(value))
        except PricingError as error:
            raise error.under(len(entries)) from None
        return tuple(entries)

    return read_all


def read_pairs(value: object) -> list[tuple[object, object]]:
    """The keys and values of a dictionary, or of anything else with `items`, such as a pandas Series."""
    if not callable(items := getattr(value, "items", None)):
        raise PricingError((), f"give a dictionary, not {shown(value)}")
    return list(items())


def optional(read: Read[Value]) -> Read[Value | None]:
    return lambda value: None if value is None else read(value)


@cache
def _defaults(kind: "type[DataclassInstance]") -> dict[str, object]:
    return {name: field.default for name, field in kind.__dataclass_fields__.items()}


class _LeftOut(float):
    def __reduce__(self) -> str:
        return "LEFT_OUT"  # so that a copy is the same object


LEFT_OUT: float = _LeftOut(0)  # a default of 0 that can be told from a 0 that was given on purpose


def read_fields(instance: "DataclassInstance", readers: Readers) -> None:
    """Replace the fields of a frozen dataclass with what their readers make of them. A default needs no reading."""
    fields = instance.__dict__
    defaults = _defaults(type(instance))
    for name, read in readers.items():
        if (value := fields[name]) is not defaults[name]:
            try:
                fields[name] = read(value)
            except PricingError as error:
                raise error.under(name) from None


def set_fields(instance: object, **values: object) -> None:
    """For a frozen dataclass that works out some fields as it is made."""
    instance.__dict__.update(values)


def copy_with(instance: Value, **values: object) -> Value:
    """As `dataclasses.replace`, for values that need no reading. What the instance has cached stays as it is."""
    copy = object.__new__(type(instance))
    copy.__dict__.update(instance.__dict__, **values)
    return copy


def read_name(value: object) -> str:
    if not isinstance(value, str) or not 0 < len(value) <= LONGEST_NAME:
        raise PricingError((), f"give a firm's name as text of 1 to {LONGEST_NAME} characters, not {shown(value)}")
    return value if type(value) is str else str(value)


def read_flag(value: object) -> bool:
    if not isinstance(value, str) and value in (True, False):
        return bool(value)
    raise PricingError((), f"give true or false, not {shown(value)}")


def slip_of(given: str, known: Iterable[str]) -> str | None:
    """The known word that differs from the given one by case, spacing, or one slip of the keys."""
    plain = _plain(given[:LONGEST_NAME])
    by_plain = {_plain(word): word for word in known}
    if plain in by_plain:
        return by_plain[plain]
    return next((word for other, word in by_plain.items() if len(other) > 3 and _one_slip(plain, other)), None)


def _plain(word: str) -> str:
    return re.sub(r"[\s_-]+", "", word.casefold())


def _one_slip(one: str, other: str) -> bool:
    """A letter added, left out or mistyped, or two swapped."""
    at = next((place for place, pair in enumerate(zip(one, other, strict=False)) if pair[0] != pair[1]), None)
    if at is None:
        return abs(len(one) - len(other)) == 1
    swapped = one[at : at + 2] == other[at : at + 2][::-1] and one[at + 2 :] == other[at + 2 :]
    return swapped or one[at + 1 :] in (other[at:], other[at + 1 :]) or one[at:] == other[at + 1 :]
