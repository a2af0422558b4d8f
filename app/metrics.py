"""Prometheus metrics. Several workers write to files in PROMETHEUS_MULTIPROC_DIR, and any can add them up."""

import os
from functools import cache
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector, mark_process_dead

from pricing.common.cache import cache_stats

SHARED_DIRECTORY = os.environ.get("PROMETHEUS_MULTIPROC_DIR")
# Seconds, from a warm quote to the budget of work.
LATENCY_BUCKETS = (0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60)

_REGISTRY = CollectorRegistry()
_REQUESTS = Counter("pricer_requests", "Requests answered.", ["route", "method", "status"], registry=_REGISTRY)
_LATENCY = Histogram(
    "pricer_request_seconds", "Time to answer.", ["route"], buckets=LATENCY_BUCKETS, registry=_REGISTRY
)
_HITS = Counter("pricer_cache_hits", "Look-ups that found a value.", ["cache"], registry=_REGISTRY)
_MISSES = Counter("pricer_cache_misses", "Look-ups that had to compute one.", ["cache"], registry=_REGISTRY)
_BYTES = Gauge("pricer_cache_bytes", "Bytes held.", ["cache"], multiprocess_mode="livesum", registry=_REGISTRY)
ProcessCollector(registry=_REGISTRY)
_published: dict[str, tuple[int, ...]] = {}


@cache
def _series(route: str, method: str, status: int) -> tuple[Counter, Histogram]:
    return _REQUESTS.labels(route, method, status), _LATENCY.labels(route)


def record(route: str, method: str, status: int, seconds: float) -> None:
    """The caller keeps `route` and `method` to a fixed few, so that the labels stay bounded."""
    requests, latency = _series(route, method, status)
    requests.inc()
    latency.observe(seconds)
    if SHARED_DIRECTORY:  # another worker may answer the scrape
        _publish_caches()


def _publish_caches() -> None:
    for name, stats in cache_stats().items():
        if (last := _published.get(name)) != stats:
            _HITS.labels(name).inc(stats.hits - (last[0] if last else 0))
            _MISSES.labels(name).inc(stats.misses - (last[1] if last else 0))
            _BYTES.labels(name).set(stats.bytes)
            _published[name] = stats


def scrape() -> bytes:
    _publish_caches()
    if not SHARED_DIRECTORY:
        return generate_latest(_REGISTRY)
    _forget_dead_workers(Path(SHARED_DIRECTORY))
    MultiProcessCollector(registry := CollectorRegistry())  # type: ignore[no-untyped-call]
    return generate_latest(registry)


def _forget_dead_workers(directory: Path) -> None:
    """Their counts stay in the totals, but their caches are gone."""
    if os.name != "posix":
        return
    for file in directory.glob("gauge_livesum_*.db"):
        pid = int(file.stem.rpartition("_")[2])
        try:
            os.kill(pid, 0)  # sends nothing; only asks whether the process exists
        except OSError:
            mark_process_dead(pid)  # type: ignore[no-untyped-call]
