"""Sends 100,000 distinct requests to one worker on loopback, and prints its memory as the caches fill."""

import json
import random
import re
import sys
import time
from collections import Counter
from collections.abc import Iterator

from benchmarks.load import send_all
from benchmarks.servers import client, service
from schemas import examples

REPORTS = 10
MOST_SECONDS = 1800
TEMPLATES = [
    ("/v1/cds", examples.CDS["hao_liu_wang_2014"]),
    ("/v1/cds", examples.CDS["gu_liu_hao_2016"]),
    ("/v1/cds", examples.CDS["wrong_way"]),
    ("/v1/cds", examples.CDS["isda_standard"]),
    ("/v1/bond", examples.BOND["wang_ye_2013"]),
    ("/v1/loan-cds", examples.LOAN_CDS["liu_hao_wang_2016"]),
]


def requests(count: int, draw: random.Random) -> Iterator[tuple[str, bytes]]:
    """Every decimal moves by up to 2%, and names, dates and maturities change too, so that all caches churn."""
    for _ in range(count):
        path, example = draw.choice(TEMPLATES)
        text = json.dumps(example["value"]).replace("Acme", f"Firm{draw.randrange(10**6)}")
        text = re.sub(r"\d\.\d+", lambda number: repr(float(number[0]) * draw.uniform(0.98, 1.02)), text)
        text = text.replace("2026-11-17", f"2026-{draw.randrange(1, 13):02}-{draw.randrange(1, 29):02}")
        yield path, text.replace('"maturity": 5,', f'"maturity": {draw.randrange(100, 900) / 100},').encode()


def main(count: int = 100_000) -> None:
    draw, statuses, started = random.Random(1), Counter[int](), time.perf_counter()
    with service(PRICER_LOG_LEVEL="warning") as server, client(server.url) as scraper:
        while statuses.total() < count and time.perf_counter() - started < MOST_SECONDS:
            statuses.update(reply.status for reply in send_all(server.port, requests(count // REPORTS, draw), 2))
            sizes = re.findall(r'pricer_cache_bytes\{cache="(\w+)"\} (\S+)', scraper.get("/metrics").text)
            caches = ", ".join(f"{name} {float(size) / 2**20:.0f}" for name, size in sizes)
            print(f"{statuses.total():7,} requests: {server.megabytes():.0f} MB resident; {caches}", flush=True)
    print(f"Statuses: {dict(statuses)}, in {time.perf_counter() - started:.0f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
