"""Where a command's results go."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

FORMATS = ".csv", ".xlsx", ".json"


class CommandError(Exception):
    """Bad input, with a message that can be shown as it is."""


def check_output(path: Path, inputs: Sequence[Path | None]) -> None:
    if path.suffix.lower() not in FORMATS:
        raise CommandError(f"-o: give a file that ends in {', '.join(FORMATS)}, not {path}")
    if path.exists() and any(one and one.exists() and path.samefile(one) for one in inputs):
        raise CommandError(f"-o: {path} is one of the inputs; give another name")


@contextmanager
def written(path: Path | None) -> Iterator[IO[bytes]]:
    """Standard output, or a file that appears only once it is whole."""
    if path is None:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    target = path.resolve()
    partial = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            yield file
        if target.exists():
            partial.chmod(target.stat().st_mode)
        partial.replace(target)
    except OSError as error:
        raise CommandError(f"-o: {path} cannot be written: {error.strerror}") from None
    finally:
        partial.unlink(missing_ok=True)
