"""A whole desk: CVA for every dealer, and a book too large for one request."""

import csv
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.books import by_dealer, standard_book
from benchmarks.bootstraps import row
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


def cva_by_dealer() -> None:
    sets = row("CVA for 50 dealers and 2,000 trades", "/v1/book", dealers_book(), 60_000, repeats=0)["netting_sets"]
    worst = max(one["standard_errors"]["cva"] / one["cva"] for one in sets.values())
    print(
        f"  largest standard error on {PATHS:,} paths: {worst:.2%} (at most 2%, {'met' if worst < 0.02 else 'MISSED'})"
    )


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
