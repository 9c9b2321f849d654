"""Turns every exception into an error response."""

import logging
from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from sqlalchemy import Engine, exc
from starlette.exceptions import HTTPException
from starlette.routing import compile_path

from app.api.common.errors import ApiError, InputFault, Range, bad_input, unavailable
from app.api.common.prefix import route_path
from app.limits import LimitError
from app.services.errors import (
    DomainError,
    ForbiddenError,
    NotFoundError,
    ParameterError,
    PreconditionError,
    QueueFullError,
    UnavailableError,
)
from app.store.failures import cause_of, driver_message
from app.store.readiness import note_failure
from solvers.decision import NoSolutionWithinLimits
from solvers.search.front import SolverError
from solvers.spelling import unknown
from solvers.validation import InputError, plain_message

Handler = Callable[[Request, Any], Coroutine[Any, Any, Response]]

EXPECTED_ERRORS = (ApiError, DomainError, InputError, exc.SQLAlchemyError, SolverError)
"""The errors that a call may raise. Any other error is a bug in chainplace, and is logged where it is caught."""

logger = logging.getLogger(__name__)


def as_api_error(error: Exception, engine: Engine) -> ApiError:
    match error:
        case ApiError():
            return error
        case DomainError():
            return _refusal(error)
        case InputError():
            return _bad_body(error)
        case exc.NoResultFound():
            return ApiError(404, "not_found", "the resource was deleted during this call")
        case exc.SQLAlchemyError():
            return _database_failure(error, engine)
        case SolverError():
            logger.error("a solution failed its check", exc_info=error)
            detail = f"the solution failed its check and is withheld; this is a fault in chainplace: {error}"
            return ApiError(500, "solver_error", detail)
    return _fault()


def _refusal(error: DomainError) -> ApiError:
    match error:
        case ParameterError():
            faults = [InputFault(parameter=error.parameter, detail=reason) for reason in error.reasons]
            return bad_input(faults, error.code)
        case NotFoundError():
            return ApiError(404, error.code, error.detail)
        case ForbiddenError():
            return ApiError(403, error.code, error.detail)
        case PreconditionError():
            return ApiError(412, error.code, error.detail)
        case UnavailableError():
            return unavailable(error.code, error.detail)
        case QueueFullError():
            return ApiError(429, error.code, error.detail, {"Retry-After": "5"})
    return ApiError(409, error.code, error.detail, **error.members)


def _bad_body(error: InputError) -> ApiError:
    faults = [InputFault(pointer=each.pointer, detail=each.detail) for each in error.errors]
    match error:
        case LimitError():
            return bad_input(faults, error.code)
        case NoSolutionWithinLimits():
            reachable = {name: Range(min=low, max=high) for name, (low, high) in error.reachable.items()}
            return bad_input(faults, "no_solution_within_limits", reachable=reachable)
    return bad_input(faults)


def _database_failure(error: exc.SQLAlchemyError, engine: Engine) -> ApiError:
    cause = cause_of(error)
    if cause is None:
        logger.error("the database refused a statement", exc_info=error)
        return _fault()
    logger.error("%s: %s", cause, driver_message(error))
    note_failure(engine, cause)
    return unavailable("database_unavailable", f"{cause}; try again later")


def _fault() -> ApiError:
    return ApiError(500, "internal_error", "a fault in chainplace; the server's log has the cause")


def _bad_parameters(_request: Request, error: RequestValidationError) -> ApiError:
    """Reports invalid query parameters and headers. Bodies never come here, as FastAPI does not parse them."""
    return bad_input(
        [InputFault(parameter=str(each["loc"][-1]), detail=plain_message(each)) for each in error.errors()]
    )


async def _handle_unrouted(request: Request, error: HTTPException) -> Response:
    spec = await request.app.state.spec.read()
    return _unrouted(request, error, spec["paths"]).response()


def _unrouted(request: Request, error: HTTPException, paths: dict[str, Any]) -> ApiError:
    path = route_path(request.scope)  # the spec's paths have no prefix
    if error.status_code == 404:
        return ApiError(404, "not_found", unknown("path", path, paths))
    if error.status_code == 405:
        # The router's own Allow header knows just one of a path's operations.
        methods = [method for each in paths if compile_path(each)[0].match(path) for method in paths[each]]
        methods = methods or ["get"]  # the page and the docs are not in the spec
        allowed = ", ".join(sorted(methods + ["head"] * ("get" in methods))).upper()
        detail = f"this path takes {allowed}, not {request.method}"
        return ApiError(405, "method_not_allowed", detail, {"Allow": allowed})
    return ApiError(error.status_code, "bad_request", error.detail, error.headers)


def _answering(explain: Callable[[Request, Any], ApiError]) -> Handler:
    async def handle(request: Request, error: Exception) -> Response:
        return explain(request, error).response()

    return handle


_handle_error = _answering(lambda request, error: as_api_error(error, request.app.state.context.engine))

HANDLERS: dict[int | type[Exception], Handler] = {
    RequestValidationError: _answering(_bad_parameters),
    HTTPException: _handle_unrouted,
    **dict.fromkeys(EXPECTED_ERRORS, _handle_error),
    Exception: _answering(lambda _request, _error: _fault()),  # Starlette raises it again, and it is logged
}
