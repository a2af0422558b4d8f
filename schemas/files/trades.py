"""A file of trades: a row a trade, a column a field. The fields are in trade_fields.py."""

import re
from collections import defaultdict
from itertools import islice

from pricing.answers.answer import Figures
from pricing.common.arrays import places_by
from pricing.common.monitor import checked_often
from pricing.conventions.currencies import MARKET_CONVENTIONS
from pricing.inputs.readers import shown
from schemas.files.account import Account, Fragment
from schemas.files.currencies import CODES
from schemas.files.fields import SETTING, claims
from schemas.files.headers import Header, key_of, read_header
from schemas.files.matching import SAMPLE, Match
from schemas.files.numbers import spelt
from schemas.files.options import IGNORE, Options
from schemas.files.sheet import FileError, NoTableError, Row, Sheet, fault
from schemas.files.table import RAGGED, TOTALS, ColumnMap, check_count, find_table, is_gap, listed
from schemas.files.trade_fields import ALL_FIELDS, SIDE, SIZES
from schemas.files.trade_kinds import Kinds
from schemas.files.trade_terms import TradeReader, long_or_short
from schemas.files.values import Fit
from schemas.hints import not_modelled
from schemas.limits import Limits
from schemas.trades import KINDS

SOURCE = re.compile(r"(sources?|notes?):", re.I)
# Beside the terms that no contract has, these would each make a row another trade than it is read as.
FLAGS = re.compile(r"amorti[sz]ing|zerocoupon|interestonly|indexratio|(is)?(terminated|cancell?ed|active|live)|bullet")
SPLIT = "a row with too many cells"  # in place of its kind


def _is_note(row: Row) -> bool:
    """A sentence by itself, as a fund's download ends with; or Total and some sums, where a trade would have a name."""
    first, *others = [row.at(place) for place in row.filled]
    is_total = key_of(str(first)) in TOTALS and all(map(spelt, others)) and len(others) < 5
    return is_total or (not others and (str(first).count(" ") >= 5 or bool(SOURCE.match(str(first)))))


def _refuse_unread(account: Account, matches: list[Match]) -> None:
    """A column of sides, or of the currencies whose markets we know, is too grave a matter for a warning."""
    sources = [one for match in matches for own in match.sources.values() for one in own if one.rank < SETTING]
    given = {"currency" if source.header.currency else source.field.name for source in sources}
    for header in checked_often(account.unread() if matches else (), 1):
        cells = {str(cell)[:60].upper() for cell in account.table.cells(header) if not is_gap(cell)}
        is_sides = all(SIDE.fit(cell, header, None) > Fit.NO for cell in cells) and any(cell[1:] for cell in cells)
        if is_sides and "side" not in given:
            field, what = "side", "sides"
            if cells & {"LONG", "SHORT"} and [match.kind for match in matches] != ["bond"]:
                raise long_or_short(account, Row(account.table.header_row, []), header)
        elif cells <= CODES and cells & MARKET_CONVENTIONS.keys() and "currency" not in given:
            field, what = "currency", "currencies"
        else:
            continue
        message = f"it is full of {what}, and no column is named {field}; read it with {account.mend(header, field)}"
        raise fault(
            account.table.header_row, header.text, f"{message}, or pass it over with {account.mend(header, IGNORE)}"
        )


def _warn_of_defaults(account: Account, matches: list[Match], count: int) -> None:
    """Of a size; and of a side or coupon that an unread column may hold, or that other rows have."""
    has_unread, lacking = bool(account.unread()), defaultdict[tuple[str, object], list[int]](list)
    for match in matches:
        for field, rows in match.defaulting():
            is_elsewhere = field.name in account.fields.values() and (match.kind, field.name) != ("bond", "side")
            if field.name in SIZES or (
                field.name in ("side", "coupon") and (has_unread or is_elsewhere or match.has_unread)
            ):
                lacking[field.name, field.default] += [row.number for row in rows]
    for (name, default), numbers in lacking.items():
        which = "The trades" if len(numbers) == count else f"The trades in rows {listed(sorted(numbers))}"
        mends = (
            account.options.example("column", f"Their header:{name}"),
            account.options.example("set", f"{name}:value"),
        )
        account.warn("field_missing", f"{which} have no {name}, so it is {default}. Give {' or '.join(mends)}.")


