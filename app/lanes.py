"""Where work runs, by its size, so that a long request never holds up a short one."""

import asyncio
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from app.errors import RefusedError
from app.settings import Settings

Result = TypeVar("Result")

# Estimated seconds with cold caches. A hand-over to a thread costs as much as a warm price, so tiny jobs skip it.
LONGEST_ON_THE_LOOP = 0.01
LONGEST_QUICK = 0.2
LARGEST_BODY_ON_THE_LOOP = 8 * 1024
LARGEST_QUICK_BODY = 256 * 1024
QUICK_THREADS, QUICK_QUEUE = 2, 256


class Lane:
    """A few threads behind a bounded queue. Only the event loop touches the counts."""

    def __init__(self, name: str, threads: int, queue: int) -> None:
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix=name)
        self._threads, self._room, self._backlog = threads, threads + queue, 0.0

    async def run(self, task: Callable[[], Result], seconds: float) -> Result:
        if not self._room:
            wait = max(1, math.ceil(self._backlog / self._threads / 2))
            message = f"the service is busy and its queue is full; send the request again in {wait} s"
            raise RefusedError(503, "overloaded", message, {"Retry-After": str(wait)})
        self._room, self._backlog = self._room - 1, self._backlog + seconds
        try:
            return await asyncio.get_running_loop().run_in_executor(self._pool, task)
        finally:
            self._room, self._backlog = self._room + 1, self._backlog - seconds


class Lanes:
    def __init__(self, settings: Settings) -> None:
        self._quick = Lane("quick", QUICK_THREADS, QUICK_QUEUE)
        self._long = Lane("long", settings.pool_size, settings.queue_size)
        # Its own lane, so that a large request over the budget is refused without waiting for long work.
        self._large = Lane("large", 1, settings.queue_size)

    async def prepare(self, task: Callable[[], Result], size: int, simple: bool) -> Result:
        """Read and size a request. A `simple` one asks for one thing, so its size bounds that work."""
        if simple and size <= LARGEST_BODY_ON_THE_LOOP:
            return task()
        return await (self._quick if size <= LARGEST_QUICK_BODY else self._large).run(task, size * 2e-7)

    async def run(self, task: Callable[[], Result], seconds: float) -> Result:
        if seconds <= LONGEST_ON_THE_LOOP:
            return task()
        return await (self._quick if seconds <= LONGEST_QUICK else self._long).run(task, seconds)
