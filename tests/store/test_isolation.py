"""Transactions on Postgres read what is committed, whatever the database's default is."""

import pytest
from sqlalchemy import make_url

from app.store.database import connect
from tests.support.database_faults import administer
from tests.support.pgbouncer import PgBouncer


@pytest.fixture(params=["repeatable read", "serializable"])
def strict_url(request, postgres):
    url = postgres.create_database()
    setting = f"ALTER DATABASE {make_url(url).database} SET default_transaction_isolation = '{request.param}'"
    administer(url, setting, "CREATE TABLE counter AS SELECT 0 AS count")
    return url


def assert_reads_committed(url):
    """At a stricter level, the first transaction would fail to update a row that has changed since it began."""
    engine = connect(url)
    count_up = "UPDATE counter SET count = count + 1 RETURNING count"
    try:
        for turn in range(4):  # the later ones get connections that were used before
            with engine.begin() as first:
                assert first.exec_driver_sql("SHOW transaction_isolation").scalar() == "read committed"
                first.exec_driver_sql("SELECT count FROM counter")
                with engine.begin() as second:
                    second.exec_driver_sql(count_up)
                assert first.exec_driver_sql(count_up).scalar() == 2 * turn + 2
    finally:
        engine.dispose()


def test_a_stricter_default_is_overridden(strict_url):
    assert_reads_committed(strict_url)


def test_a_stricter_default_is_overridden_through_pgbouncer(strict_url, postgres):
    with PgBouncer(postgres) as pgbouncer:
        assert_reads_committed(pgbouncer.url_for(strict_url))
