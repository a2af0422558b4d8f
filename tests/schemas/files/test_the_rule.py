"""Every column is read, refused or reported, whatever it is called; and a label changes no price."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.files.trade_fields import BY_NAME
from schemas.trades import KINDS, field_paths
from tests.support import FUZZ_EXAMPLES

MARKET = {
    "valuation_date": "2026-11-17",
    "currency": "USD",
    "rates": {"model": "deterministic", "curve": 0.04},
    "firms": {name: {"base_intensity": 0.02 + at / 50, "recovery": 0.4} for at, name in enumerate("ABC")},
    "contagion": [{"model": "constant", "source": "A", "target": "C", "jump": 0.3}],
}
FREQUENCIES = "Monthly", "1M"
# By field, cells that differ from its default.
CELLS = {
    "reference": ["A"],
    "issuer": ["A"],
    "borrower": ["A"],
    "references": ["A|B"],
    "seller": ["C"],
    "maturity": ["2031-03-15", "15-Mar-2031"],
    "side": ["Sell", "S", "Receive"],
    "currency": ["USD", "US Dollar"],
    **dict.fromkeys(("notional", "face", "principal"), ("10MM", "2500000", "$1,250,000.00")),
    **dict.fromkeys(("coupon", "rate", "fixed_rate", "margin"), ("100bp", "5%", "0.035")),
    **dict.fromkeys(("fixing", "compounded_so_far"), ("4.3%", "0.039")),
    **dict.fromkeys(("recovery", "factor", "detachment"), ("25%", "0.8")),
    **dict.fromkeys(("attachment", "prepayment_intensity"), ("3%", "0.1")),
    **dict.fromkeys(("premium_frequency", "coupon_frequency", "frequency"), FREQUENCIES),
    **dict.fromkeys(("settlement_days", "ex_dividend_days", "payment_lag"), ("5", "25")),
    "payment_frequency": ["Quarterly", "Q"],
    "accrual_on_default": ["No", "FALSE"],
    "end_of_month": ["No", "FALSE"],
    "settlement_lag": ["0.25"],
    "buyer": ["B"],
    "premium_ends_on": ["reference"],
    "protection_paid": ["At maturity"],
    "seller_survives_to": ["maturity"],
    "premium_on": ["Principal"],
    "recovery_of": ["Par"],
    "start_date": ["2027-06-21", "1Y"],
    "issue_date": ["2026-10-20"],
    "first_coupon_date": ["2027-09-15"],
    "last_coupon_date": ["2030-09-15"],
    "day_count": ["30E/360", "Actual/365 Fixed"],
    "redemptions": ["2029-03-15:0.25|2030-03-15:0.25"],
    "balloon": ["500k", "400000"],
    "amortisation": ["Equal principal"],
    "prepayment_rate_sensitivity": ["-0.5"],
    "nth": ["2"],
    "weights": ["A:0.7|B:0.3"],
    "roll": ["15"],
}
NO_PRICE = "id", "type", "counterparty", "market_price", "contagion", "loan", "floating"
ALWAYS = "reference references issuer borrower maturity side notional face principal coupon rate fixed_rate nth"
# Any cell could be a name, so such a column is only listed among those that were ignored.
NAMES = "seller", "buyer"
# What else a row needs, to have a field.
NEEDS = {
    "first_coupon_date": ["issue_date"],
    "seller_survives_to": ["seller"],
    "prepayment_rate_sensitivity": ["prepayment_intensity"],
    "floating.margin": ["floating.fixing", "amortisation"],
    "floating.fixing": ["floating.margin", "amortisation"],
    "floating.compounded_so_far": ["floating.margin", "amortisation"],
}
UNKNOWN = st.sampled_from(["Col 7", "Zzz", "Usr_def_3", "Bemerkung", "FLD12"])
LABELS = {
    "Desk": ["Credit", "Rates", "Fixed income"],
    "Asset class": ["Credit", "Fixed income"],
    "Tier": ["S", "B"],
    "Trader": ["RON", "AMY"],
    "Actor": ["x", "Bank"],
    "Issuer Rating": ["AA", "A", "BBB-"],
    "Cleared": ["Y", "N"],
    "Maturity Bucket": ["5Y", "10Y"],
    "Original Maturity": ["10Y", "2036-01-01"],
    "Next Coupon Date": ["2026-12-21"],
    "Coupon Type": ["Fixed", "Step"],
    "Discount Rate": ["4%"],
    "Market Value": ["123,456.00"],
    "Risk Factor": ["0.5"],
    "Protection": ["Senior"],
    "Direction": ["North"],
    "Size": ["Large"],
    "State": ["CA", "NY"],
    "Status": ["Live", "Booked"],
    "Counterparty Sector": ["Banks"],
    "Float Leg Frequency": ["3M"],
    "Rating Effective Date": ["2027-01-04"],
    "Review Frequency": ["Annual"],
    "Notes": ["hedge; cleared", "see 2029-03-15"],
}


def name_of(path):
    return path.rpartition(".")[2]


PRICED = [(kind, path) for kind in KINDS for path in field_paths(kind) if name_of(path) not in NO_PRICE]


@st.composite
def rows(draw, kind, path=None):
    """A sound row of that kind, with that field."""
    paths = field_paths(kind)
    chosen = [one for one in paths if name_of(one) in ALWAYS.split()]
    if path:
        prefix, plain = "loan." * path.startswith("loan."), path.removeprefix("loan.")
        chosen += [path, *[prefix + other for other in NEEDS.get(plain, ()) if prefix + other in paths]]
        if "floating" in path:
            chosen.remove(prefix + ("coupon" if kind == "bond" else "rate"))
    row = {"type": kind} | {one: draw(st.sampled_from(CELLS[name_of(one)])) for one in chosen}
    if path == "premium_frequency":  # a dated contract is quarterly
        row["maturity"] = "4"
    if kind == "rate_swap":
        row["side"] = "Receive"
        if path in ("fixing", "compounded_so_far"):
            row["start_date"] = "2026-03-16"
        elif path == "roll":
            row |= {"start_date": "2027-03-15", "roll": "IMM", "maturity": "2031-03-19"}
    return dict(draw(st.permutations(list(row.items()))))


def priced(client, row):
    """Its value, or None if it is refused; and the reader's warnings."""
    csv.writer(text := io.StringIO()).writerows([row, row.values()])
    reply = client.post("/v1/read/trades", content=text.getvalue())
    if reply.status_code == 422:
        return None, []
    book = client.post("/v1/book", json=MARKET | {"trades": reply.json()["trades"]}).json()
    return (None if "error" in book["results"][0] else book["totals"]["value"]), reply.json()["warnings"]


