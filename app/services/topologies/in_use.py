"""Refuses a change to a topology that would remove a part or capacity that a deployment uses."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Set
from typing import Any, cast

from sqlalchemy import Connection, Row

from app.services.errors import ConflictError
from app.services.tenants.ownership import visible_deployments
from app.services.topologies.requirements import named_parts
from app.services.topologies.revisions import Difference, placement_in, read_deployed
from app.store import allocations, deployments
from solvers.chains.model.hosts import CARDS, Hardware
from solvers.chains.model.problem import Link, Server
from solvers.chains.tracing.trace import trace
from solvers.chains.tracing.usage import exceeds, growth_and_rest
from solvers.search.notice import first_ten

_Part = tuple[str | None, str | None]  # the id of a server, or else of a link
_Conflicts = Iterator[tuple[str, str]]
"""Pairs of a deployment's id and a sentence that says what the change would take from that deployment."""


def refuse_in_use(connection: Connection, difference: Difference, unchecked: Set[str]) -> None:
    """Refuses a topology change that would take away what a deployment uses.

    It checks the capacity of all deployments, and the instances and requests of the `unchecked` deployments.
    """
    conflicts = list(_capacity_conflicts(connection, difference)) or [
        *_instance_conflicts(connection, difference, unchecked),
        *_cell_conflicts(connection, difference, unchecked),
        *_request_conflicts(connection, difference, unchecked),
    ]
    if causes := dict(reversed(conflicts)):
        by_age = deployments.ids_on(connection, difference.after.topology.id)
        age = {name: rank for rank, name in enumerate(by_age)}
        # A deployment that has just been released has no age.
        blocking = sorted(visible_deployments(connection, causes), key=lambda name: age.get(name, len(age)))
        if not blocking:
            detail = "another tenant's deployment uses what this change would take away; ask an administrator"
            raise ConflictError("in_use", detail, deployments=[])
        advice = "Mark it `unavailable` and re-plan, or release them"
        detail = f"{causes[blocking[0]]}; in the way: {first_ten(blocking)}. {advice}"
        raise ConflictError("in_use", detail, deployments=blocking)


def _capacity_conflicts(connection: Connection, difference: Difference) -> _Conflicts:
    # The amounts and their deployments come from the same rows, as a release does not wait for the topology's lock.
    users = defaultdict[_Part, set[str]](set)
    totals = defaultdict[_Part, defaultdict[Any, float]](lambda: defaultdict(float))
    for row in allocations.held_on(
        connection, difference.after.topology.id, difference.servers, difference.links
    ):
        users[row.server, row.link].add(row.deployment_id)
        totals[row.server, row.link][_capacity_of(row)] += row.amount
    for name, (old, new) in difference.servers.items():
        if cause := _server_conflict(old, new, totals[name, None]):
            yield from ((user, cause) for user in users[name, None])
    for name, (old, new) in difference.links.items():
        if cause := _link_conflict(old, new, max(totals[None, name].values(), default=0.0)):
            yield from ((user, cause) for user in users[None, name])


def _capacity_of(row: Row[Any]) -> str | Hardware | None:
    """Returns what an allocation takes of its server, or the direction that it takes on its link."""
    if row.server is None:
        return cast(str | None, row.source)
    if row.resource is None:
        return CARDS
    return row.resource if row.cell is None else Hardware(row.cell, row.resource)


def _server_conflict(old: Server, new: Server | None, taken: Mapping[str | Hardware, float]) -> str | None:
    if new is None or new.node != old.node:
        return f"server {old.id!r} is in use, and can't be {'moved' if new else 'removed'}"
    sizes: dict[Any, float] = {CARDS: math.inf, **new.resources, **new.hardware}
    for capacity, amount in taken.items():
        if exceeds(amount, sizes.get(capacity, 0)):
            return f"server {old.id!r} has {amount:.10g} {capacity} reserved, and can't have less"
    return None


