"""How far the estimate of work is from the time taken, with empty caches, over seeded requests of every kind.

python -m benchmarks.estimates [requests of each kind] [seed]
"""

import itertools
import random
import statistics
import sys
import time
from collections.abc import Callable
from importlib import import_module

import app  # noqa: F401 - pins BLAS to one thread before NumPy loads, as in the service
from app.routes import CONTRACT_ROUTES, MARKET_ROUTES
from benchmarks.varied import KINDS, Request
from pricing import PricingError
from pricing.common.cache import reset_caches
from schemas.limits import DEFAULT_LIMITS

SCHEMAS = {route.path: route.request for route in (*CONTRACT_ROUTES, *MARKET_ROUTES)}
# Below this, work runs at once whatever its estimate. Above the other, it would make the benchmark long.
SHORTEST, LONGEST = 0.01, 1.0
MOST_DRAWS = 20  # for each request that is kept


def job_of(route: str, body: dict):
    reset_caches()
    return SCHEMAS[route].model_validate(body).job(DEFAULT_LIMITS)


def ratio(route: str, body: dict) -> float | None:
    """Time over estimate. None if the request is refused or its estimate is too long."""
    try:
        job = job_of(route, body)
        if (estimate := job.work()) > LONGEST:
            return None
        reset_caches()
        started = time.process_time()
        job.run()
        return max(time.process_time() - started, SHORTEST) / max(estimate, SHORTEST)
    except PricingError:
        return None


def ratios(make: Callable[[random.Random], Request], count: int, seed: int) -> list[float]:
    draw = random.Random(seed)
    drawn = (ratio(*make(draw)) for _ in range(MOST_DRAWS * count))
    return sorted(itertools.islice(filter(None, drawn), count))


def main(count: int = 12, seed: int = 1) -> None:
    import_module("scipy.optimize")  # a worker does this once, on its first estimate of a rate model
    for name, make in KINDS.items():
        found = ratios(make, count, seed)
        print(f"{name}: time over estimate {found[0]:.2f} to {found[-1]:.2f}, median {statistics.median(found):.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
