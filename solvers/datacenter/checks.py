"""Checks a data-centre problem beyond its schema, including whether one replica of each service fits."""

from bisect import bisect_left, insort
from collections.abc import Iterator

import networkx as nx

from solvers.chains.checks import check_topology
from solvers.datacenter.fabrics import server_count
from solvers.datacenter.model import Fabric, Problem
from solvers.search.tolerance import SLACK
from solvers.validation import FieldError, InputError, parse, refuse, repeated_ids

Errors = Iterator[FieldError]


def parse_problem(data: object) -> Problem:
    """Builds a checked data-centre problem from decoded JSON, or raises InputError."""
    problem = parse(Problem, data)
    check_problem(problem)
    return problem


def check_problem(problem: Problem) -> None:
    refuse(_problem_errors(problem))
    if pack_once(problem) is None:
        needed = sum(vnf.size for service in problem.services for vnf in service.vnfs)
        servers = f"{server_count(problem.fabric)} servers of {problem.server.capacity:g}"
        detail = f"no way was found to fit one replica of each, {needed:g} in all, on {servers}"
        raise InputError([FieldError("/services", detail)])


def _problem_errors(problem: Problem) -> Errors:
    yield from _fabric_errors(problem.fabric)
    yield from _equipment_errors(problem)
    yield from repeated_ids(problem.services, "/services")


def _fabric_errors(fabric: Fabric) -> Errors:
    needed, unused = ("topology", "ports") if fabric.type == "topology" else ("ports", "topology")
    if getattr(fabric, unused) is not None:
        yield FieldError(f"/fabric/{unused}", f"a fabric of the type {fabric.type!r} has no use for it")
    if getattr(fabric, needed) is None:
        yield FieldError(f"/fabric/{needed}", f"a fabric of the type {fabric.type!r} needs it")
    elif fabric.type in ("fat_tree", "leaf_spine") and (fabric.ports or 0) % 2:
        yield FieldError("/fabric/ports", "must be even, as half of a switch's ports lead up and half down")
    elif fabric.topology is not None:
        try:
            check_topology(fabric.topology)
        except InputError as error:
            yield from error.under("/fabric/topology").errors
            return
        graph = nx.Graph((link.source, link.target) for link in fabric.topology.links)
        graph.add_nodes_from(node.id for node in fabric.topology.nodes)
        servers = fabric.topology.servers
        reached = nx.node_connected_component(graph, servers[0].node) if servers else set()
        if apart := next((server for server in servers if server.node not in reached), None):
            yield FieldError(
                "/fabric/topology", f"no path joins server {servers[0].id!r} to server {apart.id!r}"
            )


def _equipment_errors(problem: Problem) -> Errors:
    for name, device in (("server", problem.server), ("switch", problem.switch)):
        if device.busy_w < device.idle_w:
            yield FieldError(f"/{name}/busy_w", f"must be at least idle_w ({device.idle_w:g})")
    for index, service in enumerate(problem.services):
        for position, vnf in enumerate(service.vnfs):
            if vnf.size > problem.server.capacity * SLACK:
                detail = f"{vnf.size:g} is more than a server's capacity, {problem.server.capacity:g}"
                yield FieldError(f"/services/{index}/vnfs/{position}/size", detail)


def pack_once(problem: Problem) -> list[int] | None:
    """Packs one replica of each service by best fit decreasing, ignoring distance, to show that a solution exists.

    Returns a server for each VNF of each service in turn, or None if the servers run out.
    """
    sizes = [vnf.size for service in problem.services for vnf in service.vnfs]
    smallest = min(sizes)
    servers = [0] * len(sizes)
    opened = 0
    open_servers: list[tuple[float, int]] = []
    for vnf in sorted(range(len(sizes)), key=sizes.__getitem__, reverse=True):
        if (index := bisect_left(open_servers, (sizes[vnf], 0))) < len(open_servers):
            free, servers[vnf] = open_servers.pop(index)
        else:
            free = problem.server.capacity * SLACK
            servers[vnf] = opened
            opened += 1
        if free - sizes[vnf] >= smallest:
            insort(open_servers, (free - sizes[vnf], servers[vnf]))
    return servers if opened <= server_count(problem.fabric) else None
