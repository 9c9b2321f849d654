"""The migrations build exactly the tables that the code uses."""

import json

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import MetaData, insert, inspect

from app.store import allocations, deployments, documents, jobs, schema
from app.store.columns import now
from app.store.database import connect
from app.store.schema import is_migrated, migrate
from app.store.tables import PRIORITIES, metadata

JOB = {"id": "job", "kind": "chains", "status": "succeeded", "solver": {}, "cancel_requested": False}
JOB |= dict.fromkeys(["attempts", "progress_fraction", "progress_evaluations", "progress_front_size"], 1)


def tables_at(connection, revision):
    config = schema._config()
    config.attributes["connection"] = connection
    command.upgrade(config, revision)
    old = MetaData()
    old.reflect(connection)
    return old


def test_tables_and_migrations_agree(empty_database_url):
    engine = connect(empty_database_url)
    assert not is_migrated(engine)
    migrate(engine)
    migrate(engine)
    assert is_migrated(engine)
    with engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, metadata) == []
        for table in metadata.sorted_tables:  # Alembic does not compare primary keys
            key = inspect(connection).get_pk_constraint(table.name)["constrained_columns"]
            assert key == table.primary_key.columns.keys()
    engine.dispose()


def test_a_lineage_of_the_first_format_is_active_and_known_by_its_earlier_ids(empty_database_url):
    engine = connect(empty_database_url)
    with engine.begin() as connection:
        old = tables_at(connection, "0001")
        made = {"created_at": now()}
        held = {"topology_id": "top", "job_id": "job", "selection_id": "sel", "claim": "{}", "content": "{}"}
        for table, row in (
            ("topologies", {"id": "top", "summary": {}, "content": "{}"}),
            ("jobs", JOB),
            ("deployments", held | {"id": "third", "replaces": "second", "lineage_id": "first"}),
            ("deployments", held | {"id": "b2", "replaces": "b1", "lineage_id": "b1"}),
            ("deployments", held | {"id": "alone", "lineage_id": "alone"}),
        ):
            connection.execute(insert(old.tables[table]).values(row | made))
    migrate(engine)
    with engine.connect() as connection:
        successors = [
            deployments.successor_of(connection, name) for name in ("first", "second", "b1", "alone")
        ]
        assert successors == ["third", "third", "b2", None]
        assert documents.revision_of(connection, "top") == 1
        assert PRIORITIES[jobs.get_job(connection, "job").priority] == "normal"
    engine.dispose()


@pytest.mark.parametrize("revision", ["0001", "0005"])
def test_deployed_jobs_get_their_requirements_and_forget_what_works_again(empty_database_url, revision):
    requirements = {"requests": [{"id": "Köln → 東京"}], "unavailable": {"links": ["down", "restored"]}}
    problem = requirements | {"topology": {"nodes": []}, "reserved": {}, "previous": None}
    is_patched = revision == "0005"
    patched = {"revision": 3, "unavailable": {"links": ["down"]}} if is_patched else {}
    made = {"created_at": now()}
    held = {"topology_id": "top", "job_id": "job", "selection_id": "sel", "claim": "{}", "content": "{}"}
    engine = connect(empty_database_url)
    with engine.begin() as connection:
        old = tables_at(connection, revision)
        for table, row in (
            ("topologies", {"id": "top", "summary": {}, "content": "{}"} | patched | made),
            ("jobs", JOB | {"topology_id": "top"} | ({"topology_revision": 2} if is_patched else {}) | made),
            ("job_problems", {"job_id": "job", "content": json.dumps(problem)}),
            ("deployments", held | {"id": "one", "lineage_id": "one"} | made),
            ("deployments", held | {"id": "two", "lineage_id": "two"} | made),
        ):
            connection.execute(insert(old.tables[table]).values(row))
    migrate(engine)
    with engine.connect() as connection:
        rows = deployments.requirements_of(connection, ["one", "two"])
        assert [json.loads(row.requirements) for row in rows] == [requirements] * 2
        assert documents.restored_parts(connection, "top") == (
            {"links": {"restored": 3}} if is_patched else {}
        )
    engine.dispose()


