"""Only a UTF-8 database holds all of its users' text."""

import subprocess
import uuid

import pytest
from sqlalchemy import func, select

from app.store import database
from tests.support.database_faults import administer
from tests.support.pgbouncer import PgBouncer
from tests.support.processes import environment, free_port, script

TEXT = "Zürich → 東京"


def database_in(postgres, encoding):
    name = f"test_{uuid.uuid4().hex}"
    administer(postgres.url, f"CREATE DATABASE {name} ENCODING {encoding} TEMPLATE template0")
    return postgres.url_of(name)


def assert_refused(command, encoding, **settings):
    program, *arguments = command.split()
    ended = subprocess.run(
        [script(program), *arguments], env=environment(**settings), capture_output=True, text=True, timeout=60
    )
    assert ended.returncode == 2
    [sentence] = ended.stderr.splitlines()
    assert f"encoding is {encoding}, and chainplace needs UTF8" in sentence


@pytest.mark.parametrize(
    ("command", "encoding", "with_broker"),
    [
        ("chainplace migrate", "SQL_ASCII", False),
        ("chainplace serve --port {port}", "LATIN1", False),
        ("chainplace serve --port {port}", "SQL_ASCII", True),
        ("chainplace-worker", "SQL_ASCII", False),
        ("chainplace-worker", "LATIN1", True),
    ],
)
def test_another_encoding_is_refused_in_a_sentence(postgres, redis, command, encoding, with_broker):
    assert_refused(
        command.format(port=free_port()),
        encoding,
        database_url=database_in(postgres, encoding),
        broker_url=redis.url if with_broker else "",
    )


def test_it_is_refused_behind_pgbouncer_too(postgres):
    with PgBouncer(postgres) as pool:
        assert_refused(
            "chainplace migrate", "LATIN1", database_url=pool.url_for(database_in(postgres, "LATIN1"))
        )


@pytest.mark.parametrize(
    ("variables", "query"),
    [
        ({"PGCLIENTENCODING": "LATIN1"}, ""),
        ({"PGCLIENTENCODING": "SQL_ASCII"}, ""),
        ({"PGOPTIONS": "-c client_encoding=LATIN1"}, ""),
        ({}, "?client_encoding=LATIN1"),
    ],
)
def test_text_is_whole_whatever_client_encoding_is_asked_for(postgres, monkeypatch, variables, query):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    engine = database.connect(postgres.url + query)
    with engine.connect() as connection:
        assert connection.execute(select(func.concat(TEXT), func.length(TEXT))).one() == (TEXT, len(TEXT))
    engine.dispose()
