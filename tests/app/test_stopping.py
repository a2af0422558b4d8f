"""Work stops when nobody waits for it, and quick work does not wait behind it."""

import asyncio
import json
import random
import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import pricing
from app import lanes
from app.settings import Settings
from benchmarks import limits, servers
from benchmarks.books import unlike_loans
from benchmarks.large_requests import GROWN
from pricing.common.monitor import checkpoint
from schemas import books, requests
from schemas.limits import DEFAULT_LIMITS
from tests.support import case_request, looping, wait_until

ENDLESS = looping() | {"method": {"engine": "simulation", "paths": 10**9}}
BRIEF = looping() | {"method": {"engine": "simulation", "paths": 300_000}}
ANY_WORK = {"PRICER_MAX_WORK_SECONDS": "1e9"}


def start(server, body):
    link, content = socket.create_connection(("127.0.0.1", server.port), timeout=60), json.dumps(body).encode()
    link.sendall(b"POST /v1/cds HTTP/1.1\r\nHost: x\r\nContent-Length: %d\r\n\r\n%b" % (len(content), content))
    return link


def test_a_client_that_leaves_frees_its_thread_and_its_place_in_the_queue():
    with servers.service(PRICER_QUEUE_SIZE="1", **ANY_WORK) as server, servers.client(server.url) as client:
        with start(server, ENDLESS), start(server, ENDLESS):
            assert client.get("/healthz").status_code == 200
            assert client.post("/v1/cds", json=BRIEF).status_code == 503
        wait_until(lambda: server.log.read_text().count('"status": 499') == 2)
        assert client.post("/v1/cds", json=BRIEF).status_code == 200


def test_work_stops_at_the_deadline_and_the_error_names_the_setting():
    with servers.service(PRICER_DEADLINE_SECONDS="0.3", **ANY_WORK) as server, servers.client(server.url) as client:
        for _ in range(2):  # the second can start only if the first has stopped
            reply = client.post("/v1/cds", json=ENDLESS)
            assert (reply.status_code, reply.json()["detail"][0]["type"]) == (422, "limit_exceeded")
            assert "PRICER_DEADLINE_SECONDS" in reply.json()["detail"][0]["msg"]


def test_work_past_the_shutdown_deadline_gets_a_503_and_the_process_ends():
    with (
        servers.service(PRICER_SHUTDOWN_SECONDS="0", **ANY_WORK) as server,
        servers.client(server.url) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        request = pool.submit(client.post, "/v1/cds", json=ENDLESS)
        wait_until(lambda: 'misses_total{cache="rate_moments"} 0.0' not in client.get("/metrics").text)
        server.process.terminate()
        reply = request.result()
        assert (reply.status_code, reply.json()["detail"][0]["type"]) == (503, "shutting_down")
        assert reply.headers["Retry-After"]
        assert server.process.wait(30) == 0


class Counter(pricing.Monitor):
    def __init__(self, most):
        self.left, self.stages = most, set()

    def check(self):
        self.left -= 1
        if self.left < 0:
            raise InterruptedError

    def progress(self, stage, done, total):
        assert 0 <= done < total
        self.stages.add(stage)


@pytest.mark.parametrize(
    ("schema", "body"),
    [
        (requests.CdsRequest, ENDLESS),
        (requests.CdsRequest, case_request("bilateral", "three_quoted_firms_on_a_full_curve") | {"include": ["risk"]}),
        (requests.BasketRequest, case_request("networks", "five_quoted_default_1") | {"include": ["risk"]}),
        (books.BookRequest, case_request("networks", "dealer_and_twenty_fading_book") | {"include": ["risk"]}),
        (requests.BasketRequest, case_request("simulated_fits", "36_unlike_names_default_6")),
        (books.BookRequest, unlike_loans(500)),
    ],
)
def test_a_monitor_stops_every_engine(schema, body):
    pricing.common.cache.reset_caches()
    job = schema.model_validate(body).job(DEFAULT_LIMITS)
    with pytest.raises(InterruptedError), Counter(30).watching():
        job.run()


def test_a_monitor_hears_of_progress():
    with (monitor := Counter(10**9)).watching():
        books.BookRequest.model_validate(unlike_loans(20)).job(DEFAULT_LIMITS).run()
    assert {"Fitting", "Valuing"} <= monitor.stages


@pytest.mark.anyio
@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_slow_reading_leaves_the_event_loop_and_the_quick_lane(anyio_backend):
    tried = []

    def read():
        tried.append(threading.current_thread().name.partition("_")[0])
        while tried[-1] != "reading":
            checkpoint()

    await lanes.Lanes(Settings()).prepare(
        read, 100, lanes.Caller(asyncio.Event().wait, asyncio.get_running_loop().time() + 60)
    )
    assert tried == ["MainThread", "quick", "reading"]


@pytest.mark.anyio
@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_work_far_past_its_estimate_starts_again_in_the_next_lane(anyio_backend):
    tried = []

    def work():
        tried.append(threading.current_thread().name.partition("_")[0])
        while tried[-1] != "long":
            checkpoint()
        return "done"

    caller = lanes.Caller(asyncio.Event().wait, asyncio.get_running_loop().time() + 60)
    assert await lanes.Lanes(Settings()).run(work, 0.001, caller) == "done"
    assert tried == ["MainThread", "quick", "long"]


@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["book_scenarios_of_many_defaults", "cva_trades", "imply_links", "xlsx_strings_and_styles"]
)
def test_a_grown_request_makes_few_calls_between_checkpoints(name):
    """`make limits` has the times. A count of calls is the same on every machine, and shows a loop without a check."""

    class Counting(limits.Stopwatch):
        calls = most = 0

        def count(self, *_):
            self.calls += 1

        def check(self):
            self.most, self.calls = max(self.most, self.calls), 0

    route, body = GROWN[name](random.Random(1), 0.05)
    body, watch = body if isinstance(body, bytes) else json.dumps(body).encode(), Counting()
    limits.serve(route, body, limits.Stopwatch())  # for the imports
    sys.setprofile(watch.count)
    try:
        limits.serve(route, body, watch)
    finally:
        sys.setprofile(None)
    assert 0 < watch.most < 300_000
