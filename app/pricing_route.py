"""The one path that every pricing request takes: read, check, size, run, write."""

from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any

from fastapi import Request, Response
from fastapi.routing import APIRoute
from pydantic import ValidationError
from pydantic_core import to_json

from app.body import nests_too_deep, parse, read_body, too_deep
from app.errors import RefusedError
from app.lanes import Lanes
from app.settings import Settings
from pricing.answer import Job
from schemas.requests import MarketRequest


class PricingRoute(APIRoute):
    """FastAPI documents the route from its body's schema. The handler is ours, because FastAPI's own reads
    only UTF-8 labelled as JSON, echoes bad input, and would validate every answer a second time."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        schema: Any = self.body_field and self.body_field.field_info.annotation
        simple = "contract" in schema.model_fields

        async def handle(request: Request) -> Response:
            state, headers = request.app.state, dict(request.scope["headers"])
            settings: Settings = state.settings
            lanes: Lanes = state.lanes
            body = await read_body(request.receive, headers.get(b"content-length", b""), settings.max_body_bytes)
            content_type = headers.get(b"content-type", b"").decode("latin-1")
            job, seconds = await lanes.prepare(
                partial(_prepare, schema, body, content_type, settings), len(body), simple
            )
            return Response(await lanes.run(partial(_answer, job), seconds), media_type="application/json")

        return handle


def _prepare(schema: type[MarketRequest], body: bytes, content_type: str, settings: Settings) -> tuple[Job, float]:
    data = parse(body, content_type)
    try:
        job = schema.model_validate(data, context=settings).job(settings)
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
    return to_json(job.run().to_dict())
