"""Finds the deployments that a change to a topology harms."""

from collections.abc import Iterable

from pydantic_core import from_json
from sqlalchemy import Connection

from app.services.topologies.requirements import named_parts, sets_any
from app.services.topologies.revisions import Deployed, Difference, read_deployed
from app.services.topologies.stored import StoredTopology, situation_of
from app.services.topologies.usage import UsageByLineage
from app.store import allocations, deployments
from solvers.chains.constraints.fields import dependent_fields
from solvers.chains.model.problem import Rules
from solvers.chains.replanning.violations import breaches, is_worse

DEPENDENT_FIELDS = dependent_fields()
"""Maps a field of a node, server or link to the fields of a problem whose constraints depend on it.

A deployment that sets none of those fields is not evaluated after a change. If the changed field is not listed, every
deployment that uses the part is evaluated.
"""


def affected_deployments(connection: Connection, difference: Difference) -> list[str]:
    """Lists the deployments that use a part that is down, or have a new or worse violation. The oldest is first."""
    topology = difference.after.topology
    ids = deployments.ids_on(connection, topology.id)
    down = situation_of(topology, topology.unavailable)
    affected = allocations.users_of(connection, topology.id, servers=down.down_servers, links=down.down_links)
    others = set(ids) - affected
    suspects = _naming(connection, others, down.down_nodes)
    suspects |= _sensitive(connection, _near(connection, others, difference), difference)
    suspects |= others & _with_groups(connection, difference)
    suspects |= _following_the_igp(connection, others, difference)
    usage = None
    for row in deployments.placements_of(connection, suspects):
        deployed = read_deployed(row)
        asked = deployed.requirements
        # Only limits, headroom and groups depend on what others hold. A change that breaks a capacity has been refused.
        depends_on_others = asked.limits or asked.placement_groups or asked.rules != Rules()
        if depends_on_others and usage is None:
            usage = UsageByLineage(connection, topology.id)
        if _is_harmed(deployed, difference, usage if depends_on_others else None):
            affected.add(row.id)
    return [name for name in ids if name in affected]


def users_of_parts_gone_down(connection: Connection, difference: Difference) -> set[str]:
    """Finds the deployments that use a part which is down after the change, and was not before it."""
    topology = difference.after.topology
    if not any(listed for _, listed in topology.unavailable):
        return set()
    was, now = (situation_of(each, each.unavailable) for each in (difference.before.topology, topology))
    gone = (
        now.down_nodes - was.down_nodes,
        now.down_servers - was.down_servers,
        now.down_links - was.down_links,
    )
    return _users(connection, topology.id, *gone)


def users_of_parts_down(connection: Connection, topology: StoredTopology) -> set[str]:
    """Finds the deployments that use a part which the topology marks as down."""
    down = situation_of(topology, topology.unavailable)
    return _users(connection, topology.id, down.down_nodes, down.down_servers, down.down_links)


def _users(
    connection: Connection, topology_id: str, nodes: set[str], servers: set[str], links: set[str]
) -> set[str]:
    users = allocations.users_of(connection, topology_id, servers=servers, links=links)
    others = set(deployments.ids_on(connection, topology_id)) - users if nodes else ()
    # A request that names a node may be rejected already, so its placement decides.
    suspects = deployments.placements_of(connection, _naming(connection, others, nodes))
    return users | {row.id for row in suspects if _serves_at(read_deployed(row), nodes)}


def _serves_at(deployed: Deployed, nodes: set[str]) -> bool:
    served = set(deployed.placement.served)
    ends = (
        end for each in deployed.requirements.all_requests if each.id in served for end in each.fixed_ends
    )
    visited = (node for route in deployed.placement.routes for node in route.nodes or ())
    return not (nodes.isdisjoint(ends) and nodes.isdisjoint(visited))


def _near(connection: Connection, among: set[str], difference: Difference) -> set[str]:
    """Finds the deployments that use a changed server or link, or that may visit a changed node."""
    topology = difference.after.topology
    nodes = {name for name, (_, new) in difference.nodes.items() if new}
    servers = {server.id for server in topology.servers if server.node in nodes}
    links = {link.id for link in topology.links if link.source in nodes or link.target in nodes}
    servers.update(difference.servers)
    links.update(difference.links)
    users = among & allocations.users_of(connection, topology.id, servers=servers, links=links)
    return users | _naming(connection, among - users, nodes)


def _following_the_igp(connection: Connection, among: set[str], difference: Difference) -> set[str]:
    """Finds the deployments that may follow the IGP, if a link anywhere is new, is up again or has a new metric."""
    before, after = (
        {
            (link.id, link.source, link.target, link.metric)
            for link in each.links
            if link.id not in down.down_links
        }
        for each in (difference.before.topology, difference.after.topology)
        for down in [situation_of(each, each.unavailable)]
    )
    is_restored = difference.after.restored != difference.before.restored
    rows = deployments.requirements_of(connection, among) if after - before or is_restored else ()
    return {row.id for row in rows if from_json(row.requirements).get("rules", {}).get("routing") == "igp"}


def _with_groups(connection: Connection, difference: Difference) -> set[str]:
    """Finds the deployments with placement groups, if the change may have moved another deployment's members."""
    before, after = difference.before.topology, difference.after.topology
    pairs = (*difference.nodes.values(), *difference.servers.values())
    if before.unavailable == after.unavailable and all(
        new is None or new.labels == old.labels for old, new in pairs
    ):
        return set()
    return allocations.users_of_groups(connection, after.id)


def _naming(connection: Connection, among: Iterable[str], nodes: set[str]) -> set[str]:
    """Finds the deployments whose requests start or end at these nodes, even if they reserve nothing there."""
    named = {("node", name) for name in nodes}
    rows = deployments.requirements_of(connection, list(among)) if nodes else ()
    return {row.id for row in rows if not named.isdisjoint(named_parts(row.requirements))}


def _sensitive(connection: Connection, among: set[str], difference: Difference) -> set[str]:
    """Finds the deployments that have a requirement which depends on a changed field."""
    pairs = [*difference.nodes.values(), *difference.servers.values(), *difference.links.values()]
    changed = {field for old, new in pairs if new for field, value in old if value != getattr(new, field)}
    if not changed <= DEPENDENT_FIELDS.keys():
        return among
    dependent = {each for field in changed for each in DEPENDENT_FIELDS[field]}
    rows = deployments.requirements_of(connection, list(among)) if dependent else ()
    return {row.id for row in rows if sets_any(row.requirements, dependent)}


def _is_harmed(deployed: Deployed, difference: Difference, usage: UsageByLineage | None) -> bool:
    after = breaches(difference.after.subproblem(deployed, usage), deployed.placement)
    if any(code == "unavailable" for code, _ in after):
        return True
    return bool(after) and is_worse(
        after, breaches(difference.before.subproblem(deployed, usage), deployed.placement)
    )
