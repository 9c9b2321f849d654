"""Names the cause of a database error. The error's own text quotes SQL and addresses, so it is only logged."""

import sqlite3

from sqlalchemy import exc

SILENT = "the database does not answer"
LOCKED = "the database is locked by another writer"
READ_ONLY = "the database is read-only, and takes no writes"
FULL = "the database's disk is full"
DISK_FAULT = "the database's disk is full or failing"
FORBIDDEN = "the database's user lacks a privilege on chainplace's tables"
NOT_MIGRATED = "the database's schema is not this version's (run `chainplace migrate`)"
OF_THE_DISK = (FULL, DISK_FAULT)

_BY_SQLSTATE = {
    "25006": READ_ONLY,
    "25P03": SILENT,  # the server ended a transaction that had stalled
    "42501": FORBIDDEN,
    "42703": NOT_MIGRATED,
    "42P01": NOT_MIGRATED,
    "53100": FULL,
    "58030": DISK_FAULT,
}
_BY_SQLITE_CODE = {
    sqlite3.SQLITE_BUSY: LOCKED,
    sqlite3.SQLITE_READONLY: READ_ONLY,
    sqlite3.SQLITE_FULL: FULL,
    sqlite3.SQLITE_IOERR: DISK_FAULT,
}
_PRIMARY_CODE = 0xFF  # the part of an extended SQLite code that gives its class


class EncodingError(exc.SQLAlchemyError):
    """The database's encoding is not UTF-8, so it can't store all text."""

    def __init__(self, encoding: str) -> None:
        super().__init__(
            f"the database's encoding is {encoding}, and chainplace needs UTF8; "
            "use one made with `createdb --encoding=UTF8 --locale=C --template=template0`"
        )


def cause_of(error: BaseException) -> str | None:
    """Returns the reason why the database is not available, in words for any caller, or None for a bad statement."""
    if isinstance(error, EncodingError):
        return str(error)
    if isinstance(error, exc.DBAPIError):
        sqlstate = getattr(error.orig, "sqlstate", "")
        sqlite_code = getattr(error.orig, "sqlite_errorcode", 0) & _PRIMARY_CODE
        if cause := _BY_SQLSTATE.get(sqlstate) or _BY_SQLITE_CODE.get(sqlite_code):
            return cause
    return SILENT if isinstance(error, exc.OperationalError | exc.InterfaceError | exc.TimeoutError) else None


def driver_message(error: exc.SQLAlchemyError) -> str:
    """Returns the database driver's message on one line, for the log."""
    return " ".join(str(error.orig if isinstance(error, exc.DBAPIError) else error).split())
