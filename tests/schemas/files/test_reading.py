"""Files as people save them give the clean file's figures, or an error that names the cause."""

import csv
import io
import zipfile
from datetime import date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricing import PricingError
from schemas.files.options import Options
from schemas.files.reader import READERS, read_file
from schemas.limits import DEFAULT_LIMITS, Limits
from tests.support import FUZZ_EXAMPLES, workbook

many = settings(max_examples=5 * FUZZ_EXAMPLES)


def read(kind, content, limits=DEFAULT_LIMITS, **options):
    return read_file(kind, content.encode() if isinstance(content, str) else content, Options(**options), limits)


class Rate(float):
    pass


def quotes(recovery, **spreads):
    cds = [{"maturity": tenor[1:], "par_spread": spread} for tenor, spread in spreads.items()]
    return {"quotes": {"recovery": recovery, "cds": cds}}


NAME, OTHER = 'Société "Bleue"; S.A.', "Acme, Inc."
AGREEMENTS = ["counterparty", "recovery", "threshold", "margin period"], [[NAME, 0.4, "1MM", "14D"]]
TABLES = {
    "trades": (
        ["id", "reference", "notional", "coupon", "maturity", "recovery"],
        [
            ["a", NAME, 1250000.0, Rate(0.01), date(2031, 3, 4), 0.4],
            ["b", OTHER, 1500.0, Rate(0.125), date(2030, 6, 20), 0.25],
        ],
    ),
    "quotes": (
        ["name", "recovery", "1Y", "5Y"],
        [[NAME, 0.4, Rate(0.00555), Rate(0.02)], [OTHER, 0.25, Rate(0.115), None]],
    ),
    "curve": (["tenor", "rate"], [["ON", Rate(0.03125)], ["6M", Rate(-0.001)], ["5Y", Rate(0.0338)]]),
    "series": (
        ["date", "rate"],
        [[date(2026, 1, 2), Rate(0.03125)], [date(2026, 1, 5), None], [date(2026, 1, 13), Rate(0.0361)]],
    ),
}
CLEAN = {
    "trades": {
        "trades": [
            {"type": "cds", **dict(zip(TABLES["trades"][0], [*row[:4], str(row[4]), row[5]], strict=True))}
            for row in TABLES["trades"][1]
        ]
    },
    "quotes": {"firms": {NAME: quotes(0.4, _1Y=0.00555, _5Y=0.02), OTHER: quotes(0.25, _1Y=0.115)}},
    "curve": {"ois_rates": [{"at": at, "value": value} for at, value in TABLES["curve"][1]]},
    "series": {"series": [{"at": "2026-01-02", "value": 0.03125}, {"at": "2026-01-13", "value": 0.0361}]},
}
UNITS = {"decimal": (1, ""), "percent": (100, "%"), "bp": (10_000, "bp")}


