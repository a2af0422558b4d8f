"""The monitors that stop a request's work."""

import math
from time import monotonic, thread_time

from pricing import Monitor


class StoppedError(Exception):
    """Ends work whose answer nobody waits for any more."""


class OverranError(Exception):
    """The work is too long for the lane that it is in."""


class Progress:
    """The stage that some work has reached, and so many of its steps. One thread writes it, and another reads."""

    latest = "Starting", 0, 1


class Watch(Monitor):
    """The event loop sets `stopped`. With an `allowance`, the work may also take only so many seconds of a core."""

    def __init__(
        self, allowance: float | None = None, hurry_at: float = math.inf, progress: Progress | None = None
    ) -> None:
        """`hurry_at` is on the monotonic clock."""
        self.stopped = False
        self._allowance = allowance
        self._until = self._next_look = 0.0
        self._hurry_at = hurry_at
        self._progress = progress

    def progress(self, stage: str, done: int, total: int) -> None:
        if self._progress and total > 1:
            self._progress.latest = stage, done, total

    def is_time_short(self) -> bool:
        return monotonic() > self._hurry_at

    def check(self) -> None:
        if self.stopped:
            raise StoppedError
        # A core's time is a system call away, and passes no quicker than the wall's.
        if self._allowance is not None and (wall := monotonic()) > self._next_look:
            now = thread_time()
            self._until = self._until or now + self._allowance
            if now > self._until:
                raise OverranError
            self._next_look = wall + self._until - now
