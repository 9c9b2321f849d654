"""Prometheus metrics."""

import logging
import time
from collections.abc import Iterator

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.common.access import KEY_SCHEME
from app.api.common.errors import errors
from app.store.jobs import count_by_status, queue_age_s

router = APIRouter(tags=["operations"], dependencies=[KEY_SCHEME], responses=errors(401))

logger = logging.getLogger(__name__)


class Metrics:
    def __init__(self, engine: Engine) -> None:
        self.registry = CollectorRegistry()
        self.registry.register(_JobGauges(engine))
        self.call_seconds = Histogram(
            "chainplace_http_request_duration_seconds",
            "Time until the response starts",
            ["operation", "status"],
            registry=self.registry,
        )


class _JobGauges(Collector):
    """Read from the database at each scrape, so every API process reports the same."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            with self._engine.connect() as connection:
                counts, age_s = count_by_status(connection), queue_age_s(connection)
        except SQLAlchemyError as error:
            logger.warning("the job metrics are left out: %s", error)
            return
        jobs = GaugeMetricFamily("chainplace_jobs", "Jobs by status", labels=["status"])
        for status, count in counts.items():
            jobs.add_metric([status], count)
        yield jobs
        yield GaugeMetricFamily("chainplace_queue_age_seconds", "Age of the oldest queued job", age_s)


class CallTimer:
    """Labels calls by operation, never by path, so that callers can't multiply the series."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._seconds = metrics.call_seconds

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, status, answered = time.perf_counter(), 500, None

        async def send_timed(message: Message) -> None:
            nonlocal status, answered
            if message["type"] == "http.response.start":
                status, answered = message["status"], time.perf_counter()
            await send(message)

        try:
            return await self._app(scope, receive, send_timed)
        finally:
            operation = getattr(scope.get("route"), "name", "other")
            self._seconds.labels(operation, status).observe((answered or time.perf_counter()) - started)


@router.get("/metrics", summary="Prometheus metrics", response_class=PlainTextResponse)
def get_metrics(request: Request) -> Response:
    return Response(generate_latest(request.app.state.metrics.registry), media_type=CONTENT_TYPE_LATEST)
