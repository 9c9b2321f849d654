"""Jobs as their submitters see them. The workers' side is in `queue`."""

from collections.abc import Collection
from typing import Any

from pydantic_core import from_json
from sqlalchemy import Connection, Row, case, delete, func, insert, literal, select, update

from app.store.columns import UtcTime, new_id, now
from app.store.pages import Rows, Window, read_page
from app.store.sizes import text_size
from app.store.tables import (
    FINAL_STATUSES,
    JOB_STATUSES,
    PRIORITIES,
    JobStatus,
    job_excerpts,
    job_problems,
    job_requirements,
    jobs,
)


def create_job(
    connection: Connection,
    *,
    kind: str,
    problem_json: str,
    solver: dict[str, Any],
    priority: str = "normal",
    excerpt_json: str | None = None,
    requirements_json: str | None = None,
    **columns: Any,
) -> str:
    """Queue a job and return its id. The caller notifies the broker after committing."""
    job_id = new_id("job")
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


def get_job(connection: Connection, job_id: str) -> Row[Any] | None:
    return connection.execute(select(jobs).where(jobs.c.id == job_id)).first()


def list_jobs(connection: Connection, window: Window, status: JobStatus | None = None) -> Rows:
    query = select(jobs).where(jobs.c.status == status) if status else select(jobs)
    return read_page(connection, query, window)


def load_problem(connection: Connection, job_id: str) -> Any:
    """The job's own copy of its problem, as JSON data."""
    query = select(job_problems.c.content).where(job_problems.c.job_id == job_id)
    return from_json(connection.execute(query).scalar_one())


def load_excerpt(connection: Connection, job_id: str) -> Any:
    """As JSON data; None for a job that searches its whole problem."""
    content = connection.scalar(select(job_excerpts.c.content).where(job_excerpts.c.job_id == job_id))
    return content and from_json(content)


def problem_size(connection: Connection, job_id: str) -> int:
    """About how many bytes the JSON of the job's problem has; 0 if there is no such job."""
    query = select(text_size(connection, job_problems.c.content)).where(job_problems.c.job_id == job_id)
    return connection.scalar(query) or 0


def delete_job(connection: Connection, job_id: str) -> bool:
    """Delete an ended job with its problem, front and selections. Return whether there was one."""
    ended = delete(jobs).where(jobs.c.id == job_id, jobs.c.status.in_(FINAL_STATUSES))
    return connection.execute(ended).rowcount > 0


def count_queued(connection: Connection, priority: str = "low") -> int:
    """Those of this priority or a higher one."""
    ahead = jobs.c.status == "queued", jobs.c.priority >= PRIORITIES.index(priority)
    return connection.execute(select(func.count()).where(*ahead)).scalar_one()


def request_cancel(connection: Connection, job_id: str) -> None:
    """End a queued job, ask the worker of a running one to stop, and leave a finished one alone."""
    # One statement, so that no claim or re-queue can come between the two cases.
    queued = jobs.c.status == "queued"
    connection.execute(
        update(jobs)
        .where(jobs.c.id == job_id, jobs.c.status.not_in(FINAL_STATUSES))
        .values(
            cancel_requested=True,
            status=case((queued, "cancelled"), else_=jobs.c.status),
            stop_reason=case((queued, "cancelled"), else_=jobs.c.stop_reason),
            finished_at=case((queued, literal(now(), UtcTime)), else_=jobs.c.finished_at),
        )
    )


def unfinished_among(connection: Connection, job_ids: Collection[str]) -> set[str]:
    query = select(jobs.c.id).where(jobs.c.id.in_(job_ids), jobs.c.status.not_in(FINAL_STATUSES))
    return set(connection.scalars(query))


def count_by_status(connection: Connection) -> dict[JobStatus, int]:
    counted = connection.execute(select(jobs.c.status, func.count().label("total")).group_by(jobs.c.status))
    return dict.fromkeys(JOB_STATUSES, 0) | {row.status: row.total for row in counted}


def queue_age_s(connection: Connection) -> float:
    """How long ago the oldest queued job was submitted; 0 when none is queued."""
    oldest = connection.scalar(select(func.min(jobs.c.created_at)).where(jobs.c.status == "queued"))
    return (now() - oldest).total_seconds() if oldest else 0.0
