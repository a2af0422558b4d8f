"""A file of CDS quotes: wide, with a column a tenor, or long, with a row a quote."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple, cast

from pricing.answers.answer import Figure, Figures
from pricing.common.arrays import places_by
from pricing.common.errors import Notice
from pricing.common.monitor import checked_often
from pricing.inputs.quantities import COUPON, PRICE, QUOTED_RECOVERY, SPREAD, UPFRONT
from pricing.inputs.readers import LONGEST_NAME, Range, shown
from schemas.files.columns import Columns, as_text, within_range
from schemas.files.headers import Header, key_of
from schemas.files.options import Options
from schemas.files.points import tenor_of_header
from schemas.files.quote_keys import unpacked
from schemas.files.sheet import FileError, NoTableError, Row, Sheet, fault
from schemas.files.table import (
    TOTALS,
    ColumnMap,
    Fragment,
    Table,
    check_count,
    find_table,
    is_gap,
    listed,
    rows_left_out,
)
from schemas.limits import Limits

USUAL_RECOVERY = 0.4
MOST_QUOTES = 1_000_000
# By field, the keys of its column. The first that a file has counts.
WORDS = {
    "name": (
        *("name", "firm", "company", "reference", "entity", "referenceentity", "ticker"),
        *("shortname", "entityname", "referenceentityname", "issuer", "indexname", "index"),
    ),
    "tenor": ("tenor", "term", "maturity", "maturitydate"),
    "recovery": ("recovery", "recoveryrate", "assumedrecovery", "cdsassumedrecovery", "rr"),
    "coupon": ("coupon", "runningcoupon", "fixedrate", "couponrate"),
    "tier": ("tier", "seniority"),
    "currency": ("currency", "ccy"),
    "clause": ("clause", "docclause", "restructuring", "restructuringtype"),
    "date": ("date", "clearingdate", "asofdate", "quotedate", "businessdate"),
    "spread": ("spread",),
    "par_spread": ("parspread", "parspreadmid"),
    "quoted_spread": ("quotedspread", "convspread", "conventionalspread", "convspreadmid"),
    "upfront": ("upfront", "pointsupfront", "upfrontpoints", "upfrontmid"),
    "price": ("price", "eodprice", "cleanprice", "settlementprice", "compositeprice"),
    "mid": ("mid", "midspread", "compositespread", "cdsspread"),
}
KEYS = {key: field for field, keys in WORDS.items() for key in keys}
OWN_NAMES = {key: key for key in ("tenor", "term", "maturity", "spread", "coupon", "recovery")} | {
    "parspread": "par_spread",
    "quotedspread": "quoted_spread",
    "recoveryrate": "recovery",
}
FIGURES = "spread", "par_spread", "quoted_spread", "mid", "upfront", "price"  # the first that a file has is read
QUALIFIERS = "tier", "currency", "clause"
AROUND_A_TENOR = re.compile(r"spreads?|cds|par|mid|price|points|upfront")
RANGES = {"par_spread": SPREAD, "quoted_spread": SPREAD, "upfront": UPFRONT, "price": PRICE}


def _tenor(header: Header) -> str | None:
    tenor = tenor_of_header(header._replace(key=AROUND_A_TENOR.sub("", header.key)))
    return tenor if tenor and tenor[-1] in "MY" else None


def _score(headers: list[Header]) -> int:
    fields = {KEYS[header.key] for header in headers if header.key in KEYS}
    is_quotes = any(map(_tenor, headers)) or not fields.isdisjoint(("tenor", *FIGURES))
    return len(fields) if is_quotes and "name" in fields else 0


def _columns_by_field(table: Table) -> dict[str, Header]:
    by_key = table.named({key: key for key in KEYS})
    return {
        field: by_key[keys[0]] for field, all_keys in WORDS.items() if (keys := [k for k in all_keys if k in by_key])
    }


class _Figure(NamedTuple):
    """A column of quotes."""

    header: Header
    kind: str  # one of FIGURES
    tenor: str | None  # in a wide file


def _figures(table: Table, named: Mapping[str, Header], options: Options) -> list[_Figure]:
    by_kind: dict[str, list[_Figure]] = defaultdict(list)
    for header in table.headers:
        if tenor := _tenor(header):
            kind = next((word for word in ("price", "upfront") if word in header.key), "spread")
            by_kind[kind].append(_Figure(header, kind, tenor))
    wide = next((by_kind[kind] for kind in FIGURES if kind in by_kind), [])
    table.named({figure.header.key: figure.tenor or "" for figure in wide})  # refuses a tenor that stands twice
    long = [_Figure(named[kind], kind, None) for kind in FIGURES if kind in named and "tenor" in named][:1]
    if bool(long) == bool(wide) and not (wide and long[0].kind in ("price", "upfront", "mid")):
        forms = "either a column for each tenor, such as 5Y, or a column tenor with a spread, an upfront or a price"
        mends = options.example("column", "Their header:spread"), options.example("set", "tenor:5Y")
        raise FileError((table.header_row,), f"row {table.header_row}: give {forms}; {' and '.join(mends)} can help")
    figures = wide or long
    if figures[0].kind in ("quoted_spread", "upfront", "price") and "coupon" not in named:
        mend = options.example("set", "coupon:100bp")
        raise fault(table.header_row, figures[0].header.text, f"it needs its coupon; add that column, or give {mend}")
    return figures


class _Line(NamedTuple):
    """One quote, as the file has it."""

    row: Row
    header: Header
    labels: tuple[str, ...]  # its name, then what can tell curves of that name apart
    day: date | None
    recovery: float | None
    quote: Figures


class _Reader:
    def __init__(self, table: Table, options: Options) -> None:
        self._settings: dict[str, Header] = {}
        self.named = _columns_by_field(table)
        for name, value in options.set_fields():
            table = table.with_column(name, value)
            if (field := KEYS.get(table.headers[-1].key)) not in ("tenor", "recovery", "coupon"):
                raise FileError(("set",), f"{shown(name)} cannot be set on quotes; give tenor, recovery or coupon")
            self._settings[field] = table.headers[-1]._replace(text=options.example("set", f"{name}:{value}"))
        self.table, self._options = table, options
        self.figures = _figures(table, self._settings | self.named, options)
        terms = [self.named[field] for field in ("recovery", "coupon") if field in self.named]
        self.columns = Columns(table.rows, [*[one.header for one in self.figures], *terms], table.separator, options)
        self._readers: dict[Header, Callable[[Row], Any]] = {}
        self.used = [self.named["name"], *[figure.header for figure in self.figures], *self._settings.values()]

    def _reader(self, field: str, header: Header) -> Callable[[Row], Any]:
        if field == "tenor":
            return self.columns.time(header, is_future=True)
        if field == "date":
            return self.columns.day(header)
        if field == "upfront" and not header.unit:
            is_percent = "points" in header.key or self._options.units == "percent"
            return self.columns.number(header._replace(unit="%" if is_percent else None), "share")
        if field == "price":  # per 100, whether or not it says so
            return self.columns.number(header._replace(unit=None), "plain")
        return self.columns.number(header, "share" if field == "recovery" else "rate")

    def _read(self, field: str, header: Header, row: Row) -> Any:
        if header not in self._readers:
            self._readers[header] = self._reader(field, header)
            self.used.append(header)
        return self._readers[header](row)

    def _term(self, field: str, row: Row, allowed: Range | None = None) -> Any:
        """From the row, or else from the caller's setting."""
        for header in filter(None, (self.named.get(field), self._settings.get(field))):
            if row.at(header.place) is not None:
                value = self._read(field, header, row)
                return within_range(row, header, value, allowed) if allowed else value
        if field in ("tenor", "coupon") and field in self.named:
            raise fault(row.number, self.named[field].text, f"give the {field}, not an empty cell")
        return None

    def lines(self, row: Row, figures: Sequence[_Figure], with_date: bool) -> Iterator[_Line]:
        cell = row.at(self.named["name"].place)
        if cell is None or len(name := as_text(cell)) > LONGEST_NAME:
            message = f"give the firm's name, in at most {LONGEST_NAME} characters"
            raise fault(row.number, self.named["name"].text, message)
        labels = [as_text(row.at(self.named[field].place) or "") if field in self.named else "" for field in QUALIFIERS]
        recovery, day = self._term("recovery", row, QUOTED_RECOVERY), self._term("date", row) if with_date else None
        coupon = None if figures[0].kind == "par_spread" else self._term("coupon", row, COUPON)
        for header, kind, tenor in figures:
            field = kind if kind in RANGES else "par_spread" if coupon is None else "quoted_spread"
            quote: Figures = {"maturity": tenor or self._term("tenor", row)}
            quote[field] = within_range(row, header, self._read(field, header, row), RANGES[field])
            yield _Line(
                row, header, (name, *labels), day, recovery, quote | ({} if coupon is None else {"coupon": coupon})
            )


