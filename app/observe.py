"""Gives each request an id, a log line and its metrics, and catches what nothing else did."""

import asyncio
import random
import re
from time import perf_counter

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app import logs, metrics
from app.errors import RefusedError, error_response

WELL_FORMED_ID = re.compile(rb"[A-Za-z0-9._-]{1,64}")
KNOWN_METHODS = frozenset(("GET", "HEAD", "POST", "OPTIONS"))


class Observe:
    def __init__(self, app: ASGIApp) -> None:
        self._app, self._log = app, logs.RequestLog()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            self._log.flush()  # the lifespan has ended
            return
        started, status = perf_counter(), 0
        given = dict(scope["headers"]).get(b"x-request-id", b"")
        request_id = given.decode() if WELL_FORMED_ID.fullmatch(given) else f"{random.getrandbits(128):032x}"

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (b"x-request-id", request_id.encode())]
            await send(message)

        scope["request_id"] = request_id
        await self._app(scope, receive, send_with_id)
        route = str(getattr(scope.get("route"), "path", "other"))
        method = scope["method"] if scope["method"] in KNOWN_METHODS else "other"
        seconds = perf_counter() - started
        metrics.record(route, method, status, seconds)
        self._log.write(request_id, method, route, status, seconds)


class LastResort:
    """Answers in the one error format when a route fails, or is cut off at the end of a shutdown."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        has_started = scope["type"] != "http"

        async def send_once_started(message: Message) -> None:
            nonlocal has_started
            has_started = True
            await send(message)

        try:
            await self._app(scope, receive, send_once_started)
        except asyncio.CancelledError:
            if has_started:
                raise
            message = "this replica is shutting down (PRICER_SHUTDOWN_SECONDS); send the request again"
            headers = {"Retry-After": "1", "Connection": "close"}
            await error_response(RefusedError(503, "shutting_down", message, headers))(scope, receive, send)
        except Exception as error:
            logs.LOGGER.exception("unhandled error", extra={"request_id": scope.get("request_id")})
            if not has_started:
                await error_response(error)(scope, receive, send)
