"""Finds the cheapest two paths that share no link, or no node, with Suurballe's algorithm.

The second path may run backwards along the first, which cancels that part of both.
"""

from math import inf

from solvers.chains.kernels.data.dijkstra import Dijkstra
from solvers.chains.kernels.data.problem import NONE, Network, tail
from solvers.chains.kernels.data.protection import PathPair
from solvers.chains.kernels.paths.dijkstra import add_source, pop, push, reset, search
from solvers.compiled import Bools, Floats, SmallInts, entry, inline, kernel


@inline
def _reach(second: Dijkstra, state: int, cost: float, arc: int, before: int) -> None:
    if cost < second.cost[state]:
        second.cost[state] = cost
        second.last_arc[state] = arc
        second.origin[state] = before
        push(second, state, cost)


@kernel
def _search_second(
    pair: PathPair, first: Dijkstra, network: Network, start: int, goal: int, by_nodes: bool
) -> None:
    """Finds the second path under reduced costs, which are never negative and are 0 backwards along the first path."""
    second = pair.second
    reset(second)
    add_source(second, 2 * start, 0.0, 0.0, NONE)
    while second.heap_size and second.heap_node[0] != 2 * goal:
        state = second.heap_node[0]
        cost = second.heap_cost[0]
        pop(second)
        if cost > second.cost[state]:
            continue
        node = state >> 1
        if pair.entered_by[node] != NONE:
            _reach(second, 2 * tail(network, pair.entered_by[node]), cost, pair.entered_by[node] ^ 1, state)
        if state & 1:
            continue
        distance = min(first.cost[node], first.cost[goal])
        for arc in network.arcs_out[network.first_out[node] : network.first_out[node + 1]]:
            head = network.head[arc]
            if not (pair.in_pair[arc] or pair.in_pair[arc ^ 1]):
                extra = max(0.0, first.arc_cost[arc] + distance - min(first.cost[head], first.cost[goal]))
                must_turn = by_nodes and head != goal and pair.entered_by[head] != NONE
                _reach(second, 2 * head + must_turn, cost + extra, arc, state)


@kernel
def find_pair(
    pair: PathPair, first: Dijkstra, network: Network, start: int, goal: int, by_nodes: bool
) -> float:
    """Marks the cheapest two disjoint paths in `pair.in_pair`, and returns their total cost, or infinity.

    The arc costs are those in `first.arc_cost`.
    """
    for arc in range(len(pair.in_pair)):
        pair.in_pair[arc] = False
    for node in range(len(pair.entered_by)):
        pair.entered_by[node] = NONE
    search(first, network, start, goal)
    if first.cost[goal] == inf:
        return inf
    arc = first.last_arc[goal]
    while arc != NONE:
        pair.in_pair[arc] = True
        pair.entered_by[network.head[arc]] = arc
        arc = first.last_arc[tail(network, arc)]
    _search_second(pair, first, network, start, goal, by_nodes)
    state = 2 * goal
    while pair.second.last_arc[state] != NONE:
        arc = pair.second.last_arc[state]
        pair.in_pair[arc] = not pair.in_pair[arc ^ 1]
        pair.in_pair[arc ^ 1] = False
        state = pair.second.origin[state]
    return float(2 * first.cost[goal] + pair.second.cost[2 * goal])


@kernel
def keep_one(pair: PathPair, first: Dijkstra, network: Network, start: int, goal: int, cheaper: bool) -> None:
    """Keeps only one of the two disjoint paths marked: the cheaper path if `cheaper` is set, or else the costlier."""
    for arc in range(len(pair.in_pair)):
        first.arc_cost[arc] = first.arc_cost[arc] if pair.in_pair[arc] else inf
        pair.in_pair[arc] &= not cheaper
    search(first, network, start, goal)
    arc = first.last_arc[goal]
    while arc != NONE:
        pair.in_pair[arc] = cheaper
        arc = first.last_arc[tail(network, arc)]


@entry
def cost_pairs(
    pair: PathPair,
    first: Dijkstra,
    network: Network,
    starts: SmallInts,
    goals: SmallInts,
    by_nodes: Bools,
    costs: Floats,
) -> None:
    for at in range(len(starts)):
        costs[at] = find_pair(pair, first, network, starts[at], goals[at], by_nodes[at])
