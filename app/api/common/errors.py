"""Writes errors as problem details (RFC 9457)."""

import json
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Response

from app.services.schemas import Output
from app.services.topologies.usage import Shortfall
from solvers.chains.model.placement import Rejection
from solvers.chains.tracing.trace import Violation
from solvers.validation import MAX_ERRORS

MEDIA_TYPE = "application/problem+json"

# Spelled out, as Python's own phrases differ between its versions.
_STATUSES = {
    400: ("Bad Request", "The body is not JSON."),
    401: ("Unauthorized", "The API key or the token is missing or wrong."),
    403: (
        "Forbidden",
        "The caller may not do this, or a server without keys was called from another host or origin.",
    ),
    404: ("Not Found", "There is no such resource."),
    405: ("Method Not Allowed", "The path does not take this method."),
    408: ("Request Timeout", "The body stopped arriving before its end."),
    409: ("Conflict", "The resource's state does not allow the call."),
    412: ("Precondition Failed", "The resource has changed since the `If-Match` was read."),
    413: ("Content Too Large", "The body is larger than the server allows."),
    415: ("Unsupported Media Type", "The body is not declared as JSON."),
    422: ("Unprocessable Content", "The input can't be used; `errors` says where and why."),
    429: ("Too Many Requests", "Too many jobs are queued; try again after `Retry-After` seconds."),
    500: ("Internal Server Error", "A fault in chainplace."),
    503: ("Service Unavailable", "A part of the service is missing; try again later."),
}


class InputFault(Output):
    """One thing that is wrong with the input."""

    pointer: str = ""
    """A JSON Pointer (RFC 6901) into the body. Empty for the whole body, and for a parameter."""
    parameter: str | None = None
    """The name of the query parameter or header that is wrong, if the fault is not in the body."""
    detail: str


class Range(Output):
    min: float
    max: float


class ProblemDetails(Output):
    """An error, in the format of RFC 9457."""

    status: int
    title: str
    code: str
    """A stable name for the error, which programs can branch on."""
    detail: str
    """An explanation for people. Its wording may change."""
    errors: list[InputFault] | None = None
    """With bad input: the first 50 faults."""
    reachable: dict[str, Range] | None = None
    """With `no_solution_within_limits`: the range of the front's values in each objective that has a limit."""
    shortfalls: list[Shortfall] | None = None
    """With `capacity_conflict`: the first 50 resources and channels of which too little is free."""
    rejected: list[Rejection] | None = None
    """With `does_not_fit`: the requests that could not be placed or would be dropped, each with its reason."""
    violations: list[Violation] | None = None
    """With `does_not_fit` from an adoption: the first 50 reasons why the placement can't be what runs."""
    deployments: list[str] | None = None
    """The deployments that block the call, with the code `pending_change`, `already_deployed` or a PATCH's `in_use`."""
    missing: list[str] | None = None
    """With `not_ready`: which of `database`, `schema`, `broker` and `worker` are missing."""


class ApiError(Exception):
    """Ends a call with an error. `members` are further fields of ProblemDetails."""

    def __init__(
        self, status: int, code: str, detail: str, headers: Mapping[str, str] | None = None, **members: Any
    ) -> None:
        super().__init__(status, code, detail)  # pickle rebuilds the error from these arguments
        title = _STATUSES[status][0] if status in _STATUSES else "Error"
        self.details = ProblemDetails(status=status, title=title, code=code, detail=detail, **members)
        self.headers = headers

    def response(self) -> Response:
        # json.dumps escapes the lone surrogates that an echo of bad input may hold.
        content = json.dumps(self.details.model_dump(exclude_none=True), separators=(",", ":"))
        return Response(content, self.details.status, self.headers, MEDIA_TYPE)


def unavailable(code: str, detail: str, **members: Any) -> ApiError:
    return ApiError(503, code, detail, {"Retry-After": "2"}, **members)


def unauthorized(detail: str) -> ApiError:
    return ApiError(401, "unauthorized", detail, {"WWW-Authenticate": "Bearer"})


def bad_input(faults: list[InputFault], code: str = "invalid_input", **members: Any) -> ApiError:
    faults = faults[:MAX_ERRORS]
    first = faults[0]
    place = first.parameter or first.pointer
    more = f" (and {len(faults) - 1} more)" if faults[1:] else ""
    return ApiError(
        422, code, f"{place}{': ' if place else ''}{first.detail}{more}", errors=faults, **members
    )


def errors(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Documents an operation's error responses."""
    return {status: {"model": ProblemDetails, "description": _STATUSES[status][1]} for status in statuses}


def document_error_media_type(app: FastAPI) -> None:
    """Sets the media type of the OpenAPI file's error responses. FastAPI would copy the 2xx response's type."""
    generate = app.openapi

    def corrected() -> dict[str, Any]:
        spec = generate()
        for operation in (each for path in spec["paths"].values() for each in path.values()):
            for status, response in operation["responses"].items():
                if int(status) >= 400:
                    response["content"] = {MEDIA_TYPE: next(iter(response["content"].values()))}
        return spec

    app.openapi = corrected  # type: ignore[method-assign]
