"""Puts the resources and the conventions together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException

from app import web
from app.api import (
    catalogs,
    comparisons,
    correlations,
    datacenter_jobs,
    deployments,
    evaluations,
    fronts,
    health,
    imports,
    job_problems,
    jobs,
    metrics,
    mps,
    reference,
    request_sets,
    schedule_jobs,
    selections,
    topologies,
    traffic,
    usage,
)
from app.api.common.access import KEY_SCHEME, AccessGuard
from app.api.common.errors import errors, file_errors_as_problems
from app.api.common.handlers import HANDLERS
from app.api.common.prefix import PathPrefix, refuse_ambiguous, route_path
from app.api.common.service import Service
from app.api.common.stopping import LastAnswer
from app.api.request_log import RequestLog
from app.settings import Settings

DESCRIPTION = """\
Send a network and the service function chains that it must carry, and get back a Pareto front of placements.

1. `POST /v1/jobs` with a problem. `GET /v1/examples/{name}` gives ready ones.
2. `GET /v1/jobs/{job_id}?wait=30` until the job has ended.
3. `GET /v1/jobs/{job_id}/front` to see the trade-offs.
4. `POST /v1/jobs/{job_id}/selections` to have TOPSIS pick a placement.
5. `POST /v1/deployments` to reserve it, if the job was on a stored topology.

Errors are `application/problem+json` (RFC 9457) with a stable `code`.
"""
_PATHS_OUTSIDE_THE_SPEC = (
    "/docs",
    "/openapi.json",
    "/static/{file:path}",
    "/static-offline-docs/{file:path}",
)


def create_app(settings: Settings, *, needs_worker: bool = False) -> FastAPI:
    """The API on a migrated database. With `needs_worker`, `/readyz` also waits for a live worker."""
    service = Service(settings, needs_worker=needs_worker)
    app = bare_app(service)
    app.state.metrics = metrics.Metrics(service.engine)
    app.include_router(health.router)
    app.include_router(metrics.router)
    web.mount(app)
    if settings.path_prefix:
        refuse_ambiguous(settings.path_prefix, [*app.openapi()["paths"], *_PATHS_OUTSIDE_THE_SPEC])
    app.add_middleware(LastAnswer, watcher=service.watcher)
    app.add_middleware(AccessGuard, settings=settings)
    app.add_middleware(metrics.CallTimer, metrics=app.state.metrics)
    app.add_middleware(RequestLog)
    app.add_middleware(PathPrefix, prefix=settings.path_prefix)
    return app


def bare_app(service: Service) -> FastAPI:
    """The routes of `/v1`, with nothing that guards or measures them."""

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        yield
        service.children.stop()
        service.engine.dispose()

    app = FastAPIOffline(
        title="chainplace",
        version=version("chainplace"),
        description=DESCRIPTION,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        lifespan=lifespan,
        exception_handlers=HANDLERS | {HTTPException: _unrouted},
        responses=errors(403, 500),
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
    )
    app.state.service = service
    app.include_router(_version_1())
    file_errors_as_problems(app)
    return app


async def _unrouted(request: Request, error: HTTPException) -> Response:
    """The handler compares the path with those of the spec, which have no prefix."""
    unprefixed = Request({**request.scope, "path": route_path(request.scope)})
    return await HANDLERS[HTTPException](unprefixed, error)


def _version_1() -> APIRouter:
    router = APIRouter(prefix="/v1", dependencies=[KEY_SCHEME], responses=errors(401, 422, 503))
    planning = (jobs, job_problems, fronts, mps, selections, deployments, evaluations)
    for resource in (*planning, topologies, usage, catalogs, request_sets, reference):
        router.include_router(resource.router)
    for other_kind in (datacenter_jobs, schedule_jobs):
        router.include_router(other_kind.router)
    for analysis in (correlations, comparisons):
        router.include_router(analysis.router)
    for making in (imports.topology_router, imports.request_set_router, traffic.router):
        router.include_router(making)
    return router
