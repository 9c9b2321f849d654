"""Refuses a change to a topology that would take something from a deployment."""

from collections.abc import Iterator, Sequence

from sqlalchemy import Connection

from app.services.allocations import Allocations
from app.services.errors import ConflictError
from app.services.patching.edits import Difference
from app.services.replanning import placement_in
from app.services.requirements import named_parts
from app.store import deployments
from solvers.chains.tracing.usage import exceeds

_MOST_NAMED = 10

_Obstacles = Iterator[tuple[str, str]]
"""Each is a deployment's id, and what the change would take from it."""


def refuse_in_use(
    connection: Connection, difference: Difference, allocations: Allocations, unchecked: Sequence[str]
) -> None:
    """Capacity is checked for all deployments together. Requests and instances are read only for the `unchecked`."""
    obstacles = [*_of_servers(allocations, difference), *_of_links(allocations, difference)] or [
        *_of_instances(connection, allocations, difference, unchecked),
        *_of_requests(connection, difference, unchecked),
    ]
    if obstacles:
        causes = dict(reversed(obstacles))
        holders = [name for name in allocations.by_deployment if name in causes]
        more = f" and {len(holders) - _MOST_NAMED:,} more" if holders[_MOST_NAMED:] else ""
        names = f"{', '.join(holders[:_MOST_NAMED])}{more}"
        detail = (
            f"{causes[holders[0]]}; in the way: {names}. Mark it `unavailable` and re-plan, or release them"
        )
        raise ConflictError("in_use", detail, deployments=holders)


def _of_servers(allocations: Allocations, difference: Difference) -> _Obstacles:
    for name, (old, new) in difference.servers.items():
        held = allocations.servers.total(name)
        if new is None or new.node != old.node:
            cause = f"server {name!r} is in use, and can't be {'moved' if new else 'removed'}"
        elif short := [each for each, amount in held.items() if exceeds(amount, new.resources.get(each, 0))]:
            cause = f"server {name!r} has {held[short[0]]:.10g} {short[0]} reserved, and can't have less"
        else:
            continue
        yield from ((holder, cause) for holder in allocations.servers.holders(name))


def _of_links(allocations: Allocations, difference: Difference) -> _Obstacles:
    for name, (old, new) in difference.links.items():
        most_mbps = max(allocations.links.total(name).values(), default=0.0)
        if new is None or ({new.source, new.target}, new.duplex) != ({old.source, old.target}, old.duplex):
            cause = f"link {name!r} is in use, and can't be {'rewired' if new else 'removed'}"
        elif exceeds(most_mbps, new.capacity_mbps):
            cause = f"link {name!r} has {most_mbps:.10g} Mbps reserved, and can't have less"
        else:
            continue
        yield from ((holder, cause) for holder in allocations.links.holders(name))


def _of_instances(
    connection: Connection, allocations: Allocations, difference: Difference, unchecked: Sequence[str]
) -> _Obstacles:
    allowed = {
        name: set(new.vnfs)
        for name, (old, new) in difference.servers.items()
        if new and new.vnfs not in (None, old.vnfs)
    }
    hosted = [name for name in unchecked if allocations.by_deployment[name].uses(allowed.keys(), set())]
    for row in deployments.placements_of(connection, hosted):
        for each in placement_in(row.content).instances:
            if each.server in allowed and each.vnf not in allowed[each.server]:
                yield row.id, f"server {each.server!r} runs {each.vnf!r}, and must go on allowing it"


def _of_requests(connection: Connection, difference: Difference, unchecked: Sequence[str]) -> _Obstacles:
    """A request may name a node or a server of which its deployment holds nothing."""
    gone = {("node", name) for name, (_, new) in difference.nodes.items() if new is None}
    gone |= {("server", name) for name, (_, new) in difference.servers.items() if new is None}
    for row in deployments.requirements_of(connection, unchecked) if gone else ():
        for noun, name in sorted(gone.intersection(named_parts(row.requirements))):
            yield row.id, f"a deployed request names {noun} {name!r}, so it can't be removed"
