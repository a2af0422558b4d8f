"""A file of trades: a row a trade, a column a field. A default never stands in for something that the file says."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cache
from operator import attrgetter
from typing import NamedTuple, cast

from pricing.answers.answer import Figure, Figures
from pricing.common.errors import Notice
from pricing.common.monitor import checked_often
from schemas.files.columns import UnsettledError
from schemas.files.currencies import one_currency
from schemas.files.headers import Header, key_of
from schemas.files.numbers import spelt
from schemas.files.options import IGNORE, Options
from schemas.files.sheet import FileError, NoTableError, Row, Sheet, fault
from schemas.files.table import (
    MOST_LISTED,
    RAGGED,
    TOTALS,
    ColumnMap,
    Fragment,
    Table,
    check_count,
    find_table,
    listed,
    rows_left_out,
)
from schemas.files.trade_columns import (
    OWN_NAME,
    SETTING,
    SYNONYM,
    Source,
    field_of,
    find_sources,
    long_or_short,
    refuse_unread,
)
from schemas.files.trade_words import (
    FIELDS,
    FIRMS,
    FREQUENCIES,
    KNOWN_KEYS,
    LONG_OR_SHORT,
    ORIGINATION,
    PROTECTION_SIDE,
    RATES,
    RISK_SIDE,
    SIZES,
    SWAP_SIDES,
)
from schemas.hints import not_modelled
from schemas.limits import Limits
from schemas.trades import KINDS, field_paths

SIZE_FIELDS = {"bond": "face", "loan": "principal", "loan_cds": "loan.principal"}


def _is_total(row: Row) -> bool:
    """One word, and sums. A trade always has a name or a maturity beside its id."""
    first, *others = [row.at(place) for place in row.filled]
    return key_of(str(first)) in TOTALS and all(map(spelt, others)) and len(others) < 5


def _is_footnote(row: Row) -> bool:
    """A sentence by itself, as a fund's download ends with."""
    return len(row.filled) == 1 and str(row.at(row.filled[0])).count(" ") >= 5


@cache
def _field_in(kind: str, field: str) -> str:
    """The field of this kind of trade that a column stands for: a bond's notional is its face."""
    if kind not in KINDS or field in KINDS[kind].model_fields:
        return field
    family = next((family for family in (SIZES, RATES, (*FIRMS, "references")) if field in family), (field,))
    family = FREQUENCIES if field == "frequency" else family
    return next((path for path in field_paths(kind) if path.rpartition(".")[2] in family), field)


class _Plan(NamedTuple):
    """How one field of a kind of trade is read."""

    field: str
    sources: list[Source]
    first_borrowed: int  # from here on the sources are another field's, as a bond's notional is


