"""A file of master agreements: a row a counterparty, with its recovery and its collateral."""

from pricing.answers.answer import Figures
from pricing.common.monitor import checked_often
from schemas.files.account import Account, Fragment
from schemas.files.fields import claims, field, later
from schemas.files.headers import Header
from schemas.files.matching import Match
from schemas.files.options import Options
from schemas.files.sheet import Row, Sheet, fault
from schemas.files.table import ColumnMap, check_count, find_table, is_gap
from schemas.files.trade_fields import STATUS, YES_OR_NO
from schemas.files.values import MONEY, NAME, SHARE, Number, Times, one_of
from schemas.limits import Limits

FIELDS = (
    field("counterparty", NAME, "counterparty name, cpty, dealer, name, firm"),
    field("recovery", SHARE, "recovery rate", default="the firm's own"),
    field("threshold", Number("money"), "counterparty threshold, their threshold", default="no collateral"),
    field("own_threshold", MONEY, "our threshold", default="the usual"),
    field("initial_margin", MONEY, "im, independent amount", default=0),
    field("margin_period", Times(), "mpor, margin period of risk", default="the usual"),
    field(
        "posted_by", one_of({"both": "two way", "counterparty": "", "own": "", "one_way": ""}), "", "csa type", "both"
    ),
    field("minimum_transfer", MONEY, "minimum transfer amount, mta", default=0),
    later(field("collateralised", YES_OR_NO, "collateralized, csa, has csa, active csa flag")),
    later(field("status", STATUS)),
)
COLLATERAL = [one.name for one in FIELDS[2:-2]]


def _score(headers: list[Header]) -> int:
    names = {one.name for header in headers for _, one in claims(header, FIELDS)}
    return len(names) - 1 if "counterparty" in names else 0


def read_agreements(sheet: Sheet, options: Options, limits: Limits) -> Fragment:
    """A row with no threshold has no collateral. A minimum transfer is added to both thresholds."""
    mapped = ColumnMap(
        options, lambda header: claims(header, FIELDS), f"one of {', '.join(one.name for one in FIELDS)}"
    )
    table = find_table(sheet, _score, "counterparty, and a recovery or a threshold; add one", mapped)
    table.refuse_ragged()
    check_count(table.rows, "counterparties", "max_firms", limits.max_firms)
    rows = [
        Row(number, [None if is_gap(cell) else cell for cell in cells]) for number, cells in checked_often(table.rows)
    ]
    account = Account(table._replace(rows=rows), options)
    match = Match(account, FIELDS, rows, "agreement")
    match.refuse_slips()
    agreements: Figures = {}
    for row in checked_often(rows):
        terms = {name: value for name in match.sources if (value := match.value(row, name)) is not None}
        match.has_given(row, terms if "threshold" in terms else [*terms, *COLLATERAL[1:]])
        if (name := terms.pop("counterparty", None)) is None or name in agreements:
            header = match.sources["counterparty"][0].header
            raise fault(row.number, header.text, "give each counterparty's name, in one row only")
        collateral = {name: terms.pop(name) for name in COLLATERAL if name in terms}
        is_off = terms.pop("collateralised", True) is False
        if terms.pop("status", "live") == "ended":
            account.warn("rows_left_out", f"The agreement with {name!r} is marked as ended, and was left out.")
            continue
        if collateral and not is_off:
            if "threshold" not in collateral:
                header = match.filled(row, next(iter(collateral)))[0].header
                raise fault(row.number, header.text, "collateral needs a threshold; add one, if only of 0")
            least = collateral.pop("minimum_transfer", 0)
            terms["collateral"] = {
                name: term + least if "threshold" in name else term for name, term in collateral.items()
            }
        agreements[name] = terms
    match.close()
    if not rows:
        account.warn("no_rows", "The file has a header and no agreement, so it gives no counterparty any terms.")
    return account.fragment({"agreements": agreements})
