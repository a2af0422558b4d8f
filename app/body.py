"""Receives a request's bytes, within the limit on their size."""

from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.types import Receive

from app.errors import RefusedError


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
            return b"".join(chunks)
    text = f"the body is over the limit of {limit:,} bytes (max_body_bytes); split the request"
    raise RefusedError(413, "limit_exceeded", text)
