"""Dijkstra's algorithm from one or more sources, under the costs in `Dijkstra.arc_cost`."""

from math import inf

from solvers.chains.kernels.data.dijkstra import Dijkstra
from solvers.chains.kernels.data.problem import NONE, Network
from solvers.compiled import inline, kernel


@inline
def push(dijkstra: Dijkstra, node: int, cost: float) -> None:
    costs = dijkstra.heap_cost
    nodes = dijkstra.heap_node
    at = dijkstra.heap_size
    dijkstra.heap_size += 1
    while at > 0 and costs[(at - 1) >> 1] > cost:
        costs[at] = costs[(at - 1) >> 1]
        nodes[at] = nodes[(at - 1) >> 1]
        at = (at - 1) >> 1
    costs[at] = cost
    nodes[at] = node


@inline
def pop(dijkstra: Dijkstra) -> None:
    costs = dijkstra.heap_cost
    nodes = dijkstra.heap_node
    size = dijkstra.heap_size = dijkstra.heap_size - 1
    at = 0
    child = 1
    while child < size:
        child += child + 1 < size and costs[child + 1] < costs[child]
        if costs[child] >= costs[size]:
            break
        costs[at] = costs[child]
        nodes[at] = nodes[child]
        at = child
        child = 2 * child + 1
    costs[at] = costs[size]
    nodes[at] = nodes[size]


@inline
def igp_takes(network: Network, start: int, node: int, arc: int) -> bool:
    """Tells whether an arc out of `node` lies on a path of least metric from `start`."""
    row = network.igp_row[start]
    return bool(
        network.least_metric[row, node] + network.metric[arc] == network.least_metric[row, network.head[arc]]
    )


@kernel
def reset(dijkstra: Dijkstra) -> None:
    dijkstra.igp_start = NONE
    dijkstra.heap_size = dijkstra.settled_count = 0
    for node in range(len(dijkstra.cost)):
        dijkstra.cost[node] = dijkstra.delay[node] = inf
        dijkstra.last_arc[node] = NONE


@kernel
def add_source(dijkstra: Dijkstra, node: int, cost: float, delay: float, tag: int) -> None:
    if cost < dijkstra.cost[node]:
        dijkstra.cost[node] = cost
        dijkstra.delay[node] = delay
        dijkstra.origin[node] = tag
        push(dijkstra, node, cost)


@kernel
def settle_nodes(dijkstra: Dijkstra, network: Network, goal: int) -> None:
    """Runs Dijkstra's algorithm until `goal` is settled, or until all nodes are if `goal` is NONE."""
    while dijkstra.heap_size:
        node = dijkstra.heap_node[0]
        cost = dijkstra.heap_cost[0]
        pop(dijkstra)
        if cost > dijkstra.cost[node]:
            continue
        dijkstra.settled[dijkstra.settled_count] = node
        dijkstra.settled_count += 1
        if node == goal:
            return
        for arc in network.arcs_out[network.first_out[node] : network.first_out[node + 1]]:
            head = network.head[arc]
            onward = cost + dijkstra.arc_cost[arc]
            if onward < dijkstra.cost[head]:
                if dijkstra.igp_start != NONE and not igp_takes(network, dijkstra.igp_start, node, arc):
                    continue
                dijkstra.cost[head] = onward
                dijkstra.last_arc[head] = arc
                dijkstra.delay[head] = dijkstra.delay[node] + network.delay[arc]
                dijkstra.origin[head] = dijkstra.origin[node]
                push(dijkstra, head, onward)


@kernel
def search(dijkstra: Dijkstra, network: Network, start: int, goal: int) -> None:
    reset(dijkstra)
    add_source(dijkstra, start, 0.0, 0.0, 0)
    settle_nodes(dijkstra, network, goal)


@kernel
def search_segment(dijkstra: Dijkstra, network: Network, start: int, goal: int) -> None:
    """Searches the paths that a segment may take. Under an IGP, a detour through a third node may be cheaper."""
    reset(dijkstra)
    add_source(dijkstra, start, 0.0, 0.0, 0)
    dijkstra.igp_start = start if network.follows_igp else NONE
    settle_nodes(dijkstra, network, goal)
