"""A whole desk: CVA for every dealer, and a book too large for one request."""

import csv
import json
import os
import random
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.books import by_dealer, standard_book
from benchmarks.bootstraps import row
from benchmarks.in_process import TODAY
from benchmarks.indices import AVALANCHE, TERM_STRUCTURE, spreads_5y
from benchmarks.over_http import Body
from benchmarks.servers import COMMAND
from benchmarks.swaps import dated_swaps
from benchmarks.timing import check, duration
from tests.gateway import gateway

PATHS = 6000


def dealers_book() -> Body:
    """50 dealers, each with 32 CDS on some of 100 names and 8 swaps, on random rates and moving spreads."""
    body = standard_book(1600)
    swaps = [swap | {"id": 1600 + swap["id"]} for swap in dated_swaps(400, years=10)]
    dealers = {f"D{number}": body["firms"][f"N{number}"] for number in range(50)}
    return by_dealer(body | {"trades": [trade | {"coupon": 0.01} for trade in body["trades"]] + swaps}) | {
        "currency": "USD",
        "rates": {"model": "vasicek", "curve": 0.04, "mean_reversion": 0.05, "volatility": 0.01},
        "firms": body["firms"] | dealers,
        "spreads": {"volatility": 0.6, "mean_reversion": 0.1, "correlation": 0.4},
        "include": ["cva"],
        "method": {"paths": PATHS},
    }


def index_desk() -> Body:
    """170 CDS on 125 names of eight quotes, and 30 swaps out to 30 years, with four dealers."""
    draw = random.Random(7)

    def firm(spread: float) -> Body:
        cds = [{"maturity": tenor, "par_spread": spread * share} for tenor, share in TERM_STRUCTURE.items()]
        return {"quotes": {"recovery": 0.4, "cds": cds}}

    names = {f"N{number}": firm(spread) for number, spread in enumerate(spreads_5y(125))}
    dealers = {f"D{number}": firm(spread) for number, spread in enumerate((0.005, 0.007, 0.009, 0.013))}
    trades = [
        {
            "id": number,
            "type": "cds",
            "reference": f"N{number % len(names)}",
            "maturity": f"{draw.randrange(2027, 2037)}-{draw.choice(['06', '12'])}-20",
            "notional": draw.randrange(1, 20) * 1e6,
            "coupon": 0.01,
            "side": draw.choice(["buy", "sell"]),
        }
        for number in range(170)
    ]
    trades += [swap | {"id": 170 + swap["id"]} for swap in dated_swaps(30)]
    return {
        "valuation_date": str(TODAY),
        "currency": "USD",
        "rates": {"model": "vasicek", "curve": 0.04, "mean_reversion": 0.05, "volatility": 0.01},
        "firms": names | dealers,
        "groups": {"Index": list(names)},
        "spreads": {"volatility": 0.6, "mean_reversion": 0.1, "correlation": 0.4},
        "trades": [trade | {"counterparty": draw.choice(list(dealers))} for trade in trades],
        "include": ["cva"],
    }


def with_avalanche(body: Body) -> Body:
    bands = [{"until": until, "jump": jump} for until, jump in AVALANCHE.items()]
    link = {"model": "banded", "source": "Index", "target": "Index", "bands": bands, "proportional": True}
    return body | {"contagion": [link], "method": {"engine": "fast"}}


def cva_by_dealer() -> None:
    for name, body, most, most_error in (
        ("CVA for four dealers on 125 names", index_desk(), 15_000, 0.05),
        ("The same with proportional bands, on fast", with_avalanche(index_desk()), 60_000, 0.05),
        (f"CVA for 50 dealers and 2,000 trades, on {PATHS:,} paths", dealers_book(), 25_000, 0.025),
    ):
        sets = row(name, "/v1/book", body, most, repeats=0)["netting_sets"]
        worst = max(one["standard_errors"]["cva"] / one["cva"] for one in sets.values())
        verdict = "met" if worst < most_error else "MISSED"
        print(f"  largest standard error: {worst:.2%} (at most {most_error:.1%}, {verdict})")


def through_nginx(folder: Path, replicas: int) -> tuple[float, float]:
    """The command's seconds, and its peak megabytes."""
    with gateway(folder, replicas) as front:
        words = f"book trades.csv --market market.json -o results.csv --server {front.url}"
        started = time.perf_counter()
        command = subprocess.Popen([*COMMAND, *words.split()], cwd=folder, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(command.pid, 0)
        check("the command's status", status, 0, 0)
        return time.perf_counter() - started, usage.ru_maxrss / 1024


def in_parts(count: int = 500_000) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, body = Path(name), standard_book(count)
        with (folder / "trades.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(body["trades"][0]))
            writer.writeheader()
            writer.writerows(body.pop("trades"))
        (folder / "market.json").write_text(json.dumps(body))
        (one, _), (two, peak) = (through_nginx(folder, replicas) for replicas in (1, 2))
    times = f"{duration(one)} on one replica and {duration(two)} on two, {one / two:.2f}x"
    print(f"{count:,} trades through nginx: {times}; the command's peak is {peak:.0f} MB")


def main() -> None:
    cva_by_dealer()
    in_parts()


if __name__ == "__main__":
    main()
