"""Shortest paths from any number of seeds, under the costs in `Frontier.arc_cost`."""

from math import inf

import numpy as np

from solvers.chains.kernels.data import NONE, Network
from solvers.compiled import Floats, SmallInts, Struct, inline, kernel


class Frontier(Struct):
    arc_cost: Floats  # infinite where an arc may not be used
    cost: Floats  # by node, as are the next three
    delay: Floats
    last_arc: SmallInts
    origin: SmallInts  # the tag of the seed that the path began at
    settled: SmallInts  # nodes, nearest first
    settled_count: int
    heap_cost: Floats
    heap_node: SmallInts
    heap_size: int


def new_frontier(nodes: int, arcs: int, seeds: int) -> Frontier:
    return Frontier(
        arc_cost=np.zeros(arcs),
        cost=np.zeros(nodes),
        delay=np.zeros(nodes),
        last_arc=np.zeros(nodes, np.int32),
        origin=np.zeros(nodes, np.int32),
        settled=np.zeros(nodes, np.int32),
        settled_count=0,
        heap_cost=np.zeros(arcs + seeds + 1),
        heap_node=np.zeros(arcs + seeds + 1, np.int32),
        heap_size=0,
    )


@inline
def _push(frontier: Frontier, node: int, cost: float) -> None:
    costs, nodes = frontier.heap_cost, frontier.heap_node
    at = frontier.heap_size
    frontier.heap_size += 1
    while at > 0 and costs[(at - 1) >> 1] > cost:
        costs[at], nodes[at] = costs[(at - 1) >> 1], nodes[(at - 1) >> 1]
        at = (at - 1) >> 1
    costs[at], nodes[at] = cost, node


@inline
def _pop(frontier: Frontier) -> None:
    costs, nodes = frontier.heap_cost, frontier.heap_node
    size = frontier.heap_size = frontier.heap_size - 1
    at, child = 0, 1
    while child < size:
        child += child + 1 < size and costs[child + 1] < costs[child]
        if costs[child] >= costs[size]:
            break
        costs[at], nodes[at] = costs[child], nodes[child]
        at, child = child, 2 * child + 1
    costs[at], nodes[at] = costs[size], nodes[size]


@kernel
def reset(frontier: Frontier) -> None:
    frontier.heap_size = frontier.settled_count = 0
    for node in range(len(frontier.cost)):
        frontier.cost[node] = frontier.delay[node] = inf
        frontier.last_arc[node] = NONE


@kernel
def seed(frontier: Frontier, node: int, cost: float, delay: float, tag: int) -> None:
    if cost < frontier.cost[node]:
        frontier.cost[node], frontier.delay[node], frontier.origin[node] = cost, delay, tag
        _push(frontier, node, cost)


@kernel
def spread(frontier: Frontier, network: Network, goal: int) -> None:
    """Settle nodes up to `goal`, or all of them if that is NONE."""
    while frontier.heap_size:
        node, cost = frontier.heap_node[0], frontier.heap_cost[0]
        _pop(frontier)
        if cost > frontier.cost[node]:
            continue
        frontier.settled[frontier.settled_count] = node
        frontier.settled_count += 1
        if node == goal:
            return
        for arc in network.arcs_out[network.first_out[node] : network.first_out[node + 1]]:
            head, onward = network.head[arc], cost + frontier.arc_cost[arc]
            if onward < frontier.cost[head]:
                frontier.cost[head], frontier.last_arc[head] = onward, arc
                frontier.delay[head] = frontier.delay[node] + network.delay[arc]
                frontier.origin[head] = frontier.origin[node]
                _push(frontier, head, onward)


@kernel
def search(frontier: Frontier, network: Network, start: int, goal: int) -> None:
    reset(frontier)
    seed(frontier, start, 0.0, 0.0, 0)
    spread(frontier, network, goal)


@inline
def tail(network: Network, arc: int) -> int:
    return int(network.head[arc ^ 1])
