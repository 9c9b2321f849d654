"""The settings and the database, with their failures put in an operator's words."""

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
    """Ends the command on settings that can never work. A database that is merely down may come up."""
    settings = _read_settings()
    with operator_errors():
        engine = database.connect(settings.database_url)
        if engine.dialect.name == "postgresql":
            with suppress(DBAPIError):
                engine.connect().close()  # which checks the encoding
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
    """Ends the command on a setting that can't be used (ValueError), or a port, file or database that fails."""
    try:
        yield
    except (ValueError, EncodingError) as error:
        fail(str(error), status=BAD_INPUT)
    except OSError as error:
        fail(str(error))
    except SQLAlchemyError as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        fail("can't use the database (CHAINPLACE_DATABASE_URL)", map(str.strip, str(cause).splitlines()))