@st.composite
def saved(draw, kind):
    """The table of this kind in some style, and the options that say what the file leaves open."""
    header, rows = TABLES[kind]
    units, where = draw(st.sampled_from(list(UNITS))), draw(st.sampled_from(["cell", "header", "option"]))
    (scale, unit), marks = UNITS[units], draw(st.sampled_from(["._", ".,", ",.", ", ", ",\xa0", ".'"]))
    form = draw(st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%B %d, %Y", "%Y%m%d"]))
    is_workbook, pad = draw(st.booleans()), draw(st.sampled_from(["", " "]))

    def cell(value):
        if isinstance(value, float):
            number, suffix = (
                (round(value * scale, 9), unit * (where == "cell")) if isinstance(value, Rate) else (value, "")
            )
            text = f"{number:,.12g}".translate(str.maketrans(".,", marks)).replace("_", "")
            return number if is_workbook and not suffix else f"{pad}{text}{suffix}{pad}"
        return value.strftime(form) if isinstance(value, date) and not is_workbook else value

    case = draw(st.sampled_from([str, str.upper, str.title]))
    has_unit = [where == "header" and unit and isinstance(value, Rate) for value in rows[0]]
    header = [case(name) + (f" ({unit})" if own else "") for name, own in zip(header, has_unit, strict=True)]
    title = draw(st.sampled_from([[], [["End of day, London"], []], [["As of", "2026-11-17"]]]))
    margin, gap = [None] * draw(st.integers(0, 2)), [[]] * draw(st.integers(0, 1))
    lines = [*title, *[margin + line for line in (header, *gap, *[[*map(cell, row)] for row in rows])], *gap]
    options = {"units": units if where == "option" else None}
    if is_workbook:
        return workbook(lines), options
    text = io.StringIO()
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    ending = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    csv.writer(text, delimiter=draw(st.sampled_from(",;\t")), quoting=quoting, lineterminator=ending).writerows(lines)
    return text.getvalue().encode(
        draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    ), options


@pytest.mark.parametrize("kind", TABLES)
@settings(max_examples=3 * FUZZ_EXAMPLES)
@given(data=st.data())
def test_any_style_gives_the_clean_figures_or_says_what_is_open(kind, data):
    content, options = data.draw(saved(kind))
    try:
        outcome = read(kind, content, **options)[:2]
    except PricingError as error:
        outcome = error.message
    # In a workbook, one cell of text such as 1.250bp may be all there is to tell the decimal mark by.
    assert outcome == (CLEAN[kind], []) or (content.startswith(b"PK") and "without a thousands mark" in outcome)


@pytest.mark.parametrize("kind", TABLES)
@settings(max_examples=3 * FUZZ_EXAMPLES)
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused_with_a_message(kind, data):
    content, options = data.draw(saved(kind))
    start = int(data.draw(st.floats(0, 1)) * len(content))
    content = content[:start] + data.draw(st.binary(max_size=3)) + content[start + data.draw(st.integers(0, 30)) :]
    try:
        outcome = list(read(kind, content, **options).fields)
    except PricingError as error:
        outcome = error.message
    assert outcome == list(CLEAN[kind]) or len(outcome) > 15


@many
@given(
    st.sampled_from(list(READERS)),
    st.lists(st.text("0123456789.,-+e% ()bpmY/'\"$", max_size=9), min_size=4, max_size=4),
)
def test_no_cell_breaks_the_reader(kind, cells):
    header, rows = (TABLES | {"agreements": AGREEMENTS})[kind]
    lines = [header, rows[0], (cells * 2)[: len(header)]]
    try:
        outcome = str(read(kind, "\n".join("\t".join(map(str, line)) for line in lines)).fields)
    except PricingError as error:
        outcome = error.message
    assert "inf" not in outcome.replace("infer", "")


@pytest.mark.parametrize(
    ("text", "amount"),
    [
        ("10MM", 1e7),
        ("10m", 1e7),
        ("500k", 5e5),
        ("1.5bn", 1.5e9),
        ("$1,00,000", 1e5),
        ("2 500 000 €", 2.5e6),
        ("1E+07", 1e7),
        ("USD 5MM", 5e6),
        ("(5)", -5),
    ],
)
def test_amounts_with_units(text, amount):
    assert read("trades", f"reference\tnotional\nA\t{text}").fields["trades"][0]["notional"] == amount


def test_a_cells_unit_counts_more_than_its_headers_and_that_more_than_the_option():
    found = read("quotes", "ticker,Spread1y,3 Yr (%),5Y (%)\nA,50,1,200bp", units="bp").fields
    assert found == {"firms": {"A": quotes(0.4, _1Y=0.005, _3Y=0.01, _5Y=0.02)}}
    shown_as_percent = workbook([["name", "1Y", "5Y"], ["A", 0.0125, 200]], {"B2": "0.00%"})
    assert read("quotes", shown_as_percent, units="bp").fields == {"firms": {"A": quotes(0.4, _1Y=0.0125, _5Y=0.02)}}
    assert read("quotes", "name,5Y\n,bp\nA,200").fields == {"firms": {"A": quotes(0.4, _5Y=0.02)}}


def test_long_quotes_with_a_coupon_are_quoted_spreads():
    found = read("quotes", "Entity;Tenor;Spread;Coupon;Desk\nA;5 yr;200,5;100;x", units="bp")
    assert found.fields["firms"]["A"]["quotes"]["cds"] == [{"maturity": "5Y", "quoted_spread": 0.02005, "coupon": 0.01}]
    assert found.warnings == [("columns_ignored", "These columns were ignored: 'Desk'.")]


def test_trades_take_nested_fields_lists_and_traders_words():
    text = "Type,Side,Loan.Rate,Loan Borrower,References,Accrual on default\n"
    text += "Loan CDS,B,7%,A,,\nTranche,SELL,,,A | B,No\nTotal"
    assert read("trades", text).fields["trades"] == [
        {"id": 2, "type": "loan_cds", "side": "buy", "loan": {"rate": 0.07, "borrower": "A"}},
        {"id": 3, "type": "index", "side": "sell", "references": ["A", "B"], "accrual_on_default": False},
    ]


def test_a_central_banks_download():
    text = '"Series","Effective rate"\n"Multiplier:","1"\nTime Period,RIFSPFF\n'
    text += "1/13/2026,3.64\n1/12/2026,ND\n1/9/2026,3.6\nSource: us"
    found = read("series", text, units="percent")
    assert found.fields["series"] == [{"at": "2026-01-09", "value": 0.036}, {"at": "2026-01-13", "value": 0.0364}]
    assert found.warnings == [("cells_ignored", "These rows hold only words: 7.")]


@pytest.mark.parametrize(("order", "day"), [("dmy", "2026-04-03"), ("mdy", "2026-03-04")])
def test_the_option_settles_day_and_month(order, day):
    assert read("series", "03/04/2026,0.03", dates=order).fields["series"][0]["at"] == day


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        ("quotes", "name,5Y\nA,0.5\nB,200", "row 3, column '5Y': '200' is 1 or more.*units"),
        ("trades", "reference,coupon\nA,100", "row 2, column 'coupon'.*units"),
        ("series", "date,rate\n03/04/2026,0.03\n04/05/2026,0.03", "row 2, column 'date'.*ambiguous.*dates"),
        ("series", "date,rate\n13/04/2026,0.03\n04/15/2026,0.03", "day first"),
        ("series", "2026-13-01,0.03\n2026-01-02,0.03", "row 1, column 'A'"),
        ("series", "date,rate\n2026-01-02,0.03\n2026-01-02,0.04", "another rate"),
        ("series", "date,rate\n2026-01-02,3,61", "more cells than the header"),
        ("series", "date,bid,ask\n2026-01-02,0.03,0.04", "keep one"),
        ("curve", "tenor,rate\n1Y,0.03\n2Y,#REF!", "row 3, column 'rate'"),
        ("trades", "reference;notional\nA;1.250", "can be 1.25 or 1250"),
        ("trades", "reference,maturity,Notionl\nA,5Y,1", "did you mean 'notional'"),
        ("trades", "reference,maturity,Maturity\nA,5Y,1", "disagrees with 'maturity'"),
        ("trades", 'reference,maturity\n"A,5Y\nB,5Y', "quotation mark"),
        ("trades", "reference,maturity,notional (bp)\nA,5Y,1", "no unit for it"),
        ("trades", "a,b\n1,2", "is a header"),
        ("quotes", "name,Recovry,5Y\nA,0.2,0.01", "did you mean 'recovery'"),
        ("quotes", "name,recovery,5Y\nA,40,0.01", "40% is 0.4"),
        ("quotes", "name,tenor,spread,recovery\nA,1Y,0.01,0.4\nA,5Y,0.01,0.3", "another recovery"),
        ("quotes", "name,5Y\nГазпром,0.01".encode("cp1251"), "encoding"),
        ("quotes", b"\xd0\xcf\x11\xe0", "damaged"),
        ("quotes", b"PK\x03\x04 and no more", "not an xlsx"),
        ("quotes", "", "empty"),
    ],
)
def test_what_cannot_be_told_is_refused(kind, text, words):
    with pytest.raises(PricingError, match=words):
        read(kind, text)


