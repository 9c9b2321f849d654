"""Queries on rebalancings and their steps."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, delete, insert, select, update

from app.store import jobs as job_queries
from app.store.columns import new_id, now
from app.store.pages import Rows, Window, read_page
from app.store.principal import principal_of
from app.store.tables import (
    REBALANCING,
    jobs,
    rebalancing_steps,
    rebalancings,
)

_WITH_STATE = select(
    rebalancings,
    jobs.c.tenant,
    jobs.c.status.label("job_status"),
    *(jobs.c[name] for name in ("solver", "error", "stop_reason")),
    *(column for column in jobs.c if column.name.startswith("progress_")),
).join(jobs)


def create_rebalancing(connection: Connection, topology_id: str, options: dict[str, Any]) -> str:
    """Stores a rebalancing and queues its job. Returns the id of both."""
    rebalancing_id = job_queries.create_job(
        connection,
        job_id=new_id("reb"),
        kind=REBALANCING,
        problem_json="{}",
        solver=options,
        topology_id=topology_id,
        tenant=principal_of(connection).tenant,
    )
    row = {
        "id": rebalancing_id,
        "topology_id": topology_id,
        "created_at": now(),
        "drain": options.get("drain"),
    }
    connection.execute(insert(rebalancings), row)
    return rebalancing_id


def get_rebalancing(connection: Connection, rebalancing_id: str) -> Row[Any] | None:
    """Reads a rebalancing with the state of its job."""
    return connection.execute(_WITH_STATE.where(rebalancings.c.id == rebalancing_id)).first()


def list_rebalancings(connection: Connection, window: Window, topology_id: str) -> Rows:
    return read_page(connection, _WITH_STATE.where(rebalancings.c.topology_id == topology_id), window)


def drains_on(connection: Connection, topology_id: str) -> Sequence[dict[str, list[str]]]:
    """Returns the `drain` of each rebalancing of a topology that has one."""
    with_drain = rebalancings.c.topology_id == topology_id, rebalancings.c.drain.is_not(None)
    return connection.scalars(select(rebalancings.c.drain).where(*with_drain)).all()


def save_plan(
    connection: Connection, rebalancing_id: str, outcome: dict[str, Any], steps: Sequence[str]
) -> None:
    change = update(rebalancings).where(rebalancings.c.id == rebalancing_id)
    connection.execute(change.values(outcome=outcome, step_count=len(steps)))
    rows = [
        {"rebalancing_id": rebalancing_id, "position": at, "content": each} for at, each in enumerate(steps)
    ]
    if rows:
        connection.execute(insert(rebalancing_steps), rows)


def steps_json(connection: Connection, rebalancing_id: str, position: int | None = None) -> Sequence[str]:
    """Returns the JSON of all steps in their order, or of the one at a position."""
    query = select(rebalancing_steps.c.content).where(rebalancing_steps.c.rebalancing_id == rebalancing_id)
    if position is not None:
        query = query.where(rebalancing_steps.c.position == position)
    return connection.scalars(query.order_by(rebalancing_steps.c.position)).all()


def change_if_unchanged(connection: Connection, seen: Row[Any], **values: Any) -> bool:
    """Updates a rebalancing unless another call has advanced it since it was `seen`. Returns whether it did."""
    unchanged = (
        rebalancings.c.id == seen.id,
        rebalancings.c.steps_done == seen.steps_done,
        rebalancings.c.pending_id.is_not_distinct_from(seen.pending_id),
        rebalancings.c.stale_detail.is_(None),
    )
    return connection.execute(update(rebalancings).where(*unchanged).values(**values)).rowcount > 0


def count_as_done(connection: Connection, deployment_id: str) -> None:
    """Records that a pending deployment is confirmed, if it is the step of a rebalancing."""
    change = update(rebalancings).where(rebalancings.c.pending_id == deployment_id)
    connection.execute(change.values(steps_done=rebalancings.c.steps_done + 1, pending_id=None))


def delete_rebalancing(connection: Connection, rebalancing_id: str) -> None:
    """Deletes a rebalancing with its job. A worker that is searching finds that it has lost the job, and stops."""
    _delete_jobs(connection, jobs.c.id == rebalancing_id)


def delete_rebalancings_on(connection: Connection, topology_id: str) -> None:
    _delete_jobs(connection, jobs.c.topology_id == topology_id)


def _delete_jobs(connection: Connection, which: ColumnElement[bool]) -> None:
    connection.execute(delete(jobs).where(jobs.c.kind == REBALANCING, which))
