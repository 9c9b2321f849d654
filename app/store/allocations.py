"""Allocations: one row for each amount that a deployment holds of a server's resource or of a link's channel.

Usage is never stored. It is the sum of the rows, and a deployment's rows are deleted with it. A server's NUMA
cells and network cards have rows too, and a second table has the servers of the members of placement groups.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from pydantic_core import to_json
from sqlalchemy import ColumnElement, Connection, Table, and_, delete, func, insert, select, text, update
from sqlalchemy.dialects.postgresql import aggregate_order_by

from app.store.columns import rows_where_in
from app.store.tables import allocations, deployments, group_allocations, quota_allocations
from solvers.chains.model.hosts import CARDS, Hardware
from solvers.chains.model.running import Reserved, ReservedGroup, as_reserved

_Row = tuple[str | None, str | None, str | None, str | None, int | None, float]
_PLACE = (
    allocations.c.server,
    allocations.c.link,
    allocations.c.source,
    allocations.c.resource,
    allocations.c.cell,
)
_MEMBER = tuple(group_allocations.c[name] for name in ("group_id", "policy", "scope", "server"))
# On Postgres, one statement for all rows is several times as fast as one for each.
_INSERT_FROM_JSON = text(
    "INSERT INTO allocations SELECT * FROM json_populate_recordset(NULL::allocations, CAST(:rows AS json))"
)


class Reservation(NamedTuple):
    """What a deployment holds now, and what it holds when it is active. They differ only while it is pending."""

    held: Reserved
    when_active: Reserved


def rows_of(reserved: Reserved) -> list[_Row]:
    """Returns the server, link, source, resource, cell and amount of each allocation of a reservation."""
    amounts: list[_Row] = []
    for server, resources in reserved.servers.items():
        amounts += [(server, None, None, name, None, amount) for name, amount in resources.items()]
        if not resources:  # an instance that takes no resources still keeps its server active
            amounts.append((server, None, None, None, None, 0.0))
    for server, hardware in reserved.all_hardware().items():
        for (cell, name), amount in hardware.items():
            amounts.append((server, None, None, None if cell is None else name, cell, amount))
    amounts += [
        (None, channel.link, channel.source, None, None, channel.mbps) for channel in reserved.channels
    ]
    return amounts


def allocate(
    connection: Connection, deployment_id: str, topology_id: str, reserved: Reserved, *, is_held: bool = True
) -> None:
    """Inserts a deployment's rows. Rows that are not held take effect when the deployment is confirmed."""
    owner = {"deployment_id": deployment_id, "topology_id": topology_id, "is_held": is_held}
    names = ("position", "server", "link", "source", "resource", "cell", "amount")
    rows = [
        dict(zip(names, (position, *each), strict=True), **owner)
        for position, each in enumerate(rows_of(reserved))
    ]
    if connection.dialect.name == "postgresql":
        connection.execute(_INSERT_FROM_JSON, {"rows": to_json(rows).decode()})
    elif rows:
        connection.execute(insert(allocations), rows)
    members = [
        {"group_id": group.id, "policy": group.policy, "scope": group.by, "server": server}
        for group in reserved.groups
        for server in group.servers or (None,)
    ]
    if members:
        numbered = [each | owner | {"position": position} for position, each in enumerate(members)]
        connection.execute(insert(group_allocations), numbered)


def replace_server_traffic(
    connection: Connection,
    deployment_id: str,
    topology_id: str,
    held: Mapping[str, float],
    whole: Mapping[str, float],
) -> None:
    """Sets what a deployment holds of some servers' network cards now, and what it holds once it is confirmed."""
    own = allocations.c.deployment_id == deployment_id
    of_cards = allocations.c.server.in_(whole), allocations.c.resource.is_(None), allocations.c.amount > 0
    connection.execute(delete(allocations).where(own, *of_cards))
    last = (
        select(allocations.c.is_held, func.max(allocations.c.position))
        .where(own)
        .group_by(allocations.c.is_held)
    )
    owner = {"deployment_id": deployment_id, "topology_id": topology_id}
    rows = [
        owner | {"is_held": is_held, "position": position, "server": server, "amount": amount}
        for is_held, taken in connection.execute(last).all()
        for position, (server, amount) in enumerate((held if is_held else whole).items(), taken + 1)
        if amount
    ]
    if rows:
        connection.execute(insert(allocations), rows)


def confirm(connection: Connection, deployment_id: str) -> None:
    """Replaces a pending deployment's allocations with the allocations that it needs once it is active."""
    for table in allocations, group_allocations, quota_allocations:
        own = table.c.deployment_id == deployment_id
        connection.execute(delete(table).where(own, table.c.is_held))
        connection.execute(update(table).where(own).values(is_held=True))


def read_reservation(connection: Connection, deployment_id: str) -> Reservation:
    """Reads one deployment's allocations. They are empty if there is no such deployment."""
    query = select(*_PLACE, allocations.c.amount, allocations.c.is_held)
    query = query.where(allocations.c.deployment_id == deployment_id).order_by(allocations.c.position)
    rows = connection.execute(query).all()
    query = select(*_MEMBER, group_allocations.c.is_held).where(
        group_allocations.c.deployment_id == deployment_id
    )
    members = connection.execute(query.order_by(group_allocations.c.position)).all()

    def reserved(*, is_held: bool) -> Reserved:
        return reserved_from(*([row[:-1] for row in each if row[-1] == is_held] for each in (rows, members)))

    held = reserved(is_held=True)
    return Reservation(held, held if all(row[-1] for row in (*rows, *members)) else reserved(is_held=False))


