"""Shows long work on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from pricing import Monitor

QUIET_SECONDS = 1.0  # a quicker run shows no bar


@contextmanager
def progress_bar() -> Iterator[None]:
    """Nothing is shown for quick work, or when standard error is not a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from tqdm import tqdm

    form = "{desc}: {percentage:3.0f}% |{bar}| {n:,}/{total:,} [{elapsed}]"
    with tqdm(desc="Reading", total=1, delay=QUIET_SECONDS, leave=False, miniters=0, bar_format=form) as bar:

        class Bar(Monitor):
            def check(self) -> None:
                bar.update(0)

            def progress(self, stage: str, done: int, total: int) -> None:
                bar.desc, bar.n, bar.total = stage, done, total
                bar.last_print_n = min(bar.last_print_n, done)  # tqdm would wait until a new stage passed the old one
                bar.update(0)

        with Bar().watching():
            yield
