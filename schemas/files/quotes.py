"""A file of CDS quotes: wide, with a column a tenor, or long, with a row a quote."""

import re

from pricing.answer import Figures
from pricing.conventions.tenors import parse_tenor
from pricing.inputs import LONGEST_NAME
from pricing.monitor import checkpoint
from pricing.quantities import COUPON, QUOTED_RECOVERY, SPREAD
from schemas.files.columns import Columns, Options, as_text, tenor_text, within_range
from schemas.files.headers import Header
from schemas.files.sheet import FileError, Row, Sheet, fault
from schemas.files.table import Fragment, Table, check_count, find_table, is_gap, rows_left_out
from schemas.limits import Limits

USUAL_RECOVERY = 0.4
NAMES = "name", "firm", "company", "reference", "entity", "referenceentity", "ticker"  # the first of these counts
FIELDS = {
    **dict.fromkeys(("tenor", "term", "maturity"), "tenor"),
    **dict.fromkeys(("spread", "parspread", "quotedspread"), "spread"),
    **dict.fromkeys(("recovery", "recoveryrate"), "recovery"),
    "coupon": "coupon",
}
AROUND_A_TENOR = re.compile(r"spreads?|cds|par|mid")


def _tenor(header: Header) -> str | None:
    if re.search(r"\d[.,]\d", header.text):  # the key has lost that point
        return None
    tenor = parse_tenor(AROUND_A_TENOR.sub("", header.key))
    return tenor_text(tenor) if tenor and tenor.months > 0 else None


def _score(headers: list[Header]) -> int:
    keys = {header.key for header in headers}
    is_quotes = any(map(_tenor, headers)) or keys & FIELDS.keys()
    return len(keys & {*NAMES, *FIELDS}) if is_quotes and keys.intersection(NAMES) else 0


def _wide(table: Table) -> dict[str, Header]:
    return table.named({header.key: tenor for header in table.headers if (tenor := _tenor(header))})


class _Firms:
    def __init__(self) -> None:
        self.quotes: dict[str, dict[str | float, Figures]] = {}
        self.recoveries: dict[str, float] = {}

    def add(self, name: str, quote: Figures, maturity: str | float, row: Row, header: Header) -> None:
        if self.quotes.setdefault(name, {}).setdefault(maturity, quote) != quote:
            raise fault(row.number, header.text, f"{name!r} has another quote at {maturity}; keep one of the two")

    def set_recovery(self, name: str, recovery: float, row: Row, header: Header) -> None:
        if self.recoveries.setdefault(name, recovery) != recovery:
            raise fault(row.number, header.text, f"an earlier row gives {name!r} another recovery; give it one")

    def as_input(self) -> Figures:
        return {
            name: {"quotes": {"recovery": self.recoveries.get(name, USUAL_RECOVERY), "cds": list(quotes.values())}}
            for name, quotes in self.quotes.items()
        }


def read_quotes(sheet: Sheet, options: Options, limits: Limits) -> Fragment:
    table = find_table(sheet, _score, "a name, and either tenors such as 5Y or the columns tenor and spread")
    table.refuse_ragged()
    table.refuse_slips(FIELDS)
    name_key = next(key for key in NAMES if any(header.key == key for header in table.headers))
    named, wide = table.named({**FIELDS, name_key: "name"}), _wide(table)
    is_long = "tenor" in named and "spread" in named
    if is_long == bool(wide):
        mend = "give either a column for each tenor, such as 5Y, or the two columns tenor and spread"
        raise FileError((table.header_row,), f"row {table.header_row}: {mend}")
    if is_long and named["spread"].key == "quotedspread" and "coupon" not in named:
        raise fault(table.header_row, named["spread"].text, "a quoted spread needs its coupon; add that column")
    spreads = {"": named["spread"]} if is_long else wide
    numeric = [*spreads.values(), *[named[field] for field in ("recovery", "coupon") if field in named]]
    columns = Columns(table.rows, numeric, sheet.separator, options)
    maturity_of = columns.time(named["tenor"]) if is_long else None
    readers = {
        header: columns.number(header, "share" if header is named.get("recovery") else "rate") for header in numeric
    }
    firms, empty, missing = _Firms(), [], []
    for row in table.rows:
        checkpoint()
        if not (quoted := {tenor: header for tenor, header in spreads.items() if not is_gap(row.at(header.place))}):
            empty.append(row.number)
            continue
        if any(row.at(header.place) is not None for header in spreads.values() if header not in quoted.values()):
            missing.append(row.number)
        if (cell := row.at(named["name"].place)) is None or len(name := as_text(cell)) > LONGEST_NAME:
            raise fault(row.number, named["name"].text, f"give the firm's name, in at most {LONGEST_NAME} characters")
        if (own := named.get("recovery")) and row.at(own.place) is not None:
            firms.set_recovery(name, within_range(row, own, readers[own](row), QUOTED_RECOVERY), row, own)
        coupon = within_range(row, own, readers[own](row), COUPON) if (own := named.get("coupon")) else None
        for tenor, header in quoted.items():
            maturity, spread = maturity_of(row) if maturity_of else tenor, readers[header](row)
            quote: Figures = {"maturity": maturity}
            quote["par_spread" if coupon is None else "quoted_spread"] = within_range(row, header, spread, SPREAD)
            firms.add(name, quote if coupon is None else quote | {"coupon": coupon}, maturity, row, header)
        check_count(firms.quotes, "firms or more", "max_firms", limits.max_firms)
        check_count(firms.quotes[name], f"quotes on {name!r}", "max_curve_points", limits.max_curve_points)
    if not firms.quotes:
        raise FileError((), "there is no quote under the header; add a row for each firm")
    used = [*numeric, named["name"], *([named["tenor"]] if is_long else [])]
    warnings = rows_left_out(empty, "have no quote") + rows_left_out(missing, "mark some quote as missing")
    return Fragment({"firms": firms.as_input()}, table.ignored(used) + warnings)