def test_the_table_has_every_field_of_every_kind():
    assert {path.removeprefix("loan.") for _, path in PRICED} <= BY_NAME.keys()


@pytest.mark.parametrize(("kind", "path"), PRICED)
@settings(max_examples=FUZZ_EXAMPLES // 10)
@given(data=st.data(), header=UNKNOWN)
def test_a_field_under_an_unknown_header_is_never_lost_in_silence(client, kind, path, data, header):
    row = data.draw(rows(kind, path))
    right, _ = priced(client, row)
    assert right is not None
    value, warnings = priced(client, {header if name == path else name: cell for name, cell in row.items()})
    codes = {notice["code"] for notice in warnings if repr(header) in notice["message"]}
    assert value in (None, right) or ("columns_ignored" if path in NAMES else "column_may_matter") in codes


@pytest.mark.parametrize("kind", KINDS)
@given(data=st.data(), headers=st.lists(st.sampled_from(list(LABELS)), min_size=1, max_size=6))
def test_columns_of_labels_change_no_price(client, kind, data, headers):
    row = data.draw(rows(kind))
    if kind in ("cds", "bond", "loan", "rate_swap") and data.draw(st.booleans()):
        del row["type"]  # as its own fields tell it
    labels = {header: data.draw(st.sampled_from(LABELS[header])) for header in headers}
    assert priced(client, labels | row)[0] == priced(client, row)[0] is not None
