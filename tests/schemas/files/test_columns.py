"""What each column becomes, case by case."""

import math

import pytest
import QuantLib as ql  # noqa: N813

from pricing import PricingError
from tests.schemas.files.support import codes, read

CDS = "Reference,Side,Notional,Coupon,Maturity", "A,Sell,10MM,100bp,5Y"
BOND = "Issuer,Side,Face,Coupon,Maturity", "A,Buy,1MM,5%,2031-03-15"
LOAN = "Borrower,Principal,Rate,Maturity", "A,1MM,5%,5Y"
SWAP = "Type,Side,Notional,Fixed Rate,Maturity", "IRS,Pay,1MM,3%,2033-11-21"
SPOT_SWAP = "Type,Side,Notional,Fixed Rate,Tenor", "IRS,Pay,1MM,3%,5Y"


def with_columns(base, headers, *cells, **options):
    return read("trades", "\n".join([f"{base[0]},{headers}", *[f"{base[1]},{own}" for own in cells]]), **options)


def added(base, found):
    """The terms in which the first trade differs from the plain one."""
    plain = read("trades", "\n".join(base)).fields["trades"][0]
    return dict(found.fields["trades"][0].items() - plain.items())


@pytest.mark.parametrize(
    ("base", "headers", "cells", "terms", "code"),
    [
        (SWAP, "Eff. Date", "21-Nov-28", {"start_date": "2028-11-21"}, None),
        (SWAP, "SwapStartDt", "2028-11-21", {"start_date": "2028-11-21"}, None),
        (SWAP, "Effective Date", "N/A", {}, "columns_ignored"),
        (SWAP, "Fixed Leg Frequency,Float Leg Frequency", "6M,3M", {"frequency": "semiannual"}, "columns_ignored"),
        (SWAP, "Payment Frequency", "Q", {"frequency": "quarterly"}, None),
        (SWAP, "Coupon Payment Frequency", "Q", {"frequency": "quarterly"}, None),
        (SWAP, "Float Day Count", "ACT/360", {}, "column_may_matter"),
        (SWAP, "Fixed Day Count", "30/360 ISDA", {}, "column_unfit"),
        (SWAP, "Spread (bp)", "25", {"margin": 0.0025}, None),
        (SWAP, "Trade Date", "2025-03-06", {}, "column_may_matter"),
        (SWAP, "Payment Frequency (months)", "12", {"frequency": "annual"}, None),
        (SWAP, "Amortizing", "Y", {}, "column_may_matter"),
        (CDS, "Rating Effective Date,Review Frequency", "2027-01-04,Annual", {}, "column_may_matter"),
        (CDS, "Termination Date", "2026-01-05", {}, "column_may_matter"),
        (CDS, "Terminated", "Yes", {}, "column_may_matter"),
        (BOND, "Maturity Type", "CALLABLE", {}, "not_modelled"),
        (LOAN, "Repayment Type", "Bullet", {}, "column_unfit"),
        (CDS, "Spread (bp)", "25", {}, "column_may_matter"),
        (CDS, "Ccy", "978", {"currency": "EUR"}, None),
        (CDS, "Currency", "Pounds Sterling", {"currency": "GBP"}, None),
        (CDS, "Currency", "Local", {}, "column_unfit"),
        (CDS, "Trader", "RON", {}, "column_may_matter"),
        (CDS, "Security Type", "Bond", {}, "column_may_matter"),
        (CDS, "Effective Date", "2027-06-21", {"start_date": "2027-06-21"}, "column_guessed"),
        (CDS, "Status", "Partly unwound", {}, "column_unfit"),
        (CDS, "Lifecycle", "Terminated", {}, "column_may_matter"),
        (BOND, "Factor", "0.8", {}, "column_may_matter"),
        (BOND, "Factor", "1.02", {}, "column_may_matter"),
        (BOND, "Asset class", "Credit", {}, "columns_ignored"),
        (BOND, "Redemptions", "Bullet", {}, "column_unfit"),
        (LOAN, "Factor", "0.8", {}, "column_may_matter"),
        (LOAN, "Amortization", "360", {}, "column_unfit"),
        (LOAN, "Origination Date", "Dec-2025", {}, "term_from_today"),
    ],
)
def test_a_column_is_read_or_reported(base, headers, cells, terms, code):
    found = with_columns(base, headers, cells)
    assert added(base, found) == terms
    assert code in codes(found) if code else codes(found) == []


@pytest.mark.parametrize(
    ("base", "headers", "cells"), [(BOND, "Factor", "1"), (CDS, "Desk,Rating,Ticket", "Rates,AA,XYZ")]
)
def test_what_could_change_no_price_is_only_listed(base, headers, cells):
    assert codes(with_columns(base, headers, cells)) == ["columns_ignored"]


def test_a_tier_is_no_side_but_may_be_one():
    found = read("trades", "Reference,Notional,Maturity,Tier\nA,1,5Y,S\nB,1,5Y,B")
    assert ["side" in trade for trade in found.fields["trades"]] == [False, False]
    assert "column=Tier:side" in dict(found.warnings)["column_may_matter"]


