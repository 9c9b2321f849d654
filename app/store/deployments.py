"""Placements that hold capacity. Usage is never stored: it is the sum of their reservations."""

from collections.abc import Iterator, Sequence, Set
from typing import Any

from sqlalchemy import Connection, Row, Select, delete, func, insert, select, update

from app.store.columns import new_id, now
from app.store.pages import Rows, Window, read_page
from app.store.sizes import text_size
from app.store.tables import deployments, job_problems, job_requirements, jobs

Holder = tuple[str, str]
"""A deployment's id and status. Together they name a claim that never changes."""

_LARGE = ("claim", "final_claim", "content", "shared_costs", "warnings")
_SUMMARY_COLUMNS = [column for column in deployments.c if column.name not in _LARGE]
_SUMMARY = select(*_SUMMARY_COLUMNS)
_IDS_AT_ONCE = 1000

# A job that an earlier release stored has only its whole problem, unless it was deployed before the upgrade.
_WHOLE_PROBLEM = select(job_problems.c.content).where(job_problems.c.job_id == jobs.c.id).scalar_subquery()
_REQUIREMENTS = select(
    deployments.c.id, func.coalesce(job_requirements.c.content, _WHOLE_PROBLEM).label("requirements")
).select_from(deployments.join(jobs).outerjoin(job_requirements))
_PLACEMENTS = _REQUIREMENTS.add_columns(
    deployments.c.topology_id, deployments.c.lineage_id, deployments.c.content, jobs.c.topology_revision
)


def lock_deployment(connection: Connection, deployment_id: str) -> Row[Any] | None:
    """Make other changes to it wait for this transaction, and return its summary."""
    touch = (
        update(deployments).where(deployments.c.id == deployment_id).values(replaces=deployments.c.replaces)
    )
    return connection.execute(touch.returning(*_SUMMARY_COLUMNS)).first()


def create_deployment(connection: Connection, lineage_id: str | None, **columns: Any) -> dict[str, Any]:
    """Return its row. The caller has locked the topology and checked that the reservation fits."""
    deployment_id = new_id("dep")
    row = {"id": deployment_id, "lineage_id": lineage_id or deployment_id, "created_at": now(), **columns}
    connection.execute(insert(deployments), row)
    return row


def get_deployment(connection: Connection, deployment_id: str) -> Row[Any] | None:
    return connection.execute(select(deployments).where(deployments.c.id == deployment_id)).first()


def get_summary(connection: Connection, deployment_id: str) -> Row[Any] | None:
    """Without its placement and its reservation."""
    return connection.execute(_SUMMARY.where(deployments.c.id == deployment_id)).first()


def content_size(connection: Connection, deployment_id: str) -> int:
    """About how many bytes the JSON of its placement has; 0 if there is no such deployment."""
    size = text_size(connection, deployments.c.content)
    return connection.scalar(select(size).where(deployments.c.id == deployment_id)) or 0


def topology_if_sharing(connection: Connection, deployment_id: str) -> str | None:
    """Its topology's id, if its plan left any fixed cost to others."""
    sharing = (deployments.c.id == deployment_id) & deployments.c.shared_costs.is_not(None)
    topology_id: str | None = connection.scalar(select(deployments.c.topology_id).where(sharing))
    return topology_id


def list_deployments(connection: Connection, window: Window, topology_id: str | None = None) -> Rows:
    query = _SUMMARY if topology_id is None else _SUMMARY.where(deployments.c.topology_id == topology_id)
    return read_page(connection, query, window)


def delete_deployment(connection: Connection, deployment_id: str) -> None:
    connection.execute(delete(deployments).where(deployments.c.id == deployment_id))


def holders_on(connection: Connection, topology_id: str) -> Iterator[Holder]:
    query = select(deployments.c.id, deployments.c.status).where(deployments.c.topology_id == topology_id)
    return ((name, status) for name, status in connection.execute(query).all())


def claims_of(connection: Connection, holders: Set[Holder]) -> Iterator[tuple[Holder, str]]:
    """As JSON, for those that still stand."""
    query = select(deployments.c.id, deployments.c.status, deployments.c.claim)
    rows = _rows_of(connection, query, [name for name, _ in holders])
    return (((row.id, row.status), row.claim) for row in rows if (row.id, row.status) in holders)


def reservations_on(connection: Connection, topology_id: str) -> Sequence[Row[Any, Any, Any, Any, Any]]:
    """The id, lineage, status, claim and final claim of each deployment. The oldest is first."""
    columns = deployments.c
    query = select(columns.id, columns.lineage_id, columns.status, columns.claim, columns.final_claim)
    query = query.where(columns.topology_id == topology_id).order_by(columns.created_at, columns.id)
    return connection.execute(query).all()


def active_placements_on(connection: Connection, topology_id: str) -> Sequence[Row[Any]]:
    """The oldest is first. Each row has its job's `requirements` and `topology_revision` too."""
    query = _PLACEMENTS.where(deployments.c.topology_id == topology_id, deployments.c.status == "active")
    return connection.execute(query.order_by(deployments.c.created_at, deployments.c.id)).all()


def placements_of(connection: Connection, deployment_ids: Sequence[str]) -> Iterator[Row[Any]]:
    """The same columns, for those of these deployments that still stand."""
    return _rows_of(connection, _PLACEMENTS, deployment_ids)


def requirements_of(connection: Connection, deployment_ids: Sequence[str]) -> Iterator[Row[Any]]:
    """Only the `id` and the `requirements`."""
    return _rows_of(connection, _REQUIREMENTS, deployment_ids)


def _rows_of(connection: Connection, query: Select[Any], names: Sequence[str]) -> Iterator[Row[Any]]:
    for first in range(0, len(names), _IDS_AT_ONCE):
        batch = names[first : first + _IDS_AT_ONCE]
        yield from connection.execute(query.where(deployments.c.id.in_(batch))).all()


def reservations_size(connection: Connection, topology_id: str) -> int:
    """About how many bytes `reservations_on` gives."""
    total = func.sum(text_size(connection, deployments.c.claim))
    return connection.scalar(select(total).where(deployments.c.topology_id == topology_id)) or 0


def placements_size(connection: Connection, topology_id: str) -> int:
    """About how many bytes the placements of its deployments have."""
    total = func.sum(text_size(connection, deployments.c.content))
    return connection.scalar(select(total).where(deployments.c.topology_id == topology_id)) or 0


def one_that_needs(connection: Connection, resource_id: str) -> str | None:
    """A deployment that keeps a topology or a job from being deleted."""
    needs = (deployments.c.topology_id == resource_id) | (deployments.c.job_id == resource_id)
    found: str | None = connection.scalar(select(deployments.c.id).where(needs).limit(1))
    return found
