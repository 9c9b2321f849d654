"""What the workers have been doing lately, for the metrics."""

from datetime import timedelta

from sqlalchemy import Connection, func, select

from app.store.clock import database_time
from app.store.columns import now
from app.store.tables import jobs, workers
from app.store.workers import SILENCE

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


def count_live_workers(connection: Connection) -> int:
    recent = workers.c.seen_at > database_time(connection) - SILENCE
    return connection.execute(select(func.count()).where(recent)).scalar_one()
