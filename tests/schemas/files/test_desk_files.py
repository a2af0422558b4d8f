"""Files as desks really have them. A default never stands in for something that the file says."""

import csv
import io
from itertools import product

import openpyxl
import pytest

from pricing import PricingError
from schemas.results.xlsx_writer import Worksheet, write_xlsx
from tests.schemas.files.layouts import LAYOUTS
from tests.schemas.files.support import HEADER, SOLD, codes, edited, read, rewritten
from tests.support import find, workbook


def saved_with(text, separator, encoding):
    file = io.StringIO()
    csv.writer(file, delimiter=separator).writerows(csv.reader(io.StringIO(text)))
    return file.getvalue().encode(encoding)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_public_layout_reads_the_same_however_it_is_saved(name):
    kind, text, expected, options, warns = LAYOUTS[name]
    plain = read(kind, text, **options)
    assert {path: find(plain.fields, path) for path in expected} == expected
    assert set(warns) <= set(codes(plain))
    for separator, encoding in product(",;\t|", ("utf-8-sig", "utf-16", "cp1252")):
        assert read(kind, saved_with(text, separator, encoding), **options) == plain, (separator, encoding)
    assert read(kind, workbook(csv.reader(io.StringIO(text))), **options).fields == plain.fields


@pytest.mark.parametrize(
    ("header", "cell", "options", "side"),
    [
        ("Protection", "Long", {}, "buy"),
        ("Risk", "Long", {}, "sell"),
        ("Long/Short", "Short", {"columns": ["Long/Short:risk"]}, "buy"),
        ("Long/Short", "Short", {"columns": ["long short:protection"]}, "sell"),
        ("Direction", "Sell Protection", {}, "sell"),
        ("Pay/Receive", "Receive", {}, "sell"),
        ("Way", "Sold", {"columns": ["Way:side"]}, "sell"),
        ("Side", "", {"settings": ["side:sell"]}, "sell"),
        ("Side", "Buy", {"settings": ["side:sell"]}, "buy"),
    ],
)
def test_sides(header, cell, options, side):
    assert read("trades", f"Reference,Maturity,{header}\nA,5Y,{cell}", **options).fields["trades"][0]["side"] == side


def test_a_long_bond_is_bought_and_its_notional_is_its_face():
    (trade,) = read("trades", "Type,Name,Long/Short,Notional,Rate (%)\nBond,A,Short,5MM,4").fields["trades"]
    assert trade == {"id": 2, "type": "bond", "issuer": "A", "side": "sell", "face": 5e6, "coupon": 0.04}


def test_our_own_name_wins_over_a_synonym():
    found = read("trades", "Reference,Nominal,Notional\nA,1,2")
    assert found.fields["trades"][0]["notional"] == 2
    assert "'Nominal'" in found.warnings[0].message


@pytest.mark.parametrize(
    ("columns", "cells", "currency"),
    [
        ("Notional", "€5MM", "EUR"),
        ("Notional", "$5MM", "USD"),
        ("Notional,Ccy", "$5MM,aud", "AUD"),
        ("Notional GBP", "5MM", "GBP"),
        ("Notional (USD),Ccy", "5MM,JPY", "[USD AND JPY]"),
    ],
)
def test_currencies(columns, cells, currency):
    assert read("trades", f"Reference,{columns}\nA,{cells}").fields["trades"][0]["currency"] == currency


@pytest.mark.parametrize(
    ("kind", "text", "options", "words"),
    [
        ("trades", "Reference,Nominal,Notional Amount\nA,1,2", {}, "disagrees with 'Nominal'"),
        ("trades", "Reference,Notional,Denom\nA,1,JPY", {}, "column=Denom:currency"),
        ("trades", "Reference,Notional\nA,1", {"columns": ["Way:side"]}, "no column is headed 'Way'"),
        ("trades", "Reference,Notional\nA,1", {"columns": ["Notional:colour"]}, "'colour' is no field"),
        ("trades", "Reference,Notional\nA,1", {"columns": ["side"]}, "Their header:field"),
        ("trades", "Reference,Maturity\nA,5Y", {"settings": ["notional:ten"]}, "give a number"),
        ("trades", "Reference,Maturity\nA,20/06/31", {}, "dates to dmy or mdy"),
        ("quotes", "Name,Tenor,Upfront,Coupon\nA,5Y,4.8,100", {"units": "bp"}, r"4.8% is 0.048"),
        ("quotes", "Name,Tenor,Price\nA,5Y,98", {}, "set=coupon:100bp"),
        ("curve", "1Y,5Y\n0.03,0.04\n0.02,0.03", {}, "a second curve"),
        ("series", "Date,A,B\n2026-01-02,0.03,0.04", {}, "column=A:rate"),
        ("series", "Date,A\n2026-01-02,0.03", {"sheet": "Data"}, "only a workbook"),
    ],
)
def test_what_is_open_is_asked(kind, text, options, words):
    with pytest.raises(PricingError, match=words):
        read(kind, text, **options)


@pytest.mark.parametrize(
    ("kind", "text", "code"),
    [
        ("trades", "Reference,Notional,Side\nA,1,Sell\nB,1,", "field_missing"),
        ("trades", "Issuer,Face,Next Call Date\nA,1,2028-01-01", "not_modelled"),
        ("trades", "Reference,Notional,Fixed Rate\nA,1,0.25", "check_units"),
        ("quotes", "Name,5Y\nA,0.01\nTotal,0.01", "total_row"),
        ("series", "Date,Rate\n2021-01-04,-0.56", "check_units"),
    ],
)
def test_warnings(kind, text, code):
    assert code in codes(read(kind, text))


