"""Queries with which workers claim and finish jobs. Each change is one conditional update, so only one worker wins."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta
from functools import cache
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, and_, case, false, func, select, true, update

from app.store.columns import database_time, now
from app.store.fronts import save_front
from app.store.jobs import end_jobs
from app.store.tables import PRIORITIES, JobStatus, jobs, tenants
from app.store.tenants import count_jobs, lock_quota
from solvers.search.front import Front, Progress, StopReason

ClaimState = Literal["held", "cancel_requested", "lost"]
"""Whether a worker may go on with the job that it has claimed."""

_URGENT = PRIORITIES.index("urgent")
_QUEUED = jobs.c.status == "queued"
_RUNNING = jobs.c.status == "running"
_OTHERS = jobs.alias("others")


def _last_start(is_of_tenant: ColumnElement[bool]) -> ColumnElement[Any]:
    latest = select(func.max(_OTHERS.c.started_at)).where(is_of_tenant, _OTHERS.c.priority == jobs.c.priority)
    return latest.scalar_subquery()


# The jobs of no tenant take their turn too. An index serves neither case if they are tested as one.
_LAST_TURN = case(
    (jobs.c.tenant.is_(None), _last_start(_OTHERS.c.tenant.is_(None))),
    else_=_last_start(_OTHERS.c.tenant == jobs.c.tenant),
)
_AT_THEIR_QUOTA = (
    select(tenants.c.id)
    .join(_OTHERS)
    .where(_OTHERS.c.status == "running")
    .group_by(tenants.c.id)
    .having(func.count() >= func.max(tenants.c.quota["running_jobs"].as_integer()))
)
_MAY_START = jobs.c.tenant.is_(None) | jobs.c.is_failover | jobs.c.tenant.not_in(_AT_THEIR_QUOTA)
_QUEUED_IDS = select(jobs.c.id).where(_QUEUED, _MAY_START).order_by(jobs.c.created_at, jobs.c.id)
_NEXT = (
    select(jobs.c.id)
    .where(_QUEUED, _MAY_START)
    .order_by(jobs.c.priority.desc(), _LAST_TURN.nulls_first(), jobs.c.created_at, jobs.c.id)
    .limit(1)
)


@dataclass(frozen=True)
class Claim:
    """A worker's right to run a job. It lasts while the job is running and `attempt` is the job's latest attempt."""

    job_id: str
    attempt: int
    kind: str
    solver: dict[str, Any]
    is_urgent: bool = False


class Compiling(NamedTuple):
    """The progress of a job that is waiting for kernels to be compiled."""

    done: int
    total: int


class LeasePeriod(NamedTuple):
    """One period of a job's lease, from one renewal to the next."""

    job_id: str
    expires_at: datetime


def oldest_queued(connection: Connection) -> str | None:
    """Returns the id of the next job: of the highest priority, the oldest of the tenant that has waited longest."""
    job_id: str | None = connection.scalar(_NEXT)
    return job_id


def oldest_urgent(connection: Connection, longest_s: float | None = None) -> str | None:
    """Returns the id of the next urgent job in the queue whose time limit is at most `longest_s`, if given."""
    job_id: str | None = connection.scalar(_next_urgent(longest_s))
    return job_id


@cache  # the statement is polled, and takes longer to build than to run
def _next_urgent(longest_s: float | None) -> Select[str]:
    is_brief = jobs.c.solver["time_limit_s"].as_float() <= longest_s if longest_s else true()
    return _NEXT.where(jobs.c.priority == _URGENT, is_brief)