def _latest(lines: list[_Line]) -> tuple[list[_Line], list[Notice]]:
    """Of a history, each quote's last day."""
    keys = [(line.labels, line.quote["maturity"], line.quote.get("coupon")) for line in lines]
    last: dict[Hashable, date] = {}
    for key, line in zip(keys, checked_often(lines), strict=True):
        last[key] = max(last.get(key, date.min), line.day or date.min)
    kept = [line for key, line in zip(keys, lines, strict=True) if (line.day or date.min) == last[key]]
    if len(kept) == len(lines):
        return lines, []
    days = sorted(set(last.values()))
    span = f"that of {days[-1]}" if len(days) == 1 else f"from {days[0]} to {days[-1]}"
    return kept, [Notice("latest_row_taken", f"The file has several days. Each quote's latest was taken: {span}.")]


def _curves(lines: list[_Line]) -> Iterator[tuple[str, list[_Line]]]:
    """A name in several tiers, currencies or clauses is several firms, named by what tells them apart."""
    for name, places in places_by([line.labels[0] for line in lines]).items():
        own = [lines[place] for place in checked_often(places)]
        differing = [at for at in range(1, 1 + len(QUALIFIERS)) if len({line.labels[at] for line in own}) > 1]
        names = [" ".join(filter(None, [name, *[line.labels[at] for at in differing]])) for line in own]
        for firm, within_name in places_by(names).items():
            curve = [own[place] for place in within_name]
            terms = {(line.quote["maturity"], line.quote.get("coupon")) for line in curve}
            if len(terms) == len({maturity for maturity, _ in terms}):
                yield firm, curve
                continue
            for coupon, at_coupon in places_by([cast(float, line.quote["coupon"]) for line in curve]).items():
                yield f"{firm} {1e4 * coupon:g}bp", [curve[place] for place in at_coupon]


