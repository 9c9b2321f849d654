"""Shares a topology with tenants."""

from collections.abc import Sequence

from sqlalchemy import Connection

from app.services.errors import ConflictError
from app.store import deployments, owners, tenants
from app.store.principal import principal_of
from solvers.search.notice import first_ten
from solvers.validation import FieldError, refuse


def share(connection: Connection, topology_id: str, owner: str | None, names: Sequence[str]) -> None:
    """Replaces the tenants that may use a topology, which is locked. One with deployments there can't be dropped."""
    known = tenants.existing_among(connection, names)
    refuse(
        FieldError(f"/shared_with/{index}", f"there is no tenant {name!r}")
        for index, name in enumerate(names)
        if name not in known
    )
    if dropped := owners.deployers_on(connection, topology_id) - {*names, owner, None}:
        owner_of = owners.owners_of_deployments(connection, deployments.ids_on(connection, topology_id))
        blocking = [name for name, tenant in owner_of.items() if tenant in dropped]
        named = first_ten(sorted(map(repr, dropped)))
        detail = f"the topology must stay shared with {named}; release their deployments first"
        raise ConflictError("in_use", detail, deployments=blocking)
    owners.share(connection, topology_id, known)


def visible_shares(connection: Connection, topology_id: str) -> list[str]:
    """Returns the tenants with which a topology is shared. A tenant is told only of itself."""
    if tenant := principal_of(connection).tenant:
        found = owners.owner_of(connection, "topology", topology_id, tenant)
        return [tenant] if found and found.is_shared else []
    return list(owners.shared_with(connection, topology_id))
