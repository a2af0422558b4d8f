"""Workbooks as other programs save them."""

import io
import re
import shutil
import subprocess
import zipfile

import pytest
import xlsxwriter

from benchmarks.servers import ROOT
from pricing import PricingError
from tests.schemas.files.support import HEADER, SOLD, codes, edited, read, rewritten
from tests.support import needs_program, ods, workbook

ROW = ["a", "Acme", "Sell", 1e7, 0.01, "5Y"]
EXAMPLES = {
    "trades": "trades",
    "desk_trades": "trades",
    "swaps/blotter": "trades",
    "quotes": "quotes",
    "index_names": "quotes",
    "agreements": "agreements",
    "swaps/sofr_curve": "curve",
    "swaps/sofr_fixings": "series",
}
FORMATS = "xlsx", "xls", "ods"


@pytest.mark.parametrize(
    ("number_format", "currency"),
    [
        ("[$$-C09]#,##0", "AUD"),
        ("[$$-1009]#,##0", "CAD"),
        ("[$$-en-AU]#,##0", "AUD"),
        ("[$$-409]#,##0", "USD"),
        ("[$€-C09]0", "EUR"),
    ],
)
def test_a_formats_locale_says_whose_dollar_it_is(number_format, currency):
    (trade,) = read("trades", workbook([HEADER, ROW], {"D2": number_format})).fields["trades"]
    assert trade == {"id": "a", **SOLD, "currency": currency}


def test_a_sheet_with_no_part_and_a_workbook_with_no_styles():
    module = b'<sheet name="Module1" sheetId="9" state="veryHidden" r:id="" xmlns:r="r"/></sheets>'
    body, bare = rewritten(workbook([HEADER, ROW]), b"</sheets>", module), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(body)) as source, zipfile.ZipFile(bare, "w") as target:
        for name in set(source.namelist()) - {"xl/styles.xml"}:
            target.writestr(name, source.read(name))
    assert read("trades", bare.getvalue()).fields["trades"] == [{"id": "a", **SOLD}]


@pytest.mark.parametrize("has_zeros", [True, False])
def test_an_array_formula_that_was_never_worked_out_spoils_all_its_rows(has_zeros):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([HEADER, *[ROW] * 4]):
            sheet.write_row(number, 0, row)
        sheet.write_array_formula("E2:E4", "{=G2:G4/100}")
    # Other writers store no cell but the first.
    body = file.getvalue() if has_zeros else rewritten(file.getvalue(), b'<c r="E3"><v>0</v></c>', b"")
    assert [trade["coupon"] for trade in read("trades", body).fields["trades"]] == [*["[=G2:G4/100]"] * 3, 0.01]


def test_the_choice_among_sheets_that_have_the_table_is_told():
    def add_sheets(book):
        for name, rows in (("Notes", [["Nothing here"]]), ("Tuesday", [HEADER, ROW])):
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)

    body = edited([HEADER, ROW], add_sheets)
    assert re.findall("'(.*?)'", dict(read("trades", body).warnings)["sheet_chosen"]) == ["Sheet", "Tuesday"]
    assert codes(read("trades", body, sheet="Tuesday")) == []


def test_an_ods_workbook():
    assert read("trades", ods([HEADER, ROW])).fields["trades"] == [{"id": "a", **SOLD}]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """The folder in which LibreOffice has saved each file in each format."""
    needs_program("localc")
    folder = tmp_path_factory.mktemp("saved")
    for name in EXAMPLES:
        shutil.copy(ROOT / "examples" / f"{name}.csv", folder)
    awkward = {
        "percent": workbook([[*HEADER[:4], "Coupon (%)", HEADER[5]], ROW], {"E2": "0%"}),
        "euros": workbook([HEADER, ROW], {"D2": "[$€-407]#,##0"}),
        "failed": workbook([[*HEADER, "Recovery"], [*ROW, "=NA()"]]),
        "merged": edited([HEADER, ROW, ["b", "Acme", None, *ROW[3:]]], lambda book: book.active.merge_cells("C2:C3")),
        "vast": edited([HEADER, ROW], lambda book: book.active.cell(65_000, 250, "x")),
    }
    for name, body in awkward.items():
        (folder / f"{name}.xlsx").write_bytes(body)
    command = [
        "soffice",
        f"-env:UserInstallation={(folder / 'profile').as_uri()}",
        "--headless",
        "--outdir",
        folder / "out",
    ]
    # The filter reads 40% and 11/16/2026 as numbers with formats, as typing them would.
    for files, more in (("*.csv", ["--infilter=CSV:44,34,76,1,,1033,false,true"]), ("*.xlsx", [])):
        for suffix in FORMATS:
            words = [*command[:3], *more, "--convert-to", suffix, *command[3:], *folder.glob(files)]
            subprocess.run(words, check=True, capture_output=True, timeout=300)
    return lambda name, suffix: (folder / "out" / f"{name.rpartition('/')[2]}.{suffix}").read_bytes()


@pytest.mark.long
def test_files_saved_by_libreoffice(saved):
    for suffix in FORMATS:
        for name, kind in EXAMPLES.items():
            assert read(kind, saved(name, suffix)) == read(kind, (ROOT / "examples" / f"{name}.csv").read_bytes()), (
                name,
                suffix,
            )
    for suffix in FORMATS[1:]:
        assert "'Coupon (%)'" in dict(read("trades", saved("percent", suffix)).warnings)["formats_unread"]
        for name in ("failed", "euros"):
            assert "#N/A" in dict(read("trades", saved(name, suffix)).warnings)["formats_unread"]
        with pytest.raises(PricingError, match=r"over the limit|vast"):
            read("trades", saved("vast", suffix))
        with pytest.raises(PricingError, match=r"damaged|zip file"):
            read("trades", saved("trades", suffix)[:3000])
    assert read("trades", saved("merged", "xls")).fields["trades"][1]["side"] == "sell"
    assert "formats_unread" in codes(read("trades", saved("merged", "ods")))