def _firm(name: str, curve: list[_Line], limits: Limits) -> Figures:
    quotes: dict[Figure, Figures] = {}
    recovery = next((line.recovery for line in curve if line.recovery is not None), USUAL_RECOVERY)
    for row, header, _, _, own_recovery, quote in checked_often(curve):
        if quotes.setdefault(maturity := quote["maturity"], quote) != quote:
            raise fault(row.number, header.text, f"{name!r} has another quote at {maturity}; keep one of the two")
        if own_recovery not in (None, recovery):
            raise fault(row.number, "recovery", f"an earlier row gives {name!r} another recovery; give it one")
    check_count(quotes, f"quotes on {name!r}", "max_curve_points", limits.max_curve_points)
    return {"quotes": {"recovery": recovery, "cds": list(quotes.values())}}


def _doubts(reader: _Reader, firms: Collection[str]) -> list[Notice]:
    notices = reader.columns.unit_notices("spreads")
    for name in [name for name in firms if key_of(name) in (*TOTALS, "average", "mean")][:1]:
        message = f"The row named {name!r} was read as a firm. If it only sums up the others, take it out."
        notices.append(Notice("total_row", message))
    if "currency" in reader.named and len(currencies := reader.table.cells(reader.named["currency"])) > 1:
        names = listed(sorted(map(str, currencies)))
        notices.append(Notice("several_currencies", f"The quotes are in {names}, and a market has one currency."))
    return notices


def read_quotes(sheet: Sheet, options: Options, limits: Limits) -> Fragment:
    sheet, warnings = unpacked(sheet)
    mapped = ColumnMap(
        options, lambda header: header.key in KEYS or bool(_tenor(header)), "one such as name, spread or 5Y"
    )
    mend = options.example("column", "Their header:name")
    wanted = f"a name, and either tenors such as 5Y or the columns tenor and spread; add one, or give {mend}"
    table = find_table(sheet, _score, wanted, mapped)
    table.refuse_ragged()
    table.refuse_slips(OWN_NAMES, KEYS, options)
    reader = _Reader(table, options)
    with_date = "date" in reader.named and len(table.cells(reader.named["date"])) > 1
    lines, empty, missing = list[_Line](), [], []
    for row in checked_often(reader.table.rows, 20):
        if not (quoted := [figure for figure in reader.figures if not is_gap(row.at(figure.header.place))]):
            empty.append(row.number)
            continue
        if sum(row.at(figure.header.place) is not None for figure in reader.figures) > len(quoted):
            missing.append(row.number)
        lines += reader.lines(row, quoted, with_date)
        check_count(lines, "quotes", "a fixed limit", MOST_QUOTES)
    lines, of_days = _latest(lines) if with_date else (lines, [])
    firms: Figures = {}
    for name, curve in _curves(lines):
        if name in firms:
            raise fault(curve[0].row.number, reader.named["name"].text, f"two curves would be {name!r}; rename one")
        firms[name] = _firm(name, curve, limits)
        check_count(firms, "firms or more", "max_firms", limits.max_firms)
    if not firms:
        raise NoTableError((), "there is no quote under the header; add a row for each firm")
    used = [*reader.used, *[reader.named[field] for field in QUALIFIERS if field in reader.named]]
    warnings += rows_left_out(empty, "have no quote") + rows_left_out(missing, "mark some quote as missing")
    return Fragment({"firms": firms}, reader.table.ignored(used) + warnings + of_days + _doubts(reader, firms))
