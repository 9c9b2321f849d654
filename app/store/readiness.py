"""Whether the database is fit for use."""

import logging
from typing import Literal, NamedTuple

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from app.store.schema import is_migrated

logger = logging.getLogger(__name__)


class Lack(NamedTuple):
    """The part that is missing, and why in words that any caller may read."""

    part: Literal["database", "schema"]
    reason: str


def database_lack(engine: Engine) -> Lack | None:
    try:
        if not is_migrated(engine):
            return Lack("schema", "the database's schema is not this version's (run `chainplace migrate`)")
    except SQLAlchemyError as error:
        return lack_from(error)
    return None


def lack_from(error: SQLAlchemyError) -> Lack:
    logger.warning("the database does not answer: %s", error)
    return Lack("database", "the database does not answer")
