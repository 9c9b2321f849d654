"""What a change to a topology means for the deployments on it."""

from collections.abc import Iterable, Iterator
from typing import Any

from sqlalchemy import Connection

from app.kinds import chains
from app.services.capacity import mbps_by_channel, total_of
from app.services.context import Context
from app.services.errors import ConflictError
from app.services.networks import holds_what_is_down, on_network, situation_of
from app.services.replanning import placement_in
from app.services.stored import StoredTopology
from app.store import deployments, jobs
from solvers.chains import Problem, Topology, evaluate
from solvers.chains.model.problem import Reserved, steps_of
from solvers.chains.tracing.usage import exceeds

_MOST_NAMED = 10

_Obstacles = Iterator[tuple[str, str]]
"""Each a deployment's id, and what the change would take from it."""


class Difference:
    """By id, each part that is removed or replaced: as it was, and as it will be or None."""

    def __init__(self, before: Topology, after: Topology) -> None:
        self.nodes = _differing(before.nodes, after.nodes)
        self.servers = _differing(before.servers, after.servers)
        self.links = _differing(before.links, after.links)


def _differing(before: Iterable[Any], after: Iterable[Any]) -> dict[str, tuple[Any, Any]]:
    later = {each.id: each for each in after}
    return {each.id: (each, later.get(each.id)) for each in before if each != later.get(each.id)}


def refuse_in_use(connection: Connection, topology_id: str, difference: Difference) -> None:
    """The caller has locked the topology."""
    if not (difference.nodes or difference.servers or difference.links):
        return
    claims = _claims_on(connection, topology_id)
    obstacles = [*_of_servers(claims, difference), *_of_links(claims, difference)]
    obstacles = obstacles or list(_of_requests(connection, topology_id, difference))
    if obstacles:
        holders = list(dict.fromkeys(holder for holder, _ in obstacles))
        more = f" and {len(holders) - _MOST_NAMED:,} more" if holders[_MOST_NAMED:] else ""
        names = f"{', '.join(holders[:_MOST_NAMED])}{more}"
        detail = f"{obstacles[0][1]}; in the way: {names}. Mark it `unavailable` and re-plan, or release them"
        raise ConflictError("in_use", detail, deployments=holders)


def affected_deployments(context: Context, network: StoredTopology, difference: Difference) -> list[str]:
    down = situation_of(network, network.unavailable)
    # What a node's labels mean for a route shows in no claim, and nor does a request that never leaves its node.
    reads_all = down.down_nodes or any(
        new and new.labels != old.labels for old, new in difference.nodes.values()
    )

    def is_unfit(connection: Connection, name: str, claim: Reserved) -> bool:
        uses_changed = claim.servers.keys() & difference.servers.keys() or any(
            channel.link in difference.links for channel in claim.channels
        )
        for row in (
            deployments.placements_on(connection, network.id, name) if reads_all or uses_changed else ()
        ):
            problem = on_network(context.problem_of(row.job_id, chains.KIND.name), network)
            return not evaluate(problem.model_copy(update={"limits": {}}), placement_in(row.content)).valid
        return False

    with context.engine.connect() as connection:
        claims = _claims_on(connection, network.id, when_confirmed=True)
        return [
            name
            for name, claim in claims.items()
            if holds_what_is_down(claim, down) or is_unfit(connection, name, claim)
        ]


def _claims_on(
    connection: Connection, topology_id: str, *, when_confirmed: bool = False
) -> dict[str, Reserved]:
    claims = deployments.reservations_on(connection, topology_id, when_confirmed=when_confirmed)
    return {name: Reserved.model_validate_json(claim) for name, claim in claims.items()}


def _of_servers(claims: dict[str, Reserved], difference: Difference) -> _Obstacles:
    held = total_of(claims.values()).servers
    for name, (old, new) in difference.servers.items():
        if name not in held:
            continue
        if new is None or new.node != old.node:
            cause = f"server {name!r} is in use, and can't be {'moved' if new else 'removed'}"
        elif short := [
            each for each, amount in held[name].items() if exceeds(amount, new.resources.get(each, 0))
        ]:
            cause = (
                f"server {name!r} has {held[name][short[0]]:.10g} {short[0]} reserved, and can't have less"
            )
        else:
            continue
        yield from ((holder, cause) for holder, claim in claims.items() if name in claim.servers)


def _of_links(claims: dict[str, Reserved], difference: Difference) -> _Obstacles:
    most_mbps: dict[str, float] = {}
    for (link, _), mbps in mbps_by_channel(total_of(claims.values())).items():
        most_mbps[link] = max(mbps, most_mbps.get(link, 0.0))
    causes = {}
    for name, (old, new) in difference.links.items():
        if name not in most_mbps:
            continue
        if new is None or ({new.source, new.target}, new.duplex) != ({old.source, old.target}, old.duplex):
            causes[name] = f"link {name!r} is in use, and can't be {'rewired' if new else 'removed'}"
        elif exceeds(most_mbps[name], new.capacity_mbps):
            causes[name] = f"link {name!r} has {most_mbps[name]:.10g} Mbps reserved, and can't have less"
    for holder, claim in claims.items():
        yield from ((holder, causes[each.link]) for each in claim.channels if each.link in causes)


def _of_requests(connection: Connection, topology_id: str, difference: Difference) -> _Obstacles:
    """What claims don't show: the nodes and servers that requests name, and the types that run on a server."""
    gone = {("node", name) for name, (_, new) in difference.nodes.items() if new is None}
    gone |= {("server", name) for name, (_, new) in difference.servers.items() if new is None}
    allowed = {
        name: set(new.vnfs)
        for name, (old, new) in difference.servers.items()
        if new and new.vnfs not in (None, old.vnfs)
    }
    for row in deployments.placements_on(connection, topology_id) if gone or allowed else ():
        for each in placement_in(row.content).instances if allowed else ():
            if each.server in allowed and each.vnf not in allowed[each.server]:
                yield row.id, f"server {each.server!r} runs {each.vnf!r}, and must go on allowing it"
        if gone:
            problem = Problem(**jobs.load_problem(connection, row.job_id))
            for noun, name in sorted(gone.intersection(_named_in(problem))):
                yield row.id, f"a deployed request names {noun} {name!r}, so it can't be removed"


def _named_in(problem: Problem) -> Iterator[tuple[str, str]]:
    yield from (("node", end) for each in problem.requests for end in (each.source, each.target))
    yield from (("node", node) for service in problem.network_services for node in service.nodes)
    yield from (
        ("server", step.server) for each in problem.all_requests for step in steps_of(each) if step.server
    )