def claim_job(connection: Connection, job_id: str, lease_s: float) -> Claim | None:
    """Starts the job's next attempt, or returns None if the job is not queued or its tenant runs enough jobs."""
    row = connection.execute(
        update(jobs)
        .where(jobs.c.id == job_id, _QUEUED)
        .values(status="running", attempts=jobs.c.attempts + 1, started_at=now())
        .returning(
            jobs.c.attempts, jobs.c.kind, jobs.c.solver, jobs.c.priority, jobs.c.tenant, jobs.c.is_failover
        )
    ).first()
    if row is None:
        return None
    if row.tenant and not row.is_failover:
        most = lock_quota(connection, row.tenant).get("running_jobs")
        if most and count_jobs(connection, row.tenant, "running") > most:  # another worker was quicker
            _change(
                connection, jobs.c.id == job_id, status="queued", attempts=row.attempts - 1, started_at=None
            )
            return None
    _extend_lease(connection, job_id, lease_s)
    return Claim(job_id, row.attempts, row.kind, row.solver, row.priority == _URGENT)


def claim_state(connection: Connection, claim: Claim) -> ClaimState:
    cancel_requested = connection.scalar(select(jobs.c.cancel_requested).where(_held(claim)))
    if cancel_requested is None:
        return "lost"
    return "cancel_requested" if cancel_requested else "held"


def renew(connection: Connection, claim: Claim, lease_s: float, progress: Progress | Compiling) -> None:
    if _change(connection, _held(claim), **_columns(progress)):
        _extend_lease(connection, claim.job_id, lease_s)


def finish(connection: Connection, claim: Claim, front: Front, fraction: float) -> bool:
    """Stores a job's front and final status, unless the worker has lost the job. Returns whether it did."""
    progress = Progress(fraction, front.evaluations, len(front.solutions))
    if not conclude(
        connection,
        claim,
        front.stop_reason,
        progress,
        optimality=front.optimality and asdict(front.optimality),
    ):
        return False
    save_front(connection, claim.job_id, front)
    return True


def conclude(
    connection: Connection, claim: Claim, stop_reason: StopReason, progress: Progress, **columns: Any
) -> bool:
    """Ends a job that has a result, unless the worker has lost the job. If it did, the caller stores the result."""
    cancelled = stop_reason == "cancelled"
    columns |= _columns(progress if cancelled else replace(progress, fraction=1.0))
    status: JobStatus = "cancelled" if cancelled else "succeeded"
    return bool(_end(connection, _held(claim), status, stop_reason=stop_reason, **columns))


def fail(connection: Connection, claim: Claim, code: str, detail: str) -> bool:
    return bool(_end(connection, _held(claim), "failed", error={"code": code, "detail": detail}))


def hand_back(connection: Connection, claim: Claim) -> JobStatus | None:
    """Queues a job again because its worker is shutting down. The interrupted attempt is not counted."""
    return _requeue(connection, _held(claim), attempts=claim.attempt - 1).get(claim.job_id)


def lock_expiring(connection: Connection, within_s: float) -> list[LeasePeriod]:
    """Locks and returns the leases that end within `within_s`. It blocks or fails whenever a renewal would."""
    _change(connection, false(), attempts=jobs.c.attempts)  # SQLite has no FOR UPDATE
    soon = database_time(connection) + timedelta(seconds=within_s)
    query = select(jobs.c.id, jobs.c.lease_expires_at).where(_RUNNING, jobs.c.lease_expires_at < soon)
    periods = [LeasePeriod(*row) for row in connection.execute(query.order_by(jobs.c.id).with_for_update())]
    if periods:  # on a full disk a row can be locked and yet not written
        _change(connection, jobs.c.id.in_([period.job_id for period in periods]), attempts=jobs.c.attempts)
    return periods


def reap_expired(connection: Connection, job_ids: Collection[str], max_attempts: int) -> dict[str, JobStatus]:
    """Requeues or fails each given job whose lease has expired. Returns the new status of each such job."""
    expired = and_(jobs.c.id.in_(job_ids), _RUNNING, jobs.c.lease_expires_at < database_time(connection))
    error = {
        "code": "worker_lost",
        "detail": f"the job's worker died or stopped answering in every attempt ({max_attempts} allowed); "
        "the job may need more memory than a worker has",
    }
    spent = and_(expired, jobs.c.attempts >= max_attempts, ~jobs.c.cancel_requested)
    failed: dict[str, JobStatus] = dict.fromkeys(_end(connection, spent, "failed", error=error), "failed")
    retriable = (jobs.c.attempts < max_attempts) | jobs.c.cancel_requested
    return failed | _requeue(connection, and_(expired, retriable))


