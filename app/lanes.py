"""Where work runs, by its size, so that a long request never holds up a short one."""

import asyncio
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TypeVar

from starlette.types import Receive

from app.errors import RefusedError
from app.settings import Settings
from app.watch import OverranError, Progress, Watch

Result = TypeVar("Result")

# Estimated seconds with cold caches. A hand-over to a thread costs as much as a warm price, so tiny jobs skip it.
LONGEST_ON_THE_LOOP = 0.01
LONGEST_QUICK = 0.2  # a wait behind so much work is hardly felt
OVERRUN = 4  # times those. Most work ends within it, and the rest wastes under a second
# Reading and sizing a request has no estimate. It starts where its bytes suggest, and moves on if it overruns.
LARGEST_BODY_ON_THE_LOOP, READING_ON_THE_LOOP = 8 * 1024, 0.005
LARGEST_QUICK_BODY, QUICK_READING = 256 * 1024, 0.03  # bytes and seconds; a book of a few thousand rows is past both
QUICK_THREADS, QUICK_QUEUE = 2, 256  # two, so that one job cannot hold up the rest
SECONDS_A_BYTE = 2e-7  # of reading, for a `Retry-After` only
SHARE_BEFORE_HURRYING = 0.8  # of the time to the deadline; the rest is for a search to finish its step and answer


class Caller(NamedTuple):
    """Who waits for some work: `receive` tells when they leave, and `deadline` is on the event loop's clock."""

    receive: Receive
    deadline: float
    progress: Progress | None = None


async def _leaving(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass


class Lane:
    """A few threads behind a bounded queue. Only the event loop touches the counts."""

    def __init__(self, name: str, threads: int, room: int, deadline_seconds: float) -> None:
        self._pool, self._deadline_seconds = ThreadPoolExecutor(threads, thread_name_prefix=name), deadline_seconds
        self._threads, self._room, self._backlog = threads, room, 0.0

    def _busy(self, reason: str) -> RefusedError:
        wait = max(1, math.ceil(self._backlog / self._threads / 2))
        message = f"the service is busy and {reason}; send the request again in {wait} s"
        return RefusedError(503, "overloaded", message, {"Retry-After": str(wait)})

    async def run(
        self, task: Callable[[], Result], seconds: float, caller: Caller, watch: Watch, size: int = 1
    ) -> Result:
        """The task takes `size` of the lane's room until it ends, its caller leaves, or the deadline passes."""
        if size > self._room:
            raise self._busy("its queue is full")
        self._room, self._backlog = self._room - size, self._backlog + seconds
        waiting = [task]  # emptied on leaving, as the pool's queue keeps what it was given until its turn

        def watched() -> Result:
            with watch.watching():
                return waiting.pop()()

        loop = asyncio.get_running_loop()
        work, left = loop.run_in_executor(self._pool, watched), loop.create_task(_leaving(caller.receive))
        try:
            await asyncio.wait((work, left), timeout=caller.deadline - loop.time(), return_when=asyncio.FIRST_COMPLETED)
            if work.done():
                return work.result()
            if left.done():
                raise RefusedError(499, "disconnected", "the connection closed before the answer was ready")
            limit = f"the deadline of {self._deadline_seconds:g} s (PRICER_DEADLINE_SECONDS)"
            if waiting:
                raise self._busy(f"could not start the work by {limit}")
            mend = "ask for fewer method.paths, trades or risk, or split the request"
            raise RefusedError(422, "limit_exceeded", f"the work was stopped at {limit}; {mend}")
        finally:
            watch.stopped = True
            waiting.clear()
            work.cancel()
            left.cancel()
            self._room, self._backlog = self._room + size, self._backlog - seconds


class Lanes:
    def __init__(self, settings: Settings) -> None:
        deadline, places = settings.deadline_seconds, settings.pool_size + settings.queue_size
        self._quick = Lane("quick", QUICK_THREADS, QUICK_THREADS + QUICK_QUEUE, deadline)
        self._long = Lane("long", settings.pool_size, places, deadline)
        # Its own lane, so that a large request over the budget is refused without waiting for long work.
        self._reading = Lane("reading", 1, (1 + settings.queue_size) * settings.max_body_bytes, deadline)

    async def prepare(self, task: Callable[[], Result], size: int, caller: Caller) -> Result:
        """Read and size a request of so many bytes. The task may be started again, so it must change nothing."""
        if size <= LARGEST_BODY_ON_THE_LOOP:
            with suppress(OverranError), Watch(READING_ON_THE_LOOP).watching():
                return task()
        if size <= LARGEST_QUICK_BODY:
            with suppress(OverranError):
                return await self._quick.run(task, size * SECONDS_A_BYTE, caller, Watch(QUICK_READING))
        return await self._reading.run(task, size * SECONDS_A_BYTE, caller, Watch(), size)

    async def run(self, task: Callable[[], Result], seconds: float, caller: Caller) -> Result:
        """Estimates err low, so a task that overruns its lane is started again in the next."""
        if seconds <= LONGEST_ON_THE_LOOP:
            with suppress(OverranError), Watch(OVERRUN * LONGEST_ON_THE_LOOP).watching():
                return task()
        left = caller.deadline - asyncio.get_running_loop().time()
        watch = partial(Watch, hurry_at=time.monotonic() + SHARE_BEFORE_HURRYING * left, progress=caller.progress)
        if seconds <= LONGEST_QUICK:
            with suppress(OverranError):
                return await self._quick.run(task, seconds, caller, watch(OVERRUN * LONGEST_QUICK))
        return await self._long.run(task, seconds, caller, watch())
