"""The migrations build exactly the tables that the code uses."""

from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import MetaData, insert, inspect

from app.store import jobs, lineages, schema, topologies
from app.store.columns import now
from app.store.database import connect
from app.store.schema import is_migrated, migrate
from app.store.tables import PRIORITIES, metadata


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
        config = schema._config()
        config.attributes["connection"] = connection
        command.upgrade(config, "0001")
        old = MetaData()
        old.reflect(connection)
        made = {"created_at": now()}
        job = {"id": "job", "kind": "chains", "status": "succeeded", "solver": {}, "cancel_requested": False}
        job |= dict.fromkeys(
            ["attempts", "progress_fraction", "progress_evaluations", "progress_front_size"], 1
        )
        held = {"topology_id": "top", "job_id": "job", "selection_id": "sel", "claim": "{}", "content": "{}"}
        for table, row in (
            ("topologies", {"id": "top", "summary": {}, "content": "{}"}),
            ("jobs", job),
            ("deployments", held | {"id": "third", "replaces": "second", "lineage_id": "first"}),
            ("deployments", held | {"id": "b2", "replaces": "b1", "lineage_id": "b1"}),
            ("deployments", held | {"id": "alone", "lineage_id": "alone"}),
        ):
            connection.execute(insert(old.tables[table]).values(row | made))
    migrate(engine)
    with engine.connect() as connection:
        successors = [lineages.successor_of(connection, name) for name in ("first", "second", "b1", "alone")]
        assert successors == ["third", "third", "b2", None]
        assert topologies.revision_of(connection, "top") == 1
        assert PRIORITIES[jobs.get_job(connection, "job").priority] == "normal"
    engine.dispose()
