"""Ways in which a database fails while it stays up. Each lasts for a `with` block."""

import sqlite3
from contextlib import closing, contextmanager, suppress

import psutil
import psycopg
from sqlalchemy import make_url


def administer(url, *statements):
    """Run statements on Postgres, even where transactions are read-only by default."""
    with psycopg.connect(url, autocommit=True, options="-c default_transaction_read_only=off") as connection:
        for statement in statements:
            connection.execute(statement)


@contextmanager
def paused(postgres):
    postmaster = psutil.Process(postgres.process.pid)
    postmaster.suspend()
    children = postmaster.children()
    try:
        for child in children:
            with suppress(psutil.NoSuchProcess):
                child.suspend()
        yield
    finally:
        for process in [*children, postmaster]:
            with suppress(psutil.NoSuchProcess):
                process.resume()


@contextmanager
def write_locked(url):
    """Jobs can be read, and a write waits."""
    if url.startswith("sqlite"):
        with closing(sqlite3.connect(make_url(url).database, timeout=30)) as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield
    else:
        with psycopg.connect(url) as connection:
            connection.execute("LOCK jobs IN EXCLUSIVE MODE")
            yield


@contextmanager
def read_only(url):
    """As after a failover to a standby: sessions that begin in the block stay read-only after it."""
    name = make_url(url).database
    others = f"FROM pg_stat_activity WHERE datname = '{name}' AND pid <> pg_backend_pid()"
    administer(
        url,
        f"ALTER DATABASE {name} SET default_transaction_read_only = on",
        f"SELECT pg_terminate_backend(pid, 5000) {others}",
    )
    try:
        yield
    finally:
        administer(url, f"ALTER DATABASE {name} RESET default_transaction_read_only")


@contextmanager
def refusing_writes(url, table, condition):
    """Postgres raises the error of that name. The sequence `refusals` counts how often."""
    administer(
        url,
        "CREATE SEQUENCE refusals",
        "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS "
        f"$$ BEGIN PERFORM nextval('refusals'); RAISE {condition}; END $$",
        f"CREATE TRIGGER refuse BEFORE INSERT OR UPDATE ON {table} FOR EACH ROW EXECUTE FUNCTION refuse()",
    )
    try:
        yield
    finally:
        administer(url, "DROP FUNCTION refuse CASCADE", "DROP SEQUENCE refusals")


def refusals(url):
    with psycopg.connect(url) as connection:
        return connection.execute("SELECT last_value * is_called::int FROM refusals").fetchone()[0]
