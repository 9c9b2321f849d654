"""From a solution of the full model to a stored placement."""

import networkx as nx
import numpy as np

from solvers.chains.exact.formulation import Formulation
from solvers.milp.program import Indices, Numbers
from solvers.search import packing


def read_placement(model: Formulation, solution: Numbers) -> bytes | None:
    """None if a route is longer than the kernels have space for. Stray loops in the flows are left out."""
    assert model.flows is not None
    hosting = model.hosting
    demand = model.arrays.demand
    is_set = solution > 0.5
    host_of = np.zeros(len(demand.step_type), np.int64)
    chosen = is_set[hosting.chosen]
    host_of[hosting.choice_step[chosen]] = hosting.choice_host[chosen]
    hosts = np.unique(hosting.choice_host[chosen])
    numbers = [len(hosts), *np.column_stack([hosting.host_type[hosts], hosting.host_server[hosts]]).ravel()]
    for request, routed in enumerate(is_set[model.routed]):
        numbers.append(int(routed))
        if not routed:
            continue
        first, last = demand.first_step[request : request + 2]
        numbers.extend(np.searchsorted(hosts, host_of[first:last]))
        nodes = model.arrays.supply.node[hosting.host_server[host_of[first:last]]]
        stops = [demand.source[request], *nodes, demand.target[request]]
        for index, used in enumerate(is_set[model.flows.used[first + request : last + request + 1]]):
            arcs = _fastest(model, np.flatnonzero(used), stops[index], stops[index + 1])
            if len(arcs) > model.arrays.segment_hops:
                return None
            numbers.extend([len(arcs), *arcs])
    return packing.pack(np.array(numbers, np.int64))


def _fastest(model: Formulation, arcs: Indices, start: int, goal: int) -> list[int]:
    if start == goal:
        return []
    network = model.arrays.network
    graph = nx.DiGraph()
    for arc in sorted(arcs, key=lambda arc: -network.delay[arc]):
        graph.add_edge(network.head[arc ^ 1], network.head[arc], arc=arc, weight=network.delay[arc])
    return [graph.edges[hop]["arc"] for hop in nx.utils.pairwise(nx.dijkstra_path(graph, start, goal))]
