"""Times requests over HTTP in bootstraps: QuantLib fitting 8 quotes and pricing one CDS, in the same run."""

import json
import math
import statistics
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.in_process import quantlib_fit
from benchmarks.over_http import Body, post
from benchmarks.servers import service
from benchmarks.timing import check, duration, side_by_side, tick

CASES = Path(__file__).parent.parent / "tests" / "cases"
MOVING = "par_spread", "base_intensity"
SECONDS_A_ROW = 4


def case(file: str, name: str) -> Body:
    return next(one for one in json.loads((CASES / f"{file}.json").read_text()) if one["name"] == name)


def moved(tree: Any, scale: float = 0) -> Any:
    """A copy in which every quote and intensity has ticked, so that no fit is cached."""
    scale = scale or tick()
    if isinstance(tree, list):
        return [moved(branch, scale) for branch in tree]
    if not isinstance(tree, dict):
        return tree
    return {
        key: one * scale if key in MOVING and isinstance(one, float) else moved(one, scale) for key, one in tree.items()
    }


def find(tree: Any, path: str) -> Any:
    for step in path.split("."):
        tree = tree[int(step)] if isinstance(tree, list) else tree[step]
    return tree


def measure(route: str, body: Body, repeats: int = 30) -> tuple[float, float, Body]:
    """The median seconds after a first call, or with no `repeats` its own; the worker's peak megabytes, and the
    answer.
    """
    with service() as server:
        first, answer = post(server, route, moved(body))
        times = [post(server, route, moved(body))[0] for _ in range(min(math.ceil(SECONDS_A_ROW / first), repeats))]
        return statistics.median(times or [first]), server.megabytes("VmHWM"), answer


def row(
    name: str,
    route: str,
    body: Body,
    most: float | None = None,
    verify: Callable[[Body], None] | None = None,
    repeats: int = 30,
) -> Body:
    seconds, peak, answer = measure(route, body, repeats)
    if verify:
        verify(answer)
    (unit,) = side_by_side(quantlib_fit, rounds=7)
    verdict = "" if most is None else f" (at most {most:,}, {'met' if seconds / unit <= most else 'MISSED'})"
    print(f"{name}: {duration(seconds)}, {seconds / unit:,.0f} bootstraps{verdict}, peak {peak:.0f} MB")
    return answer


def case_row(file: str, name: str, most: float, **changes: Any) -> Body:
    """A reference case, whose figures are checked too."""
    one = case(file, name)

    def verify(answer: Body) -> None:
        for path, (expected, tolerance, *noisy) in one["expect"].items():
            noise = 4.5 * find(answer["standard_errors"], path) if noisy and "standard_errors" in answer else 0
            check(path, find(answer, path), expected, tolerance + noise)

    label = f"{file}/{name}" + "".join(f", with {' and '.join(value)}" for value in changes.values())
    return row(label, one["route"], one["request"] | changes, most, verify)


def growth(name: str, route: str, small: Body, large: Body) -> None:
    with service() as server:
        post(server, route, moved(small))
        idle = server.megabytes()
    (few, low, _), (many, high, _) = measure(route, small), measure(route, large)
    sizes = f"{low:.0f} to {high:.0f} MB at the peak ({idle:.0f} MB between requests)"
    print(f"Growth, {name}: {duration(few)} to {duration(many)}, {many / few:.1f}x; {sizes}")
