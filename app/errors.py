"""Every failure becomes the one error format here."""

import json
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from pricing import PricingError
from schemas.base import details

HTTP_FAULTS = {
    404: ("not_found", "there is no such route; the routes are listed at docs"),
    405: ("method_not_allowed", "this route does not take that method; the Allow header lists those it takes"),
}


class RefusedError(Exception):
    """A fault of the request as a whole."""

    def __init__(self, status: int, kind: str, message: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.status, self.kind, self.message, self.headers = status, kind, message, headers


def _respond(status: int, detail: list[dict[str, Any]], headers: Mapping[str, str] | None = None) -> Response:
    return Response(json.dumps({"detail": detail}), status, headers, "application/json")


def error_response(error: Exception) -> Response:
    if isinstance(error, ValidationError | PricingError):
        return _respond(422, details(error))
    if isinstance(error, HTTPException):
        kind, message = HTTP_FAULTS.get(error.status_code, ("http_error", error.detail))
        error = RefusedError(error.status_code, kind, message, error.headers)
    if not isinstance(error, RefusedError):
        error = RefusedError(500, "internal_error", "the service failed; report this with the X-Request-ID header")
    return _respond(error.status, [{"loc": [], "msg": error.message, "type": error.kind}], error.headers)


async def handle_error(_: Request, error: Exception) -> Response:
    return error_response(error)


EXPECTED_ERRORS = ValidationError, PricingError, RefusedError
