"""What a column's header says: a name, and perhaps a unit."""

import re
import unicodedata
from typing import NamedTuple

from schemas.files.numbers import CURRENCY, MONEY_UNITS, RATE_UNITS
from schemas.files.sheet import Cell, letters

BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
LAST_WORD = re.compile(r"(?:[ _,]+(?:in[ _])?(bps?|pct|percent|mm)| ?(?:in )?(%))$")
WORD = re.compile(r"[a-z0-9]+|[%$€£¥]")
IDLE_WORDS = re.compile(rf"{CURRENCY}|in|per|p|a|pa|annum|year|years|y|yrs|yyyy|dd")
DATE_FORM = re.compile(r"[ymd]{2,4}[-/. ][ymd]{2,4}[-/. ][ymd]{2,4}")


class Header(NamedTuple):
    place: int
    text: str  # as it is shown in messages
    key: str  # without case, spacing or unit
    unit: str | None = None


def key_of(name: str) -> str:
    return re.sub(r"[\s_.:*#-]+", "", name)


def read_header(place: int, cell: Cell) -> Header:
    if cell is None:
        return Header(place, letters(place), "")
    text, units = str(cell)[:200], []
    name = unicodedata.normalize("NFKC", text).casefold().replace("basis points", "bp").replace("per cent", "%")

    def without_units(match: re.Match[str]) -> str:
        words = [word for word in WORD.findall(DATE_FORM.sub("", match[1])) if not IDLE_WORDS.fullmatch(word)]
        if any(word not in RATE_UNITS and word not in MONEY_UNITS for word in words):
            return match[0]
        units.extend(words)
        return ""

    name = BRACKETED.sub(without_units, name).strip()
    if last := LAST_WORD.search(name):
        units.append(last[1] or last[2])
        name = name[: last.start()]
    return Header(place, text, key_of(name), units[0] if units else None)
