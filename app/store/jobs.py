"""Queries that submit, read, count and cancel jobs. The queries that workers use are in `queue`."""

from collections.abc import Collection
from datetime import timedelta
from typing import Any

from pydantic_core import from_json
from sqlalchemy import Connection, Row, Update, case, delete, func, insert, literal, select, update

from app.store import events
from app.store.columns import UtcTime, new_id, now, text_size
from app.store.pages import Rows, Window, read_page
from app.store.tables import (
    FINAL_STATUSES,
    JOB_STATUSES,
    PRIORITIES,
    REBALANCING,
    JobStatus,
    job_excerpts,
    job_problems,
    job_requirements,
    jobs,
)

_MOST_JOBS_IN_METRICS = 10_000


def create_job(
    connection: Connection,
    *,
    kind: str,
    problem_json: str,
    solver: dict[str, Any],
    priority: str = "normal",
    excerpt_json: str | None = None,
    requirements_json: str | None = None,
    job_id: str | None = None,
    **columns: Any,
) -> str:
    """Queues a job and returns its id. The caller notifies the broker after committing."""
    job_id = job_id or new_id("job")
    moment = now()
    row = {
        "id": job_id,
        "kind": kind,
        "status": "queued",
        "solver": solver,
        "priority": PRIORITIES.index(priority),
    }
    connection.execute(insert(jobs), row | columns | {"created_at": moment, "last_rung_at": moment})
    connection.execute(insert(job_problems), {"job_id": job_id, "content": problem_json})
    if excerpt_json:
        connection.execute(insert(job_excerpts), {"job_id": job_id, "content": excerpt_json})
    if requirements_json:
        connection.execute(insert(job_requirements), {"job_id": job_id, "content": requirements_json})
    return job_id


def original_of(job: Row[Any]) -> str:
    """Returns the id of the first job of a job's workload, which its variants and re-plans share."""
    return str(job.original_id or job.id)


def get_job(connection: Connection, job_id: str) -> Row[Any] | None:
    return connection.execute(select(jobs).where(jobs.c.id == job_id)).first()


def list_jobs(connection: Connection, window: Window, status: JobStatus | None = None) -> Rows:
    query = select(jobs).where(jobs.c.kind != REBALANCING)
    return read_page(connection, query.where(jobs.c.status == status) if status else query, window)


def load_problem(connection: Connection, job_id: str) -> Any:
    """Returns the job's own copy of its problem, as JSON data."""
    query = select(job_problems.c.content).where(job_problems.c.job_id == job_id)
    return from_json(connection.execute(query).scalar_one())


def load_excerpt(connection: Connection, job_id: str) -> Any:
    """Returns the part of the problem that a job searches, as JSON data, or None if it searches the whole problem."""
    content = connection.scalar(select(job_excerpts.c.content).where(job_excerpts.c.job_id == job_id))
    return content and from_json(content)


def problem_size(connection: Connection, job_id: str) -> int:
    """Returns roughly the bytes of a job's problem as JSON, or 0 if there is no such job."""
    query = select(text_size(connection, job_problems.c.content)).where(job_problems.c.job_id == job_id)
    return connection.scalar(query) or 0


def delete_job(connection: Connection, job_id: str) -> bool:
    """Deletes an ended job with its problem, front and selections. Returns whether there was such a job."""
    ended = delete(jobs).where(jobs.c.id == job_id, jobs.c.status.in_(FINAL_STATUSES))
    return connection.execute(ended).rowcount > 0


def count_queued(connection: Connection, priority: str = "low") -> int:
    """Counts the queued jobs that have this priority or a higher one."""
    ahead = jobs.c.status == "queued", jobs.c.priority >= PRIORITIES.index(priority)
    return connection.execute(select(func.count()).where(*ahead)).scalar_one()


def request_cancel(connection: Connection, job_id: str) -> None:
    """Ends a queued job, or asks the worker of a running job to stop. An ended job is left alone."""
    # One statement, so that no claim or re-queue can come between the two cases.
    queued = jobs.c.status == "queued"
    cancel = (
        update(jobs)
        .where(jobs.c.id == job_id, jobs.c.status.not_in(FINAL_STATUSES))
        .values(
            cancel_requested=True,
            status=case((queued, "cancelled"), else_=jobs.c.status),
            stop_reason=case((queued, "cancelled"), else_=jobs.c.stop_reason),
            finished_at=case((queued, literal(now(), UtcTime)), else_=jobs.c.finished_at),
        )
    )
    end_jobs(connection, cancel)


def end_jobs(connection: Connection, change: Update) -> list[str]:
    """Runs an update that may end jobs, and writes an event for each that it ends. Returns the ids of all changed."""
    rows = connection.execute(change.returning(jobs.c.id, jobs.c.kind, jobs.c.status, jobs.c.tenant)).all()
    for row in rows:
        if row.status in FINAL_STATUSES and row.kind != REBALANCING:
            events.record(connection, "job.ended", row.id, row.tenant, status=row.status)
    return [row.id for row in rows]


def has_unfinished_failover(connection: Connection, deployment_id: str, *, deploys: bool) -> bool:
    which = jobs.c.status.in_(("queued", "running")), jobs.c.replaces == deployment_id, jobs.c.is_failover
    of_kind = jobs.c.call_state.is_not(None) if deploys else jobs.c.call_state.is_(None)
    return connection.scalar(select(jobs.c.id).where(*which, of_kind).limit(1)) is not None


def close_call(connection: Connection, job_id: str) -> bool:
    """Marks the job of a call that deploys as no longer awaited, and returns whether it was still awaited.

    Both the reservation and the caller's disconnection do this, and only the first of them gets True.
    """
    is_open = (jobs.c.id == job_id) & (jobs.c.call_state == "open")
    return connection.execute(update(jobs).where(is_open).values(call_state="over")).rowcount > 0


def unfinished_among(connection: Connection, job_ids: Collection[str]) -> set[str]:
    query = select(jobs.c.id).where(jobs.c.id.in_(job_ids), jobs.c.status.not_in(FINAL_STATUSES))
    return set(connection.scalars(query))


def count_by_status(connection: Connection) -> dict[JobStatus, int]:
    counted = connection.execute(select(jobs.c.status, func.count().label("total")).group_by(jobs.c.status))
    return dict.fromkeys(JOB_STATUSES, 0) | {row.status: row.total for row in counted}


def queue_age_s(connection: Connection) -> float:
    """Returns the seconds since the oldest queued job was submitted, or 0 if no job is queued."""
    oldest = connection.scalar(select(func.min(jobs.c.created_at)).where(jobs.c.status == "queued"))
    return (now() - oldest).total_seconds() if oldest else 0.0


def recent_durations(connection: Connection, window: timedelta) -> dict[str, list[float]]:
    """Returns the seconds that each job which ended within `window` spent queued, and spent running."""
    query = (
        select(jobs.c.created_at, jobs.c.started_at, jobs.c.finished_at)
        .where(jobs.c.finished_at > now() - window, jobs.c.started_at.is_not(None))
        .order_by(jobs.c.finished_at.desc())
    )
    rows = connection.execute(query.limit(_MOST_JOBS_IN_METRICS)).all()
    return {
        # The API's clock and a worker's may disagree a little.
        "queued": [max(0.0, (row.started_at - row.created_at).total_seconds()) for row in rows],
        "running": [max(0.0, (row.finished_at - row.started_at).total_seconds()) for row in rows],
    }
