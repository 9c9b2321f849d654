"""Collects the Prometheus metrics."""

import logging
import math
import time
from collections.abc import Iterator
from datetime import timedelta

import numpy as np
from prometheus_client import CollectorRegistry, Histogram
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.store import workers
from app.store.jobs import count_by_status, queue_age_s, recent_durations

RECENT = timedelta(minutes=15)
QUANTILES = (0.5, 0.9, 0.99, 1.0)
CALL_BUCKETS_S = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)  # `?wait=` goes up to 60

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
            buckets=CALL_BUCKETS_S,
        )


class _JobGauges(Collector):
    """Reads the job metrics from the database at each scrape, so that every API process reports the same values."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def collect(self) -> Iterator[Metric]:
        try:
            with self._engine.connect() as connection:
                counts = count_by_status(connection)
                age_s = queue_age_s(connection)
                durations = recent_durations(connection, RECENT)
                live = workers.live(connection)
                stalled = workers.stalled(connection)
        except SQLAlchemyError as error:
            logger.warning("the job metrics are left out: %s", error)
            yield _database_up(False)
            return
        jobs = GaugeMetricFamily("chainplace_jobs", "Jobs by status", labels=["status"])
        for status, count in counts.items():
            jobs.add_metric([status], count)
        yield jobs
        yield GaugeMetricFamily("chainplace_queue_age_seconds", "Age of the oldest queued job", age_s)
        yield _job_durations(durations)
        yield GaugeMetricFamily("chainplace_workers", "Live worker processes", len(live))
        yield GaugeMetricFamily(
            "chainplace_workers_stalled", "Workers that are idle while jobs wait", len(stalled)
        )
        yield _database_up(True)


def _database_up(answers: bool) -> Metric:
    return GaugeMetricFamily("chainplace_database_up", "Whether the database answers", answers)


def _job_durations(durations: dict[str, list[float]]) -> Metric:
    """Reports job durations as quantiles. A histogram's counts would fall when jobs are deleted, like a restart."""
    summary = Metric("chainplace_job_duration_seconds", "Duration of recent jobs, by phase", "summary")
    for phase, seconds in durations.items():
        for quantile in QUANTILES:
            value = float(np.quantile(seconds, quantile)) if seconds else math.nan
            summary.add_sample(summary.name, {"phase": phase, "quantile": str(quantile)}, value)
    return summary


class CallTimer:
    """Times each call. The label is the operation and never the path, so callers can't create more series."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._seconds = metrics.call_seconds

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started = time.perf_counter()
        status = 500
        answered = None

        async def send_timed(message: Message) -> None:
            nonlocal status, answered
            if message["type"] == "http.response.start":
                status = message["status"]
                answered = time.perf_counter()
            await send(message)

        try:
            return await self._app(scope, receive, send_timed)
        finally:
            operation = getattr(scope.get("route"), "name", "other")
            self._seconds.labels(operation, status).observe((answered or time.perf_counter()) - started)
