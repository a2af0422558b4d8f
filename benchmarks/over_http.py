"""The service over loopback: a quote, simulation, and what a worker costs."""

import json
import math
import statistics
import sys
import time
from typing import Any

from benchmarks.load import send_all
from benchmarks.servers import Server, free_port, running, service
from benchmarks.timing import check, duration, report, side_by_side, tick
from schemas.examples import CDS

Body = dict[str, Any]
LOOPING_SWAP_RATE = 0.0301334663032


def looping_cds() -> Body:
    body = CDS["hao_liu_wang_2014"]["value"]
    firms = {name: firm | {"base_intensity": firm["base_intensity"] * tick()} for name, firm in body["firms"].items()}
    terms = {"maturity": 5, "recovery": 0.4, "notional": 1e7, "coupon": 0.01, "settlement_lag": 0.1}
    return body | {"firms": firms, "contract": {"reference": "A", "seller": "B", **terms}}


def post(server: Server, path: str, body: Body) -> tuple[float, Body]:
    """Seconds until the whole answer has arrived, and the answer."""
    (reply,) = send_all(server.port, [(path, json.dumps(body).encode())])
    check(f"the status of {path}", reply.status, 200, 0)
    return reply.seconds, json.loads(reply.body)


def quotes(server: Server) -> None:
    port = free_port()
    command = sys.executable, "-m", "uvicorn", "benchmarks.empty_app:app", "--no-access-log", "--port", str(port)
    with running(command, port) as empty:
        seconds: dict[int, list[float]] = {server.port: [], empty.port: []}
        for _ in range(15):
            for side, found in seconds.items():
                requests = [("/v1/cds", json.dumps(looping_cds()).encode()) for _ in range(1000)]
                started = time.perf_counter()
                statuses = {reply.status for reply in send_all(side, requests, connections=4)}
                found.append((time.perf_counter() - started) / len(requests))
                check("the worst status", max(statuses), 200, 0)
    ours, theirs = map(statistics.median, seconds.values())
    report("Looping CDS over HTTP, a request", ours, "an empty FastAPI route", theirs, 2.5)
    replies = list(send_all(server.port, [("/v1/cds", json.dumps(looping_cds()).encode()) for _ in range(5000)]))
    check("the swap rate over HTTP", json.loads(replies[-1].body)["swap_rate"], LOOPING_SWAP_RATE, 1e-8)
    cuts = statistics.quantiles([reply.seconds for reply in replies], n=100)
    print(
        f"  {1 / ours:.0f} against {1 / theirs:.0f} a second; alone, p50 {duration(cuts[49])}, p99 {duration(cuts[98])}"
    )


def simulations() -> None:
    names = [f"F{number}" for number in range(125)]
    basket = {
        "rates": {"model": "deterministic", "curve": 0.05},
        "firms": {name: {"base_intensity": 0.005} for name in names},
        "contagion": [{"model": "constant", "source": "*", "target": "*", "jump": 0.002}],
        "contract": {"references": names, "nth": 12, "maturity": 5, "recovery": 0.4},
    }
    sensitive = {name: {"base_intensity": 0.002, "rate_sensitivity": 0.05} for name in names}
    runs = (
        ("two-firm CDS on fractional rates", "/v1/cds", looping_cds(), 100_000, LOOPING_SWAP_RATE),
        ("the same", "/v1/cds", looping_cds(), 3_000_000, LOOPING_SWAP_RATE),
        ("125-name basket", "/v1/basket", basket, 50_000, None),
        (
            "the same on fractional rates",
            "/v1/basket",
            looping_cds() | basket | {"rates": looping_cds()["rates"], "firms": sensitive},
            50_000,
            None,
        ),
    )
    for name, path, body, paths, exact in runs:
        with service() as server:
            seconds, answer = post(server, path, body | {"method": {"engine": "simulation", "paths": paths}})
            if exact:
                check(name, answer["swap_rate"], exact, 4 * answer["standard_errors"]["swap_rate"])
            peak = server.megabytes("VmHWM")
        speed = f"{duration(seconds)}, {paths / seconds:,.0f} a second"
        print(f"Simulation, {name}, {paths:,} paths: {speed}, peak {peak:.0f} MB")


def history(server: Server) -> None:
    body = looping_cds()
    points = [{"at": -day / 252, "value": 0.05 + 0.01 * math.sin(day / 200)} for day in range(1, 2521)]
    body["rates"] = body["rates"] | {"history": points}
    first, _ = post(server, "/v1/cds", body)
    (again,) = side_by_side(lambda: post(server, "/v1/cds", body), rounds=5)
    print(f"Ten years of daily history: first {duration(first)}, then {duration(again)}")


def main() -> None:
    with service() as server:
        print(f"Start-up: {duration(server.startup_seconds)}; a worker with empty caches: {server.megabytes():.0f} MB")
        quotes(server)
        history(server)
    simulations()
