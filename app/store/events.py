"""Writes, numbers and reads events.

Transactions may commit in another order than they insert, so a reader that follows the serial numbers could skip an
event. Committed events are therefore given a position afterwards, under a lock that their writers never wait for.
The same transaction queues them for the webhooks.
"""

from collections.abc import Sequence
from datetime import datetime
from itertools import takewhile
from typing import Any, Literal

from sqlalchemy import Connection, Engine, Row, bindparam, delete, insert, select, update

from app.store import webhooks
from app.store.columns import new_id, now
from app.store.principal import principal_of
from app.store.tables import deliveries, event_counter, events, tenants

EventType = Literal[
    "deployment.created",
    "deployment.replaced",
    "deployment.confirmed",
    "deployment.released",
    "deployment.affected",
    "job.ended",
    "topology.changed",
    "tenant.created",
    "tenant.changed",
    "tenant.deleted",
    "key.created",
    "key.revoked",
]

_AT_ONCE = 500
_INSERT = insert(events).returning(events.c.serial)
_UNNUMBERED: Any = (
    select(events.c.serial, events.c.type, events.c.tenant)
    .where(events.c.position.is_(None))
    .order_by(events.c.serial)
    .limit(_AT_ONCE)
)


def record(connection: Connection, type_: EventType, subject: str, tenant: str | None, **details: Any) -> int:
    """Writes an event in the transaction of its change, and returns its serial number."""
    row = {"id": new_id("evt"), "time": now(), "type": type_, "subject": subject, "tenant": tenant}
    given = {name: value for name, value in details.items() if value is not None}
    caller = principal_of(connection)
    is_of_another = tenant and caller.tenant and tenant != caller.tenant  # such as a shared topology's owner
    actor = "another tenant" if is_of_another else caller.actor
    serial = connection.scalar(_INSERT, row | {"actor": actor, "details": given})
    assert isinstance(serial, int)
    return serial


def lock_numbering(connection: Connection) -> int:
    """Makes other numbering wait for this transaction, and returns the last position that was given."""
    touch = update(event_counter).values(last_position=event_counter.c.last_position)
    return int(connection.execute(touch.returning(event_counter.c.last_position)).scalar_one())


def number_committed(engine: Engine) -> None:
    """Gives a position to each event that is committed by now, and queues it for the webhooks that want it."""
    count = _AT_ONCE
    while count == _AT_ONCE:
        with engine.begin() as connection:
            # Looking first spares SQLite's write lock.
            count = _number_some(connection) if connection.scalar(_UNNUMBERED.limit(1)) else 0


def _number_some(connection: Connection) -> int:
    last = lock_numbering(connection)
    if rows := connection.execute(_UNNUMBERED).all():
        change = (
            update(events).where(events.c.serial == bindparam("event")).values(position=bindparam("given"))
        )
        connection.execute(
            change, [{"event": row.serial, "given": at} for at, row in enumerate(rows, last + 1)]
        )
        connection.execute(update(event_counter).values(last_position=last + len(rows)))
        webhooks.queue_deliveries(connection, rows)
    return len(rows)


def position_of(connection: Connection, event_id: str) -> int | None:
    position: int | None = connection.scalar(select(events.c.position).where(events.c.id == event_id))
    return position


def list_events(
    connection: Connection, tenant: str | None, limit: int, beyond: int | None, *, is_ascending: bool
) -> Sequence[Row[Any]]:
    """Reads the events of a tenant, or of all, that come after or before the position `beyond`."""
    at = events.c.position
    query = select(events).where(at.is_not(None)).order_by(at if is_ascending else at.desc()).limit(limit)
    if beyond is not None:
        query = query.where(at > beyond if is_ascending else at < beyond)
    if tenant:
        query = query.where(events.c.tenant == tenant)
    if own := principal_of(connection).tenant:
        query = query.where(
            events.c.serial >= select(tenants.c.first_event).where(tenants.c.id == own).scalar_subquery()
        )
    return connection.execute(query).all()


def delete_older(connection: Connection, cutoff: datetime) -> int:
    """Deletes a batch of the oldest events before `cutoff`. It stops at one still to be delivered, to leave no gap."""
    is_awaited = select(deliveries.c.event).where(deliveries.c.event == events.c.serial).exists()
    oldest = select(events.c.serial, events.c.time, is_awaited.label("is_awaited"))
    rows = connection.execute(
        oldest.where(events.c.position.is_not(None)).order_by(events.c.position).limit(_AT_ONCE)
    ).all()
    if expired := [
        row.serial for row in takewhile(lambda row: row.time < cutoff and not row.is_awaited, rows)
    ]:
        connection.execute(delete(events).where(events.c.serial.in_(expired)))
    return len(expired)
