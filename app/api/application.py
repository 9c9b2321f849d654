"""Builds the FastAPI application from the routes and the middleware."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import APIRouter, FastAPI
from fastapi_offline import FastAPIOffline

from app import web
from app.api.common.access import KEY_SCHEME, AccessGuard
from app.api.common.children import Children
from app.api.common.errors import document_error_media_type, errors
from app.api.common.handlers import HANDLERS
from app.api.common.middleware import HeadAsGet, LazySpec, ShutdownResponder, SpecBuilder
from app.api.common.prefix import PathPrefix, refuse_ambiguous
from app.api.metrics import CallTimer, Metrics
from app.api.portable import make_spec_portable
from app.api.request_log import RequestLog
from app.api.routes import (
    analysis,
    deployments,
    events,
    explanations,
    failures,
    imports,
    jobs,
    operations,
    rebalancings,
    reference,
    selections,
    stored,
    tenants,
)
from app.broker import Broker
from app.kinds import DEFAULT_KIND, KINDS
from app.services.context import Context
from app.services.jobs.waiting import JobWatcher
from app.settings import Settings
from app.webhooks import Dispatcher

DESCRIPTION = """\
Send a network and the service function chains that it must carry, and get back a Pareto front of placements.

1. `POST /v1/jobs` with a problem. `GET /v1/examples/{name}` gives ready ones.
2. `GET /v1/jobs/{job_id}?wait=30` until the job has ended.
3. `GET /v1/jobs/{job_id}/front` to see the trade-offs.
4. `POST /v1/jobs/{job_id}/selections` to have TOPSIS pick a placement.
5. `POST /v1/deployments` to reserve it, if the job was on a stored topology.

On a stored topology, `POST /v1/deployments` with a `plan` does all of that in one call.

Errors are `application/problem+json` (RFC 9457) with a stable `code`.
"""
_SPEC_PATH = "/openapi.json"
_PATHS_OUTSIDE_THE_SPEC = (
    "/docs",
    _SPEC_PATH,
    "/static/{file:path}",
    "/static-offline-docs/{file:path}",
)


def create_app(settings: Settings, *, needs_worker: bool = False) -> FastAPI:
    """Creates the API for a migrated database. With `needs_worker`, `/readyz` also waits for a live worker."""
    app = FastAPIOffline(
        title="chainplace",
        version=version("chainplace"),
        description=DESCRIPTION,
        openapi_url=_SPEC_PATH,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        lifespan=_lifespan,
        exception_handlers=HANDLERS,
        responses=errors(403, 500),
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
    )
    context = Context(settings)
    app.state.context = context
    app.state.needs_worker = needs_worker
    app.state.broker = Broker(settings.broker_url)
    app.state.children = Children(settings)
    app.state.children_for_long_calls = Children(settings, 1)
    app.state.watcher = JobWatcher(context)
    app.state.metrics = Metrics(context.engine)
    app.state.spec = LazySpec(app)

    app.include_router(_version_1())
    app.include_router(operations.probes)
    app.include_router(operations.metrics)
    make_spec_portable(app)
    document_error_media_type(app)
    web.mount(app)
    if settings.path_prefix:
        refuse_ambiguous(settings.path_prefix, [*app.openapi()["paths"], *_PATHS_OUTSIDE_THE_SPEC])

    app.add_middleware(SpecBuilder, spec=app.state.spec, path=_SPEC_PATH)
    app.add_middleware(ShutdownResponder, watcher=app.state.watcher)
    app.add_middleware(AccessGuard, context=context)
    app.add_middleware(CallTimer, metrics=app.state.metrics)
    app.add_middleware(HeadAsGet)
    app.add_middleware(RequestLog)
    app.add_middleware(PathPrefix, prefix=settings.path_prefix)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    context: Context = app.state.context
    sending = asyncio.create_task(Dispatcher(context).run()) if context.settings.webhook_hosts else None
    yield
    if sending:
        sending.cancel()
        await asyncio.wait([sending])
    app.state.children.stop()
    app.state.children_for_long_calls.stop()
    app.state.context.engine.dispose()


def _version_1() -> APIRouter:
    """Collects the routes under `/v1`, in the order in which the OpenAPI file lists them."""
    router = APIRouter(prefix="/v1", dependencies=[KEY_SCHEME], responses=errors(401, 404, 422, 503))
    for part in (
        jobs.submission_router(DEFAULT_KIND),
        jobs.router,
        jobs.results,
        selections.router,
        deployments.router,
        rebalancings.of_topology,
        rebalancings.router,
        analysis.evaluations,
        explanations.router,
        failures.router,
        stored.topologies,
        stored.catalogs,
        stored.request_sets,
        reference.router,
        *(jobs.submission_router(kind) for kind in KINDS.values() if kind.name != DEFAULT_KIND.name),
        analysis.router,
        imports.topologies,
        imports.request_sets,
        imports.network_services,
        imports.instances,
        tenants.router,
        tenants.for_tenants_too,
        events.router,
    ):
        router.include_router(part)
    return router
