"""Limits, overload, metrics, logs, CORS and shutdown, on real workers."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor, as_completed

import pytest
from prometheus_client.parser import text_string_to_metric_families

from app import __version__
from app.protocol import _PairedWrites
from benchmarks import servers
from schemas import examples
from tests.support import changed, looping, trader, wait_until

LONG = looping() | {"method": {"engine": "simulation", "paths": 600_000}}


def metrics(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {
        (one.name, *[value for _, value in sorted(one.labels.items())]): one.value
        for family in families
        for one in family.samples
    }


def post_alone(server, body):
    with servers.client(server.url) as client:
        return client.post("/v1/cds", json=body)


@pytest.mark.parametrize(
    ("route", "changes", "limit"),
    [
        ("book", {"trades": [{}] * 50_001}, "max_trades"),
        ("calibrate", {"firms": {str(number): {} for number in range(2001)}}, "max_firms"),
        ("calibrate", {"contagion": [{}] * 50_001}, "max_links"),
        ("calibrate", {"rates.curve.ois_rates": [{}] * 501}, "max_curve_points"),
        (
            "rates",
            {"rates": examples.RATES["history"]["value"]["rates"] | {"history": [{}] * 3001}, "times": [1]},
            "max_history_points",
        ),
        ("survival", {"times": [101]}, "max_maturity_years"),
        ("survival", {"times": [1], "method": {"engine": "simulation", "paths": 10**9}}, "max_work_seconds"),
    ],
)
def test_a_request_over_a_limit_is_told_its_name(refusal, route, changes, limit):
    fault = refusal(route, changed(trader(), changes))
    assert (fault["type"], limit in fault["msg"]) == ("limit_exceeded", True)


def test_settings_change_the_limits_and_turn_cors_on(client):
    origin = {"Origin": "https://desk.example"}
    assert "access-control-allow-origin" not in client.post("/v1/cds", json=looping(), headers=origin).headers
    settings = {
        "PRICER_MAX_BODY_BYTES": "1000",
        "PRICER_MAX_MATURITY_YEARS": "4",
        "PRICER_CORS_ORIGINS": "https://a.example, https://desk.example",
    }
    with servers.service(**settings) as server, servers.client(server.url) as strict:
        refused = strict.post("/v1/cds", json=looping(), headers=origin)
        assert "limit of 4" in refused.json()["detail"][0]["msg"]
        assert refused.headers["access-control-allow-origin"] == origin["Origin"]
        assert strict.options("/v1/cds", headers=origin | {"Access-Control-Request-Method": "POST"}).status_code == 200
        for content in (b" " * 1001, iter([b" " * 600] * 2)):  # with a declared length, and without
            reply = strict.post("/v1/cds", content=content)
            assert (reply.status_code, "max_body_bytes" in reply.json()["detail"][0]["msg"]) == (413, True)


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [("GET", "/v1/cds", 405), ("POST", "/v1/cds/", 404), ("GET", "/static/..%2Fmain.py", 404)],
)
def test_every_error_has_the_one_format(client, method, path, status):
    reply = client.request(method, path)
    assert (reply.status_code, set(reply.json()["detail"][0])) == (status, {"loc", "msg", "type"})


def test_a_full_queue_gives_503_while_quick_requests_are_still_served():
    with (
        servers.service(PRICER_QUEUE_SIZE="1") as server,
        servers.client(server.url) as client,
        ThreadPoolExecutor(3) as pool,
    ):
        requests = [pool.submit(post_alone, server, LONG) for _ in range(3)]
        refused = next(as_completed(requests)).result()
        assert (refused.status_code, refused.json()["detail"][0]["type"]) == (503, "overloaded")
        assert int(refused.headers["Retry-After"]) >= 1
        assert client.get("/healthz").json() == {"status": "ok", "version": __version__}
        for quick in (looping(), examples.CDS["wrong_way"]["value"]):
            assert client.post("/v1/cds", json=quick).status_code == 200
        assert sum(request.done() for request in requests) == 1
        assert sorted(request.result().status_code for request in requests) == [200, 200, 503]


def test_shutdown_lets_a_request_under_way_finish():
    with servers.service() as server, servers.client(server.url) as client, ThreadPoolExecutor(1) as pool:
        request = pool.submit(post_alone, server, LONG)
        wait_until(lambda: metrics(client)["pricer_cache_misses_total", "rate_moments"])
        server.process.terminate()
        assert request.result().status_code == 200
        assert server.process.wait(30) == 0
        assert '"route": "/v1/cds", "status": 200' in server.log.read_text()


@pytest.mark.long
def test_metrics_add_up_over_workers_and_keep_their_labels_bounded():
    with servers.service("--workers", "2") as server, servers.client(server.url) as client:
        wait_until(lambda: server.log.read_text().count("startup complete") == 2)
        with ThreadPoolExecutor(8) as pool:
            assert {reply.status_code for reply in pool.map(post_alone, [server] * 40, [looping()] * 40)} == {200}
        for number in range(5):
            client.request("PATCH", f"/secret-{number}")
        # A request is counted just after its answer has gone.
        wait_until(lambda: metrics(client)["pricer_requests_total", "POST", "/v1/cds", "200"] == 40)
        found = metrics(client)
        assert found["pricer_request_seconds_count", "/v1/cds"] == 40
        assert found["pricer_requests_total", "other", "other", "404"] == 5
        assert found["pricer_cache_hits_total", "rate_moments"] >= 38
        assert found["pricer_cache_misses_total", "rate_moments"] in (3, 6)
        assert found["pricer_cache_bytes", "rate_moments"] > 0
        assert "secret" not in str(found)


def test_logs_are_json_with_a_request_id_and_no_trade_data(server, client):
    body = changed(looping(seller="SecretBank"), {"firms.SecretBank": {"base_intensity": 0.0123456}})
    client.post("/v1/cds?who=SecretBank", json=changed(body, {"contract.buyer": "SecretFund"}))
    own = client.post("/v1/cds", json=body, headers={"X-Request-ID": 'not "well" formed'}).headers["X-Request-ID"]
    assert (
        client.post("/v1/cds", json=body, headers={"X-Request-ID": "gateway-42"}).headers["X-Request-ID"]
        == "gateway-42"
    )
    wait_until(lambda: "gateway-42" in server.log.read_text())
    text = server.log.read_text()
    entries = {entry.get("request_id"): entry for entry in map(json.loads, text.splitlines())}
    assert (len(own), entries[own]["route"], entries["gateway-42"]["status"]) == (32, "/v1/cds", 200)
    assert "Secret" not in text
    assert "0.0123456" not in text


def test_an_answers_head_and_body_leave_in_one_write():
    class Recorder(list):
        writelines = call_soon = list.append

        def is_closing(self):
            return False

    transport, loop = Recorder(), Recorder()
    paired = _PairedWrites(transport, loop)
    for data in (b"head", b"body", b"100 Continue"):
        paired.write(data)
    assert transport == [(b"head", b"body")]
    loop[-1]()
    assert b"".join(transport[1]) == b"100 Continue"


@pytest.mark.parametrize(
    ("flags", "env", "words"), [(["--workers", "0"], {}, "--workers"), ([], {"PRICER_PORT": "x"}, "PRICER_PORT")]
)
def test_a_bad_setting_is_named(flags, env, words, monkeypatch):
    for name, value in env.items():
        monkeypatch.setenv(name, value)
    done = subprocess.run([*servers.COMMAND, *flags], capture_output=True, text=True, timeout=60, cwd=servers.ROOT)
    assert (done.returncode, words in done.stderr.splitlines()[-1], "Traceback" in done.stderr) == (2, True, False)
