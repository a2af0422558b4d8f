"""`run`, and `book --server`."""

import csv
import json
import subprocess
import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from time import monotonic

import pytest

from app.output import CommandError
from app.remote.gateway import Gateway
from benchmarks import servers
from benchmarks.books import standard_book
from tests.gateway import gateway
from tests.support import leaves, looping, wait_until


def test_run_answers_as_the_service_does(answer):
    run = partial(subprocess.run, capture_output=True, text=True)
    assert json.loads(run([*servers.COMMAND, "run", "/v1/cds", "-"], input=json.dumps(looping())).stdout) == answer(
        "cds", looping()
    )
    refused = run([*servers.COMMAND, "run", "swaption", "-"], input="{}")
    assert (refused.returncode, "rate-swap" in refused.stderr) == (1, True)


@pytest.fixture
def desk(tmp_path):
    """The words of a command on 3,000 trades, of which 120 are in three netting sets and one is bad."""
    body = standard_book(3000, names=6)
    for trade in body["trades"]:
        trade["counterparty"] = f"N{trade['id'] % 3}" if trade["id"] % 25 == 0 else ""
    body["trades"][2001]["reference"] = "Nobody"
    with (tmp_path / "trades.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(body["trades"][0]))
        writer.writeheader()
        writer.writerows(body.pop("trades"))
    body["scenarios"] = [{"name": "N1 fails", "defaults": ["N1"]}]
    (tmp_path / "market.json").write_text(json.dumps(body))
    (tmp_path / "agreements.csv").write_text("Dealer,Threshold,MTA\nN1,1MM,250k\n")
    words = "book trades.csv --market market.json --agreements agreements.csv --include cva --group-by counterparty"
    return [*servers.COMMAND, *words.split()]


@pytest.mark.long
def test_a_book_goes_in_parts_through_nginx_and_outlives_a_replica(desk, tmp_path):
    subprocess.run([*desk, "-o", "local.json"], cwd=tmp_path, check=True)
    with gateway(tmp_path, replica=partial(servers.service, PRICER_MAX_TRADES="100")) as front:
        with subprocess.Popen(
            [*desk, "--server", front.url, "--jobs", "3", "-o", "remote.json"], cwd=tmp_path
        ) as command:
            wait_until(lambda: (tmp_path / "access.log").read_text().count('"status": 200') > 4)
            front.replicas[0].process.kill()
            assert command.poll() is None
        assert command.returncode == 0
    local, remote = (json.loads((tmp_path / name).read_text()) for name in ("local.json", "remote.json"))
    assert list(remote["netting_sets"]) == ["N0", "N1", "N2"]
    assert remote["results"][2001]["error"][0]["loc"] == ["trades", 2001, "reference"]
    close = {at: pytest.approx(one, 1e-9, 1e-4) if isinstance(one, float) else one for at, one in leaves(local).items()}
    assert leaves(remote) == close


def test_it_waits_as_it_is_told_and_passes_its_key():
    seen = []

    class Busy(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            seen.append((self.headers["X-Key"], monotonic()))
            self.send_response([429, 200, 401][len(seen) - 1])
            self.send_header("Retry-After", "1")
            self.end_headers()
            self.wfile.write(b'{"results": []}')

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Busy) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        front = Gateway(f"http://127.0.0.1:{server.server_port}", ["X-Key: secret"], 1)
        assert front.answer({}) == {"results": []}
        with pytest.raises(CommandError, match="--header"):
            front.answer({})
        front.close()
        server.shutdown()
    assert [key for key, _ in seen] == ["secret"] * 3
    assert seen[1][1] - seen[0][1] >= 1