def channel(link, source, mbps):
    return {"link": link, "source": source, "mbps": mbps}


@pytest.mark.parametrize("revision", ["0001", "0005"])
def test_what_deployments_hold_becomes_rows(empty_database_url, revision):
    first = {
        "servers": {"東京": {"ram": 0.1, "cpu": 2.0}, "idle": {}},
        "channels": [channel("ba", "b", 1 / 3), channel("ab", None, 0.0), channel("ba", "a", 1e14)],
    }
    second = {"servers": {"東京": {"cpu": 3.0}}, "channels": [channel("ba", "a", 5.0)]}
    on_top = {"servers": {"new": {"cpu": 1.0}}, "channels": []}
    final = {"servers": {"東京": {"cpu": 1.0}, "new": {"cpu": 1.0}}, "channels": [channel("ca", "c", 7.0)]}
    nothing = {"servers": {}, "channels": []}
    active = {"first": first, "second": second, "empty": nothing}
    made = {"created_at": now()}
    common = {"topology_id": "top", "job_id": "job", "selection_id": "sel", "content": "{}"} | made
    rows = [
        common | {"id": name, "lineage_id": name, "claim": json.dumps(each)} for name, each in active.items()
    ]
    has_pending = revision == "0005"
    if has_pending:
        claims = {"claim": json.dumps(on_top), "final_claim": json.dumps(final)}
        rows.append(common | claims | {"id": "pending", "lineage_id": "second", "status": "pending"})
    engine = connect(empty_database_url)
    with engine.begin() as connection:
        old = tables_at(connection, revision).tables
        connection.execute(insert(old["topologies"]), {"id": "top", "summary": {}, "content": "{}"} | made)
        connection.execute(insert(old["jobs"]), JOB | made)
        for row in rows:
            connection.execute(insert(old["deployments"]), row)
    migrate(engine)

    with engine.connect() as connection:
        for name, claim in active.items():
            held, when_active = allocations.read_reservation(connection, name)
            assert held.model_dump_json() == json.dumps(claim, separators=(",", ":"), ensure_ascii=False)
            assert when_active == held
        total = allocations.reserved_on(connection, "top", tenant=None)
        servers = {"東京": {"ram": 0.1, "cpu": 5.0}, "idle": {}} | (on_top["servers"] if has_pending else {})
        assert total.servers == servers
        mbps = {(each.link, each.source): each.mbps for each in total.channels}
        assert mbps == {("ba", "b"): 1 / 3, ("ab", None): 0, ("ba", "a"): 1e14 + 5}
        if has_pending:
            assert [each.model_dump() for each in allocations.read_reservation(connection, "pending")] == [
                on_top,
                final,
            ]
    engine.dispose()


@pytest.mark.parametrize("revision", ["0001", "0005"])
def test_earlier_jobs_on_a_cluster_go_on_counting_no_pods(empty_database_url, revision):
    def problem(resource):
        servers = [{"id": "東京", "resources": {resource: 1}, "labels": {"pods": "x"}}]
        return {"topology": {"servers": servers}, "rules": {"simple_paths": True}}

    engine = connect(empty_database_url)
    with engine.begin() as connection:
        old = tables_at(connection, revision).tables
        for name in ("pods", "cpu"):
            connection.execute(insert(old["jobs"]).values(JOB | {"id": name, "created_at": now()}))
            connection.execute(
                insert(old["job_problems"]).values(job_id=name, content=json.dumps(problem(name)))
            )
    migrate(engine)
    with engine.connect() as connection:
        assert jobs.load_problem(connection, "cpu") == problem("cpu")
        rules = {"simple_paths": True, "count_pods": False}
        assert jobs.load_problem(connection, "pods") == problem("pods") | {"rules": rules}
    engine.dispose()
