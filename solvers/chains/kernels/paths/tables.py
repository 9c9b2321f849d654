"""Tables of paths between nodes: the fastest once for a problem, the cheapest once for a weight vector."""

from solvers.chains.kernels.data.dijkstra import Dijkstra
from solvers.chains.kernels.data.problem import NONE, FastestPaths, Network, tail
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.paths.dijkstra import search
from solvers.chains.kernels.paths.thinning import is_dense, thin_out
from solvers.compiled import entry, inline, kernel

FIXED, PER_MBPS, DELAY = range(3)
_TIE_BREAK = 1e-12


@entry
def find_fastest_paths(fastest: FastestPaths, network: Network, thin: Network, dijkstra: Dijkstra) -> int:
    """Fill in the fastest paths, and return the most hops that any of its paths has."""
    for arc in range(len(network.head)):
        dijkstra.arc_cost[arc] = network.delay[arc]
    thin_out(dijkstra, network, thin)
    most_hops = 0
    for root in range(len(fastest.row)):
        row = fastest.row[root]
        if row == NONE:
            continue
        search(dijkstra, thin, root, NONE)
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
def _fixed_price(workspace: Workspace, arc: int) -> float:
    prices = workspace.prices
    return float(prices.of_arc[arc] + prices.of_congestion[arc] + prices.of_lease[arc >> 1])


@inline
def typical_price(workspace: Workspace, arc: int) -> float:
    of_traffic = float(workspace.demand.typical_mbps * workspace.prices.of_arc_mbps[arc])
    return _fixed_price(workspace, arc) + of_traffic


@inline
def _search_cheapest(workspace: Workspace, root: int) -> None:
    dijkstra = workspace.dijkstra
    path_cache = workspace.path_cache
    network = workspace.network
    thins = is_dense(network) and not workspace.prices.weighs_leases
    if thins and path_cache.thin_version == path_cache.version:
        for arc in path_cache.thin.arcs_out[: path_cache.thin.first_out[len(dijkstra.cost)]]:
            dijkstra.arc_cost[arc] = typical_price(workspace, arc)
    else:
        for arc in range(len(network.head)):
            dijkstra.arc_cost[arc] = typical_price(workspace, arc)
        if thins:
            thin_out(dijkstra, network, path_cache.thin)
            path_cache.thin_version = path_cache.version
    search(dijkstra, path_cache.thin if thins else network, root, NONE)


@inline
def _search_quickest(workspace: Workspace, root: int) -> None:
    network = workspace.network
    tie_break = _TIE_BREAK / workspace.prices.of_delay
    for arc in range(len(network.head)):
        workspace.dijkstra.arc_cost[arc] = network.delay[arc] + tie_break * typical_price(workspace, arc)
    search(workspace.dijkstra, network, root, NONE)


@kernel
def _fill_row(workspace: Workspace, row: int, root: int, quickest: bool) -> None:
    network = workspace.network
    prices = workspace.prices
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
        path_cache.sums[row, node, FIXED] = before[FIXED] + _fixed_price(workspace, arc)
        path_cache.sums[row, node, PER_MBPS] = before[PER_MBPS] + prices.of_arc_mbps[arc]
    path_cache.row_version[row] = path_cache.version
    if prices.weighs_leases:  # otherwise it happens once in a burst
        workspace.work += 1 + len(network.head) // 64


@inline
def paths_from(workspace: Workspace, node: int, quickest: bool) -> int:
    """The row of `workspace.path_cache` for paths from a node. Filling it overwrites `workspace.dijkstra`."""
    row = int(workspace.fastest.row[node]) + (len(workspace.fastest.least_delay) if quickest else 0)
    if workspace.path_cache.row_version[row] != workspace.path_cache.version:
        _fill_row(workspace, row, node, quickest)
    return row
