"""Queries on deployments and their lineages.

A lineage is a series of re-plans. It has one active deployment, perhaps a pending one, and the ids of those that
were replaced. The capacity that a deployment holds is in `allocations`.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Delete,
    Row,
    Update,
    bindparam,
    delete,
    func,
    insert,
    select,
    union,
    update,
)

from app.store import events
from app.store.allocations import Reservation, read_reservation
from app.store.columns import new_id, now, rows_where_in, text_size
from app.store.events import EventType
from app.store.jobs import original_of
from app.store.pages import Rows, Window, read_page
from app.store.principal import principal_of
from app.store.tables import (
    DeploymentStatus,
    deployments,
    former_deployments,
    job_problems,
    job_requirements,
    jobs,
)

_LARGE = ("content", "shared_costs", "warnings")
_SUMMARY_COLUMNS = [column for column in deployments.c if column.name not in _LARGE]
_SUMMARY = select(*_SUMMARY_COLUMNS)

# A job that an earlier release stored has only its whole problem, unless it was deployed before the upgrade.
_WHOLE_PROBLEM = select(job_problems.c.content).where(job_problems.c.job_id == jobs.c.id).scalar_subquery()
_REQUIREMENTS = select(
    deployments.c.id, func.coalesce(job_requirements.c.content, _WHOLE_PROBLEM).label("requirements")
).select_from(deployments.join(jobs).outerjoin(job_requirements))
_PLACEMENTS = _REQUIREMENTS.add_columns(
    deployments.c.topology_id,
    deployments.c.lineage_id,
    deployments.c.tenant,
    deployments.c.content,
    jobs.c.topology_revision,
)


def lock_deployment(connection: Connection, deployment_id: str) -> Row[Any] | None:
    """Makes other changes to a deployment wait for this transaction, and returns the deployment's summary."""
    touch = (
        update(deployments).where(deployments.c.id == deployment_id).values(replaces=deployments.c.replaces)
    )
    return connection.execute(touch.returning(*_SUMMARY_COLUMNS)).first()


def create_deployment(connection: Connection, lineage_id: str | None, **columns: Any) -> dict[str, Any]:
    """Inserts a deployment and returns its row. The caller has locked the topology and checked the capacity."""
    deployment_id = new_id("dep")
    row = {"id": deployment_id, "lineage_id": lineage_id or deployment_id, "created_at": now(), **columns}
    connection.execute(insert(deployments), row)
    record_event(connection, "deployment.created", row)
    return row


def get_deployment(connection: Connection, deployment_id: str) -> Row[Any] | None:
    return connection.execute(select(deployments).where(deployments.c.id == deployment_id)).first()


def get_with_reservation(connection: Connection, deployment_id: str) -> tuple[Row[Any] | None, Reservation]:
    # The allocations are read first, so that a deployment that is released meanwhile is never seen without them.
    reservation = read_reservation(connection, deployment_id)
    return get_deployment(connection, deployment_id), reservation


def get_summary(connection: Connection, deployment_id: str) -> Row[Any] | None:
    """Reads a deployment without its placement and its warnings."""
    return connection.execute(_SUMMARY.where(deployments.c.id == deployment_id)).first()


def content_size(connection: Connection, deployment_id: str) -> int:
    """Returns roughly the bytes of a deployment's placement as JSON, or 0 if there is no such deployment."""
    size = text_size(connection, deployments.c.content)
    return connection.scalar(select(size).where(deployments.c.id == deployment_id)) or 0


def topology_if_sharing(connection: Connection, deployment_id: str) -> str | None:
    """Returns the id of a deployment's topology if its plan left fixed costs to other deployments, or else None."""
    sharing = (deployments.c.id == deployment_id) & deployments.c.shared_costs.is_not(None)
    topology_id: str | None = connection.scalar(select(deployments.c.topology_id).where(sharing))
    return topology_id


def list_deployments(
    connection: Connection,
    window: Window,
    topology_id: str | None = None,
    job: Row[Any] | None = None,
    among: Collection[str] | None = None,
) -> Rows:
    """Reads a page of summaries: of one topology, of a job, or with these ids.

    Those of a job are the lineage that it re-plans or, if there is none, the lineages that run its workload.
    """
    query = _SUMMARY if topology_id is None else _SUMMARY.where(deployments.c.topology_id == topology_id)
    if job is not None:
        replanned = lineage_of(connection, job.replaces) if job.replaces else None
        query = query.where(
            deployments.c.lineage_id == replanned if replanned else _stems_from(original_of(job))
        )
    # The ids are written into the statement, as they may be more than a database takes as parameters.
    ids: Any = bindparam("among", list(among or ()), expanding=True, literal_execute=True)
    return read_page(connection, query if among is None else query.where(deployments.c.id.in_(ids)), window)


def stemming_from(connection: Connection, job: Row[Any]) -> Sequence[str]:
    """Lists the deployments that run a job's workload. For a re-plan, only the lineage that was made from it counts."""
    first = job.id if job.replaces else original_of(job)
    return connection.scalars(select(deployments.c.id).where(_stems_from(first))).all()


def _stems_from(original: str) -> ColumnElement[bool]:
    """Matches the deployments that were made from a job or its variants, and those that have replaced them."""
    variants = select(jobs.c.id).where(jobs.c.original_id == original)
    lineages = (
        select(deployments.c.lineage_id).where(deployments.c.job_id == original),
        select(deployments.c.lineage_id).where(deployments.c.job_id.in_(variants)),
        select(former_deployments.c.lineage_id).where(former_deployments.c.job_id == original),
    )
    return deployments.c.lineage_id.in_(union(*(each.correlate(None) for each in lineages)))


