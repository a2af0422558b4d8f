"""Sends an answer: whole or in parts, packed or plain, or after a stream of progress."""

import asyncio
import json
import re
import zlib
from collections.abc import AsyncIterator

from fastapi import Response
from fastapi.responses import StreamingResponse

from app.errors import EXPECTED_ERRORS, RefusedError, error_response
from app.watch import Progress
from schemas.json_text import Text

LARGEST_IN_ONE_WRITE = 16_000_000  # bytes; joining more would stall the event loop
SMALLEST_PACKED = 64_000  # bytes; on fewer, gzip saves too little to pay for its time
TAKES_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(?:\.0*)?\s*(?:,|$))", re.I)
BETWEEN_REPORTS, LONGEST_SILENCE = 0.2, 10.0  # seconds
# nginx would otherwise hold the events back until its buffer is full.
STREAM_HEADERS = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}


async def _in_turn(text: Text) -> AsyncIterator[bytes]:
    for part in text.parts:
        yield part
        await asyncio.sleep(0)  # a client that keeps up would otherwise have the event loop to itself


async def _packed(text: Text) -> AsyncIterator[bytes]:
    packer = zlib.compressobj(1, wbits=31)  # the quickest level, in gzip's format
    for part in text.parts:
        yield await asyncio.to_thread(packer.compress, part)
    yield packer.flush()


def text_response(text: Text, media_type: str, accept_encoding: str = "") -> Response:
    """A very large answer leaves part by part, as the client takes it, and is never copied whole."""
    if text.size < SMALLEST_PACKED:
        return Response(b"".join(text.parts), media_type=media_type)
    headers = {"Vary": "Accept-Encoding"}
    if TAKES_GZIP.search(accept_encoding[:1000]):
        return StreamingResponse(_packed(text), headers=headers | {"Content-Encoding": "gzip"}, media_type=media_type)
    if text.size <= LARGEST_IN_ONE_WRITE:
        return Response(b"".join(text.parts), headers=headers, media_type=media_type)
    return StreamingResponse(
        _in_turn(text), headers=headers | {"Content-Length": str(text.size)}, media_type=media_type
    )


def _event(name: str, data: object) -> bytes:
    return f"event: {name}\ndata: {json.dumps(data)}\n\n".encode()


async def _events(work: "asyncio.Task[Text]", progress: Progress) -> AsyncIterator[bytes]:
    try:
        told, silence = None, 0.0
        while not work.done():
            if progress.latest != told or silence >= LONGEST_SILENCE:
                told, silence = progress.latest, 0.0
                yield _event("progress", dict(zip(("stage", "done", "total"), told, strict=True)))
            await asyncio.wait([work], timeout=BETWEEN_REPORTS)
            silence += BETWEEN_REPORTS
        if error := work.exception():
            response = error_response(error if isinstance(error, Exception) else RuntimeError())
            yield _event("error", {"status": response.status_code, **json.loads(bytes(response.body))})
            if not isinstance(error, EXPECTED_ERRORS):
                raise error  # for the log
            return
        yield b"event: answer\ndata: "
        async for part in _in_turn(work.result()):
            yield part
        yield b"\n\n"
    finally:
        work.cancel()


async def event_stream(work: "asyncio.Task[Text]", progress: Progress) -> Response:
    """Server-sent events. A full queue is still a plain 503, which gateways and clients know how to wait for."""
    await asyncio.sleep(0)
    if work.done() and isinstance(error := work.exception(), RefusedError):
        raise error
    return StreamingResponse(_events(work, progress), headers=STREAM_HEADERS, media_type="text/event-stream")
