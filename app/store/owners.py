"""Queries that find the tenant to which a resource belongs, and the tenants with which a topology is shared."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, Row, String, Table, bindparam, delete, false, insert, select, union_all

from app.store import tables
from app.store.columns import rows_where_in
from app.store.tables import deployments, events, former_deployments, jobs, selections, tenants
from app.store.tables import topology_shares as shares

_ID = bindparam("id", type_=String)
_TENANT = bindparam("tenant", type_=String)
_NOT_SHARED = false().label("is_shared")


def _owner_in(table: Table) -> Any:
    return select(table.c.tenant, _NOT_SHARED).where(table.c.id == _ID)


_IS_SHARED = select(shares).where(shares.c.topology_id == _ID, shares.c.tenant == _TENANT).exists()
_SUCCEEDS = former_deployments.c.lineage_id == deployments.c.lineage_id
_FIRST_EVENT = select(tenants.c.first_event).where(tenants.c.id == _TENANT).scalar_subquery()
_QUERIES: dict[str, Any] = {
    "job": _owner_in(jobs),
    "rebalancing": _owner_in(jobs),
    "selection": select(jobs.c.tenant, _NOT_SHARED).join(selections).where(selections.c.id == _ID),
    "deployment": union_all(
        _owner_in(deployments),
        select(deployments.c.tenant, _NOT_SHARED).where(_SUCCEEDS, former_deployments.c.id == _ID),
    ),
    "topology": select(tables.topologies.c.tenant, _IS_SHARED.label("is_shared")).where(
        tables.topologies.c.id == _ID
    ),
    "catalog": _owner_in(tables.catalogs),
    "request set": _owner_in(tables.request_sets),
    "webhook": _owner_in(tables.webhooks),
    "event": _owner_in(events).where(events.c.serial >= _FIRST_EVENT),
    "tenant": select(tenants.c.id.label("tenant"), _NOT_SHARED).where(tenants.c.id == _ID),
}


def owner_of(connection: Connection, noun: str, resource_id: str, tenant: str) -> Row[Any] | None:
    """Returns a resource's `tenant` and whether it `is_shared` with this tenant, or None if it does not exist."""
    return connection.execute(_QUERIES[noun], {"id": resource_id, "tenant": tenant}).first()


def owners_of_deployments(connection: Connection, deployment_ids: Collection[str]) -> dict[str, str | None]:
    query = select(deployments.c.id, deployments.c.tenant)
    return {row.id: row.tenant for row in rows_where_in(connection, query, deployments.c.id, deployment_ids)}


def deployers_on(connection: Connection, topology_id: str) -> set[str | None]:
    """Returns the owners of a topology's deployments."""
    query = select(deployments.c.tenant).where(deployments.c.topology_id == topology_id).distinct()
    return set(connection.scalars(query))


def shared_with(connection: Connection, topology_id: str) -> Sequence[str]:
    query = select(shares.c.tenant).where(shares.c.topology_id == topology_id)
    return connection.scalars(query.order_by(shares.c.tenant)).all()


def share(connection: Connection, topology_id: str, names: Collection[str]) -> None:
    """Replaces the tenants with which a topology is shared."""
    connection.execute(delete(shares).where(shares.c.topology_id == topology_id))
    if names:
        connection.execute(insert(shares), [{"topology_id": topology_id, "tenant": name} for name in names])
