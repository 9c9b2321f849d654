"""Finds three short paths between two nodes: the fastest path, and the two best paths that deviate from it once."""

from math import inf

from solvers.chains.kernels.data.dijkstra import Dijkstra
from solvers.chains.kernels.data.problem import NONE, FastestPaths, Network, tail
from solvers.chains.kernels.paths.dijkstra import search
from solvers.compiled import Floats, SmallInts, SmallIntTable, entry, inline, kernel

PATHS = 3


@inline
def _passes(network: Network, last_arc: SmallInts, goal: int, node: int) -> bool:
    while goal != node and last_arc[goal] != NONE:
        goal = tail(network, last_arc[goal])
    return goal == node


@inline
def extra_delay(network: Network, least_delay: Floats, arc: int) -> float:
    """Returns the delay that a path adds by using this arc to enter the tree of fastest paths."""
    if arc == NONE:
        return inf
    return float(least_delay[tail(network, arc)] + network.delay[arc] - least_delay[network.head[arc]])


@kernel
def _choose(network: Network, dijkstra: Dijkstra, node: int, second: SmallInts, third: SmallInts) -> None:
    parent = tail(network, dijkstra.last_arc[node])
    second[node] = second[parent]
    third[node] = third[parent]
    for outward in network.arcs_out[network.first_out[node] : network.first_out[node + 1]]:
        arc = outward ^ 1
        if arc == dijkstra.last_arc[node] or _passes(network, dijkstra.last_arc, tail(network, arc), node):
            continue
        if extra_delay(network, dijkstra.delay, arc) < extra_delay(network, dijkstra.delay, second[node]):
            third[node] = second[node]
            second[node] = arc
        elif extra_delay(network, dijkstra.delay, arc) < extra_delay(network, dijkstra.delay, third[node]):
            third[node] = arc


@entry
def find_detours(fastest: FastestPaths, network: Network, dijkstra: Dijkstra, joins: SmallIntTable) -> None:
    """Sets `joins[PATHS * row + k, node]` to the arc by which path `k` joins the fastest path.

    The caller must first fill `joins` with NONE.
    """
    for arc in range(len(network.head)):
        dijkstra.arc_cost[arc] = network.delay[arc]
    for root in range(len(fastest.row)):
        first = PATHS * fastest.row[root]
        if fastest.row[root] != NONE:
            search(dijkstra, network, root, NONE)
            for node in dijkstra.settled[1 : dijkstra.settled_count]:
                _choose(network, dijkstra, node, joins[first + 1], joins[first + 2])


@inline
def arc_into(network: Network, last_arc: SmallInts, join: int, node: int) -> int:
    """Returns the arc by which a fastest path, or its detour through `join`, reaches a node; NONE at the start."""
    return join if join != NONE and network.head[join] == node else int(last_arc[node])