def lacking_a_message(connection: Connection, backlog: int, patience_s: float) -> list[str]:
    """Finds the queued jobs that seem to have no message in the broker, which holds `backlog` messages.

    Messages are taken in order, so when there are fewer messages than jobs, the oldest jobs are the ones without.
    A long queue that has all its messages gets no duplicates.
    """
    requeued = list(connection.scalars(_QUEUED_IDS.where(jobs.c.last_rung_at.is_(None))))
    notified = connection.execute(select(func.count(jobs.c.last_rung_at)).where(_QUEUED)).scalar_one()
    overdue = _QUEUED_IDS.where(jobs.c.last_rung_at < now() - timedelta(seconds=patience_s))
    return requeued + list(connection.scalars(overdue.limit(max(0, notified - backlog))))


def queued_span(connection: Connection) -> tuple[datetime | None, datetime | None]:
    """Returns the times at which the oldest and the newest of the jobs that wait for a worker were submitted."""
    span = select(func.min(jobs.c.created_at), func.max(jobs.c.created_at)).where(_QUEUED, _MAY_START)
    oldest, newest = connection.execute(span).one()
    return oldest, newest


def mark_notified(connection: Connection, job_ids: Collection[str]) -> None:
    _change(connection, and_(jobs.c.id.in_(job_ids), _QUEUED), last_rung_at=now())


def _held(claim: Claim) -> ColumnElement[bool]:
    return and_(jobs.c.id == claim.job_id, _RUNNING, jobs.c.attempts == claim.attempt)


def _extend_lease(connection: Connection, job_id: str, lease_s: float) -> None:
    """Extends a job's lease. The caller already holds the row's lock, so no wait follows the reading of the clock."""
    end = database_time(connection) + timedelta(seconds=lease_s)
    _change(connection, jobs.c.id == job_id, lease_expires_at=end)


def _columns(progress: Progress | Compiling) -> dict[str, Any]:
    if isinstance(progress, Compiling):
        return {"progress_compiling": progress._asdict() if progress.done < progress.total else None}
    return {
        "progress_compiling": None,
        "progress_fraction": float(progress.fraction),
        "progress_evaluations": int(progress.evaluations),
        "progress_front_size": int(progress.front_size),
    }


def _requeue(connection: Connection, which: ColumnElement[bool], **values: Any) -> dict[str, JobStatus]:
    """Queues running jobs again, but ends the jobs whose cancellation was requested."""
    values |= {"started_at": None, "lease_expires_at": None, "last_rung_at": None} | _columns(
        Progress(0, 0, 0)
    )
    # In this order, a cancel between the two statements is either seen by the second or finds the job queued.
    queued = _change(connection, and_(which, ~jobs.c.cancel_requested), status="queued", **values)
    cancelled = _end(connection, and_(which, jobs.c.cancel_requested), "cancelled", stop_reason="cancelled")
    statuses: dict[str, JobStatus] = dict.fromkeys(queued, "queued")
    return statuses | dict.fromkeys(cancelled, "cancelled")


def _end(connection: Connection, which: ColumnElement[bool], status: JobStatus, **values: Any) -> list[str]:
    values.setdefault("progress_front_size", 0)  # the front so far is gone, unless it is stored now
    values["progress_compiling"] = None
    values |= {"status": status, "finished_at": now(), "lease_expires_at": None}
    return end_jobs(connection, update(jobs).where(which).values(**values))


def _change(connection: Connection, which: ColumnElement[bool], **values: Any) -> list[str]:
    return list(connection.scalars(update(jobs).where(which).values(**values).returning(jobs.c.id)))
