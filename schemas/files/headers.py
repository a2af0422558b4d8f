"""What a column's header says: a name, and perhaps a unit and a currency."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from schemas.files.currencies import CURRENCY
from schemas.files.numbers import MONEY_UNITS, RATE_UNITS
from schemas.files.sheet import Cell, letters

BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
TIME_UNITS = {
    **dict.fromkeys(("m", "mo", "mos", "mth", "mths", "month", "months"), "M"),
    **dict.fromkeys(("y", "yr", "yrs", "year", "years"), "Y"),
    **dict.fromkeys(("w", "week", "weeks"), "W"),
    **dict.fromkeys(("d", "day", "days"), "D"),
}
LAST_UNIT = re.compile(r"(?:[ _,]+(?:in[ _])?(bps?|pct|percent|mm|mn|millions|thousands)| ?(?:in )?(%))$")
LAST_CURRENCY = re.compile(rf"(?:[ _,]+(?:in[ _])?)({CURRENCY})$")
# Only after a word for a time, as in "6 months" the unit is part of a tenor.
LAST_TIME_UNIT = re.compile(r"(?<=term|enor|rity|ency)[ _,]*(?:in[ _]?)?(months|mths|years|yrs|days)$")
WORD = re.compile(r"[a-z0-9]+|[%$€£¥]")
IDLE_WORDS = frozenset(("in", "per", "p", "a", "pa", "annum", "yyyy", "dd"))
DATE_FORM = re.compile(r"[ymd]{2,4}[-/. ][ymd]{2,4}[-/. ][ymd]{2,4}")
IS_CURRENCY = re.compile(CURRENCY)
IN_ANY_CASE = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+")  # the words of FixedLeg2 too
IN_MONTHS = "remmonths", "remainingmonths", "monthstomaturity"
MOST_WORDS, LONGEST_HEADER = 10, 200  # more is a sentence, and matching grows with both


class Header(NamedTuple):
    place: int
    text: str  # as it is shown in messages
    key: str  # without case, spacing, unit or currency
    unit: str | None = None
    time_unit: str | None = None  # the letter of a tenor
    currency: str | None = None
    words: tuple[str, ...] = ()  # of which the key is made
    is_mapped: bool = False  # the caller has said what it is


@lru_cache(maxsize=4096)
def _key_of(name: str) -> str:
    return re.sub(r"[\s_.:*#/-]+", "", unicodedata.normalize("NFKC", name).casefold())


def key_of(name: str) -> str:
    return _key_of(name[:LONGEST_HEADER])


def read_header(place: int, cell: Cell) -> Header:
    if cell is None:
        return Header(place, letters(place), "")
    text, words = " ".join(str(cell)[:LONGEST_HEADER].split()), []
    name = unicodedata.normalize("NFKC", text).casefold().replace("basis points", "bp").replace("per cent", "%")

    def without_units(match: re.Match[str]) -> str:
        inside = [word for word in WORD.findall(DATE_FORM.sub("", match[1])) if word not in IDLE_WORDS]
        if not all(map(_is_unit, inside)):
            return match[0]
        words.extend(inside)
        return ""

    name = BRACKETED.sub(without_units, name).strip()
    for pattern in (LAST_UNIT, LAST_CURRENCY, LAST_TIME_UNIT):
        if last := pattern.search(name):
            words.append(last[last.lastindex or 1])
            name = name[: last.start()]
    unit = next((word for word in words if word in RATE_UNITS or word in MONEY_UNITS), None)
    time_unit = next((TIME_UNITS[word] for word in words if word in TIME_UNITS), None)
    currency, key = next(filter(IS_CURRENCY.fullmatch, words), None), key_of(name)
    return Header(place, text, key, unit, "M" if key in IN_MONTHS else time_unit, currency, _words(text, key))


def _words(text: str, key: str) -> tuple[str, ...]:
    words, rest = [], re.sub(r"[\W_]", "", key)
    for word in map(str.lower, IN_ANY_CASE.findall(text)):
        if rest.startswith(word):
            words.append(word)
            rest = rest.removeprefix(word)
    return () if rest or len(words) > MOST_WORDS else tuple(words)


def _is_unit(word: str) -> bool:
    return word in RATE_UNITS or word in MONEY_UNITS or word in TIME_UNITS or bool(IS_CURRENCY.fullmatch(word))
