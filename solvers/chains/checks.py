"""What the shape of a problem can't say: ids are unique, and every reference leads somewhere."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from solvers.chains.model import MAX_AMOUNT, Link, Node, Problem, Request, Server, Topology, Vnf
from solvers.validation import FieldError, parse, refuse, unknown

Errors = Iterator[FieldError]


def parse_problem(data: object) -> Problem:
    """Build a checked problem from decoded JSON, or raise InputError."""
    problem = parse(Problem, data)
    check_problem(problem)
    return problem


def check_problem(problem: Problem) -> None:
    refuse(_problem_errors(problem))


def check_topology(topology: Topology) -> None:
    refuse(_topology_errors(topology, ""))


def check_catalog(vnfs: Sequence[Vnf]) -> None:
    refuse(_repeated_ids(vnfs, "/vnfs"))


def check_requests(requests: Sequence[Request]) -> None:
    refuse(_repeated_ids(requests, "/requests"))


def _problem_errors(problem: Problem) -> Errors:
    nodes = {node.id: node for node in problem.topology.nodes}
    vnfs = {vnf.id: vnf for vnf in problem.vnfs}
    yield from _topology_errors(problem.topology, "/topology")
    for index, server in enumerate(problem.topology.servers):
        for position, vnf in enumerate(server.vnfs or ()):
            yield from _reference("VNF", vnf, vnfs, f"/topology/servers/{index}/vnfs/{position}")
    yield from _repeated_ids(problem.vnfs, "/vnfs")
    yield from _repeated_ids(problem.requests, "/requests")
    for index, request in enumerate(problem.requests):
        yield from _ends(request, nodes, f"/requests/{index}")
        yield from _chain_errors(request, vnfs, f"/requests/{index}/chain")


def _topology_errors(topology: Topology, at: str) -> Errors:
    nodes = {node.id: node for node in topology.nodes}
    yield from _repeated_ids(topology.nodes, f"{at}/nodes")
    yield from _repeated_ids(topology.servers, f"{at}/servers")
    yield from _repeated_ids(topology.links, f"{at}/links")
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
            field = "/vnf" if step.resources else ""
            yield FieldError(f"{at}/{index}{field}", unknown("VNF", step.vnf, vnfs))
            continue
        mbps *= vnfs[step.vnf].bandwidth_factor
        if mbps > MAX_AMOUNT:
            yield FieldError(f"{at}/{index}", f"bandwidth factors raise the traffic over {MAX_AMOUNT:g} Mbps")
            return


def _ends(item: Link | Request, nodes: Collection[str], at: str) -> Errors:
    yield from _reference("node", item.source, nodes, f"{at}/source")
    yield from _reference("node", item.target, nodes, f"{at}/target")


def _reference(what: str, name: str, known: Collection[str], at: str) -> Errors:
    if name not in known:
        yield FieldError(at, unknown(what, name, known))


def _repeated_ids(items: Sequence[Node | Server | Link | Vnf | Request], at: str) -> Errors:
    first_use: dict[str, int] = {}
    for index, item in enumerate(items):
        first = first_use.setdefault(item.id, index)
        if first != index:
            yield FieldError(f"{at}/{index}/id", f"the id {item.id!r} is already used by item {first}")
