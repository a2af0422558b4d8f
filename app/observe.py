"""Gives each request an id, a log line and its metrics, and catches what nothing else did."""

import os
import re
from time import perf_counter

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app import logs, metrics
from app.errors import error_response

WELL_FORMED_ID = re.compile(rb"[A-Za-z0-9._-]{1,64}")
KNOWN_METHODS = frozenset(("GET", "HEAD", "POST", "OPTIONS"))


class Observe:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status = perf_counter(), 0
        given = dict(scope["headers"]).get(b"x-request-id", b"")
        request_id = given.decode() if WELL_FORMED_ID.fullmatch(given) else os.urandom(16).hex()

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (b"x-request-id", request_id.encode())]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except Exception as error:
            logs.LOGGER.exception("unhandled error", extra={"request_id": request_id})
            if not status:
                await error_response(error)(scope, receive, send_with_id)
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in KNOWN_METHODS else "other"
        seconds = perf_counter() - started
        metrics.record(route, method, status, seconds)
        logs.log_request(request_id, method, route, status, seconds)
