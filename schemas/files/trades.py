"""A file of trades: a row a trade, a column a field."""

import re
from collections.abc import Callable, Mapping
from typing import get_args

from pricing.answer import Figure, Figures
from pricing.errors import Notice
from pricing.monitor import checkpoint
from schemas.contracts import Loan
from schemas.files.columns import Columns, Options, Quantity, UnsettledError, as_text
from schemas.files.headers import Header, key_of
from schemas.files.numbers import spelt
from schemas.files.sheet import FileError, Row, Sheet, fault
from schemas.files.table import MOST_LISTED, RAGGED, Fragment, check_count, find_table, rows_left_out
from schemas.limits import Limits
from schemas.trades import AnyTrade

_FIELDS = {name for kind in get_args(AnyTrade) for name in kind.model_fields} - {"loan", "contagion"}
FIELDS = {key_of(name): name for name in sorted(_FIELDS | {f"loan.{name}" for name in Loan.model_fields})}
FIELDS |= {"recoveryrate": "recovery", "tradeid": "id", "maturitydate": "maturity"}
QUANTITIES: dict[str, Quantity] = {
    **dict.fromkeys(("coupon", "rate"), "rate"),
    **dict.fromkeys(("recovery", "attachment", "detachment", "prepayment_intensity"), "share"),
    **dict.fromkeys(("notional", "face", "principal", "balloon"), "money"),
    **dict.fromkeys(("nth", "settlement_days", "settlement_lag", "prepayment_rate_sensitivity"), "plain"),
}
NAMES = "id", "reference", "seller", "buyer", "issuer", "borrower"
SYNONYMS: dict[str, Mapping[str, Figure]] = {
    "side": {"b": "buy", "buyer": "buy", "bought": "buy", "s": "sell", "seller": "sell", "sold": "sell"},
    "type": {"tranche": "index", "loancds": "loan_cds"},
    "accrual_on_default": dict.fromkeys(("true", "yes", "y", "1"), True)
    | dict.fromkeys(("false", "no", "n", "0"), False),
}


def _word(field: str, text: str) -> Figure:
    word = re.sub(r"[\s-]+", "_", text.lower()).replace("semi_annual", "semiannual").replace("actual", "act")
    return SYNONYMS.get(field, {}).get(word, word)


def _reader(field: str, header: Header, columns: Columns) -> Callable[[Row], Figure]:
    if field in QUANTITIES:
        return columns.number(header, QUANTITIES[field])
    if field == "maturity" or field.endswith("_date"):
        return columns.time(header)

    def read(row: Row) -> Figure:
        text = as_text(row.at(header.place))
        if field in ("references", "premium_ends_on"):
            return [part.strip() for part in text.split("|") if part.strip()]
        return text if field in NAMES else _word(field, text)

    return read


def _is_total(row: Row) -> bool:
    """One word, and sums. A trade always has a name or a maturity beside its id."""
    first, *others = [row.at(place) for place in row.filled]
    return (
        key_of(str(first).lower()) in ("total", "totals", "sum", "grandtotal")
        and all(map(spelt, others))
        and len(others) < 5
    )


def read_trades(sheet: Sheet, options: Options, limits: Limits) -> Fragment:
    """A cell that cannot be read is passed on as text, so that the book gives that row alone its error."""

    def score(headers: list[Header]) -> int:
        return max(len({header.key for header in headers} & FIELDS.keys()) - 1, 0)

    table = find_table(sheet, score, "the names of fields, such as reference, maturity and recovery")
    check_count(table.rows, "trades", "max_trades", limits.max_trades)
    if not table.rows:
        raise FileError((), "there is no trade under the header; add one in each row")
    table.refuse_slips(FIELDS)
    sums = [row.number for row in table.rows[-1:] if _is_total(row)]
    table = table._replace(rows=table.rows[: len(table.rows) - len(sums)])
    named = {tuple(field.split(".")): header for field, header in table.named(FIELDS).items()}
    columns = Columns(
        table.rows, [own for path, own in named.items() if path[-1] in QUANTITIES], sheet.separator, options
    )
    readers = [(path, header, _reader(path[-1], header, columns)) for path, header in named.items()]
    trades, faults = [], []
    for row in table.rows:
        checkpoint()
        trade: Figures = {"id": row.number, "type": "cds"}
        loan: Figures = {}
        is_ragged = table.is_ragged(row)
        for path, header, read in readers:
            if (cell := row.at(header.place)) is not None and (not is_ragged or path == ("id",)):
                try:
                    value = read(row)
                except UnsettledError:
                    raise
                except FileError as error:
                    # In brackets, as the book would take some of what a file may not hold for a number.
                    value = f"[{cell}]"
                    faults.append(error.message)
                (trade if len(path) == 1 else loan)[path[-1]] = value
        if is_ragged:
            trade["type"] = "a row with too many cells"
            faults.append(fault(row.number, table.headers[-1].text, RAGGED).message)
        trades.append(trade | {"loan": loan} if loan else trade)
    warnings = [Notice("unreadable_cell", message) for message in faults[:MOST_LISTED]]
    if len(faults) > MOST_LISTED:
        warnings.append(Notice("unreadable_cell", f"{len(faults) - MOST_LISTED:,} more cells cannot be read."))
    return Fragment({"trades": trades}, table.ignored(named.values()) + rows_left_out(sums, "hold totals") + warnings)
