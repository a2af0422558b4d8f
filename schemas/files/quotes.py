"""A file of CDS quotes: wide, with a column a tenor, or long, with a row a quote."""

import re
from collections.abc import Hashable, Iterator
from datetime import date
from typing import Any, NamedTuple, cast

from pricing.answers.answer import Figure, Figures
from pricing.common.arrays import places_by
from pricing.common.monitor import checked_often
from pricing.inputs.quantities import COUPON, PRICE, QUOTED_RECOVERY, SPREAD, UPFRONT
from pricing.inputs.readers import LONGEST_NAME, Range, shown
from schemas.files.account import Account, Fragment
from schemas.files.columns import as_text, is_date, tenor_of_header, within_range
from schemas.files.fields import HELD, LOOSE, claims, field, later
from schemas.files.headers import Header, key_of, read_header
from schemas.files.matching import Match
from schemas.files.options import IGNORE, Options
from schemas.files.quote_keys import unpacked
from schemas.files.sheet import FileError, NoTableError, Row, Sheet, fault
from schemas.files.table import TOTALS, ColumnMap, check_count, find_table, is_gap, listed
from schemas.files.values import NAME, RATE, SHARE, Days, Fit, Number, Reader, Times, one_of
from schemas.limits import Limits

USUAL_RECOVERY = 0.4  # the market's convention for senior debt
MOST_QUOTES = 1_000_000  # far more than the most firms can use
# The first of these that a file has is read.
FIGURES = {
    "spread": field("spread", RATE),
    "par_spread": field("par_spread", RATE, "", "par spread mid"),
    "quoted_spread": field("quoted_spread", RATE, "", "conv spread, conventional spread, conv spread mid"),
    "mid": later(field("mid", RATE, "", "mid spread, composite spread, cds spread")),
    "upfront": later(field("upfront", Number("share"), "", "points upfront, upfront points, upfront mid")),
    "price": later(field("price", Number("plain"), "", "eod price, clean price, settlement price, composite price")),
}
FIELDS = (
    later(
        field(
            "name",
            NAME,
            "",
            "firm, company, reference, entity, reference entity, ticker, short name, entity name,"
            "reference entity name, issuer, index name, index",
        )
    ),
    field("tenor", Times(is_future=True), "", "term, maturity, maturity date"),
    field("recovery", SHARE, "", "recovery rate, assumed recovery, cds assumed recovery, rr", USUAL_RECOVERY),
    field("coupon", RATE, "", "running coupon, fixed rate, coupon rate", "none, so spreads are par spreads"),
    later(field("tier", NAME, "", "seniority")),
    later(field("currency", NAME, "", "ccy")),
    later(field("clause", NAME, "", "doc clause, restructuring, restructuring type")),
    later(field("date", Days(), "", "clearing date, as of date, quote date, business date")),
    *[one._replace(is_tolerant=False) for one in FIGURES.values()],
)
QUOTE_TYPE = one_of(
    {
        "par_spread": "par",
        "quoted_spread": "conventional spread",
        "upfront": "points upfront, puf",
        "price": "",
        "spread": "",
    }
)
QUALIFIERS = "tier", "currency", "clause"
AROUND_A_TENOR = re.compile(r"spreads?|cds|par|mid|price|points|upfront")
RANGES = {"par_spread": SPREAD, "quoted_spread": SPREAD, "upfront": UPFRONT, "price": PRICE}


def _tenor(header: Header) -> str | None:
    tenor = tenor_of_header(header._replace(key=AROUND_A_TENOR.sub("", header.key)))
    return tenor if tenor and tenor[-1] in "MY" else None


def _score(headers: list[Header]) -> int:
    names = {one.name for header in headers for _, one in claims(header, FIELDS)}
    is_quotes = any(map(_tenor, headers)) or not names.isdisjoint(("tenor", *FIGURES))
    return len(names) if is_quotes and "name" in names else 0


def _as_quoted(header: Header, options: Options) -> Header:
    """A price is per 100, whether or not it says so, and points are percent."""
    if "price" in header.key:
        return header._replace(unit=None)
    is_percent = "upfront" in header.key and ("points" in header.key or options.units == "percent")
    return header._replace(unit=header.unit or "%") if is_percent else header


class _Figure(NamedTuple):
    """A column of quotes."""

    header: Header
    kind: str  # one of FIGURES
    tenor: str | None  # in a wide file
    read: Reader


