"""How far the estimate of work is from the time taken, with empty caches, over seeded requests of every kind.

It ends with the table of costs that fits these times best, to be copied into pricing/common/costs.py.

python -m benchmarks.estimates [requests of each kind] [seed]
"""

import itertools
import math
import random
import statistics
import sys
import time
from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple
from unittest import mock

import app  # noqa: F401 - pins BLAS to one thread before NumPy loads, as in the service
from app.routes import CONTRACT_ROUTES, MARKET_ROUTES
from benchmarks.varied import KINDS, Request
from pricing import PricingError
from pricing.common import costs
from pricing.common.cache import reset_caches
from schemas.limits import DEFAULT_LIMITS

SCHEMAS = {route.path: route.request for route in (*CONTRACT_ROUTES, *MARKET_ROUTES)}
# Below this, work runs at once whatever its estimate. Above the other, it would make the benchmark long.
SHORTEST, LONGEST = 0.01, 4.0
NUDGE = 1e-6


class Sample(NamedTuple):
    taken: float
    parts: list[float]  # of the estimate, by entry in the table of costs

    @property
    def ratio(self) -> float:
        return max(self.taken, SHORTEST) / max(sum(self.parts), SHORTEST)


def job_of(route: str, body: dict):
    reset_caches()
    return SCHEMAS[route].model_validate(body).job(DEFAULT_LIMITS)


def parts_of(route: str, body: dict, estimate: float) -> list[float]:
    """An estimate is linear in the costs, so a small change in each shows its part."""
    parts = []
    for name, cost in costs.COSTS._asdict().items():
        with mock.patch.object(costs, "COSTS", costs.COSTS._replace(**{name: cost * (1 + NUDGE)})):
            parts.append((job_of(route, body).work() - estimate) / NUDGE)
    return parts


def sample(route: str, body: dict) -> Sample | None:
    """None if the request is refused or its estimate is too long."""
    try:
        job = job_of(route, body)
        if (estimate := job.work()) > LONGEST:
            return None
        reset_caches()
        started = time.process_time()
        job.run()
        return Sample(time.process_time() - started, parts_of(route, body, estimate))
    except PricingError:
        return None


def samples(make: Callable[[random.Random], Request], count: int, seed: int) -> list[Sample]:
    draw = random.Random(seed)
    drawn = (sample(*make(draw)) for _ in itertools.count())
    return list(itertools.islice(filter(None, drawn), count))


def refitted(measured: list[Sample]) -> costs.Costs:
    """Least squares on the logs of time over estimate. A cost that the samples say little about stays near its own."""
    import numpy as np
    from scipy.optimize import least_squares

    long_enough = [one for one in measured if one.taken > SHORTEST]
    parts = np.array([one.parts for one in long_enough])
    taken = np.array([one.taken for one in long_enough])
    best = least_squares(lambda logs: np.append(np.log(parts @ np.exp(logs) / taken), logs), np.zeros(parts.shape[1]))
    return costs.Costs(*[float(f"{cost:.2g}") for cost in np.exp(best.x) * costs.COSTS])


def main(count: int = 12, seed: int = 1) -> None:
    import_module("scipy.optimize")  # a worker does this once, on its first estimate of a rate model
    measured = []
    for name, make in KINDS.items():
        measured += samples(make, count, seed)
        low, *_, high = ratios = sorted(one.ratio for one in measured[-count:])
        print(f"{name}: time over estimate {low:.2f} to {high:.2f}, median {statistics.median(ratios):.2f}", flush=True)
    worst = max(math.exp(abs(math.log(one.ratio))) for one in measured)
    print(f"{len(measured)} requests: the estimate is within {worst:.1f} times")
    print(f"Refitted: COSTS = {refitted(measured)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
