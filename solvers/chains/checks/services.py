"""Checks a network service's graph, its references, and the servers that its functions are pinned to."""

from collections.abc import Iterator, Mapping

from solvers.chains.constraints.lowering import ConstraintSet
from solvers.chains.model.problem import Problem, Server
from solvers.chains.model.services import ServiceFunction, ServiceGraph
from solvers.chains.model.situation import Situation
from solvers.validation import FieldError, repeated_ids, unknown

Errors = Iterator[FieldError]


def graph_errors(service: ServiceGraph, at: str) -> Errors:
    """Yields the errors in a service that can be found without a topology or a catalogue."""
    if not (service.functions or service.links):
        yield FieldError(f"{at}/functions", "must not be empty, unless the service has links")
    yield from repeated_ids(service.functions, f"{at}/functions")
    yield from repeated_ids(service.links, f"{at}/links")
    functions = dict.fromkeys(function.id for function in service.functions)
    for index, link in enumerate(service.links):
        for side, end in enumerate(link.ends):
            if isinstance(end, str) and end not in functions:
                detail = (
                    f'{unknown("function", end, functions)} (an end at a node is written {{"node": ...}})'
                )
                yield FieldError(f"{at}/links/{index}/ends/{side}", detail)
    if service.affinity is not None and service.affinity == service.anti_affinity:
        yield FieldError(f"{at}/anti_affinity", f"contradicts the affinity by {service.affinity!r}")


def service_reference_errors(problem: Problem) -> Errors:
    if not problem.network_services:
        return
    nodes = dict.fromkeys(node.id for node in problem.topology.nodes)
    vnfs = dict.fromkeys(vnf.id for vnf in problem.vnfs)
    servers = {server.id: server for server in problem.topology.servers}
    sound_servers = {name: server for name, server in servers.items() if server.node in nodes}
    constraints = ConstraintSet(Situation(problem))
    inherited = _inherited(problem)
    for number, service in enumerate(problem.network_services):
        at = f"/network_services/{number}"
        for index, function in enumerate(service.functions):
            if function.vnf not in vnfs:
                yield FieldError(f"{at}/functions/{index}/vnf", unknown("VNF", function.vnf, vnfs))
            if function.server is not None and function.server not in servers:
                yield FieldError(
                    f"{at}/functions/{index}/server", unknown("server", function.server, servers)
                )
        for index, link in enumerate(service.links):
            for side, end in enumerate(link.ends):
                if not isinstance(end, str) and end.node not in nodes:
                    yield FieldError(f"{at}/links/{index}/ends/{side}/node", unknown("node", end.node, nodes))
        if service.id not in inherited:
            yield from _pin_errors(constraints, service, sound_servers, at)


def _inherited(problem: Problem) -> set[str]:
    """Returns the ids that a re-plan takes over unchanged.

    Their pinned servers are not checked, because a new label on a server must not get the re-plan refused.
    """
    if (previous := problem.previous) is None:
        return set()
    rejected = (each.request for each in previous.placement.rejected)
    return {*previous.placement.served, *rejected}.difference(previous.changed)


def _pin_errors(
    constraints: ConstraintSet, service: ServiceGraph, servers: Mapping[str, Server], at: str
) -> Errors:
    """Yields an error for each function that is pinned to a server which the input forbids.

    A pin to a server that is down or too small is no error: the service is rejected instead.
    """
    earlier: dict[str, Server] = {}
    for index, function in enumerate(service.functions):
        if server := servers.get(function.server or ""):
            if cause := _against_pin(constraints, service, function, server, earlier):
                yield FieldError(f"{at}/functions/{index}/server", f"the pin can't hold: {cause}")
            earlier[function.id] = server


def _against_pin(
    constraints: ConstraintSet,
    service: ServiceGraph,
    function: ServiceFunction,
    server: Server,
    earlier: Mapping[str, Server],
) -> str | None:
    if server.vnfs is not None and function.vnf not in server.vnfs:
        return f"server {server.id!r} may not host {function.vnf!r}"
    for rule, requirement in constraints.requirements(service, function):
        if "Server.labels" in rule.depends_on and not rule.admits(requirement, server):
            return f"server {server.id!r} lacks a label that `{rule.name}` asks for"
    for grouping, partition in constraints.partitions(service):
        for name, other in earlier.items():
            if (grouping.domain(partition, server) == grouping.domain(partition, other)) != grouping.together:
                asked = grouping.describe(partition)
                return f"function {name!r} is pinned to {other.id!r}, and the service has {asked}"
    return None
