"""What callers are told of a database that is up and still can't serve."""

from pathlib import Path

import pytest
from sqlalchemy import event, make_url

from app.store import readiness
from app.store.database import SQLITE_BUSY_TIMEOUT_S
from app.store.schema import migrate
from tests.support.database_faults import administer, refusing_writes, write_locked
from tests.support.servers import Postgres


def assert_unavailable(api, problem, cause):
    refusal = api.refused("POST", "/v1/jobs", problem, status=503, code="database_unavailable")
    not_ready = api.refused("GET", "/readyz", status=503, code="not_ready")
    assert not_ready["missing"] == ["database"]
    assert cause in refusal["detail"]
    assert cause in not_ready["detail"]


def test_a_standby_serves_reads_and_takes_writes_once_promoted(start_api, problem):
    with Postgres() as server:
        api = start_api(database_url=server.url)
        migrate(api.engine)
        job = api.submit(problem)
        server.stop()
        (server.folder / "data" / "standby.signal").touch()
        server.start()
        assert_unavailable(api, problem, "read-only")
        api.refused("POST", f"{job}/cancel", status=503, code="database_unavailable")
        assert api.read(job)["status"] == "queued"
        administer(server.url, "SELECT pg_promote()")
        api.read("/readyz")
        api.submit(problem)


def test_a_read_only_sqlite_file_is_named_until_it_is_mended(start_api, new_sqlite, problem):
    url = new_sqlite()

    def set_write_version(version):
        """SQLite only reads a file whose version is above 2. A file's mode would not stop root."""
        with Path(make_url(url).database).open("r+b") as file:
            file.seek(18)
            file.write(bytes([version]))

    set_write_version(3)
    api = start_api(database_url=url)
    assert_unavailable(api, problem, "read-only")
    set_write_version(2)
    api.read("/readyz")
    api.submit(problem)


def test_a_full_postgres_is_not_ready_for_a_while(start_api, new_postgres, problem, monkeypatch):
    url = new_postgres()
    api = start_api(database_url=url)
    with refusing_writes(url, "job_problems", "disk_full"):
        assert_unavailable(api, problem, "disk is full")
    assert api.read("/v1/jobs")["items"] == []
    monkeypatch.setattr(readiness, "DISK_FAILURE_LASTS_S", 0)
    api.read("/readyz")


def test_a_full_sqlite_is_named(start_api, problem):
    api = start_api()
    api.engine.dispose()
    event.listen(api.engine, "connect", lambda connection, _: connection.execute("PRAGMA max_page_count = 1"))
    for _ in range(20):  # until the pages that the file has are used up
        api.post("/v1/jobs", json=problem)
    assert_unavailable(api, problem, "disk is full")


def test_a_user_who_may_only_read_is_named(start_api, new_postgres, problem):
    url = new_postgres()
    reader = f"reader_{make_url(url).database}"
    administer(url, f"CREATE ROLE {reader} LOGIN", f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {reader}")
    assert_unavailable(start_api(database_url=str(make_url(url).set(username=reader))), problem, "privilege")


def test_an_encoding_that_shows_only_after_the_start_is_named(start_api, postgres, problem):
    api = start_api(database_url=postgres.url_of("made_later"))
    administer(postgres.url, "CREATE DATABASE made_later ENCODING LATIN1 TEMPLATE template0")
    assert_unavailable(api, problem, "LATIN1")


def test_calls_before_the_migration_are_told_so(start_api, postgres):
    api = start_api(database_url=postgres.create_database())
    assert "migrate" in api.refused("GET", "/v1/jobs", status=503, code="database_unavailable")["detail"]


def test_readiness_does_not_queue_behind_sqlite_s_writers(start_api, new_sqlite):
    url = new_sqlite()
    api = start_api(database_url=url)
    with write_locked(url):
        api.read("/readyz")
    with api.engine.connect() as connection:
        assert connection.exec_driver_sql("PRAGMA busy_timeout").scalar() == SQLITE_BUSY_TIMEOUT_S * 1000


@pytest.mark.parametrize(
    ("condition", "status"),
    [("check_violation", 500), ("syntax_error", 500), ("data_corrupted", 500), ("query_canceled", 503)],
)
def test_no_answer_quotes_the_database(start_api, new_postgres, problem, condition, status):
    url = new_postgres()
    with refusing_writes(url, "jobs", condition):
        response = start_api(database_url=url).post("/v1/jobs", json=problem)
    assert response.status_code == status
    assert not any(word in response.text for word in ("INSERT", "psycopg", condition))
