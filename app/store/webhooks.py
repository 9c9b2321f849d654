"""Queries on webhooks, and on the deliveries that are still to be made to them."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Select, and_, delete, func, insert, select, update

from app.store.columns import database_time, new_id, now
from app.store.pages import Rows, Window, read_page
from app.store.principal import principal_of
from app.store.tables import deliveries, events, webhooks

_OF_WEBHOOK = deliveries.c.webhook_id == webhooks.c.id
_SHOWN: Select[Any] = select(
    *(column for column in webhooks.c if column.name != "secret"),
    select(func.count()).where(_OF_WEBHOOK).scalar_subquery().label("undelivered"),
)


def create_webhook(connection: Connection, url: str, types: Sequence[str], secret: str) -> str:
    webhook_id, tenant = new_id("whk"), principal_of(connection).tenant
    row = {"id": webhook_id, "tenant": tenant, "created_at": now(), "url": url, "types": types}
    connection.execute(insert(webhooks), row | {"secret": secret})
    return webhook_id


def get_webhook(connection: Connection, webhook_id: str) -> Row[Any] | None:
    return connection.execute(_SHOWN.where(webhooks.c.id == webhook_id)).first()


def list_webhooks(connection: Connection, window: Window) -> Rows:
    return read_page(connection, _SHOWN, window)


def count_own(connection: Connection) -> int:
    own = webhooks.c.tenant == principal_of(connection).tenant
    return connection.execute(select(func.count()).where(own)).scalar_one()


def delete_webhook(connection: Connection, webhook_id: str) -> bool:
    return connection.execute(delete(webhooks).where(webhooks.c.id == webhook_id)).rowcount > 0


def queue_deliveries(connection: Connection, new_events: Sequence[Row[Any]]) -> None:
    """Queues each event for the webhooks of its tenant, and of the administrators, that take its type."""
    is_concerned = webhooks.c.tenant.is_(None) | webhooks.c.tenant.in_({each.tenant for each in new_events})
    wanting = defaultdict[tuple[str | None, str], list[str]](list)
    for webhook in connection.execute(select(webhooks).where(is_concerned)):
        for name in webhook.types:
            wanting[webhook.tenant, name].append(webhook.id)
    moment = database_time(connection)
    rows = [
        {"event": event.serial, "webhook_id": name, "attempts": 0, "due_at": moment}
        for event in new_events
        for owner in {event.tenant, None}
        for name in wanting[owner, event.type]
    ]
    if rows:
        connection.execute(insert(deliveries), rows)


def with_due_deliveries(connection: Connection) -> Sequence[str]:
    """Returns the ids of the webhooks to which something should be sent now."""
    due = select(deliveries.c.event).where(_OF_WEBHOOK, deliveries.c.due_at <= database_time(connection))
    return connection.scalars(select(webhooks.c.id).where(due.exists())).all()


def claim_delivery(connection: Connection, webhook_id: str, lease_s: float) -> Row[Any] | None:
    """Takes a webhook's next due delivery, with its event. It is due again after `lease_s`, should this process die."""
    moment = database_time(connection)
    due = (
        select(deliveries, events, webhooks.c.url, webhooks.c.secret)
        .select_from(deliveries.join(events).join(webhooks))
        .where(deliveries.c.webhook_id == webhook_id, deliveries.c.due_at <= moment)
    )
    if (
        row := connection.execute(due.order_by(deliveries.c.due_at, deliveries.c.event).limit(1)).first()
    ) is None:
        return None
    claim = update(deliveries).where(_of(row), deliveries.c.attempts == row.attempts)
    taken = claim.values(attempts=row.attempts + 1, due_at=moment + timedelta(seconds=lease_s))
    return row if connection.execute(taken).rowcount else None


def end_attempt(
    connection: Connection, claimed: Row[Any], error: str | None, retry_in_s: float | None
) -> None:
    """Records how an attempt has ended. Without `retry_in_s`, the delivery is over."""
    # The webhook is locked before its delivery, as it is when it is deleted.
    connection.execute(update(webhooks).where(webhooks.c.id == claimed.webhook_id).values(last_error=error))
    if retry_in_s is None:
        connection.execute(delete(deliveries).where(_of(claimed)))
    else:
        due_at = database_time(connection) + timedelta(seconds=retry_in_s)
        connection.execute(update(deliveries).where(_of(claimed)).values(due_at=due_at))


def _of(row: Row[Any]) -> ColumnElement[bool]:
    return and_(deliveries.c.event == row.event, deliveries.c.webhook_id == row.webhook_id)
