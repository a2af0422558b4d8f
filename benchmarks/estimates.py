"""How far the estimate of work is from the time taken, with empty caches, over seeded requests of every kind.

python -m benchmarks.estimates [requests of each kind] [seed]
"""

import math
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
SHORTEST, LONGEST = 0.01, 4.0


def ratio(route: str, body: dict) -> float | None:
    """Time over estimate, or None if the request is refused or its estimate is too long."""
    try:
        job = SCHEMAS[route].model_validate(body).job(DEFAULT_LIMITS)
        if (estimate := job.work()) > LONGEST:
            return None
        reset_caches()
        started = time.process_time()
        job.run()
    except PricingError:
        return None
    return max(time.process_time() - started, SHORTEST) / max(estimate, SHORTEST)


def ratios(make: Callable[[random.Random], Request], count: int, seed: int) -> list[float]:
    draw, found = random.Random(seed), []
    while len(found) < count:
        if (one := ratio(*make(draw))) is not None:
            found.append(one)
    return found


def main(count: int = 12, seed: int = 1) -> None:
    worst = 1.0
    import_module("scipy.optimize")  # a worker does this once, on its first estimate of a rate model
    for name, make in KINDS.items():
        found = ratios(make, count, seed)
        worst = max(worst, *[math.exp(abs(math.log(one))) for one in found])
        print(f"{name}: time over estimate {min(found):.2f} to {max(found):.2f}, median {statistics.median(found):.2f}")
    print(f"{count * len(KINDS)} requests: the estimate is within {worst:.1f} times")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