def _warn_of_other_terms(account: Account) -> None:
    """By an unread column's header, or by its cells where those are single words, such as CALLABLE."""
    for header in checked_often(account.unread(), 1):
        cells = {cell for cell in islice(account.table.cells(header), SAMPLE) if not is_gap(cell)}
        names = [header.text] * ("yield" not in header.key and "fx" not in header.key)
        names += [cell for cell in cells if isinstance(cell, str) and cell.isalpha() and cell.lower() != "fx"]
        if term := min(filter(None, map(not_modelled, names)), default=None):
            message = f"The column {header.text!r} was ignored: {term} is not modelled, so prices leave it out."
            account.warn("not_modelled", message)
        elif FLAGS.fullmatch(header.key):
            account.may_matter(header, "it may say that some rows have ended, or pay otherwise", None)


def _read_rows(account: Account) -> list[Figures]:
    table, kinds_of = account.table, Kinds(account)
    ended = {row.number for row in checked_often(table.rows) if not table.is_ragged(row) and kinds_of.has_ended(row)}
    account.warn_of_rows("rows_left_out", sorted(ended), "are marked as ended or cancelled, and were left out")
    rows = [row for row in table.rows if row.number not in ended]
    kinds = [SPLIT if table.is_ragged(row) else kinds_of.kind(row) for row in checked_often(rows, 10)]
    groups = [kind if kind in KINDS else "other" for kind in kinds]
    readers = {kind: TradeReader(account, kind, [rows[at] for at in own]) for kind, own in places_by(groups).items()}
    trades: list[Figures] = []
    for row, kind, group in zip(checked_often(rows, 10), kinds, groups, strict=True):
        if kind == SPLIT:
            account.warn("unreadable_cell", fault(row.number, table.headers[-1].text, RAGGED).message)
            trades.append({"id": readers[group].match.value(row, "id") or row.number, "type": kind})
        else:
            trades.append({"id": row.number, "type": kind, **readers[group].terms(row)})
    matches: list[Match] = [reader.match for group, reader in readers.items() if group in KINDS]
    _refuse_unread(account, matches)
    _warn_of_defaults(account, matches, len(rows))
    for match in matches:
        match.close()
    return trades


def _score(headers: list[Header]) -> int:
    """A header has two fields or more."""
    return max(len({found[0][1].name for header in headers if (found := claims(header, ALL_FIELDS))}) - 1, 0)


def read_trades(sheet: Sheet, options: Options, limits: Limits) -> Fragment:
    for name, _ in options.set_fields():
        if not claims(read_header(0, name), ALL_FIELDS):
            raise FileError(("set",), f"{shown(name)} is no field of a trade; give one such as notional or side")
    mapped = ColumnMap(options, lambda header: claims(header, ALL_FIELDS), "one such as side, notional or maturity")
    mend = options.example("column", "Their header:reference")
    wanted = f"the names of fields, such as reference and maturity; add one, or give {mend}"
    table, notes = find_table(sheet, _score, wanted, mapped), list[int]()
    while table.rows and _is_note(table.rows[-1]):
        notes.insert(0, table.rows.pop().number)
        check_count(notes, "notes", "max_curve_points", limits.max_curve_points)
    check_count(table.rows, "trades", "max_trades", limits.max_trades)
    if not table.rows:
        raise NoTableError((), "there is no trade under the header; add one in each row")
    account = Account(table, options)
    account.warn_of_rows("cells_ignored", notes, "hold totals or notes")
    trades = _read_rows(account)
    _warn_of_other_terms(account)
    account.check_units("coupons and rates")
    return account.fragment({"trades": trades})
