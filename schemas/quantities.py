"""Numbers, with the range that each kind can have as a decimal."""

import math
import re
from typing import Annotated, Any

from schemas.base import Reader, invalid, shown

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
UNITS = ("%", 100), (" bp", 10_000)


def as_number(value: Any) -> float | None:
    """A finite number, or text that spells one."""
    if type(value) is str and len(value) < 100 and NUMBER.fullmatch(text := value.strip().replace("−", "-")):
        value = float(text)
    if type(value) is int and abs(value) < 1e300:
        return float(value)
    return value if type(value) is float and math.isfinite(value) else None


def _not_a_number(value: Any) -> str:
    message = f"give a finite number, not {shown(value)}"
    if isinstance(value, str) and ("%" in value or "bp" in value.lower()):
        return f"{message}; write 1% or 100 bp as 0.01"
    if isinstance(value, str) and any(map(str.isdigit, value[:40])):
        return f"{message}; use a point for decimals, and no thousands separator or unit"
    return message


def number(low: float, high: float, ends: str = "[]", scaled: bool = False) -> Reader:
    """A number in a range whose `ends` are written as in mathematics. A `scaled` one may be mistyped in percent."""
    least = math.nextafter(low, high) if ends[0] == "(" else low
    most = math.nextafter(high, low) if ends[1] == ")" else high
    wanted = (
        f"{'above' if ends[0] == '(' else 'at least'} {low:g} and {'below' if ends[1] == ')' else 'at most'} {high:g}"
    )

    def read(value: Any) -> float:
        if type(value) is float and least <= value <= most:
            return value
        if (found := as_number(value)) is None:
            raise invalid(_not_a_number(value), "not_a_number")
        if least <= found <= most:
            return found
        message = f"give a number {wanted}, not {found:g}"
        hints = [f"{found:g}{unit} is {found / per:g}" for unit, per in UNITS if least <= found / per <= most]
        if scaled and hints:
            message += f"; figures are decimals, so {' and '.join(hints)}"
        raise invalid(message, "out_of_range")

    lower, upper = ("exclusiveMinimum", "minimum")[ends[0] == "["], ("exclusiveMaximum", "maximum")[ends[1] == "]"]
    return Reader(read, {"type": "number", lower: low, upper: high})


def whole_number(low: int, high: int) -> Reader:
    def read(value: Any) -> int:
        if type(value) is str and value.strip().isascii() and value.strip().isdigit() and len(value) < 40:
            value = int(value)
        found = value if type(value) is int else as_number(value)
        if found is None or found != int(found) or not low <= found <= high:
            raise invalid(f"give a whole number from {low:,} to {high:,}, not {shown(value)}", "out_of_range")
        return int(found)

    return Reader(read, {"type": "integer", "minimum": low, "maximum": high})


RATE = number(-1, 1, "()", scaled=True)
SHARE = number(0, 1, scaled=True)
INTENSITY = number(-1e6, 1e6)
MONEY = number(1e-12, 1e18)

Rate = Annotated[float, RATE]
Share = Annotated[float, SHARE]
Coupon = Annotated[float, number(0, 1, "[)", scaled=True)]
Spread = Annotated[float, number(0, 10, "[)", scaled=True)]
Sensitivity = Annotated[float, number(-50, 50)]
Money = Annotated[float, MONEY]
