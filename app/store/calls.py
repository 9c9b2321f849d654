"""The jobs behind calls that plan and deploy in one. Such a job is `open` while its caller waits, and then `over`."""

from datetime import timedelta

from sqlalchemy import Connection, delete, select, update

from app.store.columns import now
from app.store.retention import JOBS_AT_ONCE, UNDEPLOYED
from app.store.tables import FINAL_STATUSES, jobs

KEPT_JOBS = 20  # for each topology, besides those that are deployed
_ABANDONED_AFTER = timedelta(minutes=10)


def close_call(connection: Connection, job_id: str) -> bool:
    """Return whether it was open. Of a reservation and a caller's leaving, only the first finds it so."""
    is_open = (jobs.c.id == job_id) & (jobs.c.call_state == "open")
    return connection.execute(update(jobs).where(is_open).values(call_state="over")).rowcount > 0


def prune_calls(connection: Connection, topology_id: str) -> None:
    """Each job has a copy of all that runs, so a long lineage would fill the database."""
    is_done = (jobs.c.call_state == "over") | (jobs.c.finished_at < now() - _ABANDONED_AFTER)
    of_calls = jobs.c.topology_id == topology_id, jobs.c.call_state.is_not(None)
    spent = select(jobs.c.id).where(*of_calls, jobs.c.status.in_(FINAL_STATUSES), is_done, UNDEPLOYED)
    oldest = spent.order_by(jobs.c.created_at.desc()).offset(KEPT_JOBS).limit(JOBS_AT_ONCE)
    if batch := list(connection.scalars(oldest)):
        connection.execute(delete(jobs).where(jobs.c.id.in_(batch), UNDEPLOYED))
