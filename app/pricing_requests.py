"""The one path that every pricing request takes: read, check, size, run, write."""

from collections.abc import Mapping
from functools import partial

from pydantic import ValidationError
from pydantic_core import to_json
from starlette.types import ASGIApp, Receive, Scope, Send

from app.body import nests_too_deep, parse, read_body, too_deep
from app.errors import EXPECTED_ERRORS, RefusedError, error_response
from app.lanes import Lanes
from app.settings import Settings
from pricing.answer import Job
from schemas.requests import MarketRequest

ROWS_AT_ONCE = 100


class PricingRequests:
    """Answers the POSTs that FastAPI's routes describe, ahead of its router.

    FastAPI's own handling reads only UTF-8 labelled as JSON, echoes bad input, validates each answer a
    second time, and costs more than a warm price.
    """

    def __init__(self, app: ASGIApp, schemas: Mapping[str, type[MarketRequest]], settings: Settings) -> None:
        self._app, self._settings, self._lanes = app, settings, Lanes(settings)
        self._routes = {path: (schema, "contract" in schema.model_fields) for path, schema in schemas.items()}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope.get("path", "").removeprefix(scope.get("root_path", ""))
        if scope.get("method") != "POST" or path not in self._routes:
            await self._app(scope, receive, send)
            return
        scope["route_path"] = path
        (schema, simple), headers, settings = self._routes[path], dict(scope["headers"]), self._settings
        try:
            body = await read_body(receive, headers.get(b"content-length", b""), settings.max_body_bytes)
            prepare = partial(_prepare, schema, body, headers.get(b"content-type", b"").decode("latin-1"), settings)
            job, seconds = await self._lanes.prepare(prepare, len(body), simple)
            answer = await self._lanes.run(partial(_answer, job), seconds)
        except EXPECTED_ERRORS as error:
            await error_response(error)(scope, receive, send)
            return
        described = [(b"content-type", b"application/json"), (b"content-length", b"%d" % len(answer))]
        await send({"type": "http.response.start", "status": 200, "headers": described})
        await send({"type": "http.response.body", "body": answer})


def _prepare(schema: type[MarketRequest], body: bytes, content_type: str, settings: Settings) -> tuple[Job, float]:
    data = parse(body, content_type)
    try:
        job = schema.__pydantic_validator__.validate_python(data, context=settings).job(settings)
    except ValidationError:
        if nests_too_deep(data):  # no valid request does, so only an invalid one pays for the look
            raise too_deep() from None
        raise
    budget = settings.max_work_seconds
    if not (seconds := job.work(budget)) <= budget:
        raise RefusedError(
            422,
            "limit_exceeded",
            f"the estimated work, {seconds:.3g} s or more, is over the budget of {budget:g} s (max_work_seconds); "
            "ask for fewer method.paths, trades, times, knots or risk, or split the request",
        )
    return job, seconds


def _answer(job: Job) -> bytes:
    answer = job.run().to_dict()
    if len(rows := answer.get("results", ())) <= ROWS_AT_ONCE:
        return to_json(answer)
    # No other thread runs while `to_json` does, so a large book is written in parts.
    del answer["results"]
    parts = [to_json(rows[start : start + ROWS_AT_ONCE])[1:-1] for start in range(0, len(rows), ROWS_AT_ONCE)]
    return b'{"results":[%b],%b' % (b",".join(parts), to_json(answer)[1:])
