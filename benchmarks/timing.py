"""Times things side by side, so that a busy moment on the machine hits both sides."""

import itertools
import statistics
import time
from collections.abc import Callable

_CALLS = itertools.count(1)


def tick() -> float:
    """A factor that differs on every call, and is too close to 1 to spoil a check of the answer."""
    return 1 + next(_CALLS) * 1e-14


def side_by_side(*tasks: Callable[[], object], rounds: int = 21, seconds: float = 0.04) -> list[float]:
    """The median seconds a call of each task, over rounds in which they take turns."""
    timings: list[list[float]] = [[] for _ in tasks]
    for task in tasks:
        task()
    for _ in range(rounds):
        for task, found in zip(tasks, timings, strict=True):
            started, calls = time.perf_counter(), 0
            while not calls or time.perf_counter() - started < seconds:
                task()
                calls += 1
            found.append((time.perf_counter() - started) / calls)
    return [statistics.median(found) for found in timings]


def check(what: str, found: float, expected: float, tolerance: float) -> None:
    if not abs(found - expected) <= tolerance:
        raise AssertionError(f"{what} is {found!r}, not {expected!r} within {tolerance:g}")


def duration(seconds: float) -> str:
    if seconds < 1e-3:
        return f"{seconds * 1e6:.0f} µs"
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.2f} s"


def report(work: str, ours: float, against: str, theirs: float, most: float) -> None:
    verdict = "met" if ours / theirs <= most else "MISSED"
    print(
        f"{work}: {duration(ours)}; {against}: {duration(theirs)}; {ours / theirs:.2f}x (at most {most:g}x, {verdict})"
    )
