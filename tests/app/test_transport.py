"""Packed bodies, workbooks, and streams of progress."""

import gzip
import io
import json
import time

import openpyxl
import pytest

from app.handling import XLSX
from benchmarks import servers
from benchmarks.books import standard_book
from tests.gateway import gateway
from tests.support import case_request, looping

PACKED, STREAMED = {"Content-Encoding": "gzip"}, {"Accept": "text/event-stream"}


def test_a_packed_request_gets_a_packed_answer(client):
    body = json.dumps(standard_book(500, names=3)).encode()
    packed = client.post("/v1/book", content=gzip.compress(body), headers=PACKED)
    plain = client.post("/v1/book", content=body, headers={"Accept-Encoding": "gzip;q=0"})
    assert (packed.headers["content-encoding"], plain.headers.get("content-encoding")) == ("gzip", None)
    assert packed.content == plain.content


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [(gzip.compress(b" " * 20_000_000), 413, "unpacked"), (gzip.compress(b"{}")[:-3], 422, "cut short")],
    ids=["too large", "cut short"],
)
def test_bad_gzip_is_refused(client, body, status, words):
    reply = client.post("/v1/cds", content=body, headers=PACKED)
    assert (reply.status_code, words in reply.text) == (status, True)


def events_of(client, route, body):
    """Each with its name and the time at which it came."""
    with client.stream("POST", route, json=body, headers=STREAMED) as reply:
        assert reply.headers["content-type"].startswith("text/event-stream")
        lines = ((line, time.monotonic()) for line in reply.iter_lines() if line)
        return [(name[7:], json.loads(data[6:]), at) for (name, _), (data, at) in zip(lines, lines, strict=True)]


def test_progress_comes_through_nginx_before_the_answer(tmp_path):
    body = looping() | {"method": {"engine": "simulation", "paths": 600_000}}
    with gateway(tmp_path, count=1) as front, servers.client(front.url) as client:
        *progress, (name, answer, _) = events_of(client, "v1/cds", body)
        assert (name, answer) == ("answer", client.post("v1/cds", json=body).json())
    done = [event["done"] for _, event, _ in progress if event["stage"] == "Simulating"]
    assert len(done) > 1
    assert done == sorted(done)
    assert len({round(at, 1) for _, _, at in progress}) > 1  # or nginx has held them back


def test_a_fault_in_the_work_is_the_last_event(client):
    quotes = {"recovery": 0.4, "cds": [{"maturity": 1, "par_spread": 0.5}, {"maturity": 5, "par_spread": 0.001}]}
    body = looping()
    name, error, _ = events_of(client, "/v1/cds", body | {"firms": body["firms"] | {"A": {"quotes": quotes}}})[-1]
    assert (name, error["status"], error["detail"][0]["type"]) == ("error", 422, "calibration_failed")


def test_a_workbook_has_a_sheet_for_each_question(client, answer):
    body = case_request("netted_books", "dealers_fail_and_are_closed_out") | {
        "include": ["cva", "risk"],
        "group_by": ["counterparty"],
    }
    body["firms"]["Birch"] = {"quotes": {"recovery": 0.4, "cds": [{"maturity": "5Y", "par_spread": 0.01}]}}
    body["valuation_date"] = "2026-11-17"
    book = openpyxl.load_workbook(io.BytesIO(client.post("/v1/book", json=body, headers={"Accept": XLSX}).content))
    assert book.sheetnames == [
        "Trades",
        "Totals",
        "Netting sets",
        "Exposure",
        "Risk",
        "Scenarios",
        "Warnings",
        "Results",
    ]
    rows = {
        sheet.title: [dict(zip(next(sheet.values), row, strict=True)) for row in list(sheet.values)[1:]]
        for sheet in book
    }
    found = answer("book", body)
    assert (rows["Trades"][1]["reference"], rows["Trades"][1]["side"]) == ("Birch", "sell")
    assert rows["Netting sets"][0]["cva"] == pytest.approx(found["netting_sets"]["Bank"]["cva"])
    assert rows["Scenarios"][0]["Bank"] == pytest.approx(found["totals"]["scenarios"]["Bank"])
    bucket = next(row for row in rows["Risk"] if (row["id"], row["on"], row["tenor"]) == (1, "Birch", "5Y"))
    assert bucket["change"] == pytest.approx(found["results"][1]["risk"]["cs01"]["Birch"]["buckets"][0])
