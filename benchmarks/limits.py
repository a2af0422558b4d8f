"""`make limits`: grows each size in a request, on every route, and holds the worker to the promises of the docs.

    python -m benchmarks.limits [part of a name] [seed]

Each request runs in a process of its own, as the service would run it, until it ends or passes the cap on its time.
"""

import asyncio
import json
import multiprocessing
import re
import resource
import sys
import threading
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from random import Random
from tempfile import NamedTemporaryFile
from typing import NamedTuple

import app  # noqa: F401 - pins BLAS to one thread before NumPy loads, as in the service
from benchmarks.large_requests import GROWN
from pricing import Monitor

LONGEST_STRETCH, LONGEST_STALL, MOST_MEGABYTES = 1.0, 0.25, 1000
CAP_SECONDS, CAP_BYTES = 20, 6 * 2**30
SHARES = 0.1, 1.0  # of each size's limit. The smaller is often admitted where the larger is refused


class Measured(NamedTuple):
    outcome: str
    seconds: float
    stretch: float
    stall: float
    megabytes: float
    place: str  # the line that ended the longest stretch

    @property
    def holds(self) -> bool:
        return self.stretch <= LONGEST_STRETCH and self.stall <= LONGEST_STALL and self.megabytes <= MOST_MEGABYTES


class CappedError(Exception):
    pass


class Stopwatch(Monitor):
    def __init__(self) -> None:
        self.started = self.last = time.perf_counter()
        self.longest, self.place = 0.0, ""

    def lap(self) -> None:
        now = time.perf_counter()
        if now - self.last > self.longest:
            frames = traceback.extract_stack()[-3::-1]
            self.longest = now - self.last
            self.place = " < ".join(f"{Path(frame.filename).stem}:{frame.lineno}" for frame in frames[:4])
        self.last = time.perf_counter()

    def check(self) -> None:
        self.lap()
        if self.last - self.started > CAP_SECONDS:
            raise CappedError


def serve(route: str, body: bytes, watch: Stopwatch) -> str:
    from app.errors import EXPECTED_ERRORS
    from app.handling import Pricer, answer_text
    from app.reading import Reader
    from app.settings import Settings
    from benchmarks.estimates import SCHEMAS
    from schemas.files.reader import ReadQuery

    pricer = Pricer(Settings())
    try:
        with watch.watching():
            watch.started = watch.last = time.perf_counter()
            if route.startswith("read/"):
                Reader(pricer).read(ReadQuery(kind=route.removeprefix("read/")), body, "")
            else:
                for _ in answer_text(pricer.prepare(SCHEMAS[route], body, "")[0]).parts:
                    watch.lap()
    except CappedError:
        return "stopped at the cap"
    except EXPECTED_ERRORS as error:
        return f"refused ({' '.join(str(getattr(error, 'message', error)).split())[:60]})"
    finally:
        watch.lap()
    return "served"


async def _measure(route: str, body: bytes) -> Measured:
    from app.main import app as service

    watch, outcome, stall = Stopwatch(), [], 0.0
    async with service.router.lifespan_context(service):
        work = threading.Thread(target=lambda: outcome.append(serve(route, body, watch)))
        work.start()
        while work.is_alive():  # as the event loop would wait to answer a health check
            asleep = time.perf_counter()
            await asyncio.sleep(0.005)
            stall = max(stall, time.perf_counter() - asleep)
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return Measured(
        outcome[0] if outcome else "FAILED", watch.last - watch.started, watch.longest, stall, peak, watch.place
    )


def measure(route: str, file: str) -> Measured:
    resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
    return asyncio.run(_measure(route, Path(file).read_bytes()))


def main(only: str = "", seed: str = "1") -> int:
    rows = []
    for (name, grow), share in product(GROWN.items(), SHARES):
        if not re.search(only, f"{name} {share:g}"):
            continue
        route, body = grow(Random(int(seed)), share)
        with NamedTemporaryFile() as file, ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            Path(file.name).write_bytes(body if isinstance(body, bytes) else json.dumps(body).encode())
            rows.append(row := process.submit(measure, route, file.name).result())
        figures = f"stretch {row.stretch:.2f} s, stall {row.stall:.2f} s, {row.megabytes:.0f} MB"
        verdict = "" if row.holds else f"  MISSED, by {row.place}"
        print(f"{name} at {share:.0%}: {row.outcome} in {row.seconds:.1f} s; {figures}{verdict}", flush=True)
    stretch, stall, megabytes = (max(getattr(row, name) for row in rows) for name in ("stretch", "stall", "megabytes"))
    print(
        f"{len(rows)} requests: longest stretch {stretch:.2f} s, longest stall {stall:.2f} s, peak {megabytes:.0f} MB"
    )
    return int(not all(row.holds and row.outcome != "FAILED" for row in rows))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