def _figures(account: Account, match: Match) -> list[_Figure]:
    table, options = account.table, account.options
    by_tenor = [(header, tenor) for header in table.headers if (tenor := _tenor(header))]
    kinds = [next((word for word in ("price", "upfront") if word in header.key), "spread") for header, _ in by_tenor]
    wide = [
        _Figure(header, kind, tenor, FIGURES[kind].values.reader(account.columns, header))
        for (header, tenor), kind in zip(by_tenor, kinds, strict=True)
        if kind == min(kinds, key=list(FIGURES).index)
    ]
    table.refuse_twins({figure.header: figure.tenor or "" for figure in wide})
    sources = [match.sources[kind][0] for kind in FIGURES if kind in match.sources and "tenor" in match.sources]
    sources = [one for one in sources if not HELD <= one.rank < LOOSE] or sources * (not wide)
    long = [_Figure(one.header, one.field.name, None, one.reader) for one in sources[:1]]
    if bool(long) == bool(wide) and not (wide and long[0].kind in ("price", "upfront", "mid")):
        forms = "either a column for each tenor, such as 5Y, or a column tenor with a spread, an upfront or a price"
        mends = options.example("column", "Their header:spread"), options.example("set", "tenor:5Y")
        raise FileError((table.header_row,), f"row {table.header_row}: give {forms}; {' and '.join(mends)} can help")
    figures = wide or long
    if figures[0].kind in ("quoted_spread", "upfront", "price") and "coupon" not in match.sources:
        mend = options.example("set", "coupon:100bp")
        raise fault(table.header_row, figures[0].header.text, f"it needs its coupon; add that column, or give {mend}")
    for figure in figures:
        account.note(figure.header, figure.tenor or figure.kind)
    return figures


class _Line(NamedTuple):
    """One quote, as the file has it."""

    row: Row
    header: Header
    labels: tuple[str, ...]  # its name, then what can tell curves of that name apart
    term: Hashable  # its tenor, which stays the same from day to day where its maturity rolls
    day: date
    recovery: float | None
    quote: Figures


def _term(match: Match, row: Row, name: str, allowed: Range | None = None) -> Any:
    """Of a tenor and a maturity date, the date."""
    if source := next((one for one in match.filled(row, name) if is_date(one.cell(row))), match.surest(row, name)):
        value = match.read(row, source)
        return within_range(row, source.header, value, allowed) if allowed else value
    if name in ("tenor", "coupon") and name in match.sources:
        raise fault(row.number, match.sources[name][0].header.text, f"give the {name}, not an empty cell")
    return None


def _lines(match: Match, row: Row, figures: list[_Figure], with_date: bool) -> Iterator[_Line]:
    labels = [match.sources[name][0] if name in match.sources else None for name in ("name", *QUALIFIERS)]
    texts = tuple([match.read(row, one) if one and one.cell(row) is not None else "" for one in labels])
    if not 0 < len(texts[0]) <= LONGEST_NAME:
        message = f"give the firm's name, in at most {LONGEST_NAME} characters"
        raise fault(row.number, match.sources["name"][0].header.text, message)
    recovery = _term(match, row, "recovery", QUOTED_RECOVERY)
    coupon = None if figures[0].kind == "par_spread" else _term(match, row, "coupon", COUPON)
    day = match.value(row, "date") if with_date else None
    for header, kind, tenor, read in figures:
        name = kind if kind in RANGES else "par_spread" if coupon is None else "quoted_spread"
        quote = {
            "maturity": tenor or _term(match, row, "tenor"),
            name: within_range(row, header, read(row), RANGES[name]),
        }
        term = tenor or as_text(match.filled(row, "tenor")[0].cell(row)).upper()
        yield _Line(
            row, header, texts, term, day or date.min, recovery, quote | ({} if coupon is None else {"coupon": coupon})
        )


def _latest(account: Account, lines: list[_Line]) -> list[_Line]:
    """Of a history, each quote's last day."""
    keys = [(line.labels, line.term, line.quote.get("coupon")) for line in lines]
    last: dict[Hashable, date] = {}
    for key, line in zip(keys, checked_often(lines), strict=True):
        last[key] = max(last.get(key, date.min), line.day)
    kept = [line for key, line in zip(keys, lines, strict=True) if line.day == last[key]]
    if len(kept) < len(lines):
        days = sorted(set(last.values()))
        span = f"that of {days[-1]}" if len(days) == 1 else f"from {days[0]} to {days[-1]}"
        account.warn("latest_row_taken", f"The file has several days. Each quote's latest was taken: {span}.")
    return kept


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


