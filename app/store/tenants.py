"""Queries on tenants, their keys, and what they use of their quotas."""

from collections.abc import Collection, Mapping
from typing import Any

from sqlalchemy import Connection, Row, bindparam, delete, func, insert, select, update

from app.store import events
from app.store.columns import new_id, now, rows_where_in
from app.store.idempotency import delete_keys_of
from app.store.pages import Rows, Window, read_page
from app.store.tables import JobStatus, api_keys, jobs, quota_allocations, tenants

MBPS = ""
"""The name under which the traffic that is served is counted beside the resources."""

# These statements run in every call of a tenant, and take longer to build than to run.
_IS_TENANT = tenants.c.id == bindparam("tenant")
_TENANT = select(tenants).where(_IS_TENANT)
_LOCK = update(tenants).where(_IS_TENANT).values(first_event=tenants.c.first_event).returning(tenants.c.quota)
_KEYS = select(*(column for column in api_keys.c if column.name != "digest"))
_KEY_BY_DIGEST = _KEYS.where(api_keys.c.digest == bindparam("digest"))
_IS_NAMED = (quota_allocations.c.deployment_id == bindparam("named")).label("is_named")
_HELD = (
    select(quota_allocations.c.resource, _IS_NAMED, func.sum(quota_allocations.c.amount))
    .where(quota_allocations.c.tenant == bindparam("tenant"), quota_allocations.c.is_held)
    .group_by(quota_allocations.c.resource, "is_named")
)


def create_tenant(connection: Connection, tenant: str, quota: dict[str, Any]) -> str:
    """Stores a tenant and returns its id. Raises IntegrityError if the id is taken."""
    serial = events.record(connection, "tenant.created", tenant, tenant, quota=quota)
    connection.execute(insert(tenants).values(id=tenant, created_at=now(), quota=quota, first_event=serial))
    return tenant


def get_tenant(connection: Connection, tenant: str) -> Row[Any] | None:
    return connection.execute(_TENANT, {"tenant": tenant}).first()


def existing_among(connection: Connection, names: Collection[str]) -> set[str]:
    return {row.id for row in rows_where_in(connection, select(tenants.c.id), tenants.c.id, names)}


def list_tenants(connection: Connection, window: Window) -> Rows:
    return read_page(connection, select(tenants), window)


def lock_quota(connection: Connection, tenant: str) -> dict[str, Any]:
    """Makes other checks of a tenant's quota wait for this transaction, and returns the quota."""
    quota: dict[str, Any] = connection.execute(_LOCK, {"tenant": tenant}).scalar_one()
    return quota


def set_quota(connection: Connection, tenant: str, quota: dict[str, Any]) -> None:
    if connection.execute(update(tenants).where(tenants.c.id == tenant).values(quota=quota)).rowcount:
        events.record(connection, "tenant.changed", tenant, tenant, quota=quota)


def delete_tenant(connection: Connection, tenant: str) -> bool:
    """Deletes a tenant with its keys, and returns whether it existed. Raises IntegrityError if it owns anything."""
    if existed := connection.execute(delete(tenants).where(tenants.c.id == tenant)).rowcount > 0:
        delete_keys_of(connection, tenant)
        events.record(connection, "tenant.deleted", tenant, tenant)
    return existed


def create_key(connection: Connection, tenant: str, name: str, role: str, digest: str) -> str:
    key_id = new_id("key")
    row = {"id": key_id, "tenant": tenant, "created_at": now(), "name": name, "role": role, "digest": digest}
    connection.execute(insert(api_keys), row)
    events.record(connection, "key.created", key_id, tenant, name=name, role=role)
    return key_id


def get_key(connection: Connection, key_id: str) -> Row[Any]:
    return connection.execute(_KEYS.where(api_keys.c.id == key_id)).one()


def key_with(connection: Connection, digest: str) -> Row[Any] | None:
    return connection.execute(_KEY_BY_DIGEST, {"digest": digest}).first()


def list_keys(connection: Connection, window: Window, tenant: str) -> Rows:
    return read_page(connection, _KEYS.where(api_keys.c.tenant == tenant), window)


def revoke_key(connection: Connection, tenant: str, key_id: str) -> bool:
    which = delete(api_keys).where(api_keys.c.id == key_id, api_keys.c.tenant == tenant)
    if row := connection.execute(which.returning(api_keys.c.name, api_keys.c.role)).first():
        events.record(connection, "key.revoked", key_id, tenant, name=row.name, role=row.role)
    return row is not None


def allocate(
    connection: Connection, tenant: str, deployment_id: str, amounts: Mapping[str, float], *, is_held: bool
) -> None:
    """Records what a deployment counts against the quota now, or else once it is confirmed."""
    owner = {"tenant": tenant, "deployment_id": deployment_id, "is_held": is_held}
    rows = [owner | {"resource": name, "amount": amount} for name, amount in amounts.items()]
    connection.execute(insert(quota_allocations), rows)


def held_by(
    connection: Connection, tenant: str, named: str | None = None
) -> tuple[dict[str, float], dict[str, float]]:
    """Returns what a tenant's other deployments hold on all topologies, and what the `named` deployment holds."""
    held: tuple[dict[str, float], dict[str, float]] = {}, {}
    for resource, is_named, total in connection.execute(_HELD, {"tenant": tenant, "named": named or ""}):
        held[is_named][resource] = float(f"{total:.15g}")
    return held


def count_jobs(connection: Connection, tenant: str, status: JobStatus) -> int:
    which = jobs.c.tenant == tenant, jobs.c.status == status
    return connection.execute(select(func.count()).where(*which)).scalar_one()