def _link_conflict(old: Link, new: Link | None, most_mbps: float) -> str | None:
    if new is None or ({new.source, new.target}, new.duplex) != ({old.source, old.target}, old.duplex):
        return f"link {old.id!r} is in use, and can't be {'rewired' if new else 'removed'}"
    if exceeds(most_mbps, new.capacity_mbps):
        return f"link {old.id!r} has {most_mbps:.10g} Mbps reserved, and can't have less"
    return None


def _instance_conflicts(connection: Connection, difference: Difference, unchecked: Set[str]) -> _Conflicts:
    allowed = {
        name: set(new.vnfs)
        for name, (old, new) in difference.servers.items()
        if new and new.vnfs not in (None, old.vnfs)
    }
    users = allocations.users_of(connection, difference.after.topology.id, servers=allowed)
    for row in deployments.placements_of(connection, users.intersection(unchecked)):
        for each in placement_in(row.content).instances:
            if each.server in allowed and each.vnf not in allowed[each.server]:
                yield row.id, f"server {each.server!r} runs {each.vnf!r}, and must go on allowing it"


def _cell_conflicts(connection: Connection, difference: Difference, unchecked: Set[str]) -> _Conflicts:
    """Finds the `single_numa` instances on servers whose cells change in number, or in the resources that they name."""
    changed = {
        name
        for name, (old, new) in difference.servers.items()
        if new
        and (
            len(new.numa) < len(old.numa) or set().union(*new.numa) != set().union(*old.numa) or not old.numa
        )
        and new.numa != old.numa
    }
    users = allocations.users_of(connection, difference.after.topology.id, servers=changed)
    for row in deployments.placements_of(connection, users.intersection(unchecked)):
        deployed = read_deployed(row)
        bound = {vnf.id for vnf in deployed.requirements.vnfs if vnf.single_numa}
        for each in deployed.placement.instances:
            if each.server in changed and each.vnf in bound:
                cause = f"server {each.server!r} runs {each.vnf!r}, which is `single_numa`"
                yield row.id, f"{cause}, so its cells can change only in size"


def recount_cards(connection: Connection, difference: Difference) -> None:
    """Recounts the traffic on the servers that gain or lose a `capacity_mbps`, as only limited cards are reserved."""
    topology_id = difference.after.topology.id
    changed = [
        name
        for name, (old, new) in difference.servers.items()
        if new and (new.capacity_mbps is None) != (old.capacity_mbps is None)
    ]
    limited = {name for name in changed if difference.after.servers[name].capacity_mbps}
    users = allocations.users_of(connection, topology_id, servers=changed)
    running = {row.id: read_deployed(row) for row in deployments.placements_of(connection, users)}
    traffic = {
        name: list(trace(difference.after.subproblem(each), each.placement)[0].entering(limited))
        for name, each in running.items()
    }
    for name, entering in traffic.items():
        # A pending deployment holds only its growth over the active one of its lineage.
        active = deployments.member_of_lineage(connection, running[name].lineage_id, "active")
        counted = traffic.get(active, []) if active and active != name else []
        held, whole = (growth_and_rest(before, entering)[0] for before in (counted, []))
        allocations.replace_server_traffic(
            connection, name, topology_id, held, dict.fromkeys(changed, 0.0) | whole
        )


def _request_conflicts(connection: Connection, difference: Difference, unchecked: Set[str]) -> _Conflicts:
    """Finds the requests that name a removed node or server, as their deployment may hold nothing there."""
    gone = {("node", name) for name, (_, new) in difference.nodes.items() if new is None}
    gone |= {("server", name) for name, (_, new) in difference.servers.items() if new is None}
    for row in deployments.requirements_of(connection, unchecked) if gone else ():
        for noun, name in sorted(gone.intersection(named_parts(row.requirements))):
            yield row.id, f"a deployed request names {noun} {name!r}, so it can't be removed"
