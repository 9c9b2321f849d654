import math
from datetime import timedelta

from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import update

from app.store import workers
from app.store.columns import now
from app.store.tables import jobs

DURATION = "chainplace_job_duration_seconds"


def scrape(api):
    families = text_string_to_metric_families(api.get("/metrics").text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def end_a_job(api, problem, queued_s, running_s, ago_s):
    job_id = api.submit(problem).rpartition("/")[2]
    end = now() - timedelta(seconds=ago_s)
    start = end - timedelta(seconds=running_s)
    times = {"created_at": start - timedelta(seconds=queued_s), "started_at": start, "finished_at": end}
    with api.engine.begin() as connection:
        connection.execute(update(jobs).where(jobs.c.id == job_id).values(status="succeeded", **times))


def test_every_api_process_reports_the_same_recent_durations(api, start_api, database_url, problem):
    assert math.isnan(scrape(api)[DURATION, "running", "0.5"])
    for times in [(1, 10, 0), (2, 30, 60), (6, 20, 600), (500, 500, 1000)]:
        end_a_job(api, problem, *times)
    api.call("POST", f"{api.submit(problem)}/cancel")  # it never ran
    with api.engine.begin() as connection:
        workers.report_live(connection, "w")
    for values in map(scrape, (api, start_api(database_url=database_url))):
        assert [values[DURATION, "queued", quantile] for quantile in ("0.5", "1.0")] == [2, 6]
        assert [values[DURATION, "running", quantile] for quantile in ("0.5", "1.0")] == [20, 30]
        assert values[("chainplace_workers",)] == values[("chainplace_database_up",)] == 1


def test_a_database_that_does_not_answer_is_reported(start_api, postgres):
    values = scrape(start_api(database_url=postgres.url_of("missing")))
    assert values[("chainplace_database_up",)] == 0
    assert ("chainplace_jobs", "queued") not in values
