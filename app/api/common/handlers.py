"""Turns every exception into a problem response."""

import logging
from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from sqlalchemy import exc
from starlette.exceptions import HTTPException
from starlette.routing import compile_path

from app.api.common.errors import ApiError, InputFault, bad_input, unavailable
from app.store.failures import cause_of, driver_message
from app.store.readiness import note_failure
from solvers.search.front import SolverError
from solvers.spelling import unknown
from solvers.validation import InputError, plain_message

Handler = Callable[[Request, Any], Coroutine[Any, Any, Response]]

logger = logging.getLogger(__name__)


def faults_of(error: InputError) -> list[InputFault]:
    return [InputFault(pointer=each.pointer, detail=each.detail) for each in error.errors]


def _bad_parameters(_request: Request, error: RequestValidationError) -> ApiError:
    """Bodies never come here, as `Route` has parsed them."""
    return bad_input(
        [InputFault(parameter=str(each["loc"][-1]), detail=plain_message(each)) for each in error.errors()]
    )


def _unrouted(request: Request, error: HTTPException) -> ApiError:
    path = request.scope["path"]
    paths = request.app.openapi()["paths"]
    if error.status_code == 404:
        return ApiError(404, "not_found", unknown("path", path, paths))
    if error.status_code == 405:
        # The router's own Allow header knows just one of a path's operations.
        methods = [method for each in paths if compile_path(each)[0].match(path) for method in paths[each]]
        allowed = ", ".join(sorted(methods)).upper() or "GET"
        detail = f"this path takes {allowed}, not {request.method}"
        return ApiError(405, "method_not_allowed", detail, {"Allow": allowed})
    return ApiError(error.status_code, "bad_request", error.detail, error.headers)


def _database_failure(request: Request, error: exc.SQLAlchemyError) -> ApiError:
    cause = cause_of(error)
    if cause is None:
        logger.error("the database refused a statement", exc_info=error)
        return _fault(request, error)
    logger.error("%s: %s", cause, driver_message(error))
    note_failure(request.app.state.service.engine, cause)
    return unavailable("database_unavailable", f"{cause}; try again later")


def _deleted_meanwhile(_request: Request, _error: Exception) -> ApiError:
    return ApiError(404, "not_found", "the resource was deleted during this call")


def _solver_fault(request: Request, error: SolverError) -> ApiError:
    logger.error("a solution failed its check in %s %r", request.method, request.url.path, exc_info=error)
    detail = f"the solution failed its check and is withheld; this is a fault in chainplace: {error}"
    return ApiError(500, "solver_error", detail)


def _fault(_request: Request, _error: Exception) -> ApiError:
    """The server logs the exception, as Starlette raises it again after answering."""
    return ApiError(500, "internal_error", "a fault in chainplace; the server's log has the cause")


def _answering(explain: Callable[[Request, Any], ApiError]) -> Handler:
    async def handle(request: Request, error: Exception) -> Response:
        return explain(request, error).response()

    return handle


HANDLERS: dict[int | type[Exception], Handler] = {
    ApiError: _answering(lambda _, error: error),
    InputError: _answering(lambda _, error: bad_input(faults_of(error))),
    RequestValidationError: _answering(_bad_parameters),
    HTTPException: _answering(_unrouted),
    exc.SQLAlchemyError: _answering(_database_failure),
    exc.NoResultFound: _answering(_deleted_meanwhile),
    SolverError: _answering(_solver_fault),
    Exception: _answering(_fault),
}
