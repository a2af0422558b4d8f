"""How long health checks and quick quotes wait while one worker is busy with long work."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

from benchmarks.books import standard_book, unlike_loans
from benchmarks.over_http import looping_cds
from benchmarks.servers import client, service
from benchmarks.timing import check, duration, tick
from schemas.examples import CDS

ONE_FACTOR = json.dumps({"rates": {"model": "deterministic", "curve": 0.04}, "times": [1]})


def main() -> None:
    simulation = looping_cds() | {"method": {"engine": "simulation", "paths": 1_000_000}}
    long_work = {
        "three simulations": ("/v1/cds", simulation, 3),
        "three books of 50,000 trades": ("/v1/book", standard_book(50_000), 3),
        "three books of 10,000 trades with risk": ("/v1/book", standard_book(10_000) | {"include": ["risk"]}, 3),
        "eight books of 1,400 unlike loans": ("/v1/book", unlike_loans(1400), 8),
    }
    quoted = json.dumps(CDS["wrong_way"]["value"])
    for name, (path, body, copies) in long_work.items():
        with (
            service() as server,
            client(server.url) as slow,
            client(server.url) as quick,
            ThreadPoolExecutor(copies) as pool,
        ):
            quick.post("/v1/cds", content=quoted)
            content = json.dumps(body).encode()
            running, longest = [pool.submit(slow.post, path, content=content) for _ in range(copies)], 0.0
            while not all(request.done() for request in running):
                ticked = quoted.replace("0.016", repr(0.016 * tick()))
                for method, route, quote in (
                    ("GET", "/healthz", None),
                    ("POST", "/v1/cds", ticked),
                    ("POST", "/v1/rates", ONE_FACTOR),
                ):
                    started = time.perf_counter()
                    check(route, quick.request(method, route, content=quote).status_code, 200, 0)
                    longest = max(longest, time.perf_counter() - started)
                time.sleep(0.02)
            check(path, max(request.result().status_code for request in running), 200, 0)
            print(f"Beside {name}: longest wait {duration(longest)}, peak {server.megabytes('VmHWM'):.0f} MB")
