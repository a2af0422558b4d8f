"""Receives a request's bytes, within the limit on their size."""

import asyncio
import gzip
import io
import zlib

from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.types import Receive

from app.errors import RefusedError

GZIP = b"\x1f\x8b"


class DeferredBody(Request):
    """Keeps the body from FastAPI, so that dependencies such as authentication run before any of it is read.

    If a route describes a body, FastAPI asks for it first of all and gets none. Later calls read it, up to the limit.
    """

    def __init__(self, request: Request, limit: int, is_described: bool) -> None:
        super().__init__(request.scope, request.receive)
        self._limit, self._withheld = limit, is_described

    async def body(self) -> bytes:
        if self._withheld:
            self._withheld = False
            return b""
        if not hasattr(self, "_body"):
            self._body = await _read_body(self.receive, self.headers, self._limit)
        return self._body


async def _read_body(receive: Receive, headers: Headers, limit: int) -> bytes:
    declared, chunks, size = headers.get("content-length", ""), [], 0
    fits = not declared.isdecimal() or int(declared) <= limit
    while fits:
        message = await receive()
        if message["type"] == "http.disconnect":
            raise RefusedError(499, "disconnected", "the connection closed before the body ended")
        chunks.append(chunk := message.get("body", b""))
        fits = (size := size + len(chunk)) <= limit
        if fits and not message.get("more_body"):
            if not size and "upgrade" in headers:
                text = "the server lost the body, as the request has an Upgrade header; send HTTP/1.1 without one"
                raise RefusedError(422, "json_invalid", f"{text}, or start uvicorn with --http app.protocol:Http11")
            body = b"".join(chunks)
            is_packed = body.startswith(GZIP) and "gzip" in headers.get("content-encoding", "").lower()
            return await _unpacked(body, limit) if is_packed else body
    raise _too_large("the body", limit)


def _too_large(what: str, limit: int) -> RefusedError:
    text = f"{what} is over the limit of {limit:,} bytes (max_body_bytes); split the request"
    return RefusedError(413, "limit_exceeded", text)


async def _unpacked(body: bytes, limit: int) -> bytes:
    """In a thread, and no further than the limit."""
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(body)) as file:
            plain = await asyncio.to_thread(file.read, limit + 1)
    except (OSError, EOFError, zlib.error):
        raise RefusedError(422, "invalid_input", "the body's gzip is damaged or cut short; send it again") from None
    if len(plain) > limit:
        raise _too_large("once unpacked, the body", limit)
    return plain