def delete_deployment(connection: Connection, deployment_id: str) -> None:
    _change(connection, delete(deployments), deployment_id, "deployment.released")


def summaries_of(connection: Connection, deployment_ids: Collection[str]) -> Iterator[Row[Any]]:
    return rows_where_in(connection, _SUMMARY, deployments.c.id, deployment_ids)


def record_event(connection: Connection, type_: EventType, row: Mapping[str, Any]) -> None:
    """Writes an event with enough about a deployment to recognise it once it is gone."""
    details = {name: row.get(name) for name in ("name", "topology_id", "lineage_id", "replaces", "status")}
    events.record(connection, type_, row["id"], row.get("tenant"), **details)


def _change(
    connection: Connection, statement: Update | Delete, deployment_id: str, type_: EventType
) -> Row[Any] | None:
    which = statement.where(deployments.c.id == deployment_id)
    if row := connection.execute(which.returning(*_SUMMARY_COLUMNS)).first():
        record_event(connection, type_, row._asdict())
    return row


def ids_on(connection: Connection, topology_id: str) -> Sequence[str]:
    """Lists the ids of a topology's deployments, the oldest first."""
    query = select(deployments.c.id).where(deployments.c.topology_id == topology_id)
    return connection.scalars(query.order_by(deployments.c.created_at, deployments.c.id)).all()


def active_placements_on(connection: Connection, topology_id: str) -> Sequence[Row[Any]]:
    """Reads a topology's active deployments, the oldest first, with the requirements and revision of their jobs."""
    query = _PLACEMENTS.where(deployments.c.topology_id == topology_id, deployments.c.status == "active")
    return connection.execute(query.order_by(deployments.c.created_at, deployments.c.id)).all()


def pending_on(connection: Connection, topology_id: str) -> Sequence[Row[Any]]:
    """Reads the summaries of a topology's pending deployments."""
    which = deployments.c.topology_id == topology_id, deployments.c.status == "pending"
    return connection.execute(_SUMMARY.where(*which)).all()


def placements_of(connection: Connection, deployment_ids: Collection[str]) -> Iterator[Row[Any]]:
    """Reads the given deployments that still exist, with the requirements and revision of their jobs."""
    return rows_where_in(connection, _PLACEMENTS, deployments.c.id, deployment_ids)


def requirements_of(connection: Connection, deployment_ids: Collection[str]) -> Iterator[Row[Any]]:
    """Reads the `id` and the job's `requirements` for each of these deployments that still exists."""
    return rows_where_in(connection, _REQUIREMENTS, deployments.c.id, deployment_ids)


def placements_size(connection: Connection, topology_id: str) -> int:
    """Returns roughly the bytes of JSON in the placements of all deployments on a topology."""
    total = func.sum(text_size(connection, deployments.c.content))
    return connection.scalar(select(total).where(deployments.c.topology_id == topology_id)) or 0


def one_that_needs(connection: Connection, resource_id: str) -> str | None:
    """Returns the id of a deployment that the caller may see, and that keeps a topology or a job from being deleted."""
    needs = (deployments.c.topology_id == resource_id) | (deployments.c.job_id == resource_id)
    if tenant := principal_of(connection).tenant:
        needs &= deployments.c.tenant == tenant
    found: str | None = connection.scalar(select(deployments.c.id).where(needs).limit(1))
    return found


def lineage_of(connection: Connection, deployment_id: str) -> str | None:
    """Returns the id of a deployment's lineage, even if the deployment has been replaced since."""
    for table in deployments, former_deployments:
        if found := connection.scalar(select(table.c.lineage_id).where(table.c.id == deployment_id)):
            return str(found)
    return None


def member_of_lineage(connection: Connection, lineage_id: str, status: DeploymentStatus) -> str | None:
    which = (deployments.c.lineage_id == lineage_id) & (deployments.c.status == status)
    found: str | None = connection.scalar(select(deployments.c.id).where(which))
    return found


def successor_of(connection: Connection, deployment_id: str) -> str | None:
    """Returns the id of the active deployment that has replaced the given deployment, after any number of re-plans."""
    lineage = select(former_deployments.c.lineage_id).where(former_deployments.c.id == deployment_id)
    which = (deployments.c.lineage_id == lineage.scalar_subquery()) & (deployments.c.status == "active")
    found: str | None = connection.scalar(select(deployments.c.id).where(which))
    return found


def retire(connection: Connection, deployment_id: str, lineage_id: str) -> None:
    """Deletes a replaced deployment and records its id. The caller has locked it, and activates its successor."""
    row = _change(connection, delete(deployments), deployment_id, "deployment.replaced")
    job = select(func.coalesce(jobs.c.original_id, jobs.c.id)).where(jobs.c.id == (row and row.job_id))
    former = {"id": deployment_id, "lineage_id": lineage_id, "job_id": job.scalar_subquery()}
    connection.execute(insert(former_deployments).values(former))


def activate(connection: Connection, deployment_id: str) -> None:
    _change(connection, update(deployments).values(status="active"), deployment_id, "deployment.confirmed")


def forget_lineage(connection: Connection, lineage_id: str) -> None:
    connection.execute(delete(former_deployments).where(former_deployments.c.lineage_id == lineage_id))
