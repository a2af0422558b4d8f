"""The one path that every pricing request takes: read, check, size, run, write."""

import asyncio
import re
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from functools import partial
from typing import Any

from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from fastapi.routing import APIRoute
from pydantic import ValidationError

from app.body import DeferredBody
from app.errors import EXPECTED_ERRORS, RefusedError, error_response
from app.lanes import Caller, Lanes
from app.settings import Settings
from pricing.answers.answer import Job
from pricing.common.monitor import checkpoint
from pricing.jobs.book import BookJob
from schemas.book_json import book_json
from schemas.files.results import book_csv, check_width
from schemas.json_body import nests_too_deep, parse, too_deep
from schemas.json_text import Text, json_text
from schemas.requests import JobRequest

LARGEST_IN_ONE_WRITE = 16_000_000
CSV_SLOWER = 2
ACCEPTED = re.compile(r"(text/csv|application/json)(?:[^,]*?;\s*q=([01](?:\.\d*)?))?")
# An estimate can be twice too high, and what would finish within the budget is not to be refused.
BENEFIT_OF_THE_DOUBT = 2


def route_class(settings: Settings) -> type[APIRoute]:
    class PricingRoute(APIRoute):
        """Leaves the body to the endpoint, and gives faults the one error format in whatever app it is part of.

        FastAPI's own reading takes only UTF-8 labelled as JSON, echoes bad input, and holds up the event loop.
        """

        def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
            handle: Callable[[Request], Awaitable[Response]] = super().get_route_handler()
            has_body = self.body_field is not None

            async def handler(request: Request) -> Response:
                try:
                    return await handle(DeferredBody(request, settings.max_body_bytes, has_body))
                except EXPECTED_ERRORS as error:
                    return error_response(error)

            return handler

    return PricingRoute


class Pricer:
    """Runs requests within one worker's limits."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.lanes = settings, Lanes(settings)

    def caller(self, request: Request) -> Caller:
        return Caller(request.receive, asyncio.get_running_loop().time() + self.settings.deadline_seconds)

    async def answer(self, schema: type[JobRequest], request: Request) -> Response:
        body, caller = await request.body(), self.caller(request)
        prepare = partial(self.prepare, schema, body, request.headers.get("content-type", ""))
        job, seconds = await self.lanes.prepare(prepare, len(body), caller)
        if isinstance(job, BookJob) and _prefers_csv(request.headers.get("accept", "")):
            check_width(job, self.settings.max_book_bytes)
            text, _ = await self.lanes.run(partial(book_csv, job), CSV_SLOWER * seconds, caller)
            return _response(text, "text/csv; charset=utf-8")
        return _response(await self.lanes.run(partial(answer_text, job), seconds, caller), "application/json")

    def prepare(self, schema: type[JobRequest], body: bytes, content_type: str) -> tuple[Job, float]:
        """The job, and its estimated seconds."""
        checkpoint()
        data, settings = parse(body, content_type), self.settings
        try:
            job = schema.__pydantic_validator__.validate_python(data, context=settings).job(settings)
        except ValidationError:
            if nests_too_deep(data):  # no valid request does, so only an invalid one pays for the look
                raise too_deep() from None
            raise
        budget = settings.max_work_seconds
        if not (seconds := job.work(BENEFIT_OF_THE_DOUBT * budget)) <= BENEFIT_OF_THE_DOUBT * budget:
            raise RefusedError(
                422,
                "limit_exceeded",
                f"the estimated work, {seconds:.3g} s or more, is over the budget of {budget:g} s (max_work_seconds); "
                "ask for fewer method.paths, trades, times, knots or risk, or split the request",
            )
        return job, seconds


def _prefers_csv(accept: str) -> bool:
    """Whether text/csv is named, and JSON not named before it or with a higher quality."""
    quality = {}
    for kind, given in ACCEPTED.findall(accept[:1000].lower()):
        quality[kind] = float(given or 1)
    return bool(quality.get("text/csv")) and max(quality, key=quality.__getitem__) == "text/csv"


def answer_text(job: Job) -> Text:
    return book_json(job)[0] if isinstance(job, BookJob) else json_text(job.run().to_dict())


def _response(text: Text, media_type: str) -> Response:
    """A very large answer leaves part by part, as the client takes it, and is never copied whole."""
    if text.size <= LARGEST_IN_ONE_WRITE:
        return Response(b"".join(text.parts), media_type=media_type)

    async def in_turn() -> AsyncIterator[bytes]:
        for part in text.parts:
            yield part
            await asyncio.sleep(0)  # a client that keeps up would otherwise have the event loop to itself

    return StreamingResponse(in_turn(), headers={"Content-Length": str(text.size)}, media_type=media_type)
