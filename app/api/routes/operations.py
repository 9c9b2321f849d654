"""The routes for health probes and metrics. They ignore query parameters, and the probes need no API key."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from app.api.common.access import ADMINISTRATORS_ONLY, KEY_SCHEME
from app.api.common.errors import errors, unavailable
from app.services.readiness import missing_parts
from app.services.schemas import Output

probes = APIRouter(tags=["operations"])
metrics = APIRouter(
    tags=["operations"], dependencies=[KEY_SCHEME, ADMINISTRATORS_ONLY], responses=errors(401, 403)
)


class Health(Output):
    status: Literal["ok"]


@probes.get("/healthz", summary="Whether the process is alive")
async def get_health() -> Health:
    return Health(status="ok")


@probes.get("/readyz", summary="Whether jobs can be run", responses=errors(503))
def get_readiness(request: Request) -> Health:
    """If the service is not ready, the 503 names the parts that are `missing`."""
    state = request.app.state
    if missing := missing_parts(state.context, state.broker, needs_worker=state.needs_worker):
        raise unavailable("not_ready", "; ".join(missing.values()), missing=list(missing))
    return Health(status="ok")


@metrics.get("/metrics", summary="Prometheus metrics", response_class=PlainTextResponse)
def get_metrics(request: Request) -> Response:
    return Response(generate_latest(request.app.state.metrics.registry), media_type=CONTENT_TYPE_LATEST)
