"""Two mends to HTTP/1.1, made on the bytes that pass between a socket and uvicorn's own protocol.

A request may offer to upgrade, as `curl --http2` and Java's client do. httptools would then drop its body, so the
offer is taken out. And uvicorn writes an answer's head and body one after the other. A replica killed between
the two has begun its answer, which a gateway cannot repeat elsewhere, so they leave in one write.
"""

import asyncio
import re
from typing import Any, cast

from uvicorn.config import HTTP_PROTOCOLS
from uvicorn.importer import import_from_string

REQUEST_START = re.compile(rb"[A-Z]{3,7} /|[A-Z]{1,7} ?\Z")
UPGRADE_HEADER = re.compile(rb"\r\nupgrade:[^\r\n]*", re.I)
END_OF_HEAD, LONGEST_HEAD = b"\r\n\r\n", 65_536


class _PairedWrites:
    """Holds a write back until the next one, or until the event loop's next turn."""

    def __init__(self, transport: asyncio.Transport, loop: asyncio.AbstractEventLoop) -> None:
        self._transport, self._loop, self._held = transport, loop, b""
        self.is_closing, self.has_answered = transport.is_closing, True

    def write(self, data: bytes) -> None:
        self.has_answered = not data.startswith(b"HTTP/1.1 100")
        if self._held:
            self._flush(data)
        else:
            self._held = data
            self._loop.call_soon(self._flush)

    def _flush(self, more: bytes = b"") -> None:
        held, self._held = self._held, b""
        if held and not self.is_closing():
            self._transport.writelines((held, more))

    def close(self) -> None:
        self._flush()
        self._transport.close()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)


class Http11(asyncio.Protocol):
    """For uvicorn's `http` option."""

    def __init__(self, **options: Any) -> None:
        self._inner: asyncio.Protocol = import_from_string(HTTP_PROTOCOLS["httptools"])(**options)
        self._head = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._writes = _PairedWrites(cast(asyncio.Transport, transport), asyncio.get_running_loop())
        self._inner.connection_made(cast(asyncio.Transport, self._writes))

    def data_received(self, data: bytes) -> None:
        if self._head or (self._writes.has_answered and REQUEST_START.match(data)):
            data, self._head = self._head + data, b""
            if (end := data.find(END_OF_HEAD)) >= 0:
                data = UPGRADE_HEADER.sub(b"", data[:end]) + data[end:]
            elif len(data) < LONGEST_HEAD and b"\n\n" not in data:
                self._head = data
                return
        self._writes.has_answered = False
        self._inner.data_received(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self._inner.connection_lost(exc)

    def pause_writing(self) -> None:
        self._inner.pause_writing()

    def resume_writing(self) -> None:
        self._inner.resume_writing()