def _firm(match: Match, name: str, curve: list[_Line], limits: Limits) -> Figures:
    quotes: dict[Figure, Figures] = {}
    recovery = next((line.recovery for line in curve if line.recovery is not None), None)
    for row, header, *_, own_recovery, quote in checked_often(curve):
        if quotes.setdefault(maturity := quote["maturity"], quote) != quote:
            raise fault(row.number, header.text, f"{name!r} has another quote at {maturity}; keep one of the two")
        if own_recovery not in (None, recovery):
            raise fault(row.number, "recovery", f"an earlier row gives {name!r} another recovery; give it one")
    check_count(quotes, f"quotes on {name!r}", "max_curve_points", limits.max_curve_points)
    has_coupon = "coupon" in curve[0].quote or "par_spread" in match.sources
    match.has_given(curve[0].row, ["recovery"] * (recovery is not None) + ["coupon"] * has_coupon)
    return {"quotes": {"recovery": USUAL_RECOVERY if recovery is None else recovery, "cds": list(quotes.values())}}


def _refuse_other_figures(account: Account, figure: _Figure, lines: list[_Line]) -> None:
    """A column such as `Quote Type` must not say that the figures are something else than they were read as."""
    for header in checked_often(account.unread(), 1):
        for line in lines if QUOTE_TYPE.fit(lines[0].row.at(header.place), header, None) > Fit.NO else ():
            said = QUOTE_TYPE.parsed(str(line.row.at(header.place)))
            if said in RANGES and said not in line.quote:
                mends = f"name the figures' column so, or pass this over with {account.mend(header, IGNORE)}"
                raise fault(line.row.number, header.text, f"it says {said}, unlike {figure.header.text!r}; {mends}")


def read_quotes(sheet: Sheet, options: Options, limits: Limits) -> Fragment:
    for name, _ in options.set_fields():
        if not claims(read_header(0, name), FIELDS[1:4]):
            raise FileError(("set",), f"{shown(name)} cannot be set on quotes; give tenor, recovery or coupon")
    sheet, others = unpacked(sheet)
    mapped = ColumnMap(options, lambda one: claims(one, FIELDS) or _tenor(one), "one such as name, spread or 5Y")
    mend = options.example("column", "Their header:name")
    wanted = f"a name, and either tenors such as 5Y or the columns tenor and spread; add one, or give {mend}"
    table = find_table(sheet, _score, wanted, mapped)
    table.refuse_ragged()
    account = Account(table._replace(headers=[_as_quoted(header, options) for header in table.headers]), options)
    match = Match(account, FIELDS, table.rows, "quote")
    match.refuse_slips()
    figures = _figures(account, match)
    with_date = any(len(table.cells(source.header)) > 1 for source in match.sources.get("date", ()))
    lines, empty, missing = list[_Line](), [], []
    for row in checked_often(table.rows, 20):
        if not (quoted := [figure for figure in figures if not is_gap(row.at(figure.header.place))]):
            empty.append(row.number)
            continue
        if sum(row.at(figure.header.place) is not None for figure in figures) > len(quoted):
            missing.append(row.number)
        lines += _lines(match, row, quoted, with_date)
        check_count(lines, "quotes", "a fixed limit", MOST_QUOTES)
    account.warn_of_rows("cells_ignored", others, "are no CDS spread or recovery")
    account.warn_of_rows("cells_ignored", empty, "have no quote")
    account.warn_of_rows("cells_ignored", missing, "mark some quote as missing")
    firms: Figures = {}
    for name, curve in _curves(_latest(account, lines) if with_date else lines):
        if name in firms:
            raise fault(
                curve[0].row.number, match.sources["name"][0].header.text, f"two curves would be {name!r}; rename one"
            )
        firms[name] = _firm(match, name, curve, limits)
        check_count(firms, "firms or more", "max_firms", limits.max_firms)
        if key_of(name) in (*TOTALS, "average", "mean"):
            account.warn(
                "total_row", f"The row named {name!r} was read as a firm. If it only sums up the others, take it out."
            )
    if not firms:
        raise NoTableError((), "there is no quote under the header; add a row for each firm")
    if len(currencies := sorted({line.labels[2] for line in lines} - {""})) > 1:
        account.warn("several_currencies", f"The quotes are in {listed(currencies)}, and a market has one currency.")
    _refuse_other_figures(account, figures[0], lines)
    match.close([figure.header for figure in figures])
    account.check_units("spreads")
    return account.fragment({"firms": firms})
