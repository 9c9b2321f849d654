"""Probes, metrics and the docs page."""

import re

from prometheus_client.parser import text_string_to_metric_families

from app.store import workers
from app.store.schema import migrate
from tests.support.servers import Redis


def missing(api):
    return api.refused("GET", "/readyz", status=503, code="not_ready")["missing"]


def test_readiness_waits_for_the_schema_and_then_a_worker(start_api, empty_database_url):
    api = start_api(database_url=empty_database_url, needs_worker=True)
    assert missing(api) == ["schema"]
    migrate(api.engine)
    assert missing(api) == ["worker"]
    with api.engine.begin() as connection:
        workers.report_live(connection, "w")
    assert api.read("/readyz") == {"status": "ok"}


def test_with_the_broker_down_it_is_not_ready_but_takes_jobs(start_api, problem):
    with Redis() as broker:
        api = start_api(broker_url=broker.url)
        api.read("/readyz")
        broker.stop()
        assert missing(api) == ["broker"]
        assert api.read(api.submit(problem))["status"] == "queued"


def test_it_is_not_ready_once_every_live_worker_is_stalled(start_api):
    with Redis() as broker:
        api = start_api(broker_url=broker.url)
        with api.engine.begin() as connection:
            for worker in ("a", "b"):
                workers.report_live(connection, worker)
            workers.report_stalled(connection, "a")
        api.read("/readyz")
        with api.engine.begin() as connection:
            workers.report_stalled(connection, "b")
        assert missing(api) == ["worker"]
        assert "chainplace_workers 2.0" in api.get("/metrics").text
        assert "chainplace_workers_stalled 2.0" in api.get("/metrics").text
        broker.stop()
        assert missing(api) == ["broker"]


def test_with_the_database_down_calls_are_told_to_retry(start_api, postgres, new_postgres):
    api = start_api(database_url=new_postgres())
    postgres.stop()
    try:
        assert missing(api) == ["database"]
        api.refused("GET", "/v1/jobs", status=503, code="database_unavailable")
        assert int(api.get("/v1/jobs").headers["retry-after"]) > 0
        assert api.get("/healthz").is_success
        assert api.get("/metrics").is_success
    finally:
        postgres.start()
    api.read("/v1/jobs")


def test_metrics_count_jobs_and_calls(api, problem):
    api.submit(problem)
    api.call("POST", f"{api.submit(problem)}/cancel")
    api.get("/nowhere")
    families = text_string_to_metric_families(api.get("/metrics").text)
    values = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert [values["chainplace_jobs", status] for status in ("queued", "cancelled", "failed")] == [1, 1, 0]
    assert values[("chainplace_queue_age_seconds",)] > 0
    assert values["chainplace_http_request_duration_seconds_count", "submit_job", "202"] == 2
    assert values["chainplace_http_request_duration_seconds_count", "other", "404"] == 1


def test_the_docs_page_needs_no_other_server(shared_api):
    assets = re.findall(r'(?:src|href)="([^"]+)"', shared_api.get("/docs").text)
    assert len(assets) >= 2
    for asset in assets:
        assert re.match(r"/\w", asset)
        assert shared_api.get(asset).is_success
