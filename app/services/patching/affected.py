"""Finds the deployments that a change to a topology harms."""

from collections.abc import Iterable

from sqlalchemy import Connection

from app.services.allocations import Allocations
from app.services.networks import situation_of
from app.services.patching.edits import Difference
from app.services.requirements import named_parts, sets_any
from app.services.revisions import Deployed, Revision, read_deployed
from app.store import deployments
from solvers.chains.constraints.fields import dependent_fields
from solvers.chains.explanations.breaches import Breaches, breaches, is_worse
from solvers.chains.model.problem import Rules

DEPENDENT_FIELDS = dependent_fields()
"""By a field of a node, server or link: the requirements that a change to it can break.

A deployment that sets none of them is not evaluated. A change to any other field has all the part's users evaluated.
"""


def affected_deployments(
    connection: Connection, difference: Difference, allocations: Allocations
) -> list[str]:
    """Those that use something that is down, or that break something anew or by more. The oldest is first."""
    topology = difference.after.topology
    down = situation_of(topology, topology.unavailable)
    affected = allocations.users_of(down.down_servers, down.down_links)
    others = allocations.by_deployment.keys() - affected
    suspects = _naming(connection, others, down.down_nodes)
    suspects |= _sensitive(connection, _near(connection, others, difference, allocations), difference)
    for row in deployments.placements_of(connection, list(suspects)):
        deployed = read_deployed(row)
        after = _breaches_on(difference.after, deployed, allocations)
        if any(code == "unavailable" for code, _ in after) or (
            after and is_worse(after, _breaches_on(difference.before, deployed, allocations))
        ):
            affected.add(row.id)
    return [name for name in allocations.by_deployment if name in affected]


def _near(
    connection: Connection, among: set[str], difference: Difference, allocations: Allocations
) -> set[str]:
    """The deployments that use a changed server or link, or that may visit a changed node."""
    topology = difference.after.topology
    nodes = {name for name, (_, new) in difference.nodes.items() if new}
    servers = {server.id for server in topology.servers if server.node in nodes}
    links = {link.id for link in topology.links if link.source in nodes or link.target in nodes}
    users = among & allocations.users_of(servers.union(difference.servers), links.union(difference.links))
    return users | _naming(connection, among - users, nodes)


def _naming(connection: Connection, among: Iterable[str], nodes: set[str]) -> set[str]:
    """A request that has no steps and never leaves its node holds nothing there, so only its ends show the node."""
    named = {("node", name) for name in nodes}
    rows = deployments.requirements_of(connection, list(among)) if nodes else ()
    return {row.id for row in rows if not named.isdisjoint(named_parts(row.requirements))}


def _sensitive(connection: Connection, among: set[str], difference: Difference) -> set[str]:
    """The deployments that have a requirement which depends on a changed field."""
    pairs = [*difference.nodes.values(), *difference.servers.values(), *difference.links.values()]
    changed = {field for old, new in pairs if new for field, value in old if value != getattr(new, field)}
    if not changed <= DEPENDENT_FIELDS.keys():
        return among
    dependent = {each for field in changed for each in DEPENDENT_FIELDS[field]}
    rows = deployments.requirements_of(connection, list(among)) if dependent else ()
    return {row.id for row in rows if sets_any(row.requirements, dependent)}


def _breaches_on(revision: Revision, deployed: Deployed, allocations: Allocations) -> Breaches:
    # The capacities themselves are kept, or the change would have been refused.
    depends_on_others = deployed.requirements.limits or deployed.requirements.rules != Rules()
    problem = revision.subproblem(deployed, allocations if depends_on_others else None)
    return breaches(problem, deployed.placement)