def test_a_slip_in_one_cell_costs_no_other_row_its_field():
    trades = read("trades", "Reference,Maturity,Buy/Sell\nA,5Y,Sell\nA,5Y,Sel").fields["trades"]
    assert [trade["side"] for trade in trades] == ["sell", "sel"]
    bullet, sinker = with_columns(BOND, "Redemptions", "Bullet", "2029-03-15:0.5").fields["trades"]
    assert ("redemptions" in bullet, sinker["redemptions"]) == (False, [{"at": "2029-03-15", "value": 0.5}])


def test_the_account_of_columns_and_defaults():
    found = read("trades", "Name,Nominal,Desk,Tenor,Type,\nA,5,x,5Y,cds,note\nA,5,x,5Y,bond,")
    assert [tuple(one.values()) for one in found.columns] == [
        ("Name", "reference"), ("Nominal", "notional"), ("Desk", None), ("Tenor", "maturity"), ("Type", "type"),
        ("F", None),
    ]  # fmt: skip
    assert {"type": "bond", "field": "coupon_frequency", "value": "semiannual", "rows": 1} in found.assumed
    assert {"field": "recovery", "rows": 1, "type": "quote", "value": 0.4} in read("quotes", "Name,5Y\nA,1%").assumed


@pytest.mark.parametrize("status", ["Terminated", "CANCELLED", "matured", "EROR"])
def test_a_trade_that_has_ended_is_left_out(status):
    found = with_columns(CDS, "Trade Status", status, "Live", "On hold")
    assert [trade["id"] for trade in found.fields["trades"]] == [3, 4]
    assert dict(found.warnings)["rows_left_out"].endswith(": 2.")
    assert "'On hold'" in dict(found.warnings)["column_may_matter"]


@pytest.mark.parametrize(
    ("base", "headers", "cells"),
    [
        (CDS, "Product", "CDS Index Option"),
        (CDS, "Asset Class,Option Type", "CR,Payer"),
        (("Notional,Fixed Rate,Maturity", "1MM,3%,5Y"), "Asset Class,Product", "IR,Swaption"),
        (("Notional,Fixed Rate,Maturity", "1MM,3%,5Y"), "Instrument Type", "Cross Currency Swap"),
        (SWAP, "Product", "Swaption"),
        (CDS, "Product", "Recovery Lock"),
        (SWAP, "Strike Price", "0.03"),
    ],
)
def test_a_product_that_is_not_priced_gets_an_error(answer, base, headers, cells):
    market = {"rates": {"model": "deterministic", "curve": 0.04}, "firms": {"A": {"base_intensity": 0.02}}}
    (row,) = answer("book", market | with_columns(base, headers, cells).fields)["results"]
    assert row["error"][0]["loc"][-1] == "type"


@pytest.mark.parametrize("day", ["2025-03-19", "2025-03-20", "2025-09-22", "2026-11-17T14:05:00Z"])
def test_a_tenor_runs_from_the_trade_date(day):
    traded = ql.DateParser.parseISO(day[:10])
    maturity = ql.cdsMaturity(traded, ql.Period("5Y"), ql.DateGeneration.CDS2015).ISO()
    assert added(CDS, with_columns(CDS, "Trade Date", day)) == {"maturity": maturity}
    assert added(CDS, with_columns(CDS, "Trade Date,Effective Date", f"{day},{(traded + 1).ISO()}")) == {
        "maturity": maturity
    }
    assert added(LOAN, with_columns(LOAN, "Trade Date", day)) == {"maturity": (traded + ql.Period("5Y")).ISO()}
    for currency, calendar, lag in (("EUR", ql.TARGET(), 2), ("GBP", ql.UnitedKingdom(), 0)):
        found = added(SPOT_SWAP, with_columns(SPOT_SWAP, "Trade Date,Ccy", f"{day},{currency}"))
        assert found == {"start_date": calendar.advance(traded, lag, ql.Days).ISO(), "currency": currency}


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("Issuer,Side,Maturity\nA,Buy Protection,5Y", {"type": "cds", "reference": "A"}),
        ("Product,Reference,Maturity\nCDS,A,5Y\nBond,A,5Y", {"type": "bond", "issuer": "A"}),
        ("Asset Class,Issuer,Maturity\nFixed Income,A,5Y\nHigh Yield,A,5Y\nSource: us", {"type": "bond", "id": 3}),
        ("Leg 1 Direction,Leg 2 Fixed Rate,Maturity\nPay,3%,5Y", {"side": "receive"}),
        (
            "Leg 1 Direction,Leg 1 Day Count,Leg 2 Direction,Leg 2 Day Count,Leg 2 Fixed Rate\nPay,A360,Rec,30/360,3%",
            {"side": "receive", "day_count": "30/360"},
        ),
        (
            "Fixed Rate,Trade Date,Start,Tenor (years),Ccy\n3%,2026-03-02,1Y,5,USD",
            {"start_date": "2027-03-04", "maturity": "5Y"},
        ),
        ("Issuer,Issue Date,Tenor,Trade Date\nA,2022-06-15,10Y,2025-03-10", {"maturity": "2032-06-15"}),
        ("Borrower,Months to Maturity,Trade Date\nA,36,2024-03-19", {"maturity": "36M"}),
    ],
)
def test_terms_that_depend_on_other_columns(text, terms):
    assert read("trades", text).fields["trades"][-1].items() >= terms.items()


