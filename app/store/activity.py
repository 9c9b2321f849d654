"""What the workers have been doing lately, and what waits for them."""

from datetime import datetime, timedelta

from sqlalchemy import Connection, func, select

from app.store.columns import now
from app.store.tables import jobs

MOST_JOBS = 10_000


def recent_durations(connection: Connection, window: timedelta) -> dict[str, list[float]]:
    """For the jobs that ended within `window`: the seconds until their last attempt, and those it took."""
    query = (
        select(jobs.c.created_at, jobs.c.started_at, jobs.c.finished_at)
        .where(jobs.c.finished_at > now() - window, jobs.c.started_at.is_not(None))
        .order_by(jobs.c.finished_at.desc())
    )
    rows = connection.execute(query.limit(MOST_JOBS)).all()
    return {
        # The API's clock and a worker's may disagree a little.
        "queued": [max(0.0, (row.started_at - row.created_at).total_seconds()) for row in rows],
        "running": [max(0.0, (row.finished_at - row.started_at).total_seconds()) for row in rows],
    }


def queued_span(connection: Connection) -> tuple[datetime | None, datetime | None]:
    """When the oldest and the newest queued job were submitted."""
    span = select(func.min(jobs.c.created_at), func.max(jobs.c.created_at)).where(jobs.c.status == "queued")
    oldest, newest = connection.execute(span).one()
    return oldest, newest