class _Trades:
    def __init__(self, table: Table, options: Options) -> None:
        self._options = options
        self.table, self.sources, self.columns = find_sources(table, options)
        self.used: set[Header] = set()
        self.faults: list[str] = []
        self._plans: dict[str, list[_Plan]] = {}

    def _plan(self, kind: str) -> list[_Plan]:
        if kind not in self._plans:
            own, borrowed = defaultdict[str, list[Source]](list), defaultdict[str, list[Source]](list)
            for field, sources in self.sources.items():
                target = _field_in(kind, field)
                # Only a column of our own name is passed on to a kind that lacks the field, for the book to refuse.
                is_taken = kind not in KINDS or "." in target or target in KINDS[kind].model_fields
                kept = [source for source in sources if is_taken or source.rank == OWN_NAME]
                (own if target == field else borrowed)[target] += kept
            self._plans[kind] = [
                _Plan(field, [*own[field], *sorted(borrowed[field], key=attrgetter("rank"))], len(own[field]))
                for field in dict.fromkeys([*own, *borrowed])
                if field != "type"
            ]
        return self._plans[kind]

    def _read(self, row: Row, source: Source) -> Figure:
        self.used.add(source.header)
        try:
            return source.read(row)
        except UnsettledError:
            raise
        except FileError as error:
            if source.rank == SETTING:
                raise FileError(("set",), error.message.partition(", ")[2]) from None
            self.faults.append(error.message)
            # In brackets, as the book would take some of what a file may not hold for a number.
            return f"[{row.at(source.header.place)}]"

    def _value(self, row: Row, plan: _Plan) -> tuple[Source, Figure] | None:
        """From the best column that the row fills. Its equals must agree with it."""
        filled = [(at, source) for at, source in enumerate(plan.sources) if row.at(source.header.place) is not None]
        if not filled:
            return None
        at, best = min(filled, key=lambda pair: (max(pair[1].rank, SYNONYM), pair[0])) if filled[1:] else filled[0]
        value = self._read(row, best)
        for other_at, other in filled if best.rank == SYNONYM else ():
            is_equal = other.rank == SYNONYM and (at < plan.first_borrowed) == (other_at < plan.first_borrowed)
            if is_equal and other is not best and self._read(row, other) != value:
                mend = self._options.example("column", f"{other.header.text[:60]}:{IGNORE}")
                message = (
                    f"it disagrees with {best.header.text[:60]!r} on the {plan.field}; pass one over, as with {mend}"
                )
                raise fault(row.number, other.header.text, message)
        return best, value

    def _fills(self, row: Row, field: str) -> bool:
        sources = self.sources.get(field, ())
        return any(row.at(source.header.place) is not None and source.rank <= SYNONYM for source in sources)

    def _kind(self, row: Row) -> str:
        """As given; or else a CDS, unless the row has what only a bond, a loan or a rate swap has."""
        sources = self.sources.get("type", [])
        if given := self._value(row, _Plan("type", sources, len(sources))):
            return str(given[1])
        for kind, signs in (("cds", ("reference",)), ("loan", ("borrower", "principal")), ("bond", ("issuer", "face"))):
            if any(self._fills(row, field) for field in signs):
                return kind
        names = [source for field in (*FIRMS, "references") for source in self.sources.get(field, ())]
        has_name = any(row.at(source.header.place) is not None for source in names)
        return "rate_swap" if self._fills(row, "fixed_rate") and not has_name else "cds"

    def _is_beside_a_coupon(self, row: Row, plan: _Plan) -> bool:
        """A fund lists a floater's margin beside its current coupon. Only `floating.` in the header outranks that."""
        if "floating." not in plan.field or any("floating" in source.header.key for source in plan.sources):
            return False
        return any(self._fills(row, field) for field in RATES)

    def _side(self, row: Row, source: Source, word: Figure, kind: str) -> Figure:
        header = source.header
        if kind == "rate_swap":
            return SWAP_SIDES.get(key_of(str(row.at(header.place))), word)
        if (is_long := LONG_OR_SHORT.get(str(word))) is None:
            is_risk = (
                header.key == RISK_SIDE and key_of(str(row.at(header.place))) in ("buy", "sell") and kind != "bond"
            )
            return {"buy": "sell", "sell": "buy"}[str(word)] if is_risk else word
        if kind != "bond" and PROTECTION_SIDE not in header.key and header.key != RISK_SIDE:
            raise long_or_short(row.number, header, self._options)
        return "buy" if is_long != (header.key == RISK_SIDE and kind != "bond") else "sell"

    def trade(self, row: Row) -> Figures:
        if self.table.is_ragged(row):
            self.faults.append(fault(row.number, self.table.headers[-1].text, RAGGED).message)
            given = self._value(row, _Plan("id", self.sources.get("id", []), 0))
            return {"id": given[1] if given else row.number, "type": "a row with too many cells"}
        kind = self._kind(row)
        trade: Figures = {"id": row.number, "type": kind}
        currencies: list[str] = []
        for plan in self._plan(kind):
            faults = len(self.faults)
            if self._is_beside_a_coupon(row, plan) or (found := self._value(row, plan)) is None:
                continue
            source, value = found
            *parents, field = plan.field.split(".")
            is_extra = field == "market_price" or (source.header.key == "frequency" and kind != "rate_swap")
            if is_extra and (len(self.faults) > faults or value == 0):
                continue  # the row is priced without it, and the fault is among the warnings
            if field == "side":
                value = self._side(row, source, value, kind)
            elif field == "references" and isinstance(value, str):
                value = [value]
            elif field in SIZES:
                number = spelt(row.at(source.header.place))
                currencies += filter(None, (source.header.currency, number and number.currency))
            holder = trade
            for parent in parents:
                holder = cast(Figures, holder.setdefault(parent, {}))
            holder[field] = value
        self._set_currency(row, trade, currencies)
        return trade

    def _set_currency(self, row: Row, trade: Figures, with_amounts: list[str]) -> None:
        """What stands with the amount must agree with the column, and counts for more than the caller's setting."""
        statements = [*with_amounts, str(trade["currency"])] if "currency" in trade else with_amounts
        if not statements:
            return
        currency = one_currency(statements)
        if currency is None and with_amounts and not self._fills(row, "currency"):
            currency = one_currency(with_amounts)
        if currency is None:
            currency = f"[{' and '.join(statements).upper()}]"
            self.faults.append(f"row {row.number}: it gives two currencies, {currency[1:-1]}; keep one")
        trade["currency"] = currency


