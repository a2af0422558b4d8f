"""Numbers as people write them: with units, decimal commas and thousands marks."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from schemas.files.currencies import CURRENCY

Mark = Literal[".", ","]
# Units are powers of ten.
RATE_UNITS = {"decimal": 0, "%": -2, "percent": -2, "pct": -2, "bp": -4, "bps": -4}
MONEY_UNITS = {
    **dict.fromkeys(("k", "000s", "thousands"), 3),
    **dict.fromkeys(("m", "mm", "mn", "mio", "million", "millions"), 6),
    **dict.fromkeys(("bn", "billion", "billions"), 9),
}
SPELLING = re.compile(
    rf"(?P<sign>[+-]?) ?(?P<money>(?:{CURRENCY}) ?)?(?P<inner>-?)(?P<digits>[0-9.,][0-9.,'’_ ]*?)"
    rf"(?P<power>e[+-]?[0-9]{{1,3}})? ?(?P<unit>[a-z%]+?)??(?P<after> ?(?:{CURRENCY}))?(?P<last>-?)"
)
GROUPED = r"(?:[0-9]*|[1-9][0-9]{{0,2}}(?P<by>[{0}'’_ ])(?:[0-9]{{2,3}}(?P=by))*[0-9]{{3}})(?:[{1}][0-9]*)?"
WITH_MARK: dict[Mark, re.Pattern[str]] = {
    ".": re.compile(GROUPED.format(",", ".")),
    ",": re.compile(GROUPED.format(".", ",")),
}
DASHES = str.maketrans("−–", "--")


class Spelt(NamedTuple):
    readings: dict[Mark, Decimal]  # by the decimal mark that each needs
    unit: str | None
    currency: str | None  # its code or symbol

    @property
    def shows(self) -> Mark | None:
        """The decimal mark, if only one gives a reading."""
        return next(iter(self.readings)) if len(self.readings) == 1 else None

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1


@lru_cache(maxsize=4096)
def _spelt(text: str) -> Spelt | None:
    text = unicodedata.normalize("NFKC", text).translate(DASHES).lower().lstrip("'")
    is_bracketed = text.startswith("(") and text.endswith(")")
    if not (match := SPELLING.fullmatch(text[1:-1] if is_bracketed else text)):
        return None
    minuses = is_bracketed + (match["sign"] + match["inner"] + match["last"]).count("-")
    digits, readings = match["digits"].strip(), {}
    for mark, pattern in WITH_MARK.items():
        if pattern.fullmatch(digits) and digits != mark and minuses < 2:
            plain = re.sub(f"[^0-9{mark}]", "", digits).replace(",", ".")
            readings[mark] = Decimal(("-" if minuses else "") + plain + (match["power"] or ""))
    return (
        Spelt(readings, match["unit"], (match["money"] or match["after"] or "").strip() or None) if readings else None
    )


def spelt(cell: object) -> Spelt | None:
    """None if the cell is no number."""
    if isinstance(cell, float | int):
        number = Decimal(repr(cell))
        return Spelt({".": number, ",": number}, None, None) if number.is_finite() else None
    return _spelt(cell) if isinstance(cell, str) and len(cell) < 60 else None
