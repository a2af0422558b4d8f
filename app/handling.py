"""The one path that every pricing request takes: read, check, size, run, write."""

import asyncio
import io
import re
from collections.abc import Awaitable, Callable, Coroutine
from functools import partial
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.routing import APIRoute
from pydantic import ValidationError

from app.body import DeferredBody
from app.errors import EXPECTED_ERRORS, RefusedError, error_response
from app.lanes import Caller, Lanes
from app.responses import event_stream, text_response
from app.settings import Settings
from app.watch import Progress
from pricing.answers.answer import Job
from pricing.common.monitor import checkpoint
from schemas.book_json import book_json
from schemas.books import SentBook
from schemas.json_body import nests_too_deep, parse, too_deep
from schemas.json_text import Text, json_text
from schemas.requests import JobRequest
from schemas.results.flat import book_csv, check_width
from schemas.results.workbook import book_sheets
from schemas.results.xlsx_writer import write_xlsx

JSON, CSV, EVENTS = "application/json", "text/csv", "text/event-stream"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
MOST_WORKBOOK_CELLS = 300_000  # packing them cannot be stopped, and takes a second or two
SLOWER = {CSV: 2, XLSX: 100}  # about so many times than JSON, on plain trades
ACCEPTED = re.compile(rf"({JSON}|{CSV}|{EVENTS}|{XLSX})(?:[^,]*?;\s*q=([01](?:\.\d*)?))?")
# An estimate can be twice too high, and what would finish within the budget is not to be refused.
BENEFIT_OF_THE_DOUBT = 2


def route_class(settings: Settings, service: FastAPI | None) -> type[APIRoute]:
    """Within our own `service` a route has no dependencies, and FastAPI's look for them is a tenth of a quote."""

    class PricingRoute(APIRoute):
        """Leaves the body to the endpoint, and gives faults the one error format in whatever app it is part of.

        FastAPI's own reading takes only UTF-8 labelled as JSON, echoes bad input, and holds up the event loop.
        """

        def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
            handle: Callable[[Request], Awaitable[Response]] = super().get_route_handler()
            has_body = self.body_field is not None

            async def handler(request: Request) -> Response:
                try:
                    if has_body and request.app is service:
                        response: Response = await self.endpoint(DeferredBody(request, settings.max_body_bytes, False))
                        return response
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
        form = _preferred(request.headers.get("accept", ""))
        encodings = request.headers.get("accept-encoding", "")
        unstarted = [job]

        def written(write: Callable[[Any], Text]) -> Text:
            """A job runs once, so one that its lane has stopped is read again."""
            return write(unstarted.pop() if unstarted else prepare()[0])

        if form == EVENTS:
            progress = Progress()
            work = self.lanes.run(partial(written, answer_text), seconds, caller._replace(progress=progress))
            return await event_stream(asyncio.create_task(work), progress)
        if form == JSON or not isinstance(job, SentBook):
            return text_response(await self.lanes.run(partial(written, answer_text), seconds, caller), JSON, encodings)
        check_width(job, self.settings.max_book_bytes)
        seconds *= SLOWER[form]
        if form == XLSX:
            return text_response(await self.lanes.run(partial(written, _workbook), seconds, caller), XLSX)
        text = await self.lanes.run(partial(written, lambda book: book_csv(book)[0]), seconds, caller)
        return text_response(text, f"{CSV}; charset=utf-8", encodings)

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


def _preferred(accept: str) -> str:
    """Of the forms that are named, the first with the highest quality."""
    quality = {kind: float(given or 1) for kind, given in ACCEPTED.findall(accept[:1000].lower())}
    return max(quality, key=quality.__getitem__) if any(quality.values()) else JSON


def answer_text(job: Job) -> Text:
    if not isinstance(job, SentBook):
        return json_text(job.run().to_dict())
    job.trades = ()  # only a table shows them, and they are large
    return book_json(job)[0]


def _workbook(job: SentBook) -> Text:
    write_xlsx(file := io.BytesIO(), book_sheets(job)[0], MOST_WORKBOOK_CELLS)
    return Text.of([file.getvalue()])