def _assumed(rows: Sequence[Row], trades: Sequence[Figures], has_unread: bool, options: Options) -> list[Notice]:
    """What was assumed of the fields that rows lack, where the file may well give them under another name."""
    has_sides = any("side" in trade for trade in trades)
    lacking: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row, trade in zip(rows, checked_often(trades), strict=True):
        if (kind := str(trade["type"])) not in KINDS or kind == "loan":  # a loan without its terms is refused
            continue
        if (size := SIZE_FIELDS.get(kind, "notional")) not in trade and "." not in size:
            lacking[size, "it is 1"].append(row.number)
        if "side" not in trade and (has_unread or (has_sides and kind != "bond")):
            lacking["side", "they pay the fixed rate" if kind == "rate_swap" else "they are bought"].append(row.number)
        if not trade.keys() & {"coupon", "floating"} and kind != "rate_swap" and has_unread:
            lacking["coupon", "a bond pays none, and a swap has no value"].append(row.number)
    notices = []
    for (field, assumption), numbers in lacking.items():
        which = "The trades" if len(numbers) == len(rows) else f"The trades in rows {listed(list(map(str, numbers)))}"
        mends = options.example("column", f"Their header:{field}"), options.example("set", f"{field}:value")
        notices.append(Notice("field_missing", f"{which} have no {field}, so {assumption}. Give {' or '.join(mends)}."))
    return notices


def _doubts(unread: Sequence[Header], used: Collection[Header]) -> list[Notice]:
    notices = []
    for header in unread:
        if (term := not_modelled(header.text)) and "yield" not in header.key and "fx" not in header.key:
            message = f"The column {header.text[:60]!r} was ignored: {term} is not modelled, so prices leave it out."
            notices.append(Notice("not_modelled", message))
    terms = [header for header in used if header.key in ("term", "loanterm", "tenor")]
    if terms and any(header.key in ORIGINATION for header in unread):
        message = f"The column {terms[0].text[:60]!r} is counted from today. For a trade under way, give what is left."
        notices.append(Notice("term_from_today", message))
    return notices[:MOST_LISTED]


def _score(headers: list[Header]) -> int:
    """A header has two fields or more."""
    return max(len({found[0] for header in headers if (found := field_of(header))}) - 1, 0)


def read_trades(sheet: Sheet, options: Options, limits: Limits) -> Fragment:
    """A cell that cannot be read is passed on as text, so that the book gives that row alone its error."""
    mapped = ColumnMap(options, lambda header: field_of(header) is not None, "one such as side, notional or maturity")
    mend = options.example("column", "Their header:reference")
    table = find_table(
        sheet, _score, f"the names of fields, such as reference and maturity; add one, or give {mend}", mapped
    )
    rows, notes = list(table.rows), list[int]()
    while rows and (_is_footnote(rows[-1]) or _is_total(rows[-1])):
        notes.insert(0, rows.pop().number)
        check_count(notes, "notes", "max_curve_points", limits.max_curve_points)
    check_count(rows, "trades", "max_trades", limits.max_trades)
    if not rows:
        raise NoTableError((), "there is no trade under the header; add one in each row")
    table.refuse_slips(FIELDS, {*KNOWN_KEYS, *ORIGINATION}, options)
    reader = _Trades(table._replace(rows=rows), options)
    trades = [reader.trade(row) for row in checked_often(reader.table.rows, 50)]
    settings = [source.header for sources in reader.sources.values() for source in sources if source.rank == SETTING]
    used = [*reader.used, *settings]
    unread = reader.table.unread(used)
    refuse_unread(reader.table, unread, reader.sources, options)
    warnings = reader.table.ignored(used) + rows_left_out(notes, "hold totals or notes")
    warnings += [Notice("unreadable_cell", message) for message in reader.faults[:MOST_LISTED]]
    if len(reader.faults) > MOST_LISTED:
        warnings.append(Notice("unreadable_cell", f"{len(reader.faults) - MOST_LISTED:,} more cells cannot be read."))
    warnings += _assumed(rows, trades, bool(unread), options) + _doubts(unread, used)
    return Fragment({"trades": trades}, warnings + reader.columns.unit_notices("coupons and rates"))
