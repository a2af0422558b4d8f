"""Logs are one JSON object a line, on standard output. They hold nothing from a request's body, path or query."""

import asyncio
import json
import logging
import sys
import time
import traceback
from functools import lru_cache

LOGGER = logging.getLogger("contagion_pricer")
FLUSH_SECONDS = 0.02  # lines wait so long, to share one write
LINES_AT_ONCE = 14  # under the 4 KB that a pipe takes whole, so that workers cannot split one another's lines


@lru_cache(maxsize=1)
def _second(second: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(second))


def _timestamp(now: float) -> str:
    return f"{_second(int(now))}.{int(now % 1 * 1000):03}Z"


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {"time": _timestamp(record.created), "level": record.levelname.lower(), "message": record.getMessage()}
        if request_id := getattr(record, "request_id", None):
            entry["request_id"] = request_id
        if record.exc_info and record.exc_info[0]:
            # An exception's own message may quote the trade, so only its type and place are kept.
            entry["error"] = record.exc_info[0].__name__
            entry["traceback"] = "".join(traceback.format_tb(record.exc_info[2]))
        return json.dumps(entry)


def configure(level: str) -> None:
    """Also takes over uvicorn's loggers, so that logs are alike however the service was started."""
    handler = logging.StreamHandler(sys.stdout)
    handler.setFormatter(JsonFormatter())
    for logger in (LOGGER, logging.getLogger("uvicorn")):
        logger.handlers, logger.propagate = [handler], False
        logger.setLevel(level.upper())
    access = logging.getLogger("uvicorn.access")
    access.handlers, access.propagate = [], False


class RequestLog:
    """Writes directly and in batches: `logging` and a system call for each line would cost a fifth of a request."""

    def __init__(self) -> None:
        self._lines: list[str] = []

    def write(self, request_id: str, method: str, route: str, status: int, seconds: float) -> None:
        """No argument needs escaping."""
        if not LOGGER.isEnabledFor(logging.INFO):
            return
        if not self._lines:
            asyncio.get_running_loop().call_later(FLUSH_SECONDS, self.flush)
        self._lines.append(
            f'{{"time": "{_timestamp(time.time())}", "level": "info", "message": "request", "request_id": '
            f'"{request_id}", "method": "{method}", "route": "{route}", "status": {status}, '
            f'"milliseconds": {seconds * 1000:.3f}}}\n'
        )
        if len(self._lines) >= LINES_AT_ONCE:
            self.flush()

    def flush(self) -> None:
        lines, self._lines = self._lines, []
        sys.stdout.write("".join(lines))
        sys.stdout.flush()
