"""Migrates a database to the schema that this version needs."""

import threading
from functools import cache

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, func, select

_POSTGRES_LOCK_ID = int.from_bytes(b"chainplc")
_alembic_lock = threading.Lock()  # Alembic keeps its context in module globals


def migrate(engine: Engine) -> None:
    """Applies the missing migrations in one transaction. Processes that migrate at once wait for each other."""
    with _alembic_lock, engine.begin() as connection:
        _lock_schema(connection)
        _refuse_newer(connection)
        config = _config()
        config.attributes["connection"] = connection
        command.upgrade(config, "head")


def is_migrated(engine: Engine) -> bool:
    with engine.connect() as connection:
        return MigrationContext.configure(connection).get_current_revision() == _newest_revision()


def _refuse_newer(connection: Connection) -> None:
    current = MigrationContext.configure(connection).get_current_revision()
    known = {script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions()}
    if current is not None and current not in known:
        raise ValueError(
            f"the database's schema ({current!r}) is from a newer chainplace or another program; "
            "upgrade chainplace, or use another database"
        )


def _lock_schema(connection: Connection) -> None:
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.execute(select(func.pg_advisory_xact_lock(_POSTGRES_LOCK_ID)))


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", "migrations:.")
    return config


@cache
def _newest_revision() -> str | None:
    return ScriptDirectory.from_config(_config()).get_current_head()
