"""Deleting something that a deployment may need."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import IntegrityError

from app.services.errors import ConflictError
from app.store.deployments import one_that_needs


@contextmanager
def deleting(engine: Engine, noun: str, resource_id: str) -> Iterator[Connection]:
    """A transaction. The foreign keys refuse, so no deployment can come between a check and the delete."""
    try:
        with engine.begin() as connection:
            yield connection
    except IntegrityError:
        with engine.connect() as connection:
            holder = one_that_needs(connection, resource_id)
        who = f"deployment {holder!r}" if holder else "a deployment"
        raise ConflictError("in_use", f"{who} needs this {noun}; release it first") from None