def test_two_digit_years_with_the_order_given():
    (trade,) = read("trades", "Issuer,Maturity,Issue date\nA,01/02/75,01/02/75", dates="dmy").fields["trades"]
    assert (trade["maturity"], trade["issue_date"]) == ("2075-02-01", "1975-02-01")


def test_a_merged_cell_stands_in_each_of_its_rows():
    rows = [["Book"], HEADER, ["a", "Acme", "Sell", 1e7, 0.01, "5Y"], ["b", "Acme", None, 1e7, 0.01, "5Y"]]
    body = edited(rows, lambda book: [book.active.merge_cells(area) for area in ("A1:F1", "C3:C4")])
    assert read("trades", body)[:2] == ({"trades": [{"id": "a", **SOLD}, {"id": "b", **SOLD}]}, [])


@pytest.mark.parametrize(
    ("place", "value", "number_format", "expected"),
    [
        ("D2", 10, '0.0" MM"', {"notional": 1e7}),
        ("D2", 1e7, '0.0,," MM"', {"notional": 1e7}),
        ("D2", 1e7, "#,##0.00_);[Red](#,##0.00)", {"notional": 1e7}),
        ("D2", 1250.5, "[$€-407] #,##0.00", {"notional": 1250.5, "currency": "EUR"}),
        ("E2", 100, '0 "bp"', {"coupon": 0.01}),
        ("E2", 1.25, "0.00\\%", {"coupon": 0.0125}),
        ("E2", 0.01, "0.00_%", {"coupon": 0.01}),
        ("F2", 60, '0"M"', {"maturity": "5Y"}),
        ("F2", 48019, "d-mmm-yy", {"maturity": "2031-06-20"}),
    ],
)
def test_a_number_format_counts_as_it_shows(place, value, number_format, expected):
    row = ["a", "Acme", "Sell", 1e7, 0.01, "5Y"]
    row["ABCDEF".index(place[0])] = value
    assert read("trades", workbook([HEADER, row], {place: number_format})).fields["trades"] == [
        {"id": "a", **SOLD, **expected}
    ]


def test_a_formula_stored_as_zero_spoils_its_row():
    body = workbook([HEADER, ["a", "Acme", "Sell", 1e7, "=100/10000", "5Y"]])
    found = read("trades", rewritten(rewritten(body, b"<v></v>", b"<v>0</v>"), b"<v />", b"<v>0</v>"))
    assert found.fields["trades"][0]["coupon"] == "[=100/10000]"
    assert "never worked out" in found.warnings[0].message


def test_escapes_in_a_header_and_formats_out_to_the_last_column():
    rows = [[f"{name}_x000D_\n" for name in HEADER], ["a", "Acme", "Sell", 1e7, 0.01, "5Y"]]
    assert read("trades", workbook(rows, {"XFD1": "0.0", "XFD2": "0.0"}))[:2] == ({"trades": [{"id": "a", **SOLD}]}, [])


def test_the_first_visible_sheet_with_the_table_unless_one_is_named():
    def add_sheets(book):
        for name, rate in (("Old", 0.01), ("Data", 0.02)):
            book.create_sheet(name).append(["2026-01-02", rate])
        book["Old"].sheet_state = "hidden"

    body = edited([["Notes on this download"]], add_sheets)
    assert read("series", body).fields["series"][0]["value"] == 0.02
    assert read("series", body, sheet="old").fields["series"][0]["value"] == 0.01
    with pytest.raises(PricingError, match="'Old', 'Data'"):
        read("series", body, sheet="New")


def test_a_workbook_that_declares_entities_is_refused():
    body = rewritten(workbook([HEADER]), b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet')
    with pytest.raises(PricingError, match="not an xlsx"):
        read("trades", body)


def test_a_character_that_xml_lacks_leaves_the_workbook_whole():
    write_xlsx(file := io.BytesIO(), [Worksheet("Results", ["id"], [["a\uffff\ufffe"]])])
    assert openpyxl.load_workbook(file).active["A2"].value == "a\ufffd\ufffd"


def test_swaps_floaters_and_sinking_funds_share_a_file(client):
    text = """\
id,type,issuer,notional,maturity,coupon,Fixed Rate,Pay/Receive,Frequency,Margin,Fixing,Clean Price,redemptions,Cpty
1,IRS,,10MM,10Y,,4%,Rec,6M,,,,,Bank
2,bond,A,1MM,2031-03-15,,,,Q,140bp,4.3%,98.5,,
3,bond,A,1MM,2031-03-15,5%,,,,140bp,,99-16,2029-03-15:0.25|2030-03-15:0.25,
"""
    answer = client.post("/v1/read/trades", content=text).json()
    swap, floater, sinker = answer["trades"]
    assert swap == {
        "id": "1", "type": "rate_swap", "notional": 1e7, "maturity": "10Y", "fixed_rate": 0.04, "side": "receive",
        "frequency": "semiannual", "counterparty": "Bank",
    }  # fmt: skip
    assert floater["floating"] == {"margin": 0.014, "fixing": 0.043}
    assert (floater["coupon_frequency"], floater["market_price"]) == ("quarterly", 98.5)
    assert sinker["redemptions"] == [{"at": "2029-03-15", "value": 0.25}, {"at": "2030-03-15", "value": 0.25}]
    assert not sinker.keys() & {"floating", "market_price"}
    assert "99-16" in str(answer["warnings"])
