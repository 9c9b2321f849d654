"""Turns the ILP's solutions into placements."""

import networkx as nx
import numpy as np

from solvers.chains.exact.formulation import Formulation
from solvers.chains.kernels.data.problem import NONE
from solvers.milp.program import Indices, Numbers
from solvers.search import packing


def read_placement(model: Formulation, solution: Numbers) -> bytes | None:
    """Returns a solution of the full model as a stored placement, without any stray loops in its flows.

    Returns None if a route is longer than the kernels have space for.
    """
    assert model.flows is not None
    hosting = model.hosting
    demand = model.arrays.demand
    is_set = solution > 0.5
    host_of = np.zeros(len(demand.step_type), np.int64)
    chosen = is_set[hosting.chosen]
    host_of[hosting.choice_step[chosen]] = hosting.choice_host[chosen]
    placed = np.sort(hosting.choice_step[chosen])
    is_function = placed >= model.arrays.chain_steps
    shared = np.unique(host_of[placed[~is_function]])
    hosts = np.append(shared, host_of[placed[is_function]])
    instance_of = np.searchsorted(shared, host_of)
    instance_of[placed[is_function]] = np.arange(len(shared), len(hosts))
    numbers = [len(hosts), *np.column_stack([hosting.host_type[hosts], hosting.host_server[hosts]]).ravel()]
    services = model.arrays.services
    for request, routed in enumerate(is_set[model.routed]):
        numbers.append(int(routed))
        if not routed:
            continue
        numbers.extend(instance_of[demand.first_step[request] : demand.first_step[request + 1]])
        for segment in range(*demand.first_segment[request : request + 2]):
            start, goal = (
                node if step == NONE else model.arrays.supply.node[hosting.host_server[host_of[step]]]
                for step, node in zip(services.end_step[segment], services.end_node[segment], strict=True)
            )
            arcs = _fastest(model, np.flatnonzero(is_set[model.flows.used[segment]]), start, goal)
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
