"""Refuses a change to a topology that would take something away from a deployment."""

from collections import defaultdict
from collections.abc import Iterator, Set

from sqlalchemy import Connection

from app.services.errors import ConflictError
from app.services.topologies.requirements import named_parts
from app.services.topologies.revisions import Difference, placement_in
from app.store import allocations, deployments
from solvers.chains.model.running import Reserved
from solvers.chains.tracing.usage import exceeds
from solvers.search.notice import first_ten

_Conflicts = Iterator[tuple[str, str]]
"""Pairs of a deployment's id and a sentence that says what the change would take from that deployment."""


def refuse_in_use(connection: Connection, difference: Difference, unchecked: Set[str]) -> None:
    """Checks the capacity that all deployments hold, and the instances and requests of the `unchecked` ones."""
    conflicts = list(_capacity_conflicts(connection, difference)) or [
        *_instance_conflicts(connection, difference, unchecked),
        *_request_conflicts(connection, difference, unchecked),
    ]
    causes = dict(reversed(conflicts))
    ids = deployments.ids_on(connection, difference.after.topology.id) if causes else ()
    if blocking := [name for name in ids if name in causes]:
        names = first_ten(blocking)
        detail = (
            f"{causes[blocking[0]]}; in the way: {names}. Mark it `unavailable` and re-plan, or release them"
        )
        raise ConflictError("in_use", detail, deployments=blocking)


def _capacity_conflicts(connection: Connection, difference: Difference) -> _Conflicts:
    if not (difference.servers or difference.links):
        return
    topology_id = difference.after.topology.id
    held = allocations.reserved_on(connection, topology_id)
    for name, cause in _servers_in_use(held, difference):
        users = allocations.users_of(connection, topology_id, servers=[name], only_held=True)
        yield from ((user, cause) for user in users)
    for name, cause in _links_in_use(held, difference):
        users = allocations.users_of(connection, topology_id, links=[name], only_held=True)
        yield from ((user, cause) for user in users)


def _servers_in_use(held: Reserved, difference: Difference) -> Iterator[tuple[str, str]]:
    for name, (old, new) in difference.servers.items():
        if (taken := held.servers.get(name)) is None:
            continue
        if new is None or new.node != old.node:
            yield name, f"server {name!r} is in use, and can't be {'moved' if new else 'removed'}"
        elif short := [each for each, amount in taken.items() if exceeds(amount, new.resources.get(each, 0))]:
            yield name, f"server {name!r} has {taken[short[0]]:.10g} {short[0]} reserved, and can't have less"


def _links_in_use(held: Reserved, difference: Difference) -> Iterator[tuple[str, str]]:
    most_mbps = defaultdict[str, float](float)
    for channel in held.channels:
        most_mbps[channel.link] = max(most_mbps[channel.link], channel.mbps)
    for name, (old, new) in difference.links.items():
        if name not in most_mbps:
            continue
        if new is None or ({new.source, new.target}, new.duplex) != ({old.source, old.target}, old.duplex):
            yield name, f"link {name!r} is in use, and can't be {'rewired' if new else 'removed'}"
        elif exceeds(most_mbps[name], new.capacity_mbps):
            yield name, f"link {name!r} has {most_mbps[name]:.10g} Mbps reserved, and can't have less"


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


def _request_conflicts(connection: Connection, difference: Difference, unchecked: Set[str]) -> _Conflicts:
    """Finds the requests that name a removed node or server, as their deployment may hold nothing there."""
    gone = {("node", name) for name, (_, new) in difference.nodes.items() if new is None}
    gone |= {("server", name) for name, (_, new) in difference.servers.items() if new is None}
    for row in deployments.requirements_of(connection, unchecked) if gone else ():
        for noun, name in sorted(gone.intersection(named_parts(row.requirements))):
            yield row.id, f"a deployed request names {noun} {name!r}, so it can't be removed"