def test_other_columns_say_what_quotes_fixings_and_agreements_are():
    with pytest.raises(PricingError, match="says upfront"):
        read("quotes", "Name,5Y,Quote Type,Coupon\nA,5%,Upfront,500bp")
    assert (
        read("series", "Publication Date,Value Date,Rate\n2026-01-06,2026-01-05,4%").fields["series"][0]["at"]
        == "2026-01-05"
    )
    assert read("agreements", "Counterparty,Threshold,CSA\nBank,0,No").fields == {"agreements": {"Bank": {}}}


def test_a_remaining_term_runs_from_today():
    (loan,) = read("trades", "Borrower,Remaining Term,Trade Date\nA,3Y,2020-01-02").fields["trades"]
    assert loan["maturity"] == "3Y"


def test_a_history_of_quotes_across_the_roll_keeps_one_of_each_tenor():
    text = "Date,Name,Tenor,Maturity,Spread\n2026-09-18,A,5Y,2031-06-20,1%\n2026-09-21,A,5Y,2031-12-20,2%"
    assert read("quotes", text).fields["firms"]["A"]["quotes"]["cds"] == [
        {"maturity": "2031-12-20", "par_spread": 0.02}
    ]


@pytest.mark.parametrize(
    ("kind", "text", "code"),
    [
        ("quotes", "Name,5Y,Rec\nA,1%,25%", "column_may_matter"),
        ("agreements", "Counterparty,Recovery,Limit\nBank,40%,1MM", "column_may_matter"),
        ("trades", "Type,Name,Rate,Spread,Maturity\nIRS,,4%,10bp,5Y\nBond,A,,150bp,5Y", "column_may_matter"),
        ("trades", "Borrower,Loan Amount,Rate,Origination Date,Term\nA,1MM,8%,2024-01-15,60M", "column_may_matter"),
        ("trades", "Notionals in EUR millions\nReference,Notional,Maturity\nA,10,5Y", "check_units"),
        ("curve", "Maturity,Unit,Rate\n6,M,4%\n10,Y,4%", "column_may_matter"),
        ("series", "Published,Day,Rate\n2026-01-06,2026-01-05,4%", "column_may_matter"),
        ("agreements", "Counterparty,Threshold,Status\nBank,0,Terminated", "rows_left_out"),
        ("agreements", "Counterparty,Recovery,Threshold", "no_rows"),
        ("curve", "Zero curve\nTenor,Rate\n1Y,4%", "column_may_matter"),
    ],
)
def test_the_rule_holds_in_other_files(kind, text, code):
    assert code in codes(read(kind, text))


@pytest.mark.parametrize(
    ("text", "options", "points"),
    [
        ("Tenor,Zero Rate (%),DF\n1Y,4,0.96", {}, {"discount_factors": ("1Y", 0.96)}),
        ("Tenor,Days,Zero Rate (%)\n1Y,365,4", {}, {"zero_rates": ("1Y", 0.04)}),
        ("Tenor,Zero Rate (%),Forward (%),OIS (%)\n1Y,4,5,3", {}, {"ois_rates": ("1Y", 0.03)}),
        ("Tenor,Zero Rate (%),OIS (%)\n1Y,4,3", {"columns": ["Zero Rate (%):zero_rate"]}, {"zero_rates": ("1Y", 0.04)}),
        ("Date,Discount Factor\n20-Nov-27,0.96", {}, {"discount_factors": ("2027-11-20", 0.96)}),
        ("Years,Spot rate\n0.3,4%", {}, {"zero_rates": (0.3, 0.04)}),
        ("Tenor,Zero rate annual\n1Y,4%", {}, {"zero_rates": ("1Y", pytest.approx(math.log(1.04)))}),
        ("Curve,1Y,2Y\nZero rate (%),4,", {}, {"zero_rates": ("1Y", 0.04)}),
        ("Tenor,Discount Rate\n1Y,4%", {}, {"ois_rates": ("1Y", 0.04)}),
        ("Maturity,Rate\n0.08,4%", {}, {"ois_rates": ("1M", 0.04)}),
        ("1Y,0.96", {"columns": ["B:discount_factor"]}, {"discount_factors": ("1Y", 0.96)}),
    ],
)
def test_a_curves_header_says_what_it_is(text, options, points):
    found = read("curve", text, **options).fields
    assert found == {name: [{"at": at, "value": value}] for name, (at, value) in points.items()}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Curve,1Y,2Y\nFwd,4%,5%", "forward"),
        ("Tenor,Type,Rate\n1Y,Forward,4%", "forward"),
        ("Tenor,Rate\n1Y,0.96", "discount_factor"),
        ("Date,Rate\n2027-01-04,4%", "tenor"),
    ],
)
def test_a_curve_that_cannot_be_told_is_refused(text, words):
    with pytest.raises(PricingError, match=words):
        read("curve", text)
