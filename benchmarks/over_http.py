"""The service over loopback: a quote, a book, simulation, and what a worker costs."""

import json
import math
import random
import statistics
import sys
import time
from datetime import date
from typing import Any

from benchmarks.in_process import DESK, RATE, SPREADS, TODAY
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
    report("Looping CDS over HTTP, a request", ours, "an empty FastAPI route", theirs, 2)
    replies = list(send_all(server.port, [("/v1/cds", json.dumps(looping_cds()).encode()) for _ in range(5000)]))
    check("the swap rate over HTTP", json.loads(replies[-1].body)["swap_rate"], LOOPING_SWAP_RATE, 1e-8)
    cuts = statistics.quantiles([reply.seconds for reply in replies], n=100)
    print(
        f"  {1 / ours:.0f} against {1 / theirs:.0f} a second; alone, p50 {duration(cuts[49])}, p99 {duration(cuts[98])}"
    )


def standard_book(count: int) -> Body:
    """Trades on 100 names, at 20 maturities and two coupons."""
    draw, x = random.Random(1), tick()
    firms = {
        f"N{name}": {
            "quotes": {
                "recovery": 0.4,
                "cds": [{"maturity": f"{m}M", "par_spread": s * x * (1 + name / 50)} for m, s in SPREADS.items()],
            }
        }
        for name in range(100)
    }
    trades = [
        {
            "id": number,
            "type": "cds",
            "reference": draw.choice(list(firms)),
            "maturity": f"{draw.randrange(2027, 2037)}-{draw.choice(['06', '12'])}-20",
            "recovery": 0.4,
            "notional": draw.randrange(1, 100) * 1e5,
            "coupon": draw.choice([0.01, 0.05]),
        }
        for number in range(count)
    ]
    rates = {"model": "deterministic", "curve": RATE}
    return {"valuation_date": str(TODAY), "rates": rates, "firms": firms, "trades": trades}


def quantlib_book(body: Body) -> list[float]:
    engines = {
        name: DESK.fitted_engine(dict(zip(SPREADS, [q["par_spread"] for q in firm["quotes"]["cds"]], strict=True)), 0.4)
        for name, firm in body["firms"].items()
    }
    return [
        DESK.value(
            engines[trade["reference"]], date.fromisoformat(trade["maturity"]), trade["coupon"], trade["notional"]
        )
        for trade in body["trades"]
    ]


def books(server: Server) -> None:
    ours, theirs = [], []
    for _ in range(7):
        body = standard_book(10_000)
        seconds, answer = post(server, "/v1/book", body)
        started = time.perf_counter()
        values = quantlib_book(body)
        theirs.append(time.perf_counter() - started)
        ours.append(seconds)
    for trade, row, value in zip(body["trades"], answer["results"], values, strict=True):
        # QuantLib's knots fall a day or more after each quote's maturity, which is worth a few hundred per ten million.
        check(f"trade {trade['id']}", row["value"], value, 5e-5 * trade["notional"])
    report("10,000 trades over HTTP", statistics.median(ours), "a QuantLib loop", statistics.median(theirs), 0.5)
    print(f"  with risk: {duration(post(server, '/v1/book', standard_book(10_000) | {'include': ['risk']})[0])}")
    for count in (500, 5000, 50_000):
        with service() as fresh:
            idle = fresh.megabytes()
            seconds, _ = post(fresh, "/v1/book", standard_book(count))
            print(f"Growth, {count:,} trades: {duration(seconds)}, {fresh.megabytes('VmHWM') - idle:.0f} MB above idle")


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


def three_quoted_firms(server: Server) -> None:
    body = standard_book(0)
    firms = {name: body["firms"][name] | {"rate_sensitivity": 0.05} for name in ("N50", "N51", "N52")}
    everyone = [{"model": "constant", "source": "*", "target": "*", "jump": 0.02}]
    for name, rates in (("a flat curve", body["rates"]), ("fractional rates", looping_cds()["rates"])):
        market = {"valuation_date": str(TODAY), "rates": rates, "firms": firms, "contagion": everyone}
        seconds, answer = post(server, "/v1/calibrate", market)
        check("the last quote", answer["repricing"]["N52"][-1]["error"], 0, 1e-9)
        print(f"Fit three firms that all infect one another, on {name}: {duration(seconds)}")


def main() -> None:
    with service() as server:
        print(f"Start-up: {duration(server.startup_seconds)}; a worker with empty caches: {server.megabytes():.0f} MB")
        quotes(server)
        books(server)
        history(server)
        three_quoted_firms(server)
    simulations()
