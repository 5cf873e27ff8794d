"""Every error leaves as RFC 9457 problem details."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from pydantic import BaseModel, Field
from redis import RedisError
from starlette.exceptions import HTTPException

from framegauge.errors import InputError
from framegauge.text import printable
from framegauge_worker.errors import ConflictError, NotFoundError, StoreFullError, UnavailableError

MEDIA_TYPE = "application/problem+json"
MAX_DETAIL = 1000

_STATUSES: dict[type[Exception], int] = {
    InputError: 422,
    NotFoundError: 404,
    ConflictError: 409,
    StoreFullError: 507,
    UnavailableError: 503,
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "30"}, 503: {"Retry-After": "2"}}


class Problem(BaseModel):
    """An error, as RFC 9457 lays it out."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="One line that names the cause.")


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=printable(detail[:MAX_DETAIL]))
    return Response(body.model_dump_json(), status, {**_HEADERS.get(status, {}), **(headers or {})}, MEDIA_TYPE)


def documented(reasons: Mapping[int, str]) -> dict[int | str, dict[str, Any]]:
    """Problems as a route's `responses`."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": reason, "content": content} for status, reason in reasons.items()}


def first_error(errors: Sequence[Any]) -> str:
    """Of pydantic's errors, as one line."""
    field = next((str(part) for part in errors[0]["loc"] if part not in ("body", "query", "path", "header")), "body")
    return f"{field}: {errors[0]['msg']}"


async def _handle(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return problem(error.status_code, error.detail, error.headers)
    if isinstance(error, RequestValidationError):
        return problem(422, first_error(error.errors()))
    if isinstance(error, RedisError):
        return problem(503, "Redis is not available")
    for kind, status in _STATUSES.items():
        if isinstance(error, kind):
            return problem(status, str(error))
    return problem(500, "something went wrong; the service's log says what")


def install(app: FastAPI) -> None:
    for kind in (HTTPException, RequestValidationError, RedisError, *_STATUSES, Exception):
        app.add_exception_handler(kind, _handle)
