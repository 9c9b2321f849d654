"""Deletes old jobs and idempotency keys."""

from datetime import datetime, timedelta

from sqlalchemy import Connection, delete, select, tuple_

from app.settings import Settings
from app.store.columns import now
from app.store.tables import FINAL_STATUSES, REBALANCING, deployments, idempotency_keys, jobs

JOBS_AT_ONCE = 20  # each job is deleted with its problem and front, while SQLite's other writers wait
KEYS_AT_ONCE = 500
SHORTEST_KEY_LIFE = timedelta(days=1)  # so that a client's retry never runs a job twice
KEPT_CALL_JOBS = 20  # for each topology and tenant, besides those that are deployed
_ABANDONED_AFTER = timedelta(minutes=10)
UNDEPLOYED = ~select(deployments.c.id).where(deployments.c.job_id == jobs.c.id).exists()


def purge(connection: Connection, settings: Settings) -> list[str]:
    """Deletes one batch each of ended jobs and of idempotency keys past the retention age. Returns the jobs' ids."""
    if settings.retention_days is None:
        return []
    age = timedelta(days=settings.retention_days)
    deleted = _delete_jobs(connection, now() - age)
    _delete_keys(connection, now() - max(age, SHORTEST_KEY_LIFE))
    return deleted


def _delete_jobs(connection: Connection, cutoff: datetime) -> list[str]:
    # The test of `created_at` is implied, but lets the index pass over the recent jobs.
    old = select(jobs.c.id).where(
        jobs.c.status.in_(FINAL_STATUSES),
        jobs.c.created_at < cutoff,
        jobs.c.finished_at < cutoff,
        UNDEPLOYED,
        jobs.c.kind != REBALANCING,  # a drain lasts until it is deleted
    )
    # Several reapers may purge at once, so each skips the rows that another has locked.
    batch = list(connection.scalars(old.limit(JOBS_AT_ONCE).with_for_update(skip_locked=True)))
    if not batch:  # a DELETE would take SQLite's write lock even so
        return []
    still_unneeded = delete(jobs).where(jobs.c.id.in_(batch), UNDEPLOYED)  # some may be deployed by now
    return list(connection.scalars(still_unneeded.returning(jobs.c.id)))


def _delete_keys(connection: Connection, cutoff: datetime) -> None:
    """Deletes expired keys, but keeps a key as long as its job or deployment exists, so that a late retry finds it."""
    keys = idempotency_keys.c
    has_job = select(jobs.c.id).where(jobs.c.id == keys.resource_id).exists()
    has_deployment = select(deployments.c.id).where(deployments.c.id == keys.resource_id).exists()
    expired = select(keys.path, keys.key).where(keys.created_at < cutoff, ~has_job, ~has_deployment)
    if batch := connection.execute(expired.limit(KEYS_AT_ONCE).with_for_update(skip_locked=True)).all():
        chosen = tuple_(keys.path, keys.key).in_(batch)
        connection.execute(delete(idempotency_keys).where(chosen, keys.created_at < cutoff))


def prune_calls(connection: Connection, topology_id: str, tenant: str | None) -> None:
    """Deletes the jobs that `POST /v1/deployments` has created, except the latest, as each stores a whole problem."""
    is_done = (jobs.c.call_state == "over") | (jobs.c.finished_at < now() - _ABANDONED_AFTER)
    of_calls = jobs.c.topology_id == topology_id, jobs.c.tenant == tenant, jobs.c.call_state.is_not(None)
    spent = select(jobs.c.id).where(*of_calls, jobs.c.status.in_(FINAL_STATUSES), is_done, UNDEPLOYED)
    oldest = spent.order_by(jobs.c.created_at.desc()).offset(KEPT_CALL_JOBS).limit(JOBS_AT_ONCE)
    if batch := list(connection.scalars(oldest)):
        connection.execute(delete(jobs).where(jobs.c.id.in_(batch), UNDEPLOYED))
