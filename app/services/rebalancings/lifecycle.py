"""Creates, reads, lists, cancels and deletes rebalancings."""

from contextlib import suppress
from typing import Any

from sqlalchemy import Connection, Row

from app.limits import refuse_excess
from app.services.context import Context
from app.services.deployments.lifecycle import get_deployment
from app.services.errors import ForbiddenError, NotFoundError
from app.services.idempotency import Idempotency, IdempotencyKey
from app.services.jobs.status import JobError, find_job, progress_of
from app.services.jobs.submit import refuse_if_queue_is_full
from app.services.rebalancings.late_arrivals import late_arrivals
from app.services.rebalancings.models import RebalancingState, RebalancingStatus, RebalancingSummary
from app.services.schemas import Json
from app.services.sizes import time_limit_excess
from app.services.tenants.quotas import refuse_if_too_many_queued
from app.services.topologies.stored import TOPOLOGIES
from app.store import deployments, documents, jobs, owners, rebalancings, tables
from app.store.pages import Rows, Window
from solvers.rebalancing import RebalancingOptions, Stuck
from solvers.rebalancing.goal import check_options


def create_rebalancing(
    context: Context, topology_id: str, options: RebalancingOptions, key: IdempotencyKey | None = None
) -> Json:
    """Queues the search of a rebalancing, and begins its drain at once. The caller then notifies the broker."""
    idempotency = Idempotency.of(key, options)
    if earlier := idempotency.find_earlier(context.engine, tables.rebalancings):
        return get_rebalancing(context, earlier)
    check_options(TOPOLOGIES.get(context, topology_id), options)
    if "time_limit_s" in options.model_fields_set:
        refuse_excess(time_limit_excess(options.time_limit_s, context.settings, "/time_limit_s"))
    stored = options.model_dump(mode="json") | {
        "time_limit_s": min(options.time_limit_s, context.settings.max_time_limit_s)
    }
    refuse_if_queue_is_full(context, "normal")

    def insert(connection: Connection) -> str:
        # The lock makes a concurrent reservation either visible to the search, or subject to the drain.
        if documents.lock_topology(connection, topology_id) is None:
            raise NotFoundError(TOPOLOGIES.noun, topology_id)
        tenant = context.principal.tenant
        if tenant and owners.deployers_on(connection, topology_id) - {tenant}:
            raise ForbiddenError(
                "others have deployments on this topology, so only an administrator may rebalance it"
            )
        rebalancing_id = rebalancings.create_rebalancing(connection, topology_id, stored)
        refuse_if_too_many_queued(connection, tenant)
        return rebalancing_id

    return get_rebalancing(context, idempotency.insert_once(context.engine, tables.rebalancings, insert))


def find_rebalancing(context: Context, rebalancing_id: str) -> Row[Any]:
    with context.engine.connect() as connection:
        if row := rebalancings.get_rebalancing(connection, rebalancing_id):
            return row
    raise NotFoundError("rebalancing", rebalancing_id)


def get_rebalancing(context: Context, rebalancing_id: str) -> Json:
    """Writes a `Rebalancing` as JSON. Its steps may be many, and are copied from their rows without parsing."""
    row, pending = find_rebalancing(context, rebalancing_id), None
    while row.pending_id:
        with suppress(NotFoundError):
            pending = get_deployment(context, row.pending_id)
        row, seen = find_rebalancing(context, rebalancing_id), row
        if row.pending_id == seen.pending_id:
            break
        pending = None  # another call has just confirmed it
    summary, stuck = summary_of(row), [Stuck(**each) for each in row.outcome["stuck"]] if row.outcome else []
    if summary.status == "done" and summary.drain:
        stuck += late_arrivals(context, row.topology_id, summary.drain, {each.lineage_id for each in stuck})
    state = RebalancingState(**dict(summary), stuck=stuck, pending=pending)
    with context.engine.connect() as connection:
        steps = rebalancings.steps_json(connection, rebalancing_id) if row.outcome else []
    return Json(f'{state.model_dump_json()[:-1]},"steps":[{",".join(steps)}]}}'.encode(), rebalancing_id)


def summary_of(row: Row[Any]) -> RebalancingSummary:
    outcome, done = row.outcome or {}, row.steps_done
    status: RebalancingStatus = "running" if done or row.pending_id else "ready"
    error = None
    if row.stale_detail:
        status, error = "stale", JobError(code="stale_step", detail=row.stale_detail)
    elif row.outcome:
        status = "done" if done == row.step_count else status
    elif row.job_status in tables.FINAL_STATUSES:
        status, error = (
            "failed",
            row.error or JobError(code="cancelled", detail="the search was cancelled before it began"),
        )
    else:
        status = "planning"
    return RebalancingSummary(
        **row.solver,
        id=row.id,
        created_at=row.created_at,
        tenant=row.tenant,
        topology_id=row.topology_id,
        status=status,
        progress=progress_of(row),
        stop_reason=row.stop_reason,
        error=error,
        before=outcome.get("before"),
        after=outcome.get("after"),
        step_count=row.step_count,
        steps_done=done,
    )


def list_rebalancings(context: Context, window: Window, topology_id: str) -> Rows:
    with context.engine.connect() as connection:
        if not documents.exists(connection, tables.topologies, topology_id):
            raise NotFoundError(TOPOLOGIES.noun, topology_id)
        return rebalancings.list_rebalancings(connection, window, topology_id)


def cancel_search(context: Context, rebalancing_id: str) -> Json:
    find_job(context, rebalancing_id, of_rebalancing=True)
    with context.engine.begin() as connection:
        jobs.request_cancel(connection, rebalancing_id)
    return get_rebalancing(context, rebalancing_id)


def delete_rebalancing(context: Context, rebalancing_id: str) -> None:
    """Undoes the pending step, ends the drain and stops the search. The steps that were confirmed stay."""
    topology_id = find_rebalancing(context, rebalancing_id).topology_id
    with context.engine.begin() as connection:
        documents.lock_topology(connection, topology_id)  # so that no call advances meanwhile
        if (row := rebalancings.get_rebalancing(connection, rebalancing_id)) is None:
            raise NotFoundError("rebalancing", rebalancing_id)
        if (
            held := deployments.lock_deployment(connection, row.pending_id or "")
        ) and held.status == "pending":
            deployments.delete_deployment(connection, held.id)
        rebalancings.delete_rebalancing(connection, rebalancing_id)
