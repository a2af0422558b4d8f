"""Tenors: lengths of time in calendar months and days."""

import re
from typing import NamedTuple

UNITS = "y(?:ears?|rs?)?", "m(?:onths?|ths?|os?)?", "w(?:eeks?|ks?)?", "d(?:ays?)?"
SPELLING = re.compile("([+-]?)" + "".join(rf"(?:(\d{{1,5}})[ -]?{unit}\.? ?)?" for unit in UNITS), re.ASCII | re.I)
OVERNIGHT = "ON", "O/N", "OVERNIGHT"


class Tenor(NamedTuple):
    months: int
    days: int

    def __str__(self) -> str:
        months = f"{self.months}M" if self.months % 12 else f"{self.months // 12}Y" if self.months else ""
        return months + (f"{self.days}D" if self.days % 7 else f"{self.days // 7}W" if self.days else "") or "0D"


def parse_tenor(text: str) -> Tenor | None:
    """`6M`, `5 Yr`, `1Y6M`, `-2W` or `ON`, which is one day."""
    if text.strip().upper() in OVERNIGHT:
        return Tenor(0, 1)
    if not (match := SPELLING.fullmatch(text.strip())) or not any(match.groups()[1:]):
        return None
    sign = -1 if match[1] == "-" else 1
    years, months, weeks, days = (int(part or 0) for part in match.groups()[1:])
    return Tenor(sign * (12 * years + months), sign * (7 * weeks + days))
