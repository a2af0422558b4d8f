"""Lets a caller follow long work, and stop it."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
TICKS_A_STEP = 100  # so that progress within a step shows in hundredths


class Monitor:
    """Is asked between blocks of work. Subclass it, and do the work inside `with monitor.watching():`."""

    def check(self) -> None:
        """Raise to stop the work. A `PricingError` would spoil only one row of a book, so raise something else."""

    def progress(self, stage: str, done: int, total: int) -> None:
        """So many of a stage's steps are done."""

    def is_time_short(self) -> bool:
        """Whether a search should answer with the best that it has, before `check` stops it."""
        return False

    def watching(self) -> AbstractContextManager[None]:
        """Watch the work that this thread does meanwhile."""
        return _Watching(self)


class _Watching:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def __enter__(self) -> None:
        self._token = _CURRENT.set(self._monitor)

    def __exit__(self, *_: object) -> None:
        _CURRENT.reset(self._token)


_CURRENT: ContextVar[Monitor | None] = ContextVar("monitor", default=None)


def checkpoint() -> None:
    """Every loop that can run for long calls this, at least a few times a second."""
    if monitor := _CURRENT.get():
        monitor.check()


def report_progress(stage: str, done: int, total: int) -> None:
    if monitor := _CURRENT.get():
        monitor.progress(stage, done, total)


def tracked(stage: str, steps: Collection[Item]) -> Iterator[Item]:
    """The steps of a stage, with a checkpoint and a report of progress before each."""
    monitor = _CURRENT.get()
    for done, step in enumerate(steps):
        if monitor:
            monitor.check()
            monitor.progress(stage, done, len(steps))
        yield step


class _Step(Monitor):
    """Reports the progress within one step of a stage as that stage's, so that the whole counts once."""

    def __init__(self, outer: Monitor, stage: str | None, done: int, total: int) -> None:
        self._outer = outer
        self._stage = stage
        self._first = self._reported = TICKS_A_STEP * done
        self._total = TICKS_A_STEP * total

    def check(self) -> None:
        self._outer.check()

    def is_time_short(self) -> bool:
        return self._outer.is_time_short()

    def progress(self, stage: str, done: int, total: int) -> None:
        if self._stage:
            self._reported = max(self._reported, self._first + TICKS_A_STEP * done // max(total, 1))
            self._outer.progress(self._stage, self._reported, self._total)


def step_of(stage: str | None, done: int, total: int) -> AbstractContextManager[None]:
    """For the work of one step, after so many, which has stages of its own."""
    if (outer := _CURRENT.get()) is None:
        return nullcontext()
    step = _Step(outer, stage, done, total)
    step.check()
    step.progress("", 0, 1)
    return step.watching()


def unreported() -> AbstractContextManager[None]:
    """For a small part of some work, whose stages would only interrupt the count of the whole."""
    return step_of(None, 0, 1)


def is_time_short() -> bool:
    return bool((monitor := _CURRENT.get()) and monitor.is_time_short())


def checked_often(items: Iterable[Item], every: int = 200) -> Iterator[Item]:
    """The items of a loop whose steps are short, with a checkpoint between every so many."""
    for number, item in enumerate(items):
        if number % every == 0:
            checkpoint()
        yield item
