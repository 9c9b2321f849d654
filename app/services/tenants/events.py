"""Lists the events that changes have left."""

from datetime import datetime
from typing import Any

from app.services.context import Context
from app.services.errors import NotFoundError, ParameterError
from app.services.schemas import Output
from app.services.tenants.ownership import FIRST_EVENT
from app.store import events


class Event(Output):
    """One change, with who made it."""

    id: str
    time: datetime
    type: str
    """Such as `deployment.released`. Later releases may add types."""
    subject: str
    """The id of the deployment, job, topology, tenant or key."""
    tenant: str | None
    """The tenant that the subject belongs to."""
    actor: str
    """The name of the key or the subject of the token that made the change, or `chainplace` for a worker."""
    details: dict[str, Any]
    """More about the subject at that time, such as a deployment's `name` and `lineage_id`, or a job's `status`."""


def list_events(
    context: Context, tenant: str | None, limit: int, after: str | None, cursor: str | None
) -> tuple[list[Event], str | None]:
    """Returns a page of events and the next cursor. With `after`, the oldest event comes first."""
    events.number_committed(context.engine)
    last = after if cursor is None else cursor
    with context.engine.connect() as connection:
        position = events.position_of(connection, last) if last else None
        if position is None and cursor is not None:
            raise ParameterError("cursor", "must be the `next_cursor` of an earlier page")
        if position is None and after is not None and after != FIRST_EVENT:
            raise NotFoundError("event", after)
        rows = events.list_events(connection, tenant, limit + 1, position, is_ascending=after is not None)
    return [Event(**row._asdict()) for row in rows[:limit]], rows[limit - 1].id if rows[limit:] else None
