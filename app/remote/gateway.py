"""Sends one part of a book, until it is answered or refused."""

import gzip
import time
from collections.abc import Sequence
from email.utils import parsedate_to_datetime
from threading import Event
from typing import Any

import httpx
from pydantic_core import from_json, to_json

from app.output import CommandError

USUAL_JOBS = 4  # parts under way at once; enough to keep two replicas busy
MOST_LOSSES = 5  # of one part. One that a replica dies on must not go on to kill them all
LONGEST_WAIT = 1800.0  # seconds for which one part waits on a busy server
TIMEOUT = httpx.Timeout(660, connect=10)  # longer than the gateway's, which has a clearer error


class TooLargeError(CommandError):
    """The server would take a smaller part."""


def _retry_after(reply: httpx.Response) -> float:
    """Seconds, given as such or as a date."""
    text = reply.headers.get("retry-after", "1")
    try:
        return float(text) if text.isdecimal() else max(parsedate_to_datetime(text).timestamp() - time.time(), 0)
    except ValueError:
        return 1.0


def _faults(reply: httpx.Response) -> list[dict[str, Any]]:
    """A proxy's own error has no `detail`."""
    try:
        return [{name: fault[name] for name in ("loc", "msg", "type")} for fault in reply.json()["detail"]]
    except (ValueError, KeyError, TypeError):
        mend = "check --header" if reply.status_code in (401, 403) else "check that --server is the service's address"
        return [
            {"loc": [], "msg": f"the server answered {reply.status_code} {reply.reason_phrase}; {mend}", "type": ""}
        ]


class Gateway:
    """Safe to share between threads. Setting `stopped` ends their waits."""

    def __init__(self, url: str, headers: Sequence[str], jobs: int | None) -> None:
        pairs = [header.partition(":") for header in headers]
        if not all(name.strip() and colon and (name + value).isascii() for name, colon, value in pairs):
            raise CommandError("--header: write each as NAME:VALUE in ASCII, such as 'Authorization: Bearer KEY'")
        if not url.lower().startswith(("http://", "https://")):
            raise CommandError("--server: give an address that begins with http:// or https://")
        self.jobs = jobs or USUAL_JOBS
        self.stopped = Event()
        self._url = f"{url.rstrip('/').removesuffix('/v1/book')}/v1/book"
        given = {name.strip(): value.strip() for name, _, value in pairs}
        own = {"Content-Type": "application/json", "Content-Encoding": "gzip"}
        self._client = httpx.Client(
            headers=given | own, timeout=TIMEOUT, limits=httpx.Limits(max_connections=self.jobs)
        )

    def close(self) -> None:
        self.stopped.set()
        self._client.close()

    def answer(self, request: dict[str, Any]) -> Any:
        body = gzip.compress(to_json(request), 1)
        losses, waited = 0, 0.0
        while losses < MOST_LOSSES and waited < LONGEST_WAIT and not self.stopped.is_set():
            try:
                reply = self._client.post(self._url, content=body)
            except httpx.InvalidURL as error:
                raise CommandError(f"--server: {error}") from None
            except httpx.RequestError as error:
                losses, cause, pause = losses + 1, str(error) or type(error).__name__, 0.25 * 2**losses
            else:
                if reply.is_success:
                    return self._read(reply)
                faults = _faults(reply)
                cause = "\n".join(
                    ": ".join(filter(None, (".".join(map(str, one["loc"])), one["msg"]))) for one in faults
                )
                if reply.status_code == 413 or faults[0]["type"] == "limit_exceeded":
                    raise TooLargeError(cause)
                if reply.status_code not in (429, 502, 503, 504):
                    raise CommandError(cause)
                is_busy = reply.status_code in (429, 503) and faults[0]["type"] != "unavailable"
                losses, pause = losses + (not is_busy), _retry_after(reply)
            self.stopped.wait(pause := min(max(pause, 0.1), LONGEST_WAIT))
            waited += pause
        raise CommandError("--server: stopped" if self.stopped.is_set() else f"--server: a part got no answer: {cause}")

    @staticmethod
    def _read(reply: httpx.Response) -> Any:
        try:
            if isinstance(answer := from_json(reply.content), dict) and "results" in answer:
                return answer
        except ValueError:
            pass
        raise CommandError("--server: the answer is no book; check that this is the service's address")
