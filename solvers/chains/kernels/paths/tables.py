"""Computes tables of paths between nodes: fastest paths once per problem, and cheapest paths once per weight vector."""

from solvers.chains.kernels.data.dijkstra import Dijkstra
from solvers.chains.kernels.data.problem import NONE, FastestPaths, Network, tail, targets_of
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.paths.dijkstra import search, search_segment
from solvers.compiled import entry, inline, kernel

FIXED, PER_MBPS, DELAY = range(3)
_TIE_BREAK = 1e-12
_DENSE_FROM = 12  # a network is dense from this many arcs per node
_LANDMARKS = 12
_LEAST_NODES = 8 * _LANDMARKS
_ROUNDING = 1 + 1e-9


@inline
def is_dense(network: Network) -> bool:
    nodes = len(network.first_out) - 1
    return nodes >= _LEAST_NODES and len(network.arcs_out) >= _DENSE_FROM * nodes and not network.follows_igp


@kernel
def prune_arcs(dijkstra: Dijkstra, network: Network, pruned: Network) -> None:
    """Copies a network's arcs to `pruned`, to speed up searches from every node.

    If the network is dense, an arc is left out when a path through one of a few landmark nodes is cheaper.
    """
    nodes = len(network.first_out) - 1
    drops = is_dense(network)
    for arc in network.arcs_out:  # a search from a landmark must also give the costs to it
        drops &= dijkstra.arc_cost[arc] == dijkstra.arc_cost[arc ^ 1]
    for node in range(nodes + 1):
        pruned.first_out[node] = network.first_out[node]
    for at in range(len(network.arcs_out)):
        pruned.arcs_out[at] = network.arcs_out[at]
    for landmark in range(_LANDMARKS if drops else 0):
        search(dijkstra, pruned, landmark * nodes // _LANDMARKS, NONE)
        kept = 0
        for node in range(nodes):
            arcs = pruned.arcs_out[pruned.first_out[node] : pruned.first_out[node + 1]]
            pruned.first_out[node] = kept
            for arc in arcs:
                if dijkstra.arc_cost[arc] <= _ROUNDING * (
                    dijkstra.cost[node] + dijkstra.cost[pruned.head[arc]]
                ):
                    pruned.arcs_out[kept] = arc
                    kept += 1
        pruned.first_out[nodes] = kept


@entry
def find_fastest_paths(fastest: FastestPaths, network: Network, pruned: Network, dijkstra: Dijkstra) -> int:
    """Fills in the tables of fastest paths, and returns the largest number of hops on any of those paths."""
    for arc in range(len(network.head)):
        dijkstra.arc_cost[arc] = network.delay[arc]
    prune_arcs(dijkstra, network, pruned)
    most_hops = 0
    for root in range(len(fastest.row)):
        row = fastest.row[root]
        if row == NONE:
            continue
        search_segment(dijkstra, pruned, root, NONE)
        for node in range(len(fastest.row)):
            fastest.least_delay[row, node] = dijkstra.delay[node]
            fastest.last_arc[row, node] = dijkstra.last_arc[node]
        hops = dijkstra.origin
        for node in dijkstra.settled[1 : dijkstra.settled_count]:
            hops[node] = hops[tail(network, dijkstra.last_arc[node])] + 1
            most_hops = max(most_hops, hops[node])
    return most_hops


@inline
def least_delay(workspace: Workspace, start: int, goal: int) -> float:
    return float(workspace.fastest.least_delay[workspace.fastest.row[start], goal])


@inline
def _fixed_cost(workspace: Workspace, arc: int) -> float:
    costs = workspace.costs
    return float(costs.of_arc[arc] + costs.of_congestion[arc] + costs.of_lease[arc >> 1])


@inline
def typical_cost(workspace: Workspace, arc: int) -> float:
    of_traffic = float(workspace.demand.typical_mbps * workspace.costs.of_arc_mbps[arc])
    return _fixed_cost(workspace, arc) + of_traffic


@inline
def _search_cheapest(workspace: Workspace, root: int) -> None:
    dijkstra = workspace.dijkstra
    path_cache = workspace.path_cache
    network = workspace.network
    prunes = is_dense(network) and not workspace.costs.weighs_leases
    if prunes and path_cache.pruned_version == path_cache.version:
        for arc in path_cache.pruned.arcs_out[: path_cache.pruned.first_out[len(dijkstra.cost)]]:
            dijkstra.arc_cost[arc] = typical_cost(workspace, arc)
    else:
        for arc in range(len(network.head)):
            dijkstra.arc_cost[arc] = typical_cost(workspace, arc)
        if prunes:
            prune_arcs(dijkstra, network, path_cache.pruned)
            path_cache.pruned_version = path_cache.version
    search_segment(dijkstra, path_cache.pruned if prunes else network, root, NONE)


@inline
def _search_quickest(workspace: Workspace, root: int) -> None:
    network = workspace.network
    tie_break = _TIE_BREAK / workspace.costs.of_delay
    for arc in range(len(network.head)):
        workspace.dijkstra.arc_cost[arc] = network.delay[arc] + tie_break * typical_cost(workspace, arc)
    search_segment(workspace.dijkstra, network, root, NONE)


@kernel
def _fill_row(workspace: Workspace, row: int, root: int, quickest: bool) -> None:
    network = workspace.network
    costs = workspace.costs
    dijkstra = workspace.dijkstra
    path_cache = workspace.path_cache
    if quickest:
        _search_quickest(workspace, root)
    else:
        _search_cheapest(workspace, root)
    for node in range(len(dijkstra.cost)):
        path_cache.typical_cost[row, node] = dijkstra.cost[node]
        path_cache.last_arc[row, node] = dijkstra.last_arc[node]
        path_cache.sums[row, node, FIXED] = path_cache.sums[row, node, PER_MBPS] = 0.0
        path_cache.sums[row, node, DELAY] = dijkstra.delay[node]
    for node in dijkstra.settled[1 : dijkstra.settled_count]:
        arc = dijkstra.last_arc[node]
        before = path_cache.sums[row, tail(network, arc)]
        path_cache.sums[row, node, FIXED] = before[FIXED] + _fixed_cost(workspace, arc)
        path_cache.sums[row, node, PER_MBPS] = before[PER_MBPS] + costs.of_arc_mbps[arc]
    path_cache.row_version[row] = path_cache.version
    if costs.weighs_leases:  # without leases, a row is computed only once in a burst
        workspace.work += 1 + len(network.head) // 64


@inline
def paths_from(workspace: Workspace, node: int, quickest: bool) -> int:
    """Returns the path cache's row for paths from a node. Computing a missing row overwrites `workspace.dijkstra`."""
    row = int(workspace.fastest.row[node]) + (len(workspace.fastest.least_delay) if quickest else 0)
    if workspace.path_cache.row_version[row] != workspace.path_cache.version:
        _fill_row(workspace, row, node, quickest)
    return row


@inline
def cheapest_target(workspace: Workspace, request: int, paths: int) -> int:
    """Returns the request's target that is cheapest to reach, by the given row of the path cache."""
    costs = workspace.path_cache.typical_cost[paths]
    best = workspace.nearest_target[request]
    for target in targets_of(workspace.demand, request):
        best = target if costs[target] < costs[best] else best
    return int(best)
