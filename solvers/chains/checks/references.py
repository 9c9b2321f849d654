"""Checks that ids are unique, and that every reference names something that exists."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from solvers.chains.checks.services import graph_errors, service_reference_errors
from solvers.chains.model.amounts import MAX_AMOUNT
from solvers.chains.model.hosts import PlacementGroup
from solvers.chains.model.parts import part_count
from solvers.chains.model.placement import PART_SEPARATOR
from solvers.chains.model.problem import AnyRequest, Link, Problem, Request, Server, Topology, Vnf
from solvers.chains.model.running import Unavailable
from solvers.chains.model.services import ServiceGraph
from solvers.validation import FieldError, pointer_to, repeated_ids, unknown

Errors = Iterator[FieldError]

MAX_PARTS = 2_000_000


def reference_errors(problem: Problem) -> Errors:
    nodes = {node.id: node for node in problem.topology.nodes}
    vnfs = {vnf.id: vnf for vnf in problem.vnfs}
    servers = {server.id for server in problem.topology.servers}
    yield from topology_errors(problem.topology, "/topology")
    # A re-plan's network may have gained a server for the types of another deployment.
    for index, server in enumerate(() if problem.previous else problem.topology.servers):
        for position, vnf in enumerate(server.vnfs or ()):
            yield from _reference("VNF", vnf, vnfs, f"/topology/servers/{index}/vnfs/{position}")
    yield from repeated_ids(problem.vnfs, "/vnfs")
    yield from request_errors(problem.requests, problem.network_services)
    for index, request in enumerate(problem.requests):
        yield from _ends(request, nodes, f"/requests/{index}")
        for position, target in enumerate(request.targets or ()):
            yield from _reference("node", target, nodes, f"/requests/{index}/targets/{position}")
        yield from _chain_errors(request, vnfs, f"/requests/{index}/chain")
        for position, step in enumerate(request.chain):
            if step.server is not None:
                yield from _reference(
                    "server", step.server, servers, f"/requests/{index}/chain/{position}/server"
                )
        if request.affinity is not None and request.affinity == request.anti_affinity:
            yield FieldError(
                f"/requests/{index}/anti_affinity", f"contradicts the affinity by {request.affinity!r}"
            )
        if request.protection and problem.rules.routing == "igp":
            detail = (
                "can't be used with the rule 'routing': 'igp', as nothing would hold a backup to its own path"
            )
            yield FieldError(f"/requests/{index}/protection", detail)
    yield from service_reference_errors(problem)
    yield from _group_errors(problem)
    yield from unavailable_errors(problem.topology, problem.unavailable)
    yield from _reserved_errors(problem, servers)
    yield from _previous_errors(problem)


def emptiness_errors(requests: Sequence[Request], services: Sequence[ServiceGraph]) -> Errors:
    if not (requests or services):
        yield FieldError("/requests", "must not be empty, unless there are 'network_services'")


def request_errors(requests: Sequence[Request], services: Sequence[ServiceGraph]) -> Errors:
    """Yields the errors in requests and services that can be found without a topology or a catalogue."""
    yield from repeated_ids(requests, "/requests")
    yield from repeated_ids(services, "/network_services")
    taken = {request.id for request in requests} if services else set()
    for index, service in enumerate(services):
        if service.id in taken:
            yield FieldError(f"/network_services/{index}/id", f"the id {service.id!r} is already a request's")
        yield from graph_errors(service, f"/network_services/{index}")


def part_errors(requests: Sequence[Request], services: Sequence[ServiceGraph]) -> Errors:
    """Yields an error if there would be too many parts, or if an id is also that of a part. It makes no parts."""
    counts = {}
    total = 0
    for index, request in enumerate(requests):
        if request.max_part_mbps:
            counts[request.id] = part_count(request.total_mbps, request.max_part_mbps)
            if (total := total + counts[request.id]) > MAX_PARTS:
                detail = f"this size makes {total:,.10g} parts in all, but the most is {MAX_PARTS:,}"
                yield FieldError(f"/requests/{index}/max_part_mbps", detail)
                return
    lists: dict[str, Sequence[AnyRequest]] = {"requests": requests, "network_services": services}
    for field, listed in lists.items() if counts else ():
        for index, each in enumerate(listed):
            if PART_SEPARATOR in each.id and each.id.rpartition(PART_SEPARATOR)[0] in counts:
                detail = "an id of this form is kept for another request's parts"
                yield FieldError(f"/{field}/{index}/id", detail)


def definition_errors(groups: Sequence[PlacementGroup], in_use: Sequence[PlacementGroup] = ()) -> Errors:
    """Yields an error for each placement group that an earlier entry, or another deployment, defines otherwise."""
    first = {group.id: (group, "another deployment") for group in in_use}
    for index, group in enumerate(groups):
        other, place = first.setdefault(group.id, (group, f"/placement_groups/{index}"))
        if other.rule != group.rule:
            field = "by" if other.policy == group.policy else "policy"
            detail = f"the group {group.id!r} is {group.rule} here, but {other.rule} in {place}"
            yield FieldError(f"/placement_groups/{index}/{field}", detail)


def _group_errors(problem: Problem) -> Errors:
    yield from definition_errors(problem.placement_groups, problem.reserved.groups)
    defined = {group.id for group in problem.placement_groups}
    for index, request in enumerate(problem.requests):
        for position, step in enumerate(request.chain):
            if step.groups:
                at = f"/requests/{index}/chain/{position}/groups"
                if request.max_part_mbps:
                    yield FieldError(
                        at, "a request with 'max_part_mbps' may have no step in a placement group"
                    )
                yield from _unknown_groups(step.groups, defined, at)
    for index, service in enumerate(problem.network_services):
        for position, function in enumerate(service.functions):
            if function.groups:
                at = f"/network_services/{index}/functions/{position}/groups"
                yield from _unknown_groups(function.groups, defined, at)


def _unknown_groups(names: Sequence[str], defined: Collection[str], at: str) -> Errors:
    for index, name in enumerate(names):
        yield from _reference("placement group", name, defined, f"{at}/{index}")


def unavailable_errors(topology: Topology, out: Unavailable, at: str = "/unavailable") -> Errors:
    parts: list[Link | Server] = [*topology.links, *topology.servers]
    for what, names, listed in (
        ("node", out.nodes, (each.id for each in topology.nodes)),
        ("server", out.servers, (each.id for each in topology.servers)),
        ("link", out.links, (each.id for each in topology.links)),
        ("risk group", out.risk_groups, (group for each in parts for group in each.risk_groups)),
    ):
        known = dict.fromkeys(listed if names else ())
        for index, name in enumerate(names):
            yield from _reference(what, name, known, f"{at}/{what.replace(' ', '_')}s/{index}")


def _reserved_errors(problem: Problem, servers: Collection[str]) -> Errors:
    links = {link.id: link for link in problem.topology.links}
    for field in ("servers", "numa", "server_mbps"):
        for name in getattr(problem.reserved, field):
            yield from _reference("server", name, servers, pointer_to("reserved", field, name))
    for index, group in enumerate(problem.reserved.groups):
        for position, name in enumerate(group.servers):
            yield from _reference("server", name, servers, f"/reserved/groups/{index}/servers/{position}")
    for index, channel in enumerate(problem.reserved.channels):
        if (link := links.get(channel.link)) is None:
            yield FieldError(f"/reserved/channels/{index}/link", unknown("link", channel.link, links))
        elif channel.source not in (None, link.source, link.target):
            yield FieldError(
                f"/reserved/channels/{index}/source", f"{channel.source!r} is no end of link {link.id!r}"
            )


def _previous_errors(problem: Problem) -> Errors:
    if problem.previous is None:
        if problem.keep_existing:
            yield FieldError("/keep_existing", "there is nothing to keep, as no placement is being replaced")
        if problem.preempt:
            yield FieldError("/preempt", "nothing can give way, as no placement is being replaced")
        return
    placement = problem.previous.placement
    at = "/previous/placement"
    yield from repeated_ids(placement.instances, f"{at}/instances")
    instances = {instance.id for instance in placement.instances}
    for index, route in enumerate(placement.routes):
        for path, pointer in zip(
            route.with_backup, (f"{at}/routes/{index}", f"{at}/routes/{index}/backup"), strict=False
        ):
            for position, name in enumerate(path.instances):
                yield from _reference("instance", name, instances, f"{pointer}/instances/{position}")
    for index, placed in enumerate(placement.network_services):
        for function, name in placed.functions.items():
            pointer = f"{at}/network_services/{index}" + pointer_to("functions", function)
            yield from _reference("instance", name, instances, pointer)


def topology_errors(topology: Topology, at: str) -> Errors:
    nodes = {node.id: node for node in topology.nodes}
    yield from repeated_ids(topology.nodes, f"{at}/nodes")
    yield from repeated_ids(topology.servers, f"{at}/servers")
    yield from repeated_ids(topology.links, f"{at}/links")
    for index, server in enumerate(topology.servers):
        yield from _reference("node", server.node, nodes, f"{at}/servers/{index}/node")
    for index, link in enumerate(topology.links):
        yield from _ends(link, nodes, f"{at}/links/{index}")
        if link.source == link.target:
            yield FieldError(f"{at}/links/{index}/target", f"the link joins node {link.source!r} to itself")


def _chain_errors(request: Request, vnfs: Mapping[str, Vnf], at: str) -> Errors:
    mbps = request.bandwidth_mbps
    for index, step in enumerate(request.chain):
        if step.vnf not in vnfs:
            field = "" if step.is_bare else "/vnf"
            yield FieldError(f"{at}/{index}{field}", unknown("VNF", step.vnf, vnfs))
            continue
        mbps *= vnfs[step.vnf].bandwidth_factor
        if mbps > MAX_AMOUNT:
            yield FieldError(f"{at}/{index}", f"bandwidth factors raise the traffic over {MAX_AMOUNT:g} Mbps")
            return


def _ends(item: Link | Request, nodes: Collection[str], at: str) -> Errors:
    yield from _reference("node", item.source, nodes, f"{at}/source")
    if item.target is not None:
        yield from _reference("node", item.target, nodes, f"{at}/target")


def _reference(what: str, name: str, known: Collection[str], at: str) -> Errors:
    if name not in known:
        yield FieldError(at, unknown(what, name, known))
