"""The package's only state: LRU caches bounded in bytes. None holds a price."""

from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, NamedTuple, Protocol, TypeVar

from cachetools import LRUCache

MEGABYTE = 2**20
# What an entry costs beyond its arrays: the key, array headers and the cache's own links.
ENTRY_BYTES = 2048


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


Value = TypeVar("Value", bound=Sized)


class CacheStats(NamedTuple):
    hits: int
    misses: int
    bytes: int
    max_bytes: int


class ByteCache:
    """A thread-safe LRU cache whose values say how large they are."""

    def __init__(self, max_bytes: int) -> None:
        self._lock = Lock()
        self._hits = self._misses = 0
        self.reset(max_bytes)

    def reset(self, max_bytes: int) -> None:
        with self._lock:
            self._entries: LRUCache[Hashable, tuple[Any, int]] = LRUCache(max_bytes, lambda entry: entry[1])

    def get(self, key: Hashable, compute: Callable[[], Value], key_bytes: int = 0) -> Value:
        """The value under `key`, computed on a miss. `key_bytes` counts what a long key keeps alive."""
        with self._lock:
            try:
                value: Value = self._entries[key][0]
            except KeyError:
                self._misses += 1
            else:
                self._hits += 1
                return value
        # Outside the lock, so that a slow miss holds up no hit. Two threads may compute the same value.
        value = compute()
        size = value.nbytes + key_bytes + ENTRY_BYTES
        with self._lock:
            if size <= self._entries.maxsize:
                self._entries[key] = value, size
        return value

    def stats(self) -> CacheStats:
        entries = self._entries
        return CacheStats(self._hits, self._misses, int(entries.currsize), int(entries.maxsize))


DEFAULT_BYTES = {"rate_moments": 96 * MEGABYTE, "quadrature": 128 * MEGABYTE, "fits": 16 * MEGABYTE}
_CACHES = {name: ByteCache(size) for name, size in DEFAULT_BYTES.items()}
RATE_MOMENTS, QUADRATURE, FITS = _CACHES["rate_moments"], _CACHES["quadrature"], _CACHES["fits"]


def cache_stats() -> dict[str, CacheStats]:
    """Hits, misses and size of each cache, by name."""
    return {name: cache.stats() for name, cache in _CACHES.items()}


def reset_caches(**max_bytes: int) -> None:
    """Empty every cache, and give those named (`rate_moments`, `quadrature`, `fits`) a new bound."""
    if unknown := max_bytes.keys() - _CACHES.keys():
        raise TypeError(f"no cache is named {sorted(unknown)}; the caches are {list(_CACHES)}")
    for name, cache in _CACHES.items():
        cache.reset(max_bytes.get(name, cache.stats().max_bytes))
