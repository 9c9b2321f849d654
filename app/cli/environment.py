"""Loads the settings for a command, and turns faults in settings or in the database into short error messages."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pydantic import ValidationError
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from app.cli.errors import BAD_INPUT, fail
from app.settings import Settings
from app.store import database
from app.store.failures import EncodingError
from solvers.validation import plain_message


def load_settings() -> Settings:
    """Returns the settings, or ends the command if they can never work. A database that is only down is accepted."""
    settings = _read_settings()
    with operator_errors():
        engine = database.connect(settings.database_url)
        if engine.dialect.name == "postgresql":
            with suppress(DBAPIError):
                engine.connect().close()  # connecting checks the database's encoding
            engine.dispose()
    return settings


def _read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        details = [
            f"CHAINPLACE_{str(item['loc'][0]).upper()}: {plain_message(item)}" for item in error.errors()
        ]
        fail("a setting is not valid", details, status=BAD_INPUT)


@contextmanager
def operator_errors() -> Iterator[None]:
    """Ends the command with a message if a setting is unusable (ValueError), or if a port, file or database fails."""
    try:
        yield
    except (ValueError, EncodingError) as error:
        fail(str(error), status=BAD_INPUT)
    except OSError as error:
        fail(str(error))
    except SQLAlchemyError as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        fail("can't use the database (CHAINPLACE_DATABASE_URL)", map(str.strip, str(cause).splitlines()))
