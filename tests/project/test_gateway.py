import json
import re
import signal
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
import yaml

from benchmarks import servers
from benchmarks.load import send_all
from tests.gateway import gateway
from tests.support import looping

SWAP_RATE = pytest.approx(0.0301334663032, abs=1e-8)


@pytest.fixture
def front(tmp_path):
    with gateway(tmp_path) as running:
        yield running


def test_prices_docs_and_errors_work_under_the_prefix(front):
    with servers.client(front.url) as client:
        reply = client.post("v1/cds", json=looping(), headers={"X-Request-ID": "desk-7"})
        assert (reply.json()["swap_rate"], reply.headers["X-Request-ID"]) == (SWAP_RATE, "desk-7")
        for page in ("", "docs"):
            links = re.findall(r'(?:href|src)="([^"]+)"', client.get(page).text)
            assert links
            assert {client.get(link).status_code for link in links} == {200}
        assert client.get(front.url, follow_redirects=True).url == f"{front.url}/"
        for reply, status in (
            (client.get("metrics"), 404),
            (client.get("nothing"), 404),
            (client.post("v1/cds", content=b" " * (16 * 2**20 + 1)), 413),
        ):
            assert (reply.status_code, bool(reply.json()["detail"][0]["msg"])) == (status, True)
        for replica in front.replicas:
            replica.process.terminate()
            replica.process.wait()
        reply = client.post("v1/cds", json=looping())
        assert (reply.status_code, reply.json()["detail"][0]["type"]) == (503, "unavailable")
        assert reply.headers["Retry-After"]


@pytest.mark.long
@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_stopping_a_replica_under_load_loses_no_request(front, how):
    done = []

    def ask(body, times):
        with servers.client(front.url) as client:
            for _ in range(times):
                reply = client.post("v1/cds", json=body)
                done.append((reply.status_code, reply.json().get("engine")))

    with ThreadPoolExecutor(8) as pool:
        # The simulations make sure that the replica has requests under way when it is stopped.
        slow = looping() | {"method": {"engine": "simulation", "paths": 30_000}}
        users = [pool.submit(ask, slow, 5) for _ in range(4)] + [pool.submit(ask, looping(), 200) for _ in range(4)]
        while len(done) < 200 and not all(user.done() for user in users):
            time.sleep(0.005)
        front.replicas[0].process.send_signal(how)
        assert len(done) < 820
        for user in users:
            user.result()
    assert Counter(done) == {(200, "exact"): 800, (200, "simulation"): 20}
    assert "/v1/cds" in front.replicas[0].log.read_text()


def fragile_replica():
    port = servers.free_port()
    return servers.running([sys.executable, "-m", "uvicorn", "tests.fragile_app:app", "--port", str(port)], port)


@pytest.mark.long
@pytest.mark.parametrize("warm_requests", [0, 200])
def test_a_request_that_kills_its_replica_costs_two_at_most(tmp_path, warm_requests):
    with gateway(tmp_path, 4, fragile_replica) as front, servers.client(front.url) as client:
        # These leave kept-alive connections to every replica, whose failures nginx does not count as tries.
        assert all(one.status == 200 for one in send_all(front.port, [("/pricer/v1/cds", b"")] * warm_requests, 16))
        reply = client.post("v1/cds", content=b"fatal")
        assert (reply.status_code, reply.json()["detail"][0]["type"]) == (503, "unavailable")
        assert reply.headers["Access-Control-Allow-Origin"] == "*"
        assert {client.post("v1/cds", content=b"plain").text for _ in range(20)} == {'"plain"'}
        assert sum(replica.process.poll() is not None for replica in front.replicas) == 2


def test_a_flood_meets_the_rate_limit(front):
    # nginx closes a connection after 1,000 requests, so they are spread over many.
    replies = send_all(front.port, [("/pricer/nothing", b"")] * 8000, connections=32)
    limited = [reply for reply in replies if reply.status == 429]
    assert json.loads(limited[0].body)["detail"][0]["type"] == "rate_limited"


def test_compose_publishes_only_the_gateway():
    services = yaml.safe_load((servers.ROOT / "docker-compose.yml").read_text())["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["gateway"]
    assert services["pricer"]["deploy"]["replicas"] > 1
    assert services["gateway"]["volumes"][0].startswith("./deploy/nginx.conf:")