def reserved_on(
    connection: Connection,
    topology_id: str,
    *,
    tenant: str | None,
    but: str | None = None,
    parts_of: Reserved | None = None,
) -> Reserved:
    """Sums what the deployments on a topology hold, leaving out the deployment named by `but`.

    Of the placement groups, only those of the `tenant` are read.
    With `parts_of`, only the servers and links of that reservation are summed, and groups are read only if it has any.
    """
    amount: Any = allocations.c.amount
    if connection.dialect.name == "postgresql":
        # A fixed order gives the same rounding each time, so that equal jobs get equal problems.
        amount = aggregate_order_by(amount, amount)
    query = select(*_PLACE, func.sum(amount), func.count()).group_by(*_PLACE).order_by(*_PLACE)
    query = query.where(_is_held_on(topology_id))
    if but:
        query = query.where(allocations.c.deployment_id != but)
    rows: Sequence[Any]
    if parts_of is None:
        rows = connection.execute(query).all()
    else:
        rows = _on_parts(connection, query, parts_of.servers, {each.link for each in parts_of.channels})
    members: Sequence[Any] = ()
    if parts_of is None or parts_of.groups:
        listed = select(*_MEMBER).join(deployments).distinct().order_by(*_MEMBER)
        listed = listed.where(_is_held_on(topology_id, group_allocations), deployments.c.tenant == tenant)
        members = connection.execute(listed.where(group_allocations.c.deployment_id != (but or ""))).all()
    # A sum is rounded to 15 digits, so that ten times 0.1 is 1.
    sums = ((*place, float(f"{total:.15g}") if terms > 1 else total) for *place, total, terms in rows)
    return reserved_from(sums, members)


def held_on(
    connection: Connection, topology_id: str, servers: Collection[str], links: Collection[str]
) -> Sequence[Any]:
    """Lists the rows that deployments hold on these servers and links."""
    query = select(allocations.c.deployment_id, *_PLACE, allocations.c.amount).where(_is_held_on(topology_id))
    return _on_parts(connection, query, servers, links)


def held_by_lineage(connection: Connection, topology_id: str) -> Sequence[Sequence[Any]]:
    """Lists all that is held on a topology, as rows of lineage, server, link, source, resource, cell and amount."""
    query = select(deployments.c.lineage_id, *_PLACE, allocations.c.amount).join(deployments)
    return connection.execute(query.where(_is_held_on(topology_id))).all()


def members_by_lineage(connection: Connection, topology_id: str) -> Sequence[Sequence[Any]]:
    """Lists the members of a topology's groups, as rows of lineage, tenant, group, policy, scope and server."""
    query = select(deployments.c.lineage_id, deployments.c.tenant, *_MEMBER).join(deployments)
    return connection.execute(query.where(_is_held_on(topology_id, group_allocations))).all()


def users_of(
    connection: Connection, topology_id: str, *, servers: Collection[str] = (), links: Collection[str] = ()
) -> set[str]:
    """Finds the deployments that use any of these servers or links. A pending deployment may use more than it holds."""
    query = select(allocations.c.deployment_id).where(allocations.c.topology_id == topology_id).distinct()
    return {row.deployment_id for row in _on_parts(connection, query, servers, links)}


def users_of_groups(connection: Connection, topology_id: str) -> set[str]:
    """Finds the deployments on a topology that define a placement group."""
    query = select(group_allocations.c.deployment_id).where(group_allocations.c.topology_id == topology_id)
    return set(connection.scalars(query.distinct()))


def _is_held_on(topology_id: str, table: Table = allocations) -> ColumnElement[bool]:
    return and_(table.c.topology_id == topology_id, table.c.is_held)


def _on_parts(
    connection: Connection, query: Any, servers: Collection[str], links: Collection[str]
) -> list[Any]:
    return [
        *rows_where_in(connection, query, allocations.c.server, servers),
        # The test of `server` lets the index find the links.
        *rows_where_in(connection, query.where(allocations.c.server.is_(None)), allocations.c.link, links),
    ]


def reserved_from(rows: Iterable[Sequence[Any]], members: Iterable[Sequence[Any]] = ()) -> Reserved:
    """Builds the model from rows of server, link, source, resource, cell and amount, and from rows of members."""
    servers = defaultdict[str, dict[str, float]](dict)
    hardware = defaultdict[str, dict[Hardware, float]](dict)
    channels = {}
    for server, link, source, resource, cell, amount in rows:
        if server is None:
            channels[link, source] = amount
        elif cell is not None:
            hardware[server][Hardware(cell, resource)] = amount
        elif resource is not None:
            servers[server][resource] = amount
        elif amount:
            hardware[server][CARDS] = amount
            servers.setdefault(server, {})
        else:
            servers.setdefault(server, {})
    groups = (
        ReservedGroup(id=name, policy=policy, by=scope, servers=[server] if server else [])
        for name, policy, scope, server in members
    )
    return as_reserved(dict(servers), channels, hardware, groups)
