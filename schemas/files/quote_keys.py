"""Quotes whose terms are packed into one key, as clearing houses and risk systems write them.

Each layout is turned into a long table, which is then read as any other.
"""

import re

from pricing.common.monitor import checked_often
from schemas.files.headers import key_of
from schemas.files.sheet import Cell, Row, Sheet, fault
from schemas.files.table import MOST_LISTED, MOST_ROWS_ABOVE, headers_of

HEADER = "name", "tier", "currency", "clause", "coupon (bp)", "maturity"
# ICE Clear Credit's settlement prices: ALDER.SNRFOR.USD.XR14.100.2031-06-20
ICE_KEY = re.compile(r"(.{1,200})\.(\w+)\.([A-Z]{3})\.(\w+)\.(\d+)\.(\d{4}-\d\d-\d\d)")
# ORE's market data: CDS/CREDIT_SPREAD/ALDER/SR/USD/5Y, perhaps with a clause before the tenor
ORE_SPREAD = re.compile(r"CDS/CREDIT_SPREAD/([^/]+)/([^/]+)/([A-Z]{3})/(?:([^/]+)/)?(\d+[YM])")
ORE_RECOVERY = re.compile(r"RECOVERY_RATE/RATE/([^/]+)/([^/]+)/([A-Z]{3})(?:/([^/]+))?")


def unpacked(sheet: Sheet) -> tuple[Sheet, list[int]]:
    """The sheet as it is, unless it has such keys. And the rows that were left out."""
    for at, row in enumerate(sheet.rows[:MOST_ROWS_ABOVE]):
        for place in row.filled[:MOST_LISTED]:
            if at and ICE_KEY.fullmatch(str(row.at(place))):
                return _from_ice(sheet, at - 1, place), []
    first = next((row for row in checked_often(sheet.rows) if ORE_SPREAD.fullmatch(str(row.at(1)))), None)
    return _from_ore(sheet) if first else (sheet, [])


def _from_ice(sheet: Sheet, header_at: int, place: int) -> Sheet:
    """The key's terms take the place of any columns that give the same."""
    header, *rows = sheet.rows[header_at:]
    replaced = {key_of(name) for name in HEADER[1:]} | {"coupon", "ccy"}
    kept = [one.place for one in headers_of(header) if one.place != place and one.key not in replaced]
    table = [Row(header.number, ["ticker", *HEADER[1:], *map(header.at, kept)])]
    for row in checked_often(rows):
        if not (match := ICE_KEY.fullmatch(str(row.at(place)))):
            message = "give a key such as ALDER.SNRFOR.USD.XR14.100.2031-06-20, as in the rows above"
            raise fault(row.number, str(header.at(place)), message)
        table.append(Row(row.number, [*match.groups(), *map(row.at, kept)]))
    return Sheet(table, sheet.separator)


def _from_ore(sheet: Sheet) -> tuple[Sheet, list[int]]:
    """A line is a date, a key and a figure. Keys of other markets stand among them."""
    recoveries: dict[tuple[str | None, ...], Cell] = {}
    spreads, others = [], []
    for row in checked_often(sheet.rows):
        if match := ORE_RECOVERY.fullmatch(str(row.at(1))):
            recoveries[match.groups()] = row.at(2)
        elif match := ORE_SPREAD.fullmatch(str(row.at(1))):
            spreads.append((row, match.groups()))
        else:
            others.append(row.number)
    table = [Row(0, [*HEADER[:4], "tenor", "spread (decimal)", "recovery", "date"])]
    for row, terms in checked_often(spreads):
        recovery = recoveries.get(terms[:4], recoveries.get((*terms[:3], None)))
        table.append(Row(row.number, [*terms, row.at(2), recovery, row.at(0)]))
    return Sheet(table, ","), others