def test_a_bad_cell_spoils_only_its_own_trade(client, answer):
    rows = ["A,5Y,0.4,1000", "A,5Y,0.4,ten", "A,Dec-29,0.4,1000", "A,5Y,0.4,1,000", "A,48045,0.4,1000"]
    found = client.post("/v1/read/trades", content="\n".join(["reference,maturity,recovery,notional", *rows])).json()
    faults = [notice["message"][:5] for notice in found["warnings"] if notice["code"] == "unreadable_cell"]
    assert faults == ["row 3", "row 4", "row 5", "row 6"]
    market = {"valuation_date": "2026-11-17", "rates": {"model": "deterministic", "curve": 0.04}}
    results = answer("book", market | {"firms": {"A": {"base_intensity": 0.02}}, "trades": found["trades"]})["results"]
    assert ["error" in row for row in results] == [False, True, True, True, True]


def test_a_workbook_keeps_dates_and_formulas_without_a_value():
    rows = [["id", "maturity", "notional"], [7, datetime(2031, 3, 4), "=2*3"], ["=1+1", 2.5, 6]]
    assert read("trades", workbook(rows)).fields["trades"] == [
        {"id": "7", "type": "cds", "maturity": "2031-03-04", "notional": "[=2*3]"},
        {"id": "=1+1", "type": "cds", "maturity": 2.5, "notional": 6},
    ]


def test_files_past_a_limit_are_refused():
    bomb = io.BytesIO(workbook([["name", "5Y"], ["A", 0.01]]))
    with zipfile.ZipFile(bomb, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 200_000)
    with pytest.raises(PricingError, match="unpacks"):
        read("quotes", bomb.getvalue(), Limits(max_body_bytes=10_000))
    with pytest.raises(PricingError, match="max_trades"):
        read("trades", "reference,maturity\n" + "A,5Y\n" * 3, Limits(max_trades=2))
    with pytest.raises(PricingError, match="2,000 columns"):
        read("trades", "reference,maturity\n" + "A," * 2001)


@pytest.mark.parametrize(("path", "field"), [("swaps", "kind"), ("curve?units=pc", "units"), ("curve?unit=bp", "unit")])
def test_a_bad_query_is_named(client, path, field):
    reply = client.post(f"/v1/read/{path}", content="1Y,0.03")
    assert (reply.status_code, reply.json()["detail"][0]["loc"]) == (422, [field])
