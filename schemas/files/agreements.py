"""A file of master agreements: a row a counterparty, with its recovery and its collateral."""

from pricing.answers.answer import Figures
from pricing.common.monitor import checked_often
from schemas.files.columns import Columns, Quantity, as_text
from schemas.files.headers import Header, key_of
from schemas.files.options import Options
from schemas.files.sheet import Sheet, fault
from schemas.files.table import ColumnMap, Fragment, check_count, find_table, is_gap
from schemas.limits import Limits

WORDS = {
    "counterparty": "counterparty, counterparty name, cpty, dealer, name, firm",
    "recovery": "recovery, recovery rate",
    "threshold": "threshold, counterparty threshold, their threshold",
    "own_threshold": "own threshold, our threshold",
    "initial_margin": "initial margin, im, independent amount",
    "margin_period": "margin period, mpor, margin period of risk",
    "posted_by": "posted by",
    "minimum_transfer": "minimum transfer, minimum transfer amount, mta",
}
FIELDS = {key_of(word): field for field, words in WORDS.items() for word in words.split(",")}
NUMBERS: dict[str, Quantity] = {
    "recovery": "share",
    **dict.fromkeys(("threshold", "own_threshold", "initial_margin", "minimum_transfer"), "money"),
}


def _score(headers: list[Header]) -> int:
    fields = {FIELDS.get(header.key) for header in headers} - {None}
    return len(fields) - 1 if "counterparty" in fields else 0


def read_agreements(sheet: Sheet, options: Options, limits: Limits) -> Fragment:
    """A row with no threshold has no collateral. A minimum transfer is added to both thresholds."""
    mapped = ColumnMap(options, lambda header: header.key in FIELDS, f"one of {', '.join(WORDS)}")
    table = find_table(sheet, _score, "counterparty, and a recovery or a threshold; add one", mapped)
    table.refuse_ragged()
    table.refuse_slips(FIELDS, (), options)
    check_count(table.rows, "counterparties", "max_firms", limits.max_firms)
    headers = table.named(FIELDS)
    columns = Columns(table.rows, [headers[field] for field in headers.keys() & NUMBERS], table.separator, options)
    numbers = {field: columns.number(headers[field], NUMBERS[field]) for field in headers.keys() & NUMBERS}
    period = columns.time(headers["margin_period"]) if "margin_period" in headers else None
    agreements: Figures = {}
    for row in checked_often(table.rows):
        cells = {field: cell for field, header in headers.items() if not is_gap(cell := row.at(header.place))}
        if not (name := as_text(cells.pop("counterparty", ""))) or name in agreements:
            raise fault(row.number, headers["counterparty"].text, "give each counterparty's name, in one row only")
        amounts = {field: numbers[field](row) for field in cells if field in numbers}
        terms: Figures = {"recovery": amounts.pop("recovery")} if "recovery" in amounts else {}
        if others := [field for field in cells if field != "recovery"]:
            if "threshold" not in amounts:
                raise fault(row.number, headers[others[0]].text, "collateral needs a threshold; add one, if only of 0")
            least = amounts.pop("minimum_transfer", 0)
            collateral: Figures = {field: amount + least * ("threshold" in field) for field, amount in amounts.items()}
            if "posted_by" in cells:
                collateral["posted_by"] = as_text(cells["posted_by"])
            if period and "margin_period" in cells:
                collateral["margin_period"] = period(row)
            terms["collateral"] = collateral
        agreements[name] = terms
    return Fragment({"agreements": agreements}, table.ignored(headers.values()))
