"""Placements that hold capacity. Usage is never stored: it is the sum of their reservations."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, delete, func, insert, select, update

from app.store.columns import new_id, now
from app.store.pages import Rows, Window, read_page
from app.store.sizes import text_size
from app.store.tables import deployments, topologies

_LARGE = ("claim", "content", "shared_costs")
_SUMMARY = select(*(column for column in deployments.c if column.name not in _LARGE))


def lock_topology(connection: Connection, topology_id: str) -> bool:
    """Make other reservations on a topology wait for this transaction. Return whether the topology exists."""
    # A write that changes nothing, as SQLite has no FOR UPDATE.
    touch = update(topologies).where(topologies.c.id == topology_id)
    return connection.execute(touch.values(created_at=topologies.c.created_at)).rowcount > 0


def create_deployment(connection: Connection, lineage_id: str | None, **columns: Any) -> str:
    """The caller has locked the topology and checked that the reservation fits."""
    deployment_id = new_id("dep")
    row = {"id": deployment_id, "lineage_id": lineage_id or deployment_id, "created_at": now()}
    connection.execute(insert(deployments).values(**row, **columns))
    return deployment_id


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


def delete_deployment(connection: Connection, deployment_id: str) -> str | None:
    """Return its lineage's id, or None if there was no such deployment."""
    gone = delete(deployments).where(deployments.c.id == deployment_id)
    return connection.execute(gone.returning(deployments.c.lineage_id)).scalar_one_or_none()


def reservations_on(connection: Connection, topology_id: str) -> dict[str, str]:
    """Each deployment's reservation as JSON, by its id."""
    query = select(deployments.c.id, deployments.c.claim).where(deployments.c.topology_id == topology_id)
    return {row.id: row.claim for row in connection.execute(query.order_by(deployments.c.id))}


def placements_on(
    connection: Connection, topology_id: str, only: str | None = None
) -> Sequence[Row[Any, Any, Any]]:
    """The id, job and content of each deployment, or of one. The oldest is first."""
    query = select(deployments.c.id, deployments.c.job_id, deployments.c.content)
    query = query.where(
        deployments.c.topology_id == topology_id, *([deployments.c.id == only] if only else [])
    )
    return connection.execute(query.order_by(deployments.c.created_at, deployments.c.id)).all()


def reservations_size(connection: Connection, topology_id: str) -> int:
    """About how many bytes `reservations_on` gives."""
    total = func.sum(text_size(connection, deployments.c.claim))
    return connection.scalar(select(total).where(deployments.c.topology_id == topology_id)) or 0


def successor_of(connection: Connection, deployment_id: str) -> str | None:
    return _any_id(connection, deployments.c.replaces == deployment_id)


def one_that_needs(connection: Connection, resource_id: str) -> str | None:
    """A deployment that keeps a topology or a job from being deleted."""
    needs = (deployments.c.topology_id == resource_id) | (deployments.c.job_id == resource_id)
    return _any_id(connection, needs)


def _any_id(connection: Connection, condition: ColumnElement[bool]) -> str | None:
    found: str | None = connection.scalar(select(deployments.c.id).where(condition).limit(1))
    return found
