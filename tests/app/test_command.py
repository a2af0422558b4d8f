"""The subcommands, and a book's results as CSV and xlsx."""

import csv
import io
import json
import math
import os
import pty
import shutil
import subprocess
import sys
import time
from contextlib import suppress

import openpyxl
import pandas as pd
import pytest

from app.output import written
from app.progress import progress_bar
from benchmarks.books import standard_book
from benchmarks.servers import COMMAND, ROOT
from pricing.common.monitor import report_progress
from schemas.books import BookRequest
from schemas.limits import DEFAULT_LIMITS
from schemas.results.flat import check_width
from tests.support import leaves, workbook

FORMULAS = ["=1+1", "+A1", "-2", "@SUM(A1)", "\t=1", " =1", 'a;=1,"b"\nc']
BOOK = "book", "trades.csv", "--market", "market.json", "--quotes", "quotes.csv"


@pytest.fixture
def command(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    return lambda *words, **options: subprocess.run(
        [*COMMAND, *words], cwd=tmp_path, text=True, timeout=120, **{"capture_output": not options} | options
    )


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def test_csv_has_every_figure_of_the_json(client, answer):
    body = standard_book(30, names=4) | {"include": ["risk", "schedule"]}
    body["trades"][3]["reference"] = "Nobody"
    reply = client.post("/v1/book", json=body, headers={"Accept": "text/csv"})
    assert reply.headers["content-type"] == "text/csv; charset=utf-8"
    for row, result in zip(rows_of(reply.text), answer("book", body)["results"], strict=True):
        if "error" in result:
            assert row["error"].startswith("reference: 'Nobody' is not in firms")
        else:
            terms = {name: term for name, term in body["trades"][result["id"]].items() if name != "id"}
            expected = {at: str(one) for at, one in (leaves(result) | terms).items()}
            assert {path: cell for path, cell in row.items() if cell} == expected
            assert list(row)[-len(terms) - 1] == "error"


@pytest.mark.parametrize(
    ("accept", "kind"),
    [
        ("*/*", "json"),
        ("application/json, text/csv", "json"),
        ("application/json;q=0.5, TEXT/CSV", "csv"),
        ("text/csv;q=0", "json"),
    ],
)
def test_the_accept_header_chooses(client, accept, kind):
    assert kind in client.post("/v1/book", json=standard_book(1), headers={"Accept": accept}).headers["content-type"]


def test_formulas_stay_text_in_csv(client):
    body = standard_book(len(FORMULAS))
    body["trades"] = [trade | {"id": text} for trade, text in zip(body["trades"], FORMULAS, strict=True)]
    text = client.post("/v1/book", json=body, headers={"Accept": "text/csv"}).text
    assert [row["id"] for row in rows_of(text)] == [*["'" + one for one in FORMULAS[:-1]], FORMULAS[-1]]


def test_a_table_too_wide_is_refused():
    job = BookRequest.model_validate(standard_book(1000) | {"include": ["risk"]}).job(DEFAULT_LIMITS)
    job.work()
    with pytest.raises(ValueError, match="ask for JSON"):
        check_width(job, 1_500_000)


def test_a_book_goes_from_and_to_every_format(command, tmp_path):
    header, *lines = csv.reader(io.StringIO((tmp_path / "trades.csv").read_text()))
    (tmp_path / "trades.xlsx").write_bytes(
        workbook([header, *lines, ["=1+1", *lines[0][1:]], ["bad", "cds", "Nobody"]])
    )
    (tmp_path / "curve.tsv").write_text("1Y\t3.5\n10Y\t3.9\n")
    words = "book", "trades.xlsx", *BOOK[2:], "--curve", "curve.tsv", "--curve-units", "percent", "--include", "risk"
    done = command(*words)
    assert (done.returncode, "Priced 5 of 6" in done.stderr) == (0, True)
    rows = rows_of(done.stdout)
    assert [bool(row["error"]) for row in rows] == [False] * 5 + [True]
    for name in ("out.xlsx", "out.json"):
        assert command(*words, "-o", name).returncode == 0
    header, first, *_, formula, _ = openpyxl.load_workbook(tmp_path / "out.xlsx").active.iter_rows()
    cells = {name.value: cell.value for name, cell in zip(header, first, strict=True)}
    results = json.loads((tmp_path / "out.json").read_text())["results"]
    assert float(rows[0]["value"]) == results[0]["value"] == pytest.approx(cells["value"], rel=1e-14)
    assert str(cells["standard.maturity"].date()) == rows[0]["standard.maturity"]
    assert (formula[0].value, formula[0].data_type) == ("=1+1", "s")
    assert float(rows_of(command(*BOOK).stdout)[0]["value"]) != results[0]["value"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--quotes", "nowhere.csv"], "nowhere.csv: No such file"),
        (["--curve", "curve.csv"], "set --curve-units to"),
        (["--market", "quotes.csv"], "not valid JSON"),
        (["--include", "greeks"], "include.0: give"),
        (["-o", "out.txt"], "ends in .csv"),
        (["-o", "trades.csv"], "one of the inputs"),
        (["-o", "nowhere/out.csv"], "cannot be written"),
        (["--units", "pc"], "invalid choice"),
    ],
)
def test_bad_input_exits_with_a_plain_message(command, tmp_path, words, message):
    (tmp_path / "curve.csv").write_text("Tenor,Rate\n1Y,3.5\n")
    before, done = set(tmp_path.iterdir()), command(*BOOK, *words)
    assert (done.returncode, done.stdout, set(tmp_path.iterdir())) == (1, "", before)
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_a_failure_leaves_the_old_file(tmp_path):
    (path := tmp_path / "out.csv").write_text("old")
    with suppress(KeyboardInterrupt), written(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [one.read_text() for one in tmp_path.iterdir()] == ["old"]


def test_progress_shows_on_a_terminal(tmp_path):
    import termios

    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    eager = "import app.progress; app.progress.QUIET_SECONDS = 0; " + COMMAND[-1]
    subprocess.run(
        [*COMMAND[:-1], eager, *BOOK, "-o", tmp_path / "out.csv"], cwd=ROOT / "examples", stderr=terminal, check=True
    )
    shown = os.read(screen, 65_536).decode()
    os.close(screen)
    os.close(terminal)
    assert "%" in shown.split("Priced 4 of 4")[0]


def test_the_readers_flags_and_its_warnings_reach_every_output(command, tmp_path):
    (tmp_path / "desk.csv").write_text("Reference,Way,Maturity,Desk\nAcme,Sell,5Y,London\n")
    words = "book", "desk.csv", *BOOK[2:], "--set", "coupon:100bp"
    assert "--column 'Way:side'" in command(*words).stderr
    for name in ("out.json", "out.xlsx"):
        assert "'Desk'" in command(*words, "--column", "Way:side", "-o", name).stderr
    written_json = json.loads((tmp_path / "out.json").read_text())
    assert written_json["results"][0]["value"] < 0
    in_sheet = [row[0] for row in openpyxl.load_workbook(tmp_path / "out.xlsx")["Warnings"].values]
    assert in_sheet[1:] == [notice["code"] for notice in written_json["warnings"]]
    assert {"columns_ignored", "field_missing"} <= set(in_sheet)


def test_the_progress_bar_moves_on_when_a_new_stage_begins(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := io.StringIO())
    monkeypatch.setattr(terminal, "isatty", lambda: True)
    monkeypatch.setattr("app.progress.QUIET_SECONDS", 0)
    with progress_bar():
        for stage, done in (("Fitting", 900), ("Pricing", 1)):
            time.sleep(0.15)  # past the bar's own interval
            report_progress(stage, done, 1000)
    assert "Pricing" in terminal.getvalue()


def test_files_of_quotes_add_up_and_the_columns_are_told(command, tmp_path):
    (tmp_path / "more.csv").write_text("Emittent,5Y\nInitech,90bp\n")
    (tmp_path / "desk.csv").write_text("Reference,Nominal,Coupon,Maturity\nAcme,1MM,1%,5Y\nInitech,1MM,1%,5Y\n")
    words = "book", "desk.csv", *BOOK[2:], "--quotes", "more.csv", "--quotes-column", "Emittent:name"
    told = command(*words).stderr
    assert ("Priced 2 of 2" in told, "'Nominal' as notional" in told, "side: buy (2)" in told) == (True, True, True)
    assert "no column is headed 'Absent'" in command(*words, "--quotes-column", "Absent:ignore").stderr


@pytest.mark.parametrize("text", ["Tenor,Zero rate\n5Y,4%", f"Years,DF\n5,{math.exp(-0.2)}"])
def test_the_command_takes_every_kind_of_curve(command, tmp_path, text):
    market = json.loads((tmp_path / "market.json").read_text()) | {"contagion": [], "scenarios": []}
    for name, curve in (("flat", 0.04), ("ois", {"ois_rates": [{"at": "1Y", "value": 0.01}], "spot_lag": 1})):
        (tmp_path / f"{name}.json").write_text(
            json.dumps(market | {"rates": {"model": "deterministic", "curve": curve}})
        )
    (tmp_path / "curve.csv").write_text(text)
    flat, read = command(*BOOK, "--market", "flat.json"), command(*BOOK, "--market", "ois.json", "--curve", "curve.csv")
    assert float(rows_of(read.stdout)[1]["price"]) == pytest.approx(float(rows_of(flat.stdout)[1]["price"]), rel=1e-10)


def test_a_workbooks_first_sheet_has_every_figure_and_a_bad_rows_error(client):
    body = standard_book(3, names=2) | {"include": ["risk"]}
    body["trades"][1] |= {"notional": math.nan, "coupon": -math.inf, "id": "<r>R&D</r>"}
    table, book = (
        client.post("/v1/book", content=json.dumps(body), headers={"Accept": kind, "Content-Type": "application/json"})
        for kind in ("text/csv", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet")
    )
    frame, rows = pd.read_excel(io.BytesIO(book.content), engine="openpyxl"), rows_of(table.text)
    assert set(frame.columns) == set(rows[0])
    assert (frame["id"][1], frame["error"][1]) == ("<r>R&D</r>", rows[1]["error"])
    assert frame["risk.ir01"][0] == pytest.approx(float(rows[0]["risk.ir01"]), rel=1e-14)
    spans = openpyxl.load_workbook(io.BytesIO(book.content)).active.column_dimensions.values()
    hidden = [
        name for span in spans if span.hidden and span.outline_level for name in frame.columns[span.min - 1 : span.max]
    ]
    assert hidden == [name for name in frame.columns if name.startswith("risk.")]
