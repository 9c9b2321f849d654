"""The one clock that leases and heartbeats go by, so that machines need not agree on the time."""

from datetime import datetime

from sqlalchemy import Connection, func, select

from app.store.columns import UtcTime, now


def database_time(connection: Connection) -> datetime:
    if connection.dialect.name == "sqlite":  # whoever shares the file shares the machine's clock
        return now()
    return connection.execute(select(func.clock_timestamp(type_=UtcTime))).scalar_one()
