"""Dates and times as people write them. Any spelling with one reading is taken, and none is guessed."""

import re
from contextlib import suppress
from datetime import date, datetime, time
from functools import lru_cache
from typing import Literal

from pricing.common.errors import LimitError, PricingError
from pricing.conventions.tenors import Tenor, parse_tenor
from pricing.inputs.readers import as_number, shown

Time = float | date | Tenor
DateOrder = Literal["dmy", "mdy"]
FIRST_YEAR, LAST_YEAR = 1800, 2400  # four digits outside these are not a year
FARTHEST_YEARS = 1000  # keeps a date within Python's calendar
MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
MIDNIGHT = re.compile(r"[t ](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?am) ?(?:z|utc|[+-]\d\d:?\d\d)?$")
WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* ")
ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b(?: of)?")
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
PART, SEPARATORS = re.compile(r"[0-9]+|[a-z]+"), re.compile(r"[0-9a-z ,./-]+")


def date_readings(text: str) -> dict[DateOrder | None, date]:
    """What some text can mean, by the order of day and month that it needs. None stands for any order."""
    text = ORDINAL.sub("", WEEKDAY.sub("", MIDNIGHT.sub("", " ".join(text[:60].lower().split()))))
    parts = [text[:4], text[4:6], text[6:]] if len(text) == 8 and text.isdigit() else PART.findall(text)
    if len(parts) != 3 or not SEPARATORS.fullmatch(text) or text[0] == "-":
        return {}
    first, second, third = parts
    candidates: dict[DateOrder | None, tuple[str, str, str]]
    if len(first) == 4 and first.isdigit():
        candidates = {None: (first, second, third)}
    elif first.isalpha() or second.isalpha():
        candidates = {None: (third, first, second) if first.isalpha() else (third, second, first)}
    else:
        candidates = {"dmy": (third, second, first), "mdy": (third, first, second)}
    readings = {}
    for order, (year, month, day) in candidates.items():
        named = [number for number, name in enumerate(MONTHS, 1) if len(month) > 2 and name.startswith(month)]
        with suppress(ValueError):
            if len(year) == 4 and FIRST_YEAR <= int(year) <= LAST_YEAR and len(day) <= 2:
                readings[order] = date(int(year), named[0] if named else int(month[:5]), int(day))
    return readings


def _date_in(text: str) -> date | None:
    if ISO_DATE.fullmatch(text):  # by far the commonest, and a book has thousands
        with suppress(ValueError):
            return day if FIRST_YEAR <= (day := date.fromisoformat(text)).year <= LAST_YEAR else None
    readings = list(dict.fromkeys(date_readings(text).values()))
    if len(readings) > 1:
        both = " or ".join(f"{day.day} {MONTHS[day.month - 1].title()} ({day})" for day in readings)
        raise PricingError((), f"{shown(text)} is ambiguous: it has two readings, {both}; give it as YYYY-MM-DD")
    return readings[0] if readings else None


def _as_date(value: object) -> date | None:
    if isinstance(value, datetime):  # pandas' Timestamp is one, and so is its NaT
        with suppress(ValueError, TypeError):
            if value.time() == time():
                return _as_date(date(value.year, value.month, value.day))
        return None
    if isinstance(value, date):
        return value if FIRST_YEAR <= value.year <= LAST_YEAR else None
    if isinstance(value, int) and FIRST_YEAR <= value // 10_000 <= LAST_YEAR:
        return _date_in(str(value))
    is_numpy_date = type(value).__name__ == "datetime64"
    return _date_in(str(value)) if isinstance(value, str) or is_numpy_date else None


def read_date(value: object) -> date:
    if day := _date_in(value) if type(value) is str else _as_date(value):
        return day
    raise PricingError(
        (), f"give a date from {FIRST_YEAR} to {LAST_YEAR} such as YYYY-MM-DD, with no time of day, not {shown(value)}"
    )


@lru_cache(maxsize=4096)
def _time_in(text: str) -> Time | None:
    if (tenor := parse_tenor(text)) is not None and abs(tenor.months) <= 12 * FARTHEST_YEARS:
        return tenor
    return _date_in(text) or as_number(text)


def read_time(value: object) -> Time:
    """Years, a date or a tenor."""
    moment: Time | None
    if isinstance(value, str):
        moment = _time_in(value) if len(value) < 60 else None
    elif isinstance(value, float):
        moment = as_number(value)
    else:
        moment = value if isinstance(value, Tenor) else _as_date(value) or as_number(value)
    if moment is None:
        kinds = "a number of years, a date such as YYYY-MM-DD with no time of day, or a tenor such as 6M or 5Y"
        raise PricingError((), f"give {kinds}, not {shown(value)}")
    if isinstance(moment, float) and abs(moment) > FARTHEST_YEARS:
        raise LimitError(
            (), f"{moment:g} years is past the limit of {FARTHEST_YEARS} on any time; write a date as YYYY-MM-DD"
        )
    return moment


def read_currency(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch("[A-Za-z]{3}", value.strip()):
        raise PricingError((), f"give a three-letter code such as USD, not {shown(value)}")
    return value.strip().upper()
